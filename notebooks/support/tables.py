"""Set the stored simulation results beside the paper's tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
from IPython.display import Markdown, display

from mixcens.simulation import FineGrayDesign, Scenario, paper_scenarios, run_study
from support.page import DATA, RESULTS, save_text
from support.study import REPLICATES, SEED

KEYS = ["model", "rho2", "censoring", "method", "parameter"]
PAPER = pd.read_csv(DATA / "simulation-tables.csv")
NUMBER = {name: k for k, name in enumerate(PAPER["table"].unique(), 1)}
KINDS = {
    "indep": "independent censoring",
    "depA": "covariates drive $C_A$",
    "depAR": "covariates drive $C_A$ and $C_R$",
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
    titles = {"mean": "Mean", "bias": "Bias", "emp_sd": "SD", "mean_se": "Mean SE"}
    titles["coverage"] = "Coverage"

    def text(values: pd.Series) -> pd.Series:
        return (values.round(3) + 0).map("{:.3f}".format)

    table = {("", "true"): text(rows["true"])}
    for key, title in titles.items():
        error = " (" + text(errors[key] / np.sqrt(n)).str[1:] + ")" if key in errors else ""
        table[title, "ours"] = text(rows[key]) + error
        table[title, "paper"] = text(rows[f"{key}_paper"])
    labels = [rows["method"], rows["parameter"] + np.where(rows["agrees"], "", " *")]
    return pd.DataFrame(table).set_axis(pd.MultiIndex.from_arrays(labels, names=[None, None]))


def show_tables(rows: pd.DataFrame, version: str = "") -> None:
    """Display each of the paper's tables among these rows, and store it as LaTeX.

    `version`, such as "as captioned", tells a second table of the same number from the first.
    """
    title, suffix = (f", {version}", "-" + version.replace(" ", "-")) if version else ("", "")
    for name, part in rows.groupby("table", sort=False):
        first, table = part.iloc[0], as_text(part)
        caption = (
            f"{first['model'].title()}, $\\rho_2 = {first['rho2']:g}$, "
            f"{KINDS[first['censoring']]}. {first['replicates']:,} synthetic studies."
        )
        display(Markdown(f"**Table {NUMBER[name]}{title}.** {caption}"), table)

        note = "Monte Carlo errors are in brackets. A star marks a row outside the tolerances."
        latex = table.style.format_index(escape="latex").to_latex(
            caption=f"{caption} Beside Table {NUMBER[name]} of Scheike et al. {note}",
            label=f"{name}{suffix}",
            hrules=True,
            multicol_align="c",
            multirow_align="naive",
            column_format="ll" + "r" * table.shape[1],
        )
        fitted = "\\setlength{\\tabcolsep}{3pt}\n\\resizebox{\\linewidth}{!}{%\n\\begin{tabular}"
        latex = latex.replace("\\begin{tabular}", fitted)
        latex = latex.replace("\\end{tabular}", "\\end{tabular}}")
        save_text(latex, f"tables/table-{NUMBER[name]:02}{suffix}.tex")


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


def misspecified(rows: pd.DataFrame) -> pd.DataFrame:
    """The coefficients' rows in which the method's model for censoring is wrong."""
    classical = rows["method"].isin(["A-IPCW", "RA-IPCW"]) & (rows["censoring"] != "indep")
    one_curve = (rows["method"] == "R-IPCW-Adm") & (rows["censoring"] == "depAR")
    return rows[(classical | one_curve) & rows["parameter"].str.startswith("beta")]


def excess_over_adm(rows: pd.DataFrame) -> pd.DataFrame:
    """Each misspecified row's bias less that of Adm, in `ours` and in the `paper`.

    The methods see the same studies, so this difference has a small Monte Carlo error of its own.
    `allowed` is four such errors, and 0.001 for the paper's rounding.
    """
    adm = rows.loc[rows["method"] == "Adm", ["table", "parameter", "bias", "bias_paper"]]
    wrong = misspecified(rows).merge(adm, on=["table", "parameter"], suffixes=("", "_adm"))
    wrong = wrong.merge(sd_of_excess(wrong), on=KEYS)
    mc_error = wrong["sd_of_excess"] * np.sqrt(1 / 2000 + 1 / wrong["replicates"])
    excess = {
        "ours": wrong["bias"] - wrong["bias_adm"],
        "paper": wrong["bias_paper"] - wrong["bias_paper_adm"],
        "allowed": 4 * mc_error + 0.001,
    }
    return wrong[["table", *KEYS]].assign(**excess)


def sd_of_excess(rows: pd.DataFrame) -> pd.DataFrame:
    """The SD of each estimate less Adm's. It is not stored, so we repeat 100 of the replicates."""
    methods = rows.groupby(["rho2", "censoring"])["method"].unique()
    scenarios = [
        replace(s, times=(), methods=("Adm", *methods[s.design.rho2, s.censoring]))
        for s in scenarios_of(rows["model"].iloc[0])
        if (s.design.rho2, s.censoring) in methods.index
    ]
    study = run_study(scenarios, 100, seed=SEED, n_jobs=1, progress=False)
    shared = ["model", "rho2", "censoring", "parameter", "replicate"]
    pairs = study.merge(study.query("method == 'Adm'"), on=shared, suffixes=("", "_adm"))
    pairs["sd_of_excess"] = pairs["estimate"] - pairs["estimate_adm"]
    return pairs.groupby(KEYS, as_index=False)["sd_of_excess"].std()


def scenarios_of(model: str) -> list[Scenario]:
    """The paper's scenarios for "ghosh-lin" or for "fine-gray"."""
    wanted = model == "fine-gray"
    return [s for s in paper_scenarios() if isinstance(s.design, FineGrayDesign) == wanted]


def censoring_shares(scenario: Scenario) -> dict[str, float]:
    """The percentages of subjects who are censored, in one large draw."""
    design = replace(scenario.design, n=50_000)
    both, alone = (
        own.simulate(SEED).drop_duplicates("id", keep="last")
        for own in (design, replace(design, loss=None))
    )
    censored, early = both["status"] == 0, both["time"] < both["admin_time"]
    return {
        "lost": 100 * (censored & early).mean(),
        "administrative": 100 * (censored & ~early).mean(),
        "administrative, without loss": 100 * (alone["status"] == 0).mean(),
    }
