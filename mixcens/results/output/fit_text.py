"""The words of a fit: what it prints around its coefficients, and what it calls a prediction."""

import pandas as pd

from mixcens.fitting.coarse_times import note_on_ties
from mixcens.fitting.few_units import FEW_DF, REMEDY, sandwich_df
from mixcens.fitting.fitted import FittedCohort
from mixcens.inputs.cohort import Cohort
from mixcens.inputs.status import matching
from mixcens.messages import first_few
from mixcens.results.output.tables import describe


def on_subjects(cohort: Cohort, counts: pd.Series) -> list[str]:
    """Who was analysed and who was not, how their follow-up ended, and under which options."""
    options = cohort.options
    codes = f" (status {first_few(cohort.terminal_codes)})" if cohort.terminal_codes else ""
    kind = "terminal" if options.recurrent else "competing"
    censored = f"{counts['lost']:,} lost, {counts['admin_censored']:,} administratively censored"
    if options.admin_time is None:
        censored = f"{counts['lost']:,} censored, all treated as lost at random"
    sentences = [
        f"{counts['subjects']:,} subjects: {counts['events']:,} events, "
        f"{counts['terminal']:,} {kind} events{codes}, {censored}."
    ]
    if shared := matching(cohort.terminal_codes, options.event):
        sentences.append(
            f"Composite endpoint: status {first_few(shared)} is counted among the events and "
            "among the terminal events."
        )
    if options.marks is not None:
        sentences.append(
            f"Each event counts for its mark, so the means are of the total of {options.marks!r}."
        )
    if cohort.dropped:
        sentences.append(f"Subjects dropped for missing values: {cohort.dropped:,}.")
    if cohort.blank_rows:
        sentences.append(f"Wholly blank rows skipped: {cohort.blank_rows:,}.")
    extras = ("censoring_strata", "strata", "weights", "cluster")
    given = {name: getattr(options, name) for name in extras}
    used = [f"{name}={value!r}" for name, value in given.items() if value not in (None, [], ())]
    if used:
        sentences.append(f"With {', '.join(used)}.")
    return sentences + note_on_ties(cohort.follow_up)


def on_ratios(fitted: FittedCohort, ratio_name: str) -> str:
    """What the column of ratios holds."""
    sentence = f"ratio: the {ratio_name.lower()}, with its 95% interval."
    if fitted.cohort.options.recurrent and fitted.schedule.varying:
        sentence += " Within a period, it is that of the events gained there."
    return sentence


def on_inference(fitted: FittedCohort) -> str:
    """Where the standard errors come from, and whether the jackknife is called for."""
    units = "subjects" if fitted.cohort.cluster is None else "clusters"
    if fitted.refits is not None:
        refits = "" if len(fitted.refits) == fitted.units else f", {len(fitted.refits)} refitted"
        return (
            f"Standard errors: jackknife over {fitted.units:,} {units}{refits}. Intervals and "
            "tests use Student's t, with df degrees of freedom."
        )
    df = sandwich_df(fitted)
    if df.min() >= FEW_DF:
        return "Standard errors: sandwich."
    doubtful = pd.Index(fitted.schedule.names)[df < FEW_DF]
    return (
        f"Standard errors: sandwich. A few {units} carry the variance of {first_few(doubtful, 3)} "
        f"(down to {df.min():.1f} degrees of freedom), so intervals may be too narrow. {REMEDY}."
    )


def names_of_rows(cohort: Cohort, newdata: pd.DataFrame) -> list[str]:
    """Each row's index or, if that only counts the rows, the covariates that differ among them."""
    if newdata.index.dtype.kind not in "iu":
        return [str(label) for label in newdata.index]
    used = newdata[list(dict.fromkeys([*cohort.design.terms.columns, *cohort.strata]))]
    differing = used.loc[:, used.nunique() > 1].astype(object)
    return [describe(dict(row.items())) for _, row in differing.iterrows()]
