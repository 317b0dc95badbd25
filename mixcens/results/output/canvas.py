"""What all plots share: the axes, the caller's limits, and room for text. Lengths are in points."""

import textwrap
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from mixcens.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
SHORTEST_LINE = 6  # characters, in a label that is wrapped
GAP = 4  # between two labels on an axis


def axes(ax: "Axes | None", height: float = 4.0) -> "Axes":
    """The given axes, or those of a new figure so many inches high."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(6.4, height), layout="constrained")[1]


@contextmanager
def limits_kept(ax: "Axes") -> Iterator[None]:
    """Put back afterwards any limits that the caller has set.

    Setting limits turns autoscaling off, which is how we know. So the package sets its own with
    ``auto=None``, and a later plot on the same or shared axes can still widen them.
    """
    xlim = None if ax.get_autoscalex_on() else ax.get_xlim()
    ylim = None if ax.get_autoscaley_on() else ax.get_ylim()
    yield
    if xlim is not None:
        ax.set_xlim(xlim)
    if ylim is not None:
        ax.set_ylim(ylim)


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


def literal(label: object) -> str:
    """A label from the data, safe from matplotlib's reading of $ as mathematics."""
    return str(label).replace("$", r"\$")


def wrapped(label: str, room: float, size: float) -> str:
    """A `literal` label, in lines that are about as wide as `room` in a font of this size."""
    label = label.replace("t <= ", "t ≤ ")
    width = width_of(label, size)
    if width > room:
        characters = max(int(len(label) * room / width), SHORTEST_LINE)
        label = textwrap.fill(label.replace("[", " ["), characters)
    return literal(label)


@lru_cache(maxsize=1000)
def width_of(text: str, size: float) -> float:
    """The width of a line of text."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=size)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0]


def size_of(ax: "Axes") -> Floats:
    """The width and height that the axes can expect, the same for like panels of one figure.

    Their present size will not do, since it changes as the panels are filled.
    """
    pixels = np.array(ax.bbox.size)
    cell = ax.get_subplotspec()
    if cell is not None and cell.get_topmost_subplotspec() is cell:
        rows, columns = cell.get_gridspec().get_geometry()
        share = np.array([len(cell.colspan) / columns, len(cell.rowspan) / rows])
        pixels = 0.75 * share * ax.figure.bbox.size
    return np.asarray(pixels * 72 / ax.figure.dpi)


def in_view(ax: "Axes", ticks: Floats) -> Floats:
    """The ticks that lie within the limits of the x axis."""
    low, high = ax.get_xbound()
    rounding = 1e-9 * (high - low)
    return ticks[(low - rounding <= ticks) & (ticks <= high + rounding)]


def spaced(ax: "Axes", ticks: Floats, least: float = 0) -> Floats:
    """As many of the sorted ticks of the x axis as have room for their labels.

    `least` is the width of anything else that stands at each tick.
    """
    size = float(ax.xaxis.get_major_ticks(1)[0].label1.get_fontsize())
    labels = ax.xaxis.get_major_formatter().format_ticks(list(ticks))
    width = max([least, *(width_of(label, size) for label in labels)])
    pixels = ax.get_xaxis_transform().transform(np.column_stack([ticks, 0 * ticks]))[:, 0]
    kept = []
    last = np.inf
    for tick, place in zip(ticks, pixels * 72 / ax.figure.dpi, strict=True):
        if abs(place - last) >= width + GAP:
            kept.append(tick)
            last = place
    return np.array(kept)
