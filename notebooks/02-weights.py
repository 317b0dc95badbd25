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
# # Weights
#
# **You will learn** how to keep a dead subject in the risk set when you cannot know whether they
# would have been lost, why the weights $w(t)$ have the right mean, and what happens at tied times.
#
# ## Would subject 2 still be with us?
#
# Subject 2 died at month 4, with $C_A = 19$. Had nobody been lost, this subject would count in full
# until month 19. But the living do get lost. If the dead never are, they come to fill too much of
# the risk set.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from mixcens.method.censoring import kaplan_meier, loss_risk_sets
from numpy.testing import assert_allclose

import mixcens
from mixcens.method.weights import weights_after_death
from mixcens.simulation import Exponential, GhoshLinDesign, Uniform
from support.cohort import COLUMNS, MIXED, Cohort, draw, eight
from support.page import BLUE, GREY, ORANGE, show

c = Cohort(eight())
draw(plt.subplots(figsize=(7.5, 3.4))[1], eight())
plt.show()

# %% [markdown]
# The remedy is to let the dead fade at the pace at which the living are lost. First we need that
# pace.
#
# ## The curve for loss
#
# $G(t) = P(C_R > t)$ is an ordinary survival curve, with loss as its event. Death and
# administrative censoring hide $C_R$, so here *they* are the censoring. With $dN^C(u)$ losses among
# $Y_\bullet(u)$ subjects at risk, Kaplan and Meier give
#
# $$
# \hat G(t) = \prod_{u \le t} \Big( 1 - \frac{dN^C(u)}{Y_\bullet(u)} \Big).
# $$
#
# We shall need its value just before $t$, written $\hat G(t-)$, which is the product over $u < t$.


# %%
def G_before(t, c):
    G = 1.0
    for u in c.u[c.u < t]:
        at_risk = (c.T > u) | ((c.T == u) & c.censored)  # see "Ties", below
        G *= 1 - np.sum(c.lost & (c.T == u)) / np.sum(at_risk)
    return G


c.by_time(G_before=[G_before(t, c) for t in c.t])

# %% [markdown]
# Seven are at risk when subject 3 is lost at month 6, and three when subject 5 is lost at month 14.
# So $\hat G$ falls to $6/7$, and then to $6/7 \times 2/3 = 4/7$.
#
# The package multiplies by adding logarithms. It can keep a curve for each `group`, which notebook
# 7 uses.

# %%
show(kaplan_meier)

# %%
assert_allclose(kaplan_meier(c.follow_up).G, [1, 6 / 7, 4 / 7])

# %% [markdown]
# ## The weight
#
# A subject seen to die at $D$ had not been lost before $D$. The chance that they would not have
# been lost before $t$ either is $P(C_R \ge t \mid C_R \ge D) = G(t-) / G(D-)$. We use that chance
# as a weight, until $C_A$:
#
# $$
# w(t) = I(t \le C_A)\; I(C_R \ge D \wedge t)\; \frac{G(t-)}{G\big((D \wedge t)-\big)}.
# $$
#
# This is three cases in one line. The weight is 1 under observation, where the ratio cancels. It is
# 0 after censoring of either kind. After death it is $G(t-)/G(D-)$, through $C_A$. (The paper has
# no ties, so it writes $G(t)$ and $I(C_A > t)$.)


# %%
def weight(i, t, c):
    if t <= c.T[i]:
        return 1.0
    if c.dead[i] and t <= c.C_A[i]:
        return G_before(t, c) / G_before(c.T[i], c)
    return 0.0


def weights(c):
    return np.array([[weight(i, t, c) for t in c.t] for i in range(len(c.T))])


c.grid(weights(c))

# %%
months = np.arange(0.05, 21, 0.1)
fig, axes = plt.subplots(4, 2, sharex=True, sharey=True, figsize=(7.5, 4.6))
for i, ax in enumerate(axes.flat):
    w = np.array([weight(i, t, c) for t in months])
    ax.fill_between(months, w * (months <= c.T[i]), step="mid", color=BLUE, label="observed")
    after_death = {"facecolor": "white", "edgecolor": ORANGE, "hatch": "////", "label": "dead"}
    ax.fill_between(months, w, where=(months > c.T[i]) & (w > 0), step="mid", **after_death)
    ax.axvline(c.C_A[i], color=GREY, linestyle=":", label="$C_A$")
    ax.set(ylabel=f"$w_{i + 1}(t)$", ylim=(0, 1.15), xticks=range(0, 21, 5))
fig.supxlabel("Months since entry", fontsize="medium")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, title="Synthetic subjects"
)
plt.show()

# %% [markdown]
# Subject 2 steps down at both losses. Subject 7 died after the first, and so feels only the second.
# Subject 4 leaves at $C_A = 11$ with full weight.
#
# The package never builds this table. It stores $1/G(D-)$ for each dead subject, $G(t-)$ for each
# time, and the span between $D$ and $C_A$. `Cohort.fitted` multiplies them out for us.

# %%
show(weights_after_death)

# %%
assert_allclose(c.fitted().w, weights(c))

# %% [markdown]
# ## Why it is the right weight
#
# Hold a subject's whole history fixed: $N^*$, $D$, $X$ and $C_A$. Only $C_R$ is still random, and
# it is independent of them all. The indicator $I(C_R \ge D \wedge t)$ then has mean
# $G((D \wedge t)-)$, which is exactly the denominator. So
#
# $$
# E\{ w(t) \mid N^*, D, X, C_A \} = I(t \le C_A)\, G(t-).
# $$
#
# $D$ has dropped out: **on average, the dead and the living weigh the same**. Averaging over the
# history gives the paper's form, $E\{w(t) \mid C_A\} = G(t)\, I(C_A > t)$.
#
# Let us simulate it, with the true $G(t) = e^{-0.3t}$, for subjects who die early and late.

# %%
rng = np.random.default_rng(2)
t, C_A = np.linspace(0, 6, 25)[:, np.newaxis], 4
expected = np.exp(-0.3 * t) * (t <= C_A)

plt.plot([*t[:17, 0], 4, 6], [*expected[:17, 0], 0, 0], color=GREY, label=r"$G(t)\,I(t \leq C_A)$")
for mean_life, marker in [(0.5, "o"), (10, "x")]:
    D, C_R = rng.exponential(mean_life, 100_000), rng.exponential(1 / 0.3, 100_000)
    reached = np.minimum(D, t)
    w = (t <= C_A) * (C_R >= reached) * np.exp(-0.3 * t) / np.exp(-0.3 * reached)
    assert_allclose(w.mean(axis=1), expected[:, 0], atol=4 * 0.5 / 100_000**0.5)
    plt.plot(t, w.mean(axis=1), marker, fillstyle="none", label=f"mean life {mean_life}")
plt.gca().set(xlabel="Time", ylabel="Mean weight", title="Synthetic subjects with $C_A = 4$")
plt.legend()
plt.show()

# %% [markdown]
# ## Limiting cases
#
# | If | then $w(t)$ is | and the method is |
# |---|---|---|
# | nobody is lost | $I(t \le C_A)$ | the risk-set adjustment of notebook 1, "Adm" |
# | $C_A$ is ignored, so that all censoring counts as loss | $G(t-)/G(D-)$ after death, for ever | classical IPCW, "RA-IPCW" |
# | nobody dies | $Y(t)$ | the Cox or Andersen-Gill model |
# | nobody dies or is censored | 1 | a plain average |
#
# The general case is the paper's "R-IPCW-Adm": IPCW for the **r**andom part, and the risk set for
# the **adm**inistrative part.

# %%
nobody_lost = Cohort(eight().query("id not in [3, 5]")).fitted()
assert_allclose(nobody_lost.w, nobody_lost.t <= nobody_lost.C_A[:, np.newaxis])

nobody_dies = Cohort(eight().query("id not in [2, 4, 7]")).fitted()
assert_allclose(nobody_dies.w, nobody_dies.t <= nobody_dies.T[:, np.newaxis])

# %% [markdown]
# ## What breaks without the fading
#
# To keep the dead at weight 1, we tell the package that all censoring was administrative. The risk
# set is then too large, and the mean too small.

# %%
design = GhoshLinDesign(n=20_000, beta=(0, 0), rho2=1, admin=Uniform(0, 6), loss=Exponential(0.5))
data = design.simulate(seed=2)
right = mixcens.marginal_mean(data, **MIXED, times=3).table
unfaded = data.assign(admin_time=data["admin_time"].where(data["status"] == 2))
wrong = mixcens.marginal_mean(unfaded, **MIXED, admin_censored=0, times=3).table

errors = [(table["estimate"] - design.baseline(3)) / table["se"] for table in (right, wrong)]
assert abs(errors[0].item()) < 4 < -errors[1].item()
print(f"Synthetic data, true mean at t = 3: {design.baseline(3):.3f}")
pd.concat([right, wrong]).set_axis(["dead fade", "dead stay at 1"]).round(3)

# %% [markdown]
# ## Ties
#
# Registries count in days, so ties are everywhere. One rule settles most of them: **at a tied time,
# events and deaths come first, and censoring last.** A death that was recorded on some day cannot
# have been preceded by a loss on that day.
#
# | Tie | Convention | Reason |
# |---|---|---|
# | a death and a loss | the dead subject is not at risk of that loss, but fades by it | the death came first |
# | an event and a loss | the event's risk set uses $G(t-)$ | the loss has not happened yet |
# | an event and $C_A$ | the subject counts, dead or alive | censoring comes last |
# | a subject's loss and their $C_A$ | administrative | follow-up was ending anyway |
# | several events | they share one risk set, as in Breslow's method | it keeps the mean a plain average |
#
# Events at time 0 count. Times that differ by less than $10^{-9}$ of the largest time are tied, so
# that floating-point noise decides nothing. If the last subject at risk is lost, $G$ reaches 0, and
# so do the weights: nothing is floored.

# %%
show(loss_risk_sets)

# %% [markdown]
# Move the death of subject 4 to month 6, the month of the first loss. Six are now at risk of that
# loss, and subject 4 fades by $5/6$.

# %%
tied = Cohort(eight().replace({"time": {7: 6}})).fitted()
assert_allclose(tied.w, weights(tied))
tied.grid(tied.w).loc[[2, 4, 7]]

# %% [markdown]
# ## Exercises
#
# **1.** Classical IPCW treats the three administrative censorings as losses. Work out the weight
# that it gives subject 4 at month 12. Why is that odd?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. After the death at month 7, one of five is censored at month 9, so it is 4/5.
# Yet we know that this subject's follow-up would have ended at month 11.
classical = Cohort(eight().assign(admin_time=np.inf))
assert_allclose(weight(3, 12, classical), 4 / 5)

# %% [markdown]
# **2.** Show that under classical IPCW the weights add up to $n\,\hat G(t-)$ exactly, at every
# time. Use it to write the estimator of the mean as a weighted count of events.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. A censoring at u removes the share dN / Y of the living, and scales the dead by the
# same 1 - dN / Y. So the total falls just as G does, and each event counts 1 / (n G).
G = np.array([G_before(t, classical) for t in classical.t])
assert_allclose(weights(classical).sum(axis=0), 8 * G)
mean = mixcens.marginal_mean(eight(), **COLUMNS).table["estimate"]
assert_allclose(mean, np.cumsum(classical.dN.sum(axis=0) / (8 * G)))
