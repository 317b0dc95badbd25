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
# # From a table of weights to running sums
#
# **You will learn** how the package gets every sum of the series without ever building
# the table of weights. After this notebook, you have seen all of its ideas.
#
# ## The table is too big
#
# So far we have kept $w_i(t)$ as a table, with $n$ subjects and $m$ event times. A registry of
# 300,000 people with 200,000 event times would need 480 GB for it.
#
# But the estimator does only two things with the table. It multiplies from the left, to sum over
# subjects at each time. And it multiplies from the right, to integrate over time for each subject:
#
# $$
# \sum_i f_i\, w_i(t), \qquad \sum_t w_i(t)\, g(t).
# $$
#
# With $f_i = r_i$ the first is $S_0(t)$. With $g = d\hat\mu_0$ the second, times $r_i$, gives the
# events expected of subject $i$. Both can be had in $n + m$ steps, because the table has so much
# structure.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from mixcens.method.cox_censoring import mixture
from mixcens.method.risk_sets import RiskSets
from mixcens.method.running_sums import Spans
from numpy.testing import assert_allclose

from mixcens.method import influence
from mixcens.method.estimating_equation import Equation
from mixcens.method.weights import AfterDeath
from support.cohort import Cohort, eight
from support.page import ROOT, show

c = Cohort(eight()).fitted()
observed = c.t <= c.T[:, np.newaxis]
order, m = np.argsort(c.T), len(c.t)

ax = plt.subplots(figsize=(6, 3.4))[1]
kind = np.where(observed, 1, 2 * (c.w > 0))[order]
ax.imshow(kind, cmap=ListedColormap(["white", "#B3D5E8", "#F5C6A0"]), aspect="auto")
for (row, column), weight in np.ndenumerate(c.w[order]):
    ax.text(column, row, f"{weight:.2g}", ha="center", va="center")
ax.set(xticks=range(m), xticklabels=c.t.astype(int), xlabel="Event time")
ax.set(yticks=range(8), yticklabels=c.ids[order], ylabel="Subject, in order of exit")
ax.set_title("$w_i(t)$ of the synthetic eight: observed (blue), and dead (orange)")
plt.show()

# %% [markdown]
# ## Under observation: a staircase
#
# Each row starts with a run of ones. So put each subject's $f_i$ in the column where that run ends,
# and add up *from the right*. The total at $t$ then holds everyone who lasts at least until $t$.
# This is how any Cox program works.

# %%
f = c.r
last = c.t.searchsorted(c.T, "right") - 1  # each subject's last event time under observation
placed = np.bincount(last, weights=f, minlength=m)
of_the_observed = placed[::-1].cumsum()[::-1]

assert_allclose(of_the_observed, f @ observed)
c.by_time(placed=placed, summed_from_the_right=of_the_observed)

# %% [markdown]
# ## After death: a product, on a span
#
# The orange weights are a number for the time, times a number for the subject:
#
# $$
# \sum_{i \text{ dead}} f_i\, w_i(t) = G(t-) \sum_{i:\; D_i < t \le C_{Ai}} \frac{f_i}{G(D_i-)}.
# $$
#
# The sum on the right changes only when a subject dies, or passes $C_A$. So add $f_i/G(D_i-)$ where
# the span starts, subtract it where the span stops, and keep a running total.

# %%
dead = np.flatnonzero(c.dead)
G_t, G_D = (c.censoring.survival(np.zeros(len(t), int), t) for t in (c.t, c.T[dead]))
start, stop = (c.t.searchsorted(t[dead], "right") for t in (c.T, c.C_A))

change = np.bincount(start, f[dead] / G_D, m + 1) - np.bincount(stop, f[dead] / G_D, m + 1)
of_the_dead = G_t * change[:m].cumsum()

assert_allclose(of_the_observed + of_the_dead, f @ c.w)
c.by_time(change=change[:m], running_total=change[:m].cumsum(), G=G_t, of_the_dead=of_the_dead)

# %% [markdown]
# ## The other direction
#
# To integrate over time, add up $g$ once, and look the answer up for each subject. A span is the
# difference of two look-ups.

# %%
g = c.dmu
integral = g.cumsum()[last]
so_far = np.append(0, np.cumsum(G_t * g))
integral[dead] += (so_far[stop] - so_far[start]) / G_D

assert_allclose(integral, c.w @ g)

# %% [markdown]
# Here are both directions in the package. With one curve $G$, `to_times` and `to_pieces` do
# nothing.

# %%
show(Spans.covering, Spans.within, AfterDeath.sum_by_piece, AfterDeath.integral_by_subject)
show(RiskSets.sum_over_subjects, RiskSets.integrate)

# %% [markdown]
# ## The information needs no second moment
#
# $S_2(t)$ is a $p \times p$ matrix at each time. But it only appears summed over time, so we can
# swap the two sums:
#
# $$
# \sum_t \frac{S_2(t)}{S_0(t)}\, dN_\bullet(t)
# = \sum_i X_i X_i^T\, r_i \sum_t w_i(t)\, d\hat\mu_0(t).
# $$
#
# The factor after $X_i X_i^T$ is the subject's expected number of events, which we have just
# computed.

# %%
x, events = c.X[:, 0], c.dN.sum(axis=0)
by_definition = events @ ((x**2 * c.r) @ c.w / c.S0 - c.xbar[:, 0] ** 2)
swapped = x**2 @ (c.r * integral) - events @ c.xbar[:, 0] ** 2

assert_allclose([swapped, c.fit.equation.information.item()], by_definition)
show(Equation.information)

# %% [markdown]
# ## Nor does q need a loop
#
# Both $q$ and $q^B$ add up products $f_k\, w_k(t)\, g(t)$ over the orange cells with
# $D_k \le u < t$. Take all the orange cells with $t > u$, and remove the rows of those who died
# after $u$:
#
# $$
# q(u) = \sum_{t > u} g(t) \sum_{k:\, D_k < t} f_k\, w_k(t)
# \;-\; \sum_{k:\, D_k > u} f_k \sum_{t > D_k} w_k(t)\, g(t).
# $$
#
# The inner sums are our two multiplications. The outer ones are running sums from the right.

# %%
orange = np.outer(f, g) * c.w * ~observed
by_definition = [orange[c.T <= u][:, c.t > u].sum() for u in c.u]
by_margins = [orange.sum(axis=0)[c.t > u].sum() - orange.sum(axis=1)[c.T > u].sum() for u in c.u]

assert_allclose(by_margins, by_definition)
show(influence.q)

# %% [markdown]
# ## A check against the full table
#
# For 300 synthetic subjects with every kind of tie, we build the table from its definition, and
# multiply it by random numbers. The package's timelines open with a point before time 0, which is
# why we pad `g` and drop the first result.

# %%
big = Cohort(pd.read_csv(ROOT / "tests" / "reference" / "ghosh_lin_tied.csv"), ["z"]).fitted()
T, C_A, is_dead = (values[:, np.newaxis] for values in (big.T, big.C_A, big.dead))
G_t, G_T = (big.censoring.survival(np.zeros(len(t), int), t) for t in (big.t, big.T))
orange = is_dead * (T < big.t) * (big.t <= C_A) * G_t / np.where(is_dead, G_T[:, np.newaxis], 1)
w = (big.t <= T) + orange

rng, sets = np.random.default_rng(8), big.fit.equation.risk_sets
f, g = rng.random(len(big.T)), rng.random(len(big.t))
q = influence.q(sets, big.censoring.loss.risk_sets.timeline, (f, np.append(0, g)))

assert_allclose(sets.sum_over_subjects(f)[1:], f @ w)
assert_allclose(sets.integrate(np.append(0, g)), w @ g)
assert_allclose(q[1:], [f * (big.T <= u) @ orange @ (g * (big.t > u)) for u in big.u], atol=1e-10)

# %% [markdown]
# ## Where the product breaks
#
# With **strata**, each has its own $G(t, j)$. A running total for each would cost $m$ steps a
# stratum. But a stratum's total changes only at its own deaths, losses and administrative times. So
# the package cuts time into *pieces* for each stratum, sums on those, and spreads all the pieces
# over the event times at once. That is `to_times`.
#
# With a **Cox model**, the weight $\exp[-c_k \{\Lambda^C(t-) - \Lambda^C(D_k-)\}]$ is a product
# only among subjects who share the score $c_k$. Using one score for all would be the wrong model of
# notebook 7. But the weight is a very smooth function of $\log c_k$. So the package interpolates it
# between 16 fixed scores for each unit of $\log c$, and each of those gives a product again.

# %%
log_c, hazard = rng.uniform(0, 1, 1000), np.geomspace(1e-3, 50, 200)
exact = np.exp(-np.outer(np.exp(log_c), hazard))

mixed = np.zeros_like(exact)
for subjects, node, share in mixture(log_c):
    mixed[subjects] += np.outer(share, np.exp(-np.exp(node) * hazard))

assert_allclose(mixed, exact, rtol=0, atol=1e-12)
show(mixture)

# %% [markdown]
# What is left is one sort, and a few passes over the data for each covariate. The information is
# the dearest part, so in a large cohort `newton.head_start` steps towards the root without it.
# [Speed](../docs/speed.md) has the measurements.
#
# ## Exercises
#
# **1.** For any $f$ and $g$, summing over subjects and then over time must give the same as the
# other way round. Use that to test the package with no table at all.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. Both are f' W g.
padded = np.append(0, g)
assert_allclose(sets.sum_over_subjects(f) @ padded, f @ sets.integrate(padded))

# %% [markdown]
# **2.** Forget to subtract each dead subject at $C_A$. Which of the eight's sums go wrong?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. Those from month 12 on, after subject 4 should have left. They are too large.
G_t, G_D = (c.censoring.survival(np.zeros(len(t), int), t) for t in (c.t, c.T[dead]))
never_leaving = G_t * np.bincount(start, c.r[dead] / G_D, m).cumsum()
assert list(c.t[never_leaving > of_the_dead + 1e-9]) == [12, 15, 17]
