"""The Kaplan-Meier model for loss to follow-up: its G, and each subject's influence through G."""

from dataclasses import dataclass

import numpy as np

from mixcens.arrays import Floats
from mixcens.method.influence import Integrand, q
from mixcens.method.loss import Curve, Losses, hazard_of_loss, kaplan_meier


@dataclass(frozen=True)
class KaplanMeier:
    """The model for loss with a Kaplan-Meier curve in each censoring stratum."""

    losses: Losses
    dLambda: Floats  # (m_C,) dN^C(u) / Y(u)
    left: Floats  # (m_C,) Y(u) - dN^C(u)

    def curve(self, i: int) -> Curve:
        """G(t, j) for the stratum j of subject i, from the losses in that stratum alone."""
        own = self.losses.u_group == self.losses.group[i]
        return kaplan_meier(self.losses.u[own], self.dLambda[own])

    def influence(self, terms: Integrand) -> Floats:
        """(n,) The integral of q(u) / (Y(u) - dN^C(u)) dM^C_i(u), with dM^C = dN^C - Y dLambda."""
        Y, dN = self.losses.Y, self.losses.dN
        h = q(terms) / self.left
        return dN @ h - Y @ (h * self.dLambda)


def kaplan_meier_model(losses: Losses) -> KaplanMeier:
    """The hazard of loss, and Y(u) - dN^C(u). Where that is 0 so is q, and the term drops out."""
    left = losses.Y.sum(axis=0) - losses.dN.sum(axis=0)
    return KaplanMeier(losses, hazard_of_loss(losses), np.where(left > 0, left, np.inf))
