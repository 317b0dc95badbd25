"""The estimating equation U(beta) = 0 (the paper's equations 2 and 5)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixcens.method.follow_up import Floats
from mixcens.method.risk_sets import RiskSets
from mixcens.method.running_sums import row_blocks


@dataclass(frozen=True)
class Equation:
    """The estimating equation at one value of beta. Each part is computed once, when needed."""

    risk_sets: RiskSets
    X: Floats  # (n, p)
    beta: Floats  # (p,)

    @cached_property
    def linear(self) -> Floats:
        """(n,) X_i beta."""
        return self.X @ self.beta

    @cached_property
    def risk(self) -> Floats:
        """(n,) r_i = exp(X_i beta), times the sampling weight."""
        return self.risk_sets.weight * np.exp(self.linear)

    @cached_property
    def S0(self) -> Floats:
        """(m,) S0(t) = sum_i w_i(t) r_i."""
        return self.risk_sets.sum_over_subjects(self.risk)

    @cached_property
    def xbar(self) -> Floats:
        """(m, p) xbar(t) = S1(t) / S0(t), where S1(t) = sum_i w_i(t) r_i X_i."""
        xbar = np.empty((len(self.S0), len(self.beta)), order="F")
        for j, x in enumerate(self.X.T):
            np.divide(self.risk_sets.sum_over_subjects(self.risk * x), self.S0, out=xbar[:, j])
        return xbar

    @cached_property
    def dmu(self) -> Floats:
        """(m,) The jumps of Breslow's baseline: d mu0(t) = dN(t) / S0(t)."""
        return self.risk_sets.dN / self.S0

    @cached_property
    def expected(self) -> Floats:
        """(n,) The events that the model expects of each subject: r_i integral w_i d mu0."""
        return self.risk * self.risk_sets.integrate(self.dmu)

    @cached_property
    def residual(self) -> Floats:
        """(n,) Observed less expected events: the integral of w_i dM_i."""
        return self.risk_sets.N - self.expected

    @cached_property
    def score(self) -> Floats:
        """(p,) U = sum_i integral w_i (X_i - xbar) dN_i = sum_i X_i residual_i."""
        return self.residual @ self.X

    @cached_property
    def information(self) -> Floats:
        """(p, p) A = -dU/dbeta = sum_i expected_i X_i X_i' - sum_t dN(t) xbar xbar'."""
        return gram(self.X, self.expected) - gram(self.xbar, self.risk_sets.dN)

    @cached_property
    def inverse(self) -> Floats:
        """(p, p) A^-1."""
        return np.asarray(np.linalg.inv(self.information), dtype=np.float64)

    @cached_property
    def objective(self) -> float:
        """The weighted log partial likelihood: concave, with gradient U."""
        sets = self.risk_sets
        return float(sets.N @ self.linear - sets.dN @ np.log(self.S0))


def gram(X: Floats, weight: Floats) -> Floats:
    """X' diag(weight) X, as a matrix times itself, which takes half the work."""
    total = np.zeros((X.shape[1], X.shape[1]))
    for rows in row_blocks(len(X)):
        half = X[rows].T * np.sqrt(np.abs(weight[rows]))  # rounding can take a 0 below 0
        total += half @ half.T
    return total
