"""The influence on the baseline, or on the score, at many times and a fixed beta.

It comes from the formulas of `method`, time by time, unless `fast.cumulative` is worth using.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mixcens.arrays import Bools, Floats, Ints
from mixcens.fast.blocks import times_at_once
from mixcens.fast.cumulative import Integrand, cumulative_influence, worth_it
from mixcens.fitting.solver import PointEstimate, evaluated
from mixcens.method.breslow import phi_B, phi_BC
from mixcens.method.extensions.score_process import phi_until
from mixcens.progress import progress

Paths = Callable[[slice], Floats]  # from a block of subjects to (subjects, times)


def baseline_paths(
    estimate: PointEstimate, period: int, times: Floats, factor: Floats, g: Floats | float = 1.0
) -> Paths:
    """phi^B + phi^{B,C} in one period, for h(s) = g(s) I(s <= t) factor[t, the stratum of s]."""
    e, Q = estimate.equations[period], estimate.sets[period].Q

    def formula(h: Floats) -> Floats:
        own = phi_B(e, g * h)
        return own + phi_BC(e, estimate.G, Q, g * h) if len(estimate.G.losses.u) else own

    return paths(estimate, period, times, factor, formula, [(np.ones(len(e.r)), g / e.S0)])


def score_paths(estimate: PointEstimate, period: int, times: Floats, j: int) -> Paths:
    """phi^R + phi^C for column j of X in one period, stopped at each time."""
    e, sets = estimate.equations[period], estimate.sets[period]
    integrand = [(e.X[:, j], np.ones(len(e.S0))), (np.ones(len(e.r)), -e.xbar[:, j])]
    formula, factor = partial(phi_until, e, estimate.G, sets.Q, j), np.ones(sets.timeline.strata)
    return paths(estimate, period, times, np.tile(factor, (len(times), 1)), formula, integrand)


def paths(
    estimate: PointEstimate,
    period: int,
    times: Floats,
    factor: Floats,
    formula: Callable[[Floats], Floats],
    integrand: Integrand,
) -> Paths:
    """`formula(h)` at each time. `integrand` says what it integrates, for the fast form."""
    follow_up, G = estimate.arrays.follow_up, estimate.G
    e, sets = estimate.equations[period], estimate.sets[period]
    if worth_it(follow_up, G, len(times), int(factor.any(axis=0).sum())):
        return cumulative_influence(follow_up, G, sets, e, integrand, times, factor)
    table, last = np.zeros((len(times), len(e.r))), np.zeros(len(sets.t))
    for k in progress(range(len(times)), "Influence"):
        h = np.where(sets.t <= times[k], factor[k, sets.t_stratum], 0.0)
        # Before a period and after it, nothing changes from one time to the next.
        table[k], last = table[k - 1] if np.array_equal(h, last) else formula(h), h
    return lambda rows: table[:, rows].T


def batch(estimate: PointEstimate, strata: int) -> int:
    """How many times to take together, so that their paths need little memory."""
    follow_up, G = estimate.arrays.follow_up, estimate.G
    times = times_at_once(len(G.losses.u))
    while times >= 32 and not worth_it(follow_up, G, times, strata):
        times //= 2
    return times if worth_it(follow_up, G, times, strata) else times_at_once(len(follow_up.time))


def within_stratum(estimate: PointEstimate, stratum: int) -> tuple[PointEstimate, Ints | None, int]:
    """A solution that has this stratum's baseline, its subjects, and the stratum's number in it.

    If the stratum shares no curve G with another, its own subjects alone move its baseline.
    """
    arrays, own = estimate.arrays, estimate.arrays.follow_up.stratum == stratum
    if own.all() or (len(estimate.G.losses.u) and shares_a_curve(estimate.G.losses.group, own)):
        return estimate, None, stratum
    part = arrays.select(own)
    follow_up = replace(part.follow_up, stratum=np.zeros(own.sum(), dtype=np.intp))
    group = None if part.group is None else np.unique(part.group, return_inverse=True)[1]
    alone = evaluated(replace(part, follow_up=follow_up, group=group), estimate.root.beta)
    return alone, np.flatnonzero(own), 0


def shares_a_curve(group: Ints, own: Bools) -> bool:
    """Whether some censoring stratum holds both subjects of `own` and others."""
    inside = np.bincount(group[own], minlength=group.max() + 1)
    return bool(((inside > 0) & (inside < np.bincount(group))).any())


def one_stratum(estimate: PointEstimate, stratum: int, factor: Floats) -> Floats:
    """(times, strata) The factor at each time in one stratum, and 0 in the others."""
    return np.outer(factor, np.arange(estimate.sets[0].timeline.strata) == stratum)
