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
# # Influence, and the term q(t)
#
# **You will learn** where the standard errors come from, why estimating $G$ adds a term to them,
# and how to check such a formula without trusting any algebra.
#
# ## How much does each subject move the estimate?
#
# Give subject $i$ a sampling weight $v_i$, so that $v_i = 2$ would count them twice. Their
# **influence** is the derivative $\partial\hat\beta / \partial v_i$, with all weights at 1. We can
# measure it by nudging.

# %%
import json
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from mixcens.method.censoring import KaplanMeier, kaplan_meier
from numpy.testing import assert_allclose

import mixcens
from mixcens.method import influence
from mixcens.method.estimator import estimate
from mixcens.simulation import Exponential, GhoshLinDesign, Uniform
from support.cohort import MIXED, Cohort, as_arrays, eight, nudge
from support.page import GREY, ROOT, show

c = Cohort(eight()).fitted()
nudged = nudge(lambda rows: mixcens.ghosh_lin(rows, "x", **MIXED, weights="v").params["x"])
c.by_subject(x=c.X[:, 0], events=c.dN.sum(axis=1), influence=nudged)

# %% [markdown]
# In a large sample, the error $\hat\beta - \beta$ is close to the sum of the influences, and
# subjects are independent. So the variance of $\hat\beta$ is estimated by the sum of their squares.
# We want a formula that gives them all from one fit.
#
# ## The subject's own part
#
# $\hat\beta$ keeps $U = 0$. If a nudge to $v_i$ raises $U$ by $\phi_i$, then $\hat\beta$ must move
# by $A^{-1}\phi_i$ to bring it back, since $A = -\partial U/\partial\beta$.
#
# Hold $G$ fixed for now. Subject $i$ enters $U$ twice. Their events add
# $\int (X_i - \bar x)\, dN_i$. Their place in the risk set moves $\bar x(t)$ by
# $w_i r_i (X_i - \bar x)/S_0$, and each event at $t$ subtracts that. Since
# $\sum_j dN_j / S_0 = d\hat\mu_0$, the two make the paper's equation 3:
#
# $$
# \phi_i^R = \int \{X_i - \bar x(t)\}\, w_i(t)\, dM_i(t).
# $$


# %%
def phi_R(c):
    return np.array([(c.w[i] * c.dM[i]) @ (c.X[i] - c.xbar) for i in range(len(c.T))])


A = c.fit.equation.information.item()
c.by_subject(nudged=nudged, own_part=phi_R(c)[:, 0] / A, missing=nudged - phi_R(c)[:, 0] / A)

# %% [markdown]
# Something is missing, for everyone who was at risk of a loss. Subject 2 died before the first one,
# and is matched exactly.
#
# ## The part that goes through G
#
# Each subject also helps to estimate $G$, and $G$ sets the weights of *other* subjects, the dead.
# We follow that chain in three steps.
#
# **From a subject to the hazard of loss.** At a loss time $u$, that hazard is
# $d\hat\Lambda^C(u) = dN^C(u)/Y_\bullet(u)$. Nudging $v_i$ changes it by
# $dM_i^C(u) / Y_\bullet(u)$, where
#
# $$
# dM_i^C(u) = dN_i^C(u) - Y_i(u)\, d\hat\Lambda^C(u)
# $$
#
# is the subject's residual for loss: the *censoring martingale*.
#
# **From the hazard to the weights.** A dead subject $k$ has
# $\log w_k(t) = \sum_{D_k \le u < t} \log\{1 - d\hat\Lambda^C(u)\}$. Differentiate, and use
# $Y_\bullet\,(1 - d\hat\Lambda^C) = Y_\bullet - dN^C$:
#
# $$
# \frac{\partial w_k(t)}{\partial v_i}
# = -\,w_k(t) \sum_{D_k \le u < t} \frac{dM_i^C(u)}{Y_\bullet(u) - dN^C(u)}.
# $$
#
# This is the Kaplan-Meier expansion in the paper's appendix. That has $Y_\bullet(u)$ alone below
# the line, which is the same in a large sample without ties.
#
# **From the weights to $U$.** After death there are no events, so $dM_k = -r_k\, d\hat\mu_0$. A
# change in $w_k(t)$ therefore changes $U$ by $-(X_k - \bar x)\, r_k\, d\hat\mu_0(t)$ times as much.
# The minus signs cancel. Collect everything that multiplies one $u$, and call it $q(u)$:
#
# $$
# \begin{aligned}
# q(u) &= \sum_{k:\, D_k \le u}\; \int_{t > u} \{X_k - \bar x(t)\}\, w_k(t)\, r_k\, d\hat\mu_0(t), \\
# \phi_i^C &= \sum_u \frac{q(u)}{Y_\bullet(u) - dN^C(u)}\, dM_i^C(u).
# \end{aligned}
# $$
#
# So $q(u)$ is **what the subjects already dead at $u$ have yet to take away from the score**. A
# loss at $u$ shrinks all of it.
#
# The second line is the paper's equation 4, with sums in place of means. Its denominator is printed
# as $S(t)G(t)$. That has to be read as $P(T \ge t)$, the limit of $Y_\bullet(t)/n$, which includes
# administrative censoring.


# %%
def q(u, c):
    total = np.zeros(c.X.shape[1])
    for k in np.flatnonzero(c.dead & (c.T <= u)):
        total += (c.w[k] * c.r[k] * c.dmu * (c.t > u)) @ (c.X[k] - c.xbar)
    return total


def phi_C(c, q=q):
    total = np.zeros(c.X.shape)
    for u in c.u:
        Y, dN = (c.T > u) | ((c.T == u) & c.censored), c.lost & (c.T == u)
        dM = dN - Y * dN.sum() / Y.sum()
        total += np.outer(dM, q(u, c)) / max(Y.sum() - dN.sum(), 1)  # q is 0 if nobody is left
    return total


own, through_G = phi_R(c)[:, 0] / A, phi_C(c)[:, 0] / A
assert_allclose(own + through_G, nudged, atol=1e-8)
c.by_subject(own_part=own, through_G=through_G, total=own + through_G, nudged=nudged)

# %% [markdown]
# Now they agree. The cross-product of the influences is the **sandwich**,
# $A^{-1} \big(\sum_i \phi_i \phi_i^T\big) A^{-1}$, with $\phi_i = \phi_i^R + \phi_i^C$.
#
# The package writes the integrand of $q$ as a sum of terms $f_k\, g(t)$, so that one function
# serves the baseline too. [Notebook 8](08-fast-sums.ipynb) explains how `q` avoids the loops.

# %%
show(influence.phi_R, influence.phi_C, KaplanMeier.influence, influence.coefficient_influence)

# %%
fit = mixcens.ghosh_lin(eight(), "x", **MIXED)
assert_allclose(fit.influence["x"], own + through_G)
assert_allclose(fit.bse["x"], np.sqrt(np.sum(nudged**2)))

# %% [markdown]
# ## Against the bootstrap
#
# Nudging proves the derivative. It does not prove that the derivative gives the right variance, so
# we resample the subjects of a synthetic study. A subject who is drawn twice gets weight 2.

# %%
design = GhoshLinDesign(n=800, rho2=1, admin=Uniform(0, 6), loss=Exponential(0.5))
data, rng = design.simulate(seed=4), np.random.default_rng(4)
follow_up, X = as_arrays(data, ["x1", "x2"])


def resampled():
    drawn = rng.multinomial(800, np.full(800, 1 / 800))
    again = replace(follow_up, weight=drawn + 1e-9)  # weights must be positive
    return estimate(again, X, kaplan_meier(again)).equation.beta


bootstrap = pd.DataFrame([resampled() for _ in range(1000)], columns=["x1", "x2"]).std()
sandwich = mixcens.ghosh_lin(data, "x1 + x2", **MIXED).bse
assert_allclose(bootstrap, sandwich, rtol=3 / np.sqrt(2 * 1000))  # three Monte Carlo errors
pd.DataFrame({"sandwich": sandwich, "bootstrap": bootstrap}).round(3)

# %% [markdown]
# ## How much does the censoring term matter?
#
# Here is the standard error of $\hat\beta_1$ without $\phi^C$, as a multiple of the right one, in
# synthetic studies of 20,000.


# %%
def without_phi_C(rho2, loss_rate):
    design = GhoshLinDesign(n=20_000, rho2=rho2, admin=Uniform(0, 6), loss=Exponential(loss_rate))
    follow_up, X = as_arrays(design.simulate(seed=4), ["x1", "x2"])
    fit = estimate(follow_up, X, kaplan_meier(follow_up))
    known_G = influence.coefficient_influence(fit.equation, None)
    return np.linalg.norm(known_G[:, 0]) / np.linalg.norm(fit.influence[:, 0])


ratios = {
    f"loss at rate {rate}": {
        f"death at level {rho2}": without_phi_C(rho2, rate) for rho2 in (0.5, 2)
    }
    for rate in (0.1, 1)
}
pd.DataFrame(ratios).round(4)

# %% [markdown]
# For the coefficients it matters little, because $X_k - \bar x$ takes both signs and mostly cancels
# in $q$. And leaving it out makes the standard error *larger*: estimated weights are better than
# true ones, since they follow the losses that really happened. For the baseline nothing cancels, as
# [the next notebook](05-breslow-baseline.ipynb) shows.
#
# ## The closed form needs an indicator
#
# Write out $w_k(t)$, and the integral in $q$ runs from $u$ to $C_{Ak}$. Define
# $\tilde\mu_0(t) = \int_0^t G(s-)\, d\mu_0(s)$ and
# $\Gamma(t) = \int_0^t \bar x(s)\, G(s-)\, d\mu_0(s)$. Then
#
# $$
# q(u) = \sum_{k:\, D_k \le u} I(C_{Ak} > u)\, \frac{r_k}{G(D_k-)}
# \Big[ X_k \{\tilde\mu_0(C_{Ak}) - \tilde\mu_0(u)\} - \{\Gamma(C_{Ak}) - \Gamma(u)\} \Big].
# $$
#
# The paper prints this without $I(C_{Ak} > u)$, and its estimator $\hat q$ has $\hat\mu_0$ where
# $\tilde\mu_0$ is needed. Once $u$ passes $C_{Ak}$ the integral is empty, but the differences do
# not vanish: they change sign. For us, subject 4 has $C_A = 11$ and should have no part in $q(14)$.


# %%
def closed_form(u, c, indicator=True, tilde=True):
    G_t, G_D = (c.censoring.survival(np.zeros(len(t), int), t) for t in (c.t, c.T))
    k = np.flatnonzero(c.dead & (c.T <= u) & ((c.C_A > u) | (not indicator)))
    between = 1.0 * (c.t <= c.C_A[k, np.newaxis]) - (c.t <= u)
    mu = between @ (G_t * c.dmu if tilde else c.dmu)
    Gamma = between * G_t * c.dmu @ c.xbar
    return c.r[k] / G_D[k] @ (c.X[k] * mu[:, np.newaxis] - Gamma)


forms = {
    "definition": q,
    "closed form": closed_form,
    "without the indicator": lambda u, c: closed_form(u, c, indicator=False),
    "without the tilde": lambda u, c: closed_form(u, c, tilde=False),
}
assert_allclose([closed_form(u, c) for u in c.u], [q(u, c) for u in c.u])
values = {name: {f"q({u:g})": form(u, c).item() for u in c.u} for name, form in forms.items()}
pd.DataFrame(values).round(3)

# %% [markdown]
# In a larger synthetic cohort, the true $q$ dies away as the dead reach their administrative times.
# The printed form does not, and it is divided by a risk set that keeps shrinking.

# %%
reference = ROOT / "tests" / "reference"
big = Cohort(pd.read_csv(reference / "ghosh_lin.csv"), ["x1", "x2", "z"]).fitted()

plt.axhline(0, color=GREY, linewidth=0.8)
for name, line in [("closed form", "-"), ("without the indicator", "--")]:
    plt.step(big.u, [forms[name](u, big)[0] for u in big.u], line, where="post", label=name)
plt.gca().set(xlabel="Time of loss, $u$", ylabel="$q(u)$ for $x_1$", title="300 synthetic subjects")
plt.legend()
plt.show()

# %% [markdown]
# The estimates do not depend on $q$, but the standard errors do. We have those of R's mets 1.3.11
# for this cohort. They match the printed form, with the large-sample denominator.


# %%
def standard_errors(c, q, exact=True):
    def plug_in(u, c):  # turns the denominator Y - dN into Y; this cohort has no ties
        return q(u, c) * (1 - 1 / np.sum(c.T >= u))

    phi = phi_R(c) + phi_C(c, q if exact else plug_in)
    return np.linalg.norm(phi @ c.fit.equation.inverse, axis=0)


mets = json.loads((reference / "peers.json").read_text())["ghosh_lin/mixed"]["mets 1.3.11"]
errors = {
    "with the indicator": standard_errors(big, closed_form),
    "as printed": standard_errors(big, forms["without the indicator"], exact=False),
    "mets 1.3.11": mets["coef_se"],
}
assert_allclose(errors["with the indicator"], np.linalg.norm(big.fit.influence, axis=0))
assert_allclose(errors["as printed"], errors["mets 1.3.11"], rtol=1e-6)
pd.DataFrame(errors, index=["x1", "x2", "z"]).round(5)

# %% [markdown]
# ## Exercises
#
# **1.** The influences add up to zero. Why? Does each of the two parts?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. Raising every weight alike changes no estimate. Each part sums to zero too: phi^R to
# U(beta), and phi^C because the residuals for loss cancel at each u.
assert_allclose([own.sum(), through_G.sum()], 0, atol=1e-8)

# %% [markdown]
# **2.** Find a change to the cohort that keeps both losses and all three deaths, and yet makes
# $\phi^C$ vanish.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. Let no loss fall between any D and its C_A. Then no weight depends on G, and q is 0.
rows = eight()
rows["admin_time"] = rows["id"].map({2: 5, 4: 13, 7: 13}).fillna(rows["admin_time"])
assert_allclose(phi_C(Cohort(rows).fitted()), 0, atol=1e-12)

# %% [markdown]
# **3.** For a Cox model, $A^{-1}$ alone is the variance. Compare it with the sandwich in the
# bootstrap's synthetic study. Why is it too small?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 3. A^-1 takes a subject's events to be independent. Here a frailty makes them cluster.
naive = np.sqrt(estimate(follow_up, X, kaplan_meier(follow_up)).equation.inverse.diagonal())
assert np.all(naive < 0.8 * sandwich)
