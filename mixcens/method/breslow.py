"""Breslow's estimator of the baseline, mu0(t) or Lambda0(t), and its influence function.

The functions take any weighted total of the jumps, the sum of h(s) d mu0(s). With
h(s) = I(s <= t), that is the baseline at t.
"""

import numpy as np

from mixcens.method.estimating_equation import Equation
from mixcens.method.estimator import Estimate
from mixcens.method.follow_up import Floats
from mixcens.method.influence import CensoringModel, martingale_integral
from mixcens.method.running_sums import Timeline


def until(timeline: Timeline, t: float, stratum: int = 0) -> Floats:
    """(m,) h(s) = I(s <= t), at the event times of one stratum."""
    return np.where((timeline.time <= t) & (timeline.stratum == stratum), 1.0, 0.0)


def breslow(equation: Equation, h: Floats) -> float:
    """mu0(t) = the sum over s <= t of dN(s) / S0(s)."""
    return float(h @ equation.dmu)


def phi_B(equation: Equation, h: Floats) -> Floats:
    """(n,) phi^B_i = integral up to t of w_i(s) dM_i(s) / S0(s): the subject's own events."""
    return martingale_integral(equation, h / equation.S0)


def phi_BC(equation: Equation, censoring: CensoringModel, h: Floats) -> Floats:
    """(n,) phi^{B,C}_i, through G: its q^B(u) sums w_i(s) r_i d mu0(s) / S0(s), up to t."""
    return censoring.influence(equation.risk_sets, (equation.risk, h * equation.dmu / equation.S0))


def slope_in_beta(equation: Equation, h: Floats) -> Floats:
    """(p,) D(t) = d mu0(t) / d beta = -integral up to t of xbar(s) d mu0(s)."""
    return -(h * equation.dmu) @ equation.xbar


def influence_at_fixed_beta(fit: Estimate, h: Floats) -> Floats:
    """(n,) phi^B + phi^{B,C}: the influence that the baseline would have if beta were known."""
    influence = phi_B(fit.equation, h)
    if fit.censoring is not None:
        influence += phi_BC(fit.equation, fit.censoring, h)
    return influence


def baseline_influence(fit: Estimate, h: Floats) -> Floats:
    """(n,) phi^B + phi^{B,C} + D(t) A^-1 phi."""
    return influence_at_fixed_beta(fit, h) + fit.influence @ slope_in_beta(fit.equation, h)
