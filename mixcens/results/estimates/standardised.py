"""The curves had everyone been given each treatment: the mean of the subjects' predictions."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mixcens.arrays import Floats
from mixcens.errors import DataError
from mixcens.fast.blocks import add_by_label, row_blocks
from mixcens.fast.few_risks import at_few_risks
from mixcens.fitting.fitted import FittedCohort
from mixcens.fitting.influence_over_time import Paths, baseline_paths, batch
from mixcens.fitting.refits import Refit
from mixcens.inputs.table.columns import as_list
from mixcens.inputs.table.labels import factorize
from mixcens.messages import first_few
from mixcens.method.breslow import slope_in_beta
from mixcens.results.curves import StandardisedCurves
from mixcens.results.estimates.contrasts import compared
from mixcens.results.estimates.intervals import Confidence
from mixcens.results.estimates.links import curve_link
from mixcens.results.estimates.times import Clock
from mixcens.results.estimates.variance import Influence
from mixcens.results.output.tables import stacked

MAX_LEVELS = 10


def standardise(
    fitted: FittedCohort,
    treatment: str,
    values: Sequence[Any] | None,
    times: ArrayLike | None,
    confidence: Confidence,
) -> StandardisedCurves:
    """The mean over all subjects of the predicted curve, with `treatment` set to each value."""
    clock, levels = Clock(fitted.cohort), treatment_levels(fitted, treatment, values)
    shown = clock.times(times, None, [None] * confidence.simultaneous)
    at = clock.reach(shown, clock.end.min())
    designs = [design_with(fitted, treatment, level) for level in levels]
    arms = [Arm(fitted, X, at) for X in designs]

    def influence(some: slice) -> Influence:
        through_mu = baseline_parts(fitted, arms, at, some)

        def block(rows: slice) -> Floats:
            b = np.empty((rows.stop - rows.start, len(arms), len(at[some])))
            for k, part in enumerate(through_mu(rows)):
                np.add(arms[k].direct(rows, some), part, out=b[:, k])
            return b

        return block

    def without(refit: Refit) -> Floats:
        return np.array([Predictions(fitted, refit, X, at).mean() for X in designs])

    curve = np.where(np.isnan(at), np.nan, [arm.mean for arm in arms])
    together = batch(fitted.estimate, len(clock.end))
    own, differences, ratios = compared(
        fitted, shown, curve, without, influence, together, confidence
    )
    labels = pd.DataFrame({treatment: levels})
    ends = np.full(len(levels), clock.end.min()) if times is None else None
    table = stacked(own, labels, ends, confidence.simultaneous)
    return StandardisedCurves(
        table.table,
        f"Standardised {curve_link(fitted).quantity.lower()}",
        stacked(differences, labels[1:]).table,
        stacked(ratios, labels[1:]).table,
        _layout=table.layout,
    )


class Predictions:
    """The cohort's predictions with the covariates X, for a block of subjects at a time."""

    def __init__(self, fitted: FittedCohort, refit: Refit, X: Floats, times: Floats) -> None:
        follow_up, strata = fitted.cohort.follow_up, np.arange(len(fitted.cohort.strata))
        self.link, self.stratum = curve_link(fitted), follow_up.stratum
        self.risk = np.exp(fitted.linear_predictor(refit, X))  # (periods, n)
        self.mu = np.nan_to_num(fitted.baseline_at(refit, times, strata))
        weight = follow_up.weight * (fitted.unit != refit.unit)
        self.share = weight / weight.sum()
        self.blocks = row_blocks(len(X), len(times))

    def H(self, rows: slice, times: slice = slice(None)) -> Floats:
        """(subjects, times) The sum over periods of exp(X beta_l) mu_l(t)."""
        stratum = self.stratum[rows] if self.mu.shape[1] > 1 else 0
        periods = zip(self.risk, self.mu, strict=True)
        return total([risk[rows, None] * mu[stratum, times] for risk, mu in periods])

    def mean(self) -> Floats:
        """(times,) The standardised curve."""
        return total([self.share[rows] @ self.link.curve(self.H(rows)) for rows in self.blocks])


def sums(each: Predictions, X: Floats) -> tuple[Floats, Floats, Floats]:
    """At each time: the mean prediction, and its slopes in each baseline and each period's beta."""
    mean, in_mu = np.zeros(each.mu.shape[-1]), np.zeros(each.mu.shape)
    in_beta = np.zeros((len(each.mu), len(mean), X.shape[1]))
    for rows in each.blocks:
        curve, stratum = each.link.curve(each.H(rows)), each.stratum[rows]
        slope = each.link.slope_at(curve)
        mean += each.share[rows] @ curve
        for period, mu in enumerate(each.mu):
            risk = (each.share[rows] * each.risk[period, rows])[:, np.newaxis]
            add_by_label(in_mu[period], stratum, risk * slope)
            in_beta[period] += (slope * mu[stratum]).T @ (risk * X[rows])
    return mean, in_mu, in_beta


def sums_by_risk(each: Predictions, X: Floats) -> tuple[Floats, Floats, Floats]:
    """The same where there is one baseline, so that a prediction depends on r alone."""
    (r,), ((mu,),) = each.risk, each.mu
    amounts = np.column_stack([each.share, each.share * r, (each.share * r)[:, np.newaxis] * X])
    few, totals = at_few_risks(r, amounts)
    H = np.outer(mu, few)
    slopes = each.link.slope(H) @ totals[:, 1:]
    in_beta = mu[:, np.newaxis] * slopes[:, 1:]
    return each.link.curve(H) @ totals[:, 0], slopes[:, 0].reshape(1, 1, -1), in_beta[np.newaxis]


class Arm:
    """One standardised curve, and its slopes in the baseline and in the coefficients."""

    def __init__(self, fitted: FittedCohort, X: Floats, times: Floats) -> None:
        self.predictions = each = Predictions(fitted, fitted.whole, X, times)
        self.phi, estimate = fitted.estimate.phi, fitted.estimate
        one_baseline = each.mu.shape[:2] == (1, 1) and each.risk.min() > 0
        self.mean, self.in_mu, in_beta = (sums_by_risk if one_baseline else sums)(each, X)

        # beta also moves the curve through Breslow's baseline.
        for period, (e, sets) in enumerate(zip(estimate.equations, estimate.sets, strict=True)):
            for k, t in enumerate(times):
                h = self.in_mu[period, sets.t_stratum, k] * (sets.t <= t)
                in_beta[period, k] += slope_in_beta(e, h)
        on_phi = total(in_beta @ np.array(estimate.L)) @ fitted.inverse
        self.linear = np.vstack([-self.mean, on_phi.T])

    def direct(self, rows: slice, times: slice) -> Floats:
        """(subjects, times) Influence through a subject's own prediction, and through beta."""
        share = self.predictions.share[rows, np.newaxis]
        own = self.predictions.link.curve(self.predictions.H(rows, times))
        own *= share
        # One product takes off the mean, and adds the part through beta.
        own += np.hstack([share, self.phi[rows]]) @ self.linear[:, times]
        return own


def baseline_parts(
    fitted: FittedCohort, arms: Sequence[Arm], times: Floats, some: slice
) -> Callable[[slice], list[Floats]]:
    """For a block of subjects, the influence on each arm through the baseline, at a fixed beta."""
    estimate, at = fitted.estimate, times[some]
    in_mu = np.array([arm.in_mu[..., some] for arm in arms])  # (arms, periods, strata, times)

    def by_period(factors: Floats) -> list[Paths]:
        return [baseline_paths(estimate, i, at, factor.T) for i, factor in enumerate(factors)]

    if in_mu.shape[2] > 1:
        own = [by_period(factors) for factors in in_mu]
        return lambda rows: [total([paths(rows) for paths in arm]) for arm in own]
    shared = by_period(np.ones_like(in_mu[0]))  # with one stratum, the arms differ by a factor

    def block(rows: slice) -> list[Floats]:
        b = [paths(rows) for paths in shared]
        return [total([part * k for part, k in zip(b, arm, strict=True)]) for arm in in_mu]

    return block


def total(terms: Floats | Sequence[Floats]) -> Floats:
    """The sum over the first axis, with no copy where there is one term."""
    result: Floats = sum(terms[1:], terms[0])
    return result


def design_with(fitted: FittedCohort, treatment: str, level: Any) -> Floats:
    """The cohort's X, had everyone been given this treatment."""
    cohort = fitted.cohort
    table = cohort.table
    table[treatment] = level
    X = cohort.design.matrix(table).T.take(cohort.position, axis=1).T  # column by column
    if len(fitted.centre) > 1:
        X -= fitted.centre[cohort.follow_up.stratum]
    return X


def treatment_levels(
    fitted: FittedCohort, treatment: str, values: Sequence[Any] | None
) -> list[Any]:
    """The values to compare: those given, or else all that the column takes."""
    cohort = fitted.cohort
    if treatment not in cohort.design.terms.columns or treatment in cohort.strata.columns:
        raise DataError(
            f"treatment must be a column of the formula ({first_few(cohort.design.terms.columns)}) "
            f"that is not in strata, and {treatment!r} is not."
        )
    levels = as_list(values) or factorize(cohort.table[treatment])[1].tolist()
    if len(levels) < 2 or (values is None and len(levels) > MAX_LEVELS):
        raise DataError(f"Give two or more values of {treatment!r} to compare, in values.")
    return levels
