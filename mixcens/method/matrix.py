"""Arrays with a row for each subject and a column for each time.

The formulas do two things with such an array w: `f @ w` sums over subjects, and `w @ g` integrates
over time. So they run on a NumPy array, and on anything else that gives the same products.
"""

from typing import Any, Protocol

from mixcens.arrays import Floats


class Matrix(Protocol):
    """An n x m array, or a stand-in for one."""

    def __rmatmul__(self, f: Floats, /) -> Floats:
        """(m,) f @ w: the sum of f_i w_i(t) over subjects, at each time."""

    def __matmul__(self, g: Floats, /) -> Floats:
        """(n,) w @ g: the sum of w_i(t) g(t) over time, for each subject."""

    def sum(self, axis: int) -> Any:
        """Those products with ones: over subjects on axis 0, and over time on axis 1."""
