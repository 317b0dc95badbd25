"""Parse the covariates' formula, and find the columns that it reads."""

import ast
import builtins
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS

from mixcens.errors import DataError
from mixcens.inputs.columns import as_list, column

Covariates = str | Sequence[str]


@dataclass(frozen=True)
class Terms:
    """A parsed right-hand side, without an intercept."""

    terms: tuple[Term, ...]
    columns: tuple[Any, ...]  # all that it reads
    declared: frozenset[str]  # those read inside C(...) alone: their levels are taken as they are
    argument: str

    @property
    def factors(self) -> list[Factor]:
        return list(dict.fromkeys(factor for term in self.terms for factor in term.factors))


def is_column(factor: Factor) -> bool:
    """Whether the factor is a bare column, not an expression."""
    return factor.eval_method is Factor.EvalMethod.LOOKUP


def parse(formula: Covariates, data: pd.DataFrame, argument: str = "formula") -> Terms:
    """Parse a formula, or a list of names. The names are looked up, and never run as code."""
    if not isinstance(formula, str):
        names = [column(data, name, argument).name for name in as_list(formula)]
        if formula is None or len(set(names)) < len(names):
            raise DataError(f"{argument} must be a formula, or a list that names each column once.")
        terms = tuple(Term([Factor(str(name), eval_method="lookup")]) for name in names)
        return Terms(terms, tuple(names), frozenset(), argument)

    terms = parse_text(formula, data, argument)
    reads = [read for term in terms for f in term.factors for read in columns_read(f, data)]
    for name, _ in reads:
        column(data, name, argument)
    columns = tuple(dict.fromkeys(name for name, _ in reads))
    bare = {name for name, declared in reads if not declared}
    return Terms(terms, columns, frozenset(columns) - bare, argument)


def parse_text(formula: str, data: pd.DataFrame, argument: str) -> tuple[Term, ...]:
    """The terms of a formula, without the intercept: the baseline takes its place."""
    quoting = "Put a name with spaces or symbols in backticks, or give a list of names."
    unquoted = re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"", "", formula)
    for name in map(str, data.columns):
        if re.search(r"\w-\w", name) and re.search(rf"\b{re.escape(name)}\b", unquoted):
            raise DataError(f"{argument} would read the column {name!r} as a minus. {quoting}")
    try:
        parsed = Formula(formula)
    except (FormulaicError, SyntaxError) as error:
        reason = str(error).splitlines()[0]
        raise DataError(f"{argument} {formula!r} cannot be read: {reason} {quoting}") from error
    if not isinstance(parsed, SimpleFormula):
        raise DataError(
            f"{argument} takes a right-hand side alone, such as 'age + sex', not {formula!r}. "
            "The outcome is given by time and status."
        )
    return tuple(term for term in parsed if term.degree > 0)


def columns_read(factor: Factor, data: pd.DataFrame) -> Iterator[tuple[str, bool]]:
    """The columns in one factor, each with whether it stands inside C(...)."""
    if is_column(factor):
        yield factor.expr, False
        return
    quoted = re.findall(r"`([^`]*)`", factor.expr)
    tree = ast.parse(re.sub(r"`[^`]*`", "0", factor.expr).strip())
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    for node in ast.walk(tree):
        match node:
            case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str(name))]):
                quoted.append(name)
            case ast.Call(func=ast.Name(id="strata" | "cluster" | "offset" | "factor" as name)):
                raise DataError(
                    f"A formula has no {name}(). Use the arguments strata and cluster, and C(...) "
                    "for a factor. Offsets are not supported."
                )
            case ast.Name(id=name) if node not in called:
                if name in data.columns or not (name in TRANSFORMS or hasattr(builtins, name)):
                    quoted.append(name)
    yield from ((name, factor.expr.startswith("C(")) for name in quoted)
