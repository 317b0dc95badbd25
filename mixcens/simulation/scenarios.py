"""A scenario, the paper's thirteen, and what one replicate of a scenario computes."""

import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from pandas.api.types import is_list_like

from mixcens.arrays import Floats
from mixcens.errors import ConvergenceError, DataError
from mixcens.fitting.solver import ModelArrays, solve
from mixcens.method.breslow import baseline_influence, breslow
from mixcens.method.influence import sandwich
from mixcens.simulation.designs import Design, FineGrayDesign, GhoshLinDesign
from mixcens.simulation.mechanisms import Exponential, Uniform, require

METHODS = ("A-IPCW", "RA-IPCW", "Adm", "R-IPCW-Adm", "R-S-IPCW-Adm")


@dataclass(frozen=True)
class Scenario:
    """A design to simulate, and what to estimate in each replicate.

    Args:
        design: A `GhoshLinDesign` or a `FineGrayDesign`.
        censoring: A label for the results. With the model and ``rho2``, it names the scenario.
        times: Where to estimate the baseline.
        methods: The paper's names. ``A-IPCW`` and ``Adm`` see the data before anyone is lost.
            ``R-S-IPCW-Adm`` has the four censoring strata of x1 and x2.

    Example:
        >>> from mixcens.simulation import Exponential, GhoshLinDesign, Scenario
        >>> Scenario(GhoshLinDesign(loss=Exponential(0.5)), censoring="heavy loss").methods
        ('A-IPCW', 'RA-IPCW', 'Adm', 'R-IPCW-Adm', 'R-S-IPCW-Adm')
    """

    design: Design
    censoring: str
    times: tuple[float, ...] = (1.0, 3.0)
    methods: tuple[str, ...] = METHODS

    def __post_init__(self) -> None:
        require(isinstance(self.design, Design), "design takes a GhoshLinDesign or FineGrayDesign.")
        require(not is_list_like(self.censoring), "censoring takes one label, such as 'heavy'.")
        known = 0 < len({*self.methods} & {*METHODS}) == len(self.methods)
        require(known, f"methods must be some of {METHODS}, not {self.methods!r}.")
        inside = len({t for t in self.times if 0 < t <= self.design.tau}) == len(self.times)
        require(inside, f"times must be distinct, and lie between 0 and tau, not {self.times!r}.")


def labels(scenario: Scenario) -> tuple[str, float, str]:
    """The model, rho2 and censoring of a scenario, as the results have them."""
    model = "ghosh-lin" if isinstance(scenario.design, GhoshLinDesign) else "fine-gray"
    return model, float(scenario.design.rho2), scenario.censoring


def truth(scenario: Scenario) -> dict[str, float]:
    """The true value of each parameter."""
    design = scenario.design
    baseline = {f"mu0({t:g})": float(design.baseline(t)) for t in scenario.times}
    return {"beta1": design.beta[0], "beta2": design.beta[1], **baseline}


def paper_scenarios() -> list[Scenario]:
    """The 13 scenarios that reproduce the paper's 12 tables.

    Each kind of censoring strikes a random half of the subjects. It is independent of the
    covariates (``indep``), or they drive the administrative time (``depA``) or both (``depAR``).

    Example:
        >>> from mixcens.simulation import paper_scenarios
        >>> [scenario.censoring for scenario in paper_scenarios()[:3]]
        ['indep', 'depA', 'depAR']
    """

    def rates(rate: float) -> tuple[Exponential, Exponential]:
        return Exponential(rate, share=0.5), Exponential(rate, (0.5, -0.5), share=0.5)

    flat, driven = rates(1.0)
    kinds = {"indep": (flat, flat), "depA": (driven, flat), "depAR": (driven, driven)}
    recurrent = [
        Scenario(GhoshLinDesign(rho2=rho2, admin=admin, loss=loss), kind)
        for rho2 in (4.0, 3.0, 2.0, 0.5)
        for kind, (admin, loss) in kinds.items()
        if rho2 != 3 or kind == "indep"
    ]
    (flat, driven) = rates(0.5)
    even = Uniform(0.0, 6.0, share=0.5)
    others = {"indep": (flat, even), "depA": (driven, even), "depAR": (driven, driven)}
    competing = [
        Scenario(FineGrayDesign(admin=admin, loss=loss), kind, (1.0, 3.0, 5.0), METHODS[1:])
        for kind, (admin, loss) in others.items()
    ]
    return recurrent + competing


def replicate_seed(scenario: Scenario, seed: int, replicate: int) -> np.random.SeedSequence:
    """A stream of its own for each replicate, whoever runs it and whatever else is run."""
    model, rho2, censoring = labels(scenario)
    name = zlib.crc32(repr((model, rho2, plain(censoring))).encode())
    return np.random.SeedSequence(seed, spawn_key=(name, replicate))


def plain(label: Any) -> Any:
    """One spelling for labels that are equal, such as NumPy's "a" and Python's, or 1.0 and 1."""
    label = label.item() if isinstance(label, np.generic) else label
    if isinstance(label, str):
        return "".join(label)  # the text alone, even of an enum's member
    return int(label) if isinstance(label, float) and label.is_integer() else label


def run_replicate(scenario: Scenario, seed: np.random.SeedSequence) -> tuple[Floats, list[str]]:
    """Estimates and standard errors as (methods, parameters, 2), and why any fit failed."""
    histories, loss_time = scenario.design._draw(np.random.default_rng(seed))
    X = histories.X
    nobody_lost = histories.follow_up(np.full(len(X), np.inf))
    some_lost = histories.follow_up(loss_time)
    results = np.full((len(scenario.methods), 2 + len(scenario.times), 2), np.nan)
    errors = [""] * len(scenario.methods)
    for k, method in enumerate(scenario.methods):
        follow_up = nobody_lost if method in ("A-IPCW", "Adm") else some_lost
        if method in ("A-IPCW", "RA-IPCW"):
            follow_up = follow_up.as_classical()
        group = None
        if method == "R-S-IPCW-Adm":  # x1 + x2 is different in each of the four censoring strata
            group = np.unique(X.sum(axis=1), return_inverse=True)[1]
        try:
            results[k] = fit_arrays(
                ModelArrays(follow_up, X, ["x1", "x2"], group=group), scenario.times
            )
        except (ConvergenceError, DataError) as error:
            errors[k] = str(error)
    return results, errors


def fit_arrays(arrays: ModelArrays, times: tuple[float, ...]) -> Floats:
    """(parameters, 2) Estimates and standard errors, as the public calls give from a table."""
    fit = solve(arrays)
    (e,) = fit.equations
    (sets,) = fit.sets
    rows = [*zip(e.beta, np.sqrt(sandwich(e.A, fit.phi).diagonal()), strict=True)]
    for t in times:
        h = np.where(sets.t <= t, 1.0, 0.0)
        influence = baseline_influence(e, G=fit.G, Q=sets.Q, phi=fit.phi, h=h)
        observed = t <= arrays.follow_up.time.max()
        rows.append((breslow(e, h), np.linalg.norm(influence)) if observed else (np.nan, np.nan))
    return np.array(rows)
