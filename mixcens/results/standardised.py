"""The curves had everyone been given each treatment: the mean of the subjects' predictions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mixcens.errors import DataError
from mixcens.fast.blocks import add_by_label, row_blocks
from mixcens.fitting.fitted import Fitted
from mixcens.fitting.refits import Refit
from mixcens.inputs.columns import as_list, factorize, few
from mixcens.method.breslow import slope_in_beta
from mixcens.method.follow_up import Floats
from mixcens.results.baselines import baseline_at, influence_table
from mixcens.results.contrasts import compared
from mixcens.results.curves import StandardisedCurves
from mixcens.results.intervals import Confidence
from mixcens.results.links import curve_link
from mixcens.results.prediction import linear_predictor
from mixcens.results.spread import Influence
from mixcens.results.tables import stacked
from mixcens.results.times import Clock

MAX_LEVELS = 10


def standardise(
    fitted: Fitted,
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
        return lambda rows: np.array([arm.direct(some, rows) for arm in arms]) + through_mu(rows)

    def without(refit: Refit) -> Floats:
        return np.array([Predictions(fitted, refit, X, at).mean() for X in designs])

    curve = np.where(np.isnan(at), np.nan, [arm.mean for arm in arms])
    own, differences, ratios = compared(fitted, shown, curve, without, influence, confidence)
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

    def __init__(self, fitted: Fitted, refit: Refit, X: Floats, times: Floats) -> None:
        follow_up, strata = fitted.cohort.follow_up, np.arange(len(fitted.cohort.strata))
        self.link, self.stratum = curve_link(fitted), follow_up.stratum
        self.risk = np.exp(linear_predictor(fitted, refit, X))
        self.mu = np.nan_to_num(baseline_at(fitted, refit, times, strata))
        weight = follow_up.weight * (fitted.unit != refit.unit)
        self.share = weight / weight.sum()
        self.blocks = row_blocks(len(X), len(times))

    def gains(self, times: slice, rows: slice) -> Floats:
        """(periods, times, subjects) What each period adds to H."""
        mu = self.mu[:, times]
        own = mu if mu.shape[-1] == 1 else mu[..., self.stratum[rows]]
        return own * self.risk[:, None, rows]

    def curves(self, times: slice, rows: slice) -> Floats:
        """(times, subjects) The predicted mean or incidence."""
        return self.link.curve(total(self.gains(times, rows)))

    def mean(self) -> Floats:
        """(times,) The standardised curve."""
        means = [self.curves(slice(None), rows) @ self.share[rows] for rows in self.blocks]
        return total(np.array(means))


class Arm:
    """One standardised curve, and its slopes in the baseline and in the coefficients."""

    def __init__(self, fitted: Fitted, X: Floats, times: Floats) -> None:
        self.predictions = each = Predictions(fitted, fitted.whole, X, times)
        self.phi, solution = fitted.solution.phi, fitted.solution
        self.mean, self.in_mu = np.zeros(len(times)), np.zeros(each.mu.shape)
        in_beta = np.zeros((len(each.mu), len(times), X.shape[1]))
        for rows in each.blocks:
            gains, share = each.gains(slice(None), rows), each.share[rows]
            H = total(gains)
            slope = each.link.slope(H) * share
            self.mean += each.link.curve(H) @ share
            add_by_label(self.in_mu, each.stratum[rows], slope * each.risk[:, None, rows])
            in_beta += (slope * gains) @ X[rows]

        # beta also moves the curve through Breslow's baseline.
        for period, (e, sets) in enumerate(zip(solution.equations, solution.sets, strict=True)):
            for k, t in enumerate(times):
                h = self.in_mu[period, k, sets.t_stratum] * (sets.t <= t)
                in_beta[period, k] += slope_in_beta(e, h)
        self.on_phi = total(in_beta @ np.array(solution.L)) @ fitted.inverse

    def direct(self, times: slice, rows: slice) -> Floats:
        """(times, subjects) Influence through a subject's own prediction, and through beta."""
        own: Floats = self.predictions.curves(times, rows) - self.mean[times, None]
        through_beta: Floats = self.on_phi[times] @ self.phi[rows].T
        own *= self.predictions.share[rows]
        return own + through_beta


def baseline_parts(fitted: Fitted, arms: Sequence[Arm], times: Floats, some: slice) -> Influence:
    """The influence on each arm through the baseline, at a fixed beta."""
    solution, at = fitted.solution, times[some]
    in_mu = np.array([arm.in_mu[:, some] for arm in arms])  # (arms, periods, times, strata)
    periods = range(len(solution.sets))
    if in_mu.shape[-1] == 1:  # one baseline, whose influence the arms share
        b = [influence_table(solution, i, at, lambda k: 1.0) for i in periods]
        return lambda rows: total([in_mu[:, i] * b[i][:, rows] for i in periods])

    def table(own: Floats, i: int) -> Floats:
        return influence_table(solution, i, at, lambda k: own[i, k, solution.sets[i].t_stratum])

    b = [total([table(own, i) for i in periods]) for own in in_mu]
    return lambda rows: np.array([own[:, rows] for own in b])


def total(terms: Floats | Sequence[Floats]) -> Floats:
    """The sum over the first axis, with no copy where there is one term."""
    result: Floats = sum(terms[1:], terms[0])
    return result


def design_with(fitted: Fitted, treatment: str, level: Any) -> Floats:
    """The cohort's X, had everyone been given this treatment."""
    cohort = fitted.cohort
    table = cohort.table.copy(deep=False)
    table[treatment] = level
    X = cohort.design.matrix(table)[cohort.position]
    if len(fitted.centre) > 1:
        X -= fitted.centre[cohort.follow_up.stratum]
    return X


def treatment_levels(fitted: Fitted, treatment: str, values: Sequence[Any] | None) -> list[Any]:
    """The values to compare: those given, or else all that the column takes."""
    cohort = fitted.cohort
    if treatment not in cohort.design.terms.columns or treatment in cohort.strata.columns:
        raise DataError(
            f"treatment must be a column of the formula ({few(cohort.design.terms.columns)}) "
            f"that is not in strata, and {treatment!r} is not."
        )
    levels = as_list(values) or factorize(cohort.table[treatment])[1].tolist()
    if len(levels) < 2 or (values is None and len(levels) > MAX_LEVELS):
        raise DataError(f"Give two or more values of {treatment!r} to compare, in values.")
    return levels
