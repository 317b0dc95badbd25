"""Plots. matplotlib is loaded on the first one, so that importing the package stays quick."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mixcens.method.follow_up import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
    ax = axes(ax)
    styles = zip(cycle(COLOURS), cycle(DASHES))
    for _ in ax.lines:
        next(styles)
    for (label, table), (colour, dashes) in zip(named, styles, strict=False):
        part = table.sort_values("time")
        time, name = part["time"], literal(label)
        (line,) = ax.step(time, part["estimate"], where="post", color=colour, ls=dashes, label=name)
        line.set_gid(f"{LABELLED}{len(ax.lines)}" if label else "")
        ax.fill_between(
            time, part["lower"], part["upper"], step="post", color=colour, alpha=0.18, linewidth=0
        )
    ax.set(xlabel="Time since entry", ylabel=quantity)
    ax.update_datalim([(0, 0)])
    ax.autoscale()
    ax.set_xlim(left=0, auto=None)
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
    """A row of numbers at risk for each of the curves drawn last, with a tick above each number."""
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    size, lines = 0.9 * rcParams["font.size"], ax.lines[-len(groups) :]
    ax.set_xticks(groups[0][1]["time"])
    place: dict[str, Any] = {
        "xycoords": ("data", ax.xaxis.label),
        "annotation_clip": False,
        "va": "top",
    }

    def write(text: str, time: float, row: int, left: float = 0, **style: Any) -> None:
        offset = -left, -1.4 * size * (row + 0.2)
        ax.annotate(
            text, (time, 0), offset, textcoords="offset points", size=size, **place, **style
        )

    # The labels end left of the widest number at time 0, which is centred on the axis.
    widest = max(len(f"{table['observed'].max():,}") for _, table in groups)
    left = size * (0.32 * widest + 1)
    write("Number at risk", 0, 0, left, ha="right", fontweight="bold")
    for row, ((label, table), line) in enumerate(zip(groups, lines, strict=True), start=1):
        write(literal(label), 0, row, left, ha="right", color=line.get_color())
        for time, observed in zip(table["time"], table["observed"], strict=True):
            write(f"{observed:,}", time, row, ha="center")
    if isinstance(ax.figure, Figure) and ax.figure.get_layout_engine() is None:  # make room
        ax.figure.tight_layout()


def forest(summary: pd.DataFrame, ratio: str, ax: "Axes | None") -> "Axes":
    """Each ratio with its interval, on a logarithmic axis."""
    from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullLocator

    ax = axes(ax, 1.1 + 0.38 * len(summary))
    rows = np.arange(len(summary))
    ax.axvline(1, color="0.6", linewidth=1)
    ax.hlines(rows, summary["lower"], summary["upper"], color=COLOURS[0])
    ax.plot(summary["ratio"], rows, "s", color=COLOURS[0], markersize=4)
    ax.set(xscale="log", xlabel=ratio, ylim=(len(summary) - 0.5, -0.5))
    ax.set_yticks(rows, [literal(name) for name in summary.index])
    low, high = ax.get_xlim()
    wide = LogLocator(subs=(1, 2, 5) if high / low < 1000 else (1,))
    ax.xaxis.set_major_locator(wide if high / low > 6 else MaxNLocator(6, steps=[1, 2, 5]))
    ax.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    ax.xaxis.set_minor_locator(NullLocator())
    limits = summary[["ratio", "lower", "upper"]].to_numpy()
    text = ax.secondary_yaxis("right")
    text.set_yticks(rows, ["{:.2f} ({:.2f} to {:.2f})".format(*row) for row in limits])
    text.tick_params(length=0)
    return ax


def score_process(
    time: Floats, observed: Floats, resampled: Floats, title: str, ax: "Axes | None"
) -> "Axes":
    """The observed score process, over paths that proportionality would give."""
    ax = axes(ax)
    time, resampled = np.append(0, time), np.pad(resampled, ((0, 0), (1, 0)))
    paths = ax.step(time, resampled.T, where="post", color="0.78", linewidth=0.6)
    paths[0].set_label("resampled under proportionality")
    style: dict[str, Any] = {"color": COLOURS[1], "linewidth": 2, "label": "observed"}
    ax.step(time, np.append(0, observed), where="post", **style)
    ax.set(xlabel="Time since entry", ylabel="Standardised cumulative score", title=literal(title))
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.15 * (high - low))  # a strip for the legend, clear of the paths
    for handle in ax.legend(frameon=False, loc="upper center", ncols=2).get_lines():
        handle.set_linewidth(2)
    return ax
