"""Censoring mechanisms for the simulation designs."""

from dataclasses import dataclass

import numpy as np

from mixcens.arrays import Floats
from mixcens.errors import DataError


def require(condition: object, message: str) -> None:
    """Refuse an argument outside its range."""
    if not condition:
        raise DataError(message)


def require_pair(name: str, pair: tuple[float, float]) -> None:
    """Refuse anything but an effect for each of the two covariates."""
    valid = np.shape(pair) == (2,) and np.isfinite(pair).all()
    require(valid, f"{name} takes two numbers, for x1 and x2, not {pair!r}.")


@dataclass(frozen=True, kw_only=True)
class Mechanism:
    """A censoring time that strikes a random `share` of the subjects, and spares the rest."""

    share: float = 1.0

    def __post_init__(self) -> None:
        require(0 <= self.share <= 1, f"share must lie between 0 and 1, not {self.share!r}.")

    def _draw(self, X: Floats, rng: np.random.Generator) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True)
class Exponential(Mechanism):
    """Censoring at the constant rate ``rate * exp(effect[0] x1 + effect[1] x2)``.

    Args:
        rate: The rate at x1 = x2 = 0.
        effect: The log hazard ratios of x1 and x2.
        share: The random share of the subjects whom it strikes.

    Example:
        >>> from mixcens.simulation import Exponential, FineGrayDesign
        >>> design = FineGrayDesign(loss=Exponential(0.1, effect=(0.5, 0)))  # x1 drives loss
        >>> design.loss.rate
        0.1
    """

    rate: float
    effect: tuple[float, float] = (0.0, 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.rate < np.inf, f"rate must be positive, not {self.rate!r}.")
        require_pair("effect", self.effect)

    def _draw(self, X: Floats, rng: np.random.Generator) -> Floats:
        time: Floats = rng.exponential(size=len(X)) / (self.rate * np.exp(X @ self.effect))
        return time


@dataclass(frozen=True)
class Uniform(Mechanism):
    """Censoring spread evenly over an interval, as steady recruitment gives.

    Args:
        low: The earliest censoring time.
        high: The latest.
        share: The random share of the subjects whom it strikes.

    Example:
        >>> from mixcens.simulation import FineGrayDesign, Uniform
        >>> synthetic = FineGrayDesign(admin=Uniform(1, 4)).simulate(seed=1)
        >>> print(synthetic["admin_time"].between(1, 4).all())
        True
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= self.low <= self.high < np.inf, "Uniform needs 0 <= low <= high.")

    def _draw(self, X: Floats, rng: np.random.Generator) -> Floats:
        return rng.uniform(self.low, self.high, len(X))


def censoring_times(mechanism: Mechanism | None, X: Floats, rng: np.random.Generator) -> Floats:
    """A time for each subject: infinite for those who are spared."""
    if mechanism is None:
        return np.full(len(X), np.inf)
    return np.where(rng.random(len(X)) < mechanism.share, mechanism._draw(X, rng), np.inf)
