"""Draw an administrative time that was never recorded."""

import numpy as np
import pandas as pd

from mixcens.errors import DataError
from mixcens.inputs import columns, timelines
from mixcens.inputs.columns import Columns, as_list, column, refuse
from mixcens.inputs.status import Codes, Outcome, canonical
from mixcens.method.follow_up import Floats


def impute_admin_time(
    data: pd.DataFrame,
    *,
    time: str,
    seed: int,
    admin_time: str = "admin_time",
    status: str | None = None,
    admin_censored: Codes | None = None,
    id: str | None = None,
    strata: Columns | None = None,
) -> pd.DataFrame:
    """Fill in unknown administrative times, from their Kaplan-Meier distribution.

    A known C_A is an observation of that distribution, and an unknown one is censored at the end
    of the subject's follow-up. It is drawn given that it lies beyond that time. The probability
    left in the curve's tail, after the last known C_A, goes to the largest time in the stratum.

    This assumes that, within strata, C_A is independent of covariates and outcome. Fit several
    imputations, and combine them with `pool`.

    Args:
        data: The table for either model. It is never changed.
        time: The column of times since entry.
        seed: The same seed and table give the same draws.
        admin_time: The column to fill where it is missing. It is created if need be.
        status: The column of status codes, if ``admin_censored`` is given.
        admin_censored: The codes of administrative censoring: there, C_A is the time itself.
        id: The column that names the subject, if subjects have several rows.
        strata: Columns within whose groups C_A has a distribution of its own.

    Returns:
        A copy of ``data``, with ``admin_time`` complete.
    """
    data = columns.as_table(data)
    row_time = columns.times(column(data, time, "time"))
    known = known_times(data, row_time, admin_time, status, admin_censored)
    names = as_list(strata)
    for name in names + as_list(id):
        values = column(data, name, "strata" if name in names else "id")
        refuse(values, values.isna().to_numpy(), "is missing", "Fill it in.")

    subject = np.arange(len(data)) if id is None else columns.labels(data[id])[0]
    exit = pd.Series(row_time).groupby(subject).max().to_numpy()
    table = data
    if id is not None:
        outcome = np.full(len(data), Outcome.CENSORED, dtype=np.int8)
        subjects = timelines.row_per_event(data[time], outcome, data[id], None)
        known = timelines.per_subject(known, subjects)
        kept = {name: timelines.per_subject(data[name], subjects) for name in names}
        table = pd.DataFrame(kept, index=subjects.index)
    admin = known.to_numpy(copy=True)
    remedy = "Check that it has the same unit and origin as the time column."
    early = admin < exit - timelines.TIE * exit.max()
    refuse(known, early, "is earlier than the end of follow-up", remedy)

    group, labels = columns.groups(table, names)
    uniform = np.random.default_rng(seed).random(len(admin))
    for g in range(len(labels)):
        own = group == g
        if np.isnan(admin[own]).all():
            where = f" in the stratum {labels.iloc[g].to_dict()}" if names else ""
            raise DataError(
                f"No administrative time is known{where}, so none can be drawn. Give some in "
                f"{admin_time!r}, check admin_censored, or use coarser strata."
            )
        admin[own] = drawn(exit[own], admin[own], uniform[own])
    return data.assign(**{admin_time: admin[subject]})


def known_times(
    data: pd.DataFrame, time: Floats, name: str, status: str | None, codes: Codes | None
) -> pd.Series:
    """C_A on each row where the table gives it, in its own column or through the status."""
    if (status is None) != (codes is None):
        raise DataError("Give status and admin_censored together, or neither.")
    known = np.full(len(data), np.nan)
    if name in data.columns or status is None:
        known = columns.times(column(data, name, "admin_time"), finite=False)
    if status is not None:
        values = column(data, status, "status")
        refuse(values, values.isna().to_numpy(), "is missing", "Give each row its status.")
        wanted = {canonical(code) for code in as_list(codes)}
        ended = values.isin([code for code in values.unique() if canonical(code) in wanted])
        known = np.where(np.isnan(known) & ended.to_numpy(dtype=bool), time, known)
    return pd.Series(known, index=data.index, name=name)


def drawn(exit: Floats, admin: Floats, uniform: Floats) -> Floats:
    """`admin`, with each NaN drawn by inverting the Kaplan-Meier curve beyond the exit time."""
    hidden = np.isnan(admin)
    observed = np.sort(np.where(hidden, exit, admin))
    values, count = np.unique(admin[~hidden], return_counts=True)
    survival = np.cumprod(1 - count / (len(observed) - observed.searchsorted(values)))
    passed = values.searchsorted(exit, "right")
    target = np.append(1.0, survival)[passed] * uniform
    index = np.maximum(passed, (-survival).searchsorted(-target))
    return np.where(hidden, np.append(values, observed[-1])[index], admin)
