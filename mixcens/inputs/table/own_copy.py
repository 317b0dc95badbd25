"""The fit's own copy of the user's columns, which later edits to the table cannot reach."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


def own_copy(table: pd.DataFrame, names: Iterable[Any]) -> pd.DataFrame:
    """A copy of these columns, which shares no memory with the table."""
    return as_frame({name: own_array(table[name]) for name in names}, table.index.copy(deep=True))


def own_array(values: pd.Series) -> Any:
    """A copy of the values. Arrow's `copy` would share them, perhaps with a NumPy array."""
    if isinstance(values.dtype, pd.ArrowDtype):
        return values.array.take(np.arange(len(values)))
    return values.copy()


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
