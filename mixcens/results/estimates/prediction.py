"""Curves for given covariates, the baseline among them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mixcens.arrays import Floats, Ints
from mixcens.errors import warn
from mixcens.fitting.few_units import question_strata
from mixcens.fitting.fitted import FittedCohort
from mixcens.fitting.influence_over_time import baseline_paths, batch, one_stratum, within_stratum
from mixcens.fitting.refits import Refit
from mixcens.method.breslow import slope_in_beta
from mixcens.progress import progress
from mixcens.results.estimates.intervals import Confidence, Margins, curve_table, margins
from mixcens.results.estimates.links import Link, baseline_link, curve_link
from mixcens.results.estimates.times import Clock
from mixcens.results.estimates.variance import Influence, Statistic, side_by_side
from mixcens.results.output.tables import Grouped, stacked


def baseline(fitted: FittedCohort, times: ArrayLike | None, confidence: Confidence) -> Grouped:
    """The cumulative function with all design columns at 0, in each stratum."""
    design, strata, clock = fitted.cohort.design, fitted.cohort.strata, Clock(fitted.cohort)
    zero = (-design.centre / design.scale)[np.newaxis]
    if np.abs(fitted.linear_predictor(fitted.whole, zero - fitted.centre)).max() > 600:
        warn(
            "Covariates of 0 lie so far from the data that the baseline is beyond floating-point "
            "range. Centre them (a year, say, at 2000), or use predict."
        )
    question_strata(fitted, np.arange(len(strata)))
    link, tables = baseline_link(fitted), []
    for s in progress(range(len(strata)), "Strata"):
        at = clock.times(times, s, [s] * confidence.simultaneous)
        with np.errstate(over="ignore", invalid="ignore"):
            H, reach = curves(fitted, clock, zero, s, at, confidence, link)
            tables.append(curve_table(at, H, reach, link))
    return stacked(tables, strata, clock.end if times is None else None, confidence.simultaneous)


def predict(
    fitted: FittedCohort, newdata: pd.DataFrame, times: ArrayLike | None, confidence: Confidence
) -> tuple[Floats, Floats, Margins]:
    """The times, and for each new subject H at those times and the margins of its logarithm."""
    X, stratum = fitted.cohort.design.matrix(newdata), fitted.cohort.stratum_of(newdata)
    strata, clock = np.unique(stratum), Clock(fitted.cohort)
    question_strata(fitted, strata)
    at = clock.times(times, None, strata.tolist() * confidence.simultaneous)
    H, *reach = np.empty((5, len(X), len(at)))
    for s in progress(strata.tolist(), "Strata"):
        rows = stratum == s
        H[rows], own = curves(fitted, clock, X[rows], s, at, confidence, curve_link(fitted))
        for values, part in zip(reach, vars(own).values(), strict=True):
            values[rows] = part
    return at, H, Margins(*reach)


def curves(
    fitted: FittedCohort,
    clock: Clock,
    X: Floats,
    stratum: int,
    times: Floats,
    confidence: Confidence,
    link: Link,
) -> tuple[Floats, Margins]:
    """H(t | x) = the sum over periods of exp(x beta_l) mu_l(t), for each row x of one stratum.

    The influence on log mu_l(t) exp(x beta_l) is b_l(t) + (d_l(t) + x)' (influence on beta_l),
    where b and d are phi^B + phi^{B,C} and the slope in beta, each over mu_l(t). That on log H is
    their mean, weighted by each period's share of H. So the b_l are parts that serve every x.
    """
    X, L = X - fitted.centre[stratum], np.array(fitted.estimate.L)
    at, back = steps(clock, times, stratum)
    estimate, subjects, number = within_stratum(fitted.estimate, stratum)

    def gains(refit: Refit) -> tuple[Floats, Floats]:
        risk = np.exp(fitted.linear_predictor(refit, X))
        return risk.T, fitted.baseline_at(refit, at, np.array([stratum]))[:, 0]

    risk, mu = gains(fitted.whole)
    H, over_mu = risk @ mu, 1 / np.where(mu > 0, mu, np.inf)
    d = np.zeros((*mu.shape, X.shape[1]))
    for period, (e, sets) in enumerate(zip(estimate.equations, estimate.sets, strict=True)):
        own = sets.t_stratum == number
        for k in np.flatnonzero(over_mu[period]):
            d[period, k] = slope_in_beta(e, 1.0 * (own & (sets.t <= at[k]))) * over_mu[period, k]

    def influence(some: slice) -> Influence:
        factors = (one_stratum(estimate, number, each[some]) for each in over_mu)
        b = [baseline_paths(estimate, i, at[some], factor) for i, factor in enumerate(factors)]
        return lambda rows: side_by_side([part(rows) for part in b])

    def loadings(some: slice) -> Floats:
        over_H = 1 / np.where(H[some] > 0, H[some], np.inf)
        on = np.zeros((*over_H.shape, len(L) + L.shape[-1]))
        for period, L_l in enumerate(L):
            on[..., period] = share = risk[some, period, None] * mu[period] * over_H
            on[..., len(L) :] += share[..., None] * ((X[some] @ L_l)[:, None] + d[period] @ L_l)
        return on

    def change(refit: Refit) -> Floats:
        return (link.curve(H) - link.curve(np.matmul(*gains(refit)))) * link.to_log(H)

    shape = len(X), len(at), len(L)
    statistic = Statistic(*shape, influence, batch(estimate, 1), loadings, change, True, subjects)
    return H[:, back], margins(fitted, statistic, confidence).take(np.s_[:, back])


def steps(clock: Clock, times: Floats, stratum: int) -> tuple[Floats, Ints]:
    """A time for each step of the curve that is asked for, and the step of each time.

    NaN stands for all times beyond follow-up, and -1 for all before the first event.
    """
    reach, events = clock.reach(times, clock.end[stratum]), np.unique(clock.events(stratum))
    passed = np.where(np.isnan(reach), -1, events.searchsorted(reach, "right"))
    distinct, back = np.unique(passed, return_inverse=True)
    return np.concatenate([[np.nan, -1], events])[distinct + 1], back
