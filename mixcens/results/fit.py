"""The fitted model, as users see it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mixcens.errors import DataError
from mixcens.inputs.columns import few
from mixcens.results import comparison, curves, plots, prediction, proportionality, wald
from mixcens.results.coefficients import Coefficients, summary_table
from mixcens.results.context import HAZARD, MEAN, Fitted
from mixcens.results.display import Section
from mixcens.results.intervals import Confidence

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit(Coefficients):
    """A fitted model, from `fine_gray` or `ghosh_lin`.

    The methods that return curves share these arguments:

    - ``times``: by default the event times, thinned evenly to 200. Curves are NaN beyond the end
      of follow-up.
    - ``alpha``: ``lower`` and ``upper`` have level 1 - alpha, and are symmetric in the log of the
      cumulative function.
    - ``simultaneous``: make them a band that covers each curve at all of ``times`` at once, by
      multiplier resampling from ``seed``. A band covers too seldom where there are few events, so
      its default times start at the tenth event (or halfway, if there are fewer than twenty).
    """

    def __init__(self, fitted: Fitted) -> None:
        self._fitted = fitted
        design, recurrent = fitted.cohort.design, fitted.cohort.options.recurrent
        super().__init__(
            design.names,
            fitted.estimate.equation.beta / design.scale,
            fitted.covariance / np.outer(design.scale, design.scale),
            "Mean ratio" if recurrent else "Subdistribution hazard ratio",
        )

    @property
    def model(self) -> str:
        """``"Fine-Gray"`` or ``"Ghosh-Lin"``."""
        return "Ghosh-Lin" if self._fitted.cohort.options.recurrent else "Fine-Gray"

    @property
    def method(self) -> str:
        """The paper's name for the censoring adjustment, such as ``"R-IPCW-Adm"``."""
        return self._fitted.method

    @property
    def counts(self) -> pd.Series:
        """``subjects, events, terminal, lost, admin_censored`` and ``dropped``, unweighted.

        Without ``admin_time``, everyone who is censored counts as lost.
        """
        follow_up = self._fitted.cohort.follow_up
        counts = {
            "subjects": len(follow_up.time),
            "events": len(follow_up.event_time),
            "terminal": follow_up.dead.sum(),
            "lost": follow_up.lost.sum(),
            "admin_censored": follow_up.censored.sum() - follow_up.lost.sum(),
            "dropped": self._fitted.cohort.dropped,
        }
        return pd.Series(counts, name="count")

    @property
    def influence(self) -> pd.DataFrame:
        """Each subject's influence on each coefficient, the censoring term included.

        Without ``cluster``, its cross-product is `cov_params`. Rows are the table's rows for
        Fine-Gray, and the sorted ids for Ghosh-Lin.
        """
        cohort = self._fitted.cohort
        values = np.empty_like(self._fitted.estimate.influence)
        values[cohort.position] = self._fitted.estimate.influence
        values /= cohort.design.scale
        return pd.DataFrame(values, cohort.table.index, self._names, copy=False)

    def baseline(
        self,
        times: ArrayLike | None = None,
        *,
        alpha: float = 0.05,
        simultaneous: bool = False,
        seed: int = 0,
    ) -> pd.DataFrame:
        """The baseline mean, or cumulative subdistribution hazard, with all design columns at 0.

        Returns:
            ``time, estimate, se, lower, upper``, after the columns of ``strata`` if there are any.
        """
        return prediction.baseline(self._fitted, times, Confidence(alpha, simultaneous, seed))

    def predict(
        self,
        newdata: pd.DataFrame,
        times: ArrayLike | None = None,
        *,
        alpha: float = 0.05,
        simultaneous: bool = False,
        seed: int = 0,
    ) -> pd.DataFrame:
        """The mean number of events, or the cumulative incidence, for each row of ``newdata``.

        Returns:
            ``time, estimate, se, lower, upper``, subject by subject, with the index of ``newdata``.
        """
        confidence = Confidence(alpha, simultaneous, seed)
        return prediction.predict(self._fitted, newdata, times, confidence)

    def standardise(
        self,
        treatment: str,
        times: ArrayLike | None = None,
        *,
        values: Sequence[Any] | None = None,
        alpha: float = 0.05,
        simultaneous: bool = False,
        seed: int = 0,
    ) -> curves.StandardisedCurves:
        """The mean or incidence had everyone been given each treatment, and their contrasts.

        Predictions are averaged over the fit's own subjects, and the standard errors include the
        sampling of their covariates.

        Args:
            treatment: A column of the formula.
            values: Its values to compare, the reference first. By default, all that it takes.
        """
        confidence = Confidence(alpha, simultaneous, seed)
        return curves.standardise(self._fitted, treatment, values, times, confidence)

    def contrast(self, contrast: wald.Contrast, alpha: float = 0.05) -> pd.DataFrame:
        """Estimate linear combinations of the coefficients, with the columns of `summary`.

        Args:
            contrast: Multipliers by name, such as ``{"a": 1, "b": -1}``; a list of those; or a
                matrix with a column for each coefficient.
        """
        rows = wald.contrast_matrix(contrast, self._names)
        L = rows.to_numpy()
        se = np.sqrt(np.diag(L @ self._covariance @ L.T))
        return summary_table(L @ self._coef, se, rows.index, alpha)

    def wald_test(
        self, hypothesis: str | wald.Contrast | None = None, value: ArrayLike = 0.0
    ) -> pd.DataFrame:
        """Test that a whole term has no effect, or that contrasts jointly equal ``value``.

        A term is tested together with the interactions that contain it. That makes the test the
        same whichever levels are the reference.

        Args:
            hypothesis: A term of the formula, or contrasts as for `contrast`. By default, each
                term in turn.

        Returns:
            ``chi2, df, p``, with a row for each test.
        """
        identity = np.eye(len(self._names))
        terms = self._fitted.cohort.design.term_columns()
        tests = {term: identity[columns] for term, columns in terms.items()}
        if isinstance(hypothesis, str):
            spellings = (f"C({hypothesis})", f"C({hypothesis},")
            found = (
                [hypothesis]
                if hypothesis in tests
                else [t for t in tests if t.startswith(spellings)]
            )
            if not found:
                raise DataError(f"No term is named {hypothesis!r}. They are {few(tests, 20)}.")
            tests = {found[0]: tests[found[0]]}
        elif hypothesis is not None:
            rows = wald.contrast_matrix(hypothesis, self._names)
            tests = {", ".join(rows.index): rows.to_numpy()}
        results = [wald.wald(L, self._coef, self._covariance, value) for L in tests.values()]
        return pd.DataFrame(results, index=list(tests), columns=["chi2", "df", "p"])

    def check_proportionality(self, *, seed: int = 0) -> proportionality.ProportionalityCheck:
        """Test whether each coefficient is constant over time.

        The cumulative score is read at up to 50 event times, and its largest excursion is
        compared with multiplier resamples, which include the censoring term.
        """
        return proportionality.check_proportionality(self._fitted, seed)

    def compare_censoring(self) -> comparison.CensoringComparison:
        """Answer "does the censoring adjustment matter in my data?".

        It sets this fit, which needs ``admin_time``, beside classical IPCW (RA-IPCW). If the fit
        has ``censoring_strata`` or ``censoring_formula``, the mixed estimator with one
        Kaplan-Meier curve (R-IPCW-Adm) joins them. It warns if G for loss falls below 0.05.
        """
        return comparison.compare_censoring(self._fitted)

    def plot_baseline(
        self,
        times: ArrayLike | None = None,
        *,
        alpha: float = 0.05,
        simultaneous: bool = False,
        seed: int = 0,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw `baseline` with its interval."""
        table = self.baseline(times, alpha=alpha, simultaneous=simultaneous, seed=seed)
        link = MEAN if self._fitted.cohort.options.recurrent else HAZARD
        return plots.curves(plots.by_group(table), f"Baseline {link.quantity.lower()}", ax)

    def plot_predictions(
        self,
        newdata: pd.DataFrame,
        times: ArrayLike | None = None,
        *,
        alpha: float = 0.05,
        simultaneous: bool = False,
        seed: int = 0,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw `predict` with its intervals.

        The legend shows the index of ``newdata`` if that is text, and else the covariates that
        differ between its rows.
        """
        table = self.predict(newdata, times, alpha=alpha, simultaneous=simultaneous, seed=seed)
        cohort, size = self._fitted.cohort, len(table) // len(newdata)
        labels = [str(label) for label in newdata.index]
        if newdata.index.dtype.kind in "iu":
            used = newdata[list(dict.fromkeys([*cohort.design.terms.columns, *cohort.strata]))]
            differing = used.loc[:, used.nunique() > 1].astype(object)
            labels = [plots.describe(dict(row.items())) for _, row in differing.iterrows()]
        parts = [table.iloc[size * i : size * (i + 1)] for i in range(len(newdata))]
        return plots.curves(zip(labels, parts, strict=True), self._fitted.link.quantity, ax)

    def _sections(self) -> list[Section]:
        cohort, n = self._fitted.cohort, self.counts
        options = cohort.options
        codes = f" (status {few(cohort.terminal_codes)})" if cohort.terminal_codes else ""
        kind = "terminal" if options.recurrent else "competing"
        censored = f"{n['lost']:,} lost, {n['admin_censored']:,} administratively censored"
        if options.admin_time is None:
            censored = f"{n['lost']:,} censored, all treated as lost at random"
        sections: list[Section] = [
            f"{self.model} model, {self.method}",
            f"{n['subjects']:,} subjects: {n['events']:,} events, "
            f"{n['terminal']:,} {kind} events{codes}, {censored}.",
        ]
        if n["dropped"]:
            sections.append(f"Subjects dropped for missing values: {n['dropped']:,}.")
        extras = ("censoring_strata", "strata", "weights", "cluster")
        used = [f"{name}={getattr(options, name)!r}" for name in extras if getattr(options, name)]
        if used:
            sections.append(f"With {', '.join(used)}.")
        if not len(self._names):
            return [*sections, "No covariates."]
        ratios = f"ratio: the {self._ratio_name.lower()}, with its 95% interval."
        return [*sections, self.summary(), ratios]
