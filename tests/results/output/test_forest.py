"""The forest plot shows the summary's numbers, and all its text can be read."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mixcens.results.output.forest import with_interval
from tests.cohorts import cohort, fit
from tests.results.output.pictures import cut_off, overprinted


def test_the_forest_plot():
    result = fit("fine_gray", cohort("fine_gray"))
    ax = result.plot_forest()
    assert_allclose(ax.lines[1].get_xdata(), result.summary()["ratio"])
    ends = [segment[:, 0] for segment in ax.collections[0].get_segments()]
    assert_allclose(ends, result.summary()[["lower", "upper"]])


def test_the_forest_plot_has_a_row_for_each_period_and_enough_decimals():
    data = cohort("fine_gray").assign(z=lambda d: 1000 * d["z"])
    result = fit("fine_gray", data, time_varying={"x": [0.25, 0.75]})
    ax, rows = result.plot_forest(), result.summary()[["ratio", "lower", "upper"]].to_numpy()
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert names == ["x (t ≤ 0.25)", "x (0.25 < t ≤ 0.75)", "x (t > 0.75)", "z"]
    printed = [label.get_text() for label in ax.child_axes[0].get_yticklabels()]
    assert printed[0] == "{:.2f} ({:.2f} to {:.2f})".format(*rows[0])
    assert printed[3] == "{:.4f} ({:.4f} to {:.4f})".format(*rows[3])


def test_no_limit_is_printed_as_zero_or_in_thirty_digits():
    assert with_interval(2.0, 3e-9, 4e30) == "2.00 (3e-09 to 4e+30)"


@pytest.mark.parametrize("inches", [None, 3.4, 6.4])
@pytest.mark.parametrize("name", ["As recorded by the hospital pharmacy " * 3, "x_" * 50])
def test_long_labels_stay_whole_and_on_the_page(name, inches):
    data = cohort("fine_gray").rename(columns={"arm": name})
    given = inches and plt.subplots(figsize=(inches, 3))[1]
    ax = fit("fine_gray", data, [name, "z"]).plot_forest(ax=given)
    assert not cut_off(ax)
    assert not overprinted(ax.get_yticklabels())
    assert ax.bbox.width > 0.2 * ax.figure.bbox.width
    assert "".join(name.split()) in "".join(ax.get_yticklabels()[0].get_text().split())


@pytest.mark.parametrize("unit", [1e-2, 0.1, 1, 1e4, 1e7])
def test_ticks_differ_and_stand_clear_whatever_the_unit(unit):
    data = cohort("fine_gray").assign(z=lambda d: unit * d["z"])
    ax = fit("fine_gray", data, "z").plot_forest()
    assert not overprinted(ax.get_xticklabels())
    printed = [float(label.get_text()) for label in ax.get_xticklabels()]
    assert len(set(printed)) == len(printed) >= 2
    assert_allclose(printed, ax.get_xticks(), rtol=1e-11)


@pytest.mark.parametrize(("limits", "scale"), [((0.25, 4), "log"), ((0, 3), "linear")])
def test_the_callers_limits_are_kept(limits, scale):
    ax = plt.subplots()[1]
    ax.set(xlim=limits, ylim=(5, -1))
    fit("fine_gray", cohort("fine_gray")).plot_forest(ax=ax)
    assert not cut_off(ax)
    assert np.array_equal([ax.get_xlim(), ax.get_ylim()], [limits, (5, -1)])
    assert ax.get_xscale() == scale
