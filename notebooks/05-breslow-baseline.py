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
# # The baseline, and predictions
#
# **You will learn** how to estimate the mean itself and not only a ratio of means, where each of
# the three terms of its influence comes from, and how to put an interval around a prediction.
#
# ## How many events by month 15?
#
# Notebook 3 found the baseline on the way to $\beta$. At each time, the weighted residuals add up
# to zero when $d\hat\mu_0 = \sum_i dN_i / S_0$. Adding up these jumps gives **Breslow's
# estimator**:
#
# $$
# \hat\mu_0(t) = \sum_i \int_0^t \frac{dN_i(s)}{S_0(s)}.
# $$
#
# It is the mean number of events by $t$ of a subject whose covariates are all 0.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from mixcens.method.censoring import kaplan_meier
from numpy.testing import assert_allclose
from scipy.stats import norm

import mixcens
from mixcens.method import breslow
from mixcens.method.estimator import estimate
from mixcens.simulation import Exponential, GhoshLinDesign, Uniform
from support.cohort import MIXED, Cohort, as_arrays, eight, nudge
from support.page import show

c = Cohort(eight()).fitted()
jumps = c.dN.sum(axis=0) / c.S0
c.by_time(S0=c.S0, jump=jumps, mu0=jumps.cumsum())

# %%
show(breslow.breslow)

# %%
fit = mixcens.ghosh_lin(eight(), "x", **MIXED)
assert_allclose(fit.baseline()["estimate"], jumps.cumsum())

# %% [markdown]
# ## Three ways to move it
#
# As in [notebook 4](04-influence-and-q.ipynb), we nudge the weight $v_i$ of one subject. A jump is
# $dN/S_0$, so it changes by
#
# $$
# \frac{\partial\, d\hat\mu_0(s)}{\partial v_i}
# = \frac{1}{S_0(s)} \Big\{ dN_i(s) - d\hat\mu_0(s)\, \frac{\partial S_0(s)}{\partial v_i} \Big\}.
# $$
#
# And $S_0 = \sum_k v_k\, w_k\, r_k$ depends on $v_i$ in three ways: directly, through $\hat G$ in
# the weights, and through $\hat\beta$ in $r_k$. Each gives one term.
#
# **1. The subject's own residuals.** Directly, $S_0$ gains $w_i r_i$. With the subject's events,
# that makes
#
# $$
# \phi_i^B(t) = \int_0^t \frac{w_i(s)}{S_0(s)}\, dM_i(s).
# $$
#
# **2. The curve for loss.** A loss at $u$ lowers the later weights of all who are dead by then.
# That lowers $S_0$, and so *raises* the jumps. The chain is that of notebook 4, with $1/S_0$ in
# place of $X_k - \bar x$:
#
# $$
# \begin{aligned}
# q^B(u) &= \sum_{k:\, D_k \le u}\; \int_{u < s \le t} \frac{w_k(s)\, r_k}{S_0(s)}\, d\hat\mu_0(s), \\
# \phi_i^{B,C}(t) &= \sum_u \frac{q^B(u)}{Y_\bullet(u) - dN^C(u)}\, dM_i^C(u).
# \end{aligned}
# $$
#
# So $q^B(u)$ is the part of the baseline between $u$ and $t$ that rests on those already dead. It
# is never negative.
#
# **3. The coefficients.** The slope of $S_0$ in $\beta$ is $S_1 = \bar x\, S_0$, so the slope of
# the baseline is
#
# $$
# D(t) = -\int_0^t \bar x(s)\, d\hat\mu_0(s).
# $$
#
# The nudge moves $\hat\beta$ by $A^{-1}\phi_i$, and with it the baseline by $D(t)^T A^{-1}\phi_i$.


# %%
def phi_B(t):
    return (c.w * c.dM) @ ((c.t <= t) / c.S0)


def q_B(u, t):
    dead, between = c.dead & (c.T <= u), (u < c.t) & (c.t <= t)
    return c.r[dead] @ c.w[dead] @ (between * c.dmu / c.S0)


def phi_BC(t, q_B=q_B):
    total = np.zeros(8)
    for u in c.u:
        Y, dN = (c.T > u) | ((c.T == u) & c.censored), c.lost & (c.T == u)
        total += q_B(u, t) / (Y.sum() - dN.sum()) * (dN - Y * dN.sum() / Y.sum())
    return total


def D(t):
    return -((c.t <= t) * c.dmu) @ c.xbar


# %% [markdown]
# We set their sum beside the numerical derivative, at month 15.


# %%
def at_15(rows):
    return mixcens.ghosh_lin(rows, ["x"], **MIXED, weights="v").baseline(15)["estimate"].item()


own, through_G, through_beta = phi_B(15), phi_BC(15), c.fit.influence @ D(15)
total, nudged = own + through_G + through_beta, nudge(at_15)

assert_allclose(total, nudged, atol=1e-8)
c.by_subject(own=own, through_G=through_G, through_beta=through_beta, total=total, nudged=nudged)

# %% [markdown]
# Subjects 3 and 5, who were lost, raise the baseline through $\hat G$. Those who stayed lower it.
# The package has the same three terms. It writes "up to $t$" as a function `h` of time, which lets
# it reuse them for other curves.

# %%
show(breslow.phi_B, breslow.phi_BC, breslow.slope_in_beta, breslow.baseline_influence)

# %%
h = breslow.until(c.fit.equation.risk_sets.timeline, 15)
assert_allclose(breslow.baseline_influence(c.fit, h), total)
assert_allclose(fit.baseline(15)["se"], np.sqrt(np.sum(total**2)))

# %% [markdown]
# ## Reading the paper's version
#
# Four details differ in print. Its integrals run to $C_A$, where they should stop at $t$. Its last
# term is $D(t)\,\phi_i$, without $A^{-1}$. Its closed form of $q^B$ lacks $I(C_A > u)$, as that of
# $q$ does. And that closed form has a minus sign, though $dM = -r\, d\mu_0$ after death cancels it.
# Each, on its own, loses the agreement with the derivative.


# %%
def without_indicator(u, t):
    G_t, G_D = (c.censoring.survival(np.zeros(len(s), int), s) for s in (c.t, c.T))
    k = c.dead & (c.T <= u)
    between = 1.0 * (c.t <= np.minimum(c.C_A[k, np.newaxis], t)) - (c.t <= u)
    return c.r[k] / G_D[k] @ between @ (G_t * c.dmu / c.S0)


versions = {
    "as derived here": total,
    "integrals to C_A": phi_B(np.inf) + phi_BC(np.inf) + through_beta,
    "no inverse of A": own + through_G + through_beta * c.fit.equation.information.item(),
    "no indicator": own + phi_BC(15, without_indicator) + through_beta,
    "a minus in q^B": own - through_G + through_beta,
}
gaps = pd.Series({name: abs(value - nudged).max() for name, value in versions.items()})
assert (gaps.iloc[1:] > 0.001).all()
gaps.round(4).to_frame("largest gap from the derivative")

# %% [markdown]
# ## What breaks without a term
#
# Here are 300 synthetic studies with much death and much loss. A right standard error matches the
# spread of the estimates between studies.

# %%
design = GhoshLinDesign(rho2=1.5, admin=Uniform(2, 6), loss=Exponential(1), frailty_variance=0)


def one_study(seed):
    follow_up, X = as_arrays(design.simulate(seed), ["x1", "x2"])
    fit = estimate(follow_up, X, kaplan_meier(follow_up))
    equation, h = fit.equation, breslow.until(fit.equation.risk_sets.timeline, 1.5)
    own, G = breslow.phi_B(equation, h), breslow.phi_BC(equation, fit.censoring, h)
    beta = fit.influence @ breslow.slope_in_beta(equation, h)
    errors = np.linalg.norm([own + G + beta, own + beta, own + G], axis=1)
    return breslow.breslow(equation, h), *errors


names = ["estimate", "all three terms", "without G's term", "without beta's term"]
studies = pd.DataFrame(map(one_study, range(300)), columns=names)
spread, mean_se = studies["estimate"].std(), studies[names[1:]].mean()

assert_allclose(mean_se["all three terms"], spread, rtol=3 / np.sqrt(2 * 300))
print(f"Spread of the estimates: {spread:.4f} (Monte Carlo error {spread / np.sqrt(600):.4f})")
mean_se.round(4).to_frame("mean standard error")

# %% [markdown]
# Without $\beta$'s term the standard error is over a fifth too small. Without $G$'s term it is 1%
# too large. That is little, but ten times what notebook 4 found for the coefficients: every part of
# $q^B$ has the same sign, so nothing cancels.
#
# ## Intervals and predictions
#
# A mean is positive, and its estimate is skewed when events are few. So we build the interval for
# $\log\hat\mu_0(t)$, whose standard error is $\mathrm{se}/\hat\mu_0$, and transform back.
#
# A subject with covariates $x$ has the mean $\hat\mu_0(t)\, e^{x^T\hat\beta}$. Its logarithm is a
# sum, so the influences add:
#
# $$
# \frac{\partial}{\partial v_i} \log\hat\mu(t \mid x)
# = \frac{1}{\hat\mu_0(t)}\, \frac{\partial\hat\mu_0(t)}{\partial v_i} + x^T A^{-1}\phi_i.
# $$

# %%
mu0 = jumps[c.t <= 15].sum()
mean = mu0 * np.exp(c.beta[0])  # for x = 1
se_of_log = np.linalg.norm(total / mu0 + c.fit.influence[:, 0])
limits = mean * np.exp(norm.ppf([0.025, 0.975]) * se_of_log)

predicted = fit.predict(pd.DataFrame({"x": [1]}), times=15)
assert_allclose(predicted.iloc[0], [15, mean, mean * se_of_log, *limits])
predicted.round(3)

# %% [markdown]
# With eight subjects, that interval is only an exercise. Here is one synthetic study of 800, with
# the truth.

# %%
study = mixcens.ghosh_lin(design.simulate(seed=5), "x1 + x2", **MIXED)
subjects, t = pd.DataFrame({"x1": [1, -1], "x2": [0, 0]}), np.linspace(0, 2.5, 101)

ax = study.plot_predictions(subjects, t)
truth = ax.plot(t, design.mean(t[:, np.newaxis], [1, -1], 0), color="black", linewidth=0.8)
truth[0].set_label("the truth")
ax.set_title("A synthetic study, with pointwise 95% intervals")
ax.legend()
plt.show()

# %% [markdown]
# ## Exercises
#
# **1.** The prediction for $x = 1$ is the baseline of a model in which $x$ is recoded. Which model?
# Check the standard error too.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. Subtract 1 from x, so that this subject's covariate is 0.
recoded = mixcens.ghosh_lin(eight(), "I(x - 1)", **MIXED)
assert_allclose(recoded.baseline(15), predicted)

# %% [markdown]
# **2.** Up to which month is $\phi^{B,C}(t)$ zero for all eight subjects?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. G first matters at the first event after a loss that follows a death: month 8.
assert not phi_BC(7.9).any()
assert phi_BC(8).any()

# %% [markdown]
# **3.** Check $D(15)$ by differentiating Breslow's estimator numerically in $\beta$.


# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 3. The weights do not depend on beta, so only S0 has to be computed again.
def baseline_at(beta):
    return np.sum(c.dN * (c.t <= 15) / (np.exp(c.X @ beta) @ c.w))


assert_allclose(D(15), (baseline_at(c.beta + 1e-5) - baseline_at(c.beta - 1e-5)) / 2e-5)
