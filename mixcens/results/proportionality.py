"""A check of proportionality from the cumulative score process (Lin, Wei and Ying, 1993)."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mixcens.arrays import Floats, Ints
from mixcens.errors import DataError
from mixcens.fast.blocks import require_room
from mixcens.fast.running_sums import add_at
from mixcens.fitting.fitted import FittedCohort
from mixcens.fitting.influence_over_time import score_over_time
from mixcens.fitting.solver import PointEstimate
from mixcens.messages import first_few
from mixcens.method.extensions.score_process import information_jumps, score_jumps
from mixcens.progress import progress
from mixcens.results.estimates.bands import DRAWS, multiplier_draws
from mixcens.results.estimates.times import thinned
from mixcens.results.output import plots
from mixcens.results.output.display import Displayed, Section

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

    Example:
        In this synthetic cohort, the events of arm 0 all come before those of arm 1.

        >>> import pandas as pd
        >>> data = pd.DataFrame({"time": range(1, 41), "status": [1, 0] * 20})
        >>> data["arm"] = [0, 1] * 10 + [1, 0] * 10
        >>> fit = mixcens.fine_gray(data, "arm", time="time", status="status")
        >>> check = fit.check_proportionality()
        >>> bool(check.table.loc["arm", "p"] < 0.01)
        True
        >>> check.plot("arm").get_ylabel()
        'Standardised cumulative score'
    """

    table: pd.DataFrame
    process: pd.DataFrame
    _resampled: dict[str, Floats]

    def plot(self, coefficient: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw one coefficient's process over resampled ones; by default, the smallest p's."""
        name = str(self.table["p"].idxmin()) if coefficient is None else coefficient
        if name not in self._resampled:
            raise DataError(
                f"No coefficient is named {name!r}. They are {first_few(self._resampled)}."
            )
        title = f"{name}: p = {self.table['p'][name]:.2g}"
        time = self.process.index.to_numpy()
        observed = self.process[name].to_numpy()
        return plots.score_process(time, observed, self._resampled[name], title=title, ax=ax)

    def _sections(self) -> list[Section]:
        return [f"Cumulative score test of proportionality ({DRAWS:,} draws)", self.table]


def up_to(times: Floats, t: Floats, jumps: Floats) -> Floats:
    """At each of the sorted times, the sum of the jumps at the event times t so far."""
    return add_at(times.searchsorted(t), jumps, len(times) + 1).cumsum()[:-1]


def information_process(estimate: PointEstimate, times: Floats) -> Floats:
    """(times, coefficients, coefficients) A(t) = -dU(t) / dbeta."""
    total = np.zeros((len(times), *estimate.root.A.shape))
    for e, sets, L in zip(estimate.equations, estimate.sets, estimate.L, strict=True):
        A = np.empty((len(times), len(L), len(L)))
        for j, k in combinations_with_replacement(range(len(L)), 2):
            A[:, j, k] = A[:, k, j] = up_to(times, sets.t, information_jumps(e, j, k))
        total += L.T @ A @ L
    return total


def score_process(fitted: FittedCohort, times: Floats, j: int, A: Floats) -> tuple[Floats, Floats]:
    """One coefficient's U(t), and the covariance of its influence phi(t) - A(t) A^-1 phi."""
    estimate = fitted.estimate
    column = fitted.schedule.column[j]
    U = np.zeros(len(times))
    by_period = []
    for period, (e, sets) in enumerate(zip(estimate.equations, estimate.sets, strict=True)):
        if estimate.L[period][column, j]:
            U += up_to(times, sets.t, score_jumps(e, column))
            by_period.append(score_over_time(estimate, period, times, j=column))
    on_phi = -fitted.A_inverse @ A[:, j].T

    def influence(rows: Ints) -> Floats:
        return sum((own(rows) for own in by_period), estimate.phi[rows] @ on_phi)

    covariance = np.zeros((len(times), len(times)))
    for _, phi in fitted.unit_blocks(influence, np.arange(len(fitted.unit))):
        covariance += phi.T @ phi
    return U, covariance


def check_proportionality(fitted: FittedCohort, seed: int) -> ProportionalityCheck:
    """Compare the largest excursion of each score process with resampled ones."""
    names = fitted.schedule.names
    events = [sets.timeline.distinct for sets in fitted.estimate.sets]
    if not names or sum(map(len, events)) < 2:
        raise DataError("The check needs a covariate, and events at two or more times.")
    times = np.concatenate([thinned(own, max(TIMES // len(events), 10)) for own in events])
    # The score's own standard deviation, so that processes are comparable between covariates.
    sd = np.linalg.norm(fitted.unit_phi, axis=0)

    cause = f"The check of {len(names):,} coefficients at {len(times):,} times"
    require_room(len(times) * len(names) ** 2, cause, "Give time_varying fewer cuts or terms.")
    A = information_process(fitted.estimate, times)
    rows = {}
    process = {}
    resampled = {}
    for j in progress(range(len(names)), "Coefficients"):
        U, covariance = score_process(fitted, times, j=j, A=A)
        draws = multiplier_draws(covariance, seed) / sd[j]
        supremum = np.abs(U).max() / sd[j]
        # A period with one event time has no process, and its rounding error is no evidence.
        beyond = np.sum(np.abs(draws).max(axis=1) >= supremum) if supremum > 1e-6 else DRAWS
        rows[names[j]] = {"supremum": supremum, "p": (1 + beyond) / (1 + DRAWS)}
        process[names[j]] = U / sd[j]
        resampled[names[j]] = draws[:PATHS_DRAWN].copy()
    table = pd.DataFrame.from_dict(rows, orient="index")
    return ProportionalityCheck(
        table, pd.DataFrame(process, pd.Index(times, name="time")), resampled
    )
