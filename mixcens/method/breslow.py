"""Breslow's estimator of the baseline, mu0(t) or Lambda0(t), and its influence function.

Each function takes h(s) = I(s <= t) at the event times s, and so speaks of the baseline at t.
They are linear in h: any other h gives a weighted total of the baseline's jumps.
`results.estimates.prediction` adds up the terms of `baseline_influence` for many times at once.
"""

import numpy as np

from mixcens.arrays import Floats
from mixcens.method.estimating_equation import Equation
from mixcens.method.influence import LossModel, StillToCome, martingale_integral


def breslow(e: Equation, h: Floats) -> float:
    """mu0(t) = the sum over s <= t of d mu0(s) = dN(s) / S0(s)."""
    return float(h @ e.dmu)


def phi_B(e: Equation, h: Floats) -> Floats:
    """(n,) phi^B_i = the integral up to t of w_i(s) dM_i(s) / S0(s): the subject's own part."""
    return martingale_integral(e, h / e.S0)


def phi_BC(e: Equation, G: LossModel, Q: StillToCome, h: Floats) -> Floats:
    """(n,) phi^{B,C}_i, the part through G, where q^B integrates r_i d mu0(s) / S0(s) up to t."""
    return G.influence([(e.r, Q(h * e.dmu / e.S0))])


def slope_in_beta(e: Equation, h: Floats) -> Floats:
    """(p,) partial_beta mu0(t) = -the integral up to t of xbar(s) d mu0(s).

    The paper calls this slope D(t). Here D is always the time of death.
    """
    return -(h * e.dmu) @ e.xbar


def baseline_influence(e: Equation, G: LossModel, Q: StillToCome, phi: Floats, h: Floats) -> Floats:
    """(n,) phi^B + phi^{B,C} + partial_beta mu0(t)' A^-1 phi."""
    through_beta = phi @ np.linalg.solve(e.A, slope_in_beta(e, h))
    return phi_B(e, h) + phi_BC(e, G, Q, h) + through_beta


def incidence(H: Floats) -> Floats:
    """Fine and Gray's F1(t | X) = 1 - exp(-H), where H = Lambda0(t) exp(X beta)."""
    return -np.expm1(-H)
