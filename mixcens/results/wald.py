"""Wald tests of linear hypotheses."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from mixcens.errors import DataError
from mixcens.inputs.columns import few
from mixcens.method.follow_up import Floats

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
            raise DataError(f"No coefficient is named {few(unknown)}. They are {few(names, 20)}.")
        contrast = contrast.reindex(columns=names, fill_value=0).astype(float)
    L = np.atleast_2d(np.asarray(contrast))
    valid = L.dtype.kind in "iuf" and L.size and L.shape[1:] == names.shape
    if not (valid and np.isfinite(L).all() and L.any(axis=1).all()):
        raise DataError(
            f"A contrast has a number for each of {few(names, 20)}, not all 0. "
            "Or give it by name, as in {'a': 1, 'b': -1}."
        )
    return pd.DataFrame(L, index=[written(row, names) for row in L], columns=names, dtype=float)


def written(row: Floats, names: pd.Index) -> str:
    """A contrast as text, such as "a - 2 b"."""
    parts = [
        f"{'-' if x < 0 else '+'} {'' if abs(x) == 1 else f'{abs(x):g} '}{name}"
        for x, name in zip(row, names, strict=True)
        if x
    ]
    return " ".join(parts).removeprefix("+ ")


def wald(L: Floats, coef: Floats, V: Floats, value: ArrayLike = 0.0) -> dict[str, float]:
    """(L b - value)' (L V L')^-1 (L b - value), and its chi-squared p-value."""
    covariance = L @ V @ L.T
    sd = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(sd, sd)
    if np.ndim(value) and np.shape(value) != (len(L),):
        raise DataError(f"value must be one number, or one for each of the {len(L)} contrasts.")
    if np.linalg.eigvalsh(correlation).min() < 1e-10:
        raise DataError(
            "These contrasts cannot be tested together: one follows from the others, or there "
            "are too few clusters for so many. Test fewer."
        )
    z = (L @ coef - np.asarray(value, dtype=float)) / sd
    statistic = float(z @ np.linalg.solve(correlation, z))
    return {"chi2": statistic, "df": len(L), "p": float(chdtrc(len(L), statistic))}
