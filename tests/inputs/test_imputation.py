"""Imputation of latent administrative times, and Rubin's rules."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

from mixcens import DataError, impute_admin_time, pool
from mixcens.simulation import Exponential, FineGrayDesign, GhoshLinDesign
from tests.cohorts import cohort, fit

CENSORING = {"admin": Exponential(0.4, (0.7, 0)), "loss": Exponential(0.1)}


def hidden(data):
    censored = data["id"].isin(data.query("status == 0")["id"])
    return data.assign(admin_time=data["admin_time"].where(censored))


def test_draws_follow_the_kaplan_meier_curve_beyond_the_exit_with_its_tail_at_the_last_time():
    # Beyond 1, six are at risk at 2 and four at 3. So the masses are 1/6 at 2, (5/6) (2/4) at 3,
    # and the other 5/12 at the last time, 5.
    time, admin = [1, 1, 2, 2.5, 3, 3, 4, 5], [1, np.nan, 2, np.nan, 3, 3, np.nan, np.nan]
    data = pd.DataFrame({"time": time * 4000, "admin_time": admin * 4000})
    drawn = impute_admin_time(data, time="time", seed=0)["admin_time"].to_numpy().reshape(-1, 8)
    values, counts = np.unique(drawn[:, 1], return_counts=True)
    assert list(values) == [2, 3, 5]
    assert stats.chisquare(counts, 4000 * np.array([2, 5, 5]) / 12).pvalue > 0.001
    assert (drawn[:, [0, 2, 4, 6, 7]] == [1, 2, 3, 5, 5]).all()


@pytest.mark.parametrize(
    ("model", "design"), [("fine_gray", FineGrayDesign), ("ghosh_lin", GhoshLinDesign)]
)
def test_hidden_times_are_recovered_within_strata(model, design):
    data = design(n=20_000, **CENSORING).simulate(0)
    known = fit(model, data, "x1 + x2", admin_time="admin_time")

    def impute(**strata):
        return impute_admin_time(hidden(data), time="time", id="id", seed=1, **strata)

    def distance(table):
        pooled = fit(model, table, "x1 + x2", admin_time="admin_time")
        return abs((pooled.params - known.params) / known.bse).max()

    filled = impute(strata="x1")
    assert (filled["admin_time"] >= filled["time"]).all()
    dead = (data["status"] == 2) & (data["x1"] == 1)
    assert stats.ks_2samp(filled["admin_time"][dead], data["admin_time"][dead]).statistic < 0.04
    assert distance(filled) < 0.5
    assert distance(impute()) > 1  # C_A depends on x1, so one curve for all is wrong


def test_it_is_seeded_and_can_read_the_known_times_from_the_status():
    data = cohort("fine_gray", lose=False)
    options = {"time": "time", "status": "status", "admin_censored": 0}
    one = impute_admin_time(hidden(data), time="time", seed=1)
    without = data.drop(columns="admin_time")
    assert_frame_equal(impute_admin_time(without, seed=1, **options), one, check_like=True)
    assert not one.equals(impute_admin_time(hidden(data), time="time", seed=2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"strata": "status"}, "No administrative time is known in the stratum"),
        ({"status": "status"}, "together"),
        ({"admin_time": "admin"}, "no column 'admin'"),
    ],
)
def test_what_cannot_be_imputed_is_refused(options, message):
    with pytest.raises(DataError, match=message):
        impute_admin_time(hidden(cohort("fine_gray")), time="time", seed=0, **options)


@pytest.mark.parametrize("formula", ["x", "x + z"])
def test_rubins_rules(formula):
    data = hidden(cohort("fine_gray"))
    tables = [impute_admin_time(data, time="time", seed=seed) for seed in range(4)]
    fits = [fit("fine_gray", table, formula, admin_time="admin_time") for table in tables]
    coef = [own.params["x"] for own in fits]
    within, between = np.mean([own.bse["x"] ** 2 for own in fits]), 1.25 * np.var(coef, ddof=1)
    df = 3 * (1 + within / between) ** 2
    limits = stats.t.interval(0.95, df, np.mean(coef), np.sqrt(within + between))
    assert_allclose(pool(fits).conf_int().loc["x"], limits)
    assert_allclose(pool(fits).imputation_share["x"], between / (within + between))
    assert "pooled over 4 imputations" in repr(pool(fits))


def test_only_fits_of_one_model_are_pooled():
    data = cohort("fine_gray")
    one, other = fit("fine_gray", data), fit("fine_gray", data, "x")
    for fits in ([one], [one, other]):
        with pytest.raises(DataError, match="pool"):
            pool(fits)
