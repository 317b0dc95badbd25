"""Sorting and searching that stay fast when a column outgrows the processor's cache.

Each function has a one-line equivalent in NumPy, which its docstring names. That line jumps
about in memory, or sorts what is sorted, and so is slower with millions of subjects.
"""

from typing import Literal, TypeVar

import numpy as np

from mixcens.method.follow_up import Floats, Ints

Numbers = TypeVar("Numbers", Floats, Ints)
SMALL = 4096  # entries, below which the one line is faster


def time_order(time: Floats) -> tuple[Ints, Floats]:
    """`time.argsort(kind="stable")`, and the times in that order. No time may be negative.

    Such floats sort as their bits do. So we overwrite the last bits with the row number, and sort
    plain integers. A second sort, of rows that are nearly in order, restores what those bits said.
    """
    if len(time) < SMALL:
        order = time.argsort(kind="stable")
        return order, time[order]
    last_bits = 2 ** len(time).bit_length() - 1
    rough = np.abs(time).view(np.int64)  # a copy, without the sign of -0.0
    rough &= ~last_bits
    rough |= np.arange(len(time))
    rough.sort()
    rough &= last_bits
    nearly = time[rough]
    fine = nearly.argsort(kind="stable")
    return rough[fine], nearly[fine]


def places(order: Ints) -> Ints:
    """`order.argsort()`: where each row goes. Writing there is faster than reading in `order`."""
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return place


def unique(time: Numbers) -> Numbers:
    """`np.unique(time)`. A stable sort takes a single pass if the times are already in order."""
    ordered, first = np.sort(time, kind="stable"), np.ones(len(time), dtype=bool)
    first[1:] = ordered[1:] != ordered[:-1]
    return ordered[first]


def ranks(known: Floats, time: Floats, side: Literal["left", "right"]) -> Ints:
    """`known.searchsorted(time, side)`, with the times looked up in order."""
    if len(time) < SMALL or (time[:-1] <= time[1:]).all():
        return known.searchsorted(time, side)
    order, rank = time.argsort(), np.empty(len(time), dtype=np.intp)
    rank[order] = known.searchsorted(time[order], side)
    return rank
