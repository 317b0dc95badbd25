"""From a registry's dates to the table that the models take."""

import datetime
import re
from typing import Any, Literal

import numpy as np
import pandas as pd

from mixcens.errors import DataError
from mixcens.inputs import columns
from mixcens.inputs.columns import Columns, as_list, column, few, refuse
from mixcens.method.follow_up import Floats, Ints

DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
YEAR_FIRST = r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[T ]\d\d?:\d\d.*)?$"
CENSORED, EVENT, DEATH = 0, 1, 2


def from_dates(
    data: pd.DataFrame,
    *,
    entry: str,
    event: Columns,
    end_of_study: str | float | datetime.date | np.datetime64,
    death: str | None = None,
    emigration: str | None = None,
    recurrent: bool = False,
    id: str | None = None,
    events: pd.DataFrame | None = None,
    unit: Literal["days", "weeks", "months", "years"] = "years",
    date_format: str | None = None,
) -> pd.DataFrame:
    """Turn dates into ``time``, ``status`` and ``admin_time``.

    Follow-up ends at death, emigration or the end of study, whichever is first, and what happens
    later is censored. On one day, an event comes before a death, and both before censoring. Only
    the day counts: a time of day is ignored. A blank date means that it did not happen.

    Args:
        data: A row per person. It is never changed.
        entry: The column of entry dates: time 0.
        event: The column of event dates, or several such columns.
        end_of_study: One date, or a column with a date for each person.
        death: The column of dates of the terminal or competing event.
        emigration: The column of dates of loss to follow-up.
        recurrent: False for `fine_gray`: a row per person, which ends at the first event. True for
            `ghosh_lin`: a row per event, and a closing row.
        id: The column that names the person. Needed with ``recurrent`` or ``events``.
        events: A table with a row per event. It then holds the ``event`` column, and ``id``.
        unit: Of the times returned. A year is 365.25 days, and a month a twelfth of that.
        date_format: How text is read, such as ``"%d/%m/%Y"``; without it, only year-month-day text
            is accepted. ``"decimal_year"`` reads numbers such as 2003.31, to the nearest day.

    Returns:
        The columns of ``data``, with ``time``, ``status`` (0 censored, 1 event, 2 death) and
        ``admin_time``. ``attrs["time_unit"]`` states the unit.
    """
    data = columns.as_table(data)
    check_arguments(data, unit, id, needs_id=recurrent or events is not None)
    start = days(column(data, entry, "entry"), date_format)
    remedy = "Everyone needs a date of entry. Remove blank rows with data.dropna(how='all')."
    refuse(data[entry], np.isnan(start), "is missing", remedy)

    def since_entry(dates: pd.Series, person: Ints | slice = slice(None)) -> Floats:
        elapsed = days(dates, date_format) - start[person]
        remedy = "Correct the date. If it is history from before the study, blank or remove it."
        refuse(dates, elapsed < 0, f"is before the entry date {entry!r}", remedy)
        return np.where(np.isnan(elapsed), np.inf, elapsed)

    def optional(name: str | None, argument: str) -> Floats:
        never = np.full(len(data), np.inf)
        return never if name is None else since_entry(column(data, name, argument))

    end = end_dates(data, end_of_study)
    refuse(end, end.isna().to_numpy(), "is missing", "Everyone needs an end of study.")
    admin, died = since_entry(end), optional(death, "death")
    exit = np.minimum.reduce([admin, died, optional(emigration, "emigration")])

    source = data if events is None else events
    owner = np.arange(len(data)) if events is None else owners(data, events, id)
    people, whens = [], []
    for name in as_list(event) or [None]:
        dates = column(source, name, "event")
        when = since_entry(dates, owner)
        late = np.isfinite(when) & (when > died[owner])
        refuse(dates, late, f"is after the date in {death!r}", "Correct one of the two.")
        people.append(owner[when <= exit[owner]])
        whens.append(when[when <= exit[owner]])
    person, when = np.concatenate(people), np.concatenate(whens)

    status = np.where(died == exit, DEATH, CENSORED)
    if recurrent:
        status = np.append(np.full(len(person), EVENT), status)
        person, exit = np.append(person, np.arange(len(data))), np.append(when, exit)
        order = np.lexsort((exit, person))
        data = data.iloc[person[order]].reset_index(drop=True)
        exit, status, admin = exit[order], status[order], admin[person[order]]
    else:
        np.minimum.at(exit, person, when)
        status[person] = EVENT
    table = data.assign(time=exit / DAYS_IN[unit], status=status, admin_time=admin / DAYS_IN[unit])
    table.attrs = {**data.attrs, "time_unit": unit}
    return table


def check_arguments(data: pd.DataFrame, unit: str, id: str | None, needs_id: bool) -> None:
    """Refuse what would overwrite a column, or confuse two people."""
    if unit not in DAYS_IN:
        raise DataError(f"unit must be one of {few(DAYS_IN)}, not {unit!r}.")
    taken = data.columns.intersection(["time", "status", "admin_time"])
    if len(taken):
        raise DataError(f"from_dates would overwrite the column {few(taken)}. Rename it first.")
    if needs_id and id is None:
        raise DataError("With recurrent or events, id must name the column of people.")
    if id is not None:
        ids = column(data, id, "id")
        refuse(ids, ids.isna().to_numpy(), "is missing", "Fill it in, or remove blank rows.")
        remedy = "data takes a row per person. Give a table with a row per event as events."
        refuse(ids, ids.duplicated(keep=False).to_numpy(), "repeats", remedy)


def end_dates(data: pd.DataFrame, end_of_study: Any) -> pd.Series:
    """The end of study as a column, whether it was given as one or as a single date."""
    is_text = isinstance(end_of_study, str)
    if is_text and (end_of_study in data.columns or not columns.is_date(pd.Series([end_of_study]))):
        return column(data, end_of_study, "end_of_study")
    if not pd.api.types.is_scalar(end_of_study):
        raise DataError("end_of_study takes one date, or the name of a column.")
    return pd.Series(end_of_study, index=data.index, name="end_of_study")


def owners(data: pd.DataFrame, events: pd.DataFrame, id: str | None) -> Ints:
    """The row of `data` to which each row of `events` belongs."""
    if not isinstance(events, pd.DataFrame):
        raise DataError("events takes a table with a row per event. Name columns in event.")
    ids = column(events, id, "id, in events")
    owner: Ints = pd.Index(data[id]).get_indexer(pd.Index(ids))
    remedy = "Check that the ids have the same type in both tables, or remove those events."
    refuse(ids, owner < 0, "of events names people who are not in data", remedy)
    return owner


def days(dates: pd.Series, date_format: str | None) -> Floats:
    """Whole days since 1970, with NaN for a blank."""
    if dates.dtype.kind == "M" and isinstance(dates.dtype, np.dtype):
        return whole_days(dates)
    code, distinct = pd.factorize(dates)
    if len(distinct) == 0:
        return np.full(len(dates), np.nan)
    values = pd.Series(distinct.tolist(), name=dates.name)
    if columns.is_numeric(values) and date_format == "decimal_year":
        year = columns.numbers(values)
        day = np.where((year > 1000) & (year < 3000), np.round((year - 1970) * 365.25), np.nan)
    elif columns.is_numeric(values) and date_format is None:
        raise DataError(
            f"Column {dates.name!r} holds numbers, such as {few(values, 2)}. Give date_format="
            "'decimal_year' or '%Y%m%d', or convert a count of days with pandas.to_datetime."
        )
    else:
        day = whole_days(parsed(values, date_format))
    unread = np.isnan(day) & (values.astype(str).str.strip() != "").to_numpy()
    refuse(
        dates,
        np.append(unread, False)[code],
        f"has dates that cannot be read, such as {few(values[unread], 3)}",
        "Day-first and month-first text cannot be told apart, so say which it is in date_format, "
        "such as '%d/%m/%Y' or '%m/%d/%Y'. A date that did not happen must be blank.",
    )
    return np.append(day, np.nan)[code]


def parsed(values: pd.Series, date_format: str | None) -> pd.Series:
    """Dates from text or date objects: by the format given, and else as year-month-day."""
    text = values.astype(str).str.strip().str.removesuffix(".0")
    parts = text.str.extract(YEAR_FIRST)
    iso = pd.to_datetime(
        parts[0] + "-" + parts[1] + "-" + parts[2], format="%Y-%m-%d", errors="coerce"
    )
    if date_format in (None, "decimal_year"):
        return iso
    if "%" not in str(date_format):
        raise DataError(f"date_format takes codes such as '%d/%m/%Y', not {date_format!r}.")
    formatted = pd.to_datetime(text, format=date_format, errors="coerce").dt.tz_localize(None)
    if re.match("%Y.?%d", str(date_format)) and all(isinstance(v, str) for v in values):
        return formatted  # in these tables, year-first text is not year-month-day
    return formatted.fillna(iso)


def whole_days(dates: pd.Series) -> Floats:
    """Timestamps as days since 1970."""
    elapsed = dates.to_numpy().astype("datetime64[D]") - np.datetime64("1970-01-01")
    return np.asarray(elapsed / np.timedelta64(1, "D"), dtype=np.float64)
