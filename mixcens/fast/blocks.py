"""Sums over subjects at many times, a block at a time, so that no n x times array is needed."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from mixcens.arrays import Floats, Ints

IN_CACHE = 2**18  # numbers in a block
IN_MEMORY = 2**24  # numbers in a table


def slices(count: int, size: int) -> list[slice]:
    """0 to `count`, in slices of `size` or of 1."""
    size = max(size, 1)
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def row_blocks(n: int, width: int) -> list[slice]:
    """Subjects in blocks that stay in the processor's cache, when each has `width` numbers."""
    return slices(n, max(IN_CACHE // max(width, 1), 256))


def times_at_once(rows: int) -> int:
    """How many times a table of so many rows may have, and still take little memory."""
    return min(max(IN_MEMORY // max(rows, 1), 8), 256)


def add_by_label(totals: Floats, label: Ints, values: Floats) -> None:
    """Add values[i] to totals[label[i]], for each i."""
    present, code = np.unique(label, return_inverse=True)
    member = sparse.csr_array((np.ones(len(label)), (code, np.arange(len(label)))))
    totals[present] += (member @ values.reshape(len(label), -1)).reshape(-1, *values.shape[1:])


def unit_blocks(
    influence: Callable[[slice], Floats], shape: tuple[int, int], unit: Ints, clustered: bool
) -> Iterator[tuple[Ints, Floats]]:
    """Units in blocks, each with its influence. `influence` gives that of a block of subjects."""
    width = shape[0] * shape[1]
    if not clustered:
        yield from ((unit[rows], influence(rows)) for rows in row_blocks(len(unit), width))
        return
    present, code = np.unique(unit, return_inverse=True)
    totals = np.zeros((len(present), *shape))
    for rows in row_blocks(len(unit), width):
        add_by_label(totals, code[rows], influence(rows))
    yield from ((present[own], totals[own]) for own in row_blocks(len(present), width))
