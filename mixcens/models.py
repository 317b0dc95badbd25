"""The two regression models: table -> cohort -> censoring model -> estimate -> fit."""

import pandas as pd

from mixcens.inputs.cohort import Missing, Options, read_cohort
from mixcens.inputs.columns import Columns
from mixcens.inputs.formula import Covariates
from mixcens.inputs.status import Codes
from mixcens.results.context import fit_cohort
from mixcens.results.fit import Fit


def fine_gray(
    data: pd.DataFrame,
    formula: Covariates,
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
    strata: Columns | None = None,
    missing: Missing = "raise",
) -> Fit:
    """Fit the Fine-Gray model for competing risks: F1(t | X) = 1 - exp(-Lambda0(t) exp(X beta)).

    Args:
        data: A row per subject. It is never changed.
        formula: The right-hand side of a formula, such as ``"age + sex"``, or a list of column
            names. A formula is run as code, so give untrusted text as a list.
        time: The column of times since entry.
        status: The column that says what happened then.
        event: The code of the event: one value or a list, numbers or text.
        censored: The codes of censoring.
        terminal: The codes of the competing or terminal events. By default, all other codes.
        admin_time: The column with C_A, the time since entry at which follow-up would have ended
            anyway. Without it all censoring is taken as random: the classical estimator.
        admin_censored: The codes of administrative censoring. Without them, a subject censored
            before C_A is lost, and one censored at C_A is administrative.
        censoring_strata: Columns within whose groups loss has a Kaplan-Meier curve of its own.
        censoring_formula: The covariates of a Cox model for loss, instead.
        weights: A column of positive sampling weights, used in the model for loss too.
        cluster: A column within whose groups influence is summed, with no small-sample factor.
        strata: Columns whose groups each have a baseline of their own.
        missing: ``"raise"``, or ``"drop"`` to leave out whole subjects who have a missing value.
            `Fit.counts` and the printed fit say how many.

    Raises:
        DataError: The table cannot be read in one way only.
        ConvergenceError: A coefficient has no finite estimate.
    """
    options = Options.of(locals(), recurrent=False)
    return Fit(fit_cohort(read_cohort(data, formula, options)))


def ghosh_lin(
    data: pd.DataFrame,
    formula: Covariates,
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
    strata: Columns | None = None,
    missing: Missing = "raise",
) -> Fit:
    """Fit the Ghosh-Lin model for recurrent events with death: E N(t) = mu0(t) exp(X beta).

    The arguments are those of `fine_gray`, and:

    Args:
        data: A row per event and a closing row for each subject, in any order. A subject whose
            last row is an event is censored then.
        id: The column that names the subject.
        start: The column that opens each start-stop row. It is checked for delayed entry, gaps
            and overlaps, none of which is supported.
    """
    options = Options.of(locals(), recurrent=True)
    return Fit(fit_cohort(read_cohort(data, formula, options)))
