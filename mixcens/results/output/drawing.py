"""What a plot shows of a curve: its every step, or only points.

A table holds a curve at some times, and joining those would draw plateaus that the estimate does
not have. So a line is drawn from exact steps, or not at all. Only intervals are thinned.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixcens.arrays import Floats
from mixcens.results.estimates.times import MAX_TIMES
from mixcens.results.output.tables import Grouped, describe

FEW_TIMES = 25  # so many of the caller's times, or fewer, are drawn as points with bars
COLUMNS = ["time", "estimate", "lower", "upper"]


@dataclass(frozen=True)
class Drawing:
    """A curve's name in the legend, and its COLUMNS in order of time."""

    label: str
    rows: pd.DataFrame
    joined: bool  # the rows are all of its steps, and not points on it


def drawings(curves: Grouped, steps: list[Floats] | None) -> list[Drawing]:
    """A drawing for each group. `steps` is None for curves that no longer have their data."""
    layout = curves.layout
    found = []
    for k, (labels, table) in enumerate(curves.groups()):
        own = None if steps is None else steps[k]
        if own is None and layout.ends is not None and len(table) < MAX_TIMES:
            # The default times were not thinned. A band's still start late.
            first = table[["time", "estimate"]].dropna().to_numpy().T
            own = held_until(layout.ends[k], *first, from_origin=layout.from_zero)
        whole = layout.ends is not None
        found.append(drawing(describe(labels), table, own, whole=whole, band=not layout.from_zero))
    return found


def drawing(
    label: str, table: pd.DataFrame, steps: Floats | None, *, whole: bool, band: bool
) -> Drawing:
    """One curve, from its table and its exact steps.

    Args:
        label: Its name in the legend.
        table: Its estimate and interval at some times.
        steps: (2, k) The times at which it changes, and its height from each.
        whole: The times are the default ones, which stand for the whole of follow-up.
        band: The intervals are a band, which says nothing before its first time.
    """
    known = table[COLUMNS].dropna(subset="estimate").sort_values("time")
    if steps is None or known.empty or (not whole and len(table) <= FEW_TIMES):
        return Drawing(label, known, joined=False)
    time, estimate = steps
    start, stop = known["time"].iloc[[0, -1]]
    if not whole:
        between = (start < time) & (time < stop)
        first, last = known["estimate"].iloc[[0, -1]]
        time = np.concatenate([[start], time[between], [stop]])
        estimate = np.concatenate([[first], estimate[between], [last]])

    # Between the table's times, an interval's margins change in step with the estimate.
    line = pd.DataFrame({"time": time, "estimate": estimate})
    heights = np.append(0, known["estimate"])
    for limit in ("lower", "upper"):
        margins = np.append(0, known[limit] - known["estimate"])
        line[limit] = estimate + np.interp(estimate, heights, margins)
    if band:
        line.loc[time < start, ["lower", "upper"]] = np.nan
    return Drawing(label, line, joined=True)


def held_until(end: float, times: Floats, heights: Floats, *, from_origin: bool = True) -> Floats:
    """(2, k) A curve's steps up to the end of follow-up, from its height after each time."""
    steps = np.array([times, heights])[:, times <= end]
    if from_origin or not steps[1].any():
        steps = np.column_stack([[0, 0], steps])
    if steps[0, -1] < end:
        steps = np.column_stack([steps, [end, steps[1, -1]]])
    return steps
