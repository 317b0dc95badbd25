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
# # A trial, with administrative times that nobody wrote down
#
# The paper's second example is N0147, a trial of cetuximab after surgery for colon cancer. The
# event is recurrence, and death competes. Those data cannot be shared either, so we use **a
# synthetic trial** built to their description. Then we repeat the steps on an older, public trial.
#
# ## The data
#
# There are 2,496 patients in two arms. The true log ratio is the paper's estimate, 0.078, and we
# fixed the seed before looking.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mixcens
from mixcens.simulation import synthetic_trial
from support.applications import INTERVAL, PAPER_INTERVAL, as_text, estimates
from support.page import DATA, GREY, save_table

# %%
# The one cell to change for real data: see the end.
trial = synthetic_trial(seed=2026)

# %%
synthetic = "true_admin_time" in trial
kind, truth = "synthetic" if synthetic else "real", trial.attrs.get("true_coefficient", np.nan)

in_paper = pd.Series({"recurrence": 538, "death": 61, "lost": 42, "administrative": 1855})
pd.DataFrame(
    {"the paper": in_paper, f"{kind} data": trial["status"].value_counts()}, in_paper.index
)

# %% [markdown]
# ## The missing times
#
# A trial records when follow-up ended, and why. It seldom records when follow-up *would* have ended
# for a patient who recurred or died. The mixed estimator needs that for the dead, and refuses to go
# on without it.

# %%
CODES = {"time": "time", "status": "status", "event": "recurrence", "terminal": "death"}
CODES |= {"censored": "lost", "admin_censored": "administrative"}

try:
    mixcens.fine_gray(trial, "arm", **CODES, admin_time="admin_time")
except mixcens.DataError as error:
    print(error)

# %% [markdown]
# We do know that the hidden $C_A$ lies beyond the patient's last time $T$. So the administrative
# times are a censored sample themselves, and Kaplan-Meier estimates their survival curve $K$. We
# draw each hidden one from
#
# $$
# P(C_A > t \mid C_A > T) = \hat K(t) / \hat K(T).
# $$
#
# If $\hat K$ does not reach zero, what is left of it goes to the largest time in the data. This
# assumes that $C_A$ has nothing to do with the covariates or the outcome, which randomisation makes
# plausible for the arm. Otherwise, impute within `strata`.


# %%
def impute(table, seed):
    codes = {name: CODES[name] for name in ("time", "status", "admin_censored")}
    return mixcens.impute_admin_time(table, **codes, seed=seed)


filled, hidden = impute(trial, seed=1), trial["status"].isin(["recurrence", "death"])
assert (filled["admin_time"] >= trial["time"]).all()

plt.ecdf(filled["admin_time"][hidden], label="imputed")
if synthetic:
    plt.ecdf(trial["true_admin_time"][hidden], linestyle="--", label="the hidden truth")
plt.gca().set(xlabel="Administrative time, in years", ylabel="Cumulative share")
plt.title(f"Patients who recurred or died, {kind} data")
plt.legend()
plt.show()

# %% [markdown]
# The curves are close. This one draw runs a little late, as one draw may.
#
# ## The paper's four methods
#
# The last two let loss depend on the arm, through strata and through a Cox model.

# %%
METHODS = {
    "RA-IPCW": {},
    "R-IPCW-Adm": {"admin_time": "admin_time"},
    "R-S-IPCW-Adm": {"admin_time": "admin_time", "censoring_strata": "arm"},
    "R-IPCW-Adm (arm)": {"admin_time": "admin_time", "censoring_formula": "arm"},
}


def four_methods(table):
    return {name: mixcens.fine_gray(table, "arm", **CODES, **own) for name, own in METHODS.items()}


paper = pd.DataFrame(
    [
        ("RA-IPCW", 0.0722, 0.0861, 1.075, 0.908, 1.273),
        ("R-IPCW-Adm", 0.0781, 0.0862, 1.081, 0.913, 1.280),
        ("R-S-IPCW-Adm", 0.0783, 0.0862, 1.081, 0.913, 1.280),
        ("R-IPCW-Adm (arm)", 0.0782, 0.0862, 1.081, 0.913, 1.280),
    ],
    columns=["method", "paper_coef", "paper_se", *PAPER_INTERVAL],
)
once = estimates(four_methods(filled), kind, truth).merge(paper)

assert not np.any(abs(once["coef"] - truth) > 3 * once["se"])
shown = {
    ("truth", "coef"): once["true_coef"],
    (f"ours, {kind} data", "coef"): once["coef"],
    (f"ours, {kind} data", "se"): once["se"],
    (f"ours, {kind} data", "ratio"): as_text(once, INTERVAL),
    ("the paper, real data", "coef"): once["paper_coef"],
    ("the paper, real data", "se"): once["paper_se"],
    ("the paper, real data", "ratio"): as_text(once, PAPER_INTERVAL),
}
pd.DataFrame(shown).set_axis(once["method"]).round(4)

# %% [markdown]
# As in the paper, the four methods agree: few patients die without recurrence, and the arm says
# nothing about censoring. The standard errors are the paper's too. The estimates are not, and need
# not be: this draw lies 0.7 standard errors above the truth.
#
# ## Ten imputations
#
# One imputation treats the drawn times as if they were known. So we draw ten, and pool them by
# Rubin's rules: the estimate is their mean, and its variance is the mean variance plus $(1 + 1/10)$
# times the variance between them.


# %%
def pooled_over_ten(table):
    runs = [four_methods(impute(table, seed)) for seed in range(1, 11)]
    spread = pd.DataFrame({name: [run[name].params["arm"] for run in runs] for name in METHODS})
    return spread, {name: mixcens.pool([run[name] for run in runs]) for name in METHODS}


spread, pooled = pooled_over_ten(trial)
parts = {"one imputation": once, "ten, pooled": estimates(pooled, kind, truth)}
if synthetic:
    knowing = four_methods(trial.assign(admin_time=trial["true_admin_time"]))
    parts["true times"] = estimates(knowing, kind, truth)
    assert np.all(
        abs(parts["ten, pooled"]["coef"] - parts["true times"]["coef"]) < 0.1 * once["se"]
    )

results = pd.concat(parts, names=["admin_times"]).reset_index(level=0)
save_table(results, "trial-fine-gray.csv")

print(f"{kind.title()} data, true coefficient {truth}.")
print("R-IPCW-Adm over ten seeds: {:.4f} to {:.4f}".format(*spread["R-IPCW-Adm"].quantile([0, 1])))
print(f"Share of its variance due to imputing: {pooled['R-IPCW-Adm'].imputation_share['arm']:.3%}")
results.pivot_table(["coef", "se"], "method", "admin_times", sort=False).round(4)

# %% [markdown]
# The seed hardly matters, and the pooled estimate is all but that of the fit which knows the hidden
# times. Only the few who died without recurrence are affected at all.
#
# ## The same steps on a real trial
#
# Laurie et al. (1989) and Moertel et al. (1990) randomised 929 patients with colon cancer. We
# compare levamisole plus fluorouracil with observation. These data do not say *why* follow-up
# ended, so we must assume something. Here is when the censored patients left.

# %%
rows = pd.read_csv(DATA / "colon.csv").query("rx != 'Lev'")
recurrence, death = (rows.query(f"etype == {k}").set_index("id") for k in (1, 2))
years = recurrence["time"] / 365.25
censored = (recurrence["status"] == 0) & (death["status"] == 0)

plt.hist(years[censored], np.arange(0, 9.5, 0.25))
plt.axvline(4.75, color=GREY, linestyle="--")
plt.gca().set(xlabel="Years since randomisation", ylabel="Censored patients")
plt.title("The colon trial, real data")
plt.show()

# %% [markdown]
# Almost nobody is censored until shortly before five years, and then they all are. That looks
# like the close of the study. **We assume that censoring before 4.75 years was loss, and that all
# later censoring was administrative.** The data cannot confirm it.

# %%
endings = [recurrence["status"] == 1, death["status"] == 1, years < 4.75]
colon = pd.DataFrame(
    {
        "arm": (recurrence["rx"] == "Lev+5FU").astype(int),
        "time": years.mask(~endings[0] & endings[1], death["time"] / 365.25),
        "status": np.select(endings, ["recurrence", "death", "lost"], "administrative"),
    }
)
colon["status"].value_counts().to_frame("patients")

# %%
single, (_, ten) = four_methods(impute(colon, seed=1)), pooled_over_ten(colon)
tables = {
    "one imputation": estimates(single, "real", np.nan),
    "ten, pooled": estimates(ten, "real", np.nan),
}

assert np.ptp(tables["ten, pooled"]["coef"]) < 0.01
pd.DataFrame({name: as_text(table, INTERVAL, 3) for name, table in tables.items()}, list(METHODS))

# %% [markdown]
# The treatment lowers the subdistribution hazard of recurrence by about 40%, by every method.
# RA-IPCW does not use our assumption, so its agreement shows that little rests on it here.
#
# ## With the real N0147 data
#
# Replace the marked cell by one that sets `trial` to a table with a row per patient, and these
# columns. The truth then drops out. The results overwrite `data/results/trial-fine-gray.csv`, so
# work in a copy.
#
# | Column | What it holds |
# |---|---|
# | `arm` | 1 for cetuximab, and 0 for control |
# | `time` | Years from randomisation to recurrence, death or censoring |
# | `status` | `recurrence`, `death`, `lost` or `administrative` |
# | `admin_time` | The administrative time where it is known, and otherwise blank |
