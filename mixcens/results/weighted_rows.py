"""The weights as rows (start, stop], to which a Cox program fits the same coefficients.

A Cox program reads the weights at the event times alone. So a subject needs a new row after each
of their events, at each cut between periods and, once dead, where G has fallen since the last
event time. We list where the rows stop. Each then starts where the one before it stopped.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from mixcens.arrays import Bools, Floats, Ints
from mixcens.errors import DataError, warn
from mixcens.fast.after_death import ranges, survival
from mixcens.fitting.fitted import FittedCohort
from mixcens.inputs.cohort import Cohort
from mixcens.inputs.table.columns import as_list
from mixcens.inputs.table.numbers import as_numbers
from mixcens.method.follow_up import FollowUp
from mixcens.method.influence import LossModel


@dataclass(frozen=True)
class Cell:
    """The dead who share their event times and their loss times."""

    subjects: Ints
    end: Floats  # for each, the last event time through C_A, or D if that is later
    falls: Floats  # the last loss time before each event time
    first: Ints  # for each, the first of those falls from D on,
    count: Ints  # and how many come before their end


def weighted_rows(fitted: FittedCohort, max_rows: float) -> pd.DataFrame:
    """The table that `Fit.weighted_rows` describes."""
    cohort = fitted.cohort
    G = fitted.estimate.G
    if cohort.options.marks is not None:
        raise DataError(
            "weighted_rows cannot give a fit with marks: a Cox program counts each event by its "
            "row's weight, which is also its weight in the risk set. Fit without marks."
        )
    subject, stop, event = row_ends(fitted, max_rows)
    weight = row_weights(cohort.follow_up, G, subject=subject, stop=stop)
    counts = weight > 0  # G may reach 0, and Cox programs refuse such a weight
    subject = subject[counts]
    stop = stop[counts]
    event = event[counts]
    weight = weight[counts]
    period = np.searchsorted(fitted.estimate.arrays.cuts, stop)
    stop = with_positive_lengths(subject, stop)

    table = cohort.kept
    row = cohort.position[subject]
    if table.index.has_duplicates:
        warn(
            "The table's index repeats, so several subjects share an id in these rows. Name a "
            "column in id, or fit to data.reset_index(drop=True)."
        )
    id = table.index.to_flat_index().take(row)
    columns = [id, starts(subject, stop, 0), stop, event.astype(np.int64), weight]
    X = design_columns(cohort)
    applies = np.sum(fitted.estimate.L, axis=1) > 0  # (periods, coefficients)
    for j, own in zip(fitted.schedule.column, applies.T, strict=True):
        columns.append(np.where(own[period], X[j][row], 0))
    groups = list(dict.fromkeys(as_list(cohort.options.strata) + as_list(cohort.options.cluster)))
    columns += [table[name].array.take(row) for name in groups]
    names = ["id", "start", "stop", "event", "weight", *fitted.schedule.names, *map(str, groups)]
    return pd.DataFrame(dict(zip(distinct(names), columns, strict=True)), copy=False)


def row_ends(fitted: FittedCohort, max_rows: float) -> tuple[Ints, Floats, Bools]:
    """Whose each row is, when it stops, and whether in an event. Subjects are as in the table."""
    follow_up = fitted.cohort.follow_up
    cuts = cuts_as_in_the_data(fitted)
    cells = list(cells_of_the_dead(follow_up, fitted.estimate.G))
    end = follow_up.time.copy()
    for cell in cells:
        end[cell.subjects] = cell.end
    last_event = np.full(len(end), -np.inf)
    np.maximum.at(last_event, follow_up.event_subject, follow_up.event_time)
    closing = np.flatnonzero(last_event < end)
    cuts_passed = cuts.searchsorted(end)

    after_death = sum(int(cell.count.sum()) for cell in cells)
    rows = len(follow_up.event_time) + len(closing) + int(cuts_passed.sum()) + after_death
    require_room(rows, max_rows)

    who, cut = ranges(np.zeros_like(cuts_passed), cuts_passed)
    parts = [
        (follow_up.event_subject, follow_up.event_time),
        (closing, end[closing]),
        (who, cuts[cut]),
    ]
    for cell in cells:
        who, fall = ranges(cell.first, cell.count)
        parts.append((cell.subjects[who], cell.falls[fall]))
    subject, stop = (np.concatenate(each) for each in zip(*parts, strict=True))
    order = np.lexsort((stop, fitted.cohort.position[subject]))  # at a tie, events stay first
    subject = subject[order]
    stop = stop[order]
    event = order < len(follow_up.event_time)
    needed = event | (starts(subject, stop, -np.inf) < stop)
    return subject[needed], stop[needed], event[needed]


def cells_of_the_dead(follow_up: FollowUp, G: LossModel) -> Iterator[Cell]:
    """The dead, by baseline stratum and censoring stratum."""
    dead = np.flatnonzero(follow_up.dead)
    event_times = times_by_label(follow_up.event_time, follow_up.stratum[follow_up.event_subject])
    loss_times = times_by_label(G.losses.u, G.losses.u_group)
    for _, members in pd.Series(dead).groupby([follow_up.stratum[dead], G.losses.group[dead]]):
        own = members.to_numpy()
        none = np.empty(0)
        t = event_times.get(follow_up.stratum[own[0]], none)
        u = loss_times.get(G.losses.group[own[0]], none)
        last_event_time = np.append(0, t)[t.searchsorted(follow_up.admin_time[own], "right")]
        end = np.maximum(follow_up.time[own], last_event_time)
        losses_before = np.unique(u.searchsorted(t))
        falls = u[losses_before[losses_before > 0] - 1]
        first = falls.searchsorted(follow_up.time[own])
        count = falls.searchsorted(end) - first
        yield Cell(subjects=own, end=end, falls=falls, first=first, count=count)


def times_by_label(times: Floats, labels: Ints) -> dict[object, Floats]:
    """The distinct times of each label, in order."""
    return {label: np.unique(own) for label, own in pd.Series(times).groupby(labels)}


def cuts_as_in_the_data(fitted: FittedCohort) -> Floats:
    """The cuts. One that is tied with a time in the data becomes that time, to leave no sliver."""
    follow_up = fitted.cohort.follow_up
    cuts = fitted.schedule.cuts.copy()
    for cut, slack in enumerate(fitted.cohort.slack(cuts)):
        times = np.append(follow_up.time, follow_up.event_time)
        tied = times[(cuts[cut] - slack <= times) & (times <= cuts[cut] + slack)]
        if len(tied):
            cuts[cut] = tied.max()
    return cuts


def require_room(rows: int, max_rows: float) -> None:
    """Refuse a table that is larger than was asked for."""
    if not (isinstance(max_rows, Real) and max_rows >= 1):
        raise DataError(f"max_rows takes a positive number, not {max_rows!r}.")
    if rows > max_rows:
        raise DataError(
            f"The weights take up to {rows:,} rows, and max_rows is {max_rows:,.0f}. Raise it if "
            "there is memory for them. Or round the times, to months say, and fit again: a dead "
            "subject needs a row for each time at which others are lost."
        )


def starts(subject: Ints, stop: Floats, origin: float) -> Floats:
    """Each row starts where the last one stopped, and a subject's first row at `origin`."""
    return np.where(np.diff(subject, prepend=-1) == 0, np.roll(stop, 1), origin)


def row_weights(follow_up: FollowUp, G: LossModel, *, subject: Ints, stop: Floats) -> Floats:
    """v w(t) at the event times t in each row. On a row after death, G(t-) is G(start)."""
    start = starts(subject, stop, -np.inf)
    T = follow_up.time[subject]
    weight = follow_up.weight[subject]
    late = (start >= T) & (stop > T)
    G_at_start = survival(G, subject[late], np.nextafter(start[late], np.inf))
    weight[late] *= G_at_start / survival(G, subject[late], T[late])
    return weight


def with_positive_lengths(subject: Ints, stop: Floats) -> Floats:
    """Move the stops of rows that have no length, by too little to change any risk set."""
    if not stop.all():
        stop = np.where(stop > 0, stop, stop[stop > 0].min() / 2 if stop.any() else 1.0)
    first = np.flatnonzero(starts(subject, stop, 0) < stop)  # of a subject's rows at one time
    size = np.diff(first, append=len(stop))
    first = first[size > 1]
    size = size[size > 1]
    times = np.unique(np.append(0, stop))
    room = stop[first] - times[times.searchsorted(stop[first]) - 1]
    tie, extra = ranges(first, size - 1)
    last = (first + size - 1)[tie]
    moved = stop.copy()
    moved[extra] -= room[tie] * (last - extra) / size.max(initial=1)
    return moved


def design_columns(cohort: Cohort) -> list[Floats]:
    """The columns of X as the formula made them. Undoing the scaling would blur 0 and 1."""
    design = cohort.design
    table = cohort.kept
    if design.seen is None:
        return [as_numbers(table[name]) for name in design.terms.columns]
    return design.fitted_columns()


def distinct(names: Sequence[str]) -> list[str]:
    """The names, where one that is taken gains underscores until it is nobody else's."""
    chosen: list[str] = []
    for name in names:
        if name in chosen:
            while name in chosen or name in names:
                name += "_"
        chosen.append(name)
    return chosen
