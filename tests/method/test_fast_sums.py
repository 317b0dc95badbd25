"""The running sums equal the n x m definition, on small cohorts full of ties."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mixcens.method.censoring import kaplan_meier
from mixcens.method.cox_censoring import mixture
from mixcens.method.estimator import event_risk_sets
from mixcens.method.follow_up import FollowUp
from mixcens.method.influence import q
from tests import literal

DEAD, LOST, ADMIN, EVENT = range(4)
# The time, the ending, C_A less the time, the weight, the stratum and the censoring stratum.
subjects = st.lists(
    st.tuples(*(st.integers(*r) for r in [(0, 5), (0, 3), (0, 4), (1, 3), (0, 1), (0, 2)])),
    min_size=1,
    max_size=14,
)


def build(rows):
    """Every subject has an event at the end of follow-up, so that each time is an event time."""
    time, ending, spare, weight, stratum, group = np.array(rows).T
    stratum, group = (np.unique(labels, return_inverse=True)[1] for labels in (stratum, group))
    time, censored = 1.0 * time, np.isin(ending, [LOST, ADMIN])
    follow_up = FollowUp(
        time=time,
        dead=ending == DEAD,
        censored=censored,
        lost=ending == LOST,
        admin_time=time + spare,
        event_subject=np.arange(len(time)),
        event_time=time,
        weight=1.0 * weight,
        stratum=stratum,
    )
    censoring = kaplan_meier(follow_up, group)
    sets = event_risk_sets(follow_up, censoring)
    t, f = sets.timeline.time, follow_up
    w = literal.weights(t, time, f.dead, f.admin_time, censored, f.lost, f.weight, group=group)
    return follow_up, censoring, sets, w * (stratum[:, None] == sets.timeline.stratum)


@given(subjects)
@settings(max_examples=200)
@example([(1, DEAD, 4, 1, 0, 0), (2, LOST, 1, 1, 0, 0), (3, EVENT, 0, 1, 0, 1)])  # G reaches 0
def test_sums_over_subjects_and_over_time(rows):
    _, _, sets, w = build(rows)
    f, g = np.sqrt(np.arange(2, len(w) + 2)), np.cos(np.arange(w.shape[1]))
    assert_allclose(sets.sum_over_subjects(f), f @ w, atol=1e-12)
    assert_allclose(sets.integrate(g), w @ g, atol=1e-12)


@given(subjects)
@settings(max_examples=200)
def test_q_sums_the_terms_that_straddle_each_loss(rows):
    follow_up, censoring, sets, w = build(rows)
    f, g = np.sqrt(np.arange(2, len(w) + 2)), np.cos(np.arange(w.shape[1]))
    losses = censoring.loss.risk_sets.timeline
    expected = [
        (f * (follow_up.time <= u) * (censoring.group == j)) @ w @ (g * (u < sets.timeline.time))
        for u, j in zip(losses.time, losses.stratum, strict=True)
    ]
    assert_allclose(q(sets, losses, (f, g)), expected, atol=1e-12)


@given(subjects)
def test_with_nobody_lost_the_dead_have_weight_one_through_their_admin_time(rows):
    follow_up, _, sets, _ = build(
        [(t, ADMIN if e == LOST else e, c, w, 0, g) for t, e, c, w, _, g in rows]
    )
    stays_until = np.where(follow_up.dead, follow_up.admin_time, follow_up.time)
    w = [sets.sum_over_subjects(one) for one in np.eye(len(rows))]
    assert_allclose(w, sets.timeline.time <= stays_until[:, None], atol=1e-15)


@pytest.mark.parametrize("hazard", [0, 1e-3, 0.3, 1, 5, 40, 1e4])
def test_the_mixture_of_fixed_scores_gives_each_subjects_own_weight(hazard):
    log_c = np.random.default_rng(0).normal(0, 2, 2000)
    weight = np.zeros(len(log_c))
    for members, node, share in mixture(log_c):
        weight[members] += share * np.exp(-np.exp(node) * hazard)
    assert_allclose(weight, np.exp(-np.exp(log_c) * hazard), rtol=0, atol=1e-13)
