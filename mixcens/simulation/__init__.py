"""Synthetic data with a known truth, and a runner for simulation studies.

In: a design and a seed. Out: a table that the models take, or the results of many replicates.
Read `designs` first.

    designs          the paper's two designs, and their true curves
    mechanisms       the ways to censor them
    histories        exact draws of event times, and what is observed of them
    scenarios        a design with the methods to try, and what one replicate computes
    runner           many replicates in parallel, and their summary
    checkpoints      finished blocks on disk
    registry, trial  synthetic stand-ins for the paper's two data sets
"""

from mixcens.pickles import register as _register
from mixcens.simulation.designs import FineGrayDesign, GhoshLinDesign
from mixcens.simulation.mechanisms import Exponential, Uniform
from mixcens.simulation.registry import SyntheticRegistry, synthetic_registry
from mixcens.simulation.runner import run_study, summarise
from mixcens.simulation.scenarios import Scenario, paper_scenarios
from mixcens.simulation.trial import synthetic_trial

_register(__name__, SyntheticRegistry)

__all__ = [
    "Exponential",
    "FineGrayDesign",
    "GhoshLinDesign",
    "Scenario",
    "SyntheticRegistry",
    "Uniform",
    "paper_scenarios",
    "run_study",
    "summarise",
    "synthetic_registry",
    "synthetic_trial",
]
