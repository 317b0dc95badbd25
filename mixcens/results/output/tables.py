"""Tables of several groups' curves, which know their labels and where each group's rows lie."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mixcens.arrays import Floats


@dataclass(frozen=True)
class Layout:
    """What a table of curves does not say of itself."""

    labels: list[Any]  # the columns that name the groups
    # For whole curves: where each group's follow-up ends. Intervals start at 0, unlike a band.
    ends: list[float] | None = None
    from_zero: bool = False
    names: list[Any] | None = None  # of those columns in the data, if the table had to rename any


@dataclass(frozen=True)
class Grouped:
    """A table in which each group's rows follow those of the group before."""

    table: pd.DataFrame
    layout: Layout

    def groups(self) -> Iterator[tuple[dict[Any, object], pd.DataFrame]]:
        """Each group's labels, under the names that they have in the data, and its rows."""
        columns = self.layout.labels
        if not columns:
            yield {}, self.table
            return
        for labels, rows in self.table.groupby(columns, sort=False, observed=True, dropna=False):
            yield dict(zip(self.layout.names or columns, labels, strict=True)), rows


def stacked(
    tables: Sequence[pd.DataFrame],
    labels: pd.DataFrame,
    ends: Floats | None = None,
    band: bool = False,
) -> Grouped:
    """One table for several groups, each row led by its group's labels.

    At the default times, `ends` has the end of each group's follow-up. `band` says that the
    intervals are simultaneous. A plot needs both.
    """
    group = np.arange(len(tables)).repeat([len(table) for table in tables])
    values = pd.concat(tables, ignore_index=True)
    leading = labels.iloc[group].reset_index(drop=True)
    for name in leading.columns.intersection(values.columns):
        free = f"{name}_group"
        while free in leading.columns:
            free += "_group"
        leading = leading.rename(columns={name: free})
    whole = None if ends is None else ends.tolist()
    layout = Layout([*leading.columns], ends=whole, from_zero=not band, names=[*labels.columns])
    return Grouped(pd.concat([leading, values], axis=1), layout)


def label_text(label: object) -> str:
    """A label as it was typed: 0.1 or 2, and not 0.1000 or 2.0."""
    return f"{label:.10g}" if isinstance(label, float) else str(label)


def describe(labels: Mapping[Any, object]) -> str:
    """A group's labels as one line."""
    return ", ".join(f"{name} = {label_text(label)}" for name, label in labels.items())


def briefly(labels: Mapping[Any, object]) -> str:
    """`describe`, without the column's name where a word speaks for itself."""
    return ", ".join(
        label if isinstance(label, str) and label[:1].isalpha() else describe({name: label})
        for name, label in labels.items()
    )
