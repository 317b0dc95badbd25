"""The jackknife's refits: the whole estimator again, each time without one unit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixcens.arrays import Floats, Ints
from mixcens.errors import ConvergenceError, DataError, warn
from mixcens.fast.running_sums import add_at
from mixcens.fitting.solver import PointEstimate, solve
from mixcens.method.breslow import phi_B
from mixcens.progress import progress

# With ALL_UP_TO units or fewer, each is refitted. With more, the influence stands in for some.
ALL_UP_TO = 50
LARGE_LEVERAGE = 0.03  # which is also about the most by which a standard error then falls short
FEWEST_REFITS = 20
MOST_REFITS = 500  # for leverage. Without a limit, many tiny strata would cost n fits


@dataclass(frozen=True)
class Refit:
    """What the curves need of a fit, without one unit or (with unit -1) with them all."""

    unit: int
    beta: Floats
    dmu: list[Floats]  # for each period, at the event times of the full fit


def most_influential(estimate: PointEstimate, unit: Ints, influence: Floats) -> Ints:
    """The units to refit. `unit` is that of each subject, and `influence` is each unit's on beta.

    A unit with leverage h draws the fit towards itself, so that its influence understates J_g by
    about the factor 1 - h. Hence every unit with a large leverage is refitted. So are those that
    carry most of a variance, whose J_g matters most.
    """
    units = len(influence)
    if units <= ALL_UP_TO:
        return np.arange(units)
    leverage = np.maximum(
        leverage_on_model(estimate, unit, units), leverage_on_curves(estimate, unit, units)
    )
    large = int(np.sum(leverage > LARGE_LEVERAGE))
    if large > MOST_REFITS:
        warn(
            f"{large:,} clusters or subjects each carry over {LARGE_LEVERAGE:.0%} of a coefficient "
            f"or of a group's curve. The jackknife refits the {MOST_REFITS} largest, so the "
            "standard errors that rest on the others can be too small. Merge small groups."
        )
    by_leverage = largest(leverage, min(large, MOST_REFITS))
    return np.union1d(by_leverage, carry_most_variance(estimate, unit, influence))


def largest(values: Floats, count: int) -> Ints:
    """The places of the `count` largest values."""
    return np.argsort(-values, kind="stable")[:count]


def leverage_on_model(estimate: PointEstimate, unit: Ints, units: int) -> Floats:
    """Each unit's largest share of the information on any contrast or prediction.

    It is the largest eigenvalue of the unit's block of the hat matrix, in a regression on X and a
    constant, weighted by the expected events. So it does not depend on the reference levels. The
    only subject of a rare level is fitted perfectly and shows no influence, but has leverage 1.
    """
    periods = [
        np.column_stack([np.ones(len(unit)), e.X @ L]) * np.sqrt(e.expected.clip(0))[:, np.newaxis]
        for e, L in zip(estimate.equations, estimate.L, strict=True)
    ]
    inverse = np.linalg.pinv(sum(Z.T @ Z for Z in periods), hermitian=True)
    hat = np.sum([np.einsum("ij,ij->i", Z @ inverse, Z) for Z in periods], axis=0)
    leverage = add_at(unit, hat, units)  # the sum of the eigenvalues, which bounds the largest
    for g in np.flatnonzero(leverage > LARGE_LEVERAGE):
        own = np.vstack([Z[unit == g] for Z in periods])
        leverage[g] = np.linalg.eigvals(own.T @ own @ inverse).real.max()
    return leverage


def leverage_on_curves(estimate: PointEstimate, unit: Ints, units: int) -> Floats:
    """Each unit's largest share of a stratum's risk sets, averaged over the jumps of its curve.

    A stratum that is one unit does not count, since the jackknife refuses its curve.
    """
    share = np.sum([e.r * (e.w @ (e.dmu / e.S0)) for e in estimate.equations], axis=0)
    cell, cells = pd.factorize(estimate.arrays.follow_up.stratum * units + unit)
    stratum, owner = np.divmod(cells, units)  # of each cell: a unit's subjects in one stratum
    share = np.bincount(cell, share)
    total = np.bincount(stratum, share)[stratum]
    counts = (np.bincount(stratum)[stratum] > 1) & (total > 0)
    leverage = np.zeros(units)
    np.maximum.at(leverage, owner[counts], share[counts] / total[counts])
    return leverage


def carry_most_variance(estimate: PointEstimate, unit: Ints, influence: Floats) -> Ints:
    """FEWEST_REFITS units: half for the coefficients, and the rest for the baseline."""
    on_baseline = share_of_variance(own_part_in_baseline(estimate, unit, len(influence)))
    if influence.size:
        on_baseline[largest(share_of_variance(influence), FEWEST_REFITS // 2)] = np.inf
    return largest(on_baseline, FEWEST_REFITS)


def share_of_variance(influence: Floats) -> Floats:
    """The most that each unit holds of any column's variance."""
    share = np.zeros(len(influence))
    for column in influence.T:
        np.maximum(share, column**2 / max(column @ column, 1e-300), out=share)
    return share


def own_part_in_baseline(estimate: PointEstimate, unit: Ints, units: int) -> Floats:
    """(units, 5) Each unit's phi^B, when a quarter, half, ... and all events are in."""
    times = np.quantile(estimate.arrays.follow_up.event_time, [0.25, 0.5, 0.75, 0.9, 1])
    influence = np.zeros((units, len(times)))
    for e, sets in zip(estimate.equations, estimate.sets, strict=True):
        for k, t in enumerate(times):
            influence[:, k] += add_at(unit, phi_B(e, 1.0 * (sets.t <= t)), units)
    return influence


def refit_each(
    estimate: PointEstimate, unit: Ints, chosen: Ints, influence: Floats, name: Callable[[int], str]
) -> list[Refit]:
    """Fit again without each chosen unit, starting from where its influence points.

    `name` gives a unit as the user knows it, for the error if the fit cannot do without that one.
    """
    refits = []
    for g in progress(chosen.tolist(), "Jackknife"):
        try:
            again = solve(estimate.arrays.select(unit != g), estimate.root.beta - influence[g])
        except (ConvergenceError, DataError) as error:
            raise type(error)(
                f"The jackknife cannot fit the model without {name(g)}. {error}"
            ) from error
        refits.append(Refit(g, again.root.beta, jumps_at_all_times(again, estimate)))
    return refits


def jumps_at_all_times(again: PointEstimate, whole: PointEstimate) -> list[Floats]:
    """A refit's d mu0 at the whole fit's event times: 0 where the unit alone had an event."""
    periods = []
    for all_sets, own_sets, e in zip(whole.sets, again.sets, again.equations, strict=True):
        dmu = np.zeros(len(all_sets.t))
        dmu[all_sets.timeline.point(own_sets.t, own_sets.t_stratum)] = e.dmu
        periods.append(dmu)
    return periods
