"""Curves for given covariates, the baseline among them."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mixcens.errors import warn
from mixcens.inputs.columns import as_table, column, few, refuse
from mixcens.method.breslow import breslow, influence_at_fixed_beta, slope_in_beta
from mixcens.method.follow_up import Floats, Ints
from mixcens.results.context import HAZARD, MEAN, Fitted, Link
from mixcens.results.intervals import Confidence, log_interval, multiplier_draws


def baseline(fitted: Fitted, times: ArrayLike | None, confidence: Confidence) -> pd.DataFrame:
    """The cumulative function with all design columns at 0, in each stratum."""
    design, strata = fitted.cohort.design, fitted.cohort.strata
    zero = (-design.centre / design.scale)[np.newaxis]
    if abs(zero @ fitted.estimate.equation.beta)[0] > 600:
        warn(
            "Covariates of 0 lie so far from the data that the baseline is beyond floating-point "
            "range. Centre them (a year, say, at 2000), or use predict."
        )
    link = MEAN if fitted.cohort.options.recurrent else HAZARD
    tables = []
    for s in range(len(strata)):
        at = fitted.times(times, s, fitted.band_start([s]) if confidence.simultaneous else 0)
        with np.errstate(over="ignore", invalid="ignore"):
            tables.append(curves(fitted, zero, s, at, confidence, link))
    return stacked(tables, strata)


def predict(
    fitted: Fitted, newdata: pd.DataFrame, times: ArrayLike | None, confidence: Confidence
) -> pd.DataFrame:
    """The mean or the incidence of each new subject, indexed by that subject's label."""
    newdata = as_table(newdata, "newdata")
    X, stratum = fitted.cohort.design.matrix(newdata), strata_of(newdata, fitted.cohort.strata)
    start = fitted.band_start(np.unique(stratum)) if confidence.simultaneous else 0
    at = fitted.times(times, start=start)
    tables = []
    for s in np.unique(stratum):
        rows = np.flatnonzero(stratum == s)
        table = curves(fitted, X[rows], s, at, confidence, fitted.link)
        tables.append(table.set_axis(rows.repeat(len(at))))
    return pd.concat(tables).sort_index(kind="stable").set_axis(newdata.index.repeat(len(at)))


def curves(
    fitted: Fitted, X: Floats, stratum: int, times: Floats, confidence: Confidence, link: Link
) -> pd.DataFrame:
    """H(t | x) = mu0(t) exp(x beta) for each row x, one row's curve after the other.

    The influence on log H is b(t) + (d(t) + x)' (influence on beta), where b and d are
    phi^B + phi^{B,C} and D(t), each over mu0(t). So one pass over the subjects for each time
    serves every x.
    """
    equation, on_beta, V = fitted.estimate.equation, fitted.unit_influence, fitted.covariance
    points, back = np.unique(fitted.points(times, stratum), return_inverse=True)
    mu, variance = np.zeros((2, len(points)))
    d, cross = np.zeros((2, len(points), len(V)))
    kept = np.zeros((len(on_beta), len(points) * confidence.simultaneous), order="F")
    for k, point in enumerate(points):
        h = fitted.until(point)
        mu[k] = np.nan if point < 0 else breslow(equation, h)
        if mu[k] > 0:
            b = fitted.cohort.by_cluster(influence_at_fixed_beta(fitted.estimate, h / mu[k]))
            variance[k], cross[k], d[k] = b @ b, b @ on_beta, slope_in_beta(equation, h / mu[k])
            if confidence.simultaneous:
                kept[:, k] = b

    at_zero = variance + np.sum((2 * cross + d @ V) * d, axis=1)
    in_x = 2 * X @ (cross + d @ V).T + np.sum(X @ V * X, axis=1, keepdims=True)
    se = np.sqrt(np.maximum(at_zero + in_x, 0)) * (mu > 0)
    critical = np.full((len(X), 1), confidence.z)
    if confidence.simultaneous:
        draws = multiplier_draws(np.hstack([kept, on_beta]), confidence.seed)
        on_b, on_x = draws[:, : len(points)], draws[:, len(points) :]
        for i, x in enumerate(X):
            critical[i] = confidence.supremum(on_b + on_x @ (d + x).T, se[i])

    H = np.outer(np.exp(X @ equation.beta), mu)
    curve, se_log, margin = (values[:, back].ravel() for values in (H, se, critical * se))
    return log_interval(np.tile(times, len(X)), curve, se_log, margin, link)


def strata_of(newdata: pd.DataFrame, strata: pd.DataFrame) -> Ints:
    """The baseline stratum of each new subject."""
    if strata.columns.empty:
        return np.zeros(len(newdata), dtype=np.intp)
    given = [column(newdata, name, "newdata") for name in strata.columns]
    known = {labels: s for s, labels in enumerate(strata.itertuples(index=False, name=None))}
    stratum = np.array([known.get(labels, -1) for labels in zip(*given, strict=True)])
    remedy = f"The strata of {few(strata.columns)} are {few(known)}."
    refuse(given[0], stratum < 0, "gives a stratum unseen in the fit", remedy)
    return stratum


def stacked(tables: list[pd.DataFrame], labels: pd.DataFrame) -> pd.DataFrame:
    """One table for several groups, each row led by its group's labels."""
    group = np.arange(len(tables)).repeat([len(table) for table in tables])
    values = pd.concat(tables, ignore_index=True)
    leading = labels.iloc[group].reset_index(drop=True)
    clashes = {name: f"{name}_group" for name in leading.columns if name in values.columns}
    return pd.concat([leading.rename(columns=clashes), values], axis=1)
