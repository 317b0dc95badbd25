"""A check of proportionality from the cumulative score process (Lin, Wei and Ying, 1993)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mixcens.errors import DataError
from mixcens.fitting.fitted import Fitted
from mixcens.inputs.columns import few
from mixcens.method.follow_up import Floats
from mixcens.method.influence import martingale_integral
from mixcens.progress import progress
from mixcens.results import plots
from mixcens.results.display import Displayed, Section
from mixcens.results.intervals import DRAWS, multiplier_draws
from mixcens.results.times import thinned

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


class ScoreProcess:
    """U(t), the score up to t, in one period; and what its influence needs of every covariate."""

    def __init__(self, fitted: Fitted, period: int, times: Floats) -> None:
        solution = fitted.solution
        self.G, self.L = solution.G, solution.L[period]
        self.e, self.sets = e, sets = solution.equations[period], solution.sets[period]
        # Times outside the period share a step: nothing has happened in it yet, or everything has.
        passed = sets.timeline.distinct.searchsorted(times, "right")
        _, first, self.step = np.unique(passed, return_index=True, return_inverse=True)
        self.until = [1.0 * (sets.t <= t) for t in times[first]]
        self.expected = np.array([e.r * (e.w @ (h * e.dmu)) for h in self.until])
        self.M = np.array([e.dN @ h for h in self.until]) - self.expected

    def score(self, j: int) -> Floats:
        """(times,) U_j(t) = the sum over s <= t of (x_i - xbar(s)) dN_i(s)."""
        e = self.e
        jumps = e.X[:, j] @ e.dN - e.dN.sum(axis=0) * e.xbar[:, j]
        return np.array([h @ jumps for h in self.until])[self.step]

    def information(self, j: int) -> Floats:
        """(times, coefficients) A_j(t) = -dU_j(t) / dbeta."""
        e = self.e
        second_moment = self.expected @ (e.X[:, [j]] * e.X)
        by_time = e.dN.sum(axis=0) * e.xbar[:, j]
        squared_mean = np.array([(h * by_time) @ e.xbar for h in self.until])
        A: Floats = (second_moment - squared_mean) @ self.L
        return A[self.step]

    def add_phi(self, j: int, total: Floats) -> None:
        """Add phi_j(t) to `total`, (times, n): phi^R + phi^C, with their integrals stopped at t."""
        e, Q = self.e, self.sets.Q
        x, xbar = e.X[:, j], e.xbar[:, j]
        rx, through_G = e.r * x, len(self.G.losses.u) and self.sets.w.dead
        for step, h in enumerate(self.until):
            phi = x * self.M[step] - martingale_integral(e, h * xbar)
            if through_G:
                phi += self.G.influence([(rx, Q(h * e.dmu)), (e.r, Q(-h * xbar * e.dmu))])
            for k in np.flatnonzero(self.step == step):
                total[k] += phi


def score_process(fitted: Fitted, periods: list[ScoreProcess], j: int) -> tuple[Floats, Floats]:
    """One coefficient's U(t), and its influence phi(t) - A(t) A^-1 phi as (units, times)."""
    column = fitted.schedule.column[j]
    own = [period for period in periods if period.L[column, j]]
    A = np.sum([period.information(column) for period in own], axis=0)
    influence = -(A @ fitted.inverse) @ fitted.solution.phi.T
    for period in own:
        period.add_phi(column, influence)
    U = np.sum([period.score(column) for period in own], axis=0)
    return U, fitted.cohort.by_cluster(influence.T)


def check_proportionality(fitted: Fitted, seed: int) -> ProportionalityCheck:
    """Compare the largest excursion of each score process with resampled ones."""
    names, events = fitted.schedule.names, [s.timeline.distinct for s in fitted.solution.sets]
    if not names or sum(map(len, events)) < 2:
        raise DataError("The check needs a covariate, and events at two or more times.")
    times = np.concatenate([thinned(own, max(TIMES // len(events), 10)) for own in events])
    periods = [ScoreProcess(fitted, period, times) for period in range(len(events))]
    # The score's own standard deviation, so that processes are comparable between covariates.
    sd = np.linalg.norm(fitted.unit_phi, axis=0)

    rows, process, resampled = {}, {}, {}
    for j in progress(range(len(names)), "Coefficients"):
        U, influence = score_process(fitted, periods, j)
        draws = multiplier_draws(influence.T @ influence, seed) / sd[j]
        supremum = np.abs(U).max() / sd[j]
        # A period with one event time has no process, and its rounding error is no evidence.
        beyond = np.sum(np.abs(draws).max(axis=1) >= supremum) if supremum > 1e-6 else DRAWS
        rows[names[j]] = {"supremum": supremum, "p": (1 + beyond) / (1 + DRAWS)}
        process[names[j]], resampled[names[j]] = U / sd[j], draws[:PATHS_DRAWN].copy()
    table = pd.DataFrame.from_dict(rows, orient="index")
    return ProportionalityCheck(
        table, pd.DataFrame(process, pd.Index(times, name="time")), resampled
    )
