"""From rows to subjects: when and how each one's follow-up ended."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixcens.arrays import Bools, Floats, Ints
from mixcens.errors import warn
from mixcens.fast.ordering import places, time_order
from mixcens.inputs.status import Outcome, Outcomes, Status
from mixcens.inputs.table.labels import as_labels
from mixcens.inputs.table.numbers import as_times
from mixcens.inputs.table.precision import TIE as TIE
from mixcens.inputs.table.precision import is_single, slack, tie_tolerance
from mixcens.messages import first_few, refuse


@dataclass(frozen=True)
class Subjects:
    """Subjects in order of exit, which makes every later pass over them run through memory."""

    time: Floats
    outcome: Outcomes
    event_subject: Ints
    event_time: Floats
    event_row: Ints  # the row of the table that records each event
    tolerance: float
    index: pd.Index  # the subjects' labels, in the order that the user sees,
    position: Ints  # and where each subject stands in it
    # When subjects have several rows: each row's place in `index`, and a row for each place.
    of_row: Ints | None = None
    row: Ints | None = None


def in_order(time: Floats) -> tuple[Ints, Floats, float]:
    """The rows by time, their times with floating-point noise removed, and the tolerance."""
    order, time = time_order(time)
    tolerance = tie_tolerance(time)
    time[1:][np.diff(time) <= slack(time[1:], tolerance)] = 0
    return order, np.maximum.accumulate(time, out=time), tolerance


def one_row_each(time: pd.Series, outcome: Outcomes) -> Subjects:
    """Competing risks: a row is a subject, and the event ends follow-up."""
    order, exit, tolerance = in_order(as_times(time))
    outcome = outcome[order]
    events = np.flatnonzero(outcome == Outcome.EVENT)
    return Subjects(
        exit, outcome, events, exit[events], order[events], tolerance, time.index, order
    )


def row_per_event(
    time: pd.Series, status: Status, id: pd.Series, start: pd.Series | None
) -> Subjects:
    """Recurrent events: a subject has a row per event and a closing row, in any order."""
    remedy = " If they are different subjects, number them with pandas.factorize."
    of_row, index = as_labels(id, remedy)
    stop = as_times(time)
    outcome = status.outcome
    order, when, tolerance = in_order(stop)

    last = np.zeros(len(index), dtype=np.intp)  # where each subject's last row stands in `order`
    np.maximum.at(last, of_row, places(order))
    closing = stop >= when[last][of_row]  # `when` has the earliest time of each tie
    last.sort()
    position = of_row[order[last]]
    row = np.empty_like(last)
    row[of_row] = np.arange(len(of_row))

    by_subject = time.set_axis(pd.Index(id))
    refuse(
        by_subject,
        (outcome == Outcome.TERMINAL) & ~closing,
        "has rows later than the terminal event",
        "Correct the times, or remove those rows. If a row's code means that the subject lived "
        "on, list it in event or censored alone.",
        "subject",
    )
    question_terminal_rows(of_row[outcome == Outcome.TERMINAL], index)
    if start is not None:
        check_intervals(start.set_axis(by_subject.index), stop, of_row, tolerance)

    ending = np.zeros(len(last), dtype=np.int8)
    np.maximum.at(ending, of_row, outcome * closing)
    event = np.flatnonzero(status.is_event[order])
    events = places(position)[of_row][order[event]], when[event], order[event]
    return Subjects(when[last], ending[position], *events, tolerance, index, position, of_row, row)


def question_terminal_rows(subject: Ints, index: pd.Index) -> None:
    """Warn of a subject who dies twice: the sign of a repeated row, or of a misread code."""
    twice = np.flatnonzero(np.bincount(subject) > 1)
    if len(twice):
        warn(
            f"Some subjects have more than one terminal row ({index.name!r}: "
            f"{first_few(index[twice])}). Each subject dies once, but every row with an event's "
            "code counts as an event: remove rows that are repeated. If a code means that the "
            "subject lived on, list it in event or censored alone."
        )


def check_intervals(start: pd.Series, stop: Floats, subject: Ints, least: float) -> None:
    """Start-stop rows must cover each subject's follow-up from 0, once."""
    opens = as_times(start)
    tolerance = slack(opens, least, is_single(opens) or is_single(stop))
    refuse(start, opens > stop + tolerance, "is after the row's time", "Correct it.", "subject")
    order = np.lexsort((opens + stop, subject))
    first = np.diff(subject[order], prepend=-1) != 0
    gap, is_first = np.empty(len(order)), np.empty(len(order), dtype=bool)
    gap[order] = opens[order] - np.where(first, 0, np.roll(stop[order], 1))
    is_first[order] = first
    landmark = (
        "Those who died before they could enter are never seen, yet the method keeps the dead at "
        "risk, so it cannot allow for this. Use a landmark analysis: keep the subjects who are "
        "under observation at a chosen time, and count time from there."
    )
    refuse(start, is_first & (gap > tolerance), "shows delayed entry", landmark, "subject")
    remedy = "This is not supported: each row must start where the last one stopped, from 0."
    refuse(start, gap > tolerance, "leaves gaps in follow-up", remedy, "subject")
    refuse(start, gap < -tolerance, "has rows that overlap", remedy, "subject")


def per_subject(values: pd.Series, subjects: Subjects) -> pd.Series:
    """A column with one value for each subject, in the user's order. Blanks take that value."""
    if subjects.of_row is None or subjects.row is None:
        return values
    plain = isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf"
    code = values.to_numpy() if plain else pd.factorize(values)[0]
    row, chosen = subjects.row, code.take(subjects.row)
    varies: Bools = code != chosen.take(subjects.of_row)
    if varies.any():  # perhaps only by being blank
        row, known = row.copy(), values.notna().to_numpy()
        row[subjects.of_row[known]] = np.flatnonzero(known)
        chosen = code.take(row)
        refuse(
            values.set_axis(subjects.index[subjects.of_row]),
            known & (code != chosen.take(subjects.of_row)),
            "varies within a subject",
            "The models take one value for each subject: use the one at entry.",
            "subject",
        )
    own = chosen if plain else values.array.take(row)
    return pd.Series(own, subjects.index, values.dtype, values.name, copy=False)


def split_censoring(
    subjects: Subjects, censored: Bools, admin_time: pd.Series, coded: bool
) -> tuple[Bools, Floats]:
    """Who was lost, and C_A. `coded` says that the status marks administrative censoring."""
    admin = as_times(admin_time, finite=False)[subjects.position]
    outcome, unknown = subjects.outcome, np.isnan(admin)

    def check(bad: Bools, problem: str, remedy: str) -> None:
        if bad.any():
            unit = "row" if subjects.of_row is None else "subject"
            refuse(admin_time, bad[places(subjects.position)], problem, remedy, unit)

    short = admin - subjects.time
    tolerance = slack(admin, subjects.tolerance, is_single(admin) or is_single(subjects.time))
    check(
        short < -tolerance,
        "is earlier than the end of follow-up",
        "Check that it has the same unit and origin as the time column: time since entry.",
    )
    check(
        unknown & (outcome == Outcome.TERMINAL),
        "is missing after a terminal event",
        "These subjects stay in the risk set until that time. If it is unknown, draw it with "
        "mixcens.impute_admin_time.",
    )
    check(
        unknown & censored & ((outcome == Outcome.EVENT) | (not coded)),
        "is missing, so loss cannot be told from administrative censoring",
        "Fill it in, or close follow-up with a status that admin_censored or censored names.",
    )
    at_end = short <= tolerance
    administrative = (outcome == Outcome.ADMIN_CENSORED) | at_end
    doubtful = outcome == Outcome.ADMIN_CENSORED if coded else censored
    short *= ~at_end
    question_admin_time(short[doubtful & np.isfinite(short)], subjects, admin_time.name, coded)
    return censored & ~administrative, admin + tolerance


def question_admin_time(short: Floats, subjects: Subjects, name: object, coded: bool) -> None:
    """Warn if censoring misses C_A in a way that rounding, or another unit, would explain."""
    missed = short[short > 0]
    if len(missed) < max(5, len(short) / 2):
        return
    steps = np.diff(np.unique(subjects.time))
    resolution = steps.min() - subjects.tolerance if len(steps) else 0
    length = subjects.tolerance / TIE  # of follow-up
    near = np.sum(missed < max(0.02 * length, resolution))
    if not coded and near > len(short) / 2:
        warn(
            f"{near:,} of {len(short):,} censored subjects end just short of {name!r}, and so "
            "count as lost. This is probably rounding: give administrative censoring a status "
            "code of its own, and name it in admin_censored."
        )
    elif len(missed) == len(short) >= 20 and near < len(short) / 2:
        warn(
            f"Nobody is censored at the time in {name!r}. Check that it has the same unit and "
            "origin as the time column: time since entry."
        )
