"""A Cox model for loss to follow-up, with covariates Z and the relative risk c = exp(Z gamma).

It is the estimating equation again, with the losses as events and Y in place of w. So in its
`Equation`, X is Z, beta is gamma, r is c, xbar is zbar, and dmu is the baseline hazard dLambda.
"""

from dataclasses import dataclass

import numpy as np

from mixcens.arrays import Floats
from mixcens.method.estimating_equation import Equation
from mixcens.method.influence import Integrand, martingale_integral, phi_R, q
from mixcens.method.loss import Curve, Losses


def gamma_influence(e: Equation) -> Floats:
    """psi_i, the influence on gamma: A^-1 times the integral of (Z_i - zbar(u)) dM^C_i(u)."""
    on_score = np.empty(e.X.shape)
    for j in range(len(e.beta)):
        on_score[:, j] = phi_R(e, j)
    return on_score @ np.linalg.inv(e.A)


@dataclass(frozen=True)
class CoxModel:
    """The fitted model: `equation` is `solve(losses.Y, losses.dN, Z)`."""

    losses: Losses
    equation: Equation
    psi: Floats

    def curve(self, i: int) -> Curve:
        """G_i(t) = exp(-c_i Lambda(t)) = the product over u <= t of exp(-c_i dLambda(u))."""
        c, dLambda = self.equation.r, self.equation.dmu
        return Curve(self.losses.u, stay=np.exp(-c[i] * dLambda))

    def influence(self, terms: Integrand) -> Floats:
        """(n,) The integral of q^c(u) / S0(u) dM^C_i(u), plus psi_i times the slope in gamma."""
        e = self.equation
        Z, c, zbar, dLambda = e.X, e.r, e.xbar, e.dmu
        scaled = [(c * f, Q) for f, Q in terms]  # a jump in Lambda lowers log w_i c_i times as much
        q_c = q(scaled)
        through_Lambda = martingale_integral(e, q_c / e.S0)

        # gamma raises each c_i by Z_i c_i, and lowers each dLambda(u) by zbar(u) dLambda(u).
        by_subject = np.sum([f * (Q @ dLambda) for f, Q in scaled], axis=0)
        by_time = q_c * dLambda
        slope = by_subject @ Z - by_time @ zbar
        through_gamma = self.psi @ slope
        return through_Lambda + through_gamma


def cox_model(losses: Losses, equation: Equation) -> CoxModel:
    """The model for loss, from its solved equation."""
    return CoxModel(losses, equation, gamma_influence(equation))
