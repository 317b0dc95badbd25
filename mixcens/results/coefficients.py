"""Inference on coefficients, shared by a fit and by a pool of imputations."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from mixcens.arrays import Floats
from mixcens.errors import DataError
from mixcens.inputs.periods import find_term
from mixcens.results import wald
from mixcens.results.estimates.intervals import check_alpha
from mixcens.results.output.display import Displayed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def two_sided(z: Floats | float, df: Floats | None = None) -> Floats:
    """The p-value from the normal distribution, or from Student's t."""
    p: Floats = 2 * (ndtr(-np.abs(z)) if df is None else stdtr(df, -np.abs(z)))
    return p


def half_widths(se: Floats, alpha: float, df: Floats | None) -> Floats:
    """Half the width of each interval."""
    check_alpha(alpha)
    margin: Floats = -se * (ndtri(alpha / 2) if df is None else stdtrit(df, alpha / 2))
    return margin


class Coefficients(Displayed):
    """Labelled estimates with their covariance, and the intervals and tests that follow.

    A matrix L of contrasts has a row for each contrast and a column for each coefficient. Pooled
    fits that version 0.1 pickled hold the attributes below by name, so keep their names.
    """

    _student = False  # whether intervals and tests use Student's t, and so `_df_of`
    _show_df = False  # whether tables have a column for it: under the jackknife alone

    def __init__(
        self, names: Sequence[str], coef: Floats, covariance: Floats, ratio_name: str
    ) -> None:
        self._names = pd.Index(list(names))
        self._coef = coef
        self._covariance = covariance
        self._se = np.sqrt(np.diag(covariance))
        self._ratio_name = ratio_name

    @abstractmethod
    def _df_of(self, L: Floats) -> float:
        """The degrees of freedom of the covariance of these contrasts."""

    @abstractmethod
    def _term_tests(self) -> dict[str, Floats]:
        """The contrasts of each test that has a name."""

    def _each_df(self, L: Floats) -> Floats | None:
        """The degrees of freedom of each contrast alone, or None for the normal distribution."""
        return np.array([self._df_of(row[np.newaxis]) for row in L]) if self._student else None

    @cached_property
    def _df(self) -> Floats | None:
        return self._each_df(np.eye(len(self._names)))

    def _table(
        self, coef: Floats, se: Floats, names: pd.Index, *, alpha: float, df: Floats | None
    ) -> pd.DataFrame:
        """Estimates on the log scale, and as ratios with their intervals."""
        margin = half_widths(se, alpha, df)
        with np.errstate(over="ignore"):  # the ratio for a unit far wider than the data
            ratio, lower, upper = np.exp([coef, coef - margin, coef + margin])
        z = coef / se
        columns = {"coef": coef, "se": se, "ratio": ratio, "lower": lower, "upper": upper}
        table = pd.DataFrame({**columns, "z": z, "p": two_sided(z, df)}, index=names)
        return table.assign(df=df) if self._show_df else table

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
        """``lower`` and ``upper`` confidence limits for the coefficients, at level 1 - alpha.

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> fit.conf_int(alpha=0.1).round(2)
                lower  upper
            x1   0.16   0.40
            x2  -0.31   0.15
        """
        margin = half_widths(self._se, alpha, self._df)
        limits = {"lower": self._coef - margin, "upper": self._coef + margin}
        return pd.DataFrame(limits, index=self._names)

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row per coefficient: ``coef, se, ratio, lower, upper, z, p``.

        ``ratio`` is exp(coef), and ``lower`` and ``upper`` are its confidence limits. Under the
        jackknife, ``z`` is referred to Student's t, whose degrees of freedom follow as ``df``.

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> fit.summary().round(2)
                coef    se  ratio  lower  upper     z     p
            x1  0.28  0.07   1.32   1.15   1.52  3.83  0.00
            x2 -0.08  0.14   0.92   0.70   1.22 -0.58  0.56
        """
        return self._table(self._coef, self._se, self._names, alpha=alpha, df=self._df)

    def contrast(self, contrast: wald.Contrast, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate linear combinations of the coefficients, with the columns of `summary`.

        Args:
            contrast: Multipliers by name, such as ``{"a": 1, "b": -1}``; a list of those; or a
                matrix with a column for each coefficient.

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> fit.contrast({"x1": 1, "x2": -1}).round(2)
                     coef    se  ratio  lower  upper     z     p
            x1 - x2  0.36  0.17   1.43   1.04   1.98  2.17  0.03
        """
        rows = wald.contrast_matrix(contrast, self._names)
        L = rows.to_numpy()
        se = np.sqrt(np.diag(L @ self._covariance @ L.T))
        return self._table(L @ self._coef, se, rows.index, alpha=alpha, df=self._each_df(L))

    def wald_test(
        self, hypothesis: str | wald.Contrast | None = None, value: ArrayLike = 0.0
    ) -> pd.DataFrame:
        """Test that a whole term has no effect, or that contrasts jointly equal ``value``.

        A term is tested together with the interactions that contain it. That makes the test the
        same whichever levels are the reference. A term in ``time_varying``, such as sex, has a
        second test, ``"sex over time"``, of whether its periods differ.

        Args:
            hypothesis: A term of the formula, or contrasts as for `contrast`. By default, each
                term in turn.

        Returns:
            ``chi2, df, p``, with a row for each test. Under the jackknife and after pooling, the
            covariance has only ``df_variance`` degrees of freedom, and ``p`` is from Hotelling's
            T-squared.

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> fit.wald_test("x1").round(2)
                 chi2  df    p
            x1  14.67   1  0.0
            >>> fit.wald_test([{"x1": 1}, {"x2": 1}]).round(2)  # both at once
                    chi2  df    p
            x1, x2  14.7   2  0.0
        """
        if hypothesis is None:
            tests = self._term_tests()
        elif isinstance(hypothesis, str):
            tests = self._term_tests()
            term = find_term(hypothesis, [*tests])
            tests = {term: tests[term]}
        else:
            rows = wald.contrast_matrix(hypothesis, self._names)
            tests = {", ".join(rows.index): rows.to_numpy()}
        results = []
        for L in tests.values():
            if np.ndim(value) and np.shape(value) != (len(L),):
                raise DataError(
                    f"value must be one number, or one for each of the {len(L)} contrasts."
                )
            estimate = L @ self._coef - np.asarray(value, dtype=float)
            df = partial(self._df_of, L) if self._student else None
            results.append(wald.wald(estimate, L @ self._covariance @ L.T, df))
        columns = ["chi2", "df", "p"]
        if self._student:
            columns.append("df_variance")
        return pd.DataFrame(results, index=list(tests), columns=columns)

    def plot_forest(self, alpha: float = 0.05, ax: "Axes | None" = None) -> "Axes":
        """Draw each ratio with its confidence interval.

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> fit.plot_forest().get_xlabel()
            'Subdistribution hazard ratio (95% interval)'
        """
        from mixcens.results.output.forest import forest

        label = f"{self._ratio_name} ({100 * (1 - alpha):g}% interval)"
        return forest(self.summary(alpha), label, ax)
