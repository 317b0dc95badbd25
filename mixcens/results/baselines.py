"""The baseline at given times, and its influence at a fixed beta: what every curve is made of."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mixcens.fitting.fitted import Fitted
from mixcens.fitting.refits import Refit
from mixcens.fitting.solver import Solution, evaluated
from mixcens.method.breslow import phi_B, phi_BC
from mixcens.method.follow_up import Bools, Floats, Ints
from mixcens.progress import progress


def baseline_at(fitted: Fitted, refit: Refit, times: Floats, strata: Ints) -> Floats:
    """(periods, times, strata) What the baseline gains in each period, up to each time."""
    mu = []
    for sets, dmu in zip(fitted.solution.sets, refit.dmu, strict=True):
        gap = sets.timeline.at(times.repeat(len(strata)), np.tile(strata, len(times)))
        mu.append(sets.timeline.points_before(dmu)[gap].reshape(len(times), len(strata)))
    return np.where(np.isnan(times)[:, None], np.nan, mu)


def influence_table(
    solution: Solution, period: int, times: Floats, factor: Callable[[int], Floats | float]
) -> Floats:
    """(times, n) phi^B + phi^{B,C} for h(s) = factor(k) I(s <= times[k]), within one period."""
    e, sets, G = solution.equations[period], solution.sets[period], solution.G
    table, last = np.zeros((len(times), len(e.r))), np.zeros(len(sets.t))
    for k in progress(range(len(times)), "Influence"):
        h = np.where(sets.t <= times[k], factor(k), 0.0)
        if np.array_equal(h, last):  # as at the times before a period, and after it
            table[k] = table[k - 1] if k else 0
        elif len(G.losses.u) and sets.w.dead:
            np.add(phi_B(e, h), phi_BC(e, G, sets.Q, h), out=table[k])
        else:
            table[k] = phi_B(e, h)
        last = h
    return table


def within_stratum(fitted: Fitted, stratum: int) -> tuple[Solution, Ints | None, int]:
    """A solution that has this stratum's baseline, its subjects, and the stratum's number in it.

    If the stratum shares no curve G with another, its own subjects alone move its baseline.
    """
    solution = fitted.solution
    problem, own = solution.problem, solution.problem.follow_up.stratum == stratum
    if own.all() or (len(solution.G.losses.u) and shares_a_curve(solution, own)):
        return solution, None, stratum
    part = problem.select(own)
    follow_up = replace(part.follow_up, stratum=np.zeros(own.sum(), dtype=np.intp))
    group = None if part.group is None else np.unique(part.group, return_inverse=True)[1]
    alone = evaluated(replace(part, follow_up=follow_up, group=group), solution.root.beta)
    return alone, np.flatnonzero(own), 0


def shares_a_curve(solution: Solution, own: Bools) -> bool:
    """Whether some censoring stratum holds both subjects of `own` and others."""
    group = solution.G.losses.group
    inside = np.bincount(group[own], minlength=group.max() + 1)
    return bool(((inside > 0) & (inside < np.bincount(group))).any())
