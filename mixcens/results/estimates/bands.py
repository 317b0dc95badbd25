"""Simultaneous bands: how many standard errors a curve's error stays within, at all times at once.

That number comes from normal draws with the covariance of the influence. The covariance has a row
for each part at each time, part after part, and then a row for each constant.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from mixcens.arrays import Floats, Ints
from mixcens.errors import DataError
from mixcens.fitting.fitted import FittedCohort
from mixcens.progress import progress
from mixcens.results.estimates.variance import Statistic, unit_influence, unit_parameters, variance

DRAWS = 5000
MAX_STEPS = 5000  # of all parts together: a covariance of 200 MB


def band(
    fitted: FittedCohort, statistic: Statistic, alpha: float, seed: int
) -> tuple[Floats, Floats]:
    """The `variance`, which comes with the covariance, and each curve's critical value."""
    covariance = joint_covariance(fitted, statistic)
    rows = rows_by_time(statistic)
    V = variance(statistic, covariance[rows[:, :, np.newaxis], rows[:, np.newaxis]])
    changes = [statistic.change(refit) for refit in fitted.refits or []]
    J = np.reshape(changes, (-1, *statistic.shape))
    se = np.sqrt(V + np.sum(J**2, axis=0))
    z = np.empty((len(V), 1))
    for curve, draws in enumerate(resampled(statistic, covariance, np.nan_to_num(J), seed=seed)):
        moving = se[curve] > 0
        largest = np.abs(draws[:, moving] / se[curve, moving]).max(axis=1, initial=0)
        z[curve] = np.quantile(largest, 1 - alpha)
    return V, z


def joint_covariance(fitted: FittedCohort, statistic: Statistic) -> Floats:
    """The covariance of all parts at all times, and of the parameters."""
    parts = statistic.parts
    size = parts.count * statistic.shape[1]
    if size > MAX_STEPS:
        raise DataError(
            f"times falls on {statistic.shape[1]:,} steps of the curves, and this simultaneous "
            f"band can cover {MAX_STEPS // parts.count:,}. Give fewer times."
        )
    parameters = unit_parameters(fitted, parts)
    own = np.zeros((size, size))
    mixed = np.zeros((size, parameters.shape[1]))
    for units, phi in progress(unit_influence(fitted, parts, slice(None)), "Bands"):
        flat = phi.reshape(len(units), size)
        own += flat.T @ flat
        mixed += flat.T @ parameters[units]
    return np.block([[own, mixed], [mixed.T, parameters.T @ parameters]])


def rows_by_time(statistic: Statistic) -> Ints:
    """(times, parts + parameters) The rows of the covariance that belong to each time."""
    parts = statistic.parts
    own = np.arange(parts.count * statistic.shape[1]).reshape(parts.count, -1).T
    parameters = own.size + np.arange(parts.parameters.shape[1])
    return np.hstack([own, np.tile(parameters, (len(own), 1))])


def resampled(statistic: Statistic, covariance: Floats, J: Floats, seed: int) -> Iterator[Floats]:
    """For each curve in turn, (DRAWS, times) draws of its error. J is (refits, curves, times).

    Predictions have one part and may be many, so they share one set of draws. Curves of several
    parts are few, and it is quicker to draw each from its own, smaller covariance.
    """
    rows = rows_by_time(statistic)
    starts = np.arange(0, rows.size + 1, rows.shape[1])
    shared = multiplier_draws(covariance, seed).T.copy() if statistic.parts.count == 1 else None
    on_refits = np.random.default_rng([seed, 1]).standard_normal((DRAWS, len(J)))
    for curve in progress(range(statistic.shape[0]), "Bands"):
        slopes = np.nan_to_num(statistic.slopes(slice(curve, curve + 1), slice(None)))
        to_curve = sparse.csr_array((slopes.T.ravel(), rows.ravel(), starts))
        if shared is None:
            own = to_curve @ covariance @ to_curve.T
            yield multiplier_draws(own + J[:, curve].T @ J[:, curve], seed)
        else:
            yield (to_curve @ shared).T + on_refits @ J[:, curve]


def multiplier_draws(covariance: Floats, seed: int) -> Floats:
    """DRAWS rows of sum_i xi_i influence_i, with independent standard normal multipliers xi_i.

    Given the data, that sum is exactly normal, with the influence's cross-product as its
    covariance. Drawing from this law needs no multiplier for each subject, and makes the result
    independent of the subjects' order.
    """
    sd = np.sqrt(np.diag(covariance).clip(0))
    moving = np.flatnonzero(sd > 1e-9 * sd.max())  # rounding noise must not steer the draws
    correlation = covariance[np.ix_(moving, moving)] / np.outer(sd[moving], sd[moving])
    values, vectors = np.linalg.eigh(correlation)
    root = np.zeros((len(moving), len(sd)))
    root[:, moving] = (vectors * np.sqrt(values.clip(0))) @ vectors.T * sd[moving]
    draws: Floats = np.random.default_rng(seed).standard_normal((DRAWS, len(sd)))[:, moving] @ root
    return draws
