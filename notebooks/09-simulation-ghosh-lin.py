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
# # The simulation study: Ghosh-Lin
#
# This notebook derives the generator, redraws the paper's Figure 2, and sets our results beside its
# Tables 1 to 9. **All data here are synthetic.** `make reproduce` runs the 2,000 replicates of each
# scenario, and we read what it stored.
#
# ## The design
#
# Each study has 800 subjects, with $X_1 = \pm 1$ and $X_2 \in \{0, 1\}$ decided by fair coins, and
# $r = \exp(0.3 X_1 - 0.3 X_2)$. The mean number of events is $\mu_0(t)\, r$, with
# $\mu_0(t) = 1 - e^{-t}$. Death follows a Cox model, with cumulative hazard
# $H(t) = \rho_2\, \mu_0(t) / r$. So those who have the fewest events die soonest.

# %%
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import gamma

from mixcens.simulation import GhoshLinDesign, histories, paper_scenarios
from support import tables
from support.page import save_figure, show

# %%
t = np.linspace(0, 6, 121)
fig, axes = plt.subplots(2, 3, sharex=True, sharey="row", figsize=(8.5, 5.2))
for (top, bottom), letter, rho2 in zip(axes.T, "abc", [4, 2, 0.5], strict=True):
    design = GhoshLinDesign(rho2=rho2)
    tables.four_groups(top, t, design.mean)
    tables.four_groups(bottom, t, design.survival)
    top.set_title(rf"({letter}) $\rho_2 = {rho2}$")
    bottom.set_xlabel("Time")
axes[0, 0].set(ylabel="Mean number of events", ylim=(0, 1.4))
axes[1, 0].set(ylabel="Survival", ylim=(0, 1))
fig.suptitle("True curves of the synthetic Ghosh-Lin studies", fontsize="medium")
fig.legend(*top.get_legend_handles_labels(), loc="outside lower center", ncols=4)
save_figure(fig, "figure-2-ghosh-lin-design")
plt.show()

# %% [markdown]
# *Figure 2, redrawn from the paper.* The mean is the same in all three columns, however many die.
# So at $\rho_2 = 4$ the few survivors must have a great many events.
#
# ## Deriving the generator
#
# We want events and death to be dependent, and both marginal models to hold exactly. The paper does
# this in two stages, with a frailty $Z$ that is gamma distributed, with mean 1 and variance
# $\theta = 1$. All we need to know of it is
#
# $$
# E\, e^{-sZ} = (1 + \theta s)^{-1/\theta}, \qquad E\, Z e^{-sZ} = (1 + \theta s)^{-1/\theta - 1}.
# $$
#
# The second is minus the derivative of the first.
#
# **Death.** Let $P(D > t \mid X, Z) = e^{-Z s(t)}$. Its mean is $e^{-H(t)}$ if
# $1 + \theta s = e^{\theta H}$. So take $s(t) = (e^{\theta H(t)} - 1)/\theta$.
#
# **Events.** While alive, a subject has events at the rate $Z\, a(t)$. The marginal rate is then
#
# $$
# E\{ Z\, I(D > t) \mid X \}\; a(t) = e^{-(1 + \theta) H(t)}\, a(t).
# $$
#
# Survivors become fewer, which gives the factor $e^{-H}$, and less frail, which gives
# $e^{-\theta H}$. To make up for both, take $a(t) = r\, \mu_0'(t)\, e^{(1 + \theta) H(t)}$. We
# check both claims by integrating over $Z$.

# %%
theta, r, rho2 = 0.7, 1.3, 2


def H(t):
    return rho2 * (1 - np.exp(-t)) / r


def alive(t, z):
    return np.exp(-z * np.expm1(theta * H(t)) / theta)


def rate(t, z):
    return z * r * np.exp(-t) * np.exp((1 + theta) * H(t))


def over_Z(f):
    return quad(lambda z: f(z) * gamma.pdf(z, 1 / theta, scale=theta), 0, np.inf)[0]


assert_allclose(over_Z(lambda z: alive(1.5, z)), np.exp(-H(1.5)))
assert_allclose(over_Z(lambda z: alive(1.5, z) * rate(1.5, z)), r * np.exp(-1.5))

# %% [markdown]
# On the clock $u = \mu_0(t)$, $H$ is a straight line, and both rates are exponential in $u$. Their
# integrals invert in closed form, so the draws are exact and need no grid of times.

# %%
show(histories.frailty_and_death, histories.poisson_events, GhoshLinDesign._histories)

# %% [markdown]
# Without censoring, plain averages over a large draw match Figure 2.

# %%
design = GhoshLinDesign(n=200_000, rho2=2)
drawn = design.simulate(seed=9)
by_2 = {name: (drawn["status"] == k) & (drawn["time"] <= 2) for name, k in [("N", 1), ("dead", 2)]}
groups = drawn.assign(**by_2).groupby(["x1", "x2", "id"])[["N", "dead"]].sum().groupby(["x1", "x2"])

means = groups.mean()
x1, x2 = np.transpose(list(means.index))
true = np.column_stack([design.mean(2, x1, x2), 1 - design.survival(2, x1, x2)])
assert np.all(abs(means - true) < 4 * groups.sem())
means.assign(true_N=true[:, 0], true_dead=true[:, 1]).round(3)

# %% [markdown]
# ## Censoring, and the five methods
#
# Follow-up ends at 6. Before that, each kind of censoring strikes a random half of the subjects, at
# the rate 1 or $c = \exp(0.5 X_1 - 0.5 X_2)$. That is the design which matches the tables; we come
# to the printed one below.
#
# | Label | Rate of $C_A$ | Rate of $C_R$ |
# |---|---|---|
# | `indep` | 1 | 1 |
# | `depA` | $c$ | 1 |
# | `depAR` | $c$ | $c$ |
#
# | Method | Data are censored by | Administrative censoring | Loss |
# |---|---|---|---|
# | A-IPCW | $C_A$ | one Kaplan-Meier curve | |
# | RA-IPCW | both | one curve for both | the same curve |
# | Adm | $C_A$ | in the risk set | |
# | R-IPCW-Adm | both | in the risk set | one curve |
# | R-S-IPCW-Adm | both | in the risk set | a curve for each of the four groups |
#
# ## At a glance

# %%
ours = tables.stored().query("model == 'ghosh-lin'")
tables.at_a_glance(ours)

# %% [markdown]
# The bars span two Monte Carlo errors each way. To separate the bias that censoring causes from
# that of a small sample, we subtract the bias of Adm, which needs no model for censoring.

# %%
beta1 = ours.query("parameter == 'beta1' and rho2 != 3").set_index(["censoring", "rho2", "method"])
bias = beta1["bias"].unstack().loc[list(tables.KINDS), list(tables.MARKS)]
excess = bias.sub(bias["Adm"], axis=0).drop(columns="Adm")

if tables.is_full(ours):
    assert (excess.loc["indep"].abs() < 0.005).all(axis=None)
    assert (excess["R-S-IPCW-Adm"].abs() < 0.006).all()
    assert excess.loc["depA", "RA-IPCW"].is_monotonic_decreasing
    assert (excess["R-IPCW-Adm"] / excess["RA-IPCW"])["depAR"].between(0.4, 0.6).all()
excess.round(3) + 0

# %% [markdown]
# The paper's conclusions hold. (Its text cites the tables for the second and third in each other's
# place.)
#
# - **With independent censoring, all methods agree.**
# - **When covariates drive $C_A$, the two classical methods are biased,** and more so the more
#   subjects die. The three that use the risk set are not.
# - **When they drive loss too, the mixed estimator with one curve has about half the bias** of the
#   classical one.
# - **Stratified weights remove the rest.**
#
# Coverage needs a caveat. At $\rho_2 = 4$ it is only about 90% for every method, and even the right
# ones have a bias of up to 0.02. A few survivors then carry most of the events, and 800 subjects
# are too few for the normal approximation. The paper warns of this too. The biased methods can even
# cover *better* there, because their bias offsets that of the small sample.
#
# ## The tables
#
# Brackets hold our Monte Carlo errors. A row agrees with the paper's if all four of its numbers lie
# within these tolerances, where MCSE is the Monte Carlo error of a difference between two runs. A
# star marks any row that does not.
#
# | | Bias | SD | Mean SE | Coverage |
# |---|---|---|---|---|
# | coefficients | 4 MCSE + 0.005 | 10% | 4% | 0.03 |
# | baseline | 4 MCSE + 0.02 | 12% | 10% | 0.04 |

# %%
rows = tables.beside_paper(ours)
tables.report(rows)

# %%
tables.show_tables(rows)

# %% [markdown]
# No fit failed. In a few studies everyone had died or been censored before $t = 3$, which leaves
# $\mu_0(3)$ without an estimate. Those are counted in `failed`, and left out of that row alone.

# %%
ours.pivot_table("failed", "rho2", "parameter", aggfunc="max")

# %% [markdown]
# The paper's baselines are about 0.01 higher than ours. A generator that works on a grid of times
# could explain that, and the tolerance allows for it.

# %%
gap = (rows["bias_paper"] - rows["bias"]).groupby(rows["parameter"]).mean()
gap.round(3).to_frame("the paper's bias less ours, on average") + 0

# %% [markdown]
# ## Where the print and the tables differ
#
# **Two captions.** Tables 1 and 3 are captioned $\rho_2 = 4$. Their standard deviations match
# $\rho_2 = 3$ and $\rho_2 = 2$, and those are the settings shown above. Here is the SD of
# $\hat\beta_1$ under R-IPCW-Adm.

# %%
one = "parameter == 'beta1' and method == 'R-IPCW-Adm'"
sd = ours.query(one).pivot(index="censoring", columns="rho2", values="emp_sd")
sd = sd.rename(columns="ours at rho2 = {:g}".format).loc[list(tables.KINDS)]
sd["paper, captioned 4"] = tables.PAPER.query(f"{one} and rho2 == 4").set_index("censoring")[
    "emp_sd"
]
sd.map("{:.3f}".format).replace("nan", "")

# %%
captioned = tables.beside_paper(ours, relabel=False)
tables.agreement({"as captioned": captioned, "as matched": rows}).loc[[1, 2, 3]]

# %% [markdown]
# **The censoring.** As printed, both kinds have the rate 0.5 or $0.5c$, and strike everyone. We ran
# that design at $\rho_2 = 2$, with a tenth of the replicates. The tolerance for bias widens to
# match.

# %%
printed = tables.beside_paper(tables.stored("as-printed").query("model == 'ghosh-lin'"))
tables.agreement({"as printed": printed, "as matched": rows}).loc[[4, 5, 6]]

# %% [markdown]
# A short run may miss a tolerance by chance. The mean standard error is the sharpest evidence,
# since it has very little Monte Carlo error. Here it is, as a multiple of the paper's.

# %%
tables.se_ratios({"as printed": printed, "as matched": rows.query("rho2 == 2")})

# %% [markdown]
# The two designs censor at the same rate at first, so for the coefficients they are hard to tell
# apart. They part later on: as printed, few subjects are left by $t = 3$, and $\mu_0(3)$ is less
# precise than in the tables, by up to a sixth.
#
# The paper also reports 13% lost and 35% administratively censored. None of the scenarios has those
# shares.


# %%
def shares(scenario):
    last = replace(scenario.design, n=50_000).simulate(seed=9).query("status != 1")
    censored, early = last["status"] == 0, last["time"] < last["admin_time"]
    return {"lost": (censored & early).mean(), "administrative": (censored & ~early).mean()}


scenarios = [s for s in paper_scenarios() if isinstance(s.design, GhoshLinDesign)]
percent = pd.DataFrame({(s.design.rho2, s.censoring): shares(s) for s in scenarios})
(100 * percent).round().astype(int).rename_axis(columns=["rho2", "censoring"])

# %% [markdown]
# None of this touches the method, or the conclusions. To plan a study of your own with these
# generators, see [Simulation](../docs/simulation.md).
