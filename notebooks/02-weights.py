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

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import mixcens
from mixcens.method.loss import (
    Curve,
    Losses,
    at_risk_of_loss,
    hazard_of_loss,
    kaplan_meier,
    losses,
    lost_at,
)
from mixcens.method.weights import weight, weights
from mixcens.simulation import Exponential, GhoshLinDesign, Uniform
from support.cohort import COLUMNS, MIXED, Cohort, draw, eight
from support.page import BLUE, GREY, ORANGE, TRUTH, show

draw(plt.subplots(figsize=(7.5, 3.4))[1], eight())
plt.show()

# %% [markdown]
# The remedy is to let the dead fade at the pace at which the living are lost. First we need that
# pace.
#
# ## The curve for loss
#
# $G(t) = P(C_R > t)$ is an ordinary survival curve, with loss as its event. Death and
# administrative censoring hide $C_R$, so here *they* are the censoring. At each of the $k$ loss times
# $u$, let $Y_i(u)$ be 1 if subject $i$ is at risk of loss, and $dN^C_i(u)$ be 1 if they are lost.

# %%
show(at_risk_of_loss, lost_at)

# %% [markdown]
# `[:, None]` turns the subjects into a column, so that a comparison with `u` fills an $n \times k$
# array. The case $T = u$ is explained under "Ties", below. `Losses` keeps the two arrays together.
# Read `Matrix` as "array"; $v$ is 1, and the groups wait for notebook 7.

# %%
show(Losses, losses)

# %%
people = Cohort(eight())
loss = losses(people.follow_up)
pd.concat({"Y": people.loss_grid(loss.Y), "dN": people.loss_grid(loss.dN)}, axis=1).astype(int)

# %% [markdown]
# A dot in place of $i$ is a sum over subjects. The hazard of loss is the share of those at risk who
# are lost, and Kaplan and Meier multiply the chances to stay:
#
# $$
# d\hat\Lambda^C(u) = \frac{dN^C_\bullet(u)}{Y_\bullet(u)}, \qquad
# \hat G(t) = \prod_{u \le t} \big\{ 1 - d\hat\Lambda^C(u) \big\}.
# $$
#
# We shall need the value just before $t$, written $\hat G(t-)$, which is the product over $u < t$.

# %%
show(hazard_of_loss, Curve, kaplan_meier)

# %% [markdown]
# Seven are at risk when subject 3 is lost at month 6, and three when subject 5 is lost at month 14.
# So $\hat G$ falls to $6/7$, and then to $6/7 \times 2/3 = 4/7$.

# %%
G = kaplan_meier(loss.u, hazard_of_loss(loss))
assert_allclose(G.before([6, 7, 14, 15]), [1, 6 / 7, 6 / 7, 4 / 7])
people.by_time(G_before=G.before(people.t))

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
# no ties, so it writes $G(t)$ and $I(C_A > t)$.) With the two indicators of notebook 1, it is
#
# $$
# w(t) = I(t \le T) + I(D < t \le C_A)\, \frac{G(t-)}{G(D-)}.
# $$

# %%
show(weight, weights)

# %% [markdown]
# All eight share one curve. By hand: subject 2 died before both losses, and so follows $\hat G$.
# Subject 7 died after the first, and feels only the second, $(4/7) / (6/7) = 2/3$. Subject 4 leaves
# at $C_A = 11$ with full weight.

# %%
w = weights(people.follow_up, [G] * 8, people.t)

by_hand = {
    2: [1, 1, 1, 6 / 7, 6 / 7, 4 / 7, 4 / 7],
    3: [1, 1, 1, 0, 0, 0, 0],
    4: [1, 1, 1, 1, 0, 0, 0],
    7: [1, 1, 1, 1, 1, 2 / 3, 0],
}
assert_allclose([w[subject - 1] for subject in by_hand], list(by_hand.values()))
people.grid(w)

# %% tags=["hide-input"]
months = np.arange(0.05, 21, 0.1)
fig, axes = plt.subplots(4, 2, sharex=True, sharey=True, figsize=(7.5, 4.6))
for i, ax in enumerate(axes.flat):
    w_i = weight(months, people.T[i], people.dead[i], people.C_A[i], G)
    seen = months <= people.T[i]
    ax.fill_between(months, w_i, where=seen, step="mid", color=BLUE, label="observed")
    after_death = {"facecolor": "white", "edgecolor": ORANGE, "hatch": "////", "label": "dead"}
    ax.fill_between(months, w_i, where=~seen & (w_i > 0), step="mid", **after_death)
    ax.axvline(people.C_A[i], color=GREY, linestyle=":", label="$C_A$")
    ax.set(ylabel=f"$w_{i + 1}(t)$", ylim=(0, 1.15), xticks=range(0, 21, 5))
fig.supxlabel("Months since entry", fontsize="medium")
fig.legend(
    *ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, title="Synthetic subjects"
)
plt.show()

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
class TrueCurve:
    def before(self, t):
        return np.exp(-0.3 * t)


rng, n = np.random.default_rng(2), 100_000
t, C_A = np.linspace(0, 6, 25), 4
mean_weight = {}
for mean_life in (0.5, 10):
    D, C_R = rng.exponential(mean_life, n), rng.exponential(1 / 0.3, n)
    T = np.minimum(D, np.minimum(C_R, C_A))
    mean_weight[mean_life] = [weight(s, T, T == D, C_A, TrueCurve()).mean() for s in t]
    # A weight lies between 0 and 1, so its standard deviation is at most 0.5.
    assert_allclose(mean_weight[mean_life], (t <= C_A) * np.exp(-0.3 * t), atol=4 * 0.5 / n**0.5)

# %% tags=["hide-input"]
until = t[t <= C_A]
label = {"label": r"$I(t \leq C_A)\,G(t-)$"}
plt.plot([*until, C_A, 6], [*np.exp(-0.3 * until), 0, 0], **TRUTH | label)
for mean_life, marker in [(0.5, "o"), (10, "x")]:
    plt.plot(t, mean_weight[mean_life], marker, fillstyle="none", label=f"mean life {mean_life}")
plt.gca().set(xlabel="Time", ylabel="Mean weight", title="Synthetic subjects with $C_A = 4$")
plt.legend()
plt.show()

# %% [markdown]
# An event at $t$ is seen with the same chance, $I(t \le C_A)\, G(t-)$. So the estimator of notebook 1
# carries over, on the same condition, with the weights as its risk set:
#
# $$
# \hat\mu(t) = \sum_{s \le t} \frac{dN_\bullet(s)}{w_\bullet(s)}.
# $$

# %%
mean = np.cumsum(people.dN.sum(axis=0) / w.sum(axis=0))
assert_allclose(mixcens.marginal_mean(eight(), **MIXED).table["estimate"], mean)
people.by_time(risk_set=w.sum(axis=0), mean=mean)

# %% [markdown]
# ## Limiting cases
#
# | If | then $w(t)$ is | and the method is |
# |---|---|---|
# | nobody is lost | $I(t \le C_A)$ | the risk-set adjustment of notebook 1, "Adm" |
# | $C_A$ is ignored, so that all censoring counts as loss (`pooled`) | $G(t-)/G(D-)$ after death, for ever | classical IPCW, "RA-IPCW" |
# | nobody dies | $I(t \le T)$ | the Cox or Andersen-Gill model |
# | nobody dies or is censored | 1 | a plain average |
#
# The general case is the paper's "R-IPCW-Adm": IPCW for the **r**andom part, and the risk set for
# the **adm**inistrative part. IPCW is inverse probability of censoring weighting.


# %%
def estimated_weights(follow_up, t):
    loss = losses(follow_up)
    G = kaplan_meier(loss.u, hazard_of_loss(loss))
    return weights(follow_up, [G] * len(follow_up.time), t)


nobody_lost = Cohort(eight().query("id not in [3, 5]"))
nobody_dies = Cohort(eight().query("id not in [2, 4, 7]"))
t = people.t
assert_allclose(estimated_weights(nobody_lost.follow_up, t), t <= nobody_lost.C_A[:, None])
assert_allclose(estimated_weights(nobody_dies.follow_up, t), t <= nobody_dies.T[:, None])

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
# Events at time 0 count. If the last subject at risk is lost, $G$ reaches 0, and so do the weights:
# nothing is floored. The public calls also tie times that differ by rounding alone, so that
# floating-point noise decides nothing. The fourth rule has a price: it hides the losses that tie with
# $C_A$. In days that is negligible, but in whole years [it is not](../docs/input.md#the-table).
#
# Let us make some ties. Move subject 4's death and subject 8's event to month 6, the month of the
# first loss. Six are now at risk of that loss, so subjects 2 and 4 fade by $5/6$, but only after the
# event. Move subject 4's $C_A$ and subject 5's event to month 12, where subject 1 has an event too.

# %%
with_ties = eight().replace({"time": {7: 6, 5: 6, 8: 12}, "admin_time": {11: 12}})
tied = Cohort(with_ties)
w_tied = estimated_weights(tied.follow_up, tied.t)

assert_allclose(w_tied[1], [1, 1, 1, 5 / 6, 5 / 9, 5 / 9])
assert_allclose(w_tied[3], [1, 1, 1, 5 / 6, 0, 0])
mean = np.cumsum(tied.dN.sum(axis=0) / w_tied.sum(axis=0))
assert_allclose(mixcens.marginal_mean(with_ties, **MIXED).table["estimate"], mean)
tied.grid(w_tied).loc[[2, 4]]

# %% [markdown]
# ## Exercises
#
# **1.** Classical IPCW treats the three administrative censorings as losses. Work out the weight
# that it gives subject 4 at month 12. Why is that odd?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. After the death at month 7, one of five is censored at month 9, so it is 4/5.
# Yet we know that this subject's follow-up would have ended at month 11.
classical = people.follow_up.as_classical()
assert_allclose(estimated_weights(classical, np.array([12]))[3], 4 / 5)

# %% [markdown]
# **2.** Show that under classical IPCW the weights add up to $n\,\hat G(t-)$ exactly, at every
# time. Use it to write the estimator of the mean as a weighted count of events.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. A censoring at u removes the share dN / Y of the living, and scales the dead by the
# same 1 - dN / Y. So the total falls just as G does, and each event counts 1 / (n G).
censorings = losses(classical)
G_pooled = kaplan_meier(censorings.u, hazard_of_loss(censorings)).before(people.t)
assert_allclose(estimated_weights(classical, people.t).sum(axis=0), 8 * G_pooled)
mean = mixcens.marginal_mean(eight(), **COLUMNS).table["estimate"]
assert_allclose(mean, np.cumsum(people.dN.sum(axis=0) / (8 * G_pooled)))
