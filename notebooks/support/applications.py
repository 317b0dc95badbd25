"""Tables for the applications: our estimates, beside the truth and the paper's."""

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
