"""The one path from a statistic and its influence to its sampling error.

Clusters and the jackknife are handled here, and so are the same for every curve.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from mixcens.arrays import Floats, Ints
from mixcens.fast.blocks import IN_CACHE, row_blocks, slices, unit_blocks
from mixcens.fitting.fitted import FittedCohort
from mixcens.fitting.refits import Refit
from mixcens.progress import progress

Influence = Callable[[slice], Floats]  # of a block of subjects, as (subjects, parts, times)


@dataclass(frozen=True)
class Statistic:
    """Several curves at the same times, with their influence.

    The influence on a curve is a combination of that on a few parts, which all curves share. So
    a contrast, or a prediction for one more subject, costs no further pass over the cohort.
    """

    curves: int
    times: int
    parts: int
    influence: Callable[[slice], Influence]  # at some of the times,
    batch: int  # of which it takes this many together, unless a band needs them all
    # For some of the curves: (curves, times, parts), and NaN where a curve has no interval.
    loadings: Callable[[slice], Floats]
    change: Callable[[Refit], Floats]  # (curves, times) J_g, on the scale of the loadings
    on_beta: bool = False  # the coefficients count as further parts, the same at all times
    subjects: Ints | None = None  # those whom `influence` runs over, if the rest have none

    def curve_blocks(self, width: int) -> list[slice]:
        """The curves in blocks that stay in cache, when each needs `width` numbers."""
        return slices(self.curves, IN_CACHE // max(width, 1))


def side_by_side(parts: list[Floats]) -> Floats:
    """The influence on each part, (subjects, times), as that on them all."""
    return parts[0][:, np.newaxis] if len(parts) == 1 else np.stack(parts, axis=1)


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


def spread(fitted: FittedCohort, statistic: Statistic, joint: bool) -> Spread:
    """Add up over the units. `joint` asks for the covariance between times too."""
    s, jackknife = statistic, fitted.refits is not None
    P = len(fitted.inverse) if s.on_beta else 0

    # At each time, the cross-products of the parts and the coefficients.
    moments = np.zeros((s.times, s.parts + P, s.parts + P))
    moments[:, s.parts :, s.parts :] = fitted.not_refitted[:P, :P]
    between = np.zeros((s.parts * s.times * joint,) * 2)
    J3, J4 = np.zeros((2, s.curves * jackknife, s.times))
    for times, units, b in progress(blocks(fitted, s, joint), "Standard errors"):
        own, flat = moments[times, : s.parts], b.reshape(len(units), -1)
        on_beta = fitted.unit_phi[units, :P] @ fitted.inverse[:P, :P]
        own[..., : s.parts] += same_time_products(b)
        own[..., s.parts :] += (flat.T @ on_beta).reshape(*b.shape[1:], P).swapaxes(0, 1)
        if joint:
            between += flat.T @ flat
        if jackknife:
            add_powers(J3[:, times], J4[:, times], s, times, b, on_beta)
    moments[:, s.parts :, : s.parts] = moments[:, : s.parts, s.parts :].swapaxes(1, 2)

    V = np.empty((s.curves, s.times))
    for curves in s.curve_blocks(s.times * (s.parts + P)):
        loadings = s.loadings(curves).swapaxes(0, 1)
        V[curves] = np.einsum("tca,tca->ct", loadings @ moments, loadings).clip(0)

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


def blocks(fitted: FittedCohort, s: Statistic, joint: bool) -> Iterator[tuple[slice, Ints, Floats]]:
    """Times, units, and their influence on the parts: for every unit that was not refitted."""
    refitted = np.zeros(fitted.units, dtype=bool)
    refitted[fitted.refitted] = True
    if refitted.all():
        return
    unit = fitted.unit if s.subjects is None else fitted.unit[s.subjects]
    # Those outside `subjects` move a curve through beta alone, which only J3 and J4 need be told.
    others = np.empty(0, dtype=np.intp)
    if fitted.refits and s.on_beta and s.subjects is not None:
        others = np.setdiff1d(np.flatnonzero(~refitted), unit)

    clustered = fitted.cohort.cluster is not None
    for times in slices(s.times, s.times if joint else s.batch):
        shape = s.parts, times.stop - times.start
        for units, b in unit_blocks(s.influence(times), shape, unit, clustered):
            rest = ~refitted[units]
            if rest.any():
                yield (times, units, b) if rest.all() else (times, units[rest], b[rest])
        for rows in row_blocks(len(others), shape[0] * shape[1]):
            yield times, others[rows], np.zeros((len(others[rows]), *shape))


def same_time_products(b: Floats) -> Floats:
    """(times, parts, parts) The cross-products of the parts, at each time."""
    products = np.empty((b.shape[2], b.shape[1], b.shape[1]))
    for i, j in combinations_with_replacement(range(b.shape[1]), 2):
        products[:, i, j] = products[:, j, i] = np.einsum("ut,ut->t", b[:, i], b[:, j])
    return products


def add_powers(
    J3: Floats, J4: Floats, s: Statistic, times: slice, b: Floats, on_beta: Floats
) -> None:
    """Add the third and fourth powers of a block's influence on each curve."""
    for curves in s.curve_blocks(b[:, 0].size):
        loadings = s.loadings(curves)[:, times].swapaxes(0, 1)
        J = loadings[..., : s.parts] @ b.T + loadings[..., s.parts :] @ on_beta.T
        square = J * J
        J3[curves] += np.sum(square * J, axis=-1).T
        J4[curves] += np.sum(square * square, axis=-1).T
