"""Which rows count: not blank ones, nor, if so asked, those of subjects with a missing value."""

from typing import Any

import numpy as np
import pandas as pd

from mixcens.arrays import Bools
from mixcens.errors import DataError
from mixcens.inputs.table.conversion import ordinary
from mixcens.inputs.table.labels import as_labels
from mixcens.messages import first_few, refuse


def blank_rows(data: pd.DataFrame, time: pd.Series) -> Bools:
    """`is_blank_row`, for a table that must hold something."""
    blank = is_blank_row(data, time)
    if blank.all():
        raise DataError("Every row of data is blank. Check the file that it came from.")
    return blank


def is_blank_row(data: pd.DataFrame, first: pd.Series) -> Bools:
    """The rows with nothing in any column, such as a spreadsheet leaves below a table.

    `first` is the column to look at first. If it is full, no other is read.
    """
    blank = is_blank(first)
    for position in range(data.shape[1]):
        if not blank.any():
            break
        blank[blank] = is_blank(data.iloc[blank, position])
    return blank


def is_blank(values: pd.Series) -> Bools:
    """Where a column is missing, or has only spaces."""
    values = ordinary(values)
    blank = values.isna().to_numpy(copy=True)
    if values.dtype.kind not in "biufmM":
        blank |= np.array([isinstance(value, str) and not value.strip() for value in values], bool)
    return blank


def has_gaps(values: pd.Series) -> bool:
    """Whether any value is missing. The least of some floats is NaN if any of them is."""
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return bool(np.isnan(values.to_numpy().min()))
    return values.hasnans


def incomplete_subjects(
    data: pd.DataFrame, names: list[Any], id: Any, drop: bool
) -> tuple[Bools, int]:
    """The rows of subjects with a missing value, and the number of those subjects; or an error."""
    gaps = {name: data[name].isna().to_numpy() for name in names if has_gaps(data[name])}
    if not gaps:
        return np.zeros(len(data), dtype=bool), 0
    if id in gaps:
        remedy = "Without it, a row cannot be traced to its subject: fill it in."
        refuse(data[id], gaps[id], "is missing", remedy)
    if not drop:
        name = next(iter(gaps))
        remedy = "Fill it in, or pass missing='drop' to leave those subjects out."
        refuse(data[name], gaps[name], "is missing", remedy)
    incomplete = np.logical_or.reduce(list(gaps.values()))
    dropped = int(incomplete.sum())
    if id is not None:
        ids = data[id][incomplete]
        dropped = ids.nunique()
        incomplete = data[id].isin(ids).to_numpy()
    if incomplete.all():
        raise DataError(f"Every subject has a missing value, in {first_few(gaps)}. Fill them in.")
    return incomplete, dropped


def require_one_row_each(id: pd.Series) -> None:
    """Refuse a table of recurrent events, or a faulty merge, where a row must be a subject."""
    id = id.dropna()
    if len(id):
        code, _ = as_labels(
            id, " If they are different subjects, number them with pandas.factorize."
        )
        refuse(
            id.set_axis(pd.Index(id)),
            np.bincount(code)[code] > 1,
            "has several rows for one subject",
            "Competing risks take one row each: keep the row of the first event, or else the last "
            "row. For recurrent events, use ghosh_lin or marginal_mean.",
            unit="subject",
        )
