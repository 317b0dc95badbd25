"""The fit's own record of the user's columns, which later edits to the table cannot reach.

A copy of the covariates would be as large as X. But X nearly is that copy: undoing its centring
and scaling gives a column back to within rounding. So we keep only the rounding, a byte a value.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mixcens.arrays import Floats, Ints
from mixcens.fast.ordering import places

BLOCK = 2**15  # rows that stay in the processor's cache from one step to the next


@dataclass(frozen=True)
class SmallIntegers:
    """A column of flags or small counts, a byte each."""

    values: NDArray[np.int8]
    dtype: np.dtype[Any]


@dataclass(frozen=True)
class Rounding:
    """A column of floats, as its difference from what a column of X gives back."""

    j: int
    centre: float
    scale: float
    steps: NDArray[np.int8]  # how many floats up or down the true value lies
    rows: Ints  # where that is too many for a byte,
    values: Floats  # and the values there

    def restored(self, standardised: Floats) -> Floats:
        x = standardised * self.scale + self.centre
        x = (x.view(np.int64) + self.steps).view(np.float64)
        x[self.rows] = self.values
        return x


@dataclass(frozen=True)
class StoredTable:
    """A row per subject, in the user's order."""

    index: pd.Index
    columns: dict[Any, Any]  # an array, SmallIntegers or Rounding
    X: Floats  # the cohort's own, in order of exit: it must never be written to
    position: Ints

    def frame(self) -> pd.DataFrame:
        """The table, with exactly the values that were given."""
        place, columns = places(self.position), {}
        for name, kept in self.columns.items():
            if isinstance(kept, Rounding):
                columns[name] = kept.restored(self.X[:, kept.j][place])
            elif isinstance(kept, SmallIntegers):
                columns[name] = kept.values.astype(kept.dtype)
            else:
                columns[name] = kept.copy()
        return as_frame(columns, self.index)


def stored(
    table: pd.DataFrame, X: Floats, position: Ints, in_X: dict[Any, tuple[int, float, float]]
) -> StoredTable:
    """Keep a table. `in_X` has the place, centre and scale of each column that is also in X."""
    columns: dict[Any, Any] = {}
    for name, values in table.items():
        kept: SmallIntegers | Rounding | None = None
        if values.dtype in (np.float64, np.int64):
            kept = small_integers(values.to_numpy())
        if kept is None and values.dtype == np.float64 and name in in_X:
            kept = rounding(values.to_numpy(), *in_X[name])
        columns[name] = kept or own_array(values)
    return StoredTable(table.index.copy(deep=True), columns, X, position)


def small_integers(x: NDArray[Any]) -> SmallIntegers | None:
    """The column in bytes, if they hold it. Most others show in their first few rows."""
    with np.errstate(invalid="ignore"):
        for part in (x[:100], x):
            small = part.astype(np.int8)
            if not np.array_equal(small, part):
                return None
    return SmallIntegers(small, x.dtype)


def rounding(x: Floats, j: int, centre: float, scale: float) -> Rounding | None:
    """What X loses of this column, unless that takes as much room as the column itself."""
    steps, far = np.empty(len(x), np.int8), np.empty(len(x), bool)
    for start in range(0, len(x), BLOCK):
        block = slice(start, start + BLOCK)
        near = x[block] - centre  # the very steps that make X, and then those that undo them
        near /= scale
        near *= scale
        near += centre
        distance = x[block].view(np.int64) - near.view(np.int64)
        steps[block] = distance
        far[block] = steps[block] != distance
    rows = np.flatnonzero(far)
    return Rounding(j, centre, scale, steps, rows, x[rows]) if len(rows) < len(x) / 3 else None


def own_array(values: pd.Series) -> Any:
    """A copy of the values. Arrow's `copy` would share them, perhaps with a NumPy array."""
    if isinstance(values.dtype, np.dtype):
        return values.to_numpy(copy=True)
    if isinstance(values.dtype, pd.ArrowDtype):
        return values.array.take(np.arange(len(values)))
    return values.array.copy()


def own_copy(table: pd.DataFrame, names: Iterable[Any]) -> pd.DataFrame:
    """A copy of these columns, which shares no memory with the table."""
    return as_frame({name: own_array(table[name]) for name in names}, table.index.copy(deep=True))


def as_frame(arrays: dict[Any, Any], index: pd.Index) -> pd.DataFrame:
    """A table of these arrays or columns, as they are: not copied, converted or aligned."""
    rows = pd.RangeIndex(len(index))
    columns = {
        name: pd.Series(getattr(values, "array", values), rows, values.dtype, copy=False)
        for name, values in arrays.items()
    }
    table = pd.DataFrame(columns, index=rows, copy=False)
    table.index = index
    return table
