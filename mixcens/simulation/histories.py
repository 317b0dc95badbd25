"""Exact draws of event histories, by inverting closed forms, and what is observed of them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import exprel

from mixcens.arrays import Bools, Floats, Ints
from mixcens.method.follow_up import FollowUp


def growth(k: Floats | float, u: Floats) -> Floats:
    """The integral of exp(k v) from 0 to u."""
    integral: Floats = u * exprel(k * u)
    return integral


def inverse_growth(k: Floats | float, y: Floats) -> Floats:
    """The u at which `growth` reaches y; infinite if it never does."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(k == 0, y, np.log1p(np.maximum(k * y, -1)) / k)


def frailty_and_death(n: int, theta: float, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """xi ~ Gamma(mean 1, variance theta), and the marginal cumulative hazard H at death.

    Given xi, survival is exp(-xi (exp(theta H) - 1) / theta), which averages to exp(-H).
    """
    xi = rng.gamma(1 / theta, theta, n) if theta > 0 else np.ones(n)
    with np.errstate(divide="ignore", over="ignore"):  # a frailty of 0 never dies
        return xi, inverse_growth(theta, rng.exponential(size=n) / xi)


def poisson_events(
    rate: Floats, k: Floats, until: Floats, rng: np.random.Generator
) -> tuple[Ints, Floats]:
    """The subject and the time of each event, at the intensity rate x exp(k t) up to `until`."""
    total = growth(k, until)
    subject = np.repeat(np.arange(len(rate)), rng.poisson(rate * total))
    return subject, inverse_growth(k[subject], rng.random(len(subject)) * total[subject])


def first_cause(
    limit: Floats, other_limit: Floats, rng: np.random.Generator
) -> tuple[Bools, Floats]:
    """Whether cause 1 strikes, and the cumulative incidence of the subject's cause by then.

    `limit` and `other_limit` are the two incidences at the end of the study. One uniform number
    picks the cause and the time together; NaN marks those whom neither cause strikes.
    """
    level = rng.random(len(limit))
    first = level < limit
    level = np.where(first, level, level - limit)
    return first, np.where(first | (level < other_limit), level, np.nan)


@dataclass(frozen=True)
class Histories:
    """What happened to n subjects by their administrative times, before anyone is lost."""

    X: Floats
    end: Floats  # of the process: at death or, without recurrence, at the event
    fatal: Bools  # `end` is a terminal or competing event
    admin_time: Floats
    event_subject: Ints
    event_time: Floats

    def follow_up(self, loss_time: Floats) -> FollowUp:
        """What is seen of them, if they are lost at these times."""
        censoring = np.minimum(self.admin_time, loss_time)
        censored = censoring < self.end
        seen = self.event_time <= censoring[self.event_subject]
        return FollowUp(
            time=np.minimum(self.end, censoring),
            dead=self.fatal & ~censored,
            censored=censored,
            lost=censored & (loss_time < self.admin_time),
            admin_time=self.admin_time,
            event_subject=self.event_subject[seen],
            event_time=self.event_time[seen],
            weight=np.ones(len(self.X)),
            stratum=np.zeros(len(self.X), dtype=np.intp),
        )


def as_table(follow_up: FollowUp, X: Floats) -> pd.DataFrame:
    """A row per event, and a closing row for each subject who died or was censored."""
    closed = np.flatnonzero(follow_up.dead | follow_up.censored)
    subject = np.append(follow_up.event_subject, closed)
    time = np.append(follow_up.event_time, follow_up.time[closed])
    status = np.append(
        np.ones_like(follow_up.event_subject), np.where(follow_up.dead[closed], 2, 0)
    )
    order = np.lexsort((time, subject))
    subject = subject[order]
    return pd.DataFrame(
        {
            "id": subject,
            "x1": X[subject, 0].astype(np.int64),
            "x2": X[subject, 1].astype(np.int64),
            "time": time[order],
            "status": status[order],
            "admin_time": follow_up.admin_time[subject],
        }
    )
