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
# # Fine-Gray: events that happen once
#
# **You will learn** what a subdistribution hazard is, why one change to the weights turns
# everything so far into the Fine-Gray model, how that relates to the Aalen-Johansen estimator, and
# what known administrative times cost in precision.
#
# ## Who has a first event?
#
# Stop following each of our eight at their first event. Death without an event is now a **competing
# risk**: after it, the event cannot happen.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mixcens
from mixcens.inputs.cohort import read_follow_up
from mixcens.simulation import FineGrayDesign, Scenario, Uniform, run_study
from support.cohort import Cohort, draw, eight, nudge
from support.page import show

first = eight().drop_duplicates("id")
draw(plt.subplots(figsize=(7.5, 3.4))[1], first, recurrent=False)
plt.show()

# %% [markdown]
# ## The subdistribution hazard
#
# Let $N_1(t)$ be 1 once the event has happened. Its mean is the **cumulative incidence**
# $F_1(t \mid X)$, which is a marginal mean like that of notebook 1. But a probability cannot be
# proportional in the covariates without passing 1. So Fine and Gray (1999) put the proportionality
# on another scale:
#
# $$
# F_1(t \mid X) = 1 - \exp\{ -\Lambda_0(t)\, r \}, \qquad r = e^{X^T\beta}.
# $$
#
# Differentiate, and it says that $dF_1 / (1 - F_1) = r\, d\Lambda_0$. The left side is the
# **subdistribution hazard**: the rate of the event among all who have not had it, *the dead
# included*. Write $Y_1(t) = 1 - N_1(t-)$ for "has not had it yet". Its mean is $1 - F_1(t-)$, so
#
# $$
# dM_1(t) = dN_1(t) - Y_1(t)\, r\, d\Lambda_0(t)
# $$
#
# has mean zero given $X$. That is all that notebook 3 asked of $dM$. The rest follows as before,
# with the factor $Y_1$ moved into the weight:
#
# $$
# w_1(t) = w(t)\, Y_1(t).
# $$
#
# **The one change is that a subject leaves the risk set after the event.** The equation
# $U(\beta) = 0$ with these weights is the paper's equation 5.

# %%
c = Cohort(first, recurrent=False)


def G_before(t):
    return np.prod([1 - 1 / np.sum(c.T >= u) for u in c.u[c.u < t]])  # there are no ties here


def w1(i, t):
    if t <= c.T[i]:
        return 1.0
    return (c.dead[i] and t <= c.C_A[i]) * G_before(t) / G_before(c.T[i])  # 0 after the event


w = np.array([[w1(i, t) for t in c.t] for i in range(8)])
c.grid(w)

# %% [markdown]
# Subjects 2 and 7 are dead, and stay. Subject 4 had the event before dying, and is gone.
#
# The package has no separate Fine-Gray estimator. Only the dead keep a weight after $T$, so it is
# enough to record a subject with the event as neither `dead` nor `censored`. That is the line with
# `options.recurrent`.

# %%
show(read_follow_up)

# %% [markdown]
# We check the weights, the root of the equation, and the influence against a numerical derivative.


# %%
def U(beta, x=c.X[:, 0]):
    r = np.exp(x * beta)
    return np.sum(c.dN * (x[:, np.newaxis] - (x * r) @ w / (r @ w)))


def fine_gray(rows, **options):
    columns = {"time": "time", "status": "status", "admin_time": "admin_time"}
    return mixcens.fine_gray(rows.drop_duplicates("id"), ["x"], **columns, **options)


fit = fine_gray(first)
nudged = nudge(lambda rows: fine_gray(rows, weights="v").params)

assert_allclose(c.fitted().w, w)
assert_allclose(fit.params, brentq(U, -5, 5))
assert_allclose(fit.influence, nudged, atol=1e-8)
fit

# %% [markdown]
# ## The incidence, and Aalen-Johansen
#
# Breslow's estimator now gives $\hat\Lambda_0$, and `predict` returns
# $1 - \exp(-\hat\Lambda_0\, r)$. Without covariates we can do as Kaplan and Meier do, and multiply:
#
# $$
# \hat F_1(t) = 1 - \prod_{s \le t} \Big( 1 - \frac{\sum_i dN_{1i}(s)}{\sum_i w_{1i}(s)} \Big).
# $$
#
# The textbook estimator looks quite different. Aalen and Johansen multiply the chance $\hat S$ of
# being alive and free of the event by the hazard among those under observation:
#
# $$
# \hat F_1^{AJ}(t) = \sum_{s \le t} \hat S(s-)\, \frac{\sum_i dN_{1i}(s)}{Y_\bullet(s)}.
# $$
#
# Yet under classical IPCW they are the same. Everyone's $w$ adds up to $n\hat G(t-)$ (notebook 2,
# exercise 2), and those who have had the event hold the share $\hat F_1(t-)$ of it. So an event
# adds $1/\{n\hat G(t-)\}$ to $\hat F_1$. It adds as much to $\hat F_1^{AJ}$, because
# $Y_\bullet(t) = n\, \hat S(t-)\, \hat G(t-)$.


# %%
def aalen_johansen(table):
    time, status = table["time"].to_numpy(), table["status"].to_numpy()
    S, F, curve = 1.0, 0.0, []
    for s in np.unique(time[status > 0]):
        at_risk, now = np.sum(time >= s), status[time == s]
        F += S * np.sum(now == 1) / at_risk
        S *= 1 - np.sum(now > 0) / at_risk
        curve += [F] * (1 in now)
    return np.array(curve)


product = 1 - np.cumprod(1 - c.dN.sum(axis=0) / w.sum(axis=0))
assert_allclose(product, aalen_johansen(first))
c.by_time(product_limit=product, aalen_johansen=aalen_johansen(first))

# %% [markdown]
# Among the eight no administrative time comes into play, so the mixed estimator is the classical
# one. In a larger synthetic study the two differ by chance alone. The plot also shows **what
# breaks** if the dead are treated as censored: one minus Kaplan-Meier is far too high.

# %%
design = FineGrayDesign(n=4000, beta=(0, 0), rho1=0.6, rho2=2, admin=Uniform(0, 6))
data, columns = design.simulate(seed=6), {"time": "time", "status": "status"}
t = np.unique(data.query("status == 1")["time"])

options = {
    "mixed estimator": {"admin_time": "admin_time"},
    "Aalen-Johansen": {},
    "dead treated as censored": {"censored": [0, 2]},
}
curves = {
    name: mixcens.cumulative_incidence(data, **columns, **own, times=t).table
    for name, own in options.items()
}
last = {name: curve.iloc[-1] for name, curve in curves.items()}
z = {name: (e["estimate"] - design.incidence(t[-1], 0, 0)) / e["se"] for name, e in last.items()}
assert_allclose(curves["Aalen-Johansen"]["estimate"], aalen_johansen(data))
assert abs(z["mixed estimator"]) < 3 < z["dead treated as censored"]

plt.plot(t, design.incidence(t, 0, 0), color="0.82", linewidth=7, label="the truth")
for (name, curve), line in zip(curves.items(), ["-", "--", ":"], strict=True):
    plt.step(t, curve["estimate"], line, where="post", label=name)
plt.gca().set(xlabel="Time", ylabel="Cumulative incidence", title="Synthetic data")
plt.legend()
plt.show()

# %% [markdown]
# ## The price of knowing
#
# Suppose that $C_A$ has nothing to do with the covariates, so that both methods are valid. Which is
# more precise? Surprisingly, the one that ignores the known times.
#
# The mixed estimator gives a dead subject the weight $I(t \le C_A)$: a coin toss that says nothing
# about the events. Classical IPCW puts that coin's mean in its place, and so removes some noise. If
# the noise is unrelated to the classical estimate, then
#
# $$
# \mathrm{Var}(\hat\beta_{\text{mixed}})
# = \mathrm{Var}(\hat\beta_{\text{classical}}) + \mathrm{Var}(\hat\beta_{\text{mixed}} - \hat\beta_{\text{classical}}).
# $$
#
# We fit both to each of 500 synthetic studies, in which most subjects have the competing event.

# %%
scenario = Scenario(FineGrayDesign(admin=Uniform(0, 6)), "even", (), ("RA-IPCW", "R-IPCW-Adm"))
study = run_study([scenario], 500, seed=6, n_jobs=1, progress=False)
beta1 = study.query("parameter == 'beta1'").pivot(index="replicate", columns="method")["estimate"]
classical, mixed = beta1["RA-IPCW"], beta1["R-IPCW-Adm"]
noise = mixed - classical

assert abs(noise.corr(classical)) < 3 / np.sqrt(500)
assert 0 < noise.var() / classical.var() < 0.05
print(f"SD, classical:  {classical.std():.4f}")
print(f"SD, mixed:      {mixed.std():.4f}")
print(f"SD of the difference: {noise.std():.4f}")
print(f"Its correlation with the classical estimate: {noise.corr(classical):.2f}")
print(f"Variance added: {noise.var() / classical.var():.1%}")

# %% [markdown]
# The last line measures the price far more precisely than the first two do. It is about what one
# loses by dropping one subject in a hundred, and it buys protection from the bias of notebook 3.
#
# ## Exercises
#
# **1.** With no censoring at all, Fine-Gray is a Cox model on changed data. Which change? Check it.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. The dead keep weight 1 for ever, so call them censored after the last event.
whole = FineGrayDesign().simulate(seed=6)  # follow-up ends at 6 for everyone
moved = whole.assign(time=whole["time"].mask(whole["status"] == 2, 6))
cox = mixcens.fine_gray(moved, "x1 + x2", **columns, censored=[0, 2])
assert_allclose(mixcens.fine_gray(whole, "x1 + x2", **columns).params, cox.params)

# %% [markdown]
# **2.** A subdistribution hazard ratio is 2. What is the ratio of the incidences when the lower one
# is 1%? And when it is 50%?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. 1 - F is squared, so the ratio is 2 - F. Only for a rare event is it a risk ratio.
F = np.array([0.01, 0.5])
assert_allclose(-np.expm1(2 * np.log1p(-F)) / F, [1.99, 1.5])

# %% [markdown]
# **3.** Whose administrative times does the Fine-Gray fit to the eight read at all?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 3. Those of 2 and 7, who died without the event, and of 3, to tell that it was a loss.
blanked = first.assign(admin_time=first["admin_time"].where(first["id"].isin([2, 3, 7])))
pd.testing.assert_frame_equal(fine_gray(blanked).summary(), fit.summary())
