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
# synthetic trial** built to their description. Then we repeat the steps on an older, public trial,
# and use a real register to see what imputing can and cannot do.
#
# ## The data
#
# There are 2,496 patients in two arms. The true log ratio is the paper's estimate, 0.078, and we
# fixed the seed before looking.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.stats import ks_2samp

import mixcens
from mixcens.method.imputation import admin_curve, draw_admin_times
from mixcens.simulation import synthetic_trial
from support.applications import INTERVAL, PAPER_INTERVAL, as_text, estimates
from support.page import DATA, GREY, TRUTH, save_table, show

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
else:
    assert not synthetic, "The fit should have refused."

# %% [markdown]
# We do know that the hidden $C_A$ is no earlier than the patient's last time $T$. So the
# administrative times are a censored sample themselves, and Kaplan-Meier estimates their survival
# curve $K(t) = P(C_A > t)$. We draw each hidden one from
#
# $$
# P(C_A > t \mid C_A \ge T) = \hat K(t) / \hat K(T-), \qquad t \ge T.
# $$
#
# That is, we draw a uniform $V$, and find where $\hat K$ falls to $V \hat K(T-)$. If it never does,
# we take the largest time in the data. $C_A = T$ is allowed, because censoring comes last at a tie.
# Only a patient who was *lost* at $T$ must have $C_A > T$, and so $\hat K(T)$ below the line: a tie
# would have counted as administrative.

# %%
show(admin_curve, draw_admin_times)

# %% [markdown]
# This assumes that $C_A$ has nothing to do with the covariates or the outcome, which randomisation
# makes plausible for the arm. In a synthetic trial we can hold the draws against the hidden times,
# and we take a large one to make the test sharp. The distance is the largest gap between the two
# distribution functions. Two lazy guesses show what a failure looks like.


# %%
def impute(table, seed):
    codes = {name: CODES[name] for name in ("time", "status", "censored", "admin_censored")}
    return mixcens.impute_admin_time(table, **codes, seed=seed)


def guesses_for(table):
    guesses = {"imputed": impute(table, 1)["admin_time"], "C_A = T": table["time"], "C_A = 99": 99}
    return pd.DataFrame(guesses)[table["status"].isin(["recurrence", "death"])]


large = synthetic_trial(seed=12, n=250_000)
for name, guess in guesses_for(large).items():
    distance = ks_2samp(guess, large["true_admin_time"][guess.index]).statistic
    assert (distance < 0.01) == (name == "imputed")
    print(f"{name:8}  distance from the hidden times: {distance:.3f}")

# %%
filled, guesses = impute(trial, seed=1), guesses_for(trial)

# %% tags=["hide-input"]
plt.ecdf(guesses["imputed"], label="imputed")
plt.ecdf(guesses["C_A = T"], color=GREY, linestyle=":", label="$C_A = T$")
if synthetic:
    plt.ecdf(trial["true_admin_time"][guesses.index], **TRUTH)
plt.gca().set(xlabel="Administrative time, in years", ylabel="Cumulative share")
plt.title(f"Patients who recurred or died, {kind} data")
plt.legend()
plt.show()

# %% [markdown]
# With only some 600 hidden times, one draw is rougher. This one runs a little late.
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


once = estimates(four_methods(filled), kind, truth)
assert not np.any(abs(once["coef"] - truth) > 3 * once["se"])

# %% tags=["hide-input"]
paper = pd.DataFrame(
    [
        ("RA-IPCW", 0.0722, 0.0861, 1.075, 0.908, 1.273),
        ("R-IPCW-Adm", 0.0781, 0.0862, 1.081, 0.913, 1.280),
        ("R-S-IPCW-Adm", 0.0783, 0.0862, 1.081, 0.913, 1.280),
        ("R-IPCW-Adm (arm)", 0.0782, 0.0862, 1.081, 0.913, 1.280),
    ],
    columns=["method", "paper_coef", "paper_se", *PAPER_INTERVAL],
)
once = once.merge(paper)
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
# nothing about censoring. The standard errors are close to the paper's. The estimates
# differ from its own, as they may: this draw lies 0.7 standard errors above the truth.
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

results = pd.concat(parts, names=["admin_times"]).reset_index(level=0)
save_table(results, "trial-fine-gray.csv")

print(f"{kind.title()} data, true coefficient {truth}.")
print("R-IPCW-Adm over ten seeds: {:.4f} to {:.4f}".format(*spread["R-IPCW-Adm"].quantile([0, 1])))
print(f"Share of its variance due to imputing: {pooled['R-IPCW-Adm'].imputation_share['arm']:.3%}")
results.pivot_table(["coef", "se"], "method", "admin_times", sort=False).round(4)

# %% [markdown]
# The seed hardly matters, and the pooled estimate is close to that of the fit which knows the
# hidden times. **But that is no evidence for the imputation.** Only the few who died without
# recurrence are affected at all, and even the two lazy guesses give nearly the same answer.


# %%
def log_ratio(table, for_the_dead):
    table = table.assign(admin_time=np.nan)
    table.loc[table["status"] == "death", "admin_time"] = for_the_dead
    return mixcens.fine_gray(table, "arm", **CODES, **METHODS["R-IPCW-Adm"]).params["arm"]


lazy = pd.Series({name: log_ratio(trial, guess) for name, guess in guesses.items()})
assert np.ptp(lazy) < 0.15 * once["se"].min() or not synthetic
lazy.round(4).to_frame(f"R-IPCW-Adm, {kind} data")

# %% [markdown]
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

# %% tags=["hide-input"]
plt.hist(years[censored], np.arange(0, 9.5, 0.25))
plt.axvline(4.75, color=GREY, linestyle="--")
plt.gca().set(xlabel="Years since randomisation", ylabel="Censored patients")
plt.title("The colon trial, real data")
plt.show()

# %% [markdown]
# Almost nobody is censored until shortly before five years, and then censoring sets in. That looks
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

pd.DataFrame({name: as_text(table, INTERVAL, 3) for name, table in tables.items()}, list(METHODS))

# %% [markdown]
# The treatment lowers the subdistribution hazard of recurrence by about 40%, by every method. To
# see how much rests on the imputed times, try the worst: the dead of one arm leave the risk set at
# once, and those of the other never do.

# %%
worst = [np.exp(log_ratio(colon, colon["time"].where(colon["arm"] == arm, 99))) for arm in (0, 1)]
assert worst[0] < np.exp(ten["R-IPCW-Adm"].params["arm"]) < worst[1] < 0.65
print("The ratio lies between {:.3f} and {:.3f}.".format(*worst))

# %% [markdown]
# ## One curve gives classical IPCW back
#
# Why not take the agreement with RA-IPCW as a check? Because it is built in. A dead subject's
# weight is $I(t \le C_A)\, \hat G(t-) / \hat G(D-)$, where $D$ is the time of death. Averaged over
# the draws, the indicator becomes $\hat K(t-) / \hat K(D-)$, and the weight becomes
#
# $$
# \frac{\hat K(t-)\, \hat G(t-)}{\hat K(D-)\, \hat G(D-)}.
# $$
#
# The product $\hat K \hat G$ estimates the survival curve of censoring of either kind. So this is
# the classical weight, with the classical assumption, and imputing has only added noise to it.
#
# The Danish diabetes register of [notebook 0](00-quick-start.ipynb) shows it, since there we know
# every $C_A$, and the year of diagnosis fixes it. We hide it for all but the censored.

# %%
people = pd.read_csv(DATA / "dmlate.csv").eval("age = dodm - dobth").eval("year = dodm - 2000")
dates = {"entry": "dodm", "event": "doins", "death": "dodth", "end_of_study": people["dox"].max()}
register = mixcens.from_dates(people, **dates, date_format="decimal_year", unit="years")
register["year_of_entry"] = np.floor(register["year"])
masked = register.assign(admin_time=register["admin_time"].where(register["status"] == 0))


def insulin(table, **options):
    return mixcens.fine_gray(table, "sex + age + year", time="time", status="status", **options)


def imputed(strata, seeds=range(1, 11)):
    drawn = [mixcens.impute_admin_time(masked, time="time", strata=strata, seed=s) for s in seeds]
    return mixcens.pool([insulin(table, admin_time="admin_time") for table in drawn])


# %%
fits = {
    "the true times": insulin(register, admin_time="admin_time"),
    "classical IPCW": insulin(register),
    "imputed from one curve": imputed(strata=None),
    "imputed within year of entry": imputed(strata="year_of_entry"),
}
year = pd.DataFrame({name: fit.summary().loc["year", ["coef", "se"]] for name, fit in fits.items()})
known, classical, one_curve, within_year = year.loc["coef"]

assert abs(classical - known) > 0.009
assert_allclose([one_curve, within_year], [classical, known], atol=0.0005)
year.T.round(4).rename_axis(columns="year of diagnosis, real data")

# %% [markdown]
# One curve lands on the classical estimate, a third too large in size. **Imputing helps only if it
# uses what decides $C_A$:** within each year of entry, it recovers the answer of the true times.
# Better still, if you have the dates of entry and of the study's close, compute $C_A$ from them.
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
#
# ## Exercises
#
# **1.** Five patients leave at the times 1, 1, 1, 2 and 3. The first dies, the second is lost, and
# the others reach their administrative times. Work out $\hat K$. What is the chance that the dead
# patient is given $C_A = 1$? And the lost one?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. At 1, the dead patient is not at risk and the lost one is: K = 3/4, then 3/8 and 0.
# The dead patient gets C_A = 1 with the chance 1/4, and the lost one never does.
T, C_A, lost = np.array([1.0, 1, 1, 2, 3]), np.array([np.nan, np.nan, 1, 2, 3]), np.arange(5) == 1
assert_allclose(admin_curve(C_A, T, lost).K, [3 / 4, 3 / 8, 0])
draws = np.array([draw_admin_times(C_A, T, lost, np.full(5, V)) for V in np.arange(0.005, 1, 0.01)])
assert_allclose((draws[:, :2] == 1).mean(axis=0), [1 / 4, 0])

# %% [markdown]
# **2.** In the register, impute within `sex`, and then within periods of five years. How much of
# the classical bias does each remove?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. Sex says next to nothing about C_A, and removes next to none. The periods remove most.
masked["period"] = masked["year_of_entry"] // 5
removed = {
    strata: (imputed(strata).params["year"] - classical) / (known - classical)
    for strata in ("sex", "period")
}
assert abs(removed["sex"]) < 0.1
assert 0.8 < removed["period"] < 1
