"""Third and fourth powers of a statistic's influence, for the jackknife's skewness and df.

A curve's influence is a'x, with a its slopes and x the influence on the parts. Its square is
linear too: (a'x)^2 = pairs(a)' pairs(x). So higher powers are quadratic forms, as the variance is,
and one pass over the cohort serves any number of curves.
"""

import numpy as np

from mixcens.arrays import Floats, Ints
from mixcens.fast.blocks import IN_MEMORY, Influence, row_blocks, slices
from mixcens.fitting.fitted import FittedCohort
from mixcens.method.extensions.jackknife import effective_clusters
from mixcens.progress import progress
from mixcens.results.estimates.variance import Statistic, quadratic_form, same_time_products


def higher_powers(fitted: FittedCohort, statistic: Statistic) -> Floats:
    """(3, curves, times) J3 and J4 over the units that were not refitted, and the bound G*.

    G* is over all clusters, and is infinite without `cluster`.
    """
    parts = statistic.parts
    curves, times = statistic.shape
    size = parts.count + parts.parameters.shape[1]
    subjects = np.arange(len(fitted.unit)) if parts.parameters.size else parts.subjects
    # Take whichever is quicker: the curves one by one, or the pairs and their cross-products.
    recast = as_own_parts if curves < size**2 + size**4 / 400 else as_shared_parts
    batch = min(parts.batch, IN_MEMORY // (curves * size))
    found = np.full((3, curves, times), np.inf)
    for some in progress(slices(times, batch), "Degrees of freedom"):
        influence, slopes = recast(statistic, some)
        powers = third_and_fourth(fitted, influence, slopes, subjects=subjects)
        found[:2, :, some] = powers.reshape(2, curves, -1)
        if fitted.cohort.cluster is not None:
            bound = cluster_bound(fitted, influence, slopes, subjects=subjects)
            found[2, :, some] = bound.reshape(curves, -1)
    return found


def third_and_fourth(
    fitted: FittedCohort, influence: Influence, slopes: Floats, subjects: Ints
) -> Floats:
    """(2, curves, times) The sums of (a'x_g)^3 and (a'x_g)^4 over the units not refitted."""
    _, size, times = slopes.shape
    width = size * (size + 1) // 2
    third = np.zeros((times, width, size))
    fourth = np.zeros((times, width, width))
    for _, x in fitted.unit_blocks(influence, fitted.not_refitted(subjects)):
        squares = pairs(x)
        third += same_time_products(squares, x)
        fourth += same_time_products(squares, squares)
    powers = np.empty((2, len(slopes), times))
    for curves in row_blocks(len(slopes), width * times):
        squares = pairs(slopes[curves])
        powers[0, curves] = quadratic_form(squares, third, slopes[curves])
        powers[1, curves] = quadratic_form(squares, fourth, squares)
    return powers


def cluster_bound(
    fitted: FittedCohort, influence: Influence, slopes: Floats, subjects: Ints
) -> Floats:
    """(curves, times) G*, where h_g = pairs(a)' (the sum of pairs(x_i) over cluster g)."""
    first = second = np.zeros(())
    for _, h in fitted.unit_blocks(lambda rows: pairs(influence(rows)), subjects):
        first = first + h.sum(axis=0)
        second = second + same_time_products(h, h)
    bound = np.empty_like(slopes[:, 0])
    for curves in row_blocks(len(slopes), first.size):
        squares = pairs(slopes[curves])
        h1 = np.sum(squares * first, axis=1)
        bound[curves] = effective_clusters(h1, quadratic_form(squares, second, squares))
    return bound


def pairs(x: Floats) -> Floats:
    """(rows, pairs, times) x_j x_k for j <= k, times sqrt(2) if it stands for x_k x_j too."""
    j, k = np.triu_indices(x.shape[1])
    products: Floats = x.take(j, axis=1)
    products *= x.take(k, axis=1)
    products *= np.where(j == k, 1, np.sqrt(2))[:, np.newaxis]
    return products


def as_own_parts(statistic: Statistic, times: slice) -> tuple[Influence, Floats]:
    """For a few curves, x is their own influence, laid end to end as one long curve, and a is 1."""
    parts = statistic.parts
    on_parts = parts.influence(times)
    slopes = statistic.slopes(slice(None), times)

    def influence(rows: Ints) -> Floats:
        x: Floats = np.einsum("iat,cat->ict", on_parts(rows), slopes[:, : parts.count])
        x += np.tensordot(parts.parameters[rows], slopes[:, parts.count :], (1, 1))
        return x.reshape(len(rows), 1, -1)

    return influence, np.ones((1, 1, slopes[:, 0].size))


def as_shared_parts(statistic: Statistic, times: slice) -> tuple[Influence, Floats]:
    """For many curves, x is the influence on the parts, followed by that on the parameters."""
    parts = statistic.parts
    on_parts = parts.influence(times)
    on_own, on_parameters = np.split(statistic.slopes(slice(None), times), [parts.count], axis=1)
    # Fourth powers of nearly collinear coefficients would cancel, so make them orthogonal.
    Q, R = np.linalg.qr(parts.parameters)

    def influence(rows: Ints) -> Floats:
        parameters = Q[rows, :, np.newaxis].repeat(on_own.shape[2], axis=2)
        return np.hstack([on_parts(rows), parameters])

    return influence, np.hstack([on_own, R @ on_parameters])
