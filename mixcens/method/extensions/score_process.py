"""The score up to t, whose excursions show a coefficient that changes (Lin, Wei and Ying, 1993).

Each function takes h(s) = I(s <= t) at the event times s. With h = 1 they give U, A and phi.
"""

from mixcens.arrays import Floats
from mixcens.method.estimating_equation import Equation
from mixcens.method.influence import LossModel, StillToCome, martingale_integral


def score_jumps(e: Equation, j: int) -> Floats:
    """(m,) dU_j(s) = the sum over subjects of (x_i - xbar(s)) dN_i(s)."""
    return e.X[:, j] @ e.dN - e.dN.sum(axis=0) * e.xbar[:, j]


def information_jumps(e: Equation, j: int, k: int) -> Floats:
    """(m,) dA_jk(s) = dN(s) (S2(s) / S0(s) - xbar(s) xbar(s)'), in row j and column k."""
    S2 = (e.r * e.X[:, j] * e.X[:, k]) @ e.w
    return e.dN.sum(axis=0) * (S2 / e.S0 - e.xbar[:, j] * e.xbar[:, k])


def phi_until(e: Equation, G: LossModel, Q: StillToCome, j: int, h: Floats) -> Floats:
    """(n,) phi^R + phi^C for covariate j, with their integrals stopped at t."""
    x, xbar = e.X[:, j], e.xbar[:, j]
    own = x * martingale_integral(e, h) - martingale_integral(e, h * xbar)
    return own + G.influence([(e.r * x, Q(h * e.dmu)), (e.r, Q(-h * xbar * e.dmu))])
