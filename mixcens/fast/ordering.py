"""Sorting that stays fast when a column outgrows the processor's cache.

Each function has a one-line equivalent in NumPy, which its docstring names. That line jumps
about in memory, and so is slower with millions of subjects.
"""

import numpy as np

from mixcens.arrays import Floats, Ints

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
