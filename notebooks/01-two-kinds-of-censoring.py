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
# follow-up, and why a marginal model keeps the dead in its risk set when a Cox model does not.
#
# This series assumes that you know the Cox model and the Kaplan-Meier curve. It follows the method
# and notation of Scheike, Mirian, Yokota and Cortese, *The Ghosh-Lin and Fine-Gray models for a mix
# of administrative and random censoring*, which we call "the paper".
#
# ## How follow-up ends
#
# People enter a registry on different dates, and have events: hospital admissions, say. Some die.
# Some emigrate. The rest are followed until the registry closes.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import mixcens
from mixcens.method.follow_up import FollowUp
from mixcens.method.weights import retained_spans
from mixcens.simulation import GhoshLinDesign, Uniform
from support.cohort import COLUMNS, MIXED, Cohort, draw, eight
from support.page import save_figure, show

# %%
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
# We assume that, given $X$, both censoring times are independent of $(N^*, D)$. Until notebook 7 we
# also assume that loss depends on neither $X$ nor $C_A$. We never assume anything about how $C_A$
# depends on $X$.
#
# ## Eight subjects
#
# This synthetic cohort stays with us through the series. Subjects 2, 4 and 7 die, 3 and 5 are lost,
# and 1, 6 and 8 reach their administrative times.

# %%
draw(plt.subplots(figsize=(7.5, 3.6))[1], eight())
plt.show()

# %% [markdown]
# In the table, each event has a row with status 1. A closing row has 2 for death, or 0 for
# censoring. A censored subject was lost if `time` is less than `admin_time`.

# %%
eight().query("id in [3, 4, 8]")

# %% [markdown]
# ## Why the dead stay
#
# A health service wants to know how many events to expect per person who enters. That is the
# **marginal mean**, $\mu(t) = E\,N^*(t)$. With no censoring we would count the events and divide by
# $n$, and $n$ includes the dead. They add no more events, and that is part of the answer.
#
# Now let there be administrative censoring, but no loss. An event at $t$ is seen exactly when
# $t \le C_A$, so $dN(t) = I(t \le C_A)\, dN^*(t)$. As $C_A$ is independent of the events,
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
# alive. Here it is for the six who were not lost.
#
# Throughout the series, `Cohort` turns a small table into arrays named as in the formulas. `c.T`
# and `c.C_A` have an entry for each subject. `c.t` holds the event times, `c.u` the loss times, and
# `c.dN[i, s]` counts the events of subject `i` at `c.t[s]`.

# %%
six = eight().query("id not in [3, 5]")
c = Cohort(six)

events = c.dN.sum(axis=0)
window_open = np.array([np.sum(t <= c.C_A) for t in c.t])
observed = np.array([np.sum(t <= c.T) for t in c.t])
mean = np.cumsum(events / window_open)
c.by_time(events=events, observed=observed, window_open=window_open, mean=mean)

# %% [markdown]
# At month 12 only subjects 1 and 6 are under observation. But 2 and 7, both dead, count as well.
# Subject 4 is dead too, and left at month 11.
#
# The package describes a cohort by the same quantities, and keeps each dead subject for a span of
# event times.

# %%
show(FollowUp, retained_spans)

# %%
ours = mixcens.marginal_mean(six, **MIXED).table
assert_allclose(ours["estimate"], mean)

# %% [markdown]
# ## What breaks without them
#
# Divide by the number under observation, as a Cox model does, and you get the Nelson-Aalen
# estimator. It estimates something else: the rate *among survivors*,
# $dR(t) = E\{dN^*(t) \mid D \ge t\}$. The two are linked by $d\mu(t) = P(D \ge t)\, dR(t)$.
#
# We can see it in synthetic data, where the true mean is $1 - e^{-t}$. To drop the dead from the
# risk set, we call them censored.

# %%
design = GhoshLinDesign(n=20_000, beta=(0, 0), rho2=1, admin=Uniform(0, 6))
data, t = design.simulate(seed=1), np.linspace(0, 5, 51)
kept = mixcens.marginal_mean(data, **MIXED, times=t).table
dropped = mixcens.marginal_mean(data, **COLUMNS, censored=[0, 2], times=t).table

assert np.all(abs(kept["estimate"] - design.baseline(t)) <= 4 * kept["se"])
assert dropped["estimate"].iloc[-1] > 1.5

plt.plot(t, design.baseline(t), color="0.82", linewidth=7, label="the true mean")
plt.plot(t, kept["estimate"], label="dead kept until $C_A$")
plt.plot(t, dropped["estimate"], "--", label="dead dropped")
plt.gca().set(xlabel="Time", ylabel="Events per subject", title="Synthetic data")
plt.legend()
plt.show()

# %% [markdown]
# This is why a Cox model never needs to know the kind of censoring. It conditions on being alive
# and under observation, so whatever would have happened after death is irrelevant. A marginal model
# has to know how long the dead would have been followed.
#
# The regression model of Ghosh and Lin (2002) makes the mean proportional in the covariates:
#
# $$
# E\{N^*(t) \mid X\} = \mu_0(t)\, e^{X^T \beta}.
# $$
#
# It says nothing about how a subject's events depend on each other, or on death. To fit it we still
# need to deal with loss, which is [the next notebook](02-weights.ipynb).
#
# ## Exercises
#
# **1.** Nobody among the six is censored before month 9. Show that $\hat\mu(8)$ is then a plain
# average.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. The denominator is 6 throughout, so the sum is the number of events over 6.
counts = c.dN[:, c.t <= 8].sum(axis=1)
assert_allclose(mixcens.marginal_mean(six, **MIXED, times=8).table["estimate"], counts.mean())

# %% [markdown]
# **2.** Suppose that subject 4 had entered nine months earlier, so that $C_A = 20$. Nothing that we
# observe of this subject changes. Does $\hat\mu(17)$?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. Yes: the risk sets at 12, 15 and 17 grow from 4, 4 and 3 to 5, 5 and 4.
earlier = six.assign(admin_time=six["admin_time"].mask(six["id"] == 4, 20))
changed = mixcens.marginal_mean(earlier, **MIXED, times=17).table
assert_allclose(changed["estimate"], 3 / 6 + 1 / 5 + 1 / 5 + 1 / 4)

# %% [markdown]
# **3.** A treatment triples the hazard of death, and leaves the survivors' event rate as it was.
# What does it do to the marginal mean? Take a rate of 1, hazards of 0.2 and 0.6, and $t = 5$.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 3. The mean is the integral of exp(-hazard s), so it halves. A lower marginal mean is
# not always good news: report mortality beside it.
untreated, treated = ((1 - np.exp(-5 * hazard)) / hazard for hazard in (0.2, 0.6))
assert_allclose(treated / untreated, 0.5, atol=0.01)
