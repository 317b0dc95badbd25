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
# # When loss depends on covariates
#
# **You will learn** two models for loss to follow-up, Kaplan-Meier curves within strata and a Cox
# model, what each adds to the influence, and what a wrong model costs.
#
# ## Does everyone fade at the same pace?
#
# The young emigrate more than the old, and patients on a harsh treatment drop out sooner. Notebook
# 2 needed the denominator of $w(t)$ to be the subject's *own* chance of not being lost. So if loss
# depends on covariates $Z$, then $G$ must too:
#
# $$
# w(t) = I(t \le C_A)\, \frac{G(t- \mid Z)}{G(D- \mid Z)} \quad \text{after death}.
# $$
#
# The mean weight becomes $I(t \le C_A)\, G(t- \mid Z)$. It still does not involve $D$, so the
# estimating equation stays unbiased, provided that $Z$ tells nothing about the events beyond what
# $X$ does.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from mixcens.method.censoring import kaplan_meier
from mixcens.method.cox_censoring import CoxCensoring, cox_censoring
from mixcens.method.stratified_weights import stratified_weights
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mixcens
from mixcens.method.influence import coefficient_influence
from support.cohort import MIXED, Cohort, eight, nudge
from support.page import GREY, show

c = Cohort(eight())
x = c.X[:, 0]
Y = c.T[:, np.newaxis] >= c.u  # subjects by loss times: at risk of loss (there are no ties),
dN = (c.T[:, np.newaxis] == c.u) & c.lost[:, np.newaxis]  # and lost
c.by_subject(x=x, at_risk_6=Y[:, 0], lost_6=dN[:, 0], at_risk_14=Y[:, 1], lost_14=dN[:, 1])

# %% [markdown]
# ## A curve for each stratum
#
# Split the subjects into strata $j$, here by $x$, and give each its own Kaplan-Meier curve
# $\hat G(t, j)$. This is the paper's "R-S-IPCW-Adm". The loss at month 6 belongs to $x = 1$, where
# four were at risk. That at month 14 belongs to $x = 0$, where two were.


# %%
def weights(stays):
    """w_i(t), if stays[i, u] is subject i's chance of getting past the loss time u."""
    w = 1.0 * (c.t <= c.T[:, np.newaxis])
    for k in np.flatnonzero(c.dead):
        for s in np.flatnonzero((c.T[k] < c.t) & (c.t <= c.C_A[k])):
            w[k, s] = stays[k, (c.T[k] <= c.u) & (c.u < c.t[s])].prod()
    return w


peers = 1.0 * (x[:, np.newaxis] == x)  # peers @ ... adds up within each subject's stratum
hazard = (peers @ dN) / (peers @ Y)

c.fitted(kaplan_meier(c.follow_up, group=x.astype(int)))
assert_allclose(c.w, weights(1 - hazard))
c.grid(c.w).loc[[2, 4, 7]]

# %% [markdown]
# Subject 2 has $x = 0$, and now feels only the second loss. Subjects 4 and 7 feel neither.
#
# For the influence, name the share of $q$ that belongs to one dead subject:
#
# $$
# R_k(u) = I(D_k \le u) \int_{t > u} \{X_k - \bar x(t)\}\, w_k(t)\, r_k\, d\hat\mu_0(t).
# $$
#
# A subject moves only the curve of their own stratum $j$, and so only the weights of its dead.
# Notebook 4 therefore holds within each stratum:
#
# $$
# q(u, j) = \sum_{k \text{ in } j} R_k(u), \qquad
# \phi_i^C = \sum_u \frac{q(u, j)}{Y_\bullet(u, j) - dN^C(u, j)}\, dM_i^C(u).
# $$
#
# Note that $\bar x$ and $\hat\mu_0$ still come from everyone.


# %%
def R(c):
    later = (c.X - c.xbar.T) * c.w * np.outer(c.r, c.dmu) @ (c.t[:, np.newaxis] > c.u)
    return later * (c.dead[:, np.newaxis] & (c.T[:, np.newaxis] <= c.u))


def check(c, phi_C, **model):
    """Add the subject's own part, and compare with the package and with nudging."""
    own = coefficient_influence(c.fit.equation, None)[:, 0]
    through_G = phi_C / c.fit.equation.information.item()
    nudged = nudge(lambda rows: mixcens.ghosh_lin(rows, "x", **MIXED, **model, weights="v").params)
    assert_allclose(own + through_G, c.fit.influence[:, 0], atol=1e-12)
    assert_allclose(own + through_G, nudged[:, 0], atol=1e-8)
    return c.by_subject(own_part=own, through_G=through_G, nudged=nudged[:, 0])


q, left = peers @ R(c), peers @ Y - peers @ dN
check(c, np.sum(q / left * (dN - Y * hazard), axis=1), censoring_strata="x")

# %% [markdown]
# The package uses the same `kaplan_meier` and `q` as before, on a timeline with a stretch for each
# stratum. Only the weights are laid out differently, so that many strata cost no more than a few.

# %%
show(stratified_weights)

# %% [markdown]
# ## A Cox model for loss
#
# Strata need discrete covariates, and enough subjects in each. Otherwise, give loss the hazard
# $c_i\, d\Lambda^C(u)$, with $c_i = e^{Z_i^T\gamma}$. This is an ordinary Cox model, with its own
# risk-set sum $S_0^C$, mean $\bar z$, and Breslow jumps $d\hat\Lambda^C = dN^C / S_0^C$. After
# death,
#
# $$
# \log w_k(t) = -\,c_k \sum_{D_k \le u < t} d\hat\Lambda^C(u).
# $$


# %%
def loss_score(gamma):
    risk = Y * np.exp(gamma * x)[:, np.newaxis]
    return np.sum(dN * (x[:, np.newaxis] - x @ risk / risk.sum(axis=0)))


score = np.exp(brentq(loss_score, -5, 5, xtol=1e-14) * x)  # c_i
S0_C = score @ Y
zbar, dLambda = (score * x) @ Y / S0_C, dN.sum(axis=0) / S0_C

c.fitted(cox_censoring(c.follow_up, c.X, ["x"]))
assert_allclose(c.w, weights(np.exp(-np.outer(score, dLambda))))
c.grid(c.w).loc[[2, 4, 7]]

# %% [markdown]
# A nudge to $v_i$ now moves two things. It moves $\hat\gamma$ by $\psi_i$, the usual influence in a
# Cox model. And, by [notebook 5](05-breslow-baseline.ipynb), it moves each jump by
# $dM_i^C / S_0^C - \bar z^T \psi_i\, d\hat\Lambda^C$. Since $c_k$ changes by $c_k Z_k^T \psi_i$,
#
# $$
# \frac{\partial \log w_k(t)}{\partial v_i}
# = -\,c_k \sum_{D_k \le u < t}
# \Big[ \frac{dM_i^C(u)}{S_0^C(u)} + \{Z_k - \bar z(u)\}^T \psi_i\; d\hat\Lambda^C(u) \Big].
# $$
#
# Carry that into $U$ as before, and collect the terms:
#
# $$
# \phi_i^C = \sum_u \frac{\sum_k c_k R_k(u)}{S_0^C(u)}\, dM_i^C(u)
# + \Big[ \sum_u \sum_k c_k R_k(u)\, \{Z_k - \bar z(u)\}^T d\hat\Lambda^C(u) \Big] \psi_i.
# $$
#
# The paper uses this model in its trial, and does not print its influence.

# %%
dM, apart = dN - Y * np.outer(score, dLambda), x[:, np.newaxis] - zbar
information = np.sum(apart**2 * Y * np.outer(score, dLambda))
psi = np.sum(apart * dM, axis=1) / information

cR = score[:, np.newaxis] * R(c)
check(c, dM @ (cR.sum(axis=0) / S0_C) + np.sum(cR * apart * dLambda) * psi, censoring_formula="x")

# %%
show(cox_censoring, CoxCensoring.influence)

# %% [markdown]
# ## What a wrong model costs
#
# In these synthetic studies, a continuous $z$ raises the mean number of events, with $\beta = 0.5$.
# It also speeds up loss, and shortens the administrative time. Death does not depend on $z$, so the
# Ghosh-Lin model holds.


# %%
def simulate(rng, loss_rate, n=6000):
    z = rng.uniform(-1, 1, n)
    admin_time, death = 3 - z + rng.uniform(-1, 1, n), rng.exponential(1, n)
    end = np.minimum.reduce([admin_time, death, rng.exponential(1 / loss_rate(z, admin_time))])
    people = pd.DataFrame({"id": range(n), "z": z, "high": z > 0, "admin_time": admin_time})
    closing = people.assign(time=end, status=2 * (end == death))
    events = closing.loc[closing.index.repeat(rng.poisson(np.exp(0.5 * z) * end))]
    return pd.concat(
        [events.assign(time=events["time"] * rng.random(len(events)), status=1), closing]
    )


def compare(loss_rate, models, studies):
    """The bias of beta under each model for loss, plotted with two Monte Carlo errors."""
    rng = np.random.default_rng(7)
    tables = [simulate(rng, loss_rate) for _ in range(studies)]
    errors = pd.DataFrame(
        {
            name: [mixcens.ghosh_lin(t, ["z"], **MIXED, **model).params["z"] - 0.5 for t in tables]
            for name, model in models.items()
        }
    )
    ax = plt.subplots(figsize=(6.8, 1 + 0.4 * len(models)))[1]
    ax.axvline(0, color=GREY, linewidth=0.8)
    ax.errorbar(errors.mean(), list(models), xerr=2 * errors.sem(), fmt="o")
    ax.set(
        xlabel=rf"Bias of $\hat\beta$ in {studies} synthetic studies",
        ylim=(len(models) - 0.5, -0.5),
    )
    plt.show()
    return errors.mean() / errors.sem()


# %%
models = {
    "one curve": {},
    "two strata of z": {"censoring_strata": "high"},
    "Cox model in z": {"censoring_formula": ["z"]},
}
in_errors = compare(lambda z, admin_time: 0.6 * np.exp(z), models, studies=20)
assert in_errors["one curve"] < -8
assert abs(in_errors["Cox model in z"]) < 3

# %% [markdown]
# With one curve, the dead with high $z$ fade too slowly, and hide part of its effect. Two coarse
# strata remove most of that bias, and the right model removes it all. None of these fits needed a
# model for the administrative time, though $z$ drives that too.
#
# ## Loss that depends on the administrative time
#
# If emigration has become more common over the years, then late entrants have both a short $C_A$
# and a high rate of loss. The argument of notebook 2 held $C_A$ fixed, so it needs $G(t \mid C_A)$.
# As $C_A$ is known for everyone, it can serve as a covariate in the model for loss, like any other.

# %%
models = {"one curve": {}, "Cox model in $C_A$": {"censoring_formula": ["admin_time"]}}
in_errors = compare(lambda z, admin_time: 0.6 * np.exp(0.7 * (3 - admin_time)), models, studies=20)
assert in_errors["one curve"] < -4
assert abs(in_errors["Cox model in $C_A$"]) < 3

# %% [markdown]
# ## Exercises
#
# **1.** Stratify the eight so finely that each subject is a stratum. What are the weights of the
# dead, and why is that wrong?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. A dead subject was never lost, so their own G is 1. The dead never fade, which is the
# error of notebook 2. Small strata lean the same way, so keep them large.
alone = Cohort(eight()).fitted(kaplan_meier(c.follow_up, group=np.arange(8)))
assert_allclose(alone.w[alone.dead], alone.t <= alone.C_A[alone.dead, np.newaxis])

# %% [markdown]
# **2.** With one binary covariate, do strata and the Cox model give the same weights? What does
# each assume?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. No. The Cox model takes the two hazards of loss to be proportional, so subject 2
# fades at month 6 though nobody with x = 0 was lost then. Strata assume nothing of the kind.
at_month_8 = c.t == 8
assert c.w[1, at_month_8] < 1 == weights(1 - hazard)[1, at_month_8]
