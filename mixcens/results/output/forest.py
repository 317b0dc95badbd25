"""The forest plot: each ratio with its interval, on a logarithmic axis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FormatStrFormatter, Locator, LogLocator, MaxNLocator, NullLocator

from mixcens.results.output import canvas

SMALLEST_FONT = 5
CHARACTERS_IN_LINE = 30  # of a name, in a new figure


def forest(summary: pd.DataFrame, ratio_name: str, ax: Axes | None) -> Axes:
    """A row for each coefficient: its name, its interval, and the same in figures."""
    lines = 1 + max(map(len, summary.index), default=0) // CHARACTERS_IN_LINE
    ax = canvas.axes(ax, height=1.1 + 0.19 * (1 + lines) * len(summary))
    names, size = names_to_fit(ax, summary.index)
    rows = np.arange(len(summary))
    limits = summary[["ratio", "lower", "upper"]].to_numpy()
    with canvas.limits_kept(ax):
        if ax.get_autoscalex_on() or ax.get_xbound()[0] > 0:  # a logarithmic axis has no 0
            ax.set_xscale("log")
        ax.axvline(1, color="0.6", linewidth=1)
        ax.hlines(rows, summary["lower"], summary["upper"], color=canvas.COLOURS[0])
        ax.plot(summary["ratio"], rows, "s", color=canvas.COLOURS[0], markersize=4)
        ax.set_yticks(rows, names, size=size)
        ax.set_ylim(len(summary) - 0.5, -0.5, auto=None)
    ax.set_xlabel(ratio_name, size=size)
    ax.tick_params("x", labelsize=size)
    ax.xaxis.set_major_locator(RatioTicks(ax))
    ax.xaxis.set_major_formatter(FormatStrFormatter("%.12g"))
    ax.xaxis.set_minor_locator(NullLocator())
    figures = ax.secondary_yaxis("right")
    figures.set_yticks(rows, [with_interval(*row) for row in limits], size=size)
    figures.tick_params(length=0)
    canvas.make_room(ax)
    return ax


def names_to_fit(ax: Axes, names: pd.Index) -> tuple[list[str], float]:
    """The names in lines, and the largest font in which they fit beside the axes."""
    width, height = canvas.size_of(ax)
    usual = FontProperties(size=rcParams["ytick.labelsize"]).get_size_in_points()
    size = min(usual, max(width / 28, SMALLEST_FONT))
    while True:
        labels = [canvas.wrapped(name, 0.45 * width, size) for name in names]
        lines = 1 + max((label.count("\n") for label in labels), default=0)
        if size <= SMALLEST_FONT or 1.35 * size * lines * len(labels) <= height:
            return labels, size
        size -= 0.5


class RatioTicks(Locator):
    """Round ratios, as many as have room. matplotlib asks again whenever the layout changes."""

    def __init__(self, ax: Axes) -> None:
        self.ax = ax

    def __call__(self) -> Any:
        low, high = self.ax.get_xbound()
        choices: list[Locator] = [MaxNLocator(bins, steps=[1, 2, 5]) for bins in (6, 4, 2)]
        if high > 6 * low > 0:
            choices = [LogLocator(subs=(1, 2, 5), numticks=9), LogLocator(numticks=7)]
        for choice in choices:
            ticks = canvas.in_view(self.ax, np.asarray(choice.tick_values(low, high)))
            with_room = canvas.spaced(self.ax, ticks)
            if 0 < len(with_room) == len(ticks):
                break
        return with_room


def with_interval(ratio: float, lower: float, upper: float) -> str:
    """Two decimals, or as many as it takes to tell the limits apart. None is rounded to 0."""
    digits = next((digits for digits in range(2, 12) if upper - lower >= 10**-digits), 12)
    texts = [
        f"{value:.{digits}f}" if 10**-digits <= value < 1e4 else f"{value:.2g}"
        for value in (ratio, lower, upper)
    ]
    return "{} ({} to {})".format(*texts)
