"""Read a table into everything that a fit needs."""

from dataclasses import dataclass, fields
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from mixcens.errors import DataError, warn
from mixcens.inputs import columns, timelines
from mixcens.inputs.columns import Columns, as_list, column, refuse
from mixcens.inputs.design import Design, design_matrix
from mixcens.inputs.formula import Covariates, parse
from mixcens.inputs.status import Codes, Outcome, read_status
from mixcens.method.follow_up import Floats, FollowUp, Ints

Missing = Literal["raise", "drop"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments that say what the columns mean. `mixcens.fine_gray` describes each."""

    recurrent: bool
    time: str
    status: str
    event: Codes
    censored: Codes
    terminal: Codes | None
    admin_time: str | None
    admin_censored: Codes | None
    censoring_strata: Columns | None
    censoring_formula: Covariates | None
    weights: str | None
    cluster: str | None
    missing: Missing
    strata: Columns | None = None
    id: str | None = None
    start: str | None = None

    @classmethod
    def of(cls, arguments: dict[str, Any], *, recurrent: bool) -> Self:
        """The options among the arguments of a public function."""
        names = {field.name for field in fields(cls)} & arguments.keys()
        return cls(recurrent=recurrent, **{name: arguments[name] for name in names})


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
    table: pd.DataFrame  # a row per subject, in the user's order,
    position: Ints  # and where each subject stands in it
    tolerance: float  # times this close are tied
    terminal_codes: list[Any]
    dropped: int
    blank_rows: int = 0

    def slack(self, times: Floats) -> Floats:
        """How far a time in the data may lie from each of these, and still be tied with it."""
        return np.full(len(times), self.tolerance)

    def by_cluster(self, influence: Floats) -> Floats:
        """Influence summed within clusters: a row for each independent unit."""
        if self.cluster is None:
            return influence
        sums = np.zeros((int(self.cluster.max()) + 1, *influence.shape[1:]))
        np.add.at(sums, self.cluster, influence)
        return sums


def read_cohort(data: pd.DataFrame, formula: Covariates, options: Options) -> Cohort:
    """Check the table against the options, and turn it into arrays."""
    data = columns.as_table(data)
    check_options(options)
    o = options
    row_wise = named_columns(data, o, "time", "status", "id", "start")
    constant = named_columns(data, o, "weights", "cluster", "strata", "censoring_strata")
    terms, loss_terms = parse(formula, data), None
    if o.censoring_formula is not None:
        loss_terms = parse(o.censoring_formula, data, "censoring_formula")
    constant += [*terms.columns, *(loss_terms.columns if loss_terms else ())]
    admin = named_columns(data, o, "admin_time")
    data, dropped = complete_subjects(data, row_wise + constant, o)

    status = read_status(data[o.status], o.event, o.censored, o.terminal, o.admin_censored)
    if o.recurrent:
        start = None if o.start is None else data[o.start]
        subjects = timelines.row_per_event(data[o.time], status.outcome, data[o.id], start)
    else:
        subjects = timelines.one_row_each(data[o.time], status.outcome)
    kept = {name: timelines.per_subject(data[name], subjects) for name in constant + admin}
    table = subject_table(kept, subjects.index)
    order = subjects.position

    stratum, strata = columns.groups(table, as_list(o.strata))
    follow_up = read_follow_up(subjects, table, stratum[order] if o.strata else stratum, o)
    question_terminal_codes(data, status.terminal_codes, o)
    design, X = design_matrix(terms, table, order)
    return Cohort(
        options=o,
        follow_up=follow_up,
        design=design,
        X=X,
        censoring_group=censoring_groups(table, o)[order] if o.censoring_strata else None,
        censoring_design=design_matrix(loss_terms, table, order) if loss_terms else None,
        cluster=None if o.cluster is None else clusters(table[o.cluster])[order],
        strata=strata,
        table=table,
        position=order,
        tolerance=subjects.tolerance,
        terminal_codes=status.terminal_codes,
        dropped=dropped,
    )


def check_options(options: Options) -> None:
    """Refuse arguments that contradict each other, whatever the table holds."""
    if options.missing not in ("raise", "drop"):
        raise DataError(f"missing must be 'raise' or 'drop', not {options.missing!r}.")
    if options.censoring_strata is not None and options.censoring_formula is not None:
        raise DataError("censoring_strata and censoring_formula are two models for loss: give one.")
    for argument in ("time", "status", "id")[: 2 + options.recurrent]:
        if getattr(options, argument) is None:
            raise DataError(f"{argument} must name a column.")


def named_columns(data: pd.DataFrame, options: Options, *arguments: str) -> list[Any]:
    """The columns that these arguments name. Only the two kinds of strata take several."""
    names = []
    for argument in arguments:
        given = getattr(options, argument)
        several = argument.endswith("strata") and isinstance(given, list | tuple)
        if given is not None:
            names += [column(data, name, argument).name for name in (given if several else [given])]
    return names


def complete_subjects(
    data: pd.DataFrame, names: list[Any], options: Options
) -> tuple[pd.DataFrame, int]:
    """The table without subjects who have a missing value, and their number; or an error."""
    gaps = {name: data[name].isna().to_numpy() for name in names if data[name].hasnans}
    if not gaps:
        return data, 0
    blank = data.isna().all(axis=1).to_numpy()
    if options.missing == "raise":
        remedy = "Remove them with data.dropna(how='all'), or pass missing='drop'."
        refuse(data[options.time], blank, "is missing in rows that are wholly blank", remedy)
        name = next(iter(gaps))
        remedy = "Fill it in, or pass missing='drop' to leave those subjects out."
        refuse(data[name], gaps[name], "is missing", remedy)
    incomplete = np.logical_or.reduce(list(gaps.values())) & ~blank
    dropped = int(incomplete.sum())
    if options.id is not None:
        id = data[options.id]
        remedy = "Without it, a row cannot be traced to its subject: fill it in."
        refuse(id, id.isna().to_numpy() & ~blank, "is missing", remedy)
        dropped, incomplete = id[incomplete].nunique(), id.isin(id[incomplete]).to_numpy()
    if (incomplete | blank).all():
        raise DataError(f"Every subject has a missing value, in {columns.few(gaps)}. Fill them in.")
    return data[~(incomplete | blank)], dropped


def subject_table(kept: dict[Any, pd.Series], index: pd.Index) -> pd.DataFrame:
    """The columns as a table that later edits to the user's own cannot reach."""
    copy_on_write = int(pd.__version__.split(".")[0]) >= 3
    same_index = {name: values.reset_index(drop=True) for name, values in kept.items()}
    table = pd.DataFrame(same_index, index=pd.RangeIndex(len(index)), copy=not copy_on_write)
    return table.set_axis(index)


def read_follow_up(
    subjects: timelines.Subjects, table: pd.DataFrame, stratum: Ints, options: Options
) -> FollowUp:
    """Sort the ends of follow-up into terminal events, losses and administrative censoring."""
    dead = subjects.outcome == Outcome.TERMINAL
    # A last event ends Fine-Gray follow-up. With recurrent events, it is a censoring time too.
    censored = ~dead & (options.recurrent | (subjects.outcome != Outcome.EVENT))
    lost, admin_time = censored, np.full(len(dead), np.inf)
    if options.admin_time is not None:
        coded = bool(as_list(options.admin_censored))
        admin = table[options.admin_time]
        lost, admin_time = timelines.split_censoring(subjects, censored, admin, coded)
    weight = np.broadcast_to(1.0, len(dead))
    if options.weights is not None:
        given = table[options.weights]
        weight = columns.numbers(given)
        remedy = "Weights must be positive and finite. Remove subjects who should not count."
        refuse(given, ~(np.isfinite(weight) & (weight > 0)), "is not a valid weight", remedy)
        weight = weight[subjects.position]
    events = subjects.event_subject, subjects.event_time
    return FollowUp(subjects.time, dead, censored, lost, admin_time, *events, weight, stratum)


def question_terminal_codes(data: pd.DataFrame, codes: list[Any], options: Options) -> None:
    """Warn of a code that counts as terminal by default, but behaves as the end of study does."""
    if options.terminal is not None or options.admin_time is None or len(codes) < 2:
        return
    time, admin = (columns.numbers(data[name]) for name in (options.time, options.admin_time))
    at_end = pd.Series(np.isclose(time, admin)).groupby(data[options.status].to_numpy())
    for code in codes:
        own = at_end.get_group(code)
        if len(own) >= 5 and own.all():
            warn(
                f"The code {code!r} in {options.status!r} counts as a terminal event, but it "
                "always falls at admin_time. If it is censoring, name it in admin_censored."
            )


def censoring_groups(table: pd.DataFrame, options: Options) -> Ints:
    """The censoring stratum of each subject."""
    group, levels = columns.groups(table, as_list(options.censoring_strata))
    if len(levels) > max(10, len(group) / 3):
        warn(
            f"censoring_strata={options.censoring_strata!r} makes {len(levels):,} strata of "
            f"{len(group):,} subjects: too small to estimate G. Use censoring_formula."
        )
    return group


def clusters(values: pd.Series) -> Ints:
    """The cluster of each subject."""
    cluster, levels = columns.labels(values)
    if len(levels) < 2:
        raise DataError(f"Column {values.name!r} has one cluster. Standard errors need many.")
    return cluster
