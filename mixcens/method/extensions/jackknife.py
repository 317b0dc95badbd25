"""The jackknife: J_g = an estimate, less the same estimate without unit g.

A unit is a cluster, or else a subject. The formulas take sums of powers of J_g over the units.
"""

import numpy as np

from mixcens.arrays import Floats, Ints


def jackknife_variance(V: Floats, units: int) -> Floats:
    """V (units - 1) / units, where V is the sum of J_g^2."""
    return V * (units - 1) / units


def satterthwaite(V: Floats, J4: Floats, units: int) -> Floats:
    """df = 2 V^2 / var(V), at most units - 1, where J4 is the sum of J_g^4.

    V adds up independent terms J_g^2, so their own spread estimates its variance.
    """
    variance_of_V = J4 - V**2 / units
    with np.errstate(divide="ignore", invalid="ignore"):
        df = np.where(variance_of_V > 0, 2 * V**2 / variance_of_V, np.inf)
    return np.minimum(df, units - 1)


def skewness_margin(V: Floats, J3: Floats, se: Floats, z: float) -> Floats:
    """How much further a curve's upper limit reaches, on the log scale, where J3 sums J_g^3.

    A study that happens to lack its few busiest subjects gives a low curve and a low standard
    error together. Cornish and Fisher's expansion makes up for that by skewness (2 z^2 + 1) / 6
    standard errors. The logarithm already allows for a skewness of se, which is that of a Poisson
    count, so only the excess counts. It is doubled, since the same study also understates the
    skewness: that factor was chosen by simulation.
    """
    skewness = J3 / np.where(V > 0, V, np.inf) ** 1.5
    excess = np.maximum(skewness - se, 0)
    return 2 * excess * (2 * z**2 + 1) / 6 * se


def joint_df(J: Floats) -> float:
    """The same for several estimates at once, with a column of J for each.

    It matches the total variance of their estimated covariance to that of a Wishart matrix (Tipton
    and Pustejovsky, 2015). With one column it is `satterthwaite`.
    """
    units, d = J.shape
    leverage = np.sum(J @ np.linalg.inv(J.T @ J) * J, axis=1)
    total_variance = leverage @ leverage - d / units
    return float(min(units - 1, d * (d + 1) / max(total_variance, 1e-300)))


def effective_clusters(h1: Floats, h2: Floats) -> Floats:
    """G* = h1^2 / h2, where h1 sums h_g over the clusters and h2 sums h_g^2.

    h_g is the sum of phi_i^2 over the subjects of cluster g, and phi_i is their influence on the
    estimate (Carter, Schnepel and Steigerwald, 2017). With two treated clusters, `satterthwaite` is
    too often large just when V is small. G* is built from subjects, so it is stable, and with
    clusters the degrees of freedom are the smaller of the two.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(h2 > 0, h1**2 / h2, np.inf)


def joint_effective_clusters(phi: Floats, cluster: Ints) -> float:
    """G* for several estimates at once, from each subject's influence, (subjects, estimates).

    h_g is now a matrix, and is matched to a Wishart matrix as in `joint_df`, which it bounds. With
    one column it is `effective_clusters`.
    """
    d = phi.shape[1]
    z = np.linalg.qr(phi)[0].T  # on this scale the h_g add up to the identity
    trace = np.bincount(cluster, np.sum(z**2, axis=0))
    squares = sum(np.sum(np.bincount(cluster, a * b) ** 2) for a in z for b in z)
    return float(d * (d + 1) / (trace @ trace + squares))
