"""The settings of the simulation study, and the run that stores its results."""

from dataclasses import replace

import pandas as pd

from mixcens.simulation import Exponential, Scenario, paper_scenarios, run_study, summarise
from support.page import OUTPUT, save_table

SEED = 2026
REPLICATES = 2000
FIRST = 3  # replicates that are stored whole, for the tests to recompute
CHECKPOINTS = OUTPUT / "build" / "checkpoints"


def printed_scenarios() -> list[Scenario]:
    """The design as the paper prints it, for Ghosh-Lin at rho2 = 2 and for Fine-Gray.

    Both kinds of censoring have rate 0.5, and strike everyone. No end of follow-up is printed for
    Ghosh-Lin, and no time scales for Fine-Gray.
    """
    flat, driven = Exponential(0.5), Exponential(0.5, (0.5, -0.5))
    kinds = {"indep": (flat, flat), "depA": (driven, flat), "depAR": (driven, driven)}
    changes = {2: {"tau": 1000.0}, 5.9: {"scale1": 1.0, "scale2": 1.0}}
    scenarios = []
    for scenario in paper_scenarios():
        if change := changes.get(scenario.design.rho2):
            admin, loss = kinds[scenario.censoring]
            design = replace(scenario.design, admin=admin, loss=loss, **change)
            label = f"{scenario.censoring}, as printed"
            scenarios.append(replace(scenario, design=design, censoring=label, times=(1.0, 3.0)))
    return scenarios


def run(replicates: int) -> None:
    """Run both designs, the printed one at a tenth of the length, and store the results."""
    options = {"seed": SEED, "checkpoint_dir": CHECKPOINTS}
    matching = run_study(paper_scenarios(), replicates, **options)
    printed = run_study(printed_scenarios(), max(replicates // 10, 50), **options)
    save_table(summarise(matching), "simulation-summary.csv")
    save_table(summarise(printed), "simulation-as-printed.csv")
    first = pd.concat([matching, printed]).query(f"replicate < {FIRST}")
    save_table(first.drop(columns=["true", "error"]), "simulation-first-replicates.csv")
