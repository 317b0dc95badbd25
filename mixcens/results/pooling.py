"""Rubin's rules, for fits to several imputations of one table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mixcens.arrays import Floats
from mixcens.errors import DataError, warn
from mixcens.inputs.table.columns import Table, as_list, as_table
from mixcens.results.coefficients import Coefficients, margins
from mixcens.results.estimates import prediction
from mixcens.results.estimates.intervals import Confidence, Margins, curve_table
from mixcens.results.estimates.links import curve_link
from mixcens.results.estimates.times import Clock
from mixcens.results.fit import Fit
from mixcens.results.output.display import Section

MAX_DF = 1e12  # as good as infinite


class PooledFit(Coefficients):
    """The result of `pool`. Its tests and intervals use Student's t, with Rubin's df.

    Under the jackknife, the fits' own degrees of freedom join Rubin's by Satterthwaite's rule.
    """

    _student = True

    def __init__(self, fits: list[Fit]) -> None:
        m, first = len(fits), fits[0]
        self._fits, self._show_df = fits, first.inference == "jackknife"
        coef = np.array([fit.params for fit in fits])
        within = np.mean([fit.cov_params() for fit in fits], axis=0)
        self._between = (1 + 1 / m) * np.atleast_2d(np.cov(coef, rowvar=False))
        self._share = np.diag(self._between) / np.diag(within + self._between)
        names = list(first.params.index)
        super().__init__(names, coef.mean(axis=0), within + self._between, first._ratio_name)
        self._title = f"{first.model} model, {first.method}, pooled over {m} imputations"

    @property
    def imputation_share(self) -> pd.Series:
        """The share of each coefficient's variance that is due to the imputation."""
        return pd.Series(self._share, self._names, name="imputation_share", copy=True)

    def predict(
        self, newdata: Table, times: ArrayLike | None = None, *, alpha: float = 0.05
    ) -> pd.DataFrame:
        """`Fit.predict`, pooled at each time on the log of the cumulative function."""
        fits, newdata = [fit._fitted for fit in self._each()], as_table(newdata, "newdata")
        at, m = Clock(fits[0].cohort).times(times, None), len(fits)
        _, Hs, own = zip(
            *(prediction.predict(fit, newdata, at, Confidence(alpha)) for fit in fits), strict=True
        )
        H = np.array(Hs)
        log_H = np.log(np.where(H == 0, 1, H))  # before the first event there is nothing to pool
        between = (1 + 1 / m) * log_H.var(axis=0, ddof=1)
        variance = np.mean([reach.se**2 for reach in own], axis=0) + between
        share = between / np.where(variance > 0, variance, np.inf)
        own_df = np.mean([reach.df for reach in own], axis=0)
        df = 1 / np.maximum(share**2 / (m - 1) + (1 - share) ** 2 / own_df, 1 / MAX_DF)
        pooled = np.where((H == 0).any(axis=0), 0, np.exp(log_H.mean(axis=0)))
        se = np.sqrt(variance)
        below = margins(se, alpha, df)
        above = below + np.mean([reach.above - reach.below for reach in own], axis=0)  # skewness
        table = curve_table(at, pooled, Margins(se, below, above, df), curve_link(fits[0]))
        return table.set_axis(newdata.index.repeat(len(at)))

    def _df_of(self, L: Floats) -> float:
        """For one contrast, 1 / df = share^2 / (m - 1) + (1 - share)^2 / (the fits' own df).

        For several, each part of the covariance counts as a Wishart matrix, as in `joint_df`.
        """

        def variance(share: Floats, df: float) -> float:
            return float((np.trace(share @ share) + np.trace(share) ** 2) / df)

        m = len(self._each())
        d, share = len(L), np.linalg.solve(L @ self._covariance @ L.T, L @ self._between @ L.T)
        total = variance(share, m - 1)
        if self._show_df:
            total += variance(np.eye(d) - share, float(np.mean([f._df_of(L) for f in self._fits])))
        return d * (d + 1) / max(total, d * (d + 1) / MAX_DF)

    def _term_tests(self) -> dict[str, Floats]:
        return self._each()[0]._term_tests()

    def _each(self) -> list[Fit]:
        if not self._fits:
            raise DataError(
                "This pooled fit is from mixcens 0.1, which kept only its coefficients. For tests, "
                "contrasts and predictions, pool the fits again."
            )
        return self._fits

    def _sections(self) -> list[Section]:
        return [self._title + ", with the jackknife" * self._show_df, self.summary()]


def pool(fits: Iterable[Fit]) -> PooledFit:
    """Combine fits to m imputations by Rubin's rules.

    The estimate is their mean. Its covariance is the mean covariance, plus (1 + 1/m) times the
    covariance between the estimates.

    Args:
        fits: Two or more fits of the same model, one to each result of `impute_admin_time`.
    """
    given = list(fits) if isinstance(fits, Iterable) else []
    if len(given) < 2 or not all(isinstance(fit, Fit) and len(fit.params) for fit in given):
        raise DataError("pool takes two or more fits with covariates, one for each imputation.")
    kinds = {(f.model, f.method, tuple(f.params.index), f.counts["subjects"]) for f in given}
    if len(kinds) > 1:
        raise DataError("The fits to pool must share their model, method, covariates and subjects.")
    if len({fit.inference for fit in given}) > 1:
        raise DataError("The fits to pool must share their inference: sandwich or jackknife.")
    first, *others = (fit._fitted.cohort.follow_up.event_time for fit in given)
    if not all(len(other) == len(first) and np.allclose(other, first) for other in others):
        warn(
            "The fits to pool have different events, so they are not imputations of one table's "
            "admin_time. Check that each has the same time, status and event."
        )
    for name in ("strata", "weights", "cluster", "censoring_strata"):
        values = [as_list(getattr(fit._fitted.cohort.options, name)) for fit in given]
        if any(own != values[0] for own in values):
            warn(f"The fits to pool differ in {name}. Rubin's rules need the same model in each.")
    return PooledFit(given)
