"""The weight of a subject after a terminal event: w(t) = I(t <= C_A) G(t-) / G(D-).

It is the chance that follow-up would have lasted until t, had the subject lived. A subject
under observation has weight 1, and one who was censored has weight 0: see `risk_sets`.
"""

from dataclasses import dataclass

from mixcens.method.follow_up import Floats, FollowUp, Ints
from mixcens.method.running_sums import Spans, Timeline


@dataclass(frozen=True)
class AfterDeath:
    """w_i(t) for dead subjects, as (a number for i) x (a number for t), on a span of time.

    Time is cut into pieces on which G is constant. With one curve G, the pieces are simply
    the event times.
    """

    subjects: Ints
    scale: Floats  # for each subject, 1 / G(D-)
    spans: Spans  # for each subject, the pieces in D < t <= C_A
    level: Floats  # for each piece, G(t-)
    step_at_death: Ints  # where on the timeline of losses G(D-) was read,
    step: Ints  # and where G(t-) was
    pieces: Spans | None = None  # the event times in each piece, if they are not the same

    def sum_by_piece(self, f: Floats) -> Floats:
        """The sum of w_i(t) f_i over these subjects, on each piece. f is for them alone."""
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


def retained_spans(follow_up: FollowUp, dead: Ints, events: Timeline) -> Spans:
    """The event times D < t <= C_A, at which each dead subject is kept in the risk set."""
    stratum = follow_up.stratum[dead]
    start = events.at(follow_up.time[dead], stratum) + 1
    stop = events.at(follow_up.admin_time[dead], stratum) + 1
    return Spans(start, stop, len(events))


def weights_after_death(
    follow_up: FollowUp, dead: Ints, events: Timeline, losses: Timeline, G: Floats
) -> AfterDeath:
    """w(t) = I(D < t <= C_A) G(t-) / G(D-), with one curve G on the timeline of losses."""
    step_at_death = losses.distinct.searchsorted(follow_up.time[dead])
    step = losses.distinct.searchsorted(events.time)
    spans = retained_spans(follow_up, dead, events)
    return AfterDeath(dead, 1 / G[step_at_death], spans, G[step], step_at_death, step)
