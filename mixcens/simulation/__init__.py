"""Synthetic data with a known truth, and a runner for simulation studies."""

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
