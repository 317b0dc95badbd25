"""A Cox model for loss to follow-up: G(t | Z) = exp(-c Lambda(t)), with c = exp(Z gamma).

The weight exp(-c_i (Lambda(t-) - Lambda(D_i-))) factors only among subjects who share c. With
few distinct scores the dead are grouped by them. With many, each weight is written as a mixture
of the weights at a few fixed scores, by polynomial interpolation in log c.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from mixcens.errors import DataError
from mixcens.method.censoring import loss_risk_sets
from mixcens.method.estimating_equation import Equation
from mixcens.method.follow_up import Floats, FollowUp, Ints
from mixcens.method.influence import Term, coefficient_influence, martingale_integral, q
from mixcens.method.newton import solve
from mixcens.method.risk_sets import RiskSets
from mixcens.method.running_sums import Spans, Timeline
from mixcens.method.weights import AfterDeath, retained_spans

# On an interval of log c of length 1, this many nodes give exp(-c x) to 1e-13 for every x >= 0.
NODES = 16


@dataclass(frozen=True)
class CoxCensoring:
    """A fitted Cox model for loss, with Breslow's baseline and his handling of ties."""

    loss: Equation
    gamma_influence: Floats  # (n, columns of Z)
    log_c: Floats  # (n,) Z gamma
    Lambda: Floats  # the cumulative baseline hazard, on the timeline of losses

    def weights(self, follow_up: FollowUp, events: Timeline) -> tuple[AfterDeath, ...]:
        """w(t) after a terminal event, as a sum of parts that each have one curve G."""
        dead, losses = np.flatnonzero(follow_up.dead), self.loss.risk_sets.timeline
        spans = retained_spans(follow_up, dead, events)
        step_at_death = losses.distinct.searchsorted(follow_up.time[dead])
        step = losses.distinct.searchsorted(events.time)
        parts = []
        for members, log_c, share in mixture(self.log_c[dead]):
            G = np.exp(-np.exp(log_c) * self.Lambda)
            at_death = G[step_at_death[members]]
            for k in well_scaled(at_death, follow_up.stratum[dead[members]]):
                i = members[k]
                own = Spans(spans.start[i], spans.stop[i], spans.size)
                part = AfterDeath(
                    dead[i], share[k] / at_death[k], own, G[step], step_at_death[i], step
                )
                parts.append(confined(part))
        return tuple(parts)

    def survival(self, subjects: Ints, time: Floats) -> Floats:
        """G(t-) for these subjects, each at a time of their own."""
        step = self.loss.risk_sets.timeline.distinct.searchsorted(time)
        return np.exp(-np.exp(self.log_c[subjects]) * self.Lambda[step])

    def influence(self, risk_sets: RiskSets, *terms: Term) -> Floats:
        """(n,) The integral of q(u) / S0(u) against the loss martingale, plus gamma's share.

        A jump in Lambda lowers log w_i by c_i times as much, so q carries c_i here.
        """
        c, loss = np.exp(self.log_c), self.loss
        q_u = q(risk_sets, loss.risk_sets.timeline, *((c * f, g) for f, g in terms))
        lowered = sum(c * f * self.hazard_since_death(risk_sets, g) for f, g in terms)
        slope = lowered @ loss.X - (q_u * loss.dmu) @ loss.xbar
        return martingale_integral(loss, q_u / loss.S0) + self.gamma_influence @ slope

    def hazard_since_death(self, risk_sets: RiskSets, g: Floats) -> Floats:
        """(n,) The sum over t > D_i of w_i(t) g(t) (Lambda(t-) - Lambda(D_i-))."""
        total = np.zeros(len(self.log_c))
        for dead in risk_sets.after_death:
            late = dead.integral_by_subject(g * self.Lambda[dead.step])
            early = dead.integral_by_subject(g) * self.Lambda[dead.step_at_death]
            total[dead.subjects] += late - early
        return total


def cox_censoring(follow_up: FollowUp, Z: Floats, names: Sequence[str]) -> CoxCensoring:
    """Fit the model. It is the main estimator again, with losses as the events and no dead."""
    sets = loss_risk_sets(follow_up, np.zeros(len(Z), dtype=np.intp))
    loss = solve(sets, Z, names)
    Lambda = sets.timeline.up_to(loss.dmu)
    return CoxCensoring(loss, coefficient_influence(loss, None), Z @ loss.beta, Lambda)


def mixture(log_c: Floats) -> Iterator[tuple[Ints, float, Floats]]:
    """Triples (subjects, node, share), with f(log c_i) = the sum of share_i f(node)."""
    interval = np.floor(log_c)
    points = chebpts1(NODES)
    to_nodes = np.linalg.inv(chebvander(points, NODES - 1))
    for left in np.unique(interval):
        members = np.flatnonzero(interval == left)
        scores = np.unique(log_c[members])
        if len(scores) <= NODES:
            for score in scores:
                same = members[log_c[members] == score]
                yield same, score, np.ones(len(same))
        else:
            shares = chebvander(2 * (log_c[members] - left) - 1, NODES - 1) @ to_nodes
            for point, share in zip(points, shares.T, strict=True):
                yield members, left + (point + 1) / 2, share


def well_scaled(G_at_death: Floats, stratum: Ints) -> list[Ints]:
    """Groups of subjects who can share one running sum.

    Dividing by a tiny G(D-) would magnify the rounding left over from another baseline stratum,
    so then each stratum sums alone.
    """
    if G_at_death.min() < 1e-250:
        raise DataError(
            "The Cox model for loss gives a subject with a terminal event no chance of having "
            "stayed so long. Look for extreme values in censoring_formula, or use "
            "censoring_strata."
        )
    if G_at_death.min() > 1e-4:
        return [np.arange(len(stratum))]
    return [np.flatnonzero(stratum == s) for s in np.unique(stratum)]


def confined(part: AfterDeath) -> AfterDeath:
    """The same weights, with G set to 0 at the times that none of the subjects reaches."""
    level = part.level.copy()
    level[: part.spans.start.min()] = level[part.spans.stop.max() :] = 0
    return replace(part, level=level)
