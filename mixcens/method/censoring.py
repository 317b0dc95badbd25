"""The Kaplan-Meier curve G for loss to follow-up, in one stratum or several."""

from dataclasses import dataclass

import numpy as np

from mixcens.method.estimating_equation import Equation
from mixcens.method.follow_up import Bools, Floats, FollowUp, Ints
from mixcens.method.influence import Term, martingale_integral, q
from mixcens.method.risk_sets import RiskSets
from mixcens.method.running_sums import Timeline
from mixcens.method.stratified_weights import stratified_weights
from mixcens.method.weights import AfterDeath, weights_after_death


def loss_risk_sets(follow_up: FollowUp, group: Ints) -> RiskSets:
    """Who is at risk of being lost at each loss time u, within each censoring stratum.

    Censoring comes last at a tied time, so a subject whose follow-up ends at u in a death or
    in the Fine-Gray event is not at risk at u.
    """
    time, lost = follow_up.time, np.flatnonzero(follow_up.lost)
    losses = Timeline.of(time[lost], group[lost], int(group.max()) + 1)
    last = losses.at(time, group)
    last -= ~follow_up.censored & (losses.time[last] == time)
    return RiskSets(losses, last, follow_up.weight, lost, last[lost])


@dataclass(frozen=True)
class KaplanMeier:
    """G(t) = P(C_R > t), on the timeline of losses."""

    loss: Equation  # a Cox model without covariates: S0 is Y, and dmu is dN / Y
    group: Ints  # (n,) censoring strata
    G: Floats
    remaining: Floats  # Y - dN; infinite once G is 0, when no weight is left to lower

    def weights(self, follow_up: FollowUp, events: Timeline) -> tuple[AfterDeath, ...]:
        """w(t) after a terminal event."""
        dead, losses = np.flatnonzero(follow_up.dead), self.loss.risk_sets.timeline
        if losses.strata == 1:
            return (weights_after_death(follow_up, dead, events, losses, self.G),)
        return (stratified_weights(follow_up, dead, events, losses, self.G, self.group),)

    def survival(self, subjects: Ints, time: Floats) -> Floats:
        """G(t-) for these subjects, each at a time of their own."""
        return self.G[self.loss.risk_sets.timeline.before(time, self.group[subjects])]

    def influence(self, risk_sets: RiskSets, *terms: Term) -> Floats:
        """(n,) The integral of q(u) / (Y(u) - dN(u)) against each subject's loss martingale."""
        q_u = q(risk_sets, self.loss.risk_sets.timeline, *terms)
        return martingale_integral(self.loss, q_u / self.remaining)


def kaplan_meier(follow_up: FollowUp, group: Ints | None = None) -> KaplanMeier:
    """G(t) = the product over u <= t of 1 - dN(u) / Y(u), in each censoring stratum."""
    n = len(follow_up.time)
    group = np.broadcast_to(np.intp(0), n) if group is None else group
    sets = loss_risk_sets(follow_up, group)
    loss = Equation(sets, np.empty((n, 0)), np.empty(0))
    ended = everyone_lost(sets)
    log_G = sets.timeline.up_to(np.log1p(-np.where(ended, 0, loss.dmu)))
    remaining = np.where(ended, np.inf, loss.S0 - sets.dN)
    return KaplanMeier(loss, group, np.where(ended, 0, np.exp(log_G)), remaining)


def everyone_lost(sets: RiskSets) -> Bools:
    """The loss times that leave nobody at risk. Heads are counted, so no rounding enters."""
    m = len(sets.timeline)
    at_risk = sets.timeline.from_on(np.bincount(sets.last, minlength=m).astype(np.float64))
    ended: Bools = at_risk == np.bincount(sets.event_point, minlength=m)
    return ended
