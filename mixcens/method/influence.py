"""The influence of each subject on the coefficients: A^-1 (phi^R + phi^C).

Influence here is exact: the derivative of the estimate in a subject's sampling weight, times
that weight. The paper's formulas (its equations 3 and 4) are the large-sample form.
"""

from typing import Protocol

import numpy as np

from mixcens.method.estimating_equation import Equation
from mixcens.method.follow_up import Floats, FollowUp, Ints
from mixcens.method.risk_sets import RiskSets
from mixcens.method.running_sums import Timeline, row_blocks
from mixcens.method.weights import AfterDeath

Term = tuple[Floats, Floats]  # f (n,) and g (m,), for f_i g(t). Several terms are added.


class CensoringModel(Protocol):
    """A fitted model for loss to follow-up. It gives the weights, and answers for their error."""

    def weights(self, follow_up: FollowUp, events: Timeline) -> tuple[AfterDeath, ...]:
        """w(t) after a terminal event."""

    def survival(self, subjects: Ints, time: Floats) -> Floats:
        """G(t-) for these subjects, each at a time of their own."""

    def influence(self, risk_sets: RiskSets, *terms: Term) -> Floats:
        """(n,) Each subject's influence, through G, on -sum_i sum_t w_i(t) f_i g(t)."""


def martingale_integral(equation: Equation, h: Floats) -> Floats:
    """(n,) The integral of h(t) w_i(t) dM_i(t), where dM_i = dN_i - r_i d mu0."""
    sets = equation.risk_sets
    integral = sets.integrate(-h * equation.dmu)
    integral *= equation.risk
    np.add.at(integral, sets.event_subject, sets.event_weight * h[sets.event_point])
    return integral


def q(risk_sets: RiskSets, losses: Timeline, *terms: Term) -> Floats:
    """q(u) = the sum of w_i(t) f_i g(t) over all i and t with D_i <= u < t, at each loss time u.

    These are the products that a loss at u lowers. They are all those of the dead after u, less
    those of subjects who died after u. As w_i(t) = 0 beyond C_A, so is subject i's share.
    """
    change = np.zeros(len(losses))
    for dead in risk_sets.after_death:
        own = [(f[dead.subjects], dead.to_pieces(g)) for f, g in terms]
        by_time = sum(g * dead.sum_by_piece(f) for f, g in own)
        by_subject = sum(f * dead.integral_by_subject(g) for f, g in own)
        np.add.at(change, dead.step, by_time)
        np.subtract.at(change, dead.step_at_death, by_subject)
    return losses.from_on(change)


def phi_R(equation: Equation, x: Floats, xbar: Floats) -> Floats:
    """(n,) phi^R_i = integral (x_i - xbar(t)) w_i(t) dM_i(t), for one covariate."""
    return x * equation.residual - martingale_integral(equation, xbar)


def phi_C(equation: Equation, censoring: CensoringModel, x: Floats, xbar: Floats) -> Floats:
    """(n,) phi^C_i for one covariate: its q(u) sums w_i(t) r_i (x_i - xbar(t)) d mu0(t)."""
    r, dmu = equation.risk, equation.dmu
    return censoring.influence(equation.risk_sets, (r * x, dmu), (r, -xbar * dmu))


def coefficient_influence(equation: Equation, censoring: CensoringModel | None) -> Floats:
    """(n, p) A^-1 (phi^R + phi^C). Without a censoring model, the weights count as known."""
    phi = np.empty(equation.X.shape, order="F")
    for j, (x, xbar) in enumerate(zip(equation.X.T, equation.xbar.T, strict=True)):
        phi[:, j] = phi_R(equation, x, xbar)
        if censoring is not None:
            phi[:, j] += phi_C(equation, censoring, x, xbar)
    for rows in row_blocks(len(phi)):
        phi[rows] = (equation.inverse @ phi[rows].T).T
    return phi


def sandwich(influence: Floats) -> Floats:
    """The covariance A^-1 (sum_i phi_i phi_i') A^-1: the cross-product of the influence."""
    return influence.T @ influence
