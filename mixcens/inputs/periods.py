"""Read `time_varying`: which coefficient applies in which period."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mixcens.arrays import Floats, Ints
from mixcens.errors import DataError
from mixcens.inputs.formula.design import Design
from mixcens.messages import first_few

TimeVarying = Mapping[Any, ArrayLike]


@dataclass(frozen=True)
class Schedule:
    """The coefficients of a model: one for each column of X and each of that column's periods."""

    varying: dict[str, list[float]]  # the cuts of each term that has any
    names: list[str]
    column: Ints  # the column of X to which each coefficient belongs
    cuts: Floats  # those of all terms together
    L: list[Floats]  # for each period between them, 1 where a column has a coefficient

    def coefficients(self, columns: Sequence[int]) -> Ints:
        """All the coefficients of these columns."""
        return np.flatnonzero(np.isin(self.column, columns))


def read_schedule(time_varying: TimeVarying | None, design: Design) -> Schedule:
    """Check the cuts, and lay out the coefficients, each column's period by period."""
    if not isinstance(time_varying, Mapping | None):
        raise DataError("time_varying takes terms and their cuts, as in {'sex': [1, 5]}.")
    own = design.own_columns()
    varying = {}
    for key, given in (time_varying or {}).items():
        term = find_term(key, [*own], no="time_varying: no")
        if term in varying:
            raise DataError(f"time_varying names the term {term!r} twice. Give it one list.")
        varying[term] = read_cuts(given, term)
    cuts_of = {j: cuts for term, cuts in varying.items() for j in own[term]}

    coefficients = [
        (j, start, stop)
        for j in range(len(design.names))
        for start, stop in pairwise([-np.inf, *cuts_of.get(j, []), np.inf])
    ]
    names = [design.names[j] + period_name(start, stop) for j, start, stop in coefficients]
    column, start, stop = np.reshape(coefficients, (-1, 3)).T
    belongs = np.arange(len(design.names))[:, None] == column
    cuts = np.unique([cut for each in varying.values() for cut in each]).astype(np.float64)
    L = [1.0 * (belongs & (start < end) & (end <= stop)) for end in [*cuts, np.inf]]
    return Schedule(varying=varying, names=names, column=column.astype(np.intp), cuts=cuts, L=L)


def find_term(name: object, terms: Sequence[str], no: str = "No") -> str:
    """The term of that name, however it is spelt. A column's name also finds the factor C(name).

    `no` opens the message if there is no such term.
    """
    if str(name) in terms:
        return str(name)
    for spelling in (factors_of, columns_of):
        found = [term for term in terms if spelling(term) == spelling(str(name))]
        if len(found) == 1:
            return found[0]
    known = f"They are {first_few(terms, 20)}." if terms else "The formula has none."
    raise DataError(f"{no} term is named {name!r}. {known}")


def factors_of(term: str) -> list[str]:
    """A term's factors in sorted order, without the spaces and quotes that parsing may change."""
    text = re.sub(r" over time$", ":over time", term).replace("^", "**")
    return sorted(re.sub(r"[\s`'\"]", "", text).split(":"))


def columns_of(term: str) -> list[str]:
    """`factors_of`, with the column's name in place of C(name, ...) or Q(name)."""
    return sorted(re.sub(r"^[CQ]\(([^,()]*)(,.*)?\)$", r"\1", text) for text in factors_of(term))


def read_cuts(given: ArrayLike, term: str) -> list[float]:
    """One cut or several, as a checked list."""
    cuts = np.atleast_1d(given)
    numbers = cuts.dtype.kind in "iuf" and cuts.ndim == 1 and cuts.size > 0
    if not (numbers and np.isfinite(cuts).all() and cuts.min() >= 0):
        raise DataError(
            f"time_varying takes one or more times since entry for {term!r}, as in [1, 5], not "
            f"{given!r}. Give only the cuts between periods, and not their outer ends."
        )
    if (cuts[1:] <= cuts[:-1]).any():
        raise DataError(
            f"The cuts of {term!r} in time_varying are out of order: {cuts.tolist()}. Give each "
            "once, from the earliest to the latest."
        )
    return [float(cut) for cut in cuts]


def period_name(start: float, stop: float) -> str:
    """What is added to a coefficient's name: nothing, if it has one period."""
    if start == -np.inf:
        return "" if stop == np.inf else f" (t <= {stop:.10g})"
    return f" (t > {start:.10g})" if stop == np.inf else f" ({start:.10g} < t <= {stop:.10g})"
