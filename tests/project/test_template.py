"""Notebook 13 runs on other data after a change of settings, and its own claims are true."""

import jupytext
import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.cohorts import ROOT

THOROTRAST = """
people = pd.read_csv(DATA / "thoro.csv", parse_dates=["birthdat", "injecdat", "exitdat"])
people["exposed"] = people["contrast"] == 1
people["age_at_injection"] = (people["injecdat"] - people["birthdat"]).dt.days / 365.25
people["injected"] = people["injecdat"].dt.year
people["cancer_death"] = people["exitdat"].where(people["cause"] == 2)
people["death"] = people["exitdat"].where(people["exitstat"] == 1)
people["loss"] = people["exitdat"].where(people["exitstat"] == 3)

DATES = {
    "entry": "injecdat",
    "event": "cancer_death",
    "death": "death",
    "emigration": "loss",
    "end_of_study": "1992-02-20",
}
GROUPS = ["controls", "exposed"]
OUTCOME = "cancer death"
TIME_AXIS = "Years since injection"
RISK_FACTOR = "age_at_injection"
BANDS = [30, 50]
SPLIT = 20
FINE_BANDS = [20, 30, 40, 50, 60]
ADJUST = ["injected", "C(sex)"]
LOSS = {"censoring_strata": "band"}
CUT = 5
HORIZONS = [10, 20, 40]
REPORT = {"exposure": "exposed", "time_varying": {"exposed": CUT}}
"""


def run(change_settings):
    """Run every cell, the solutions too, and return the names that the notebook defines."""
    cells = jupytext.read(ROOT / "notebooks" / "13-your-own-data.py").cells
    sources = [cell.source for cell in cells if cell.cell_type == "code"]
    (settings,) = [k for k, source in enumerate(sources) if source.startswith("# Settings")]
    sources[settings] = change_settings(sources[settings])
    names = {}
    with plt.rc_context():  # the notebook sets its own style
        for source in sources:
            exec(source, names)
            # Figures are built, but not rendered: that is slow, and the stored notebook does it.
            names["show_figure"] = lambda *_: plt.close("all")
    return names


def assert_the_report_is_complete(names):
    for table in (names["risks"].table, names["risks"].difference, names["banded"]):
        assert np.isfinite(table[["estimate", "lower", "upper"]]).all(axis=None)
    assert np.isfinite(list(names["expected"].values())).all()


def test_it_runs_with_oral_drugs_as_the_event():
    names = run(lambda settings: settings.replace('"doins"', '"dooad"'))
    assert names["fit"].counts["events"] == names["people"]["dooad"].notna().sum()
    assert_the_report_is_complete(names)


def test_it_runs_on_the_thorotrast_table():
    names = run(lambda _: THOROTRAST)
    assert names["counts"].sum().tolist() == [2470, 559, 1407, 40, 464, 0]
    assert names["fit"].method == "R-S-IPCW-Adm"
    assert_the_report_is_complete(names)


@pytest.fixture(scope="module")
def ours():
    return run(lambda settings: settings)


def test_men_and_the_young_start_insulin_sooner(ours):
    assert (ours["by_group"].difference.query("time > 0.1")["estimate"].dropna() > 0).all()
    assert (ours["by_band"].difference.query("time > 0.1")["estimate"].dropna() < 0).all()


def test_some_start_on_the_day_of_diagnosis(ours):
    assert ours["counts"]["events at time 0"].sum() == 97


def test_the_planned_model_fails_with_a_score_that_peaks_at_six_months(ours):
    check = ours["planned"].check_proportionality(seed=1)
    assert check.table["p"]["exposed"] < 0.001
    assert 5 / 12 < check.process["exposed"].idxmax() <= 6 / 12


def test_the_interaction_explains_the_failure(ours):
    by_band = ours["by_band_ratios"]
    assert by_band["ratio"].filter(like="exposed").round(2).tolist() == [2.14, 1.20, 1.04, 1.16]
    assert by_band["p of the check"].min() >= 0.12
    assert round(ours["early_share"].iloc[0], 2) == 0.74
    assert ours["tests"]["chi2"].round(1).tolist() == [32.0, 20.9, 16.3, 5.3]
    assert round(ours["tests"]["p"].iloc[-1], 2) == 0.02


def test_age_needs_more_than_four_bands(ours):
    assert round(ours["with_spline"].wald_test(ours["SPLINE"])["chi2"].item()) == 155
    spline, fine = ours["finer"]["bands and a spline"], ours["finer"]["fine bands"]
    assert round(spline.iloc[0], 2) == 1.96
    assert_allclose(fine.iloc[:-1], spline.iloc[:-1], atol=0.01)
    assert spline.iloc[-1] < 0.01
    assert fine.iloc[-1] > 0.1


def test_the_youngest_band_hides_two_ratios(ours):
    split = ours["split"].filter(like="exposed", axis=0)
    assert split["ratio"].round(2).tolist() == [1.16, 2.69, 1.21, 1.03, 1.12]
    assert round(split["p of the check"].iloc[1], 2) == 0.03
    assert round(ours["with_periods"].wald_test("exposed over time")["chi2"].item(), 1) == 9.1


def test_the_adjustment_matters_for_the_year_alone(ours):
    assert ours["fit"].counts["lost"] == 0
    assert ours["predictors"]["z"].abs().idxmax() == ("administrative", "year")
    shift = ours["differences"]["in_se"].abs()
    assert round(shift["year"].item(), 1) == 1.6
    assert shift.drop("year", level=0).max() < 0.1


def test_the_reported_model_misses_some_of_the_first_year_and_periods_do_not(ours):
    lower, upper = ours["observed"]["lower"], ours["observed"]["upper"]
    reported, with_periods = ours["expected"].values()
    outside = ours["grid"][(reported < lower) | (reported > upper)]
    assert len(outside) > 1
    assert outside.max() < 1
    assert ((lower <= with_periods) & (with_periods <= upper)).all()


def test_men_are_ahead_under_both_models(ours):
    gaps = 100 * ours["sensitivity"]
    assert (gaps["lower"] > 0).all()
    reported, rival = (gaps["estimate"][name] for name in ours["rivals"])
    assert reported.round(1).tolist() == [1.9, 2.0, 2.7, 3.6]
    assert rival.round().tolist() == [3, 3, 3, 3]
    assert round(rival[10], 1) == 3.2


def test_the_conclusion(ours):
    assert round(100 * ours["risks"].difference["estimate"].iloc[-1], 1) == 3.6
    assert (ours["banded"]["lower"] > 0).all()


def test_the_solutions(ours):
    assert np.round(list(ours["chi2"].values()), 1).tolist() == [1.1, 4.8, 5.3, 2.9, 0.0]
    assert (ours["risks_move"] > 1).all()
    assert ours["ratios_move"].abs().max() < 0.2
    assert ours["death"].conf_int()["lower"]["exposed"] > 0
