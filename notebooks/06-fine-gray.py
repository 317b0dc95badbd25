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
# everything so far into the Fine-Gray model, how that relates to the Cox model and to the
# Aalen-Johansen estimator, and what known administrative times cost in precision.
#
# ## Who has a first event?
#
# Stop following each of our eight at their first event. Death without an event is now a **competing
# risk**: after it, the event cannot happen. So that an administrative time still comes into play,
# let subject 7 have entered three months later, with $C_A = 13$.

# %% tags=["hide-input"]
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose, assert_raises
from scipy.optimize import brentq

import mixcens
from mixcens.method.breslow import breslow, incidence
from mixcens.method.extensions.model_free import product_limit
from mixcens.method.loss import hazard_of_loss, kaplan_meier, losses
from mixcens.method.newton import solve
from mixcens.method.weights import event_free, fine_gray_weights
from mixcens.simulation import Exponential, FineGrayDesign, Uniform
from support.cohort import COLUMNS, MIXED, Cohort, draw, eight, nudge
from support.page import TRUTH, line_of, show


# %%
def first_events(rows):
    rows = rows.drop_duplicates("id")
    return rows.assign(admin_time=rows["admin_time"].mask(rows["id"] == 7, 13))


first = first_events(eight())
people = Cohort(first, recurrent=False)

# %% tags=["hide-input"]
draw(plt.subplots(figsize=(7.5, 3.4))[1], first, recurrent=False)
plt.show()

# %% [markdown]
# ## The subdistribution hazard
#
# Let $N_1(t)$ be 1 once the event has happened. Its mean is the **cumulative incidence**
# $F_1(t \mid X)$, which is a marginal mean like that of notebook 1. But if probabilities were
# proportional in the covariates, they could pass 1. So Fine and Gray (1999) put the
# proportionality on another scale:
#
# $$
# F_1(t \mid X) = 1 - \exp\{ -\Lambda_0(t)\, r \}, \qquad r = e^{X^T\beta}.
# $$

# %%
show(incidence)

# %% [markdown]
# Differentiate, and it says that $dF_1 / (1 - F_1) = r\, d\Lambda_0$. The left side is the
# **subdistribution hazard**: the rate of the event among all who have not had it, *the dead
# included*. Write $Y_1(t) = 1 - N_1(t-)$ for "has not had it yet".

# %%
show(event_free)

# %% [markdown]
# The mean of $Y_1(t)$ is $1 - F_1(t-)$, so $dM_1 = dN_1 - Y_1\, r\, d\Lambda_0$ has mean zero given
# $X$. That is all that notebook 3 asked of $dM$. The rest follows as before, with the factor $Y_1$
# moved into the weight:
#
# $$
# w_1(t) = w(t)\, Y_1(t).
# $$
#
# **The one change is that a subject leaves the risk set after the event.** The equation
# $U(\beta) = 0$ with these weights is the paper's equation 5. In the code, $w$ keeps everyone whose
# follow-up ended in an event of either cause, and $Y_1$ then removes those of the first.

# %%
show(fine_gray_weights)

# %% [markdown]
# ## The same G, and a new estimate of it
#
# The chance of being lost has not changed, but what we see of it has. Follow-up now ends at the
# first event, and with it our watch for a loss. Subjects 1, 4 and 8 have left by month 6, so the
# loss then is one in four, and no longer one in seven. And we never see subject 5 lost at month 14.
# So $\hat G$ falls once, to $3/4$, where in notebook 2 it fell to $6/7$ and then to $4/7$. Both
# estimate the same $G$.


# %%
def estimated_w1(follow_up):
    lost = losses(follow_up)
    G = kaplan_meier(lost.u, hazard_of_loss(lost))
    return fine_gray_weights(follow_up, [G] * 8, people.t)


w1 = estimated_w1(people.follow_up)
grid = people.grid(w1)

by_hand = {2: [1, 1, 1, 3 / 4, 3 / 4], 4: [1, 1, 0, 0, 0], 7: [1, 1, 1, 1, 0]}
assert_allclose(grid.loc[list(by_hand)], list(by_hand.values()))
grid

# %% [markdown]
# Subjects 2 and 7 are dead, and stay: 2 fades at the loss, and 7 leaves at $C_A$. Subject 4 had the
# event before dying, and is gone.
#
# Nothing else is new. Notebook 3's `solve` finds $\hat\beta$, notebook 4's influence is still its
# derivative, and notebook 5's `breslow` now estimates $\Lambda_0$.


# %%
def fine_gray(rows, **options):
    return mixcens.fine_gray(first_events(rows), "x", **MIXED, **options)


e, fit = solve(w1, people.dN, people.X), fine_gray(first)
nudged = nudge(lambda rows: fine_gray(rows, weights="v").params)
F1 = incidence(breslow(e, people.t <= 12) * np.exp(e.beta))  # by month 12, for x = 1

assert_allclose(fit.params, e.beta)
assert_allclose(fit.influence, nudged, atol=1e-8)
assert_allclose(fit.predict(pd.DataFrame({"x": [1]}), 12)["estimate"], F1)
fit

# %% [markdown]
# The classical estimator does not know that subject 7's follow-up closed at month 13. It keeps
# them in the comparison at month 15, and so gets another answer.

# %%
classical = mixcens.fine_gray(first, "x", **COLUMNS)
w1_classical = estimated_w1(people.follow_up.as_classical())

assert people.grid(w1_classical).loc[7, 15] == 1
assert_allclose(classical.params, solve(w1_classical, people.dN, people.X).beta)
assert classical.params["x"] < fit.params["x"] - 0.1
pd.DataFrame({"mixed": fit.params, "classical": classical.params}).round(3)

# %% [markdown]
# ## It is a Cox model on other rows
#
# A Cox program takes rows (start, stop], each with a weight. `weighted_rows` writes $w_1$ in that
# form. The dead stay on until the last event time that their $C_A$ allows, and get a new row when
# their weight falls.

# %%
rows = fit.weighted_rows()
rows

# %% [markdown]
# Cox's score compares the $x$ of each event with its mean over the rows at risk. It knows nothing
# of death or of $G$, and yet its root is our $\hat\beta$.


# %%
def cox_score(beta, rows):
    start, stop, event, weight, x = rows[["start", "stop", "event", "weight", "x"]].to_numpy().T
    U = 0
    for i in np.flatnonzero(event):
        at_risk = (start < stop[i]) & (stop[i] <= stop)
        U += x[i] - np.average(x, weights=at_risk * weight * np.exp(beta * x))
    return U


assert_allclose(brentq(cox_score, -5, 5, args=(rows,)), fit.params["x"])

# %% [markdown]
# So R's `coxph`, or a penalised Cox program, can fit either of our models from such rows, with
# Breslow's rule for ties. It takes the weights as known, so even its robust standard errors lack
# $\phi^C$.
#
# ## The incidence without a model
#
# Without covariates we can do as Kaplan and Meier do, and multiply:
#
# $$
# \hat F_1(t) = 1 - \prod_{s \le t} \{1 - d\hat\Lambda_0(s)\},
# \qquad d\hat\Lambda_0(s) = \frac{\sum_i dN_{1i}(s)}{\sum_i w_{1i}(s)}.
# $$

# %%
show(product_limit)

# %% [markdown]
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
        if 1 in now:
            curve.append(F)
    return np.array(curve)


events = people.dN.sum(axis=0)
F_classical = product_limit(events / w1_classical.sum(axis=0))
F_mixed = product_limit(events / w1.sum(axis=0))

assert_allclose(F_classical, aalen_johansen(first))
assert_allclose(F_mixed, mixcens.cumulative_incidence(first, **MIXED).table["estimate"])
people.by_time(aalen_johansen=aalen_johansen(first), classical=F_classical, mixed=F_mixed)

# %% [markdown]
# The mixed estimator parts from them at month 15, when subject 7 has left. Like any curve without a
# model, all three need $C_A$ and loss to be independent of whatever drives the events (notebook 1).
# That holds in the synthetic study below, so there they differ by chance alone. It also shows
# **what breaks** if the dead are treated as censored: one minus Kaplan-Meier is far too high.

# %%
censoring = {"admin": Uniform(0, 6), "loss": Exponential(0.1)}
design = FineGrayDesign(n=4000, beta=(0, 0), rho1=0.6, rho2=2, **censoring)
data = design.simulate(seed=6)
t = np.unique(data.query("status == 1")["time"])

ways = {
    "mixed estimator": MIXED,
    "Aalen-Johansen": COLUMNS,
    "dead treated as censored": {**COLUMNS, "censored": [0, 2]},
}
curves = {name: mixcens.cumulative_incidence(data, **way, times=t) for name, way in ways.items()}
truth = design.incidence(t, 0, 0)


def standard_errors_off(name):
    table = curves[name].table
    return ((table["estimate"] - truth) / table["se"])[t.searchsorted(4)]  # at time 4


assert_allclose(curves["Aalen-Johansen"].table["estimate"], aalen_johansen(data))
assert abs(standard_errors_off("mixed estimator")) < 3
assert abs(standard_errors_off("Aalen-Johansen")) < 3
assert standard_errors_off("dead treated as censored") > 5

# %% tags=["hide-input"]
styles = [line_of("R-IPCW-Adm"), line_of("RA-IPCW"), {"color": "black", "linestyle": ":"}]
plt.plot(t, truth, **TRUTH)
for (name, curve), style in zip(curves.items(), styles, strict=True):
    plt.step(t, curve.table["estimate"], where="post", **style | {"label": name})
plt.gca().set(xlabel="Time", ylabel="Cumulative incidence", title="4,000 synthetic subjects")
plt.legend()
plt.show()

# %% [markdown]
# ## The price of knowing
#
# Suppose that nobody is lost, and that $C_A$ has nothing to do with the covariates. Then both
# methods are valid. Which is more precise? Surprisingly, the one that ignores the known times.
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
# The two variances are so close that it would take thousands of simulated studies to rank them. But
# an estimate varies as the sum of its influences does, so one large study will do.

# %%
large = FineGrayDesign(n=300_000, admin=Uniform(0, 6)).simulate(seed=6)
on_mixed = mixcens.fine_gray(large, "x1 + x2", **MIXED).influence["x1"]
on_classical = mixcens.fine_gray(large, "x1 + x2", **COLUMNS).influence["x1"]
noise = on_mixed - on_classical
added = on_mixed.var() / on_classical.var() - 1

assert abs(noise.corr(on_classical)) < 0.01 < 0.05 < noise.corr(on_mixed)
assert 0.005 < added < 0.02
print(f"Correlation of the noise with the classical influence: {noise.corr(on_classical):.3f}")
print(f"And with the mixed influence: {noise.corr(on_mixed):.3f}")
print(f"Variance added: {added:.1%}")

# %% [markdown]
# In this design the price is about that of dropping one subject in a hundred. It buys protection
# from the bias of notebook 3.
#
# ## Exercises
#
# **1.** If nobody is lost, Fine-Gray is an unweighted Cox model with a row for each subject. What
# must change in the table? Check it with `cox_score`.

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 1. The dead keep weight 1 until C_A, so call them censored then. Censoring them at
# death gives the cause-specific hazard, which is another thing.
study = FineGrayDesign(admin=Uniform(0, 6)).simulate(seed=6).rename(columns={"x1": "x"})
at_death = study.assign(start=0, stop=study["time"], event=1 * (study["status"] == 1), weight=1)
at_C_A = at_death.assign(stop=study["time"].mask(study["status"] == 2, study["admin_time"]))

beta = mixcens.fine_gray(study, "x", **MIXED).params["x"]
assert_allclose(brentq(cox_score, -5, 5, args=(at_C_A,)), beta)
assert abs(brentq(cox_score, -5, 5, args=(at_death,)) - beta) > 0.1

# %% [markdown]
# **2.** A subdistribution hazard ratio is 2. What is the ratio of the incidences when the lower one
# is 1%? And when it is 50%?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 2. 1 - F is squared, so the ratio is 2 - F. Only for a rare event is it a risk ratio.
F = np.array([0.01, 0.5])
H = -np.log(1 - F)
assert_allclose(incidence(2 * H) / incidence(H), [1.99, 1.5])

# %% [markdown]
# **3.** Whose administrative times does the Fine-Gray fit to the eight need?

# %% jupyter={"outputs_hidden": true, "source_hidden": true} tags=["hide-cell"]
# Solution 3. Those of 2 and 7, who died without the event, and of 3, to tell that it was a loss.


def without(*ids):
    blanked = first.assign(admin_time=first["admin_time"].mask(first["id"].isin(ids)))
    return mixcens.fine_gray(blanked, "x", **MIXED)


pd.testing.assert_frame_equal(without(1, 4, 5, 6, 8).summary(), fit.summary())
for needed in (2, 3, 7):
    assert_raises(mixcens.DataError, without, needed)
