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
# # Quick start
#
# In this notebook you fit both models to real data, and see a case in which the handling of
# censoring changes a coefficient by a third.
#
# ## A registry that knows when follow-up ends
#
# These are 10,000 people from the Danish National Diabetes Register (Carstensen et al., 2008; the
# publisher shifted the dates at random). How soon after diagnosis do they start insulin? Many die
# first, so death is a competing event.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import mixcens
from support.page import DATA, GREY

people = pd.read_csv(DATA / "dmlate.csv")
people["age10"] = (people["dodm"] - people["dobth"]) / 10  # age at diagnosis, in decades
people["year"] = people["dodm"] - 2000  # year of diagnosis
people.head().round(2)

# %% [markdown]
# The register closes at the end of 2009. So we know when follow-up would have ended for everyone,
# the dead included. That is the **administrative time**. `from_dates` works it out, with each
# person's `time` and `status` (1 insulin, 2 death, 0 censored).

# %%
register = mixcens.from_dates(
    people,
    entry="dodm",
    event="doins",
    death="dodth",
    end_of_study=people["dox"].max(),
    date_format="decimal_year",
)
register[["sex", "age10", "year", "time", "status", "admin_time"]].head().round(2)

# %% [markdown]
# ## Fine-Gray, with and without the administrative times

# %%
columns = {"time": "time", "status": "status"}
known = mixcens.fine_gray(register, "age10 + sex + year", **columns, admin_time="admin_time")
known

# %% [markdown]
# Leave out `admin_time`, and all censoring is treated as random. That is the classical estimator,
# which weights by the inverse probability of censoring (IPCW).

# %%
classical = mixcens.fine_gray(register, "age10 + sex + year", **columns)
classical

# %% [markdown]
# Both match a slow, literal evaluation of the estimator's definition.

# %%
assert_allclose(known.params, [-0.38995282, 0.25813850, -0.02925723], atol=1e-8)
assert_allclose(known.bse, [0.01548083, 0.04896950, 0.00656641], atol=1e-8)
assert_allclose(classical.params, [-0.38241548, 0.26108698, -0.03928273], atol=1e-8)
assert_allclose(classical.bse, [0.01567778, 0.04899812, 0.00625809], atol=1e-8)

(classical.params / known.params).round(2).to_frame("classical / known")

# %% [markdown]
# ## Why the year's effect differs by a third
#
# The Fine-Gray model compares each person who starts insulin with everyone who has not, *including
# the dead*. A dead person stays in that comparison for as long as follow-up would have lasted.
#
# With `admin_time`, that is a known date. The classical estimator guesses it from one Kaplan-Meier
# curve for censoring, the same for everyone. But here the year of diagnosis *fixes* the
# administrative time. Take two people who die a year after diagnosis.

# %%
t = np.linspace(1, 15, 281)
censored = np.sort(register.query("status == 0")["time"])
at_risk = len(register) - np.sort(register["time"]).searchsorted(censored)
G = np.append(1, np.cumprod(1 - 1 / at_risk))[censored.searchsorted(t)]  # Kaplan-Meier

fig, axes = plt.subplots(1, 2, sharey=True, figsize=(7.5, 2.9))
for ax, year in zip(axes, [1996, 2007], strict=True):
    ax.step(t, t <= 2010 - year, label="known from the closing date")
    ax.plot(t, G / G[0], "--", color=GREY, label="the classical guess")
    ax.set(title=f"Diagnosed in {year}", xlabel="Years since diagnosis")
axes[0].set_ylabel("Weight after death")
axes[1].legend(loc="upper right")
plt.show()

# %% [markdown]
# The classical weights let go of the early patient too soon, and keep the recent one for years that
# the register never saw. So the comparison group looks more recent than it is. Those who start
# insulin then seem to come from earlier years, and the decline over calendar time is overstated.
# Age and sex say little about the administrative time, so they hardly move.
#
# If that is the reason, then a censoring curve for each year of diagnosis should repair the
# classical estimator. It does.

# %%
register["cohort"] = np.floor(register["dodm"])
by_year = mixcens.fine_gray(register, "age10 + sex + year", **columns, censoring_strata="cohort")

assert abs(by_year.params["year"] - known.params["year"]) < 0.001
fits = {"classical": classical, "classical, G by year": by_year, "known times": known}
pd.DataFrame({name: fit.params for name, fit in fits.items()}).round(4)

# %% [markdown]
# The known times get there with no model for censoring at all. Where some people are also lost at
# random, by emigration say, mixcens weights for those losses alone.
#
# ## Cumulative incidence
#
# Here is the chance of having started insulin, for men diagnosed in 2000. Each 95% band covers its
# whole curve at once.

# %%
men = pd.DataFrame(
    {"age10": [4, 6, 8], "sex": "M", "year": 0}, index=["aged 40", "aged 60", "aged 80"]
)
ax = known.plot_predictions(men, simultaneous=True)
ax.set(xlabel="Years since diagnosis", ylabel="Cumulative incidence of insulin")
plt.show()

# %%
known.predict(men, times=[5, 10]).round(3)

# %% [markdown]
# ## Ghosh-Lin, for events that recur
#
# In this trial, 118 patients with bladder cancer had their recurrences counted (Andrews and
# Herzberg, 1985). The Ghosh-Lin model describes the mean number of recurrences, given that death
# ends them. The table has a row per recurrence. No administrative times were recorded, so this is
# the classical estimator.

# %%
bladder = pd.read_csv(DATA / "bladder1.csv")
recurrences = mixcens.ghosh_lin(
    bladder, "treatment + number + size", id="id", start="start", time="stop", status="status"
)
recurrences

# %% [markdown]
# Patients on thiotepa have about 0.6 times the recurrences of those on placebo. The baseline is the
# mean with every covariate at 0; here it is at 24 months.

# %%
baseline = recurrences.baseline(24)

assert_allclose(recurrences.params, [0.04898321, -0.52138538, 0.19073169, 0.01701634], atol=1e-8)
assert_allclose(recurrences.bse, [0.32309060, 0.26516034, 0.05751829, 0.06736718], atol=1e-8)
assert_allclose(baseline[["estimate", "se"]], [[0.82535594, 0.21564981]], atol=1e-8)
baseline.round(3)

# %% [markdown]
# ## Where next
#
# - To learn the method, start at [Two kinds of censoring](01-two-kinds-of-censoring.ipynb).
# - To analyse a table of your own, go to [Your own data](13-your-own-data.ipynb).
