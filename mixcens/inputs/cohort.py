"""Read a table into everything that a fit needs."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mixcens.arrays import Bools, Floats, Ints
from mixcens.errors import DataError
from mixcens.inputs import likely_mistakes
from mixcens.inputs.formula.coding import group_codes
from mixcens.inputs.formula.design import Design, design_matrix
from mixcens.inputs.formula.parsing import Covariates, parse
from mixcens.inputs.options import Missing as Missing
from mixcens.inputs.options import Options as Options
from mixcens.inputs.options import check_options, is_one_time, named_columns
from mixcens.inputs.status import Outcome, Status, read_status
from mixcens.inputs.subjects import (
    Subjects,
    one_row_each,
    per_subject,
    row_per_event,
    split_censoring,
)
from mixcens.inputs.table import precision, rows
from mixcens.inputs.table.columns import Table, as_list, as_table, column
from mixcens.inputs.table.labels import as_groups, as_labels
from mixcens.inputs.table.numbers import as_numbers
from mixcens.inputs.table.own_copy import as_frame, own_copy
from mixcens.messages import refuse
from mixcens.method.follow_up import FollowUp


@dataclass(frozen=True)
class Cohort:
    """Checked arrays, with the subjects in order of exit, and the way back to the table."""

    options: Options
    follow_up: FollowUp
    design: Design
    X: Floats
    censoring_group: Ints | None
    censoring_design: tuple[Design, Floats] | None
    cluster: Ints | None
    strata: pd.DataFrame  # the labels of each baseline stratum
    kept: pd.DataFrame  # a row per subject, in the user's order,
    position: Ints  # and where each subject stands in it
    tolerance: float  # times this close are tied
    terminal_codes: list[Any]
    dropped: int
    blank_rows: int = 0
    single: bool = False  # the times were stored in single precision

    @property
    def table(self) -> pd.DataFrame:
        """A copy of `kept`, for code that changes it or hands it on."""
        return self.kept.copy()

    @property
    def index(self) -> pd.Index:
        """The subjects' labels, in the user's order."""
        return self.kept.index

    def slack(self, times: Floats) -> Floats:
        """How far a time in the data may lie from each of these, and still be tied with it."""
        slack = precision.slack(times, self.tolerance)
        return slack + precision.single_error(times) if self.single else slack

    def stratum_of(self, newdata: Table) -> Ints:
        """The baseline stratum of each new subject."""
        return group_codes(as_table(newdata, "newdata"), self.strata)

    def by_cluster(self, influence: Floats) -> Floats:
        """Influence summed within clusters: a row for each independent unit."""
        if self.cluster is None:
            return influence
        sums = np.zeros((int(self.cluster.max()) + 1, *influence.shape[1:]))
        np.add.at(sums, self.cluster, influence)
        return sums


def read_cohort(data: Table, formula: Covariates, options: Options) -> Cohort:
    """Check the table against the options, and turn it into arrays."""
    data = as_table(data)
    check_options(options)
    o = options
    row_wise = named_columns(data, o, "time", "status", "id", "start")
    constant = named_columns(data, o, "weights", "cluster", "strata", "censoring_strata")
    blank = rows.blank_rows(data, data[o.time])
    terms, data = parse(formula, data)
    loss_terms = None
    if o.censoring_formula is not None:
        loss_terms, data = parse(o.censoring_formula, data, "censoring_formula")
    likely_mistakes.question_outcome_as_covariate(terms, loss_terms, o)
    constant += [*terms.columns, *(loss_terms.columns if loss_terms else ())]
    admin = [] if is_one_time(o.admin_time, data) else named_columns(data, o, "admin_time")

    used = row_wise + constant + admin + named_columns(data, o, "marks")
    data = as_frame({name: column(data, name, "data") for name in used}, data.index)
    data = data[~blank] if blank.any() else data
    if o.id is not None and not o.recurrent:
        rows.require_one_row_each(data[o.id])
    left_out, dropped = rows.incomplete_subjects(
        data, row_wise + constant, o.id, o.missing == "drop"
    )
    likely_mistakes.question_swapped_columns(data[o.time], data[o.status])
    status = status_of_the_rest(data[o.status], left_out, o)
    data = data[~left_out] if dropped else data

    subjects = read_subjects(data, status, o)
    kept = {name: per_subject(data[name], subjects) for name in constant + admin}
    table, order = as_frame(kept, subjects.index), subjects.position
    stratum, strata = as_groups(table, as_list(o.strata))
    follow_up = read_follow_up(subjects, table, stratum[order] if len(strata) > 1 else stratum, o)
    if o.marks is not None:
        follow_up = replace(follow_up, event_mark=read_marks(data[o.marks], subjects.event_row))
    likely_mistakes.question_terminal_codes(data, status.terminal_codes, o)
    if o.recurrent:
        likely_mistakes.question_final_events(data[o.status], status, subjects)
        likely_mistakes.question_interim_rows(status, subjects, o)
    design, X = design_matrix(terms, table, order)
    return Cohort(
        options=o,
        follow_up=follow_up,
        design=design,
        X=X,
        censoring_group=censoring_groups(table, o)[order] if as_list(o.censoring_strata) else None,
        censoring_design=design_matrix(loss_terms, table, order) if loss_terms else None,
        cluster=None if o.cluster is None else clusters(table[o.cluster])[order],
        strata=strata,
        kept=own_copy(table, table.columns),
        position=order,
        tolerance=subjects.tolerance,
        terminal_codes=status.terminal_codes,
        dropped=dropped,
        blank_rows=int(blank.sum()),
        single=precision.is_single(subjects.time),
    )


def status_of_the_rest(values: pd.Series, left_out: Bools, options: Options) -> Status:
    """The status of the rows that stay. A code that went with the others was not misspelt."""
    codes = options.event, options.censored, options.terminal, options.admin_censored
    codes += (options.recurrent,)
    if not left_out.any():
        return read_status(values, *codes)
    try:
        return read_status(values[~left_out], *codes)
    except DataError:
        known = values.notna().to_numpy()
        status = read_status(values[known], *codes)
    stays = ~left_out[known]
    if not status.is_event[stays].any():
        raise DataError(
            "Every subject with an event has a missing value, so missing='drop' leaves no events. "
            "Fill the values in, or leave out the column that lacks them."
        )
    deaths = [code for code in status.terminal_codes if (values[~left_out] == code).any()]
    return Status(status.outcome[stays], status.is_event[stays], deaths)


def read_subjects(data: pd.DataFrame, status: Status, options: Options) -> Subjects:
    """The subjects, labelled by their ids, or else as their rows are."""
    time = data[options.time]
    if options.recurrent:
        start = None if options.start is None else data[options.start]
        return row_per_event(time, status, data[options.id], start)
    subjects = one_row_each(time, status.outcome)
    return subjects if options.id is None else replace(subjects, index=pd.Index(data[options.id]))


def admin_times(subjects: Subjects, table: pd.DataFrame, given: Any) -> pd.Series:
    """C_A as a column, whether it was given as one or as a single number."""
    if given in table.columns:
        return pd.Series(table[given])
    last = subjects.time[-1]
    if given < last - precision.slack(subjects.time[-1:], subjects.tolerance, single=True)[0]:
        raise DataError(
            f"admin_time={given} is earlier than the end of follow-up, which runs to {last:g}. "
            "Check that it has the same unit as the time column. If the study closed at another "
            "time for each subject, give a column."
        )
    return pd.Series(float(given), table.index, name="admin_time")


def read_follow_up(
    subjects: Subjects, table: pd.DataFrame, stratum: Ints, options: Options
) -> FollowUp:
    """Sort the ends of follow-up into terminal events, losses and administrative censoring."""
    dead = subjects.outcome == Outcome.TERMINAL
    # A last event ends Fine-Gray follow-up. With recurrent events, it is a censoring time too.
    censored = ~dead & (options.recurrent | (subjects.outcome != Outcome.EVENT))
    lost, admin_time = censored, np.full(len(dead), np.inf)
    if options.admin_time is not None:
        coded = bool(as_list(options.admin_censored))
        admin = admin_times(subjects, table, options.admin_time)
        lost, admin_time = split_censoring(subjects, censored, admin, coded)
    weight = np.broadcast_to(1.0, len(dead))
    if options.weights is not None:
        given = table[options.weights]
        weight = as_numbers(given)
        remedy = "Weights must be positive and finite. Remove subjects who should not count."
        refuse(given, ~(np.isfinite(weight) & (weight > 0)), "is not a valid weight", remedy)
        weight = weight[subjects.position]
    events = subjects.event_subject, subjects.event_time
    return FollowUp(subjects.time, dead, censored, lost, admin_time, *events, weight, stratum)


def read_marks(values: pd.Series, event_row: Ints) -> Floats:
    """What each event counts for. The other rows may hold anything."""
    values = values.iloc[event_row]
    remedy = (
        "Give each event its mark, or 0 if it counts for nothing. missing='drop' does not apply: "
        "only subjects with events would be left out, which would lower the mean."
    )
    refuse(values, values.isna().to_numpy(), "has no mark for an event", remedy)
    marks = as_numbers(values)
    remedy = "Marks must be finite, and 0 or more."
    refuse(values, ~np.isfinite(marks) | (marks < 0), "has a negative or infinite mark", remedy)
    if not marks.any():
        raise DataError(f"Column {values.name!r} is 0 at every event. Give the column of marks.")
    return marks


def censoring_groups(table: pd.DataFrame, options: Options) -> Ints:
    """The censoring stratum of each subject."""
    return as_groups(table, as_list(options.censoring_strata))[0]


def clusters(values: pd.Series) -> Ints:
    """The cluster of each subject."""
    cluster, levels = as_labels(values)
    if len(levels) < 2:
        raise DataError(f"Column {values.name!r} has one cluster. Standard errors need many.")
    return cluster
