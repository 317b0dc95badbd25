"""The weights of the dead, w(t) = I(D < t <= C_A) G(t-) / G(D-), without an n x m array.

Among subjects who share a curve G, that is (a number for the subject) x (a number for the time),
on a span of time. So both products with it are running sums.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from mixcens.arrays import Floats, Ints
from mixcens.errors import DataError
from mixcens.fast.running_sums import Line, Spans
from mixcens.fast.timeline import Timeline
from mixcens.method.cox_loss import CoxModel
from mixcens.method.follow_up import FollowUp
from mixcens.method.influence import LossModel
from mixcens.method.kaplan_meier_loss import KaplanMeier

# On an interval of log c of length 1, this many nodes give exp(-c x) to 1e-13 for every x >= 0.
NODES = 16


@dataclass(frozen=True)
class AfterDeath:
    """w_i(t) for some of the dead. Time is cut into pieces on which their G is constant.

    With one curve G, the pieces are simply the event times.
    """

    subjects: Ints
    scale: Floats  # for each subject, the sampling weight over G(D-)
    spans: Spans  # for each subject, the pieces in D < t <= C_A
    level: Floats  # for each piece, G(t-)
    gap_at_death: Ints  # where on the timeline of losses G(D-) was read,
    gap: Ints  # and where G(t-) was
    pieces: Spans | None = None  # the event times in each piece, if they are not the same

    def sum_by_piece(self, f: Floats) -> Floats:
        """The sum of f_i w_i(t) over these subjects, on each piece. f is for them alone."""
        return self.level * self.spans.covering(self.scale * f)

    def integral_by_subject(self, g: Floats) -> Floats:
        """The sum of w_i(t) g(t) over the pieces, for each of these subjects."""
        return self.scale * self.spans.within(self.level * g)

    def to_times(self, values: Floats) -> Floats:
        """At each event time, the total of the pieces that hold it."""
        return values if self.pieces is None else self.pieces.covering(values)

    def to_pieces(self, g: Floats) -> Floats:
        """On each piece, the total of g over its event times."""
        return g if self.pieces is None else self.pieces.within(g)


def loss_timeline(G: LossModel) -> Timeline:
    """The loss times of each censoring stratum."""
    return Timeline(G.losses.u, G.losses.u_group, int(G.losses.group.max()) + 1)


def curve_in_gaps(G: KaplanMeier, losses: Timeline) -> Floats:
    """Kaplan and Meier's G in each gap between the loss times."""
    with np.errstate(divide="ignore"):  # G reaches 0 if the last subject at risk is lost
        return np.exp(losses.points_before(np.log1p(-G.dLambda)))


def survival(G: LossModel, subjects: Ints, time: Floats) -> Floats:
    """G(t-) for these subjects, each at a time of their own."""
    losses = loss_timeline(G)
    gap = losses.before(time, G.losses.group[subjects])
    if isinstance(G, KaplanMeier):
        return curve_in_gaps(G, losses)[gap]
    assert isinstance(G, CoxModel)
    return np.exp(-G.equation.r[subjects] * losses.points_before(G.equation.dmu)[gap])


def after_death(
    follow_up: FollowUp, G: LossModel, events: Timeline, losses: Timeline
) -> list[AfterDeath]:
    """The weights of all the dead, as parts to be added up."""
    dead = np.flatnonzero(follow_up.dead)
    if len(dead) == 0:
        return []
    D = follow_up.time[dead]
    stratum = follow_up.stratum[dead]
    group = G.losses.group[dead]
    spans = Spans(events, events.at(D, stratum), events.at(follow_up.admin_time[dead], stratum))
    at_death = losses.before(D, group)  # for G(D-): a loss at D still lowers the later weights
    v = follow_up.weight[dead]
    pieces = None
    if losses.strata == 1:
        gap = losses.before(events.time, np.zeros_like(events.stratum))
    else:
        spans, pieces, gap = cut_into_pieces(
            spans, stratum=stratum, group=group, events=events, losses=losses
        )

    if isinstance(G, KaplanMeier):
        curve = curve_in_gaps(G, losses)
        return [
            AfterDeath(
                subjects=dead,
                scale=v / curve[at_death],
                spans=spans,
                level=curve[gap],
                gap_at_death=at_death,
                gap=gap,
                pieces=pieces,
            )
        ]
    assert isinstance(G, CoxModel)
    Lambda = losses.points_before(G.equation.dmu)
    parts = []
    for i, log_c, share in mixture(np.log(G.equation.r[dead])):
        curve = np.exp(-np.exp(log_c) * Lambda)
        require_a_chance(curve[at_death[i]])
        part = AfterDeath(
            subjects=dead[i],
            scale=v[i] * share / curve[at_death[i]],
            spans=Spans(events, spans.start[i], spans.stop[i]),
            level=curve[gap],
            gap_at_death=at_death[i],
            gap=gap,
        )
        parts.append(part)
    return parts


def cut_into_pieces(
    spans: Spans, stratum: Ints, group: Ints, events: Timeline, losses: Timeline
) -> tuple[Spans, Spans, Ints]:
    """With censoring strata: the pieces in each span, the times in each piece, and its gap in G.

    The dead who share a baseline stratum and a censoring stratum form a cell. A cell's share of a
    sum changes only when one of them dies or reaches C_A, or their G falls. So each cell cuts the
    event times at those moments alone, and the cost ignores the number of strata.
    """
    cells, cell = np.unique(stratum * losses.strata + group, return_inverse=True)
    cell_stratum, cell_group = np.divmod(cells, losses.strata)
    falling_cell, fall = falls_of_G(cell_stratum, cell_group, events, losses)

    # A cut is a cell and a gap between event times, as one number that sorts as the pair does.
    owner = np.concatenate([cell, cell, falling_cell])
    where = np.concatenate([spans.start, spans.stop, fall])
    keys, cut = np.unique(owner * events.gaps + where, return_inverse=True)
    cut_cell, cut_gap = np.divmod(keys, events.gaps)
    line = Line(np.bincount(cut_cell) - 1)  # the cuts are its gaps, and the pieces its points

    pieces = Spans(events, cut_gap[line.left], cut_gap[line.right])
    piece_cell = cut_cell[line.left]
    first_time = events.time[pieces.start - cell_stratum[piece_cell]]
    by_subject = Spans(line, cut[: len(cell)], cut[len(cell) : 2 * len(cell)])
    return by_subject, pieces, losses.before(first_time, cell_group[piece_cell])


def falls_of_G(stratum: Ints, group: Ints, events: Timeline, losses: Timeline) -> tuple[Ints, Ints]:
    """Cells, and gaps between the event times in which their G may fall."""
    event_count = np.bincount(events.stratum, minlength=events.strata)[stratum]
    loss_count = np.bincount(losses.stratum, minlength=losses.strata)[group]
    if event_count.sum() < loss_count.sum():  # small baseline strata: cut at every event
        return ranges(events.first_gap[stratum], event_count)
    cell, loss = ranges(losses.first_gap[group] - group, loss_count)
    return cell, events.at(losses.time[loss], stratum[cell])


def ranges(first: Ints, count: Ints) -> tuple[Ints, Ints]:
    """Every pair (i, j) with first[i] <= j < first[i] + count[i]."""
    owner = np.arange(len(count)).repeat(count)
    return owner, np.arange(len(owner)) + (first - (count.cumsum() - count))[owner]


def mixture(log_c: Floats) -> Iterator[tuple[Ints, float, Floats]]:
    """Triples (subjects, node, share), with f(log c_i) = the sum of share_i f(node).

    Under a Cox model, only subjects with the same c share a curve. With few distinct scores, the
    dead are grouped by them. With many, each weight is a mixture of the weights at a few fixed
    scores, by polynomial interpolation in log c.
    """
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


def require_a_chance(G_at_death: Floats) -> None:
    """Refuse a weight that floating point cannot hold."""
    if G_at_death.min() < 1e-250:
        raise DataError(
            "The Cox model for loss gives a subject with a terminal event no chance of having "
            "stayed so long. Look for extreme values in censoring_formula, or use "
            "censoring_strata."
        )
