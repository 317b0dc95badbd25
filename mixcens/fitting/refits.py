"""The jackknife's refits: the whole estimator again, each time without one unit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mixcens.arrays import Floats, Ints
from mixcens.errors import ConvergenceError, DataError
from mixcens.fast.running_sums import add_at
from mixcens.fitting.solver import PointEstimate, solve
from mixcens.method.breslow import phi_B
from mixcens.progress import progress

ALL_UP_TO = 50  # with so many units or fewer, each is refitted;
REFITS = 20  # with more, this many are, and the influence stands in for the rest


@dataclass(frozen=True)
class Refit:
    """What the curves need of a fit, without one unit or (with unit -1) with them all."""

    unit: int
    beta: Floats
    dmu: list[Floats]  # for each period, at the event times of the full fit


def most_influential(estimate: PointEstimate, unit: Ints, influence: Floats) -> Ints:
    """The units to refit: half for the coefficients, and the rest for the baseline."""
    units = len(influence)
    if units <= ALL_UP_TO:
        return np.arange(units)
    on_beta = np.maximum(largest_share(influence), decisive(estimate, unit, units))
    chosen = np.argsort(-on_beta, kind="stable")[: REFITS // 2 if influence.shape[1] else 0]
    on_baseline = largest_share(baseline_influence(estimate, unit, units))
    on_baseline[chosen] = np.inf
    return np.sort(np.argsort(-on_baseline, kind="stable")[:REFITS])


def largest_share(influence: Floats) -> Floats:
    """The most that each unit holds of any column's variance."""
    share = np.zeros(len(influence))
    for column in influence.T:
        np.maximum(share, column**2 / max(column @ column, 1e-300), out=share)
    return share


def decisive(estimate: PointEstimate, unit: Ints, units: int) -> Floats:
    """A unit's largest share of a coefficient's information, where that is over a half.

    The only subject of a rare level is fitted perfectly, and so shows no influence. Yet the fit
    cannot do without them, and the jackknife must find that out.
    """
    largest = np.zeros(units)
    for direction in np.linalg.inv(estimate.root.A):
        parts = zip(estimate.equations, estimate.L, strict=True)
        information = np.sum([e.expected * (e.X @ (L @ direction)) ** 2 for e, L in parts], axis=0)
        np.maximum(largest, add_at(unit, information, units) / information.sum(), out=largest)
    return np.where(largest > 0.5, largest, 0)


def baseline_influence(estimate: PointEstimate, unit: Ints, units: int) -> Floats:
    """Each unit's own part in the baseline, when a quarter, half, ... and all events are in."""
    times = np.quantile(estimate.arrays.follow_up.event_time, [0.25, 0.5, 0.75, 0.9, 1])
    influence = np.zeros((units, len(times)))
    for e, sets in zip(estimate.equations, estimate.sets, strict=True):
        for k, t in enumerate(times):
            influence[:, k] += add_at(unit, phi_B(e, 1.0 * (sets.t <= t)), units)
    return influence


def refit_each(
    estimate: PointEstimate, unit: Ints, chosen: Ints, influence: Floats, name: Callable[[int], str]
) -> list[Refit]:
    """Fit again without each chosen unit, starting from where its influence points."""
    refits = []
    for g in progress(chosen.tolist(), "Jackknife"):
        try:
            again = solve(estimate.arrays.select(unit != g), estimate.root.beta - influence[g])
        except (ConvergenceError, DataError) as error:
            raise type(error)(
                f"The jackknife cannot fit the model without {name(g)}. {error}"
            ) from error
        dmu = [np.zeros(len(sets.t)) for sets in estimate.sets]
        for jumps, full, own, e in zip(
            dmu, estimate.sets, again.sets, again.equations, strict=True
        ):
            jumps[full.timeline.point(own.t, own.t_stratum)] = e.dmu
        refits.append(Refit(g, again.root.beta, dmu))
    return refits
