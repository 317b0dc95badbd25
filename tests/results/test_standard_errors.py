"""Every standard error is the norm of a numerical derivative in the units' weights."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mixcens.results.proportionality import score_influence
from tests.cohorts import ADJUSTMENTS, cohort, fit, model_free, numerical_influence

TIMES = [0.5, 1.75]
NEW = pd.DataFrame({"x": [0, 1], "z": [0.3, -1.0], "centre": [1, 0]})


def curves(model, data, **options):
    """The estimates and standard errors of everything that comes as a curve."""
    result = fit(model, data, weights="w", **options)
    standard = result.standardise("x", TIMES)
    options.pop("strata", None)
    tables = [
        result.summary().rename(columns={"coef": "estimate"}),
        result.contrast({"x": 1, "z": -2}).rename(columns={"coef": "estimate"}),
        result.baseline(TIMES),
        result.predict(NEW, TIMES),
        standard.table,
        standard.difference,
        standard.ratio,
        model_free(model, data, "centre", weights="w", times=TIMES, **options).table,
    ]
    return [np.concatenate([table[name] for table in tables]) for name in ("estimate", "se")]


@pytest.mark.parametrize(
    ("adjustment", "strata"),
    [*((name, "centre") for name in ADJUSTMENTS), ("mixed", None)],
)
def test_curves_with_clusters(model, adjustment, strata):
    data = cohort(model, 72).assign(site=lambda d: d["site"] % 4)
    options = {"strata": strata, "cluster": "site", **ADJUSTMENTS[adjustment]}
    influence = numerical_influence(lambda d: curves(model, d, **options)[0], data, "site")
    assert_allclose(curves(model, data, **options)[1], np.linalg.norm(influence, axis=0), rtol=1e-5)


def test_without_clusters_each_subject_is_its_own(model):
    data, options = cohort(model), ADJUSTMENTS["stratified"]
    assert_allclose(curves(model, data, **options), curves(model, data, cluster="id", **options))


@pytest.mark.filterwarnings("ignore:Under .* G is below")
@pytest.mark.parametrize("adjustment", ["stratified", "cox-continuous"])
def test_differences_between_methods(model, adjustment):
    data = cohort(model).assign(site=lambda d: d["site"] % 4)

    def differences(data):
        result = fit(model, data, weights="w", cluster="site", **ADJUSTMENTS[adjustment])
        return result.compare_censoring().differences

    influence = numerical_influence(lambda d: differences(d)["difference"], data, "site")
    assert_allclose(differences(data)["se"], np.linalg.norm(influence, axis=0), rtol=1e-4)


@pytest.mark.parametrize("adjustment", ADJUSTMENTS)
def test_the_score_process(model, adjustment):
    data = cohort(model).assign(site=lambda d: d["site"] % 4)

    def fitted(data):
        options = {"weights": "w", "cluster": "site", "strata": "centre"}
        return fit(model, data, **options, **ADJUSTMENTS[adjustment])._fitted

    def score_up_to_1(data):
        equation = fitted(data).estimate.equation
        sets = equation.risk_sets
        gaps = equation.X[sets.event_subject, 1] - equation.xbar[sets.event_point, 1]
        return (sets.event_weight * gaps) @ (sets.timeline.time[sets.event_point] <= 1)

    own = fitted(data)
    exact = own.cohort.by_cluster(score_influence(own.estimate, 1, 1.0 * (own.timeline.time <= 1)))
    assert_allclose(exact, numerical_influence(score_up_to_1, data, "site").ravel(), atol=1e-6)
