"""Set the stored simulation results beside the paper's tables."""

from collections.abc import Callable

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from matplotlib.axes import Axes

from mixcens.method.follow_up import Floats
from support.page import BLUE, DATA, GREEN, GREY, ORANGE, PINK, RESULTS, save_text
from support.study import REPLICATES

KEYS = ["model", "rho2", "censoring", "method", "parameter"]
PAPER = pd.read_csv(DATA / "simulation-tables.csv")
NUMBER = {name: k for k, name in enumerate(PAPER["table"].unique(), 1)}
KINDS = {
    "indep": "independent censoring",
    "depA": "covariates drive $C_A$",
    "depAR": "covariates drive $C_A$ and $C_R$",
}
# x1, x2, and the colour in the paper's captions. The dashes tell them apart without colour.
GROUPS = [
    (-1, 1, "black", "-"),
    (-1, 0, GREEN, "--"),
    (1, 0, "#D7191C", "-."),
    (1, 1, BLUE, ":"),
]
MARKS = {
    "A-IPCW": (PINK, "v"),
    "RA-IPCW": (ORANGE, "^"),
    "Adm": (GREY, "D"),
    "R-IPCW-Adm": (BLUE, "o"),
    "R-S-IPCW-Adm": (GREEN, "s"),
}


def stored(name: str = "summary") -> pd.DataFrame:
    """What `make reproduce` stored: "summary" or "as-printed"."""
    return pd.read_csv(RESULTS / f"simulation-{name}.csv")


def is_full(rows: pd.DataFrame) -> bool:
    """Whether this is the full study. The quick one is too noisy for its checks."""
    return bool((rows["replicates"] == REPLICATES).all())


def beside_paper(ours: pd.DataFrame, relabel: bool = True) -> pd.DataFrame:
    """The paper's rows with ours, and whether they agree. `relabel` mends the three labels."""
    paper = PAPER.copy()
    if relabel:
        paper["rho2"] = paper["table"].map({"GL-indep": 3, "GL-depAR": 2}).fillna(paper["rho2"])
        late = (paper["model"] == "fine-gray") & (paper["parameter"] == "mu0(3)")
        paper.loc[late, "parameter"] = "mu0(5)"
    ours = ours.assign(censoring=ours["censoring"].str.removesuffix(", as printed"))
    rows = paper.merge(ours, on=KEYS, suffixes=("_paper", ""))

    coefficient = rows["parameter"].str.startswith("beta")
    mc_error = rows["emp_sd_paper"] * np.sqrt(1 / 2000 + 1 / rows["replicates"])
    allowed = {
        "bias": 4 * mc_error + np.where(coefficient, 0.005, 0.02),
        "emp_sd": rows["emp_sd_paper"] * np.where(coefficient, 0.10, 0.12),
        "mean_se": rows["mean_se_paper"] * np.where(coefficient, 0.04, 0.10),
        "coverage": np.where(coefficient, 0.03, 0.04),
    }
    beyond = pd.DataFrame({k: ~(abs(rows[k] - rows[f"{k}_paper"]) <= allowed[k]) for k in allowed})
    outside = [", ".join(beyond.columns[row]) for row in beyond.to_numpy()]
    return rows.assign(outside=outside, agrees=~beyond.any(axis=1))


def as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """One table, with Monte Carlo errors in brackets. That of the SD assumes normal estimates."""
    n, sd, coverage = rows["replicates"] - rows["failed"], rows["emp_sd"], rows["coverage"]
    errors = {"bias": sd, "emp_sd": sd / np.sqrt(2), "coverage": np.sqrt(coverage * (1 - coverage))}
    titles = {"bias": "Bias", "emp_sd": "SD", "mean_se": "Mean SE", "coverage": "Coverage"}

    def text(values: pd.Series) -> pd.Series:
        return (values.round(3) + 0).map("{:.3f}".format)

    table = {("", "true"): text(rows["true"])}
    for key, title in titles.items():
        error = " (" + text(errors[key] / np.sqrt(n)).str[1:] + ")" if key in errors else ""
        table[title, "ours"] = text(rows[key]) + error
        table[title, "paper"] = text(rows[f"{key}_paper"])
    labels = [rows["method"], rows["parameter"] + np.where(rows["agrees"], "", " *")]
    return pd.DataFrame(table).set_axis(pd.MultiIndex.from_arrays(labels, names=[None, None]))


def show_tables(rows: pd.DataFrame) -> None:
    """Display each of the paper's tables among these rows, and store it as LaTeX."""
    for name, part in rows.groupby("table", sort=False):
        first, table = part.iloc[0], as_text(part)
        caption = (
            f"{first['model'].title()}, $\\rho_2 = {first['rho2']:g}$, "
            f"{KINDS[first['censoring']]}. {first['replicates']:,} synthetic studies."
        )
        display(Markdown(f"**Table {NUMBER[name]}.** {caption}"), table)

        note = "Monte Carlo errors are in brackets. A star marks a row outside the tolerances."
        latex = table.style.format_index(escape="latex").to_latex(
            caption=f"{caption} Beside Table {NUMBER[name]} of Scheike et al. {note}",
            label=name,
            hrules=True,
            multicol_align="c",
            multirow_align="naive",
            column_format="ll" + "r" * table.shape[1],
        )
        small = "\\scriptsize\\setlength{\\tabcolsep}{3pt}\n\\begin{tabular}"
        save_text(latex.replace("\\begin{tabular}", small), f"tables/table-{NUMBER[name]:02}.tex")


def at_a_glance(ours: pd.DataFrame) -> None:
    """Bias and coverage for beta1, by method and scenario, with two Monte Carlo errors."""
    rows = ours.query("parameter == 'beta1' and rho2 != 3")
    levels = sorted(set(rows["rho2"]))
    _, axes = plt.subplots(2, 3, sharex=True, sharey="row", figsize=(8.5, 5))
    for (kind, title), (top, bottom) in zip(KINDS.items(), axes.T, strict=True):
        for k, (method, (colour, marker)) in enumerate(MARKS.items()):
            own = rows[(rows["censoring"] == kind) & (rows["method"] == method)]
            if len(own):
                x, n = np.searchsorted(levels, own["rho2"]) + 0.14 * (k - 2), own["replicates"]
                style = {"color": colour, "fmt": marker, "markersize": 5, "label": method}
                p = own["coverage"]
                top.errorbar(x, own["bias"], 2 * own["emp_sd"] / np.sqrt(n), **style)
                bottom.errorbar(x, p, 2 * np.sqrt(p * (1 - p) / n), **style)
        top.axhline(0, color=GREY, linewidth=0.8)
        top.set_title(title)
        bottom.axhline(0.95, color=GREY, linewidth=0.8)
        bottom.set_xticks(range(len(levels)), [rf"$\rho_2 = {level:g}$" for level in levels])
    axes[0, 0].set_xlim(-0.5, len(levels) - 0.5)
    axes[0, 0].set_ylabel(r"Bias of $\hat\beta_1$")
    axes[1, 0].set_ylabel("Coverage of 95% intervals")
    handles = axes[0, 0].get_legend_handles_labels()
    plt.gcf().legend(*handles, loc="outside lower center", ncols=5, title="Synthetic studies")
    plt.show()


def report(rows: pd.DataFrame) -> None:
    """Say how many rows agree with the paper's, and list the others."""
    print(f"{rows['agrees'].sum()} of {len(rows)} rows are within the tolerances.")
    if not rows["agrees"].all():
        display(rows.loc[~rows["agrees"], ["table", "method", "parameter", "outside"]])


def agreement(runs: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """How many rows of each of the paper's tables each run agrees with."""
    counts = {
        name: rows.groupby(rows["table"].map(NUMBER))["agrees"].agg(
            lambda agrees: f"{agrees.sum()} of {len(agrees)}"
        )
        for name, rows in runs.items()
    }
    return pd.DataFrame(counts).rename_axis(columns="rows that agree")


def se_ratios(runs: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Each run's mean standard errors over the paper's: the extremes for each parameter."""
    ratios = {
        name: (rows["mean_se"] / rows["mean_se_paper"])
        .groupby(rows["parameter"])
        .agg(["min", "max"])
        for name, rows in runs.items()
    }
    return pd.concat(ratios, axis=1).dropna().round(2)


def four_groups(ax: Axes, t: Floats, curve: Callable[[Floats, int, int], Floats]) -> None:
    """A true curve for each combination of the two covariates."""
    for x1, x2, colour, dashes in GROUPS:
        ax.plot(t, curve(t, x1, x2), dashes, color=colour, label=f"$X_1 = {x1}$, $X_2 = {x2}$")
