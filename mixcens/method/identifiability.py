"""Two ways in which U(beta) = 0 has no single finite root, both read off the information."""

from collections.abc import Sequence

import numpy as np

from mixcens.errors import ConvergenceError, DataError
from mixcens.method.estimating_equation import Equation
from mixcens.method.follow_up import Floats

COLLINEAR = 1e-10  # the share of a column's variation that must be its own
SEPARATED = 1e8  # the growth of a variance that shows a coefficient running off to infinity


def require_identified(equation: Equation, names: Sequence[str]) -> None:
    """Refuse a column that, within the risk sets, is constant or follows from earlier ones."""
    information = equation.information
    # Each column's sum of squares between risk sets, which the information omits.
    between = [equation.risk_sets.dN @ xbar**2 for xbar in equation.xbar.T]
    left = information.copy()
    for j, name in enumerate(names):
        noise = COLLINEAR * (information[j, j] + between[j])
        if information[j, j] <= noise:
            raise DataError(
                f"{name!r} is constant among the subjects at risk at each event (within strata, "
                "if there are any), so it has no coefficient. Leave it out."
            )
        if left[j, j] <= noise:
            loading = np.linalg.solve(information[:j, :j], information[:j, j])
            share = loading**2 * np.diag(information)[:j] / information[j, j]
            others = ", ".join(repr(names[k]) for k in range(j) if share[k] > 1e-8)
            raise DataError(f"{name!r} is collinear with {others}. Leave one of them out.")
        left -= np.outer(left[j], left[j]) / left[j, j]


def require_finite(growth: Floats, names: Sequence[str]) -> None:
    """Refuse a coefficient whose variance has grown without bound since beta = 0."""
    if not all(0 < g < SEPARATED for g in growth):
        running = [
            name for name, g in zip(names, growth, strict=True) if not 0 < g < SEPARATED**0.5
        ]
        raise ConvergenceError(
            f"The coefficient of {', '.join(map(repr, running))} runs off to "
            "infinity: it separates the subjects with events from the rest, as a level without "
            "events does. Merge rare levels, or leave it out."
        )
