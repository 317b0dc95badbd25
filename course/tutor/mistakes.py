"""The usual mistakes. Each is a wrong function: whoever matches its numbers gets its hint.

Its arguments are those of the right function, in `mixcens.method`, which has their types.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mixcens.method.follow_up import counting_process
from mixcens.method.influence import martingale_integral, phi_R, still_to_come
from mixcens.method.loss import Curve, hazard_of_loss
from mixcens.method.weights import event_free, fine_gray_weights, weight, weights

Mistakes = list[tuple[str, Callable[..., Any]]]
LATER = 0.5  # the times are whole months, so G(t) is G((t + LATER)-)

G_AT_T = "You have G(t) for G(t-). A loss at t comes after the events and deaths at t."
PAST_C_A = "The dead are kept past C_A. Their follow-up would have ended there: I(t <= C_A)."
NO_R = "The relative risk r is missing."
NO_W = "The weights w are missing: each subject counts by w_i(t)."
SPLIT = (
    "x_i has an entry for each subject, and xbar(t) one for each time. For `martingale_integral`, "
    "take x_i outside the integral, which leaves h = np.ones(m). Without it, x[:, None] - xbar is "
    "(n, m), and so is np.outer(r, dmu)."
)

# Mistakes that raise an error, by words of its message.
WEIGHT_ERRORS = {
    "name 'D' is not defined": "For the dead, D is T.",
    "with a sequence": "`G.before(s)` is an array, even for one time. Take its entry `[0]`.",
}
PHI_R_ERRORS = {"could not be broadcast": SPLIT, "matmul": SPLIT}
FINE_GRAY_ERRORS = {"'list' object has no attribute": "`G` is already a list: pass it on as it is."}


def faded(t, T, dead, C_A, G, top=0.0, bottom=0.0):
    """The weight, with G read later by `top` in the numerator and `bottom` in the denominator."""
    return (t <= T) + dead * (T < t) * (t <= C_A) * G.before(t + top) / G.before(T + bottom)


def to_come(follow_up, w, t, u, g, *, whose, when):
    """Q, from any indicators of the subjects and of the times that count at a loss."""
    return np.column_stack([whose(follow_up, s) * (w @ (g * when(t, s))) for s in u])


def dead_by(follow_up, u):
    return follow_up.dead & (follow_up.time <= u)


def residual_sum(e, j, w, r):
    return ((e.X[:, [j]] - e.xbar[:, j]) * (e.dN - w * np.outer(r, e.dmu))).sum(axis=1)


def any_cause(follow_up):
    return replace(follow_up, dead=~follow_up.censored)


HAZARD_OF_LOSS: Mistakes = [
    (
        "You divide by all subjects. Divide by those at risk of loss at u.",
        lambda losses: losses.dN.mean(axis=0),
    ),
    (
        "Whoever is lost at u was at risk at u, and belongs in the denominator.",
        lambda losses: losses.dN.sum(axis=0) / (losses.Y - losses.dN).sum(axis=0),
    ),
    (
        "That is the cumulative hazard. Return its jumps.",
        lambda losses: np.cumsum(hazard_of_loss(losses)),
    ),
    ("The ratio is upside down.", lambda losses: 1 / hazard_of_loss(losses)),
]
KAPLAN_MEIER: Mistakes = [
    (
        "`Curve.before` takes the product for you. `stay` holds the factors, one for each loss.",
        lambda u, dLambda: Curve(u, np.cumprod(1 - dLambda)),
    ),
    (
        "dLambda is the chance to be lost. `stay` is the chance not to be.",
        lambda u, dLambda: Curve(u, dLambda),
    ),
    (
        "Kaplan and Meier's factor is 1 - dLambda. The exponential is only close to that.",
        lambda u, dLambda: Curve(u, np.exp(-dLambda)),
    ),
]
WEIGHT: Mistakes = [
    (G_AT_T, partial(faded, top=LATER, bottom=LATER)),
    (G_AT_T, partial(faded, top=LATER)),
    (G_AT_T, partial(faded, bottom=LATER)),
    (PAST_C_A, lambda t, T, dead, C_A, G: weight(t, T, dead, np.inf, G)),
    (
        "An indicator is missing: only the dead are kept after T. The censored have weight 0.",
        lambda t, T, dead, C_A, G: weight(t, T, True, C_A, G),
    ),
    (
        "The dead drop out at once. Keep them through C_A, with weight G(t-) / G(D-).",
        lambda t, T, dead, C_A, G: 1.0 * (t <= T),
    ),
    (
        "The term I(t <= T) is missing: under observation the weight is 1.",
        lambda t, T, dead, C_A, G: weight(t, T, dead, C_A, G) - (t <= T),
    ),
    (
        "An indicator is missing: the second term starts only after death, I(D < t).",
        lambda t, T, dead, C_A, G: (t <= T) + dead * (t <= C_A) * G.before(t) / G.before(T),
    ),
    (
        "At t = D the subject counts twice. The second term needs D < t.",
        lambda t, T, dead, C_A, G: weight(t, T, dead, C_A, G) + dead * (t == T),
    ),
    (
        "A subject is still under observation at t = T: use t <= T.",
        lambda t, T, dead, C_A, G: weight(t, T, dead, C_A, G) * (t != T),
    ),
    (
        "Censoring comes last at a tied time, so the dead still count at t = C_A.",
        lambda t, T, dead, C_A, G: weight(t, T, dead, C_A - LATER, G),
    ),
    (
        "The dead stay at 1. They must fade as the living are lost, by G(t-) / G(D-).",
        lambda t, T, dead, C_A, G: 1.0 * (t <= (C_A if dead else T)),
    ),
    (
        "Divide by G(D-): we know that the subject was not lost before they died.",
        lambda t, T, dead, C_A, G: (t <= T) + dead * (T < t) * (t <= C_A) * G.before(t),
    ),
    (
        "The ratio is upside down. The weight of the dead falls with time.",
        lambda t, T, dead, C_A, G: weight(t, T, dead, C_A, Curve(G.u, 1 / G.stay)),
    ),
]
RISK_SET_TOTAL: Mistakes = [
    (NO_R, lambda w, r: w.sum(axis=0)),
    ("The dead count by their weight, not in full.", lambda w, r: r @ (w > 0)),
    ("You sum over times. Sum over subjects, the rows of w.", lambda w, r: r * w.sum(axis=1)),
    ("S0 is a sum here, not a mean: do not divide by n.", lambda w, r: r @ w / len(r)),
]
RISK_SET_MEAN: Mistakes = [
    (NO_R, lambda w, r, X, S0: w.T @ X / S0[:, None]),
    (NO_R, lambda w, r, X, S0: w.T @ X / w.sum(axis=0)[:, None]),
    (NO_W, lambda w, r, X, S0: r @ X / S0[:, None]),
    ("That is S1. Divide it by S0.", lambda w, r, X, S0: (w.T * r) @ X),
]
SCORE: Mistakes = [
    (
        "Subtract xbar(t) once for each event at t. Two events can share a time.",
        lambda dN, X, xbar: dN.sum(axis=1) @ X - xbar.sum(axis=0),
    ),
    (
        "Add X_i once for each event of subject i, who may have none, or several.",
        lambda dN, X, xbar: dN.any(axis=1) @ X - dN.sum(axis=0) @ xbar,
    ),
    (
        "An indicator is missing: only the subjects and times with an event count, through dN.",
        lambda dN, X, xbar: (X[:, None] - xbar).sum(axis=(0, 1)),
    ),
    ("Subtract xbar(t) at each event.", lambda dN, X, xbar: dN.sum(axis=1) @ X),
]
NEWTON_STEP: Mistakes = [
    (
        "The sign is wrong. A is already minus the slope of U.",
        lambda A, U: -np.linalg.solve(A, U),
    ),
    ("Multiply by the inverse of A, not by A.", lambda A, U: A @ U),
    ("Invert A as a matrix: see np.linalg.solve.", lambda A, U: U / np.diag(A)),
    ("Invert A as a matrix: see np.linalg.solve.", lambda A, U: (1 / A) @ U),
    ("Invert A as a matrix: see np.linalg.solve.", lambda A, U: U / A),
]
PHI_R: Mistakes = [
    (NO_W, lambda e, j: residual_sum(e, j, w=1, r=e.r)),
    (NO_R, lambda e, j: residual_sum(e, j, w=e.w, r=np.ones(len(e.r)))),
    (
        "You have dN for dM. Subtract the events that the model expects, r_i d mu0(t).",
        lambda e, j: residual_sum(e, j, w=0, r=e.r),
    ),
    (
        "The sign inside dM is wrong. It is the events seen less those expected.",
        lambda e, j: residual_sum(e, j, w=e.w, r=-e.r),
    ),
    (
        "Subtract xbar(t) from x_i.",
        lambda e, j: e.X[:, j] * (e.dN.sum(axis=1) - e.expected),
    ),
    (
        "x_i belongs inside the integral too: multiply it by the integral of w_i dM_i.",
        lambda e, j: e.X[:, j] - martingale_integral(e, e.xbar[:, j]),
    ),
    ("Use column j of both X and xbar.", lambda e, j: phi_R(e, 0)),
]
STILL_TO_COME: Mistakes = [
    (
        "A loss at u does not lower the weight at u itself, which has G(u-). Sum over t > u.",
        partial(to_come, whose=dead_by, when=np.greater_equal),
    ),
    (
        "You sum over the times up to u. What is still to come is at t > u.",
        partial(to_come, whose=dead_by, when=np.less_equal),
    ),
    (
        "An indicator is missing: only the times t > u count.",
        partial(to_come, whose=dead_by, when=lambda t, u: 1),
    ),
    (
        "An indicator is missing: a loss lowers the weights only of those dead by u.",
        partial(to_come, whose=lambda f, u: 1, when=np.greater),
    ),
    (
        "Whoever dies after u was alive at that loss, and does not feel it: I(D <= u).",
        partial(to_come, whose=lambda f, u: f.dead, when=np.greater),
    ),
    (
        "A death at u comes before the loss at u, and so feels it: use D <= u.",
        partial(to_come, whose=lambda f, u: f.dead & (f.time < u), when=np.greater),
    ),
    (
        "g is missing: add up w_k(t) g(t).",
        lambda follow_up, w, t, u, g: still_to_come(follow_up, w, t, u, np.ones(len(t))),
    ),
]
Q: Mistakes = [
    ("Add up all the terms, not only the first.", lambda terms: terms[0][0] @ terms[0][1]),
    ("Add up all the terms, not only the last.", lambda terms: terms[-1][0] @ terms[-1][1]),
    ("Multiply each row of Q by its f.", lambda terms: sum(Q.sum(axis=0) for _, Q in terms)),
    (
        "Add the terms. The minus sign is already inside the second.",
        lambda terms: terms[0][0] @ terms[0][1] - sum(f @ Q for f, Q in terms[1:]),
    ),
]
BRESLOW: Mistakes = [
    ("An indicator is missing: h picks the times up to t.", lambda e, h: e.dmu.sum()),
    (NO_R, lambda e, h: h @ (e.dN.sum(axis=0) / e.w.sum(axis=0))),
    ("Two events can share a time. The numerator is their number.", lambda e, h: h @ (1 / e.S0)),
    ("Divide the events at each time by S0.", lambda e, h: h @ e.dN.sum(axis=0)),
    ("That is the whole curve. Return its value at the one t of h.", lambda e, h: e.dmu.cumsum()),
    ("Those are the jumps. Add them up.", lambda e, h: h * e.dmu),
    (
        "Divide at each time, and then add up: S0 changes with time.",
        lambda e, h: h @ e.dN.sum(axis=0) / (h @ e.S0),
    ),
]
FINE_GRAY_WEIGHTS: Mistakes = [
    (
        "An indicator is missing: after the event a subject leaves the risk set, by Y1(t).",
        lambda follow_up, G, t: weights(any_cause(follow_up), G, t),
    ),
    (
        "You keep the censored. Keep those who are not: `~` turns True into False.",
        lambda follow_up, G, t: (
            weights(replace(follow_up, dead=follow_up.censored), G, t) * event_free(follow_up, t)
        ),
    ),
    (
        "That is Y1(t) alone. Multiply by w(t), which removes the censored and fades the dead.",
        lambda follow_up, G, t: event_free(follow_up, t),
    ),
    (
        "The dead drop out at once, which gives the cause-specific hazard. Keep them, by w(t).",
        lambda follow_up, G, t: 1.0 * (t <= follow_up.time[:, None]),
    ),
    (
        "A subject is still in the risk set at their own event: Y1(t) is 1 - N1(t-).",
        lambda follow_up, G, t: (
            fine_gray_weights(follow_up, G, t) * (1 - counting_process(follow_up, t))
        ),
    ),
    (
        PAST_C_A,
        lambda follow_up, G, t: fine_gray_weights(follow_up.as_classical(), G, t),
    ),
]
