"""The event times, or the loss times, as a line along which to sum."""

from typing import Literal

import numpy as np

from mixcens.arrays import Floats, Ints
from mixcens.fast.running_sums import Line


class Timeline(Line):
    """The distinct times at which something happens, in order, stratum after stratum."""

    def __init__(self, time: Floats, stratum: Ints, strata: int) -> None:
        """The times may repeat, and come in any order."""
        self.distinct = np.unique(time)  # of all strata together
        self.time = self.distinct
        self.stratum = np.zeros(len(self.distinct), dtype=np.intp)
        self._width = len(self.distinct) + 1
        if strata > 1:
            # A stratum and the rank of a time, as one number that sorts as the pair does.
            self._key = np.unique(self._width * stratum + self.distinct.searchsorted(time, "left"))
            self.stratum, rank = np.divmod(self._key, self._width)
            self.time = self.distinct[rank]
        super().__init__(np.bincount(self.stratum, minlength=strata))

    def at(self, time: Floats, stratum: Ints) -> Ints:
        """The gap that follows the stratum's points up to `time`: where a curve has f(t)."""
        return self._locate(time, stratum, "right")

    def before(self, time: Floats, stratum: Ints) -> Ints:
        """The gap that follows its points strictly before `time`: where a curve has f(t-)."""
        return self._locate(time, stratum, "left")

    def point(self, time: Floats, stratum: Ints) -> Ints:
        """The number of the point at each of these times, which must be on the line."""
        return self.before(time, stratum) - stratum

    def _locate(self, time: Floats, stratum: Ints, side: Literal["left", "right"]) -> Ints:
        rank = self.distinct.searchsorted(time, side)
        if self.strata == 1:
            return rank
        return self._key.searchsorted(self._width * stratum + rank) + stratum
