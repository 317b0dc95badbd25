"""Plots. matplotlib is loaded on the first one, so that importing the package stays quick."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mixcens.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

# Okabe and Ito's colours, each with its own dashes, so that curves differ in grey too.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
DASHES = ["-", "--", "-.", ":"]
LABELLED = "mixcens-curve-"


def axes(ax: "Axes | None", height: float = 4.0) -> "Axes":
    """The given axes, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(6.4, height), layout="constrained")[1]


def literal(label: object) -> str:
    """A label from the data, safe from matplotlib's reading of $ as mathematics."""
    return str(label).replace("$", r"\$")


def curves(named: Iterable[tuple[str, pd.DataFrame]], quantity: str, ax: "Axes | None") -> "Axes":
    """Step curves with shaded intervals. Styles carry on from any curves already drawn."""
    ax, named = axes(ax), list(named)
    shade: dict[str, Any] = {"step": "post", "linewidth": 0}
    shade["alpha"] = 0.18 if len(named) <= 3 else 0.1  # many bands would hide the curves
    styles = zip(cycle(COLOURS), cycle(DASHES))
    for _ in ax.lines:
        next(styles)
    for (label, table), (colour, dashes) in zip(named, styles, strict=False):
        part = table.sort_values("time")
        time, name = part["time"], literal(label)
        (line,) = ax.step(time, part["estimate"], where="post", color=colour, ls=dashes, label=name)
        line.set_gid(f"{LABELLED}{len(ax.lines)}" if label else "")
        ax.fill_between(time, part["lower"], part["upper"], color=colour, **shade)
    ax.set(xlabel="Time since entry", ylabel=quantity)
    ax.update_datalim([(0, 0)])
    ax.autoscale()
    ax.set_xlim(left=0, auto=None)
    if all(np.any(line.get_ydata()) for line in ax.lines):  # else the axis would hide a curve at 0
        ax.set_ylim(bottom=0, auto=None)
    legend(ax)
    return ax


def legend(ax: "Axes") -> None:
    """A legend that also has the labels that start with an underscore, which matplotlib hides."""
    listed = ax.get_legend_handles_labels()[0]
    handles = [h for h in ax.lines if h in listed or (h.get_gid() or "").startswith(LABELLED)]
    entries = [*handles, *(h for h in listed if h not in handles)]
    if entries:
        box = ax.legend(entries, ["label"] * len(entries), frameon=False)
        for text, entry in zip(box.get_texts(), entries, strict=True):
            text.set_text(entry.get_label())


def time_ticks(ax: "Axes") -> Floats:
    """The ticks of the time axis that are in view."""
    ticks, (low, high) = np.asarray(ax.get_xticks(), dtype=np.float64), ax.get_xlim()
    return ticks[(max(low, 0) <= ticks) & (ticks <= high)]


def numbers_below(ax: "Axes", groups: Sequence[tuple[str, pd.DataFrame]]) -> None:
    """A row of numbers at risk for each group, with a tick above each number."""
    from matplotlib import rcParams

    size = 0.9 * rcParams["font.size"]
    ax.set_xticks(groups[0][1]["time"])

    def write(text: str, x: float, along: str, row: int, left: float = 0, **style: Any) -> "Text":
        place: Any = along, ax.xaxis.label  # below the axis's title, wherever that ends up
        offset = -left, -1.4 * size * (row + 1)
        style |= {"textcoords": "offset points", "annotation_clip": False, "size": size}
        return ax.annotate(text, (x, 0), offset, xycoords=place, **style)

    # The labels end left of the widest number at time 0, which is centred on the axis.
    labels = [literal(label) for label, _ in groups]
    widest = max(width_of(f"{table['observed'].max():,}", size) for _, table in groups)
    left = max(width_of(label, size) for label in labels) + widest / 2 + 1.5 * size * any(labels)
    write("Number at risk", 0, "axes fraction", 0, left, fontweight="bold")
    numbers = []
    for row, (label, (_, table)) in enumerate(zip(labels, groups, strict=True), start=1):
        write(label, 0, "axes fraction", row, left)
        for time, observed in zip(table["time"], table["observed"], strict=True):
            numbers.append((time, write(f"{observed:,}", time, "data", row, ha="center")))

    def hide_those_out_of_view(ax: "Axes") -> None:
        low, high = ax.get_xlim()
        for time, number in numbers:
            number.set_visible(low <= time <= high)

    ax.callbacks.connect("xlim_changed", hide_those_out_of_view)
    make_room(ax)


def width_of(text: str, size: float) -> float:
    """The width of a line of text, in points."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    return text_to_path.get_text_width_height_descent(text, FontProperties(size=size), False)[0]


def make_room(ax: "Axes") -> None:
    """Give a figure a layout if it has none, so that text outside the axes is not cut off."""
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import PlaceHolderLayoutEngine

    if isinstance(ax.figure, Figure) and ax.get_subplotspec() is not None:
        engine = ax.figure.get_layout_engine()
        if engine is None or (
            isinstance(engine, PlaceHolderLayoutEngine) and engine.adjust_compatible
        ):
            ax.figure.set_layout_engine("tight")


def forest(summary: pd.DataFrame, ratio: str, ax: "Axes | None") -> "Axes":
    """Each ratio with its interval, on a logarithmic axis."""
    from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullLocator

    ax = axes(ax, 1.1 + 0.38 * len(summary))
    rows = np.arange(len(summary))
    ax.axvline(1, color="0.6", linewidth=1)
    ax.hlines(rows, summary["lower"], summary["upper"], color=COLOURS[0])
    ax.plot(summary["ratio"], rows, "s", color=COLOURS[0], markersize=4)
    ax.set(xscale="log", xlabel=ratio, ylim=(len(summary) - 0.5, -0.5))
    ax.set_yticks(rows, [literal(name).replace("t <= ", "t ≤ ") for name in summary.index])
    low, high = ax.get_xlim()
    wide = LogLocator(subs=(1, 2, 5) if high / low < 1000 else (1,))
    ax.xaxis.set_major_locator(wide if high / low > 6 else MaxNLocator(6, steps=[1, 2, 5]))
    ax.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    ax.xaxis.set_minor_locator(NullLocator())
    limits = summary[["ratio", "lower", "upper"]].to_numpy()
    text = ax.secondary_yaxis("right")
    text.set_yticks(rows, [with_interval(*row) for row in limits])
    text.tick_params(length=0)
    return ax


def with_interval(ratio: float, lower: float, upper: float) -> str:
    """Two decimals, or as many as it takes to tell the limits apart."""
    digits = next((d for d in range(2, 8) if upper - lower >= 10**-d), 8)
    return f"{ratio:.{digits}f} ({lower:.{digits}f} to {upper:.{digits}f})"


def score_process(
    time: Floats, observed: Floats, resampled: Floats, title: str, ax: "Axes | None"
) -> "Axes":
    """The observed score process, over paths that proportionality would give."""
    ax = axes(ax)
    time, paths = np.append(0, time), np.pad(np.vstack([observed, resampled]), ((0, 0), (1, 0)))
    moving = np.flatnonzero(np.abs(paths).max(axis=0) > 1e-6)
    if len(moving):  # a period's coefficient has a path in that period alone, from 0 back to 0
        shown = slice(moving[0] - 1, moving[-1] + 2)
        time, paths = time[shown], paths[:, shown]
    grey = ax.step(time, paths[1:].T, where="post", color="0.78", linewidth=0.6)
    grey[0].set_label("if proportional")
    ax.step(time, paths[0], where="post", color=COLOURS[1], linewidth=2, label="observed")
    ax.set(xlabel="Time since entry", ylabel="Standardised cumulative score")
    ax.set_title(literal(title).replace("t <= ", "t ≤ "))
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.18 * (high - low))  # a strip for the legend, clear of the paths
    narrow: dict[str, Any] = {"handlelength": 1, "handletextpad": 0.5, "columnspacing": 1}
    box = ax.legend(frameon=False, loc="upper center", ncols=2, borderaxespad=0.1, **narrow)
    for handle in box.get_lines():
        handle.set_linewidth(2)
    return ax
