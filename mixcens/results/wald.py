"""Wald tests of linear hypotheses."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc, fdtrc

from mixcens.arrays import Floats
from mixcens.errors import DataError
from mixcens.inputs.formula.design import Design
from mixcens.inputs.periods import Schedule
from mixcens.messages import first_few

CHI_SQUARED_FROM = 1e8  # degrees of freedom. Past them, an older SciPy's F loses digits
Contrast = (
    Mapping[str, float] | Sequence[Mapping[str, float]] | pd.Series | pd.DataFrame | ArrayLike
)


def contrast_matrix(contrast: Contrast, names: pd.Index) -> pd.DataFrame:
    """A row for each contrast and a column for each coefficient. Labels are matched by name."""
    if isinstance(contrast, Mapping | pd.Series):
        contrast = [{str(name): value for name, value in contrast.items()}]
    if isinstance(contrast, Sequence) and all(isinstance(row, Mapping) for row in contrast):
        contrast = pd.DataFrame(list(contrast)).fillna(0)
    if isinstance(contrast, pd.DataFrame):
        unknown = contrast.columns.difference(names)
        if len(unknown):
            raise DataError(
                f"No coefficient is named {first_few(unknown)}. They are {first_few(names, 20)}."
            )
        contrast = contrast.reindex(columns=names, fill_value=0).astype(float)
    L = np.atleast_2d(np.asarray(contrast))
    valid = L.dtype.kind in "iuf" and L.size and L.shape[1:] == names.shape
    if not (valid and np.isfinite(L).all() and L.any(axis=1).all()):
        raise DataError(
            f"A contrast has a number for each of {first_few(names, 20)}, not all 0. "
            "Or give it by name, as in {'a': 1, 'b': -1}."
        )
    return pd.DataFrame(L, index=[written(row, names) for row in L], columns=names, dtype=float)


def written(row: Floats, names: pd.Index) -> str:
    """A contrast as text, such as "a - 2 b"."""
    parts = []
    for multiplier, name in zip(row[row != 0], names[row != 0], strict=True):
        sign = "-" if multiplier < 0 else "+"
        size = "" if abs(multiplier) == 1 else f"{abs(multiplier):g} "
        parts.append(f"{sign} {size}{name}")
    return " ".join(parts).removeprefix("+ ")


def wald(
    estimate: Floats, covariance: Floats, df: Callable[[], float] | None = None
) -> dict[str, float]:
    """estimate' covariance^-1 estimate, against chi-squared.

    If the covariance has only `df` degrees of freedom, the reference is Hotelling's T-squared,
    which for one estimate is the square of Student's t. `df` is a function, since it can be
    computed only once the covariance is known to have an inverse.
    """
    d = len(estimate)
    se = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(se, se) if (se > 0).all() else np.zeros((d, d))
    if np.linalg.eigvalsh(correlation).min() < 1e-10:
        raise DataError(
            "These contrasts cannot be tested together: one follows from the others, or there "
            "are too few clusters for so many. Test fewer."
        )
    z = estimate / se
    chi2 = float(z @ np.linalg.solve(correlation, z))
    if df is None:
        return {"chi2": chi2, "df": d, "p": float(chdtrc(d, chi2))}
    df_variance = max(df(), d)
    if df_variance > CHI_SQUARED_FROM:
        p = chdtrc(d, chi2)
    else:
        denominator = df_variance - d + 1
        p = fdtrc(d, denominator, chi2 * denominator / (df_variance * d))
    return {"chi2": chi2, "df": d, "p": float(p), "df_variance": df_variance}


def term_tests(design: Design, schedule: Schedule) -> dict[str, Floats]:
    """The contrasts that say that a term has no effect, or that its periods do not differ."""
    identity = np.eye(len(schedule.names))
    tests = {
        term: identity[schedule.coefficients(own)] for term, own in design.term_columns().items()
    }
    for term in schedule.varying:
        columns = design.own_columns()[term]
        steps = [np.diff(identity[schedule.coefficients([j])], axis=0) for j in columns]
        tests[f"{term} over time"] = np.vstack(steps)
    return tests
