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
# # The jackknife
#
# **You will learn** two ways in which the sandwich's intervals come out too short, how leaving a
# subject out differs from nudging them, and how far that mends the coverage.
#
# *This notebook goes beyond the paper,* whose own tables keep the sandwich. All its data are
# synthetic.
#
# ## One survivor with hundreds of events
#
# In the paper's hardest scenario ($\rho_2 = 4$) most subjects die early. The mean still has to
# reach $\mu_0(t)\, r$, so the few survivors have events at a furious rate. We draw 1,000 such studies
# of 800 subjects, and note the number of events of the busiest subject in each.

# %% tags=["hide-input"]
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from scipy import stats

import mixcens
from mixcens.method.extensions.jackknife import jackknife_variance, satterthwaite, skewness_margin
from mixcens.simulation import paper_scenarios
from support import tables
from support.cohort import MIXED
from support.hospitals import hospital_trial
from support.page import BLUE, DATA, GREY, ORANGE, TRUTH, show

# We use the sandwich with few clusters on purpose, to see it fail.
warnings.filterwarnings("ignore", "Column 'hospital' has only")

# %%
design = paper_scenarios()[0].design


def events_of_each(data):
    return (data["status"] == 1).groupby(data["id"]).sum()


def one_study(seed):
    data = design.simulate(seed)
    fit = mixcens.ghosh_lin(data, ["x1", "x2"], **MIXED)
    return {"busiest": events_of_each(data).max(), "beta": fit.params["x1"], "se": fit.bse["x1"]}


studies = pd.DataFrame([one_study(seed) for seed in range(1000)])
studies["covers"] = abs(studies["beta"] - 0.3) <= 1.96 * studies["se"]
assert studies["covers"].mean() < 0.95 - 2 * np.sqrt(0.95 * 0.05 / 1000)
too_high = (studies.query("not covers")["beta"] > 0.3).mean()
assert too_high > 2 / 3
print(
    f"Coverage of beta1: {studies['covers'].mean():.0%}. Of the misses, {too_high:.0%} are too high"
)
print(
    f"Events of the busiest: median {studies['busiest'].median():.0f}, most {studies['busiest'].max()}"
)

# %% tags=["hide-input"]
for covers, style in [
    (True, {"color": GREY, "marker": "."}),
    (False, {"color": ORANGE, "marker": "x"}),
]:
    own = studies[studies["covers"] == covers]
    label = "the interval covers" if covers else "it misses"
    plt.semilogx(own["busiest"], own["beta"], linestyle="", label=label, **style)
plt.axhline(0.3, **TRUTH)
plt.gca().set(
    xlabel="Events of the busiest subject", ylabel=r"$\hat\beta_1$", title="Synthetic studies"
)
plt.legend()
plt.show()

# %% [markdown]
# The busiest survivors come from the group that dies fastest, $x_1 = -1$, and so pull $\hat\beta_1$
# down. Most studies have too few of them: their estimate is too high, and their standard error knows
# nothing of the survivors that they missed. A rare study has one with hundreds of events, who then
# decides the estimate alone. We start with that case, where the fault is easiest to see.
#
# ## From nudging to leaving out
#
# [Notebook 4](04-influence-and-q.ipynb) gave a subject the weight $v$, and called the slope of
# $\hat\beta(v)$ at $v = 1$ their influence. The sandwich adds up the squares of those slopes. It
# takes each slope for all that the subject contributes, which is right if $\hat\beta(v)$ is a straight
# line from $v = 1$ down to $v = 0$. For one subject among many, it nearly is. Here is the busiest.

# %%
data = design.simulate(studies["busiest"].idxmax())
busiest = events_of_each(data).idxmax()
sandwich = mixcens.ghosh_lin(data, ["x1", "x2"], **MIXED)


def beta_at(v):
    weighted = data.assign(v=np.where(data["id"] == busiest, v, 1))
    return mixcens.ghosh_lin(weighted, ["x1", "x2"], **MIXED, weights="v").params["x1"]


without = mixcens.ghosh_lin(data[data["id"] != busiest], ["x1", "x2"], **MIXED).params["x1"]
influence, change = sandwich.influence["x1"][busiest], beta_at(1) - without

assert_allclose(influence, (beta_at(1.001) - beta_at(0.999)) / 0.002, rtol=1e-4)
assert_allclose(beta_at(1e-9), without, atol=1e-6)
assert change / influence > 1.5
print(f"Influence {influence:.2f}, but leaving the subject out changes beta1 by {change:.2f}")

# %% tags=["hide-input"]
v = np.linspace(1e-9, 1, 21)
plt.plot(v, [beta_at(each) for each in v], color="black", label=r"$\hat\beta_1(v)$")
plt.plot(
    [0, 1], beta_at(1) - np.array([influence, 0]), "--", color=ORANGE, label="nudging: the tangent"
)
plt.plot([0, 1], [without, beta_at(1)], "o:", color=BLUE, label="leaving out: the chord")
plt.gca().set(
    xlabel="Weight $v$ of the busiest subject", ylabel=r"$\hat\beta_1$", title="A synthetic study"
)
plt.legend()
plt.show()

# %% [markdown]
# The curve bends. A subject who dominates the data drags the fit towards themselves, and so is left
# with a small residual and a small slope. The **jackknife** takes the chord instead. For each of the
# $n_u$ independent units $g$, and for any estimate $\hat\theta$,
#
# $$
# J_g = \hat\theta - \hat\theta(\text{without } g), \qquad V = \sum_g J_g^2, \qquad
# \widehat{\mathrm{var}}\, \hat\theta = \frac{n_u - 1}{n_u}\, V.
# $$
#
# Each refit starts from the table, so it estimates $G$ again too. The factor makes the variance
# exactly the familiar $s^2 / n$ for a sample mean (exercise 1).

# %%
show(jackknife_variance)

# %% [markdown]
# That is half the remedy. When a few units make up most of $V$, the standard error is itself very
# uncertain, and 1.96 of them is too few. Satterthwaite's idea is to treat $V$ as a multiple of a
# $\chi^2$ variable, whose degrees of freedom are $2\, (\text{mean})^2 / \text{variance}$, and to use
# Student's $t$. As $V$ is a sum of nearly independent terms $J_g^2$, their own spread estimates its
# variance:
#
# $$
# \mathrm{df} = \frac{2 V^2}{\sum_g J_g^4 - V^2 / n_u}, \quad \text{at most } n_u - 1.
# $$

# %%
show(satterthwaite)

# %% [markdown]
# With more than 50 units the package refits only for the 20 most influential. For the rest the
# tangent stands in for the chord.

# %%
jackknife = mixcens.ghosh_lin(data, ["x1", "x2"], **MIXED, inference="jackknife")
both = {"sandwich": sandwich, "jackknife": jackknife}
limits = pd.DataFrame({name: fit.conf_int().loc["x1"] for name, fit in both.items()}).T

assert "Pass inference='jackknife'" in repr(sandwich)  # the printed fit names the remedy
limits.assign(
    se=[fit.bse["x1"] for fit in both.values()], df=[np.inf, jackknife.summary()["df"]["x1"]]
).round(2)

# %% [markdown]
# The jackknife's interval is very wide, and rightly so: this estimate rests on one person.
#
# ## A dozen hospitals
#
# The same thing happens without any extreme subject if the units are few. This trial randomises 12
# hospitals, 3 of them to treatment. The coefficient for treatment is fitted to just those three, so
# their residuals must cancel, and the sandwich sees too little spread among them.
#
# With so few units we can check the package against the definition, refit by refit.


# %%
def trial_fit(trial, **options):
    return mixcens.fine_gray(trial, ["treated", "z"], **MIXED, cluster="hospital", **options)


trial = hospital_trial("fine_gray", hospitals=12, treated=3, seed=0)
whole = trial_fit(trial)
J = np.array([whole.params - trial_fit(trial[trial["hospital"] != g]).params for g in range(12)])
V = np.sum(J**2, axis=0)
df = np.minimum(11, 2 * V**2 / (np.sum(J**4, axis=0) - V**2 / 12))

ours = trial_fit(trial, inference="jackknife")
assert_allclose(ours.conf_int().T, stats.t.interval(0.95, df, whole.params, np.sqrt(V * 11 / 12)))
pd.DataFrame({"sandwich se": whole.bse, "jackknife se": ours.bse, "df": df}).round(3)

# %% [markdown]
# ## Curves are skewed too
#
# A baseline is a mean of counts with a long upper tail. A study that happens to lack its busiest
# survivors gives a low curve *and* a small standard error, so the truth escapes above the interval
# far more often than below. The skewness of the $J_g$ says how much, and the upper limit of a
# curve reaches further by this amount. Coefficients, differences and ratios do without it.

# %%
show(skewness_margin)

# %% [markdown]
# ## Does it cover?
#
# `make calibration` fits 2,000 studies of each of the paper's 13 scenarios, by the mixed method with
# a correct model for loss. Its seed is not the one on which these methods were chosen.

# %%
coverage = pd.read_csv(DATA / "results" / "calibration-paper.csv")
coverage["method"] = np.where(coverage["censoring"] == "depAR", "R-S-IPCW-Adm", "R-IPCW-Adm")
printed = tables.beside_paper(tables.stored())[[*tables.KEYS, "coverage_paper"]]
coverage = coverage.merge(printed.groupby(tables.KEYS).mean() * 100, "left", on=tables.KEYS)

coefficient = coverage["parameter"].str.startswith("beta")
assert coverage["jackknife"][coefficient].between(92, 97).all()
assert coverage["jackknife"][~coefficient].between(91.5, 97).all()
assert coverage["sandwich"].min() < 90
assert (coverage["jackknife"] < 94).sum() == 1

# %% tags=["hide-input"]
scenario = coverage["model"].str.title() + coverage["rho2"].map(r", $\rho_2$ = {:g}, ".format)
row, names = pd.factorize(scenario + coverage["censoring"])
styles = {
    "coverage_paper": {"label": "the paper", "marker": "|", "color": "black", "markersize": 9},
    "sandwich": {"label": "sandwich", "marker": "x", "color": ORANGE, "markersize": 5},
    "jackknife": {"label": "jackknife", "marker": "o", "color": BLUE, "markersize": 4},
}
fig, axes = plt.subplots(1, 4, sharex=True, sharey=True, figsize=(8.4, 4.4))
titles = {
    "beta1": r"$\beta_1$",
    "beta2": r"$\beta_2$",
    "mu0(1)": r"$\mu_0(1)$",
    "mu0(3)": r"$\mu_0(3)$",
}
for ax, (parameter, title) in zip(axes, titles.items(), strict=True):
    own = (coverage["parameter"] == parameter).to_numpy()
    ax.axvspan(94, 96, color="0.92", label="95 ± 2 Monte Carlo errors")
    for column, style in styles.items():
        ax.plot(coverage[column][own], row[own], linestyle="", **style)
    ax.set(title=title, xticks=[90, 93, 96])
axes[0].set_yticks(range(len(names)), names)
axes[0].invert_yaxis()
fig.supxlabel("Coverage of 95% intervals in synthetic studies (%)", fontsize="medium")
fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
plt.show()

# %% [markdown]
# Where the sandwich covers, the jackknife changes little, and errs on the side of caution: up to
# 96.7%. At $\rho_2 = 4$ it lifts the baseline at 3 from about 90% to 95%. It falls short in one
# row, $\beta_1$ under independent censoring, with 92.8%. Leaving subjects out cannot show a survivor
# whom the study never drew. (The paper's Tables 1 and 3 are drawn at the $\rho_2$ that they match.)
#
# And here are 2,000 trials of each size, for the coefficient of treatment.

# %%
trials = pd.read_csv(DATA / "results" / "calibration-clusters.csv").query("parameter == 'treated'")
assert (trials["jackknife"] > trials["sandwich"] + 2).all()
trials.set_index(["model", "hospitals", "treated"])[["sandwich", "jackknife"]].round(1)

# %% [markdown]
# The sandwich covers as little as 71%. The jackknife covers with half of 8 hospitals treated, or a
# quarter of 30. **With only two or three treated hospitals it still falls short,** at 92 to 94%: when
# those few happen to agree, the formula for df cannot tell that they were few.
# [Calibration](../docs/calibration.md) has the curves, bands and tests as well.
#
# ## Exercises
#
# **1.** Show that for the mean of $n$ numbers $y_g$, $J_g = (y_g - \bar y)/(n - 1)$, so that the
# jackknife's variance is $s^2/n$. What does the sandwich give?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. Without y_g the mean is (n ybar - y_g) / (n - 1). The influence is (y_g - ybar) / n,
# so the sandwich divides by n where s^2 has n - 1. With nobody censored, our curve is such a mean.
counts = np.array([0, 1, 1, 2, 6])
rows = [(i, 1, 1) for i in np.arange(5).repeat(counts)] + [(i, 2, 0) for i in range(5)]
five = pd.DataFrame(rows, columns=["id", "time", "status"]).assign(admin_time=2)
for inference, ddof in [("sandwich", 0), ("jackknife", 1)]:
    curve = mixcens.marginal_mean(five, **MIXED, inference=inference).table
    assert_allclose(curve["se"], counts.std(ddof=ddof) / np.sqrt(5))

# %% [markdown]
# **2.** Among very many units, three have $J_g = \pm 1$ and the rest 0. How many degrees of freedom
# is that? What is the fewest that the formula can give with many units?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. V and the sum of J^4 are both 3, so df = 2 x 9 / 3 = 6: two for each unit that counts.
# The fewest is 2, when one unit holds all of V. An interval then has 4.3 standard errors each way.
assert_allclose(satterthwaite(np.array([3.0, 1.0]), np.array([3.0, 1.0]), 10**9), [6, 2])
assert_allclose(stats.t.ppf(0.975, 2), 4.3, atol=0.005)

# %% [markdown]
# **3.** Suppose that only one of the 12 hospitals is treated. What do the two methods do?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 3. The treatment's effect cannot be told from that hospital's own. The hospital's score
# is fitted to 0, so the sandwich sees only the spread among the controls. The jackknife refuses:
# without that hospital there is nothing to compare.
lone = hospital_trial("fine_gray", hospitals=12, treated=1, seed=0)
with np.testing.assert_raises_regex(mixcens.DataError, "without the cluster 0 of 'hospital'"):
    trial_fit(lone, inference="jackknife")
