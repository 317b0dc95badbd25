"""From a statistic to its intervals, by the sandwich or the jackknife, and on to a table."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtrit

from mixcens.arrays import Floats
from mixcens.errors import DataError
from mixcens.fitting.fitted import FittedCohort
from mixcens.method.extensions.jackknife import jackknife_variance, satterthwaite, skewness_margin
from mixcens.progress import progress
from mixcens.results.estimates.bands import band
from mixcens.results.estimates.links import Link
from mixcens.results.estimates.powers import higher_powers
from mixcens.results.estimates.variance import Statistic, cross_products, variance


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
    """A standard error, and the margins of error below and above, each as (curves, times).

    They are on the scale of the interval, such as log H. `curve_table` turns them into the curve's.
    """

    se: Floats
    below: Floats
    above: Floats
    df: Floats  # infinite under the sandwich

    def __getitem__(self, index: object) -> "Margins":
        """Some of the curves, or of the times."""
        return Margins(*(values[index] for values in vars(self).values()))

    def even(self) -> "Margins":
        """Without the allowance for skewness, which is meant for a curve and not for a contrast."""
        return replace(self, above=self.below)


def margins_of_error(fitted: FittedCohort, statistic: Statistic, confidence: Confidence) -> Margins:
    """The margins of each curve, on the scale of the statistic."""
    tail: Floats | float = confidence.alpha / 2
    if confidence.simultaneous:
        V, z = band(fitted, statistic, alpha=confidence.alpha, seed=confidence.seed)
        tail = np.minimum(tail, ndtr(-z))  # a band is an interval at a stricter level
    else:
        V = variance(statistic, cross_products(fitted, statistic))
    if fitted.refits is not None:
        return jackknife_margins(fitted, statistic, V, tail=tail, alpha=confidence.alpha)
    se = np.sqrt(V)
    margin = -ndtri(tail) * se
    return Margins(se, below=margin, above=margin, df=np.broadcast_to(np.inf, se.shape))


def jackknife_margins(
    fitted: FittedCohort, statistic: Statistic, V: Floats, tail: Floats | float, alpha: float
) -> Margins:
    """Student's margins. V is over the units whose influence stands in for their J_g."""
    J3, J4, effective_clusters = higher_powers(fitted, statistic)
    for refit in progress(fitted.refits or [], "Jackknife"):
        J = statistic.change(refit)
        square = J * J
        V += square
        J3 += square * J
        J4 += square * square
    se = np.sqrt(jackknife_variance(V, fitted.units))
    df = np.minimum(satterthwaite(V, J4, fitted.units), effective_clusters)
    margin = -stdtrit(df, tail) * se
    further = skewness_margin(V, J3, se=se, z=ndtri(alpha / 2))
    return Margins(se, below=margin, above=margin + further, df=df)


def curve_table(times: Floats, value: Floats, margins: Margins, link: Link | None) -> pd.DataFrame:
    """Curves one after the other: every table of curves gets its columns here.

    With a link, `value` is H and the margins are those of log H. Without, it is a difference.
    """
    if link is None:
        estimate = value
        se = np.where(np.isnan(value), np.nan, margins.se)
        lower = value - margins.below
        upper = value + margins.above
    else:
        estimate = link.curve(value)
        se = link.slope_in_log(value) * margins.se
        with np.errstate(over="ignore", invalid="ignore"):
            lower = link.curve(value * np.exp(-margins.below))
            upper = link.curve(value * np.exp(margins.above))
    columns = {"estimate": estimate, "se": se, "lower": lower, "upper": upper}
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame({"time": np.resize(times, value.size), **flat}, copy=False)
