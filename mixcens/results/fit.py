"""The fitted model, as users see it: a door to each kind of result.

The work is done elsewhere, and each method's last line says where. The methods on coefficients,
which a pool shares, are in `coefficients`.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mixcens.arrays import Floats
from mixcens.fitting.few_units import degrees_of_freedom
from mixcens.fitting.fitted import FittedCohort
from mixcens.inputs.table.columns import Table, as_table
from mixcens.results import comparison, proportionality, wald
from mixcens.results.coefficients import Coefficients
from mixcens.results.curves import StandardisedCurves
from mixcens.results.estimates import prediction, standardised, steps
from mixcens.results.estimates.intervals import Confidence, curve_table
from mixcens.results.estimates.links import baseline_link, curve_link
from mixcens.results.output import fit_text, plots
from mixcens.results.output.display import Section
from mixcens.results.output.drawing import drawing, drawings
from mixcens.results.weighted_rows import weighted_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit(Coefficients):
    """A fitted model, from `fine_gray` or `ghosh_lin`.

    A fit holds its subjects' data, and so does a pickle of it.

    The methods that return curves share these arguments:

    - ``times``: by default the event times, thinned evenly to 200. Curves are NaN beyond the end
      of follow-up.
    - ``alpha``: ``lower`` and ``upper`` have level 1 - alpha, and are built on the log of the
      cumulative function.
    - ``simultaneous``: make them a band that covers each curve at all of ``times`` at once, by
      multiplier resampling from ``seed``. A band covers too seldom where there are few events, so
      its default times start at the tenth event (or halfway, if there are fewer than twenty).
    """

    def __init__(self, fitted: FittedCohort) -> None:
        self._fitted = fitted
        self._student = fitted.inference == "jackknife"
        self._show_df = self._student
        recurrent = fitted.cohort.options.recurrent
        super().__init__(
            names=fitted.schedule.names,
            coef=fitted.estimate.root.beta / fitted.scale,
            covariance=fitted.covariance / np.outer(fitted.scale, fitted.scale),
            ratio_name="Mean ratio" if recurrent else "Subdistribution hazard ratio",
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
    def inference(self) -> str:
        """``"sandwich"`` or ``"jackknife"``: where all standard errors come from."""
        return self._fitted.inference

    @property
    def counts(self) -> pd.Series:
        """``subjects, events, terminal, lost, admin_censored`` and ``dropped``, unweighted.

        Without ``admin_time``, everyone who is censored counts as lost. If wholly blank rows were
        skipped, ``blank_rows`` follows.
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
        if self._fitted.cohort.blank_rows:
            counts["blank_rows"] = self._fitted.cohort.blank_rows
        return pd.Series(counts, name="count")

    @property
    def influence(self) -> pd.DataFrame:
        """Each subject's influence on each coefficient, the censoring term included.

        Under the sandwich and without ``cluster``, its cross-product is `cov_params`. Rows are the
        table's rows for Fine-Gray, and the sorted ids for Ghosh-Lin.
        """
        fitted = self._fitted
        cohort = fitted.cohort
        values = np.empty_like(fitted.estimate.phi)
        values[cohort.position] = fitted.estimate.phi @ (fitted.A_inverse / fitted.scale)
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

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> fit.baseline(times=[1, 3]).round(3)
               time  estimate     se  lower  upper
            0   1.0     0.079  0.010  0.061  0.102
            1   3.0     0.165  0.018  0.134  0.203
        """
        return prediction.baseline(self._fitted, times, Confidence(alpha, simultaneous, seed)).table

    def predict(
        self,
        newdata: Table,
        times: ArrayLike | None = None,
        *,
        alpha: float = 0.05,
        simultaneous: bool = False,
        seed: int = 0,
    ) -> pd.DataFrame:
        """The mean number of events, or the cumulative incidence, for each row of ``newdata``.

        With ``marks``, it is the mean total of the marks.

        Returns:
            ``time, estimate, se, lower, upper``, subject by subject, with the index of ``newdata``.

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> fit.predict(synthetic[:2], times=3).round(3)
               time  estimate     se  lower  upper
            0   3.0     0.109  0.015  0.083  0.142
            1   3.0     0.196  0.022  0.157  0.242
        """
        newdata = as_table(newdata, "newdata")
        confidence = Confidence(alpha, simultaneous, seed)
        at, H, margins = prediction.predict(self._fitted, newdata, times, confidence)
        table = curve_table(at, H, margins, curve_link(self._fitted))
        return table.set_axis(newdata.index.repeat(len(at)))

    def standardise(
        self,
        treatment: str,
        times: ArrayLike | None = None,
        *,
        values: Sequence[Any] | None = None,
        alpha: float = 0.05,
        simultaneous: bool = False,
        seed: int = 0,
    ) -> StandardisedCurves:
        """The mean or incidence had everyone been given each treatment, and their contrasts.

        Predictions are averaged over the fit's own subjects, and the standard errors include the
        sampling of their covariates.

        Args:
            treatment: A column of the formula.
            values: Its values to compare, the reference first. By default, all that it takes.

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> fit.standardise("x1", times=3).difference.round(3)
               x1  time  estimate    se  lower  upper
            0   1   3.0     0.076  0.02  0.037  0.114
        """
        confidence = Confidence(alpha, simultaneous, seed)
        return standardised.standardise(
            self._fitted, treatment, values=values, times=times, confidence=confidence
        )

    def check_proportionality(self, *, seed: int = 0) -> proportionality.ProportionalityCheck:
        """Test whether each coefficient is constant over time.

        The cumulative score is read at up to 50 event times, and its largest excursion is
        compared with multiplier resamples, which include the censoring term. A coefficient of
        ``time_varying`` is tested within its own period. The test always rests on the influence,
        whatever ``inference`` is.

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> fit.check_proportionality().table.round(1)
                supremum    p
            x1       0.5  0.9
            x2       1.2  0.1
        """
        return proportionality.check_proportionality(self._fitted, seed)

    def compare_censoring(self) -> comparison.CensoringComparison:
        """Answer "does the censoring adjustment matter in my data?".

        It sets this fit, which needs ``admin_time``, beside classical IPCW (RA-IPCW). If the fit
        has ``censoring_strata`` or ``censoring_formula``, the mixed estimator with one
        Kaplan-Meier curve (R-IPCW-Adm) joins them. It warns if G for loss falls below 0.05.

        Example:
            >>> from mixcens.simulation import Exponential, FineGrayDesign
            >>> admin = Exponential(0.2, (0.7, 0))  # x1 shortens follow-up
            >>> synthetic = FineGrayDesign(n=4000, admin=admin).simulate(seed=1)
            >>> columns = {"time": "time", "status": "status", "admin_time": "admin_time"}
            >>> fit = mixcens.fine_gray(synthetic, "x1", **columns)
            >>> str(fit.compare_censoring()).split(":")[0]
            'The censoring adjustment matters here'
        """
        return comparison.compare_censoring(self._fitted)

    def weighted_rows(self, *, max_rows: float = 5_000_000) -> pd.DataFrame:
        """The weights as rows (start, stop], for penalised fits and the like in other programs.

        A weighted Cox model with Breslow's ties fits these rows to `params`. Its standard errors
        must be robust and clustered by subject, or by ``cluster``. Even then they take the weights
        as known, and so lack phi^C, the term for the estimation of G.

        The dead stay until the last event time through C_A. They get a new row wherever G falls
        between two event times, so a weight is exact at the event times alone. Every row has a
        positive length, by two moves that change no risk set. Time 0 becomes half the next time.
        And if a subject has several events at once, all but one come a little earlier.
        A fit with ``marks`` is refused.

        - R: ``coxph(Surv(start, stop, event) ~ x, rows, weights = weight, cluster = id,
          ties = "breslow", timefix = FALSE)``.
        - Stata: ``stset`` the rows with ``enter(start)`` and ``[pweight=weight]``, but without
          ``id()``, within which it allows no weight to change. Store the times as doubles.
        - lifelines: ``CoxTimeVaryingFitter`` has only Efron's ties, so it gives `params` only if no
          event times are tied. It has no robust standard errors.

        Args:
            max_rows: Refuse a longer table, before building it. The rows can number the dead times
                the losses, and each takes 8 bytes a column.

        Returns:
            ``id, start, stop, event, weight``; a column for each coefficient, in the data's own
            units, which under ``time_varying`` is 0 outside its period; and the columns of
            ``strata`` and ``cluster``. A name that is taken gains an underscore, as in ``weight_``.
            ``weight`` includes the sampling weight. A fit without ``id`` takes the table's index.

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> fit.weighted_rows().head(2).round(2)
               id  start  stop  event  weight   x1   x2
            0   0    0.0  5.86      0     1.0 -1.0  1.0
            1   1    0.0  6.00      0     1.0  1.0  0.0
        """
        return weighted_rows(self._fitted, max_rows)

    def plot_baseline(
        self,
        times: ArrayLike | None = None,
        *,
        alpha: float = 0.05,
        simultaneous: bool = False,
        seed: int = 0,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw `baseline` with its interval, as `GroupCurves.plot` draws its curves.

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> fit.plot_baseline(simultaneous=True).get_ylabel()
            'Baseline cumulative subdistribution hazard'
        """
        table = prediction.baseline(self._fitted, times, Confidence(alpha, simultaneous, seed))
        quantity = f"Baseline {baseline_link(self._fitted).quantity.lower()}"
        return plots.curves(drawings(table, steps.of_baselines(self._fitted)), quantity, ax)

    def plot_predictions(
        self,
        newdata: Table,
        times: ArrayLike | None = None,
        *,
        alpha: float = 0.05,
        simultaneous: bool = False,
        seed: int = 0,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw `predict` with its intervals, as `GroupCurves.plot` draws its curves.

        The legend shows the index of ``newdata`` if that is text, and else the covariates that
        differ between its rows.

        Example:
            >>> from mixcens.simulation import FineGrayDesign
            >>> synthetic = FineGrayDesign(n=1000).simulate(seed=1)
            >>> fit = mixcens.fine_gray(synthetic, "x1 + x2", time="time", status="status")
            >>> ax = fit.plot_predictions(synthetic[:2].assign(x1=[-1, 1], x2=0))
            >>> [text.get_text() for text in ax.get_legend().get_texts()]
            ['x1 = -1', 'x1 = 1']
        """
        newdata = as_table(newdata, "newdata")
        table = self.predict(newdata, times, alpha=alpha, simultaneous=simultaneous, seed=seed)
        cohort = self._fitted.cohort
        link = curve_link(self._fitted)
        X = cohort.design.matrix(newdata)
        exact = steps.of_predictions(self._fitted, X, cohort.stratum_of(newdata), link=link)
        rows = np.arange(len(table)).reshape(len(newdata), -1)
        each = [
            drawing(label, table.iloc[rows[k]], exact[k], whole=times is None, band=simultaneous)
            for k, label in enumerate(fit_text.names_of_rows(cohort, newdata))
        ]
        return plots.curves(each, link.quantity, ax)

    @cached_property
    def _changes(self) -> Floats:
        """(units, coefficients) J_g in the user's own units."""
        return self._fitted.changes() / self._fitted.scale

    def _df_of(self, L: Floats) -> float:
        fitted = self._fitted
        phi = fitted.estimate.phi @ (fitted.A_inverse / fitted.scale @ L.T)
        return degrees_of_freedom(fitted, self._changes @ L.T, phi)

    def _term_tests(self) -> dict[str, Floats]:
        return wald.term_tests(self._fitted.cohort.design, self._fitted.schedule)

    def _sections(self) -> list[Section]:
        title = f"{self.model} model, {self.method}"
        opening = [title, *fit_text.on_subjects(self._fitted.cohort, self.counts)]
        if self._names.empty:
            return [*opening, "No covariates."]
        ratios = fit_text.on_ratios(self._fitted, self._ratio_name)
        return [*opening, self.summary(), ratios, fit_text.on_inference(self._fitted)]
