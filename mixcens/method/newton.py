"""Solve U(beta) = 0 by Newton's method, with a cheaper start in large cohorts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mixcens.errors import ConvergenceError
from mixcens.method.estimating_equation import Equation, gram
from mixcens.method.follow_up import Floats
from mixcens.method.identifiability import require_finite, require_identified
from mixcens.method.risk_sets import RiskSets

MAX_STEPS = 60
MAX_HALVINGS = 40
TOLERANCE = 1e-9  # on the change that one more step would make in X beta, as a standard deviation
LARGE = 100_000  # entries of X, from which a head start pays


def solve(risk_sets: RiskSets, X: Floats, names: Sequence[str]) -> Equation:
    """Newton's method from beta = 0: step by A^-1 U until the step is negligible."""
    equation = Equation(risk_sets, X, np.zeros(X.shape[1]))
    if X.size >= LARGE:
        equation = head_start(equation)
    require_identified(equation, names)
    at_start = equation.inverse.diagonal()
    for _ in range(MAX_STEPS):
        require_finite(equation.inverse.diagonal() / at_start, names)
        step = equation.inverse @ equation.score
        if size(equation, step) <= TOLERANCE**2:
            return equation
        equation = improve(equation, step)
    moving = names[int(np.argmax(step**2 / at_start))]
    raise ConvergenceError(
        f"No convergence in {MAX_STEPS} steps: the coefficient of {moving!r} was still moving. "
        "Look for extreme values in it, or leave it out."
    )


def size(equation: Equation, step: Floats) -> float:
    """The variance, within the risk sets, of the change that a step makes in X beta."""
    return float(step @ equation.score / equation.risk_sets.dN.sum())


def improve(equation: Equation, step: Floats) -> Equation:
    """Take the step, halving it for as long as it overshoots."""
    floor = equation.objective - 1e-11 * (abs(equation.objective) + equation.risk_sets.dN.sum())
    for halvings in range(MAX_HALVINGS):
        trial = Equation(equation.risk_sets, equation.X, equation.beta + step / 2**halvings)
        with np.errstate(all="ignore"):  # an overshoot may overflow
            if floor <= trial.objective < np.inf:
                return trial
    return equation


def head_start(start: Equation) -> Equation:
    """Approach the root without computing A, which costs p times as much as U does.

    The first guess at A takes xbar to be constant over time. Each step then corrects it by the
    change seen in U (the BFGS update). If the point reached is in any doubt, as with a collinear
    or separating column, this returns `start`, from where Newton's method can name the cause.
    """
    equation = replace(start)  # a copy, so that its arrays are freed as we move on
    moments, total = gram(start.X, equation.expected), equation.expected @ start.X
    A = moments - np.outer(total, total) / equation.expected.sum()
    for _ in range(MAX_STEPS // 3):
        if not well_determined(A, moments):
            return start
        step = np.linalg.inv(A) @ equation.score
        if size(equation, step) <= (TOLERANCE / 3) ** 2:  # so that Newton's method need not step
            break
        beta, score, equation = equation.beta, equation.score, improve(equation, step)
        moved, fall = equation.beta - beta, score - equation.score
        if not moved @ fall > 0:
            return start
        guess = A @ moved
        A = A + np.outer(fall, fall) / (moved @ fall) - np.outer(guess, guess) / (moved @ guess)
    return equation if well_determined(equation.information, moments) else start


def well_determined(A: Floats, moments: Floats) -> bool:
    """Whether every combination of the columns keeps a fair share of its sum of squares."""
    margin = A - 1e-4 * np.diag(moments.diagonal())
    return bool(np.isfinite(margin).all() and np.linalg.eigvalsh(margin)[0] > 0)
