"""Weights with a curve G for each censoring stratum, at a cost that ignores their number.

A stratum's share of a risk-set sum changes only when one of its own subjects dies, reaches C_A
or is lost. So each stratum cuts the timeline at those moments alone, and all strata together
have about as many pieces as there are subjects.
"""

import numpy as np

from mixcens.method.follow_up import Floats, FollowUp, Ints
from mixcens.method.running_sums import Spans, Timeline
from mixcens.method.weights import AfterDeath, retained_spans


def stratified_weights(
    follow_up: FollowUp, dead: Ints, events: Timeline, losses: Timeline, G: Floats, group: Ints
) -> AfterDeath:
    """w(t) = I(D < t <= C_A) G(t-, j) / G(D-, j), for a subject in censoring stratum j."""
    spans = retained_spans(follow_up, dead, events)
    step_at_death = losses.before(follow_up.time[dead], group[dead])

    # A cut is a censoring stratum and a point of the event timeline, as one sortable number.
    width = len(events) + 1
    offset = width * group[dead]
    jump_group, jump_point = jumps_of_G(follow_up.stratum[dead], group[dead], events, losses)
    cuts = [offset + spans.start, offset + spans.stop, width * jump_group + jump_point]
    cut, rank = np.unique(np.concatenate(cuts), return_inverse=True)
    piece_group, start = np.divmod(cut, width)
    stop = np.maximum(start, np.roll(start, -1))
    covered = Spans(rank[: len(dead)], rank[len(dead) : 2 * len(dead)], len(cut))

    step = losses.before(np.append(events.time, np.inf)[start], piece_group)
    pieces = Spans(start, stop, len(events))
    return AfterDeath(dead, 1 / G[step_at_death], covered, G[step], step_at_death, step, pieces)


def jumps_of_G(stratum: Ints, group: Ints, events: Timeline, losses: Timeline) -> tuple[Ints, Ints]:
    """Censoring strata, and event times at which their G(t-) may have changed."""
    stratum, group = np.divmod(np.unique(stratum * losses.strata + group), losses.strata)
    if np.diff(events.origin)[stratum].sum() < np.diff(losses.origin)[group].sum():
        pair, point = points_of(events, stratum)  # small baseline strata: cut at every event
    else:
        pair, loss = points_of(losses, group)
        point = events.at(losses.time[loss], stratum[pair]) + 1
    return group[pair], point


def points_of(timeline: Timeline, strata: Ints) -> tuple[Ints, Ints]:
    """Every pair (i, k) in which point k of the timeline belongs to strata[i]."""
    count = np.diff(timeline.origin)[strata]
    owner = np.repeat(np.arange(len(strata)), count)
    shift = timeline.origin[strata] - (count.cumsum() - count)
    return owner, np.arange(len(owner)) + shift[owner]
