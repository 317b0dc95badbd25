"""Plots. matplotlib is loaded on the first one, so that importing the package stays quick."""

from collections.abc import Iterable
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mixcens.method.follow_up import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, each with its own dashes, so that curves differ in grey too.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
DASHES = ["-", "--", "-.", ":"]


def axes(ax: "Axes | None", height: float = 4.0) -> "Axes":
    """The given axes, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(6.4, height), layout="constrained")[1]


def literal(label: object) -> str:
    """A label from the data, safe from matplotlib's reading of $ as mathematics."""
    return str(label).replace("$", r"\$")


def describe(row: dict[object, object]) -> str:
    """A group's labels as one line."""
    shown = {name: f"{v:g}" if isinstance(v, float) else v for name, v in row.items()}
    return ", ".join(f"{name} = {value}" for name, value in shown.items())


def by_group(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Split a table of curves by the columns before ``time``."""
    names = list(table.columns[:-5])
    if not names:
        return [("", table)]
    groups = table.groupby(names, sort=False, observed=True)
    return [(describe(dict(zip(names, key, strict=True))), part) for key, part in groups]


def curves(named: Iterable[tuple[str, pd.DataFrame]], quantity: str, ax: "Axes | None") -> "Axes":
    """Step curves with shaded intervals. Styles carry on from any curves already drawn."""
    ax = axes(ax)
    styles = zip(cycle(COLOURS), cycle(DASHES))
    for _ in ax.lines:
        next(styles)
    for (label, table), (colour, dashes) in zip(named, styles, strict=False):
        part = table.sort_values("time")
        time, name = part["time"], literal(label)
        ax.step(time, part["estimate"], where="post", color=colour, linestyle=dashes, label=name)
        ax.fill_between(
            time, part["lower"], part["upper"], step="post", color=colour, alpha=0.18, linewidth=0
        )
    ax.set(xlabel="Time since entry", ylabel=quantity)
    ax.update_datalim([(0, 0)])
    ax.autoscale()
    ax.set_xlim(left=0, auto=None)
    ax.set_ylim(bottom=0, auto=None)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax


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
    paths = ax.step(time, resampled.T, where="post", color="0.78", linewidth=0.6)
    paths[0].set_label("resampled under proportionality")
    ax.step(time, observed, where="post", color=COLOURS[1], linewidth=2, label="observed")
    ax.set(xlabel="Time since entry", ylabel="Standardised cumulative score", title=literal(title))
    ax.legend(frameon=False)
    return ax
