"""Curves without a model: the baseline of a fit that has no covariates, in each group."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mixcens.arrays import Floats
from mixcens.errors import DataError, warn
from mixcens.fitting.few_units import stratum_name
from mixcens.fitting.fitted import FittedCohort
from mixcens.fitting.influence_over_time import (
    Paths,
    baseline_paths,
    batch,
    one_stratum,
    within_stratum,
)
from mixcens.fitting.refits import Refit
from mixcens.fitting.solver import evaluated
from mixcens.method.extensions.jackknife import jackknife_variance, joint_df
from mixcens.method.extensions.model_free import product_limit, product_limit_slope
from mixcens.progress import progress
from mixcens.results.estimates.contrasts import compared
from mixcens.results.estimates.intervals import Confidence, curve_table, margins
from mixcens.results.estimates.links import curve_link
from mixcens.results.estimates.times import Clock, read_times
from mixcens.results.estimates.variance import Influence, Statistic
from mixcens.results.output.tables import Grouped, stacked
from mixcens.results.wald import wald

FEW_EVENTS = 5  # a group that expects one event, and has none, is found to differ


class Group:
    """One group's curve at some times, with its influence."""

    def __init__(self, fitted: FittedCohort, clock: Clock, stratum: int, times: Floats) -> None:
        self.recurrent = fitted.cohort.options.recurrent
        self.at, sets = clock.reach(times, clock.end[stratum]), fitted.estimate.sets[0]
        self.own = sets.t_stratum == stratum
        self.passed = sets.t[self.own].searchsorted(self.at, "right")
        self.curve = self.curve_of(fitted.whole)
        self.estimate, self.subjects, self.number = within_stratum(fitted.estimate, stratum)
        self.batch = batch(self.estimate, 1)

    def curve_of(self, refit: Refit) -> Floats:
        """The mean, or the incidence."""
        dmu = refit.dmu[0][self.own]
        steps = dmu.cumsum() if self.recurrent else product_limit(as_chances(dmu))
        return np.where(np.isnan(self.at), np.nan, np.append(0, steps)[self.passed])

    def influence(self, some: slice) -> Paths:
        """The influence on the curve, of a block of `subjects`."""
        estimate, at = self.estimate, self.at[some]
        own = one_stratum(estimate, self.number, np.ones(len(at)))
        if self.recurrent:
            return baseline_paths(estimate, 0, at, own)
        event_free = np.nan_to_num(1 - self.curve[some, np.newaxis])
        slope = product_limit_slope(as_chances(estimate.equations[0].dmu))
        return baseline_paths(estimate, 0, at, own * event_free, slope)


def as_chances(dLambda: Floats) -> Floats:
    """The jumps, with exactly 1 where everyone at risk has the event."""
    return np.where(dLambda < 1 - 1e-12, dLambda, 1)


def group_curves(fitted: FittedCohort, times: ArrayLike | None, confidence: Confidence) -> Grouped:
    """Each group's curve, by default at its own event times."""
    clock, tables = Clock(fitted.cohort), []
    for s in progress(range(len(clock.end)), "Groups"):
        at = clock.times(times, s, [s] * confidence.simultaneous)
        tables.append(group_table(fitted, Group(fitted, clock, s, at), at, confidence))
    ends = clock.end if times is None else None
    return stacked(tables, fitted.cohort.strata, ends, confidence.simultaneous)


def group_table(
    fitted: FittedCohort, group: Group, at: Floats, confidence: Confidence
) -> pd.DataFrame:
    """One group's curve with its intervals."""
    link = curve_link(fitted)
    H = link.inverse(group.curve)
    to_log = link.to_log(H)[np.newaxis]

    def influence(some: slice) -> Influence:
        paths = group.influence(some)
        return lambda rows: paths(rows)[:, np.newaxis]

    def change(refit: Refit) -> Floats:
        return (group.curve - group.curve_of(refit)) * to_log

    loadings = to_log[..., np.newaxis].__getitem__
    statistic = Statistic(
        1, len(at), 1, influence, group.batch, loadings, change, subjects=group.subjects
    )
    return curve_table(at, H, margins(fitted, statistic, confidence).take(0), link)


def group_contrasts(
    fitted: FittedCohort, times: ArrayLike | None, confidence: Confidence
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each later group's difference from the first, and its ratio to it."""
    clock, groups = Clock(fitted.cohort), require_groups(fitted)
    differences: list[pd.DataFrame] = []
    ratios: list[pd.DataFrame] = []
    for s in progress(range(1, groups), "Groups"):
        at = clock.times(times, None, [0, s] * confidence.simultaneous)
        pair = [Group(fitted, clock, own, at) for own in (0, s)]
        _, difference, ratio = pair_tables(fitted, pair, at, confidence)
        differences, ratios = differences + difference, ratios + ratio
    labels = fitted.cohort.strata[1:]
    return stacked(differences, labels).table, stacked(ratios, labels).table


def pair_tables(
    fitted: FittedCohort, pair: list[Group], at: Floats, confidence: Confidence
) -> tuple[list[pd.DataFrame], ...]:
    """Two groups together, since they may share clusters or a model for loss."""
    everyone = np.arange(len(fitted.unit))
    members = [everyone if group.subjects is None else group.subjects for group in pair]
    subjects = np.union1d(*members)
    places = [subjects.searchsorted(own) for own in members]

    def influence(some: slice) -> Influence:
        paths = [group.influence(some) for group in pair]

        def block(rows: slice) -> Floats:
            b = np.zeros((rows.stop - rows.start, 2, len(at[some])))
            for k, place in enumerate(places):
                inside = slice(*place.searchsorted([rows.start, rows.stop]))
                b[place[inside] - rows.start, k] = paths[k](inside)
            return b

        return block

    def without(refit: Refit) -> Floats:
        return np.array([group.curve_of(refit) for group in pair])

    curve, together = without(fitted.whole), min(group.batch for group in pair)
    return compared(fitted, at, curve, without, influence, together, confidence, subjects)


def equality_test(fitted: FittedCohort) -> pd.DataFrame:
    """The score test of beta = 0, in the model with a coefficient for each later group."""
    arrays, groups = fitted.estimate.arrays, require_groups(fitted)
    stratum, zero = arrays.follow_up.stratum, np.zeros(groups - 1)
    X = np.asarray(np.arange(1, groups)[:, None] == stratum, dtype=np.float64).T
    one_baseline = replace(arrays.follow_up, stratum=np.zeros_like(stratum))
    arrays = replace(arrays, follow_up=one_baseline, X=X)
    null = evaluated(arrays, zero)
    U, J = null.root.U, fitted.cohort.by_cluster(null.phi)
    for g in progress(fitted.refitted, "Jackknife"):
        J[g] = U - evaluated(arrays.select(fitted.unit != g), zero).root.U
    V = J.T @ J if fitted.refits is None else jackknife_variance(J.T @ J, fitted.units)
    try:
        test = wald(U, V, None if fitted.refits is None else lambda: joint_df(J))
    except DataError as error:
        raise DataError(
            "The groups cannot be compared: one has nobody at risk at any event, or there are too "
            "few clusters for so many groups. Merge groups."
        ) from error
    share = np.bincount(stratum, null.equations[0].expected) / null.root.events
    expected = share * len(one_baseline.event_time)
    if expected.min() < FEW_EVENTS:
        warn(
            f"If the curves were equal, {stratum_name(fitted, int(expected.argmin()))} would "
            f"expect only {expected.min():.2g} events. With fewer than {FEW_EVENTS}, p can be far "
            "too small. Merge groups."
        )
    return pd.DataFrame([test], index=["equal curves"])


def require_groups(fitted: FittedCohort) -> int:
    """The number of groups, if there are any to compare."""
    if len(fitted.cohort.strata) < 2:
        raise DataError("There is one group, and nothing to compare. Name the groups in by.")
    return len(fitted.cohort.strata)


def numbers_at_risk(fitted: FittedCohort, times: ArrayLike) -> Grouped:
    """Heads, without sampling weights: who is still observed, and what has happened so far."""
    f, clock, at = fitted.cohort.follow_up, Clock(fitted.cohort), read_times(times)
    slack = fitted.cohort.slack(np.minimum(at, clock.end.max()))
    tables = []
    for s in range(len(clock.end)):
        own = f.stratum == s  # subjects are in order of exit, so each list of times is sorted
        happened = {
            "events": clock.events(s),
            "terminal": f.time[own & f.dead],
            "lost": f.time[own & f.lost],
            "admin_censored": f.time[own & f.censored & ~f.lost],
        }
        so_far = {name: when.searchsorted(at + slack, "right") for name, when in happened.items()}
        observed = own.sum() - f.time[own].searchsorted(at - slack)
        tables.append(pd.DataFrame({"time": at, "observed": observed, **so_far}))
    return stacked(tables, fitted.cohort.strata)
