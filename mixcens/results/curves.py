"""Curves for whole groups, as users see them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mixcens.arrays import Floats
from mixcens.fitting.coarse_times import note_on_ties
from mixcens.fitting.fitted import FittedCohort
from mixcens.results.estimates import model_free
from mixcens.results.estimates.intervals import Confidence
from mixcens.results.output import plots
from mixcens.results.output.display import Displayed, Section
from mixcens.results.output.tables import Grouped, Layout, briefly, label_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class Curves(Displayed):
    """A curve for each group.

    Attributes:
        table: The groups' labels, then ``time, estimate, se, lower, upper``.
        quantity: What the curves show.
    """

    table: pd.DataFrame
    quantity: str
    _layout: Layout | None = field(default=None, kw_only=True)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curves with their intervals: at the default times, to the end of follow-up."""
        return plots.curves(self._grouped(self.table).drawn(), self.quantity, ax)

    def _grouped(self, table: pd.DataFrame) -> Grouped:
        """Curves that were built from a bare table have their labels before ``time``."""
        return Grouped(table, self._layout or Layout([*self.table.columns[:-5]]))

    def _sections(self) -> list[Section]:
        return [self.quantity, self._grouped(self.table)]


@dataclass(frozen=True, repr=False, eq=False)
class StandardisedCurves(Curves):
    """The curves had everyone been given each treatment, from `Fit.standardise`.

    Attributes:
        difference: Each later treatment less the first, with the columns of ``table``.
        ratio: Each later treatment over the first. Its interval is built on the log scale.
    """

    difference: pd.DataFrame
    ratio: pd.DataFrame

    def _sections(self) -> list[Section]:
        against = f"against {label_text(self.table.iloc[0, 0])}"
        return [
            *super()._sections(),
            *(f"Difference {against}", self._grouped(self.difference)),
            *(f"Ratio {against}", self._grouped(self.ratio)),
        ]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class GroupCurves(Curves):
    """Curves without a model, from `cumulative_incidence` or `marginal_mean`.

    The first group is the reference: the first level of a pandas Categorical, or else the first in
    sorted order. Comparisons have the ``times``, ``alpha``, ``simultaneous`` and ``inference`` of
    the curves. Their default times are the event times of all groups together, thinned to 200.
    """

    _fitted: FittedCohort
    _times: Floats | None
    _confidence: Confidence

    def _sections(self) -> list[Section]:
        fitted, notes = self._fitted, note_on_ties(self._fitted.cohort.follow_up)
        if fitted.cohort.blank_rows:
            notes.append(f"Wholly blank rows skipped: {fitted.cohort.blank_rows:,}.")
        if fitted.inference == "jackknife":
            notes.append("Standard errors and intervals: jackknife.")
        return [*super()._sections(), *notes]

    @property
    def difference(self) -> pd.DataFrame:
        """Each later group less the first, with the columns of ``table``."""
        return self._contrasts[0]

    @property
    def ratio(self) -> pd.DataFrame:
        """Each later group over the first. Its interval is built on the log scale."""
        return self._contrasts[1]

    @cached_property
    def _contrasts(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return model_free.group_contrasts(self._fitted, self._times, self._confidence)

    def equality_test(self) -> pd.DataFrame:
        """Test that all groups have the same curve, over the whole of follow-up.

        It is the score test of the groups in a Fine-Gray or Ghosh-Lin model, with the curves' own
        weights and a robust variance. So censoring of either kind may differ between the groups.
        It has little power where curves cross. It warns of a group that expects fewer than five
        events, since p is then too small.

        For an incidence without ``admin_time``, it is a close relative of Gray's test, and not the
        same. The two share their score, unless a group's follow-up ends in a competing event while
        others still have events. Gray's variance rests on the groups being alike, so the statistics
        differ: by 5% to 19% in six comparisons of 300 subjects.

        Returns:
            ``chi2, df, p``, as from `Fit.wald_test`.
        """
        return model_free.equality_test(self._fitted)

    def at_risk(self, times: ArrayLike) -> pd.DataFrame:
        """The numbers at risk in each group. They count heads, and ignore ``weights``.

        Returns:
            The groups' labels, ``time``, ``observed`` (still under observation: T >= t), and the
            ``events``, ``terminal`` events, ``lost`` and ``admin_censored`` up to and including t.
            Without ``admin_time``, everyone who is censored counts as lost.
        """
        return model_free.numbers_at_risk(self._fitted, times).table

    def plot(self, ax: "Axes | None" = None, *, at_risk: bool | ArrayLike = False) -> "Axes":
        """Draw the curves with their intervals: at the default times, to the end of follow-up.

        Args:
            at_risk: True to print the numbers under observation below the ticks of the time axis,
                or the times at which to put both. Set other ticks in this way, and not afterwards.
        """
        show = not isinstance(at_risk, bool | np.bool_) or bool(at_risk)
        groups = len(self._fitted.cohort.strata)
        ax = super().plot(plots.axes(ax, 4.0 + show * 0.2 * (groups + 1)))
        if show:
            ticks = plots.time_ticks(ax) if isinstance(at_risk, bool | np.bool_) else at_risk
            numbers = model_free.numbers_at_risk(self._fitted, ticks).groups()
            plots.numbers_below(ax, [(briefly(labels), rows) for labels, rows in numbers])
        return ax
