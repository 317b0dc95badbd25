"""Inference on coefficients, shared by a fit and by a pool of imputations."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from mixcens.method.follow_up import Floats
from mixcens.results import plots
from mixcens.results.display import Displayed
from mixcens.results.intervals import check_alpha

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def two_sided(z: Floats | float, df: Floats | None = None) -> Floats:
    """The p-value from the normal distribution, or from Student's t."""
    p: Floats = 2 * (ndtr(-np.abs(z)) if df is None else stdtr(df, -np.abs(z)))
    return p


def margins(se: Floats, alpha: float, df: Floats | None) -> Floats:
    """Half the width of each interval."""
    check_alpha(alpha)
    margin: Floats = -se * (ndtri(alpha / 2) if df is None else stdtrit(df, alpha / 2))
    return margin


def summary_table(
    coef: Floats, se: Floats, names: pd.Index, alpha: float, df: Floats | None = None
) -> pd.DataFrame:
    """Estimates on the log scale, and as ratios with their intervals."""
    margin = margins(se, alpha, df)
    with np.errstate(over="ignore"):  # the ratio for a unit far wider than the data
        ratio, lower, upper = np.exp([coef, coef - margin, coef + margin])
    table = {"coef": coef, "se": se, "ratio": ratio, "lower": lower, "upper": upper}
    return pd.DataFrame({**table, "z": coef / se, "p": two_sided(coef / se, df)}, index=names)


class Coefficients(Displayed):
    """Labelled estimates with their covariance."""

    def __init__(
        self,
        names: Sequence[str],
        coef: Floats,
        covariance: Floats,
        ratio_name: str,
        df: Floats | None = None,
    ) -> None:
        self._names = pd.Index(list(names))
        self._coef, self._covariance, self._df = coef, covariance, df
        self._se = np.sqrt(np.diag(covariance))
        self._ratio_name = ratio_name

    @property
    def params(self) -> pd.Series:
        """The log mean ratios, or the log subdistribution hazard ratios."""
        return pd.Series(self._coef, self._names, name="coef", copy=True)

    @property
    def bse(self) -> pd.Series:
        """The standard errors of the coefficients."""
        return pd.Series(self._se, self._names, name="se", copy=True)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided Wald p-values for the coefficients being 0."""
        return pd.Series(two_sided(self._coef / self._se, self._df), self._names, name="p")

    def cov_params(self) -> pd.DataFrame:
        """The covariance matrix of the coefficients."""
        return pd.DataFrame(self._covariance, self._names, self._names, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """``lower`` and ``upper`` confidence limits for the coefficients, at level 1 - alpha."""
        margin = margins(self._se, alpha, self._df)
        limits = {"lower": self._coef - margin, "upper": self._coef + margin}
        return pd.DataFrame(limits, index=self._names)

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per coefficient: ``coef, se, ratio, lower, upper, z, p``.

        ``ratio`` is exp(coef), and ``lower`` and ``upper`` are its confidence limits.
        """
        return summary_table(self._coef, self._se, self._names, alpha, self._df)

    def plot_forest(self, alpha: float = 0.05, ax: "Axes | None" = None) -> "Axes":
        """Draw each ratio with its confidence interval."""
        label = f"{self._ratio_name} ({100 * (1 - alpha):g}% interval)"
        return plots.forest(self.summary(alpha), label, ax)
