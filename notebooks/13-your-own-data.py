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
# # Your own data
#
# This notebook goes from a table of dates to an analysis that you can report. Copy it, and put your
# table in place of ours. We use the sample of the Danish National Diabetes Register (Carstensen et
# al., 2008), and ask: **do men start insulin sooner after diagnosis than women?**
#
# ## 1. From dates to times
#
# You need a row per person, with the dates of entry, the event and death, and the date on which
# follow-up closed. A blank means that it did not happen.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import mixcens
from support.page import DATA

people = pd.read_csv(DATA / "dmlate.csv")
age = people["dodm"] - people["dobth"]
people["age"] = pd.cut(
    age, [0, 40, 55, 70, 120], right=False, labels=["0-39", "40-54", "55-69", "70+"]
)
people["year"] = people["dodm"] - 2000

table = mixcens.from_dates(
    people,
    entry="dodm",
    event="doins",
    death="dodth",
    end_of_study=people["dox"].max(),
    date_format="decimal_year",
    unit="years",
)
table[["sex", "age", "year", "time", "status", "admin_time"]].head().round(2)

# %% [markdown]
# Real dates, and text such as `2003-04-21`, need no `date_format`. For `21/04/2003`, give
# `"%d/%m/%Y"`: the package never guesses. If people can emigrate, name that column in `emigration`.
# For events that recur, add `recurrent=True` and `id`, and use `ghosh_lin` and `marginal_mean`
# below.
#
# A mistake gets a message that names the column and the remedy. [Input](../docs/input.md) lists
# them.

# %%
columns = {"time": "time", "status": "status", "admin_time": "admin_time"}
try:
    mixcens.fine_gray(table, "sex + agee", **columns)
except mixcens.DataError as error:
    print(error)

# %% [markdown]
# ## 2. Look before you model

# %%
fig, axes = plt.subplots(1, 2, sharey=True, figsize=(8.5, 3.6))
for ax, by in zip(axes, ["sex", "age"], strict=True):
    mixcens.cumulative_incidence(table, by, **columns).plot(ax)
    ax.set(xlabel="Years since diagnosis", ylabel="Cumulative incidence of insulin", ylim=(0, 0.7))
    ax.label_outer()
plt.show()

# %% [markdown]
# Men lie above women. Age matters far more, and the youngest have a curve of another shape: many
# start insulin at once, as one would with type 1 diabetes.
#
# ## 3. Fit

# %%
first = mixcens.fine_gray(table, "sex + age + year", **columns)
first

# %% [markdown]
# Read the counts in the second line. They show whether the codes were understood as you meant. Age
# has three coefficients, so we test it as a whole.

# %%
first.wald_test().map("{:.3g}".format)

# %% [markdown]
# ## 4. Check proportionality
#
# If a coefficient is constant over time, then its score, added up over time, wanders around zero
# like the grey paths.

# %%
check = first.check_proportionality(seed=1)
assert check.table["p"].filter(like="age").min() < 0.01

check.plot("age[T.55-69]").set_xlabel("Years since diagnosis")
plt.show()
check

# %% [markdown]
# Age fails, as its curves suggested. We have no need of a ratio for age, so we give each age group
# a baseline of its own.

# %%
fit = mixcens.fine_gray(table, "sex + year", **columns, strata="age")
fit.plot_forest()
plt.show()
fit.check_proportionality(seed=1)

# %% [markdown]
# The year passes. Sex now fails, so its ratio of 1.30 is an average over follow-up, and we should
# say so. In step 6 we check the risks that it implies against curves that assume no model.
#
# ## 5. Does the censoring adjustment matter?
#
# One call refits with classical IPCW, and tests each difference.

# %%
comparison = fit.compare_censoring()
assert comparison.differences.loc["year", "p"].item() < 0.001
comparison

# %% [markdown]
# Read it from the third table up. The year of diagnosis predicts administrative censoring, as it
# must. So classical IPCW is biased for the year, and `in_se` says by how many standard errors. For
# sex the choice makes no practical difference.
#
# Nobody is lost here. If a covariate predicts *loss* in your data, put it in `censoring_strata` or
# `censoring_formula`, and compare again. If the last table finds small values of $G$, end follow-up
# earlier.
#
# ## 6. Report risks, not only ratios
#
# Standardising predicts everyone's incidence as a woman and as a man, and averages over the cohort.
# The bands cover the whole of each curve at once.

# %%
t = np.arange(0.25, 12.1, 0.25)
curves = fit.standardise("sex", t, simultaneous=True, seed=1)

fig, (left, right) = plt.subplots(1, 2, figsize=(8.5, 3.4))
curves.plot(left).set_xlabel("Years since diagnosis")
gap = curves.difference
right.step(t, gap["estimate"], where="post", color="black")
right.fill_between(t, gap["lower"], gap["upper"], step="post", color="0.85")
right.set(xlabel="Years since diagnosis", ylabel="Men less women", ylim=(0, None), xlim=(0, None))
plt.show()

assert (gap["lower"] > 0).all()
at_10 = fit.standardise("sex", times=10)
at_10

# %% [markdown]
# That rests on a ratio which is not constant. So we compare the sexes within each age group without
# a model, and average over the groups. The answer is within a standard error of the model's.

# %%
free = mixcens.cumulative_incidence(table, ["sex", "age"], **columns, times=10).table
by_age = free.pivot(index="age", columns="sex", values="estimate")
without_model = (by_age["M"] - by_age["F"]) @ table["age"].value_counts(normalize=True)

assert abs(without_model - at_10.difference["estimate"].item()) < at_10.difference["se"].item()
print(f"Difference at ten years, without a model: {without_model:.4f}")

# %% [markdown]
# A contrast gives any other ratio, such as that over five calendar years.

# %%
fit.contrast({"year": 5})[["ratio", "lower", "upper"]].round(3)

# %% [markdown]
# ## 7. What to write
#
# A methods section should say how each kind of censoring was handled. For this analysis:
#
# > We modelled the cumulative incidence of insulin treatment by Fine-Gray regression, with death as
# > the competing event. The covariates were sex and year of diagnosis, and each of four age groups
# > had its own baseline. Follow-up ended at the close of the register, on 31 December 2009. As that
# > date is known for everyone, people who died stayed in the risk set until then, following
# > Scheike, Mirian, Yokota and Cortese. Nobody was lost to follow-up. Standard errors are from the
# > influence function, and ties were handled by Breslow's method. We checked proportionality with
# > cumulative score processes; the ratio for sex varied with time, and is reported as an average.
# > We standardised the incidences to the cohort's covariates. We used mixcens 0.1 for Python.
#
# If some people were lost, replace "Nobody was lost" by their number, and add: "We adjusted for
# loss by inverse probability weights, from Kaplan-Meier curves within strata of …. The standard
# errors include the estimation of these weights."
#
# The results give the counts, a ratio and a risk:

# %%
n, ratio, risk = fit.counts, fit.summary().loc["sex[T.M]"], 100 * at_10.difference.iloc[0, 2:]
print(
    f"Of {n['subjects']:,} people, {n['events']:,} started insulin "
    f"and {n['terminal']:,} died first.\n"
    f"The subdistribution hazard ratio for men was {ratio['ratio']:.2f} "
    f"(95% CI {ratio['lower']:.2f} to {ratio['upper']:.2f}).\n"
    f"Their ten-year risk was {risk['estimate']:.1f} percentage points higher "
    f"({risk['lower']:.1f} to {risk['upper']:.1f})."
)

# %% [markdown]
# Report the competing event too. Fit again with `event=2`, since a lower incidence may only mean
# that more people die first.
