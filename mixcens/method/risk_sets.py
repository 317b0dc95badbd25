"""The weights w_i(t) of all subjects at all event times, without the n x m array.

The estimator does only two things with that array: it sums over subjects at each time, and
it integrates over time for each subject.
"""

from dataclasses import dataclass
from functools import cached_property

from mixcens.method.follow_up import Floats, Ints
from mixcens.method.running_sums import Timeline, add_at
from mixcens.method.weights import AfterDeath


@dataclass(frozen=True)
class RiskSets:
    """Who is at risk at each event time, with what weight, and who has the events."""

    timeline: Timeline
    last: Ints  # (n,) the last point at which each subject is under observation
    weight: Floats  # (n,) sampling weights
    event_subject: Ints
    event_point: Ints
    after_death: tuple[AfterDeath, ...] = ()

    @cached_property
    def event_weight(self) -> Floats:
        """The sampling weight of each event."""
        return self.weight[self.event_subject]

    @cached_property
    def dN(self) -> Floats:
        """(m,) The number of events at each time."""
        return add_at(self.event_point, self.event_weight, len(self.timeline))

    @cached_property
    def N(self) -> Floats:
        """(n,) The number of events of each subject, times the sampling weight."""
        return add_at(self.event_subject, self.event_weight, len(self.last))

    def sum_over_subjects(self, f: Floats) -> Floats:
        """(m,) The sum of w_i(t) f_i over all subjects, at each event time."""
        total = self.timeline.from_on(add_at(self.last, f, len(self.timeline)))
        for dead in self.after_death:
            total += dead.to_times(dead.sum_by_piece(f[dead.subjects]))
        return total

    def integrate(self, g: Floats) -> Floats:
        """(n,) The sum of w_i(t) g(t) over all event times, for each subject."""
        total = self.timeline.up_to(g)[self.last]
        for dead in self.after_death:
            total[dead.subjects] += dead.integral_by_subject(dead.to_pieces(g))
        return total
