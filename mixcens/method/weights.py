"""The weights w(t): how much each subject counts in the risk set at time t."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixcens.arrays import Floats
from mixcens.method.follow_up import FollowUp, counting_process, observed, retained
from mixcens.method.loss import Curve


def weight(t: Floats, T: float, dead: bool, C_A: float, G: Curve) -> Floats:
    """w(t): 1 under observation, G(t-) / G(D-) from a death at D = T through C_A, and else 0."""
    return observed(t, T) + retained(t, T, dead, C_A) * G.before(t) / G.before(T)


def weights(follow_up: FollowUp, G: Sequence[Curve], t: Floats) -> Floats:
    """(n, m) w_i(t), where G[i] is the curve for loss that applies to subject i."""
    T, dead, C_A = follow_up.time, follow_up.dead, follow_up.admin_time
    return np.array([weight(t, T[i], dead[i], C_A[i], G[i]) for i in range(len(T))])


def event_free(follow_up: FollowUp, t: Floats) -> Floats:
    """(n, m) Y1(t) = 1 - N1(t-): no event of cause 1 has been seen before t.

    The model has N1*, which counts unseen events too. They differ only after censoring, where w
    is 0.
    """
    s = np.unique(follow_up.event_time)
    N1_before = counting_process(follow_up, s) @ (s[:, None] < t)
    return 1 - N1_before


def fine_gray_weights(follow_up: FollowUp, G: Sequence[Curve], t: Floats) -> Floats:
    """(n, m) w1(t) = w(t) Y1(t), where D in w(t) is the time of an event of any cause."""
    any_cause = replace(follow_up, dead=~follow_up.censored)
    return weights(any_cause, G, t) * event_free(follow_up, t)
