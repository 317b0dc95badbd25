"""G(t) = P(C_R > t), the chance of not being lost by t, by Kaplan and Meier's estimator.

The public calls get `Losses` from `fast.risk_sets.losses`, which repeats the rule for ties below.
A test holds the two equal, so change them together.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mixcens.arrays import Bools, Floats, Ints
from mixcens.method.follow_up import FollowUp
from mixcens.method.matrix import Matrix


def at_risk_of_loss(follow_up: FollowUp, u: Floats) -> Bools:
    """(n, m_C) Y_i(u). Censoring comes last at a tied time, so whoever dies at u is not at risk."""
    T, censored = follow_up.time[:, None], follow_up.censored[:, None]
    return (T > u) | ((T == u) & censored)


def lost_at(follow_up: FollowUp, u: Floats) -> Bools:
    """(n, m_C) dN^C_i(u): subject i is lost at u."""
    T, lost = follow_up.time[:, None], follow_up.lost[:, None]
    return lost & (T == u)


@dataclass(frozen=True)
class Losses:
    """Loss to follow-up as a counting process. A subject counts by their sampling weight."""

    u: Floats  # (m_C,) the loss times
    Y: Matrix  # (n, m_C) who is at risk of loss then,
    dN: Matrix  # (n, m_C) and who is lost
    group: Ints  # (n,) the censoring stratum of each subject,
    u_group: Ints  # (m_C,) and of each loss time


def losses(follow_up: FollowUp) -> Losses:
    """The losses of a cohort that is all one censoring stratum."""
    u = np.unique(follow_up.time[follow_up.lost])
    v = follow_up.weight[:, None]
    Y, dN = v * at_risk_of_loss(follow_up, u), v * lost_at(follow_up, u)
    return Losses(u, Y, dN, group=np.zeros(len(v), int), u_group=np.zeros(len(u), int))


def losses_by_stratum(follow_up: FollowUp, group: Ints) -> Losses:
    """Each stratum j has loss times of its own, at which only its own subjects count."""
    pairs = np.column_stack([group, follow_up.time])[follow_up.lost]
    j, u = np.unique(pairs, axis=0).T
    v = follow_up.weight[:, None] * (group[:, None] == j)
    Y, dN = v * at_risk_of_loss(follow_up, u), v * lost_at(follow_up, u)
    return Losses(u, Y, dN, group, u_group=j.astype(int))


def hazard_of_loss(losses: Losses) -> Floats:
    """(m_C,) dLambda^C(u) = dN^C(u) / Y(u): the share of those at risk who are lost at u."""
    return losses.dN.sum(axis=0) / losses.Y.sum(axis=0)


@dataclass(frozen=True)
class Curve:
    """A survival curve G, which at each loss time u is multiplied by the chance to stay."""

    u: Floats
    stay: Floats

    def before(self, t: ArrayLike) -> Floats:
        """G(t-) = the product of those chances over u < t, at one time or at several."""
        return np.array([np.prod(self.stay[self.u < s]) for s in np.atleast_1d(t)])


def kaplan_meier(u: Floats, dLambda: Floats) -> Curve:
    """G(t) = the product over u <= t of 1 - dLambda^C(u)."""
    return Curve(u, stay=1 - dLambda)
