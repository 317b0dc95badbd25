"""The figures of the registry's analysis."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from support.page import GREY, TRUTH, line_of

QUANTITIES = {
    "ghosh-lin": "Mean number of comorbidities",
    "fine-gray": "Cumulative subdistribution hazard",
}
REFERENCE = "R-S-IPCW-Adm"


def baselines(
    model: str,
    curves: Mapping[str, Mapping[str, pd.DataFrame]],
    truth: Mapping[str, pd.Series],
    kind: str,
) -> Figure:
    """Each method's baseline, and below them their gaps from the reference, with its interval."""
    reference = curves[model][REFERENCE]
    t, estimate = reference["time"].to_numpy(), reference["estimate"].to_numpy()
    figure, (top, bottom) = plt.subplots(2, sharex=True, height_ratios=[3, 2], figsize=(6.8, 5.4))

    def gap(values: pd.Series) -> np.ndarray:
        return 100 * (values.to_numpy() / np.where(t > 0, estimate, np.nan) - 1)

    for ax, scale in [(top, np.asarray), (bottom, gap)]:
        for method, curve in curves[model].items():
            ax.plot(t, scale(curve["estimate"]), **line_of(method))
        if model in truth:
            ax.plot(t, scale(truth[model]), **TRUTH)
        band = {"color": line_of(REFERENCE)["color"], "alpha": 0.18, "linewidth": 0}
        limits = scale(reference["lower"]), scale(reference["upper"])
        ax.fill_between(t, *limits, **band, label=f"95% interval of {REFERENCE}")
    top.set(ylabel=QUANTITIES[model], title=f"{model.title()} baseline, {kind} registry")
    top.legend()
    bottom.set(xlabel="Years since entry", ylabel=f"Gap from\n{REFERENCE} (%)")
    return figure


def gaps_by_drift(gaps: pd.DataFrame) -> None:
    """Each term's gap against the drift. Colours stand for methods, so terms are black."""
    figure, axes = plt.subplots(1, 2, sharey=True, figsize=(8, 3.8))
    for ax, model in zip(axes, QUANTITIES, strict=True):
        ax.axhline(0, color=GREY, linewidth=0.8)
        terms = gaps.xs(model, level=1).groupby(level=1, sort=False)
        for (term, own), style in zip(terms, ["o-", "s--", "^-.", "D:"], strict=True):
            drift = own.index.get_level_values("drift")
            look = {"fmt": style, "color": "black", "linewidth": 1, "markerfacecolor": "white"}
            ax.errorbar(drift, own["gap"], 2 * own["its se"], **look, markersize=5, label=term)
        title = f"{model.title()}, synthetic registries"
        ax.set(xlabel="Drift of the case mix", title=title, xticks=drift)
    axes[0].set_ylabel("Coefficient: classical less mixed")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
