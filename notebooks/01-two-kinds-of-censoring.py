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
# # Two kinds of censoring
#
# **You will learn** the setting and its notation, how administrative censoring differs from loss to
# follow-up, why a marginal model keeps the dead in its risk set when a Cox model does not, and what
# we must assume about censoring.
#
# This series assumes that you know the Cox model and the Kaplan-Meier curve. It follows the method
# and notation of Scheike, Mirian, Yokota and Cortese, *The Ghosh-Lin and Fine-Gray models for a mix
# of administrative and random censoring*, which we call "the paper". The
# [notation page](../docs/notation.md) lists every symbol.
#
# ## How follow-up ends
#
# People enter a registry on different dates, and have events: hospital admissions, say. Some die.
# Some emigrate. The rest are followed until the registry closes.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import mixcens
from mixcens.method.follow_up import FollowUp, counting_process, event_times, observed, retained
from mixcens.simulation import Exponential, GhoshLinDesign, Uniform
from support.cohort import COLUMNS, MIXED, Cohort, draw, eight
from support.page import TRUTH, line_of, save_figure, show

# %% tags=["hide-input"]
entry, closing = np.array([1, 2, 0.5, 5, 1.5]), 10
events = [[2, 4, 6, 8], [3, 5, 6], [1.5, 3, 4.5], [6, 7.5, 9], []]
endings = [(10, 0), (7, 0), (6, 2), (10, 0), (3.5, 2)]  # the date, and 0 censored or 2 dead
rows = [
    (i + 1, date - entry[i], status, closing - entry[i])
    for i in range(5)
    for date, status in [*((date, 1) for date in events[i]), endings[i]]
]

fig, ax = plt.subplots(figsize=(7.5, 3.2))
draw(ax, pd.DataFrame(rows, columns=["id", "time", "status", "admin_time"]), entry)
ax.axvline(closing, color="black", linestyle="--")
ax.set(xlabel="Calendar time", xlim=(0, 10.6))
ax.set_xticks([closing], ["End of study"])
save_figure(fig, "figure-1-observation-scheme")
plt.show()

# %% [markdown]
# *Figure 1, redrawn from the paper.* Look at the dotted lines. They run to the end of the study for
# everyone, even for subjects 3 and 5, who died. That is what sets the two kinds of censoring apart.
#
# - **Administrative censoring**, at $C_A$, is the closing date less the date of entry. We know it
#   for everyone.
# - **Random censoring**, or *loss*, at $C_R$, is seen only if it comes first. Nobody can say when
#   subject 5 would have emigrated.
#
# | Symbol | Meaning, on the scale of time since entry |
# |---|---|
# | $D$ | the time of death, or of any terminal event |
# | $N^*(t)$ | the number of events by $t$; it stops at $D$ |
# | $C = C_A \wedge C_R$ | the censoring time; $\wedge$ is the minimum |
# | $T = D \wedge C$ | the end of observation |
# | $Y(t) = I(T \ge t)$ | 1 while under observation |
# | $N(t) = N^*(t \wedge C)$ | the events that we see; $dN(t)$ is the number at $t$ |
# | $X$ | covariates, measured at entry |
# | $G(t) = P(C_R > t)$ | the chance of not being lost by $t$ |
#
# We assume that, **given $X$**, both censoring times are independent of $(N^*, D)$. Until notebook 7
# we also assume that loss depends on neither $X$ nor $C_A$. The regression models let $C_A$ depend
# on $X$ in any way at all. A curve without a model does not, as we shall see.
#
# ## Eight subjects
#
# This synthetic cohort stays with us through the series. Subjects 2, 4 and 7 die, 3 and 5 are lost,
# and 1, 6 and 8 reach their administrative times. Each has one covariate, $x$.

# %% tags=["hide-input"]
draw(plt.subplots(figsize=(7.5, 3.6))[1], eight())
plt.show()

# %% [markdown]
# In the table, each event has a row with status 1. A closing row has 2 for death, or 0 for
# censoring. A censored subject was lost if `time` is less than `admin_time`.

# %%
eight().query("id in [3, 4, 8]")

# %% [markdown]
# The package reads such a table into a `FollowUp`. Every formula in this series is a function in
# `mixcens.method`, and `show` prints its real source. `Floats`, `Ints` and `Bools` are NumPy arrays,
# and the comments give their shapes. For now, every sampling weight is 1 and there is one stratum.
# `pooled` waits for notebook 2.

# %%
show(FollowUp)

# %% [markdown]
# The estimates change only when someone has an event. So time is a list of the $m$ event times $t$,
# and $dN_i(t)$ is an array with a row for each of the $n$ subjects and a column for each time.

# %%
show(event_times, counting_process)

# %% [markdown]
# The notebooks' own helper, `Cohort`, holds the `FollowUp` of a small table. It also names the
# arrays as the formulas do (`T`, `C_A`, `dead`, `t`, `dN`), and labels them for printing.

# %%
people = Cohort(eight())
t = event_times(people.follow_up)
people.grid(counting_process(people.follow_up, t)).astype(int)

# %% [markdown]
# ## Why the dead stay
#
# A health service wants to know how many events to expect per person who enters. That is the
# **marginal mean**, $\mu(t) = E\,N^*(t)$. With no censoring we would count the events and divide by
# $n$, and $n$ includes the dead. They add no more events, and that is part of the answer.
#
# Now let there be administrative censoring, but no loss. An event at $t$ is seen exactly when
# $t \le C_A$, so $dN(t) = I(t \le C_A)\, dN^*(t)$. **If $C_A$ is independent of the events**,
#
# $$
# E\, dN(t) = P(C_A \ge t)\, d\mu(t).
# $$
#
# Replace both expectations by counts, solve for $d\mu$, and add up:
#
# $$
# \hat\mu(t) = \sum_{s \le t} \frac{\sum_i dN_i(s)}{\sum_i I(s \le C_{Ai})}.
# $$
#
# The denominator, the **risk set**, holds everyone whose follow-up *would* still be open, dead or
# alive. With no loss, it has two parts: those under observation, and the dead whom we retain.
#
# $$
# I(t \le C_A) = I(t \le T) + I(D < t \le C_A).
# $$

# %%
show(observed, retained)

# %% [markdown]
# Here they are for the six who were not lost.

# %%
not_lost = eight().query("id not in [3, 5]")
six = Cohort(not_lost)

events = six.dN.sum(axis=0)
living = np.array([observed(t, six.T).sum() for t in six.t])
dead = np.array([retained(t, six.T, six.dead, six.C_A).sum() for t in six.t])
mean = np.cumsum(events / (living + dead))
six.by_time(events=events, observed=living, retained=dead, mean=mean)

# %% [markdown]
# At month 12 only subjects 1 and 6 are under observation. But 2 and 7, both dead, count as well.
# Subject 4 is dead too, and left at month 11. To check, count the dotted lines in the picture at
# each event, without subjects 3 and 5. The public call gives the same curve: `MIXED` names the
# table's columns for it, and `COLUMNS` does so without `admin_time`.

# %%
by_hand = np.cumsum([1 / 6, 1 / 6, 1 / 6, 1 / 4, 1 / 4, 1 / 3])
assert_allclose(mean, by_hand)
assert_allclose(mixcens.marginal_mean(not_lost, **MIXED).table["estimate"], by_hand)

# %% [markdown]
# ## What breaks without them
#
# Divide by the number under observation, as a Cox model does, and you get the Nelson-Aalen
# estimator. It estimates something else: the rate *among survivors*,
# $dR(t) = E\{dN^*(t) \mid D \ge t\}$. The two are linked by $d\mu(t) = P(D \ge t)\, dR(t)$.
#
# In these synthetic data $\mu(t) = 1 - e^{-t}$ and $P(D \ge t) = e^{-\mu(t)}$, so that
# $R(t) = e^{\mu(t)} - 1$. To drop the dead from the risk set, we call them censored.

# %%
design = GhoshLinDesign(n=20_000, beta=(0, 0), rho2=1, admin=Uniform(0, 6))
data, t = design.simulate(seed=1), np.linspace(0, 5, 51)
kept = mixcens.marginal_mean(data, **MIXED, times=t).table
dropped = mixcens.marginal_mean(data, **COLUMNS, censored=[0, 2], times=t).table

mu = 1 - np.exp(-t)
assert np.all(abs(kept["estimate"] - mu) <= 4 * kept["se"])
assert np.all(abs(dropped["estimate"] - (np.exp(mu) - 1)) <= 4 * dropped["se"])

# %% tags=["hide-input"]
plt.plot(t, dropped["estimate"], "--", color="black", label="dead dropped")
plt.plot(t, kept["estimate"], **line_of("Adm") | {"label": "dead kept until $C_A$"}, linewidth=2.5)
plt.plot(t, mu, **TRUTH | {"label": "the true mean"})
plt.gca().set(xlabel="Time", ylabel="Events per subject", title="Synthetic data")
plt.legend()
plt.show()

# %% [markdown]
# This is why a Cox model never needs to know the kind of censoring. It conditions on being alive
# and under observation, so whatever would have happened after death is irrelevant. A marginal model
# has to know how long the dead would have been followed.
#
# ## What breaks if $C_A$ goes with the events
#
# Our derivation took $C_A$ to be independent of the events outright, which is more than independence
# given $X$. Suppose that those with many events tend to enter late. They then leave the risk set
# early, and the later part of the curve describes the others.
#
# The regression model of Ghosh and Lin (2002) compares like with like. It makes the mean
# proportional in the covariates:
#
# $$
# E\{N^*(t) \mid X\} = \mu_0(t)\, e^{X^T \beta}.
# $$
#
# It says nothing about how a subject's events depend on each other, or on death. Notebook 3 fits it;
# here we only call it. In these synthetic data, $x_1 = 1$ brings more events and an earlier $C_A$
# than $x_1 = -1$. We estimate the whole cohort's mean at $t = 3$ in three ways.

# %%
design = GhoshLinDesign(n=100_000, rho2=1, admin=Exponential(0.5, (1, 0)))
data = design.simulate(seed=1)
shares = data.groupby("id")[["x1", "x2"]].first().value_counts(normalize=True).sort_index()
kinds = shares.index.to_frame(index=False)  # the four kinds of subject

one_curve = mixcens.marginal_mean(data, **MIXED, times=3).table.iloc[0]
by_x1 = mixcens.marginal_mean(data, by="x1", **MIXED, times=3).table
predicted = mixcens.ghosh_lin(data, "x1 + x2", **MIXED).predict(kinds, times=3)

truth = design.mean(3, kinds["x1"], kinds["x2"]).mean()
of_groups = np.average(by_x1["estimate"], weights=shares.groupby("x1").sum())
of_model = np.average(predicted["estimate"], weights=shares)
print(f"The truth:                         {truth:.3f}")
print(f"One curve for all:                 {one_curve['estimate']:.3f} (SE {one_curve['se']:.3f})")
print(f"A curve for each x1, averaged:     {of_groups:.3f}")
print(f"The model's predictions, averaged: {of_model:.3f}")

assert one_curve["estimate"] < truth - 15 * one_curve["se"]
assert_allclose([of_groups, of_model], truth, atol=4 * one_curve["se"])

# %% [markdown]
# The one curve is 12% too low, and its standard error gives no hint of it. **A curve without a model
# needs $C_A$, and loss too, to be independent of whatever drives the events, within each group.**
# The remedy is to put what they share into the groups, as `by="x1"` does, or into a model.
#
# We still need to deal with loss, which is [the next notebook](02-weights.ipynb).
#
# ## Exercises
#
# **1.** Nobody among the six is censored before month 9. Show that $\hat\mu(8)$ is then a plain
# average.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. The denominator is 6 throughout, so the sum is the number of events over 6.
counts = six.dN[:, six.t <= 8].sum(axis=1)
assert_allclose(mixcens.marginal_mean(not_lost, **MIXED, times=8).table["estimate"], counts.mean())

# %% [markdown]
# **2.** Suppose that subject 4 had entered nine months earlier, so that $C_A = 20$. Nothing that we
# observe of this subject changes. Does $\hat\mu(17)$?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. Yes: the risk sets at 12, 15 and 17 grow from 4, 4 and 3 to 5, 5 and 4.
earlier = not_lost.assign(admin_time=not_lost["admin_time"].mask(not_lost["id"] == 4, 20))
changed = mixcens.marginal_mean(earlier, **MIXED, times=17).table
assert_allclose(changed["estimate"], 3 / 6 + 1 / 5 + 1 / 5 + 1 / 4)

# %% [markdown]
# **3.** A treatment triples the hazard of death, and leaves the survivors' event rate as it was.
# What does it do to the marginal mean? Take a rate of 1, hazards of 0.2 and 0.6, and $t = 5$.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 3. The mean is the integral of exp(-hazard s), so it halves. A lower marginal mean is
# not always good news: report mortality beside it.
rng, means = np.random.default_rng(1), {}
for hazard in (0.2, 0.6):
    means[hazard] = (1 - np.exp(-5 * hazard)) / hazard
    counts = rng.poisson(np.minimum(rng.exponential(1 / hazard, 100_000), 5))
    assert abs(counts.mean() - means[hazard]) < 4 * counts.std() / np.sqrt(100_000)
assert_allclose(means[0.6] / means[0.2], 0.5, atol=0.01)
