"""The one path from a statistic and its influence to its sampling error.

Clusters and the jackknife are handled here, and so are the same for every curve.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mixcens.fast.blocks import IN_MEMORY, row_blocks, slices, time_blocks, unit_blocks
from mixcens.fitting.fitted import Fitted
from mixcens.fitting.refits import Refit
from mixcens.method.follow_up import Floats, Ints
from mixcens.progress import progress

Influence = Callable[[slice], Floats]  # of a block of subjects, as (parts, times, subjects)


@dataclass(frozen=True)
class Statistic:
    """Several curves at the same times, with their influence.

    The influence on a curve is a combination of that on a few parts, which all curves share. So
    a contrast, or a prediction for one more subject, costs no further pass over the cohort.
    """

    curves: int
    times: int
    parts: int
    influence: Callable[[slice], Influence]  # at some of the times
    # For some of the curves: (curves, times, parts), and NaN where a curve has no interval.
    loadings: Callable[[slice], Floats]
    change: Callable[[Refit], Floats]  # (curves, times) J_g, on the scale of the loadings
    on_beta: bool = False  # the coefficients count as further parts, the same at all times
    subjects: Ints | None = None  # those whom `influence` runs over, if the rest have none

    def curve_blocks(self, width: int) -> list[slice]:
        """The curves in blocks that take little memory, when each needs `width` numbers."""
        return slices(self.curves, IN_MEMORY // max(width, 1))


@dataclass(frozen=True)
class Spread:
    """Sums over units of the powers of J_g, or of the influence, as (curves, times)."""

    V: Floats
    J3: Floats  # these two for the jackknife alone
    J4: Floats
    # For bands: the covariance of the parts (time within part, then beta) over the units that
    # were not refitted, and J_g for those that were.
    covariance: Floats
    J: Floats


def spread(fitted: Fitted, statistic: Statistic, joint: bool) -> Spread:
    """Add up over the units. `joint` asks for the covariance between times too."""
    s, jackknife = statistic, fitted.refits is not None
    on_beta = fitted.changes() if s.on_beta else np.empty((fitted.units, 0))
    on_beta[fitted.refitted] = 0
    P = on_beta.shape[1]

    # At each time, the cross-products of the parts and the coefficients.
    moments = np.zeros((s.times, s.parts + P, s.parts + P))
    moments[:, s.parts :, s.parts :] = on_beta.T @ on_beta
    between = np.zeros((s.parts * s.times * joint,) * 2)
    J3, J4 = np.zeros((2, s.curves * jackknife, s.times))
    for times, units, b in blocks(fitted, s, joint):
        own, flat = moments[times, : s.parts], b.reshape(-1, len(units))
        own[..., : s.parts] += same_time_products(b)
        own[..., s.parts :] += (flat @ on_beta[units]).reshape(*b.shape[:2], P).swapaxes(0, 1)
        if joint:
            between += flat @ flat.T
        if jackknife:
            add_powers(J3[:, times], J4[:, times], s, times, b, on_beta[units])
    moments[:, s.parts :, : s.parts] = moments[:, : s.parts, s.parts :].swapaxes(1, 2)

    V = np.empty((s.curves, s.times))
    for curves in s.curve_blocks(s.times * (s.parts + P)):
        loadings = s.loadings(curves).swapaxes(0, 1)
        V[curves] = np.sum(loadings @ moments * loadings, axis=-1).T.clip(0)

    kept = []
    for refit in progress(fitted.refits or [], "Jackknife"):
        J = s.change(refit)
        V, J3, J4 = V + J**2, J3 + J**3, J4 + J**4
        kept += [J] * joint
    J = np.reshape(kept, (len(kept), s.curves, s.times))
    if joint and s.times:
        cross = moments[:, : s.parts, s.parts :].swapaxes(0, 1).reshape(len(between), P)
        between = np.block([[between, cross], [cross.T, moments[0, s.parts :, s.parts :]]])
    return Spread(V, J3, J4, between, J)


def blocks(fitted: Fitted, s: Statistic, joint: bool) -> Iterator[tuple[slice, Ints, Floats]]:
    """Times, units, and their influence on the parts: for every unit that was not refitted."""
    refitted = np.zeros(fitted.units, dtype=bool)
    refitted[fitted.refitted] = True
    if refitted.all():
        return
    unit = fitted.unit if s.subjects is None else fitted.unit[s.subjects]
    # Those outside `subjects` move a curve through beta alone, which only J3 and J4 need be told.
    others = np.empty(0, dtype=np.intp)
    if fitted.refits and s.on_beta and s.subjects is not None:
        others = np.setdiff1d(np.arange(fitted.units), unit)

    clustered = fitted.cohort.cluster is not None
    all_times = [slice(0, s.times)] if joint else time_blocks(s.times, len(unit))
    for times in progress(all_times, "Standard errors"):
        shape = s.parts, times.stop - times.start
        for units, b in unit_blocks(s.influence(times), shape, unit, clustered):
            yield times, units, np.where(refitted[units], 0, b) if fitted.refits else b
        for rows in row_blocks(len(others), shape[0] * shape[1]):
            yield times, others[rows], np.zeros((*shape, len(others[rows])))


def same_time_products(b: Floats) -> Floats:
    """(times, parts, parts) The cross-products of the parts, at each time."""
    by_time = b.swapaxes(0, 1)
    return by_time @ by_time.swapaxes(1, 2)


def add_powers(
    J3: Floats, J4: Floats, s: Statistic, times: slice, b: Floats, on_beta: Floats
) -> None:
    """Add the third and fourth powers of a block's influence on each curve."""
    for curves in s.curve_blocks(b[0].size):
        loadings = s.loadings(curves)[:, times].swapaxes(0, 1)
        J = loadings[..., : s.parts] @ b.swapaxes(0, 1) + loadings[..., s.parts :] @ on_beta.T
        square = J * J
        J3[curves] += np.sum(square * J, axis=-1).T
        J4[curves] += np.sum(square * square, axis=-1).T
