"""Running sums: how a sum over n subjects at each of m times costs n + m, not n x m."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from mixcens.fast.ordering import ranks, unique
from mixcens.method.follow_up import Floats, Ints


def add_at(index: Ints, values: Floats, size: int) -> Floats:
    """An array of `size` totals, with values[i] added to the total at index[i]."""
    totals = np.zeros(size)
    np.add.at(totals, index, values)
    return totals


def tail_sums(values: Floats) -> Floats:
    """values[k:].sum() for each k, the empty tail included."""
    tails = np.zeros(len(values) + 1)
    values[::-1].cumsum(out=tails[-2::-1])
    return tails


def row_blocks(n: int, size: int = 8192) -> Iterator[slice]:
    """Rows 0 to n in blocks, so that products with X stay in cache and need no copy of X."""
    return (slice(start, start + size) for start in range(0, n, size))


@dataclass(frozen=True)
class Timeline:
    """The distinct times at which something happens, in order, stratum after stratum.

    Each stratum opens with a point at minus infinity, its origin, where nothing has happened
    yet. So every moment has a last point before it, and no sum needs a special case.
    """

    time: Floats  # (m,)
    stratum: Ints  # (m,)
    origin: Ints  # where each stratum opens, and then m
    distinct: Floats  # the times of all strata together
    key: Ints  # (m,) the stratum and the rank among `distinct`, as one increasing number

    @classmethod
    def of(cls, time: Floats, stratum: Ints, strata: int) -> Self:
        """The timeline of the given times, which may repeat and come in any order."""
        distinct = unique(time)
        width = len(distinct) + 1
        key, opens = np.arange(width), width * np.arange(strata + 1)
        if strata > 1:
            key = np.union1d(opens[:-1], width * stratum + distinct.searchsorted(time, "right"))
        times = np.append(-np.inf, distinct)[key % width]
        return cls(times, key // width, key.searchsorted(opens), distinct, key)

    def __len__(self) -> int:
        return len(self.time)

    @property
    def strata(self) -> int:
        return len(self.origin) - 1

    def at(self, time: Floats, stratum: Ints) -> Ints:
        """The stratum's last point at or before `time`: where a step function has f(t)."""
        return self._locate(time, stratum, "right")

    def before(self, time: Floats, stratum: Ints) -> Ints:
        """The stratum's last point strictly before `time`: where a step function has f(t-)."""
        return self._locate(time, stratum, "left")

    def _locate(self, time: Floats, stratum: Ints, side: Literal["left", "right"]) -> Ints:
        rank = ranks(self.distinct, time, side)
        if self.strata == 1:
            return rank
        return self.key.searchsorted((len(self.distinct) + 1) * stratum + rank, "right") - 1

    def up_to(self, values: Floats) -> Floats:
        """At each point, the sum of its own value and the earlier ones in its stratum."""
        sums = values.cumsum()
        if self.strata > 1:
            sums -= np.append(0.0, sums)[self.origin][self.stratum]
        return sums

    def from_on(self, values: Floats) -> Floats:
        """At each point, the sum of its own value and the later ones in its stratum."""
        sums = tail_sums(values)
        if self.strata > 1:
            sums[:-1] -= sums[self.origin[1:]][self.stratum]
        return sums[:-1]


@dataclass(frozen=True)
class Spans:
    """Ranges start[i] <= k < stop[i] of the positions k = 0, ..., size - 1.

    `covering` sums forwards and `within` backwards. In the weights, that puts the small terms
    first in both, so rounding errors stay small even where G is tiny.
    """

    start: Ints
    stop: Ints
    size: int

    def covering(self, values: Floats) -> Floats:
        """At each position, the sum of the values of the spans that cover it."""
        change = add_at(self.start, values, self.size + 1)
        np.subtract.at(change, self.stop, values)
        return change.cumsum(out=change)[:-1]

    def within(self, values: Floats) -> Floats:
        """For each span, the sum of the values at its positions."""
        tails = tail_sums(values)
        return tails[self.start] - tails[self.stop]
