"""The influence of each subject on the coefficients: A^-1 (phi^R + phi^C).

Influence here is exact: the derivative of the estimate in a subject's sampling weight, times
that weight. The paper's equations 3 and 4 are its large-sample form.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from mixcens.arrays import Floats
from mixcens.method.estimating_equation import Equation
from mixcens.method.follow_up import FollowUp
from mixcens.method.loss import Curve, Losses
from mixcens.method.matrix import Matrix

Integrand = Sequence[tuple[Floats, Matrix]]  # a pair (f, Q(g)) for each of its terms f_i g(t)
StillToCome = Callable[[Floats], Matrix]  # from g to Q(g)


def martingale_integral(e: Equation, h: Floats) -> Floats:
    """(n,) The integral of h(t) w_i(t) dM_i(t), where dM_i = dN_i - r_i d mu0.

    M has mean zero but is no martingale, unless its risk set is Y as in a Cox model. No formula
    here needs it to be one.
    """
    return e.dN @ h - e.r * (e.w @ (h * e.dmu))


def phi_R(e: Equation, j: int) -> Floats:
    """(n,) phi^R_i = the integral of (x_i - xbar(t)) w_i(t) dM_i(t), for covariate j."""
    x, xbar = e.X[:, j], e.xbar[:, j]
    M = e.dN.sum(axis=1) - e.expected  # the integral of w_i dM_i: events, less those expected
    return x * M - martingale_integral(e, xbar)


def still_to_come(follow_up: FollowUp, w: Matrix, t: Floats, u: Floats, g: Floats) -> Floats:
    """(n, m_C) Q_k(u) = I(D_k <= u) x the integral over t > u of w_k(t) g(t).

    It is the part of subject k's integral that a loss at u lowers. It is 0 once u reaches C_A.
    """
    Q = np.zeros((len(follow_up.time), len(u)))
    for column, loss_time in enumerate(u):
        dead_by_then = follow_up.dead & (follow_up.time <= loss_time)
        Q[:, column] = dead_by_then * (w @ (g * (t > loss_time)))
    return Q


def q(terms: Integrand) -> Floats:
    """(m_C,) q(u) = the sum over subjects of f_k Q_k(u), added up over the integrand's terms."""
    return np.sum([f @ Q for f, Q in terms], axis=0)


class LossModel(Protocol):
    """A fitted model for loss to follow-up. It gives G, and answers for the error in G."""

    @property
    def losses(self) -> Losses: ...

    def curve(self, i: int) -> Curve:
        """The curve G that applies to subject i."""

    def influence(self, terms: Integrand) -> Floats:
        """(n,) How much each subject lowers the sum of w_i(t) f_i g(t), by their effect on G."""


def phi_C(e: Equation, G: LossModel, Q: StillToCome, j: int) -> Floats:
    """(n,) phi^C_i for covariate j, where q integrates r_i (x_i - xbar(t)) d mu0(t)."""
    x, xbar = e.X[:, j], e.xbar[:, j]
    return G.influence([(e.r * x, Q(e.dmu)), (e.r, Q(-xbar * e.dmu))])


def phi(e: Equation, G: LossModel, Q: StillToCome) -> Floats:
    """(n, p) phi = phi^R + phi^C: the influence of each subject on U."""
    total = np.empty(e.X.shape, order="F")
    for j in range(len(e.beta)):
        total[:, j] = phi_R(e, j)
        if len(G.losses.u) > 0:  # with nobody lost, G is 1 and has no error
            total[:, j] += phi_C(e, G, Q, j)
    return total


def sandwich(A: Floats, phi: Floats) -> Floats:
    """(p, p) The covariance of the coefficients: A^-1 (the sum of phi_i phi_i') A^-1."""
    bread = np.linalg.inv(A)
    return bread @ (phi.T @ phi) @ bread
