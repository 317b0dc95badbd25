"""The paper's two simulation designs: their true curves, and exact draws from them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mixcens.arrays import Floats
from mixcens.simulation.histories import (
    Histories,
    as_table,
    first_cause,
    frailty_and_death,
    poisson_events,
)
from mixcens.simulation.mechanisms import Mechanism, censoring_times, require, require_pair

Seed = int | np.random.SeedSequence | np.random.Generator


def saturating(t: ArrayLike) -> Floats:
    """1 - exp(-t): the shape of every baseline in the designs."""
    return -np.expm1(-np.asarray(t, dtype=np.float64))


def time_at(u: Floats) -> Floats:
    """The inverse of `saturating`; infinite where u is 1 or more, or NaN."""
    return np.where(u < 1, -np.log1p(-np.where(u < 1, u, 0)), np.inf)


@dataclass(frozen=True, kw_only=True)
class Design(ABC):
    """What the designs share: x1 is -1 or 1, and x2 is 0 or 1, each with probability 1/2."""

    n: int
    rho1: float
    rho2: float
    beta: tuple[float, float] = (0.3, -0.3)
    admin: Mechanism | None = None
    loss: Mechanism | None = None
    tau: float = 6.0

    def __post_init__(self) -> None:
        whole = isinstance(self.n, int | np.integer) and self.n > 0
        require(whole, f"n must be a positive whole number, not {self.n!r}.")
        require(0 < self.rho1 < np.inf, f"rho1 must be positive, not {self.rho1!r}.")
        require(0 <= self.rho2 < np.inf, f"rho2 must be 0 or more, not {self.rho2!r}.")
        require(0 < self.tau < np.inf, f"tau must be positive and finite, not {self.tau!r}.")
        require_pair("beta", self.beta)
        for name in ("admin", "loss"):
            valid = isinstance(getattr(self, name), Mechanism | None)
            require(valid, f"{name} takes Exponential(...), Uniform(...) or None.")

    def simulate(self, seed: Seed) -> pd.DataFrame:
        """Draw a synthetic table, ready for the fitting function.

        Loss is drawn last, so designs that differ in ``loss`` alone give the same histories.

        Returns:
            ``id, x1, x2, time, status, admin_time``. The status is 1 for the event, 2 for the
            terminal or competing event, and 0 for censoring of either kind.
        """
        histories, loss_time = self._draw(np.random.default_rng(seed))
        return as_table(histories.follow_up(loss_time), histories.X)

    @abstractmethod
    def baseline(self, t: ArrayLike) -> Floats:
        """The true cumulative baseline at the times t."""

    @abstractmethod
    def _histories(self, X: Floats, admin_time: Floats, rng: np.random.Generator) -> Histories: ...

    def _draw(self, rng: np.random.Generator) -> tuple[Histories, Floats]:
        """The histories, and a time of loss for each subject."""
        coins = rng.integers(2, size=(2, self.n))
        X = np.array([2.0 * coins[0] - 1, coins[1]]).T
        admin_time = np.minimum(censoring_times(self.admin, X, rng), self.tau)
        return self._histories(X, admin_time, rng), censoring_times(self.loss, X, rng)

    def _risk(self, x1: ArrayLike, x2: ArrayLike) -> Floats:
        risk: Floats = np.exp(np.multiply(self.beta[0], x1) + np.multiply(self.beta[1], x2))
        return risk


@dataclass(frozen=True, kw_only=True)
class GhoshLinDesign(Design):
    """Recurrent events with a Ghosh-Lin mean, and death by a Cox model, linked by a frailty.

    With r = exp(beta[0] x1 + beta[1] x2), the mean is ``rho1 (1 - exp(-t)) r``, and the cumulative
    hazard of death is ``rho2 (1 - exp(-t)) / r``.

    Args:
        n: The number of subjects.
        rho1: The level of the mean.
        rho2: The level of the hazard of death.
        beta: The log mean ratios of x1 (-1 or 1) and x2 (0 or 1).
        admin: Administrative censoring before ``tau``: `Exponential`, `Uniform` or None.
        loss: Random censoring, likewise.
        tau: The end of all follow-up. Censoring there is administrative.
        frailty_variance: Of the gamma frailty that events and death share; 0 for independence.

    Example:
        >>> from mixcens.simulation import Exponential, GhoshLinDesign, Uniform
        >>> design = GhoshLinDesign(n=500, admin=Uniform(1, 6), loss=Exponential(0.1))
        >>> design.simulate(seed=1).columns.tolist()  # a synthetic table
        ['id', 'x1', 'x2', 'time', 'status', 'admin_time']
        >>> print(design.mean(3, x1=1, x2=0).round(3))  # the truth
        1.283
    """

    n: int = 800
    rho1: float = 1.0
    rho2: float = 2.0
    frailty_variance: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 <= self.frailty_variance < np.inf, "frailty_variance must be 0 or more.")

    def baseline(self, t: ArrayLike) -> Floats:
        """The true mu0(t)."""
        return self.rho1 * saturating(t)

    def mean(self, t: ArrayLike, x1: ArrayLike, x2: ArrayLike) -> Floats:
        """The true mean number of events by t."""
        return self.baseline(t) * self._risk(x1, x2)

    def survival(self, t: ArrayLike, x1: ArrayLike, x2: ArrayLike) -> Floats:
        """The true chance of being alive at t."""
        return np.exp(-self.rho2 * saturating(t) / self._risk(x1, x2))

    def _histories(self, X: Floats, admin_time: Floats, rng: np.random.Generator) -> Histories:
        # With 1 - exp(-t) as the clock, H = hazard x clock, and survivors have events at the rate
        # xi r rho1 exp((1 + theta) H).
        r = self._risk(*X.T)
        theta = self.frailty_variance
        hazard = self.rho2 / r
        xi, H_at_death = frailty_and_death(self.n, theta, rng)
        death = time_at(H_at_death / hazard) if self.rho2 > 0 else np.full(self.n, np.inf)
        until = saturating(np.minimum(death, admin_time))
        subject, clock = poisson_events(
            rate=xi * r * self.rho1, k=(1 + theta) * hazard, until=until, rng=rng
        )
        return Histories(
            X,
            end=death,
            fatal=np.isfinite(death),
            admin_time=admin_time,
            event_subject=subject,
            event_time=time_at(clock),
        )


@dataclass(frozen=True, kw_only=True)
class FineGrayDesign(Design):
    """Two competing causes, of which the first follows a Fine-Gray model.

    With r = exp(beta[0] x1 + beta[1] x2), the incidences are
    ``F1(t) = 1 - exp(-rho1 (1 - exp(-t / scale1)) r)`` and
    ``F2(t) = (1 - exp(-rho2 (1 - exp(-t / scale2)) / r)) (1 - F1(tau))``.

    The arguments are those of `GhoshLinDesign`, without a frailty, and:

    Args:
        scale1: The time scale of the first cause.
        scale2: That of the competing cause.

    Example:
        >>> from mixcens.simulation import FineGrayDesign, Uniform
        >>> design = FineGrayDesign(n=500, admin=Uniform(1, 6))
        >>> len(design.simulate(seed=1))  # a synthetic table, with a row for each subject
        500
        >>> print(design.incidence(3, x1=1, x2=0).round(3))  # the truth
        0.226
    """

    n: int = 400
    rho1: float = 0.3
    rho2: float = 5.9
    scale1: float = 3.0
    scale2: float = 7.0

    def __post_init__(self) -> None:
        super().__post_init__()
        valid = 0 < self.scale1 < np.inf and 0 < self.scale2 < np.inf
        require(valid, "scale1 and scale2 must be positive.")

    def baseline(self, t: ArrayLike) -> Floats:
        """The true Lambda0(t)."""
        return self.rho1 * saturating(np.divide(t, self.scale1))

    def incidence(self, t: ArrayLike, x1: ArrayLike, x2: ArrayLike) -> Floats:
        """The true cumulative incidence of the first cause, for t up to ``tau``."""
        return saturating(self.baseline(t) * self._risk(x1, x2))

    def competing_incidence(self, t: ArrayLike, x1: ArrayLike, x2: ArrayLike) -> Floats:
        """The true cumulative incidence of the competing cause, for t up to ``tau``."""
        H = self.rho2 * saturating(np.divide(t, self.scale2)) / self._risk(x1, x2)
        return saturating(H) * (1 - self.incidence(self.tau, x1, x2))

    def _histories(self, X: Floats, admin_time: Floats, rng: np.random.Generator) -> Histories:
        r = self._risk(*X.T)
        limit = self.incidence(self.tau, *X.T)
        first, level = first_cause(limit, self.competing_incidence(self.tau, *X.T), rng)
        end = self.scale1 * time_at(time_at(level) / (self.rho1 * r))
        if self.rho2 > 0:
            other = self.scale2 * time_at(time_at(level / (1 - limit)) * r / self.rho2)
            end = np.where(first, end, other)
        return Histories(
            X,
            end=end,
            fatal=~first,
            admin_time=admin_time,
            event_subject=np.flatnonzero(first),
            event_time=end[first],
        )
