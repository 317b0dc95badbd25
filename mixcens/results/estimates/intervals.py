"""Pointwise intervals and simultaneous bands, from a statistic's spread."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtrit

from mixcens.arrays import Floats
from mixcens.errors import DataError
from mixcens.fitting.fitted import FittedCohort
from mixcens.method.extensions.jackknife import jackknife_variance, satterthwaite, skewness_margin
from mixcens.results.estimates.links import Link
from mixcens.results.estimates.variance import Spread, Statistic, spread

DRAWS = 5000


def check_alpha(alpha: float) -> None:
    """Refuse a level given as a percentage."""
    if not 0 < alpha < 1:
        raise DataError(f"alpha must lie between 0 and 1, as 0.05 does for 95%, not {alpha!r}.")


@dataclass(frozen=True)
class Confidence:
    """The kind of interval asked for."""

    alpha: float
    simultaneous: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        check_alpha(self.alpha)


@dataclass(frozen=True)
class Margins:
    """A standard error, and how far the interval reaches down and up, as (curves, times)."""

    se: Floats
    below: Floats
    above: Floats
    df: Floats  # infinite under the sandwich

    def take(self, index: object) -> "Margins":
        """Some of the curves, or of the times."""
        return Margins(*(values[index] for values in vars(self).values()))

    def even(self) -> "Margins":
        """Without the allowance for skewness, which is meant for a curve and not for a contrast."""
        return Margins(self.se, self.below, self.below, self.df)


def margins(fitted: FittedCohort, statistic: Statistic, confidence: Confidence) -> Margins:
    """The margins of each curve, on the scale of its loadings."""
    sums = spread(fitted, statistic, confidence.simultaneous)
    tail = np.full((statistic.curves, 1), confidence.alpha / 2)
    if confidence.simultaneous:
        for curve, draws in enumerate(resampled(statistic, sums, confidence.seed)):
            z = supremum(draws, np.sqrt(sums.V[curve]), confidence.alpha)
            tail[curve] = min(confidence.alpha / 2, ndtr(-z))
    if fitted.refits is None:
        se = np.sqrt(sums.V)
        margin = -ndtri(tail) * se
        return Margins(se, margin, margin, np.broadcast_to(np.inf, se.shape))
    se = np.sqrt(jackknife_variance(sums.V, fitted.units))
    df = satterthwaite(sums.V, sums.J4, fitted.units)
    margin = -stdtrit(df, tail) * se
    further = skewness_margin(sums.V, sums.J3, se, ndtri(confidence.alpha / 2))
    return Margins(se, margin, margin + further, df)


def supremum(draws: Floats, se: Floats, alpha: float) -> float:
    """The number of standard errors that the resampled curves stay within, at all times."""
    largest = np.abs(draws[:, se > 0] / se[se > 0]).max(axis=1, initial=0)
    return float(np.quantile(largest, 1 - alpha))


def resampled(s: Statistic, sums: Spread, seed: int) -> Iterator[Floats]:
    """For each curve in turn, (DRAWS, times) draws of its error.

    Predictions may be many, so they share one set of draws of their parts. Other curves are few,
    and each is drawn from its own covariance.
    """
    size = s.parts * s.times
    shared = multiplier_draws(sums.covariance, seed) if s.on_beta else None
    on_refits = np.random.default_rng([seed, 1]).standard_normal((DRAWS, len(sums.J)))
    for curve in range(s.curves):
        loadings, J = np.nan_to_num(s.loadings(slice(curve, curve + 1))[0]), sums.J[:, curve]
        on_parts, on_beta, J = loadings[:, : s.parts].T, loadings[:, s.parts :].T, np.nan_to_num(J)
        if shared is None:
            parts = sums.covariance.reshape(s.parts, s.times, s.parts, s.times)
            covariance = np.einsum("as,asbt,bt->st", on_parts, parts, on_parts)
            yield multiplier_draws(covariance + J.T @ J, seed)
        else:
            draws = shared[:, :size].reshape(DRAWS, s.parts, s.times)
            yield np.sum(draws * on_parts, axis=1) + shared[:, size:] @ on_beta + on_refits @ J


def multiplier_draws(covariance: Floats, seed: int) -> Floats:
    """DRAWS rows of sum_i xi_i influence_i, with independent standard normal multipliers xi_i.

    Given the data, that sum is exactly normal, with the influence's cross-product as its
    covariance. Drawing from this law needs no multiplier for each subject, and makes the result
    independent of the subjects' order.
    """
    sd = np.sqrt(np.diag(covariance).clip(0))
    unit = np.where(sd > 1e-9 * sd.max(), sd, np.inf)  # rounding noise must not steer the draws
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    draws: Floats = np.random.default_rng(seed).standard_normal((DRAWS, len(sd))) @ root * sd
    return draws


def curve_table(times: Floats, value: Floats, reach: Margins, link: Link | None) -> pd.DataFrame:
    """Curves one after the other. With a link, `value` is H and the margins are those of log H."""
    if link is None:
        estimate, se = value, np.where(np.isnan(value), np.nan, reach.se)
        lower, upper = value - reach.below, value + reach.above
    else:
        estimate, se = link.curve(value), link.per_log(value) * reach.se
        with np.errstate(over="ignore", invalid="ignore"):
            lower = link.curve(value * np.exp(-reach.below))
            upper = link.curve(value * np.exp(reach.above))
    columns = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame({"time": np.resize(times, value.size), **flat}, copy=False)
