"""What is observed of each subject. Both models are fitted from this one description."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from mixcens.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class FollowUp:
    """Follow-up of n subjects, and a list of their events.

    Follow-up ends in a terminal event (`dead`), in censoring (`censored`) or, in the Fine-Gray
    model alone, in the event itself.
    """

    time: Floats  # (n,) T, the end of observation
    dead: Bools  # (n,) T is a terminal or competing event
    censored: Bools  # (n,) T is a censoring time, of either kind
    lost: Bools  # (n,) T is the random censoring time C_R
    admin_time: Floats  # (n,) C_A; read for the dead only
    event_subject: Ints  # one entry per event: whose it is,
    event_time: Floats  # and when
    weight: Floats  # (n,) v, the sampling weight: 1 unless a subject stands for several
    stratum: Ints  # (n,) 0, 1, ...: each stratum has a baseline of its own
    event_mark: Floats | None = None  # what each event counts for, if not for 1

    def with_events(self, keep: Bools) -> Self:
        """The same subjects, with only some of the events."""
        return replace(
            self,
            event_subject=self.event_subject[keep],
            event_time=self.event_time[keep],
            event_mark=None if self.event_mark is None else self.event_mark[keep],
        )

    def as_classical(self) -> Self:
        """The same subjects as classical IPCW sees them: all censoring is random."""
        return replace(self, lost=self.censored, admin_time=np.full(len(self.time), np.inf))


def event_times(follow_up: FollowUp) -> Floats:
    """(m,) The distinct times t at which someone has an event."""
    return np.unique(follow_up.event_time)


def marks(follow_up: FollowUp) -> Floats:
    """What each event counts for. In the paper that is always 1."""
    if follow_up.event_mark is None:
        return np.ones(len(follow_up.event_time))
    return follow_up.event_mark


def counting_process(follow_up: FollowUp, t: Floats) -> Floats:
    """(n, m) dN_i(t): the events of subject i at time t. Each counts for 1, or for its mark."""
    dN = np.zeros((len(follow_up.time), len(t)))
    events = zip(follow_up.event_subject, follow_up.event_time, marks(follow_up), strict=True)
    for i, when, mark in events:
        dN[i] += mark * (t == when)
    return dN


def observed(t: Floats, T: float) -> Bools:
    """Y(t) = I(t <= T): the subject is under observation."""
    return t <= T


def retained(t: Floats, T: float, dead: bool, C_A: float) -> Bools:
    """I(D < t <= C_A): the subject died at D = T, and follow-up would still be open."""
    return dead & (T < t) & (t <= C_A)
