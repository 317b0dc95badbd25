"""Plots draw the numbers in the tables, on the axes given."""

import io
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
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


def test_a_label_is_not_read_as_mathematics():
    data = cohort("fine_gray").replace({"arm": {"a": r"$\oops$"}})
    ax = model_free("fine_gray", data, "arm").plot()
    ax.figure.savefig(io.BytesIO())
    assert legend(ax)[0] == r"arm = \$\oops\$"


def test_curves_run_from_zero_to_the_end_of_follow_up(model):
    data = cohort(model, tied=False)
    data["status"] = data["status"].mask(data["time"] > 1, 0)
    data = data[(data["time"] <= 1) | ~data["id"].duplicated(keep="last")]
    ends, result = data.groupby("centre")["time"].max(), fit(model, data, strata="centre")
    new = pd.DataFrame({"x": 0, "z": 0, "centre": [0, 1]})
    for ax, last in [
        (model_free(model, data, "centre").plot(), ends),
        (result.plot_baseline(), ends),
        (result.plot_predictions(new), ends),
        (result.standardise("x").plot(), [ends.min()] * 2),
    ]:
        assert_allclose([line.get_xdata()[-1] for line in ax.lines], last)
        assert all(list(line.get_xydata()[0]) == [0, 0] for line in ax.lines)
        assert all(line.get_ydata()[-1] == line.get_ydata()[-2] > 0 for line in ax.lines)


@pytest.mark.parametrize("simultaneous", [False, True])
def test_a_group_without_events_is_drawn_clear_of_the_axis(model, simultaneous):
    data = cohort(model).query("arm != 'b' or status != 1")
    ax = model_free(model, data, "arm", simultaneous=simultaneous).plot()
    assert legend(ax) == ["arm = a", "arm = b", "arm = c"]
    assert_allclose(ax.lines[1].get_xydata(), [[0, 0], [data.query("arm == 'b'").time.max(), 0]])
    assert ax.get_ylim()[0] < 0


@pytest.mark.parametrize("name", ["p", "z", "df", "time", "estimate", "Intercept", "_arm", 5])
def test_any_name_serves_for_groups_treatments_and_strata(name):
    data = cohort("fine_gray").drop(columns="z").rename(columns={"time": "years"})
    data["centre"] += 1.00001  # which four decimals, or a p-value's form, would hide

    def results(data, by):
        model, stratified = (
            fit("fine_gray", data, ["x", by], time="years"),
            fit("fine_gray", data, "x", time="years", strata=by),
        )
        curves = [model_free("fine_gray", data, by, time="years"), model.standardise(by)]
        tables = [*(c.table for c in curves), *(c.ratio for c in curves), stratified.baseline()]
        return curves, tables, [*(c.plot() for c in curves), stratified.plot_baseline()]

    curves, tables, axes = results(data.rename(columns={"centre": name}), name)
    for table, usual in zip(tables, results(data, "centre")[1], strict=True):
        assert_allclose(table, usual)
        assert table.columns[0] == (f"{name}_group" if name in ("time", "estimate") else name)
    assert all(legend(ax) == [f"{name} = 1.00001", f"{name} = 2.00001"] for ax in axes)
    assert all("2.00001" in text for c in curves for text in (repr(c), c._repr_html_()))


def test_predictions_for_a_polars_table(model):
    result, new = fit(model, cohort(model), "arm + z"), {"arm": ["c", "a"], "z": [0.5, 0.5]}
    ax = result.plot_predictions(pl.DataFrame(new), [1, 2])
    assert legend(ax) == ["arm = c", "arm = a"]
    drawn = np.concatenate([line.get_ydata() for line in ax.lines])
    assert_allclose(drawn, result.predict(pd.DataFrame(new), [1, 2])["estimate"])


def numbers(ax):
    return [text for text in ax.texts if text.get_text().isdigit() and text.get_visible()]


@pytest.mark.parametrize("groups", [2, 6])
@pytest.mark.parametrize("layout", ["new figure", None, "constrained"])
def test_numbers_at_risk_stand_under_the_ticks_and_clear_of_all_else(groups, layout):
    data = cohort("fine_gray", 300).assign(site=lambda d: d["site"] % groups)
    curves = model_free("fine_gray", data, "site")
    axes = [None]
    if layout != "new figure":
        axes = plt.subplots(2, 2, figsize=(9, 9), layout=layout)[1].flat
    axes = [curves.plot(ax, at_risk=True) for ax in axes]
    figure = axes[0].figure
    figure.canvas.draw()

    for ax in axes:
        ticks = ax.get_xticks()
        counts = [(own["time"] >= t).sum() for _, own in data.groupby("site") for t in ticks]
        assert [int(text.get_text()) for text in numbers(ax)] == counts
        middles = [text.get_window_extent().intervalx.mean() for text in numbers(ax)]
        on_screen = ax.transData.transform([(t, 0) for t in ticks])[:, 0]
        assert_allclose(middles, np.tile(on_screen, groups), atol=1)  # in pixels
    parts = [part for ax in axes for part in (*ax.texts, ax.xaxis.label, ax.patch)]
    boxes = [part.get_window_extent() for part in parts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_numbers_at_risk_at_chosen_times_leave_the_view_with_their_ticks():
    data = cohort("fine_gray").replace({"arm": {"c": "<5"}})
    ax = model_free("fine_gray", data, "arm").plot(at_risk=[0, 1, 2])
    assert list(ax.get_xticks()) == [0, 1, 2]
    words = [text.get_text() for text in ax.texts if text not in numbers(ax)]
    assert words == ["Number at risk", "arm = <5", "a", "b"]
    ax.set_xlim(0, 1.5)
    assert [text.xy[0] for text in numbers(ax)] == [0, 1] * 3


@pytest.mark.parametrize("width", [3.4, 6.4])  # a journal's column, and the default
def test_the_score_plot_starts_at_zero_and_its_legend_is_clear_of_the_paths(width):
    check = fit("fine_gray", cohort("fine_gray")).check_proportionality()
    ax = check.plot("z", plt.subplots(figsize=(width, 3), layout="constrained")[1])
    ax.figure.canvas.draw()
    assert all(list(line.get_xydata()[0]) == [0, 0] for line in ax.lines)
    assert_allclose(ax.lines[-1].get_ydata()[1:], check.process["z"])
    box = ax.get_legend().get_window_extent()
    assert all(ax.bbox.contains(*corner) for corner in box.corners())
    assert box.y0 > max(line.get_window_extent().y1 for line in ax.lines)


def test_the_score_plot_of_a_period_shows_that_period():
    result = fit("ghosh_lin", cohort("ghosh_lin"), time_varying={"x": [0.25, 1]})
    path = result.check_proportionality().plot("x (0.25 < t <= 1)").lines[-1]
    assert_allclose(path.get_xdata(), [0.25, 0.5, 0.75, 1])
    assert_allclose(path.get_ydata()[[0, -1]], 0, atol=1e-6)
