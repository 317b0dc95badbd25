"""The figures of the simulation study."""

from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from support.page import BLUE, GREEN, GREY, METHOD_STYLES, points_of
from support.tables import KINDS

# x1, x2, and the colour in the paper's captions. The dashes tell them apart without colour.
GROUPS = [
    (-1, 1, "black", "-"),
    (-1, 0, GREEN, "--"),
    (1, 0, "#D7191C", "-."),
    (1, 1, BLUE, ":"),
]
PAPER_MARK = {"color": "black", "marker": "x", "markersize": 4, "linestyle": "none", "zorder": 3}


def four_groups(ax: Axes, t: ArrayLike, curve: Callable[[ArrayLike, int, int], ArrayLike]) -> None:
    """A true curve for each combination of the two covariates."""
    for x1, x2, colour, dashes in GROUPS:
        ax.plot(t, curve(t, x1, x2), dashes, color=colour, label=f"$X_1 = {x1}$, $X_2 = {x2}$")


def at_a_glance(ours: pd.DataFrame, beside_paper: pd.DataFrame) -> None:
    """Bias and coverage for beta1, with two Monte Carlo errors, and the paper's values on top."""
    ours, paper = ours.query("parameter == 'beta1'"), beside_paper.query("parameter == 'beta1'")
    methods = [method for method in METHOD_STYLES if method in set(ours["method"])]
    figure, axes = plt.subplots(2, 3, sharex="col", sharey="row", figsize=(9, 5.4))
    for (kind, title), (top, bottom) in zip(KINDS.items(), axes.T, strict=True):
        levels = sorted(set(ours.loc[ours["censoring"] == kind, "rho2"]))
        for k, method in enumerate(methods):
            own, theirs = (
                rows[(rows["censoring"] == kind) & (rows["method"] == method)]
                for rows in (ours, paper)
            )
            offset = 0.15 * (k - (len(methods) - 1) / 2)
            x, n, p = np.searchsorted(levels, own["rho2"]), own["replicates"], own["coverage"]
            style = {**points_of(method), "markersize": 5, "linewidth": 1}
            top.errorbar(x + offset, own["bias"], 2 * own["emp_sd"] / np.sqrt(n), **style)
            bottom.errorbar(x + offset, p, 2 * np.sqrt(p * (1 - p) / n), **style)
            x = np.searchsorted(levels, theirs["rho2"])
            top.plot(x + offset, theirs["bias_paper"], **PAPER_MARK)
            bottom.plot(x + offset, theirs["coverage_paper"], **PAPER_MARK)
        top.axhline(0, color=GREY, linewidth=0.8)
        top.set_title(title)
        bottom.axhline(0.95, color=GREY, linewidth=0.8)
        bottom.set_xticks(range(len(levels)), [f"{level:g}" for level in levels])
        bottom.set(xlabel=r"$\rho_2$", xlim=(-0.5, len(levels) - 0.5))
    axes[0, 0].set_ylabel(r"Bias of $\hat\beta_1$")
    axes[1, 0].set_ylabel("Coverage of 95% intervals")
    handles = [*axes[0, 0].containers, *axes[0, 0].plot([], **PAPER_MARK, label="the paper")]
    figure.legend(handles=handles, loc="outside lower center", ncols=6, title="Synthetic studies")
    plt.show()


def excess_against_paper(excess: pd.DataFrame) -> None:
    """Our excess bias against the paper's, for the rows of `tables.excess_over_adm`."""
    _, ax = plt.subplots(figsize=(5.2, 4.4))
    ax.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    for method, own in excess.groupby("method", sort=False):
        style = {**points_of(str(method)), "markersize": 5, "linewidth": 1}
        ax.errorbar(own["paper"], own["ours"], own["allowed"], **style)
    ax.set(xlabel="The paper's excess bias", ylabel="Ours, with the tolerance", aspect="equal")
    ax.set_title("Coefficients under a wrong model, synthetic studies")
    ax.legend()
    plt.show()
