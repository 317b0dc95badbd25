"""Curves without a model: the estimator with no covariates, and a baseline for each group."""

from dataclasses import replace
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from mixcens.errors import warn
from mixcens.inputs.cohort import Missing, Options, read_cohort
from mixcens.inputs.columns import Columns, as_list, as_table, column
from mixcens.inputs.formula import Covariates
from mixcens.inputs.status import Codes
from mixcens.results.context import fit_cohort
from mixcens.results.curves import Curves, model_free
from mixcens.results.intervals import Confidence


def cumulative_incidence(
    data: pd.DataFrame,
    by: Columns | None = None,
    *,
    time: str,
    status: str,
    event: Codes = 1,
    censored: Codes = 0,
    terminal: Codes | None = None,
    admin_time: str | None = None,
    admin_censored: Codes | None = None,
    censoring_strata: Columns | None = None,
    censoring_formula: Covariates | None = None,
    weights: str | None = None,
    cluster: str | None = None,
    missing: Missing = "raise",
    times: ArrayLike | None = None,
    alpha: float = 0.05,
    simultaneous: bool = False,
    seed: int = 0,
) -> Curves:
    """The cumulative incidence of the event in each group, under mixed censoring.

    Without ``admin_time`` this is the Aalen-Johansen estimator. Each group has a Kaplan-Meier
    curve for loss of its own, within ``censoring_strata`` if given, unless ``censoring_formula``
    replaces them. The other arguments are those of `fine_gray` and of the curves of a `Fit`.

    Args:
        by: The columns that define the groups. By default there is one group.
    """
    options = Options.of(locals(), recurrent=False)
    return by_group(data, by, options, times, Confidence(alpha, simultaneous, seed))


def marginal_mean(
    data: pd.DataFrame,
    by: Columns | None = None,
    *,
    id: str,
    time: str,
    status: str,
    start: str | None = None,
    event: Codes = 1,
    censored: Codes = 0,
    terminal: Codes | None = None,
    admin_time: str | None = None,
    admin_censored: Codes | None = None,
    censoring_strata: Columns | None = None,
    censoring_formula: Covariates | None = None,
    weights: str | None = None,
    cluster: str | None = None,
    missing: Missing = "raise",
    times: ArrayLike | None = None,
    alpha: float = 0.05,
    simultaneous: bool = False,
    seed: int = 0,
) -> Curves:
    """The mean number of recurrent events in each group, under mixed censoring.

    Without ``admin_time`` this is the estimator of Ghosh and Lin (2000). The arguments are those
    of `ghosh_lin` and of `cumulative_incidence`.
    """
    options = Options.of(locals(), recurrent=True)
    return by_group(data, by, options, times, Confidence(alpha, simultaneous, seed))


def by_group(
    data: pd.DataFrame,
    by: Columns | None,
    options: Options,
    times: ArrayLike | None,
    confidence: Confidence,
) -> Curves:
    """Fit with the groups as strata, of the baseline and of G alike."""
    data = as_table(data)
    groups: list[Any] = [column(data, name, "by").name for name in as_list(by)]
    options = replace(options, strata=groups or None)
    if options.censoring_formula is None:
        both = dict.fromkeys(groups + as_list(options.censoring_strata))
        options = replace(options, censoring_strata=list(both) or None)
    cohort = read_cohort(data, [], options)
    if cohort.dropped:
        warn(f"Subjects dropped for missing values: {cohort.dropped:,}.")
    return model_free(fit_cohort(cohort), times, confidence)
