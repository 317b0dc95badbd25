"""A statistic, and its variance: the sum over units of its squared influence.

A unit is a cluster, or else a subject. Units that the jackknife refits are left out here, since
`intervals` adds their J_g^2 instead. Arrays are (rows, parts, times) throughout, where a row is a
subject, a unit or a curve.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from mixcens.arrays import Floats, Ints
from mixcens.fast.blocks import Influence, row_blocks, slices
from mixcens.fitting.fitted import FittedCohort
from mixcens.fitting.refits import Refit
from mixcens.progress import progress


@dataclass(frozen=True, kw_only=True)
class Parts:
    """A few estimates, of which all the curves of a call are functions.

    A part changes with time. The difference and the ratio of two groups have two: the groups'
    curves. Predictions have one, the baseline. A parameter is estimated too, but is one number for
    all times, as a coefficient is.
    """

    count: int
    influence: Callable[[slice], Influence]  # at some of the times: (subjects, parts, times)
    batch: int  # how many times to ask for together, so that they fit in memory
    subjects: Ints  # those whose influence on the parts is not 0
    parameters: Floats  # (n, parameters) everyone's influence on the parameters


@dataclass(frozen=True, kw_only=True)
class Statistic:
    """Several curves at the same times, each on the scale on which its interval is built.

    By the delta method, a curve's influence is that on the parts and parameters, times its slopes
    in them. So a contrast, or a prediction for one more row, needs no further pass over the cohort.
    """

    shape: tuple[int, int]  # curves, times
    parts: Parts
    # For some curves and times: (curves, parts + parameters, times). NaN if there is no interval.
    slopes: Callable[[slice, slice], Floats]
    change: Callable[[Refit], Floats]  # (curves, times) the jackknife's J_g


def variance(statistic: Statistic, products: Floats) -> Floats:
    """(curves, times) V = slopes' products slopes, from the `cross_products` of the parts."""
    V = np.empty(statistic.shape)
    for curves in row_blocks(len(V), products[:, 0].size):
        slopes = statistic.slopes(curves, slice(None))
        V[curves] = quadratic_form(slopes, products, slopes)
    return V.clip(0)


def cross_products(fitted: FittedCohort, statistic: Statistic) -> Floats:
    """(times, parts + parameters, the same) Their covariance at each time."""
    parts = statistic.parts
    own = slice(parts.count)
    rest = slice(parts.count, None)
    parameters = unit_parameters(fitted, parts)
    size = parts.count + parameters.shape[1]
    products = np.zeros((statistic.shape[1], size, size))
    for times in progress(slices(len(products), parts.batch), "Standard errors"):
        for units, phi in unit_influence(fitted, parts, times):
            products[times, own, own] += same_time_products(phi, phi)
            products[times, own, rest] += np.tensordot(phi, parameters[units], (0, 0)).swapaxes(
                0, 1
            )
    products[:, rest, own] = products[:, own, rest].swapaxes(1, 2)
    products[:, rest, rest] = parameters.T @ parameters
    return products


def unit_influence(
    fitted: FittedCohort, parts: Parts, times: slice
) -> Iterator[tuple[Ints, Floats]]:
    """Blocks of the units that were not refitted, each with their influence on the parts."""
    return fitted.unit_blocks(parts.influence(times), fitted.not_refitted(parts.subjects))


def unit_parameters(fitted: FittedCohort, parts: Parts) -> Floats:
    """(units, parameters) Each unit's influence on the parameters, or 0 if it was refitted."""
    parameters = fitted.cohort.by_cluster(parts.parameters).copy()
    parameters[fitted.refitted] = 0
    return parameters


def same_time_products(x: Floats, y: Floats) -> Floats:
    """(times, parts of x, parts of y) The sum over the rows of x y', at each time."""
    if x.shape[1] <= 2:  # too narrow to be worth the copies below
        products: Floats = np.einsum("iat,ibt->abt", x, y)
        return products.transpose(2, 0, 1)
    return time_first(x).swapaxes(1, 2) @ time_first(y)


def quadratic_form(x: Floats, products: Floats, y: Floats) -> Floats:
    """(rows, times) x' products y, for each row at each time."""
    form: Floats = np.einsum("tib,ibt->it", time_first(x) @ products, y)
    return form


def time_first(x: Floats) -> Floats:
    """(times, rows, parts) A matrix for each time, laid out for fast multiplication."""
    return np.ascontiguousarray(x.transpose(2, 0, 1))
