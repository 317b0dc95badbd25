"""A check of proportionality from the cumulative score process (Lin, Wei and Ying, 1993)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mixcens.errors import DataError
from mixcens.inputs.columns import few
from mixcens.method.estimator import Estimate
from mixcens.method.follow_up import Floats
from mixcens.method.influence import martingale_integral
from mixcens.method.running_sums import add_at
from mixcens.results import plots
from mixcens.results.context import Fitted, thinned
from mixcens.results.display import Displayed, Section
from mixcens.results.intervals import DRAWS, multiplier_draws

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TIMES = 50
PATHS_DRAWN = 40


@dataclass(frozen=True, repr=False, eq=False)
class ProportionalityCheck(Displayed):
    """The result of `Fit.check_proportionality`.

    Attributes:
        table: For each coefficient, the ``supremum`` of its standardised process, and ``p``.
        process: The standardised processes, a row per time and a column per coefficient.
    """

    table: pd.DataFrame
    process: pd.DataFrame
    _resampled: dict[str, Floats]

    def plot(self, coefficient: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one coefficient's process over resampled ones; by default, the smallest p's."""
        name = str(self.table["p"].idxmin()) if coefficient is None else coefficient
        if name not in self._resampled:
            raise DataError(f"No coefficient is named {name!r}. They are {few(self._resampled)}.")
        title = f"{name}: p = {self.table['p'][name]:.2g}"
        time, observed = self.process.index.to_numpy(), self.process[name].to_numpy()
        return plots.score_process(time, observed, self._resampled[name], title, ax)

    def _sections(self) -> list[Section]:
        return [f"Cumulative score test of proportionality ({DRAWS:,} draws)", self.table]


def score_influence(fit: Estimate, j: int, until: Floats) -> Floats:
    """(n,) The influence on U_j(t), the score up to t: phi_j(t) - A_j(t) A^-1 phi."""
    equation, sets = fit.equation, fit.equation.risk_sets
    x, xbar = equation.X[:, j], equation.xbar[:, j]
    r, dmu = equation.risk, until * equation.dmu
    phi = x * martingale_integral(equation, until) - martingale_integral(equation, until * xbar)
    if fit.censoring is not None:
        phi += fit.censoring.influence(sets, (r * x, dmu), (r, -xbar * dmu))
    information = (x * r * sets.integrate(dmu)) @ equation.X - (
        xbar * until * sets.dN
    ) @ equation.xbar
    return phi - fit.influence @ information


def check_proportionality(fitted: Fitted, seed: int) -> ProportionalityCheck:
    """Compare the largest excursion of each score process with resampled ones."""
    equation, names = fitted.estimate.equation, fitted.cohort.design.names
    sets, timeline = equation.risk_sets, fitted.timeline
    if not names or len(timeline.distinct) < 2:
        raise DataError("The check needs a covariate, and events at two or more times.")
    times = thinned(timeline.distinct, TIMES)
    until = [(timeline.time <= t).astype(np.float64) for t in times]
    # The score's own standard deviation, so that processes are comparable between covariates.
    sd = np.sqrt(np.diag(equation.information @ fitted.covariance @ equation.information))

    rows, process, resampled = {}, {}, {}
    for j, name in enumerate(names):
        observed = sets.event_weight * equation.X[sets.event_subject, j]
        jumps = add_at(sets.event_point, observed, len(timeline)) - sets.dN * equation.xbar[:, j]
        process[name] = np.array([h @ jumps for h in until]) / sd[j]
        influence = [
            fitted.cohort.by_cluster(score_influence(fitted.estimate, j, h)) for h in until
        ]
        draws = multiplier_draws(np.array(influence).T, seed) / sd[j]
        supremum = np.abs(process[name]).max()
        beyond = np.sum(np.abs(draws).max(axis=1) >= supremum)
        rows[name] = {"supremum": supremum, "p": (1 + beyond) / (1 + DRAWS)}
        resampled[name] = draws[:PATHS_DRAWN].copy()
    table = pd.DataFrame.from_dict(rows, orient="index")
    return ProportionalityCheck(
        table, pd.DataFrame(process, pd.Index(times, name="time")), resampled
    )
