"""Running sums: how a sum over n subjects at each of m times costs n + m, not n x m."""

from dataclasses import dataclass

import numpy as np

from mixcens.arrays import Floats, Ints

LONG = 100  # points, from which a stratum is worth a running sum of its own


def add_at(index: Ints, values: Floats, size: int) -> Floats:
    """An array of `size` totals, with values[i] added to the total at index[i]."""
    totals = np.zeros(size)
    np.add.at(totals, index, values)
    return totals


class Line:
    """Points in a row, stratum after stratum, and the gaps around them.

    A stratum of two points has three gaps:  gap 0, point 0, gap 1, point 1, gap 2. Each sum below
    keeps to one stratum and starts afresh in it, so that no rounding passes from one to another.
    """

    def __init__(self, sizes: Ints) -> None:
        """`sizes` has the number of points in each stratum."""
        self.strata = len(sizes)
        self.points = int(sizes.sum())
        self.gaps = self.points + self.strata
        self.first_gap = np.cumsum(sizes + 1) - (sizes + 1)
        self.left: Ints | slice = slice(0, -1)  # the gap just before each point,
        self.right: Ints | slice = slice(1, None)  # and just after it
        if self.strata > 1:
            self.left = np.arange(self.points) + np.arange(self.strata).repeat(sizes)
            self.right = self.left + 1
        # Long strata are summed one by one, and short ones together, as the rows of tables.
        long = (sizes >= LONG) | (self.strata <= 8)
        ends = zip(self.first_gap[long].tolist(), sizes[long].tolist(), strict=True)
        self._slices = [slice(first, first + size + 1) for first, size in ends]
        self._tables = [] if long.all() else gap_tables(self.first_gap[~long], sizes[~long] + 1)

    def gaps_before(self, values: Floats) -> Floats:
        """At each point, the sum of the values in the gaps before it."""
        return self._running(values, 1, np.empty(self.gaps))[self.left]

    def gaps_after(self, values: Floats) -> Floats:
        """At each point, the sum of the values in the gaps after it."""
        return self._running(values, -1, np.empty(self.gaps))[self.right]

    def points_before(self, values: Floats) -> Floats:
        """In each gap, the sum of the values at the points before it."""
        placed = np.zeros(self.gaps)
        placed[self.right] = values
        return self._running(placed, 1, placed)

    def points_after(self, values: Floats) -> Floats:
        """In each gap, the sum of the values at the points after it."""
        placed = np.zeros(self.gaps)
        placed[self.left] = values
        return self._running(placed, -1, placed)

    def _running(self, values: Floats, way: int, sums: Floats) -> Floats:
        """Fill `sums` with cumulative sums in each stratum, forwards (1) or backwards (-1)."""
        for own in self._slices:
            values[own][::way].cumsum(out=sums[own][::way])
        for table in self._tables:
            gap = table[:, ::way]
            real = gap >= 0  # the rest is padding
            sums[gap[real]] = np.where(real, values[gap], 0).cumsum(axis=1)[real]
        return sums


def gap_tables(first: Ints, count: Ints) -> list[Ints]:
    """The gaps as tables with a row for each stratum, padded with -1.

    Strata of about one length share a table, so that there are few tables and little padding.
    """
    size_class = np.ceil(2 * np.log2(count))
    tables = []
    for each in np.unique(size_class):
        own = size_class == each
        column = np.arange(count[own].max())
        tables.append(np.where(column < count[own, None], first[own, None] + column, -1))
    return tables


@dataclass(frozen=True)
class Spans:
    """Stretches of a line. Each holds the points between the gaps start[i] and stop[i].

    `covering` sums forwards and `within` backwards. In the weights, that puts the small terms
    first in both, so rounding errors stay small even where G is tiny.
    """

    line: Line
    start: Ints
    stop: Ints

    def covering(self, values: Floats) -> Floats:
        """At each point, the sum of the values of the spans that hold it."""
        change = add_at(self.start, values, self.line.gaps)
        np.subtract.at(change, self.stop, values)
        return self.line.gaps_before(change)

    def within(self, values: Floats) -> Floats:
        """For each span, the sum of the values at its points."""
        tails = self.line.points_after(values)
        return tails.take(self.start) - tails.take(self.stop)
