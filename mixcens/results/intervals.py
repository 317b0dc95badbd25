"""Pointwise intervals and simultaneous bands, from influence."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mixcens.errors import DataError
from mixcens.method.follow_up import Floats
from mixcens.results.context import Link

DRAWS = 5000


def check_alpha(alpha: float) -> None:
    """Refuse a level given as a percentage."""
    if not 0 < alpha < 1:
        raise DataError(f"alpha must lie between 0 and 1, as 0.05 does for 95%, not {alpha!r}.")


def multiplier_draws(influence: Floats, seed: int) -> Floats:
    """DRAWS rows of sum_i xi_i influence_i, with independent standard normal multipliers xi_i.

    Given the data, that sum is exactly normal, with the influence's cross-product as its
    covariance. Drawing from this law needs no multiplier for each subject, and makes the result
    independent of the subjects' order.
    """
    covariance = influence.T @ influence
    sd = np.sqrt(np.diag(covariance))
    unit = np.where(sd > 1e-9 * sd.max(), sd, np.inf)  # rounding noise must not steer the draws
    values, vectors = np.linalg.eigh(covariance / np.outer(unit, unit))
    root = (vectors * np.sqrt(values.clip(0))) @ vectors.T
    draws: Floats = np.random.default_rng(seed).standard_normal((DRAWS, len(sd))) @ root * sd
    return draws


@dataclass(frozen=True)
class Confidence:
    """The kind of interval asked for."""

    alpha: float
    simultaneous: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        check_alpha(self.alpha)

    @property
    def z(self) -> float:
        """The pointwise critical value."""
        return float(-ndtri(self.alpha / 2))

    def supremum(self, draws: Floats, se: Floats) -> float:
        """The number of standard errors that the resampled curves stay within, at all times."""
        largest = np.abs(draws[:, se > 0] / se[se > 0]).max(axis=1, initial=0)
        return max(self.z, float(np.quantile(largest, 1 - self.alpha)))


@dataclass
class Spread:
    """Collects a curve's influence time by time. It is kept only if a band needs it."""

    confidence: Confidence
    variances: list[float] = field(default_factory=list)
    columns: list[Floats] = field(default_factory=list)

    def add(self, influence: Floats) -> None:
        """Take the influence at the next time: NaN where the curve is undefined."""
        self.variances.append(float(influence @ influence))
        if self.confidence.simultaneous:
            self.columns.append(np.nan_to_num(influence))

    @property
    def se(self) -> Floats:
        return np.sqrt(self.variances)

    def margin(self) -> Floats:
        """Half the interval's width at each time, on the curve's own scale."""
        if not self.columns:
            return self.confidence.z * self.se
        draws = multiplier_draws(np.array(self.columns).T, self.confidence.seed)
        return self.confidence.supremum(draws, self.se) * self.se


def log_interval(
    time: Floats, H: Floats, se_log: Floats, margin: Floats, link: Link
) -> pd.DataFrame:
    """A curve with its interval, which is symmetric in log H. `margin` is on that scale."""
    return pd.DataFrame(
        {
            "time": time,
            "estimate": link.curve(H),
            "se": link.slope(H) * H * se_log,
            "lower": link.curve(H * np.exp(-margin)),
            "upper": link.curve(H * np.exp(margin)),
        }
    )


def curve_interval(time: Floats, curve: Floats, spread: Spread, link: Link) -> pd.DataFrame:
    """`log_interval`, from influence on the curve itself."""
    moves = spread.se > 0  # not at 0 before the first event, nor at an incidence of 1
    H = link.inverse(np.where(moves, curve, np.nan))
    to_log = link.slope(H) * H
    table = log_interval(time, H, spread.se / to_log, spread.margin() / to_log, link)
    flat = pd.DataFrame({"estimate": curve, "se": spread.se, "lower": curve, "upper": curve})
    return table.fillna(flat)
