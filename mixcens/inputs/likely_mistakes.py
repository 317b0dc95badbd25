"""Warnings for arguments that can be fitted, but are probably not what was meant."""

from typing import Any

import numpy as np
import pandas as pd

from mixcens.errors import warn
from mixcens.inputs.formula.parsing import ParsedFormula
from mixcens.inputs.options import Options
from mixcens.inputs.table.columns import as_list
from mixcens.inputs.table.numbers import as_numbers, is_numeric
from mixcens.messages import first_few


def question_outcome_as_covariate(
    terms: ParsedFormula, loss_terms: ParsedFormula | None, options: Options
) -> None:
    """Warn if the outcome is used to explain itself."""
    uses = {
        "formula": terms.columns,
        "censoring_formula": loss_terms.columns if loss_terms else (),
        "a grouping": as_list(options.strata) + as_list(options.censoring_strata),
    }
    for argument, names in uses.items():
        own = [name for name in (options.time, options.status) if name in names]
        if own:
            warn(
                f"The outcome itself ({first_few(own)}) is in {argument}, so the result has no "
                "meaning: use only what is known at entry. For an effect that changes with time, "
                "use time_varying."
            )


def question_swapped_columns(time: pd.Series, status: pd.Series) -> None:
    """Warn if the status has as many values as times do, and the time as few as codes do."""
    if is_numeric(status) and status.iloc[:1000].nunique() > 20 and time.nunique() <= 4:
        warn(f"time={time.name!r} and status={status.name!r} seem to be swapped.")


def question_terminal_codes(data: pd.DataFrame, codes: list[Any], options: Options) -> None:
    """Warn of a code that counts as terminal by default, but behaves as the end of study does."""
    if options.terminal is not None or options.admin_time is None or len(codes) < 2:
        return
    given: Any = options.admin_time
    time = as_numbers(data[options.time])
    admin = as_numbers(data[given]) if given in data.columns else given
    at_end = pd.Series(np.isclose(time, admin)).groupby(data[options.status].to_numpy())
    for code in codes:
        own = at_end.get_group(code)
        if len(own) >= 5 and own.all():
            warn(
                f"The code {code!r} in {options.status!r} counts as a terminal event, but it "
                "always falls at admin_time. If it is censoring, name it in admin_censored."
            )
