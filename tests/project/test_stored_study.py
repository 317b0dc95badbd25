"""The stored simulation results come from today's code, and match the paper."""

import pandas as pd

from mixcens.simulation import paper_scenarios, run_study
from support import study, tables


def test_the_first_replicates_of_every_scenario_are_recomputed():
    scenarios = paper_scenarios() + study.printed_scenarios()
    ours = run_study(scenarios, study.FIRST, seed=study.SEED, n_jobs=1, progress=False)
    stored = tables.stored("first-replicates")
    pd.testing.assert_frame_equal(ours[stored.columns], stored, rtol=1e-6, check_dtype=False)


def test_the_summary_is_of_the_full_study():
    summary = tables.stored()
    measures = "true mean bias emp_sd mean_se coverage replicates failed"
    assert list(summary.columns) == tables.KEYS + measures.split()
    assert summary.groupby(tables.KEYS[:3]).ngroups == 13
    assert (summary["replicates"] == 2000).all()


def test_the_papers_rows_are_within_the_tolerances():
    rows = tables.beside_paper(tables.stored())
    assert len(rows) == 228
    assert rows["agrees"].all()


def test_a_row_beyond_any_one_tolerance_does_not_agree():
    summary = tables.stored()
    for measure, change in {"bias": 0.2, "emp_sd": 0.1, "mean_se": 0.1, "coverage": -0.1}.items():
        rows = tables.beside_paper(summary.assign(**{measure: summary[measure] + change}))
        assert (rows["outside"] == measure).all()
        assert not rows["agrees"].any()
