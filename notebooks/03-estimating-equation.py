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
# # The estimating equation
#
# **You will learn** how the weights turn into an estimate of $\beta$, why its equation is unbiased,
# how Newton's method solves it, and how pooling the two kinds of censoring goes wrong.
#
# ## Do subjects with $x = 1$ have more events?
#
# Among our eight, those with $x = 1$ have four events and the others three. But the groups were not
# watched equally. The fair question, at each event, is this: given who was in the weighted risk
# set, how surprising is it that the event fell to this subject?

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import mixcens
from mixcens.method.estimating_equation import Equation
from mixcens.method.newton import solve
from mixcens.simulation import Exponential, GhoshLinDesign, Scenario, run_study, summarise
from support.cohort import COLUMNS, MIXED, Cohort, eight
from support.page import GREY, show

c = Cohort(eight()).fitted()
x, w, dN = c.X[:, 0], c.w, c.dN  # w is the table of weights from notebook 2
c.by_time(x_of_event=x @ dN, weight_with_x1=x @ w, weight_with_x0=(1 - x) @ w)

# %% [markdown]
# ## Deriving it
#
# Write $r_i = e^{X_i^T\beta}$. The model says that subject $i$ expects $r_i\, d\mu_0(t)$ events at
# $t$. Observed less expected is the residual
#
# $$
# dM_i(t) = dN_i(t) - r_i\, d\mu_0(t).
# $$
#
# **The weighted residual has mean zero.** An event is seen only under observation, where the weight
# is 1, so $w\, dN = w\, dN^*$. Notebook 2 showed that averaging over $C_R$ turns $w(t)$ into
# $I(t \le C_A)\, G(t-)$, whatever the history. So
#
# $$
# \begin{aligned}
# E\{ w(t)\, dM(t) \mid X, C_A \}
# &= I(t \le C_A)\, G(t-)\; E\{ dN^*(t) - r\, d\mu_0(t) \mid X, C_A \} \\
# &= 0.
# \end{aligned}
# $$
#
# The last step is the model, with $C_A$ independent of the events given $X$. We conditioned on
# $C_A$, and never needed its distribution. That is the whole point of the method.
#
# A quantity with mean zero given $X$ keeps it when multiplied by any function of $X$. Multiply by 1
# and by $X$, and ask the data to agree:
#
# $$
# \sum_i w_i(t)\, dM_i(t) = 0 \text{ at each } t, \qquad \sum_i \int X_i\, w_i(t)\, dM_i(t) = 0.
# $$
#
# Define $S_0(t) = \sum_i w_i(t)\, r_i$ and $S_1(t) = \sum_i w_i(t)\, r_i X_i$. The first equation
# gives $d\hat\mu_0(t) = \sum_i dN_i(t) / S_0(t)$. Put that in the second, and the baseline is gone:
#
# $$
# U(\beta) = \sum_i \int w_i(t)\, \{ X_i - \bar x(t) \}\, dN_i(t) = 0,
# \qquad \bar x(t) = \frac{S_1(t)}{S_0(t)}.
# $$
#
# This is the paper's equation 2. It is the Cox score, with $w_i(t)$ in place of $Y_i(t)$:
# $\bar x(t)$ is the covariate that we expect of whoever has an event at $t$.


# %%
def S(k, beta):
    return (x**k * np.exp(x * beta)) @ w


def xbar(beta):
    return S(1, beta) / S(0, beta)


def U(beta):
    return sum(np.sum(w[i] * (x[i] - xbar(beta)) * dN[i]) for i in range(8))


print(f"U(0) = {U(0):.4f}")
c.by_time(S0=S(0, 0), S1=S(1, 0), xbar=xbar(0), share_of_U=x @ dN - xbar(0))

# %% [markdown]
# $U(0)$ is positive: the events fall to $x = 1$ more often than $\beta = 0$ predicts. The package
# has the same definitions. Its `score` is the second equation above, before the substitution.

# %%
show(Equation.S0, Equation.xbar, Equation.dmu, Equation.expected, Equation.residual, Equation.score)


# %%
def equation(beta):
    return Equation(c.fit.equation.risk_sets, c.X, np.array([beta]))


for beta in (-1, 0, 0.7):
    assert_allclose(equation(beta).S0[1:], S(0, beta))  # [0] is a point before time 0
    assert_allclose(equation(beta).xbar[1:, 0], xbar(beta))
    assert_allclose(equation(beta).score, U(beta))

# %% [markdown]
# ## Newton's method
#
# Differentiating $S_k$ in $\beta$ gives $S_{k+1}$, where $S_2(t) = \sum_i w_i(t)\, r_i X_i X_i^T$.
# So the **information** is
#
# $$
# A(\beta) = -\frac{\partial U}{\partial \beta}
# = \sum_i \int \Big\{ \frac{S_2(t)}{S_0(t)} - \bar x(t)\, \bar x(t)^T \Big\}\, dN_i(t).
# $$
#
# The braces hold the variance of $X$ in the risk set, which is never negative. So $U$ only falls,
# and has at most one root. Newton's method follows the tangent towards it:
# $\beta \leftarrow \beta + A^{-1} U$.


# %%
def A(beta):
    return np.sum((S(2, beta) / S(0, beta) - xbar(beta) ** 2) * dN)


path = [-1.2]
for _ in range(5):
    path.append(path[-1] + U(path[-1]) / A(path[-1]))
print("beta:", ", ".join(f"{beta:.6f}" for beta in path))

grid = np.linspace(-2, 2.5, 100)
plt.axhline(0, color=GREY, linewidth=0.8)
plt.plot(grid, [U(beta) for beta in grid], label=r"$U(\beta)$")
plt.plot(np.repeat(path, 2), np.ravel([(0, U(b)) for b in path]), "--.", label="Newton's steps")
plt.gca().set(xlabel=r"$\beta$", ylabel="Score")
plt.legend()
plt.show()

# %% [markdown]
# The package starts at 0. Its `improve` halves any step that overshoots, and the two `require`
# calls name a covariate that has no finite estimate. In a large cohort, `head_start` first gets
# close with cheaper steps; it changes the time taken, and not the root.

# %%
show(solve)

# %% [markdown]
# We check the information against a numerical slope, and the root against a solver that uses no
# slope.

# %%
fit = mixcens.ghosh_lin(eight(), "x", **MIXED)

assert_allclose(equation(0.7).information, A(0.7))
assert_allclose(A(0.7), (U(0.7 - 1e-6) - U(0.7 + 1e-6)) / 2e-6)
assert_allclose([fit.params["x"], path[-1]], brentq(U, -5, 5))
print(f"Mean ratio: {np.exp(fit.params['x']):.3f}")

# %% [markdown]
# ## What breaks if all censoring is pooled
#
# Classical IPCW estimates one curve $G_C$ for all censoring. Suppose that a covariate drives $C_A$,
# so that the true curve is $G_C(t \mid X)$. The living are then present with probability
# $G_C(t \mid X)$, while the dead have mean weight
#
# $$
# G_C(D \mid X)\, \frac{G_C(t)}{G_C(D)}.
# $$
#
# $D$ no longer drops out. In a group that is censored early, the dead fade too slowly. They swell
# its risk set while adding no events, and its mean comes out too low.
#
# Here $x_1 = 1$ is censored early, and the truth is $\beta_1 = 0.3$. We simulate 200 synthetic
# studies at each of three strengths.


# %%
def scenario(strength):
    censoring = {"admin": Exponential(0.5, (strength, 0)), "loss": Exponential(0.2)}
    design = GhoshLinDesign(n=800, rho2=1.5, **censoring)
    return Scenario(design, f"{strength}", times=(), methods=("RA-IPCW", "R-IPCW-Adm"))


study = run_study(map(scenario, [0, 0.5, 1]), 200, seed=3, n_jobs=1, progress=False)
summary = summarise(study).query("parameter == 'beta1'").rename(columns={"censoring": "strength"})
summary = summary.set_index(["method", "strength"]).sort_index()
summary["mc_error"] = summary["emp_sd"] / np.sqrt(200)

in_errors = summary["bias"] / summary["mc_error"]
assert (in_errors["R-IPCW-Adm"].abs() < 4).all()
assert in_errors["RA-IPCW", "1"] < -10
summary[["mean", "bias", "mc_error", "coverage"]].round(3)

# %% [markdown]
# The mixed estimator stays on target. The classical one is fine at strength 0, and then its bias
# grows, and its 95% intervals stop covering. More data would not help: it converges to the wrong
# value. (With 200 studies, a coverage near 0.95 has a Monte Carlo error of 0.015.)
#
# ## Exercises
#
# **1.** Add 100 to every $x$. Show from the formula that $U(\beta)$ does not change, and check it.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. Every r_i gains the same factor, which cancels in xbar, and x_i and xbar both rise by
# 100. Only the baseline changes.
shifted = Equation(c.fit.equation.risk_sets, c.X + 100, np.array([0.7]))
assert_allclose(shifted.score, U(0.7))

# %% [markdown]
# **2.** The bias came from the weights of the dead. What is left of it if nobody dies?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. Nothing: both methods are then the same Andersen-Gill fit, whatever drives C_A.
data = GhoshLinDesign(rho2=0, admin=Exponential(0.5, (1, 0))).simulate(seed=3)
fits = [mixcens.ghosh_lin(data, "x1 + x2", **options) for options in (COLUMNS, MIXED)]
pd.testing.assert_frame_equal(fits[0].summary(), fits[1].summary())

# %% [markdown]
# **3.** Remove the events of all subjects with $x = 0$. What happens to $U(\beta)$, and what does
# the package do?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 3. Every term is 1 - xbar > 0, so U reaches 0 only as beta goes to infinity.
try:
    mixcens.ghosh_lin(eight().query("x == 1 or status != 1"), "x", **MIXED)
except mixcens.ConvergenceError as error:
    print(error)
else:
    raise AssertionError("There should be no estimate.")
