"""Curves for several groups, with each one's difference from the first and its ratio to it."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from mixcens.arrays import Floats, Ints
from mixcens.fitting.fitted import FittedCohort
from mixcens.fitting.refits import Refit
from mixcens.results.estimates.intervals import Confidence, curve_table, margins
from mixcens.results.estimates.links import RATIO, curve_link
from mixcens.results.estimates.variance import Influence, Statistic

Tables = list[pd.DataFrame]


def compared(
    fitted: FittedCohort,
    times: Floats,
    curve: Floats,
    curve_without: Callable[[Refit], Floats],
    influence: Callable[[slice], Influence],
    batch: int,
    confidence: Confidence,
    subjects: Ints | None = None,
) -> tuple[Tables, Tables, Tables]:
    """Tables of the curves, the differences and the ratios. `curve` is (groups, times)."""
    link, groups = curve_link(fitted), len(curve)
    H, value = link.inverse(curve), with_contrasts(curve)
    positive = np.where(curve > 0, curve, np.nan)

    own = np.eye(groups)[:, None, :] * np.ones((len(times), 1))  # (groups, times, parts)
    on_log = own / positive[..., None]
    to_log = link.to_log(H)
    loadings = np.concatenate([own * to_log[..., None], own[1:] - own[0], on_log[1:] - on_log[0]])
    to_scale = np.concatenate([to_log, np.ones_like(curve[1:]), positive[0] / positive[1:]])

    def change(refit: Refit) -> Floats:
        return (value - with_contrasts(curve_without(refit))) * to_scale

    shape = len(value), len(times), groups
    statistic = Statistic(*shape, influence, batch, loadings.__getitem__, change, subjects=subjects)
    reach = margins(fitted, statistic, confidence)
    differences, ratios = np.split(np.arange(groups, len(value)), 2)
    return (
        [curve_table(times, H[i], reach.take(i), link) for i in range(groups)],
        [curve_table(times, value[i], reach.take(i).even(), None) for i in differences],
        [curve_table(times, value[i], reach.take(i).even(), RATIO) for i in ratios],
    )


def with_contrasts(curve: Floats) -> Floats:
    """The curves, then the differences, then the ratios."""
    ratio = curve[1:] / np.where(curve[0] > 0, curve[0], np.nan)
    return np.concatenate([curve, curve[1:] - curve[0], ratio])
