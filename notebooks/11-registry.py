# ---
# jupyter:
#   jupytext:
#     cell_metadata_filter: tags,jupyter,-all
#     formats: ipynb,py:percent
#     notebook_metadata_filter: -jupytext.text_representation.jupytext_version
#     text_representation:
#       extension: .py
#       format_name: percent
#       format_version: '1.3'
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A registry: life after a brain injury
#
# The paper follows 329,368 Danes, with and without a traumatic brain injury (TBI). It asks how many
# new diseases they go on to have, and how often a stroke. Those data cannot be shared. So we run
# the same analyses on **a synthetic registry** built to the paper's description, in which we know
# the truth. Nothing here is a finding about brain injury.
#
# ## The data
#
# People aged 40 to 69.9 enter from 1994 to 2018. Each case has five controls of the same age and
# date of entry, and is graded by days in hospital. Later cases are older, and go home sooner. That
# *drift* ties the covariates to the administrative time.
#
# The true ratios for TBI are the paper's estimates, and both marginal models hold exactly. Those
# for age and sex, and all the rates, are our choice. We fixed the seed before looking.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mixcens
from mixcens.simulation import synthetic_registry
from support.applications import INTERVAL, PAPER_INTERVAL, as_text, estimates
from support.page import save_figure, save_table

# %%
# The one cell to change for real data: see the end.
registry = synthetic_registry(seed=2026)
people, comorbidities, end_of_study = registry.people, registry.comorbidities, registry.end_of_study

# %%
kind = "synthetic" if registry else "real"
print(f"{len(people):,} {kind} people, of whom {people['emigration'].count():,} emigrate.")
people.head(7)

# %% [markdown]
# The paper has 6,935 emigrations. From these dates we make a table for each model. Death ends both
# kinds of event, and emigration is the loss to follow-up.


# %%
def tables_from(people, comorbidities):
    dates = {"entry": "entry", "death": "death", "emigration": "emigration"}
    dates |= {"id": "id", "end_of_study": end_of_study}
    return {
        "ghosh-lin": mixcens.from_dates(
            people, **dates, event="date", events=comorbidities, recurrent=True
        ),
        "fine-gray": mixcens.from_dates(people, **dates, event="stroke"),
    }


tables = tables_from(people, comorbidities)
tables["ghosh-lin"][["id", "tbi", "time", "status", "admin_time"]].head(7).round(2)

# %% [markdown]
# ## Three methods, two models
#
# We adjust for age and sex, and stratify the curve for emigration by TBI group.

# %%
METHODS = {
    "RA-IPCW": {},
    "R-IPCW-Adm": {"admin_time": "admin_time"},
    "R-S-IPCW-Adm": {"admin_time": "admin_time", "censoring_strata": "tbi"},
}


def fit(model, table, method):
    options = {"time": "time", "status": "status", **METHODS[method]}
    if model == "ghosh-lin":
        return mixcens.ghosh_lin(table, "tbi + age10 + male", id="id", **options)
    return mixcens.fine_gray(table, "tbi + age10 + male", **options)


fits = {
    model: {name: fit(model, table, name) for name in METHODS} for model, table in tables.items()
}
counts = {model: own["R-IPCW-Adm"].counts for model, own in fits.items()}
pd.DataFrame(counts).rename_axis(columns=f"{kind} data")

# %% [markdown]
# The paper's estimates come from the real registry, and stand beside ours as context. One synthetic
# draw differs from them by its own sampling error.

# %%
TERMS = ["tbi[T.1 day]", "tbi[T.2-3 days]", "tbi[T.4+ days]"]
MIXED_IN_PAPER = {
    "ghosh-lin": [(1.15, 1.13, 1.16), (1.17, 1.13, 1.21), (1.09, 1.05, 1.13)],
    "fine-gray": [(1.40, 1.34, 1.45), (1.45, 1.33, 1.57), (1.55, 1.41, 1.70)],
}
# With classical IPCW, only the paper's first row differs.
CLASSICAL_IN_PAPER = {"ghosh-lin": (1.13, 1.11, 1.14), "fine-gray": (1.37, 1.32, 1.43)}


def results(model):
    rows = [
        (m, term, *row)
        for m in METHODS
        for term, row in zip(TERMS, MIXED_IN_PAPER[model], strict=True)
    ]
    rows[0] = ("RA-IPCW", TERMS[0], *CLASSICAL_IN_PAPER[model])
    paper = pd.DataFrame(rows, columns=["method", "term", *PAPER_INTERVAL])
    table = estimates(fits[model], kind, registry.truth[model] if registry else np.nan)
    table = table.merge(paper, how="left")
    save_table(table, f"registry-{model}.csv")

    if registry:
        right = table.query("method == 'R-S-IPCW-Adm'")
        assert np.all(abs(right["coef"] - right["true_coef"]) < 3 * right["se"])
    table = table[table["term"].isin(TERMS)].sort_values("term", kind="stable")
    shown = {
        "true ratio": np.exp(table["true_coef"].to_numpy()).round(2),
        f"ours, {kind} data": as_text(table, INTERVAL, 3),
        "the paper, real data": as_text(table, PAPER_INTERVAL),
    }
    return pd.DataFrame(shown, pd.MultiIndex.from_frame(table[["term", "method"]]))


# %% [markdown]
# **Comorbidities:** ratios of means against the controls, with 95% intervals.

# %%
results("ghosh-lin")

# %% [markdown]
# **Stroke:** subdistribution hazard ratios.

# %%
results("fine-gray")

# %% [markdown]
# Every interval holds the truth. The two mixed methods all but coincide, because only 2% emigrate.
# The classical one differs by up to 3%, downwards for one-day stays and upwards for longer ones. In
# this draw it is sometimes the nearer to the truth: at this drift, its bias is smaller than the
# sampling error.
#
# ## The baselines
#
# These are for a control woman aged 55. The curves lie on top of each other, as the paper's do, so
# the lower panel magnifies the gaps between the methods.


# %%
def baselines(model, quantity, name):
    t = np.linspace(0, 24, 25)
    curves = {method: own.baseline(t) for method, own in fits[model].items()}
    reference = curves["R-S-IPCW-Adm"]
    fig, (top, bottom) = plt.subplots(2, sharex=True, height_ratios=[3, 1.4], figsize=(6.8, 5))
    if registry:
        true = registry.true_baselines(t)[model].to_numpy()
        assert np.all(abs(reference["estimate"] - true)[1:] < 4 * reference["se"][1:])
        top.plot(t, true, color="0.82", linewidth=7, label="the truth")
    for (method, curve), line in zip(curves.items(), ["-", "--", ":"], strict=True):
        top.plot(t, curve["estimate"], line, label=method)
        bottom.plot(t[1:], 100 * (curve["estimate"] / reference["estimate"] - 1)[1:], line)
    top.set(ylabel=quantity, title=f"{model.title()} baseline, {kind} registry")
    top.legend()
    bottom.set(xlabel="Years since entry", ylabel="Gap from\nR-S-IPCW-Adm (%)")
    save_figure(fig, name)
    plt.show()


baselines("ghosh-lin", "Mean number of comorbidities", "figure-4-registry-ghosh-lin")

# %% [markdown]
# *Figure 4, after the paper's.*

# %%
baselines("fine-gray", "Cumulative subdistribution hazard", "figure-5-registry-fine-gray")

# %% [markdown]
# *Figure 5, after the paper's.*
#
# ## When the methods part
#
# Now we turn the drift up, in synthetic registries of 100,000. At 0, the case mix never changes. At
# 1, as above, one-day stays rise from 56% of cases to 81%. At 8, nearly all early cases stay for
# days, and nearly all late ones go home at once.


# %%
def classical_less_mixed(drift):
    drawn, gaps = synthetic_registry(seed=2026, n=100_000, drift=drift), {}
    for model, table in tables_from(drawn.people, drawn.comorbidities).items():
        mixed, true = fit(model, table, "R-IPCW-Adm"), drawn.truth[model]
        assert np.all(abs(mixed.params - true) < 4 * mixed.bse)
        gap = mixed.compare_censoring().differences.droplevel(1)
        gaps[model] = gap.assign(
            difference=-gap["difference"], mixed=mixed.params, mixed_se=mixed.bse, truth=true
        )
    return pd.concat(gaps)


drifts = [0, 1, 2, 4, 8]
gaps = pd.concat({drift: classical_less_mixed(drift) for drift in drifts})
assert (gaps.loc[0, "z"].abs() < 4).all()
assert (gaps.loc[8, "z"].drop("male", level=1).abs() > 4).all()

fig, axes = plt.subplots(1, 2, sharey=True, figsize=(8, 3.8))
for ax, model in zip(axes, tables, strict=True):
    ax.axhline(0, color="0.6", linewidth=0.8)
    for term, style in zip([*TERMS, "age10"], ["o-", "s--", "^-.", "D:"], strict=True):
        own = gaps.xs((model, term), level=[1, 2])
        ax.errorbar(drifts, own["difference"], 2 * own["se"], fmt=style, markersize=4, label=term)
    ax.set(
        xlabel="Drift of the case mix",
        title=f"{model.title()}, synthetic registries",
        xticks=drifts,
    )
axes[0].set_ylabel("Coefficient: classical less mixed")
fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
plt.show()

# %% [markdown]
# The mixed estimator stays on target at any drift, so the gap is the classical one's bias. Each bar
# spans two standard errors *of the difference*, which are small because both fits use the same
# people. At the strongest drift, here are the ratios themselves.

# %%
strongest = gaps.loc[8].eval("classical = mixed + difference").drop("male", level=1)
ratios = np.exp(strongest[["truth", "mixed", "classical"]])
ratios.insert(2, "its se", ratios["mixed"] * strongest["mixed_se"])
ratios.round(2).rename_axis(columns="synthetic data")

# %% [markdown]
# Both fits share the sampling error of this one draw, and it can hide the bias. For stroke after a
# one-day stay, the mixed ratio is about one standard error too high. The classical one's downward
# bias happens to cancel that, and so it lands nearer to the truth.
#
# Groups that enter late have short administrative times. Classical IPCW keeps their dead too long,
# and understates their ratio. For groups that enter early it does the reverse. The paper's real
# data show the same sign for one-day stays. To measure the gap in your own registry, call
# `compare_censoring`, as we did here.
#
# ## With the real data
#
# Replace the marked cell by one that sets these names, and `registry = None`. The truth then drops
# out of the tables, and the word "synthetic" out of the figures. They overwrite the files in
# `data/results` and `figures`, so work in a copy.
#
# | Name | What it holds |
# |---|---|
# | `people` | A row per person: `id`; `tbi`, a Categorical with the levels `control`, `1 day`, `2-3 days` and `4+ days`; `age10`, which is (age − 55) / 10; `male`, 0 or 1; and the dates `entry`, `stroke`, `death` and `emigration`, blank if they did not happen |
# | `comorbidities` | A row per new diagnosis after entry: `id` and `date` |
# | `end_of_study` | The closing date |
