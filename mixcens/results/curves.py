"""Curves for whole groups: without a model, or standardised over a fitted one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mixcens.errors import DataError
from mixcens.inputs.columns import as_list, factorize, few
from mixcens.method.breslow import baseline_influence, influence_at_fixed_beta
from mixcens.method.follow_up import Floats
from mixcens.method.running_sums import add_at
from mixcens.results import plots
from mixcens.results.context import Fitted
from mixcens.results.display import Displayed, Section
from mixcens.results.intervals import Confidence, Spread, curve_interval
from mixcens.results.prediction import stacked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_LEVELS = 10


@dataclass(frozen=True, repr=False, eq=False)
class Curves(Displayed):
    """A curve for each group, from `marginal_mean` or `cumulative_incidence`.

    Attributes:
        table: The groups' labels, then ``time, estimate, se, lower, upper``.
        quantity: What the curves show.
    """

    table: pd.DataFrame
    quantity: str

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curves with their intervals."""
        return plots.curves(plots.by_group(self.table), self.quantity, ax)

    def _sections(self) -> list[Section]:
        return [self.quantity, self.table]


@dataclass(frozen=True, repr=False, eq=False)
class StandardisedCurves(Curves):
    """The curves had everyone been given each treatment, from `Fit.standardise`.

    Attributes:
        difference: Each later treatment less the first, with the columns of ``table``.
        ratio: Each later treatment over the first. Its interval is built on the log scale.
    """

    difference: pd.DataFrame
    ratio: pd.DataFrame

    def _sections(self) -> list[Section]:
        against = f"against {self.table.iloc[0, 0]!s}"
        contrasts: list[Section] = [f"Difference {against}", self.difference]
        return [*super()._sections(), *contrasts, f"Ratio {against}", self.ratio]


def model_free(fitted: Fitted, times: ArrayLike | None, confidence: Confidence) -> Curves:
    """The baseline of a fit without covariates, in each stratum.

    The incidence is the product limit 1 - prod(1 - dLambda), not 1 - exp(-Lambda): with no
    administrative times, that is exactly the Aalen-Johansen estimator.
    """
    dmu, recurrent = fitted.estimate.equation.dmu, fitted.cohort.options.recurrent
    spared = np.where(dmu < 1 - 1e-12, 1 - dmu, 0)
    tables = []
    for stratum in range(fitted.timeline.strata):
        start = fitted.band_start([stratum]) if confidence.simultaneous else 0
        at = fitted.times(times, stratum, start)
        curve, spread = np.empty(len(at)), Spread(confidence)
        for k, point in enumerate(fitted.points(at, stratum)):
            h = fitted.until(point) * (np.nan if point < 0 else 1)
            if recurrent:
                curve[k] = h @ dmu
            else:
                free = np.prod(1 - h * (1 - spared))
                curve[k], h = 1 - free, h * free / np.where(spared > 0, spared, np.inf)
            spread.add(fitted.cohort.by_cluster(influence_at_fixed_beta(fitted.estimate, h)))
        tables.append(curve_interval(at, curve, spread, fitted.link))
    return Curves(stacked(tables, fitted.cohort.strata), fitted.link.quantity)


def standardise(
    fitted: Fitted,
    treatment: str,
    values: Sequence[Any] | None,
    times: ArrayLike | None,
    confidence: Confidence,
) -> StandardisedCurves:
    """The mean over all subjects of the predicted curve, with `treatment` set to each value."""
    cohort = fitted.cohort
    at = fitted.times(times, start=fitted.band_start() if confidence.simultaneous else 0)
    levels = treatment_levels(fitted, treatment, values)
    designs = [
        cohort.design.matrix(cohort.table.assign(**{treatment: level}))[cohort.position]
        for level in levels
    ]
    risks = [np.exp(X @ fitted.estimate.equation.beta) for X in designs]
    curve = np.empty((len(levels), len(at)))
    own, differences, log_ratios = ([Spread(confidence) for _ in levels] for _ in range(3))
    for k, t in enumerate(at):
        influence = []
        for a, (X, risk) in enumerate(zip(designs, risks, strict=True)):
            curve[a, k], on_curve = average_curve(fitted, X, risk, t)
            influence.append(cohort.by_cluster(on_curve))
            own[a].add(influence[a])
            if a > 0:
                differences[a].add(influence[a] - influence[0])
                positive = np.where(curve[: a + 1, k] > 0, curve[: a + 1, k], np.nan)
                log_ratios[a].add(influence[a] / positive[a] - influence[0] / positive[0])

    labels, later = pd.DataFrame({treatment: levels}), range(1, len(levels))
    tables = [curve_interval(at, curve[a], own[a], fitted.link) for a in range(len(levels))]
    ratio = curve / np.where(curve[0] > 0, curve[0], np.nan)
    return StandardisedCurves(
        stacked(tables, labels),
        f"Standardised {fitted.link.quantity.lower()}",
        stacked(
            [as_difference(at, curve[a] - curve[0], differences[a]) for a in later], labels[1:]
        ),
        stacked([as_ratio(at, ratio[a], log_ratios[a]) for a in later], labels[1:]),
    )


def average_curve(fitted: Fitted, X: Floats, risk: Floats, t: float) -> tuple[float, Floats]:
    """The mean prediction at t, and its influence: through the covariates, mu0 and beta."""
    follow_up, timeline, tolerance = (
        fitted.cohort.follow_up,
        fitted.timeline,
        fitted.cohort.slack(np.array([t]))[0],
    )
    share = follow_up.weight / follow_up.weight.sum()
    until = (timeline.time <= t + tolerance) * (np.nan if t - tolerance > fitted.end.min() else 1)
    mu = add_at(timeline.stratum, until * fitted.estimate.equation.dmu, timeline.strata)
    H = mu[follow_up.stratum] * risk
    predicted, slope = fitted.link.curve(H), share * fitted.link.slope(H)
    mean = float(share @ predicted)
    in_mu = add_at(follow_up.stratum, slope * risk, timeline.strata)
    influence = share * (predicted - mean)
    influence += baseline_influence(fitted.estimate, until * in_mu[timeline.stratum])
    return mean, influence + fitted.estimate.influence @ ((slope * H) @ X)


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


def as_difference(time: Floats, estimate: Floats, spread: Spread) -> pd.DataFrame:
    """A table with a symmetric interval."""
    margin = spread.margin()
    limits = {"lower": estimate - margin, "upper": estimate + margin}
    return pd.DataFrame({"time": time, "estimate": estimate, "se": spread.se, **limits})


def as_ratio(time: Floats, estimate: Floats, of_log: Spread) -> pd.DataFrame:
    """A table with an interval that is symmetric in the logarithm."""
    factor = np.exp(of_log.margin())
    limits = {"lower": estimate / factor, "upper": estimate * factor}
    return pd.DataFrame({"time": time, "estimate": estimate, "se": estimate * of_log.se, **limits})
