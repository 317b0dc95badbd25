"""The whole estimator: censoring model -> risk sets -> beta -> influence."""

from collections.abc import Sequence
from dataclasses import dataclass

from mixcens.method.estimating_equation import Equation
from mixcens.method.follow_up import Floats, FollowUp
from mixcens.method.influence import CensoringModel, coefficient_influence
from mixcens.method.newton import solve
from mixcens.method.risk_sets import RiskSets
from mixcens.method.running_sums import Timeline


@dataclass(frozen=True)
class Estimate:
    """The solved equation, and all that standard errors need."""

    equation: Equation
    censoring: CensoringModel | None  # None when no weight depends on an estimated G
    influence: Floats  # (n, p) on the coefficients


def event_risk_sets(follow_up: FollowUp, censoring: CensoringModel) -> RiskSets:
    """The risk sets at the event times: weight 1 through T, and w(t) after a terminal event."""
    subject, stratum = follow_up.event_subject, follow_up.stratum
    events = Timeline.of(follow_up.event_time, stratum[subject], int(stratum.max()) + 1)
    return RiskSets(
        timeline=events,
        last=events.at(follow_up.time, stratum),
        weight=follow_up.weight,
        event_subject=subject,
        event_point=events.at(follow_up.event_time, stratum[subject]),
        after_death=censoring.weights(follow_up, events) if follow_up.dead.any() else (),
    )


def estimate(
    follow_up: FollowUp, X: Floats, censoring: CensoringModel, names: Sequence[str] = ()
) -> Estimate:
    """Fit either model. `names` label the columns of X in error messages."""
    names = names or [f"column {j}" for j in range(X.shape[1])]
    equation = solve(event_risk_sets(follow_up, censoring), X, names)
    estimated = censoring if follow_up.lost.any() and follow_up.dead.any() else None
    return Estimate(equation, estimated, coefficient_influence(equation, estimated))
