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
# **You will learn** how to go from a table of dates to a model that passes its checks, and on to
# the figure, the table and the methods section of a paper. Copy this notebook, and put your table
# in place of ours.
#
# We use the sample of the Danish National Diabetes Register (Carstensen et al., 2008), and ask:
# **do men start insulin sooner after diagnosis than women?**
#
# ## 1. From dates to times
#
# You need a row per person, with the dates of entry, the event and death, and the date on which
# follow-up closed. A blank means that it did not happen.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import mixcens
from support.page import DATA, GREY

YEARS = "Years since diagnosis"

# %%
people = pd.read_csv(DATA / "dmlate.csv")
people["sex"] = pd.Categorical(people["sex"], ["F", "M"]).rename_categories(["women", "men"])
ages = ["0-39", "40-54", "55-69", "70+"]
people["age"] = pd.cut(people.dodm - people.dobth, [0, 40, 55, 70, 120], right=False, labels=ages)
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
columns = {"time": "time", "status": "status", "admin_time": "admin_time"}
table[["sex", "age", "year", "time", "status", "admin_time"]].head().round(2)

# %% [markdown]
# Real dates, and text such as `2003-04-21`, need no `date_format`: [Dates](../docs/dates.md) has
# the rest. If people can emigrate, name that column in `emigration`. For events that recur, add
# `recurrent=True` and `id`, and use `ghosh_lin` and `marginal_mean` below.
#
# ## 2. Look before you model

# %%
by_sex = mixcens.cumulative_incidence(table, "sex", **columns)
by_age = mixcens.cumulative_incidence(table, "age", **columns)
by_sex.equality_test().map("{:.3g}".format)

# %% tags=["hide-input"]
fig, axes = plt.subplots(1, 2, sharey=True, figsize=(8.5, 3.4))
for ax, each in zip(axes, [by_sex, by_age], strict=True):
    each.plot(ax).set(xlabel=YEARS, ylabel="Cumulative incidence of insulin", ylim=(0, 0.75))
    ax.label_outer()
plt.show()

# %% [markdown]
# Men lie above women, by more than chance would give. Age matters far more, and the youngest have a
# curve of another shape: many start insulin at once, as one would with type 1 diabetes.
#
# ## 3. Put the date of entry in the model
#
# The date of diagnosis fixes $C_A$. The method lets $C_A$ depend on the covariates, but on nothing
# else that drives the events. So **if the outcome changes with calendar time, the date of entry
# must be a covariate.** That is the paper's Remark II, and [notebook 11](11-registry.ipynb) shows
# the bias that comes of ignoring it.

# %%
first = mixcens.fine_gray(table, "sex + age + year", **columns)
assert first.pvalues["year"] < 0.001
first

# %% [markdown]
# The outcome does change: the ratio is 0.97 for each later year. So the year stays, though it is
# not our question. Read the counts in the second line too. They show whether the codes were
# understood as you meant.
#
# ## 4. Check proportionality, and mend what fails
#
# If a coefficient is constant over time, then its score, added up over time, wanders around zero
# like the grey paths. Age fails, as its curves suggested. We need no ratio for age, so we give each
# age group a baseline of its own, and check again.

# %%
constant = mixcens.fine_gray(table, "sex + year", **columns, strata="age")
first_check, second_check = (each.check_proportionality(seed=1) for each in (first, constant))

assert first_check.table["p"]["age[T.55-69]"] < 0.01
assert second_check.table["p"]["sex[T.men]"] < 0.01
assert 5 / 12 < second_check.process["sex[T.men]"].idxmax() <= 6 / 12

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(8.5, 3.2))
first_check.plot("age[T.55-69]", left).set(xlabel=YEARS)
second_check.plot("sex[T.men]", right).set(xlabel=YEARS, ylabel="")
plt.show()

# %% [markdown]
# Sex fails too, and it is our question, so strata will not do. Its score climbs for about six
# months: men have more events then than one ratio allows. So we give sex one ratio for those months
# and another for the rest. [Notebook 16](16-periods.ipynb) derives this model.

# %%
fit = mixcens.fine_gray(table, "sex + year", **columns, strata="age", time_varying={"sex": 0.5})
check = fit.check_proportionality(seed=1)

assert check.table["p"].min() > 0.1
fit.summary()[["ratio", "lower", "upper"]].join(check.table["p"].rename("p of the check")).round(2)

# %%
fit.wald_test("sex over time").map("{:.2g}".format)

# %% [markdown]
# Every coefficient now passes, and the two periods differ. But **we chose the cut after looking at
# the data**, where the contrast is sharp. That makes this p-value too small, the two ratios likely
# too far apart, and the check too easy to pass. Fix the cuts in the protocol if you can. If not,
# say so, and show that the conclusion survives other cuts (exercise 1).
#
# ## 5. Does the censoring adjustment matter?
#
# One call refits with classical IPCW, and tests each difference.

# %%
comparison = fit.compare_censoring()
shift = comparison.differences["in_se"].abs()
assert shift["year"].item() > 1.5
assert shift.drop("year").max() < 0.1
comparison

# %% [markdown]
# Start at the third table. The year of diagnosis predicts administrative censoring, as it must. So
# classical IPCW is biased for the year, and `in_se` puts the gap at 1.8 standard errors. For sex
# the choice makes no practical difference.
#
# Nobody is lost here. If a covariate predicts *loss* in your data, put it in `censoring_strata` or
# `censoring_formula`, and compare again. If the last table finds small values of $G$ for your
# method, end follow-up earlier.
#
# ## 6. Check the model's curves, like with like
#
# The curves of step 2 have no covariates, so they need $C_A$ to be independent of all that drives
# the events within each sex. Step 3 showed that it is not. Their late part rests on those diagnosed
# early, who started insulin more often. They also leave age unadjusted. So even a perfect model's
# standardised curves would not match them.
#
# We ask instead what the model expects *those* curves to be. A month's hazard is the predicted gain
# in incidence $F_i$, over the predicted share still without insulin, among those whose follow-up is
# still open.

# %%
months = np.arange(1, 145) / 12
free = mixcens.cumulative_incidence(table, "sex", **columns, times=months)


def predicted(fit, group):
    """The model's curve for the whole group, and as a curve without a model would see it."""
    F = fit.predict(group, months)["estimate"].to_numpy().reshape(len(group), -1)
    gain = np.diff(F, prepend=0)
    still_open = group[["admin_time"]].to_numpy() >= months
    hazard = np.sum(still_open * gain, axis=0) / np.sum(still_open * (1 - F + gain), axis=0)
    return F.mean(axis=0), 1 - np.cumprod(1 - hazard)


sexes = [table[table["sex"] == sex] for sex in ("women", "men")]
whole, seen = np.stack([predicted(fit, group) for group in sexes], axis=1)
_, seen_if_constant = np.stack([predicted(constant, group) for group in sexes], axis=1)

drift = pd.DataFrame(100 * (seen - whole), ["women", "men"], pd.Index(months, name="years"))
assert drift[10].between(1, 1.5).all()
drift[[1, 5, 10, 12]].round(1)

# %% [markdown]
# So, by the model, the curves of step 2 overstate the cohort's ten-year risk by a little over one
# percentage point. It is much the same for both sexes, and mostly cancels in their difference.
#
# Now the comparison is fair. In every month from the first to the 144th, the model lies within the
# 95% intervals of both curves and of their difference. With a constant ratio, it does not.


# %%
def within(curve, expected):
    return (curve["lower"] <= expected) & (expected <= curve["upper"])


assert within(free.table, seen.ravel()).all()
assert within(free.difference, seen[1] - seen[0]).all()
assert not within(free.difference, seen_if_constant[1] - seen_if_constant[0])[:6].any()

# %% tags=["hide-input"]
fig, ax = plt.subplots(figsize=(6.8, 3.4))
gap = 100 * free.difference[["estimate", "lower", "upper"]]
ax.fill_between(months, gap["lower"], gap["upper"], color="0.9", label="its 95% interval")
ax.plot(months, gap["estimate"], color=GREY, linewidth=1, label="without a model")
ax.plot(months, 100 * (seen[1] - seen[0]), color="black", label="two periods")
ax.plot(months, 100 * np.diff(seen_if_constant, axis=0)[0], "k--", label="a constant ratio")
ax.set(xscale="log", xlabel="Time since diagnosis (log scale)", ylim=(0, None))
ax.set_ylabel("Men less women, percentage points")
ax.set_xticks([1 / 12, 0.5, 2, 5, 12], ["1 month", "6 months", "2 years", "5 years", "12 years"])
ax.minorticks_off()
handles = ax.get_legend_handles_labels()[0]
ax.legend(handles=[handles[k] for k in (1, 0, 2, 3)], loc="upper left", ncols=2)
plt.show()

# %% [markdown]
# ## 7. The figure, the table and the methods
#
# Report risks, and not only ratios. Standardising predicts everyone's incidence as a woman and as a
# man, and averages over the cohort. So both sexes have the same ages and years of diagnosis. That
# narrows the late gap, as 37% of the women were 70 or older, against 27% of the men.

# %%
band = fit.standardise("sex", months, simultaneous=True, seed=1).difference
risks = fit.standardise("sex", [0.5, 1, 5, 10])
assert (band["lower"] > 0).all()

oldest = (table["age"] == "70+").groupby(table["sex"], observed=True).mean()
assert oldest.round(2).tolist() == [0.37, 0.27]

# %% tags=["hide-input"]
fig, (left, right) = plt.subplots(1, 2, figsize=(9, 4.2), width_ratios=[5, 4])
by_sex.plot(left, at_risk=[0, 3, 6, 9, 12])
left.set(xlabel=YEARS, ylabel="Cumulative incidence of insulin", xlim=(0, 12), ylim=(0, 0.35))
left.legend(left.lines, ["women", "men"], loc="upper left")
left.set_title("A. Unadjusted", loc="left", fontweight="bold")
right.fill_between(months, 100 * band["lower"], 100 * band["upper"], step="post", color="0.85")
right.step(months, 100 * band["estimate"], where="post", color="black")
right.set(xlabel=YEARS, ylabel="Men less women, percentage points", xticks=left.get_xticks())
right.set(xlim=(0, 12), ylim=(0, None))
right.set_title("B. Standardised difference", loc="left", fontweight="bold")
plt.show()

# %% [markdown]
# > **Figure.** Insulin treatment after a diagnosis of diabetes. (A) Cumulative incidence, with
# > pointwise 95% intervals. Its later years rest on people diagnosed early in the study.
# > (B) The difference, standardised for age and year of diagnosis, with a simultaneous 95% band.


# %% tags=["hide-input"]
def with_interval(rows, estimate="estimate", scale=100, digits=1):
    values = scale * rows[[estimate, "lower", "upper"]].to_numpy()
    return [f"{x:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})" for x, low, high in values]


counts = by_sex.at_risk([0, np.inf]).pivot(index="time", columns="sex").map("{:,}".format)
women, men = (
    with_interval(rows) for _, rows in risks.table.groupby("sex", sort=False, observed=True)
)
early, late, _ = with_interval(fit.summary(), "ratio", scale=1, digits=2)
times = ["6 months", "1 year", "5 years", "10 years"]
by_time = zip(times, women, men, with_interval(risks.difference), strict=True)
rows = {
    ("Number", "People"): [*counts["observed"].iloc[0], ""],
    ("Number", "Started insulin"): [*counts["events"].iloc[1], ""],
    ("Number", "Died first"): [*counts["terminal"].iloc[1], ""],
    **{("Standardised risk, %", time): values for time, *values in by_time},
    ("Subdistribution hazard ratio", "First 6 months"): ["1 (reference)", early, ""],
    ("Subdistribution hazard ratio", "Later"): ["1 (reference)", late, ""],
}
pd.DataFrame(rows, index=["Women", "Men", "Difference"]).T

# %% [markdown]
# > **Table.** Insulin treatment by sex, adjusted for age and year of diagnosis, with 95% intervals.
# > For people with less follow-up than a risk's horizon, that risk rests on the model.
#
# So men do start insulin sooner. Of the gap of 4.0 points at ten years, 3.4 are there by six
# months. The methods section says how each kind of censoring was handled, and what was decided
# after seeing the data:
#
# > We modelled the cumulative incidence of insulin treatment by Fine-Gray regression, with death as
# > the competing event. The covariates were sex and date of diagnosis, and each of four age groups
# > had its own baseline. Follow-up ended at the close of the register, on 31 December 2009. As that
# > date is known for everyone, people who died stayed in the risk set until then, following
# > Scheike, Mirian, Yokota and Cortese. Nobody was lost to follow-up. Standard errors are from the
# > influence function, and ties were handled by Breslow's method. Cumulative score processes showed
# > that the effects of age and sex were not proportional. We therefore stratified by age, and
# > estimated the ratio for sex separately up to and after six months. We chose that cut after
# > seeing the data, and the intervals and p-values do not allow for the choice. Risks were
# > standardised to the cohort's ages and dates of diagnosis. We used mixcens 0.2 for Python.
#
# If some people were lost, replace "Nobody was lost" by their number, and add: "We adjusted for
# loss by inverse probability weights, from Kaplan-Meier curves within strata of …. The standard
# errors include the estimation of these weights."
#
# ## Exercises
#
# **1.** Put the cut at 1, 3, 6, 12 or 24 months. How far does the ten-year difference move? Do the
# periods still differ, if you allow for five tries by multiplying the smallest p-value by five?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. It moves by less than its standard error, and they still differ.
tries = [
    mixcens.fine_gray(table, "sex + year", **columns, strata="age", time_varying={"sex": cut / 12})
    for cut in (1, 3, 6, 12, 24)
]
at_10 = pd.concat(each.standardise("sex", 10).difference for each in tries)
assert_allclose(at_10["estimate"], risks.difference["estimate"].iloc[-1], atol=at_10["se"].min())
assert 5 * min(each.wald_test("sex over time")["p"].item() for each in tries) < 0.001

# %% [markdown]
# **2.** Leave the year out of the final model. Which moves more, in its own standard errors: the
# ratios for sex, or the ten-year risks? Why?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. The risks, which drift upwards as the curves of step 2 do. The ratios are spared,
# because men and women were diagnosed in much the same years.
no_year = mixcens.fine_gray(table, "sex", **columns, strata="age", time_varying={"sex": 0.5})
right_risks = risks.table.query("time == 10").reset_index()
moved = no_year.standardise("sex", 10).table["estimate"] - right_risks["estimate"]
assert (moved / right_risks["se"] > 1).all()
assert ((no_year.params - fit.params) / fit.bse).abs().max() < 0.1

# %% [markdown]
# **3.** A lower incidence may only mean that more people die first, so a paper reports the
# competing event too. Could that be why fewer women start insulin?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 3. No. Within age groups it is the men who more often die first.
death = mixcens.fine_gray(table, "sex + year", **columns, strata="age", event=2)
assert (death.standardise("sex", [5, 10]).difference["lower"] > 0).all()
