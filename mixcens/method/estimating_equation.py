"""The estimating equation U(beta) = 0: the paper's equation 2, and with w1 its equation 5.

A subject who has an event is under observation, and has weight 1. So the paper's w dN is dN.
"""

from dataclasses import dataclass

import numpy as np

from mixcens.arrays import Floats
from mixcens.method.matrix import Matrix


def relative_risk(X: Floats, beta: Floats) -> Floats:
    """(n,) r_i = exp(X_i beta)."""
    return np.exp(X @ beta)


def risk_set_total(w: Matrix, r: Floats) -> Floats:
    """(m,) S0(t) = the sum over subjects of w_i(t) r_i."""
    return r @ w


def risk_set_mean(w: Matrix, r: Floats, X: Floats, S0: Floats) -> Floats:
    """(m, p) xbar(t) = S1(t) / S0(t), where S1(t) = the sum over subjects of w_i(t) r_i X_i."""
    xbar = np.empty((len(S0), X.shape[1]), order="F")  # stored by column, as it is filled
    for j, x in enumerate(X.T):
        S1 = (r * x) @ w
        xbar[:, j] = S1 / S0
    return xbar


def score(dN: Matrix, X: Floats, xbar: Floats) -> Floats:
    """(p,) U = the sum over subjects and times of (X_i - xbar(t)) dN_i(t)."""
    by_subject, by_time = dN.sum(axis=1), dN.sum(axis=0)
    return by_subject @ X - by_time @ xbar


def baseline_jumps(dN: Matrix, S0: Floats) -> Floats:
    """(m,) d mu0(t) = dN(t) / S0(t): the events at t, for each unit of risk."""
    return dN.sum(axis=0) / S0


def expected_events(w: Matrix, r: Floats, dmu: Floats) -> Floats:
    """(n,) The integral of w_i(t) r_i d mu0(t): the events that the model expects of a subject."""
    return r * (w @ dmu)


def information(dN: Matrix, X: Floats, xbar: Floats, expected: Floats) -> Floats:
    """(p, p) A = -dU/dbeta = the sum over times of dN(t) (S2(t) / S0(t) - xbar(t) xbar(t)').

    Summed over time first, dN S2 / S0 is the sum over subjects of expected_i X_i X_i'.
    """
    second_moment = (expected * X.T) @ X
    squared_mean = (dN.sum(axis=0) * xbar.T) @ xbar
    return second_moment - squared_mean


def log_likelihood(dN: Matrix, X: Floats, beta: Floats, S0: Floats) -> float:
    """The sum over all events of X_i beta - log S0(t): a concave function, with gradient U."""
    return float(dN.sum(axis=1) @ X @ beta - dN.sum(axis=0) @ np.log(S0))


@dataclass(frozen=True)
class Equation:
    """The estimating equation and its parts, at one value of beta."""

    w: Matrix
    dN: Matrix
    X: Floats
    beta: Floats
    r: Floats
    S0: Floats
    xbar: Floats
    dmu: Floats
    expected: Floats
    U: Floats
    A: Floats
    log_likelihood: float
    events: float  # the sum of dN


def evaluate(w: Matrix, dN: Matrix, X: Floats, beta: Floats) -> Equation:
    """Each of the formulas above, in turn."""
    r = relative_risk(X, beta)
    S0 = risk_set_total(w, r)
    xbar = risk_set_mean(w, r, X, S0)
    U = score(dN, X, xbar)
    dmu = baseline_jumps(dN, S0)
    expected = expected_events(w, r, dmu)
    A = information(dN, X, xbar, expected)
    height = log_likelihood(dN, X, beta, S0)
    events = dN.sum(axis=0).sum()
    return Equation(w, dN, X, beta, r, S0, xbar, dmu, expected, U, A, height, events)
