"""How often 95% intervals hold the truth, for areas under curves and for events with marks."""

import numpy as np
import pandas as pd
from scipy.integrate import quad

from mixcens.simulation import Exponential, FineGrayDesign, GhoshLinDesign, Uniform
from tests.benchmarks.coverage import SEED, holds, rates
from tests.cohorts import fit, model_free

CENSORING = {"admin": Uniform(1, 6), "loss": Exponential(0.2)}
DESIGNS = {
    "fine_gray": FineGrayDesign(n=800, rho1=0.8, rho2=2, **CENSORING),
    "ghosh_lin": GhoshLinDesign(n=800, rho2=1, **CENSORING),
}
UNTIL = 4
MEAN_MARK = 3.0


def true_area(curve, x2):
    """Under the mean of the true curves at x1 = -1 and x1 = 1."""
    return quad(lambda t: (curve(t, -1, x2) + curve(t, 1, x2)) / 2, 0, UNTIL)[0]


def areas_hold(model, data, curve, **options):
    area = model_free(model, data, "x2", times=UNTIL, **options).area(UNTIL)
    first, second = true_area(curve, 0), true_area(curve, 1)
    return {
        "area": holds(area.table, [first, second])[1],
        "difference of areas": holds(area.difference, second - first).item(),
        "ratio of areas": holds(area.ratio, second / first).item(),
    }


def study(model, number):
    design = DESIGNS[model]
    rng = np.random.default_rng(np.random.SeedSequence(SEED, spawn_key=(number,)))
    data = design.simulate(rng)
    if model == "fine_gray":
        hits = areas_hold(model, data, design.incidence, admin_time="admin_time")
    else:
        hits = areas_hold(model, data, design.mean, admin_time="admin_time")
        # Independent marks multiply the mean by their own, and leave the ratios as they are.
        data["cost"] = rng.exponential(MEAN_MARK, len(data))
        options = {"admin_time": "admin_time", "marks": "cost"}
        marked = fit(model, data, ["x1", "x2"], **options)
        cost = areas_hold(model, data, lambda *at: MEAN_MARK * design.mean(*at), **options)
        hits["marks: coefficient"] = holds(marked.conf_int(), design.beta)[1]
        true = MEAN_MARK * design.baseline(UNTIL)
        hits["marks: baseline"] = holds(marked.baseline(UNTIL), true).item()
        hits |= {f"marks: {name}": hit for name, hit in cost.items()}
    return pd.DataFrame({"sandwich": hits}).rename_axis("parameter")


def areas(replicates=2000):
    tables = {model: rates(study, [model], replicates) for model in DESIGNS}
    return pd.concat(tables, names=["model"]).reset_index()
