"""Plots draw the numbers in the tables, on the axes given."""

import io

import matplotlib.pyplot as plt
from numpy.testing import assert_allclose

from tests.cohorts import cohort, fit, model_free


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_curves_and_their_bands(model):
    data = cohort(model)
    result, ax = fit(model, data, strata="centre"), plt.subplots()[1]
    assert result.plot_baseline(ax=ax) is ax
    table = result.baseline().query("centre == 1")
    assert_allclose(ax.lines[1].get_xydata()[-1 - len(table) : -1], table[["time", "estimate"]])
    assert_allclose(ax.collections[1].get_paths()[0].vertices[:, 1].max(), table["upper"].max())
    assert legend(ax) == ["centre = 0", "centre = 1"]
    assert ax.lines[0].get_linestyle() != ax.lines[1].get_linestyle()


def test_predictions_are_named_by_what_differs(model):
    data = cohort(model)
    new = data[:1].loc[[0, 0]].assign(x=[0, 1])
    ax = fit(model, data).plot_predictions(new, [1, 2])
    assert legend(ax) == ["x = 0", "x = 1"]
    assert_allclose(ax.lines[1].get_ydata(), fit(model, data).predict(new[1:], [1, 2])["estimate"])


def test_the_forest_plot():
    result = fit("fine_gray", cohort("fine_gray"))
    ax = result.plot_forest()
    assert_allclose(ax.lines[1].get_xdata(), result.summary()["ratio"])
    ends = [segment[:, 0] for segment in ax.collections[0].get_segments()]
    assert_allclose(ends, result.summary()[["lower", "upper"]])


def test_a_label_is_not_read_as_mathematics():
    data = cohort("fine_gray").replace({"arm": {"a": r"$\oops$"}})
    ax = model_free("fine_gray", data, "arm").plot()
    ax.figure.savefig(io.BytesIO())
    assert legend(ax)[0] == r"arm = \$\oops\$"
