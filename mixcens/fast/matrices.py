"""Stand-ins for the arrays dN, w and Q. Each gives the two products, and holds no n x m array."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from mixcens.arrays import Floats, Ints
from mixcens.fast.after_death import AfterDeath
from mixcens.fast.running_sums import Line, add_at


class StandIn(ABC):
    """A `mixcens.method.matrix.Matrix` that is not an array."""

    __array_ufunc__ = None  # so that NumPy leaves `f @ w` to __rmatmul__

    def __init__(self, rows: int, columns: int) -> None:
        self.shape = rows, columns
        self._sums: dict[int, Floats] = {}

    @abstractmethod
    def __rmatmul__(self, f: Floats, /) -> Floats: ...

    @abstractmethod
    def __matmul__(self, g: Floats, /) -> Floats: ...

    def sum(self, axis: int) -> Floats:
        if axis not in self._sums:
            ones = np.ones(self.shape[axis])
            self._sums[axis] = ones @ self if axis == 0 else self @ ones
        return self._sums[axis]


class Counts(StandIn):
    """dN, as a list of the events: the subject, the point in time, and sampling weight x mark."""

    def __init__(self, subject: Ints, point: Ints, weight: Floats, shape: tuple[int, int]) -> None:
        super().__init__(*shape)
        self.subject = subject
        self.point = point
        self.weight = weight

    def __rmatmul__(self, f: Floats, /) -> Floats:
        return add_at(self.point, self.weight * f.take(self.subject), self.shape[1])

    def __matmul__(self, g: Floats, /) -> Floats:
        return add_at(self.subject, self.weight * g.take(self.point), self.shape[0])


class Weights(StandIn):
    """w: the sampling weight at every point before a subject's gap `exit`, and then the dead."""

    def __init__(
        self, line: Line, exit: Ints, weight: Floats, dead: Sequence[AfterDeath] = ()
    ) -> None:
        super().__init__(len(exit), line.points)
        self.line = line
        self.exit = exit
        self.dead = dead
        self.weight = None if (weight == 1).all() else weight

    def __rmatmul__(self, f: Floats, /) -> Floats:
        counted = f if self.weight is None else self.weight * f
        total = self.line.gaps_after(add_at(self.exit, counted, self.line.gaps))
        for dead in self.dead:
            total += dead.to_times(dead.sum_by_piece(f.take(dead.subjects)))
        return total

    def __matmul__(self, g: Floats, /) -> Floats:
        total = self.line.points_before(g).take(self.exit)
        if self.weight is not None:
            total *= self.weight
        for dead in self.dead:
            np.add.at(total, dead.subjects, dead.integral_by_subject(dead.to_pieces(g)))
        return total


class StillToCome(StandIn):
    """Q_i(u): the sum of w_i(t) g(t) over the times with D_i <= u < t."""

    def __init__(self, w: Weights, losses: Line, g: Floats) -> None:
        super().__init__(w.shape[0], losses.points)
        self.losses = losses
        self.parts = [(dead, dead.to_pieces(g)) for dead in w.dead]

    def __rmatmul__(self, f: Floats, /) -> Floats:
        """All the terms of the dead at times after u, less those of whoever died after u."""
        change = np.zeros(self.losses.gaps)
        for dead, g in self.parts:
            own = f.take(dead.subjects)
            np.add.at(change, dead.gap, g * dead.sum_by_piece(own))
            np.subtract.at(change, dead.gap_at_death, own * dead.integral_by_subject(g))
        return self.losses.gaps_after(change)

    def __matmul__(self, h: Floats, /) -> Floats:
        """Each w_i(t) g(t) meets the sum of h(u) over D_i <= u < t, which is H(t-) - H(D_i-)."""
        H = self.losses.points_before(h)
        total = np.zeros(self.shape[0])
        for dead, g in self.parts:
            late = dead.integral_by_subject(g * H[dead.gap])
            total[dead.subjects] += late - dead.integral_by_subject(g) * H[dead.gap_at_death]
        return total
