"""Tables for the applications: the cohort, and our estimates beside the truth and the paper's."""

import pandas as pd

from mixcens import Fit, PooledFit

INTERVAL = ["ratio", "lower", "upper"]
PAPER_INTERVAL = [f"paper_{name}" for name in INTERVAL]


def estimates(
    fits: dict[str, Fit | PooledFit], data: str, truth: pd.Series | float
) -> pd.DataFrame:
    """A row for each method and term. `data` says what they were fitted to."""
    parts = {name: fit.summary().assign(true_coef=truth) for name, fit in fits.items()}
    table = pd.concat(parts, names=["method", "term"]).drop(columns=["z", "p"]).reset_index()
    return table.assign(data=data)[["data", *table.columns]]


def as_text(table: pd.DataFrame, columns: list[str], digits: int = 2) -> list[str]:
    """Each ratio with its interval, or a blank."""
    form = f"{{:.{digits}f}} ({{:.{digits}f}} to {{:.{digits}f}})"
    return ["" if pd.isna(row[0]) else form.format(*row) for row in table[columns].to_numpy()]


def describe_cohort(
    people: pd.DataFrame, comorbidities: pd.DataFrame, end_of_study: pd.Timestamp
) -> pd.DataFrame:
    """The registry's people, with a column for each TBI group."""
    end = pd.Timestamp(end_of_study)
    exit = people[["death", "emigration"]].assign(end=end).min(axis=1)
    year = pd.Timedelta(days=365.25)
    measures = {
        "mean age at entry": 55 + 10 * people["age10"],
        "men, %": 100 * people["male"],
        "mean administrative time, years": (end - people["entry"]) / year,
        "mean follow-up, years": (exit - people["entry"]) / year,
        "died, %": 100 * people["death"].notna(),
        "emigrated, %": 100 * people["emigration"].notna(),
        "had a stroke, %": 100 * people["stroke"].notna(),
        "comorbidities per 100": 100
        * people["id"].map(comorbidities["id"].value_counts()).fillna(0),
    }
    groups = pd.DataFrame(measures).groupby(people["tbi"], observed=True)
    table = groups.mean().map("{:.1f}".format)
    table.insert(0, "people", groups.size().map("{:,}".format))
    return table.T
