"""The influence on the baseline, or on the score, at many times and a fixed beta.

It comes from the formulas of `method`, time by time, unless `fast.cumulative` is worth using.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mixcens.fast.blocks import times_at_once
from mixcens.fast.cumulative import Integrand, cumulative_influence, worth_it
from mixcens.fitting.solver import Solution, evaluated
from mixcens.method.breslow import phi_B, phi_BC
from mixcens.method.follow_up import Bools, Floats, Ints
from mixcens.method.score_process import phi_until
from mixcens.progress import progress

Paths = Callable[[slice], Floats]  # from a block of subjects to (subjects, times)


def baseline_paths(
    solution: Solution, period: int, times: Floats, factor: Floats, g: Floats | float = 1.0
) -> Paths:
    """phi^B + phi^{B,C} in one period, for h(s) = g(s) I(s <= t) factor[t, the stratum of s]."""
    e, Q = solution.equations[period], solution.sets[period].Q

    def formula(h: Floats) -> Floats:
        own = phi_B(e, g * h)
        return own + phi_BC(e, solution.G, Q, g * h) if len(solution.G.losses.u) else own

    return paths(solution, period, times, factor, formula, [(np.ones(len(e.r)), g / e.S0)])


def score_paths(solution: Solution, period: int, times: Floats, j: int) -> Paths:
    """phi^R + phi^C for column j of X in one period, stopped at each time."""
    e, sets = solution.equations[period], solution.sets[period]
    integrand = [(e.X[:, j], np.ones(len(e.S0))), (np.ones(len(e.r)), -e.xbar[:, j])]
    formula, factor = partial(phi_until, e, solution.G, sets.Q, j), np.ones(sets.timeline.strata)
    return paths(solution, period, times, np.tile(factor, (len(times), 1)), formula, integrand)


def paths(
    solution: Solution,
    period: int,
    times: Floats,
    factor: Floats,
    formula: Callable[[Floats], Floats],
    integrand: Integrand,
) -> Paths:
    """`formula(h)` at each time. `integrand` says what it integrates, for the fast form."""
    follow_up, G = solution.problem.follow_up, solution.G
    e, sets = solution.equations[period], solution.sets[period]
    if worth_it(follow_up, G, len(times), int(factor.any(axis=0).sum())):
        return cumulative_influence(follow_up, G, sets, e, integrand, times, factor)
    table, last = np.zeros((len(times), len(e.r))), np.zeros(len(sets.t))
    for k in progress(range(len(times)), "Influence"):
        h = np.where(sets.t <= times[k], factor[k, sets.t_stratum], 0.0)
        # Before a period and after it, nothing changes from one time to the next.
        table[k], last = table[k - 1] if np.array_equal(h, last) else formula(h), h
    return lambda rows: table[:, rows].T


def batch(solution: Solution, strata: int) -> int:
    """How many times to take together, so that their paths need little memory."""
    follow_up, G = solution.problem.follow_up, solution.G
    times = times_at_once(len(G.losses.u))
    while times >= 32 and not worth_it(follow_up, G, times, strata):
        times //= 2
    return times if worth_it(follow_up, G, times, strata) else times_at_once(len(follow_up.time))


def within_stratum(solution: Solution, stratum: int) -> tuple[Solution, Ints | None, int]:
    """A solution that has this stratum's baseline, its subjects, and the stratum's number in it.

    If the stratum shares no curve G with another, its own subjects alone move its baseline.
    """
    problem, own = solution.problem, solution.problem.follow_up.stratum == stratum
    if own.all() or (len(solution.G.losses.u) and shares_a_curve(solution.G.losses.group, own)):
        return solution, None, stratum
    part = problem.select(own)
    follow_up = replace(part.follow_up, stratum=np.zeros(own.sum(), dtype=np.intp))
    group = None if part.group is None else np.unique(part.group, return_inverse=True)[1]
    alone = evaluated(replace(part, follow_up=follow_up, group=group), solution.root.beta)
    return alone, np.flatnonzero(own), 0


def shares_a_curve(group: Ints, own: Bools) -> bool:
    """Whether some censoring stratum holds both subjects of `own` and others."""
    inside = np.bincount(group[own], minlength=group.max() + 1)
    return bool(((inside > 0) & (inside < np.bincount(group))).any())


def one_stratum(solution: Solution, stratum: int, factor: Floats) -> Floats:
    """(times, strata) The factor at each time in one stratum, and 0 in the others."""
    return np.outer(factor, np.arange(solution.sets[0].timeline.strata) == stratum)
