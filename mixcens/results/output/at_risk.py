"""The numbers at risk below a plot of curves: one under each tick, for each group.

How many fit is known only when the figure is drawn, since later panels, new limits and the layout
all move the axes. So the ticks decide: `TicksWithRoom` keeps those whose numbers stand clear of
each other, and shows only their numbers.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.text import Text
from matplotlib.ticker import Locator
from numpy.typing import ArrayLike

from mixcens.arrays import Floats
from mixcens.results.output import canvas
from mixcens.results.output.tables import Grouped, briefly

Count = Callable[[ArrayLike], Grouped]  # from times to each group's `time` and `observed`


def numbers_below(ax: Axes, count: Count, times: ArrayLike | None) -> None:
    """Write the numbers at these times, or else at the ticks, wherever those come to be."""
    ticks = ax.xaxis.get_major_locator()  # panels that share the axis share this too
    if not isinstance(ticks, TicksWithRoom):
        ticks = TicksWithRoom(source=ticks)
    if times is not None:
        with canvas.limits_kept(ax):
            ax.set_xticks(np.unique(count(times).table["time"]))
        ticks.source = ax.xaxis.get_major_locator()
    first_row = max((table.next_row for table in ticks.tables if table.ax is ax), default=0)
    ticks.tables.append(RiskTable(ax, count, first_row))
    ax.xaxis.set_major_locator(ticks)
    ticks.recount(ax)
    ax.callbacks.connect("xlim_changed", ticks.recount)
    canvas.make_room(ax)
    figure = ax.figure.figure
    if layout := figure.get_layout_engine():  # so that ticks and numbers are settled on return
        layout.execute(figure)
        ticks()


class RiskTable:
    """The rows of numbers for one set of curves, with their labels."""

    def __init__(self, ax: Axes, count: Count, first_row: int) -> None:
        self.ax = ax
        self.count = count
        self.size = 0.9 * rcParams["font.size"]
        self.numbers: list[tuple[float, Text]] = []
        at_entry = count(0)
        self.width = canvas.width_of(f"{at_entry.table['observed'].max():,}", self.size)
        self.group_rows: list[int] = []
        self.next_row = first_row
        self.write_labels([briefly(labels) for labels, _ in at_entry.groups()])

    def write_labels(self, labels: list[str]) -> None:
        """Short labels stand left of their numbers. Long ones would crush the axes, so go above."""
        room = canvas.size_of(self.ax)[0]
        beside = all(canvas.width_of(label, self.size) < 0.25 * room for label in labels)
        left = self.width / 2  # of the number at time 0, which is centred on the axis
        self.write("Number at risk", self.next_row, left=left, fontweight="bold")
        self.next_row += 1
        for label in labels:
            text = canvas.wrapped(label, 0.9 * room, self.size)
            if beside:
                self.write(text, self.next_row, left=left + self.size, ha="right")
            else:
                self.write(text, self.next_row, left=left)
                self.next_row += len(text.splitlines())
            self.group_rows.append(self.next_row)
            self.next_row += 1

    def write_numbers(self, times: Floats) -> None:
        """Replace the numbers by those at these times."""
        for _, number in self.numbers:
            number.remove()
        self.numbers = []
        if len(times) == 0:
            return
        for row, (_, table) in zip(self.group_rows, self.count(times).groups(), strict=True):
            for time, observed in zip(table["time"], table["observed"], strict=True):
                self.numbers.append((time, self.write(f"{observed:,}", row, time, ha="center")))

    def write(
        self, text: str, row: int, time: float | None = None, left: float = 0, **style: Any
    ) -> Text:
        """Text in a row below the axis's title: at a time, or else so far left of the axes."""
        along: Any = "axes fraction" if time is None else "data"
        return self.ax.annotate(
            text,
            xy=(time or 0, 0),
            xycoords=(along, self.ax.xaxis.label),
            xytext=(-left, -1.4 * self.size * (row + 0.4)),
            va="top",
            textcoords="offset points",
            annotation_clip=False,
            size=self.size,
            **style,
        )


class TicksWithRoom(Locator):
    """Those ticks of `source` at which the numbers of every table have room."""

    def __init__(self, source: Locator) -> None:
        self.source = source
        self.tables: list[RiskTable] = []
        self.times = np.empty(0)

    def recount(self, ax: Axes) -> None:
        """Count at the ticks that are in view. It is called whenever the limits change."""
        ticks = canvas.in_view(ax, np.unique(self.source()))
        self.times = ticks[ticks >= 0]
        for table in self.tables:
            table.write_numbers(self.times)
        self()

    def __call__(self) -> Any:
        kept = self.times
        for table in self.tables:
            kept = canvas.spaced(table.ax, kept, least=table.width)
        for table in self.tables:
            for time, number in table.numbers:
                number.set_visible(time in kept)
        return kept
