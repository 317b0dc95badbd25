"""Degrees of freedom and warnings where the independent units are few, or are not the subjects."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mixcens
from support.hospitals import hospital_trial
from tests.cohorts import fit

JACKKNIFE = {"admin_time": "admin_time", "cluster": "hospital", "inference": "jackknife"}


def effective_clusters(influence, cluster):
    h = (influence**2).groupby(cluster).sum()
    return h.sum() ** 2 / (h**2).sum()


@pytest.fixture
def two_treated(model):
    """A synthetic trial, its fit, and each subject's hospital."""
    data = hospital_trial(model, hospitals=8, treated=2, seed=1)
    hospital = data.groupby("id")["hospital"].first().to_numpy()
    return fit(model, data, "treated + I(10 * z)", **JACKKNIFE), hospital


def test_the_effective_clusters_bound_the_df_of_coefficients_contrasts_and_tests(two_treated):
    result, hospital = two_treated
    bound = effective_clusters(result.influence, hospital)
    assert (result.summary()["df"] <= bound + 1e-9).all()
    assert_allclose(result.summary()["df"]["treated"], bound["treated"])
    z = result.params["treated"] / result.bse["treated"]
    assert_allclose(result.wald_test("treated")["p"], 2 * stats.t.sf(abs(z), bound["treated"]))
    assert_allclose(
        result.contrast([1, 3])["df"], effective_clusters(result.influence @ [1, 3], hospital)
    )


def test_a_pool_of_equal_fits_keeps_their_df(two_treated):
    result, _ = two_treated
    pooled = mixcens.pool([result, result])
    assert_allclose(pooled.summary(), result.summary())
    assert_allclose(pooled.wald_test(np.eye(2)), result.wald_test(np.eye(2)))
