"""Rubin's rules, for fits to several imputations of one table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from mixcens.errors import DataError
from mixcens.results.coefficients import Coefficients
from mixcens.results.display import Section
from mixcens.results.fit import Fit


class PooledFit(Coefficients):
    """The result of `pool`. Its tests and intervals use Student's t, with Rubin's df."""

    def __init__(self, fits: list[Fit]) -> None:
        m, first = len(fits), fits[0]
        coef = np.array([fit.params for fit in fits])
        within = np.mean([fit.cov_params() for fit in fits], axis=0)
        between = (1 + 1 / m) * np.atleast_2d(np.cov(coef, rowvar=False))
        self._share = np.diag(between) / np.diag(within + between)
        df = (m - 1) / np.maximum(self._share, 1e-6) ** 2
        names = list(first.params.index)
        super().__init__(names, coef.mean(axis=0), within + between, first._ratio_name, df)
        self._title = f"{first.model} model, {first.method}, pooled over {m} imputations"

    @property
    def imputation_share(self) -> pd.Series:
        """The share of each coefficient's variance that is due to the imputation."""
        return pd.Series(self._share, self._names, name="imputation_share", copy=True)

    def _sections(self) -> list[Section]:
        return [self._title, self.summary()]


def pool(fits: Iterable[Fit]) -> PooledFit:
    """Combine fits to m imputations by Rubin's rules.

    The estimate is their mean. Its covariance is the mean covariance, plus (1 + 1/m) times the
    covariance between the estimates.

    Args:
        fits: Two or more fits of the same model, one to each result of `impute_admin_time`.
    """
    given = list(fits)
    if len(given) < 2 or not all(isinstance(fit, Fit) and len(fit.params) for fit in given):
        raise DataError("pool takes two or more fits with covariates, one for each imputation.")
    kinds = {(f.model, f.method, tuple(f.params.index), f.counts["subjects"]) for f in given}
    if len(kinds) > 1:
        raise DataError("The fits to pool must share their model, method, covariates and subjects.")
    return PooledFit(given)
