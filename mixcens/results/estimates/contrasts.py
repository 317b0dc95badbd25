"""Curves for several groups, with each one's difference from the first and its ratio to it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mixcens.arrays import Floats
from mixcens.fitting.fitted import FittedCohort
from mixcens.fitting.refits import Refit
from mixcens.results.estimates.intervals import Confidence, curve_table, margins_of_error
from mixcens.results.estimates.links import RATIO, Link
from mixcens.results.estimates.times import Steps
from mixcens.results.estimates.variance import Parts, Statistic

Tables = list[pd.DataFrame]


@dataclass(frozen=True, kw_only=True)
class Compared:
    """One or more curves at the same steps. Each is a part, on its own scale."""

    steps: Steps
    link: Link
    value: Callable[[Refit], Floats]  # (groups, steps) in the whole fit, or in a refit
    parts: Parts

    def tables(self, fitted: FittedCohort, confidence: Confidence) -> tuple[Tables, Tables, Tables]:
        """A table for each curve, for each later one's difference, and for its ratio."""
        curve = self.value(fitted.whole)
        groups = len(curve)
        H = self.link.inverse(curve)
        value = with_contrasts(curve)

        # Intervals are built for log H, for a difference as it is, and for the log of a ratio.
        positive = np.where(curve > 0, curve, np.nan)
        slope_of_log = self.link.slope_of_log(H)
        over_ratio = positive[0] / positive[1:]
        to_scale = np.concatenate([slope_of_log, np.ones_like(curve[1:]), over_ratio])
        own = np.eye(groups)[..., np.newaxis] * np.ones_like(curve)  # (curves, parts, steps)
        of_log = own / positive[:, np.newaxis]
        slopes = np.concatenate([own * slope_of_log, own[1:] - own[0], of_log[1:] - of_log[0]])
        statistic = Statistic(
            shape=(len(value), len(self.steps.at)),
            parts=self.parts,
            slopes=lambda curves, times: slopes[curves, :, times],
            change=lambda refit: (value - with_contrasts(self.value(refit))) * to_scale,
        )
        margins = margins_of_error(fitted, statistic, confidence)

        times = self.steps.times
        step = self.steps.step
        differences, ratios = np.split(np.arange(groups, len(value)), 2)
        even = margins.even()
        return (
            [curve_table(times, H[i, step], margins[i, step], self.link) for i in range(groups)],
            [curve_table(times, value[i, step], even[i, step], None) for i in differences],
            [curve_table(times, value[i, step], even[i, step], RATIO) for i in ratios],
        )


def with_contrasts(curve: Floats) -> Floats:
    """The curves, then the differences, then the ratios."""
    ratio = curve[1:] / np.where(curve[0] > 0, curve[0], np.nan)
    return np.concatenate([curve, curve[1:] - curve[0], ratio])
