"""The times at which curves are read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mixcens.arrays import Floats, Ints
from mixcens.errors import DataError
from mixcens.fast.blocks import require_room
from mixcens.fast.risk_sets import without_zero_marks
from mixcens.inputs.cohort import Cohort

MAX_TIMES = 200
EVENTS_BEFORE_BAND = 10  # with fewer, a curve is too far from normal for its band to cover


@dataclass(frozen=True)
class Steps:
    """The times of a table, and the steps of a curve on which they fall.

    A curve is computed once for each step, so a fine grid costs no more than the curve has steps.
    """

    times: Floats
    at: Floats  # a time on each step. NaN is beyond follow-up, and -1 before any event
    step: Ints  # of each of the times


class EventTimes:
    """When a cohort's events fall and its follow-up ends: in each stratum, and (None) in all."""

    def __init__(self, cohort: Cohort) -> None:
        follow_up = without_zero_marks(cohort.follow_up)  # which are no steps of a curve
        strata = len(cohort.strata)
        self.cohort = cohort
        self._all = follow_up.event_time
        self.end = np.zeros(strata)
        np.maximum.at(self.end, follow_up.stratum, follow_up.time)
        stratum = follow_up.stratum[follow_up.event_subject]
        self._events = follow_up.event_time[stratum.argsort(kind="stable")]  # each in time order
        self._first = np.append(0, np.bincount(stratum, minlength=strata).cumsum())

    def events(self, stratum: int | None) -> Floats:
        """The time of each event, in order."""
        if stratum is None:
            return self._all
        return self._events[self._first[stratum] : self._first[stratum + 1]]

    def times(
        self, asked: ArrayLike | None, stratum: int | None, band_for: Iterable[int | None] = ()
    ) -> Floats:
        """The times asked for, or else the event times, thinned to MAX_TIMES.

        For a band they start once each stratum in `band_for` has had enough events, or half. A
        stratum without events is read at the end of its follow-up.
        """
        if asked is not None:
            return read_times(asked)
        events = np.unique(self.events(stratum))
        if len(events) == 0:
            return self.end[[stratum or 0]]
        own = (self.events(s) for s in band_for)
        firsts = [each[: min(EVENTS_BEFORE_BAND, (len(each) + 1) // 2)] for each in own]
        start = max((first.max(initial=0) for first in firsts), default=0)
        return thinned(events[events >= start], MAX_TIMES)

    def cutoff(self, times: Floats, end: float) -> Floats:
        """The latest time in the data that counts as up to each of these; NaN beyond `end`."""
        slack = self.cohort.slack(np.minimum(times, end))
        return np.where(times - slack > end, np.nan, times + slack)

    def steps(self, times: Floats, strata: Sequence[int]) -> Steps:
        """The steps on which the times fall, in order, for a curve that needs all these strata."""
        events = np.unique(np.concatenate([self.events(stratum) for stratum in strata]))
        cutoff = self.cutoff(times, self.end[list(strata)].min())
        passed = np.where(np.isnan(cutoff), -1, events.searchsorted(cutoff, "right"))
        distinct, step = np.unique(passed, return_inverse=True)
        return Steps(times, np.concatenate([[np.nan, -1], events])[distinct + 1], step)

    def steps_if_many(self, times: Floats, strata: Sequence[int]) -> Steps:
        """`steps` for a fine grid, and else each time as a step of its own.

        A band's draws depend on how the steps are listed, and stored results must keep theirs.
        """
        if len(times) > MAX_TIMES:
            return self.steps(times, strata)
        cutoff = self.cutoff(times, self.end[list(strata)].min())
        return Steps(times, cutoff, np.arange(len(times)))


def require_room_for_table(curves: int, times: Floats, of: str) -> None:
    """A table has five numbers for each curve and time."""
    cause = f"A table of {curves:,} {of} at {len(times):,} times"
    require_room(5 * curves * len(times), cause, f"Give fewer times, or fewer {of}.")


def thinned(values: Floats, most: int) -> Floats:
    """At most `most` values, evenly spaced in rank, ending with the last."""
    count = min(most, len(values))
    return values[np.arange(1, count + 1) * len(values) // max(count, 1) - 1]


def read_times(times: ArrayLike) -> Floats:
    """One time or several, as a checked array."""
    given = np.atleast_1d(times)
    if given.dtype.kind not in "iuf" or given.ndim > 1 or not (given.size and np.all(given >= 0)):
        raise DataError("times must be one or more numbers, 0 or greater: time since entry.")
    return given.astype(np.float64)
