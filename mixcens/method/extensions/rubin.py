"""Rubin's rules, which pool the estimates from m imputations of one table.

There are d estimates at once. Any axes between the first and those of length d hold separate
problems, such as the times of a curve.
"""

from dataclasses import dataclass

import numpy as np

from mixcens.arrays import Floats

MAX_DF = 1e12  # as good as infinite


@dataclass(frozen=True)
class Pooled:
    """The pooled estimate, (..., d), and its covariance, (..., d, d)."""

    estimate: Floats
    covariance: Floats
    between: Floats  # the part of the covariance that is due to the imputation


def rubins_rules(estimates: Floats, covariances: Floats) -> Pooled:
    """The mean estimate, with the covariance W + (1 + 1/m) B.

    W is the mean of the `covariances`, (m, ..., d, d). B is the sample covariance of the
    `estimates`, (m, ..., d).
    """
    m = len(estimates)
    mean = estimates.mean(axis=0)
    W = covariances.mean(axis=0)
    B = np.einsum("m...j,m...k->...jk", estimates - mean, estimates - mean) / (m - 1)
    between = (1 + 1 / m) * B
    return Pooled(mean, W + between, between)


def rubins_df(share: Floats, m: int, own_df: Floats | float) -> Floats:
    """For one estimate, 1 / df = share^2 / (m - 1) + (1 - share)^2 / own_df.

    `share`, (..., d, d), is covariance^-1 between. `own_df` is that of each fit's own covariance.
    Under the sandwich it is infinite, which leaves Rubin's formula. For several estimates, both
    parts count as Wishart matrices, and their total variance is matched to that of one.
    """
    d = share.shape[-1]
    total = wishart_variance(share, m - 1) + wishart_variance(np.eye(d) - share, own_df)
    df: Floats = 1 / np.maximum(total / (d * (d + 1)), 1 / MAX_DF)
    return df


def wishart_variance(S: Floats, df: Floats | float) -> Floats:
    """(tr(S^2) + tr(S)^2) / df: the variances of all entries of an estimate of S, added up."""
    total: Floats = (np.einsum("...jk,...kj", S, S) + np.einsum("...jj", S) ** 2) / df
    return total
