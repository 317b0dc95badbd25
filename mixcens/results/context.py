"""A cohort together with its estimate: what every result is computed from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mixcens.errors import ConvergenceError, DataError
from mixcens.inputs.cohort import Cohort
from mixcens.method.censoring import kaplan_meier
from mixcens.method.cox_censoring import cox_censoring
from mixcens.method.estimator import Estimate, estimate
from mixcens.method.follow_up import Floats, Ints
from mixcens.method.influence import CensoringModel, sandwich
from mixcens.method.running_sums import Timeline

MAX_TIMES = 200
EVENTS_BEFORE_BAND = 10  # with fewer, a curve is too far from normal for its band to cover


@dataclass(frozen=True)
class Link:
    """From the cumulative function H = mu0(t) exp(X beta) to the curve that is reported."""

    quantity: str
    curve: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]


MEAN = Link("Mean number of events", np.asarray, np.ones_like, np.asarray)
HAZARD = Link("Cumulative subdistribution hazard", np.asarray, np.ones_like, np.asarray)
INCIDENCE = Link(
    "Cumulative incidence", lambda H: -np.expm1(-H), lambda H: np.exp(-H), lambda F: -np.log1p(-F)
)


@dataclass(frozen=True)
class Fitted:
    """The estimate, on the centred and scaled design."""

    cohort: Cohort
    censoring: CensoringModel
    estimate: Estimate

    @property
    def link(self) -> Link:
        return MEAN if self.cohort.options.recurrent else INCIDENCE

    @property
    def timeline(self) -> Timeline:
        return self.estimate.equation.risk_sets.timeline

    @property
    def method(self) -> str:
        """The paper's name for the adjustment."""
        cohort = self.cohort
        mixed = cohort.options.admin_time is not None
        if mixed and not cohort.follow_up.lost.any():
            return "Adm"
        name = "R-IPCW-Adm" if mixed else "RA-IPCW"
        if cohort.censoring_group is not None:
            return name.replace("-IPCW", "-S-IPCW")
        if cohort.censoring_design is not None:
            return f"{name} ({' + '.join(cohort.censoring_design[0].term_columns())})"
        return name

    @cached_property
    def unit_influence(self) -> Floats:
        """The influence on the coefficients of each cluster, or else of each subject."""
        return self.cohort.by_cluster(self.estimate.influence)

    @cached_property
    def covariance(self) -> Floats:
        return sandwich(self.unit_influence)

    @cached_property
    def end(self) -> Floats:
        """The end of follow-up in each stratum."""
        end = np.zeros(self.timeline.strata)
        np.maximum.at(end, self.cohort.follow_up.stratum, self.cohort.follow_up.time)
        return end

    def times(
        self, times: ArrayLike | None, stratum: int | None = None, start: float = 0
    ) -> Floats:
        """The times asked for, or else the event times from `start`, thinned to MAX_TIMES."""
        if times is not None:
            return read_times(times)
        events = self.timeline.distinct
        if stratum is not None:
            origin = self.timeline.origin
            events = self.timeline.time[origin[stratum] + 1 : origin[stratum + 1]]
        return thinned(events[events >= start], MAX_TIMES)

    def band_start(self, strata: Iterable[int] | None = None) -> float:
        """When each of these strata, or else the cohort, has had enough events, or half."""
        follow_up = self.cohort.follow_up
        time, stratum = follow_up.event_time, follow_up.stratum[follow_up.event_subject]
        groups = [time] if strata is None else [time[stratum == s] for s in strata]
        firsts = (own[: min(EVENTS_BEFORE_BAND, (len(own) + 1) // 2)] for own in groups)
        return float(max(first.max(initial=0) for first in firsts))  # events are in time order

    def points(self, times: Floats, stratum: int) -> Ints:
        """Where each time falls on the stratum's timeline; -1 beyond its follow-up."""
        tolerance = self.cohort.slack(times)
        point = self.timeline.at(times + tolerance, np.full(len(times), stratum))
        return np.where(times - tolerance > self.end[stratum], -1, point)

    def until(self, point: int) -> Floats:
        """I(s <= t) on the timeline, within the stratum of the point t."""
        h = np.zeros(len(self.timeline))
        h[self.timeline.origin[self.timeline.stratum[point]] : point + 1] = 1
        return h


def fit_cohort(cohort: Cohort) -> Fitted:
    """Fit the model for loss, and then the model for the events."""
    censoring = censoring_model(cohort)
    solved = estimate(cohort.follow_up, cohort.X, censoring, cohort.design.names)
    return Fitted(cohort, censoring, solved)


def censoring_model(cohort: Cohort) -> CensoringModel:
    """The model for loss that the options ask for. With nobody lost, G is 1 under any of them."""
    if cohort.censoring_design is None or not cohort.follow_up.lost.any():
        return kaplan_meier(cohort.follow_up, cohort.censoring_group)
    design, Z = cohort.censoring_design
    try:
        return cox_censoring(cohort.follow_up, Z, design.names)
    except (ConvergenceError, DataError) as error:
        raise type(error)(f"In censoring_formula, where the events are losses: {error}") from error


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
