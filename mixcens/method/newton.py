"""Solve U(beta) = 0 by Newton's method."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from mixcens.arrays import Floats
from mixcens.errors import ConvergenceError
from mixcens.method.estimating_equation import Equation, evaluate
from mixcens.method.matrix import Matrix

MAX_STEPS = 60
MAX_HALVINGS = 40
TOLERANCE = 1e-9  # on the change that one more step would make in X beta, as a standard deviation


class Guess(Protocol):
    """What Newton's method reads of an equation."""

    @property
    def beta(self) -> Floats: ...
    @property
    def U(self) -> Floats: ...
    @property
    def A(self) -> Floats: ...
    @property
    def log_likelihood(self) -> float: ...
    @property
    def events(self) -> float: ...


E = TypeVar("E", bound=Guess)


def newton_step(A: Floats, U: Floats) -> Floats:
    """(p,) A^-1 U: the change in beta that takes the tangent of U to zero."""
    return np.linalg.inv(A) @ U


def newton(equation_at: Callable[[Floats], E], beta: Floats) -> Iterator[E]:
    """The equation at each guess: beta moves by A^-1 U, until that step is negligible."""
    e = equation_at(beta)
    for _ in range(MAX_STEPS):
        yield e
        step = newton_step(e.A, e.U)
        if step @ e.U <= TOLERANCE**2 * e.events:
            return
        e = without_overshoot(equation_at, e, step)
    raise ConvergenceError(f"No convergence in {MAX_STEPS} steps")


def without_overshoot(equation_at: Callable[[Floats], E], e: E, step: Floats) -> E:
    """Take the step, but halve it for as long as it would lower the log likelihood."""
    rounding = 1e-11 * (abs(e.log_likelihood) + e.events)
    for halvings in range(MAX_HALVINGS):
        with np.errstate(all="ignore"):  # an overshoot may overflow
            trial = equation_at(e.beta + step / 2**halvings)
        if e.log_likelihood - rounding <= trial.log_likelihood < np.inf:
            return trial
    return e


def solve(w: Matrix, dN: Matrix, X: Floats) -> Equation:
    """The equation at its root: the last of Newton's guesses, from beta = 0."""
    guesses = list(newton(partial(evaluate, w, dN, X), beta=np.zeros(X.shape[1])))
    return guesses[-1]
