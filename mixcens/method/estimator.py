"""The whole estimator on plain arrays: G -> w -> beta -> phi -> standard errors.

    G = kaplan_meier_model(losses(follow_up))
    estimate = fit(follow_up, X, G)                     # Ghosh-Lin
    estimate = fit(follow_up, X, G, fine_gray_weights)  # Fine-Gray

The public calls take the same steps, with stand-ins for the arrays in `RiskSets` and `Losses`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mixcens.arrays import Floats, Ints
from mixcens.method.estimating_equation import Equation
from mixcens.method.follow_up import FollowUp, counting_process
from mixcens.method.influence import LossModel, StillToCome, phi, sandwich, still_to_come
from mixcens.method.loss import Curve
from mixcens.method.matrix import Matrix
from mixcens.method.newton import solve
from mixcens.method.weights import weights

WeightFunction = Callable[[FollowUp, Sequence[Curve], Floats], Floats]


@dataclass(frozen=True)
class RiskSets:
    """All that the formulas need of the follow-up. A subject counts by their sampling weight."""

    t: Floats  # (m,) the event times,
    t_stratum: Ints  # (m,) and the baseline stratum of each
    w: Matrix  # (n, m)
    dN: Matrix  # (n, m)
    Q: StillToCome


def risk_sets(follow_up: FollowUp, G: LossModel, weights: WeightFunction = weights) -> RiskSets:
    """Each baseline stratum has event times of its own, at which only its own subjects count."""
    stratum = follow_up.stratum
    pairs = np.column_stack([stratum[follow_up.event_subject], follow_up.event_time])
    t_stratum, t = np.unique(pairs, axis=0).T
    v = follow_up.weight[:, None] * (stratum[:, None] == t_stratum)
    w = v * weights(follow_up, [G.curve(i) for i in range(len(stratum))], t)
    dN = v * counting_process(follow_up, t)

    def Q(g: Floats) -> Floats:
        same_censoring_stratum = G.losses.group[:, None] == G.losses.u_group
        return np.where(same_censoring_stratum, still_to_come(follow_up, w, t, G.losses.u, g), 0)

    return RiskSets(t, t_stratum.astype(int), w=w, dN=dN, Q=Q)


@dataclass(frozen=True)
class Estimate:
    """The solved equation, and its sampling error."""

    sets: RiskSets
    equation: Equation
    phi: Floats  # (n, p)
    covariance: Floats  # (p, p)


def fit(
    follow_up: FollowUp, X: Floats, G: LossModel, weights: WeightFunction = weights
) -> Estimate:
    """Fit the Ghosh-Lin model or, given `fine_gray_weights`, the Fine-Gray model."""
    sets = risk_sets(follow_up, G, weights)
    e = solve(sets.w, sets.dN, X)
    on_U = phi(e, G, sets.Q)
    return Estimate(sets, e, on_U, sandwich(e.A, on_U))
