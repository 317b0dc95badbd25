"""The design matrix, and the coding that carries it over to new data."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import ModelSpec, SimpleFormula
from formulaic.errors import DataMismatchWarning, FormulaicError
from formulaic.parser.types import Factor, Term
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from mixcens.errors import DataError
from mixcens.fast.ordering import places
from mixcens.inputs import columns
from mixcens.inputs.columns import column, few, refuse
from mixcens.inputs.formula import Terms, is_column
from mixcens.method.follow_up import Floats, Ints

MAX_COLUMNS = 500


@dataclass(frozen=True)
class Design:
    """How covariates become columns of X, which are centred and scaled for Newton's method."""

    terms: Terms
    levels: dict[Any, pd.Index]  # of the columns that hold labels
    spec: ModelSpec | None  # None when X is just the numeric columns themselves
    names: list[str]
    centre: Floats
    scale: Floats

    def matrix(self, newdata: pd.DataFrame) -> Floats:
        """The rows of X for new subjects."""
        table = {}
        for name in self.terms.columns:
            values = column(newdata, name, "newdata")
            refuse(values, values.isna().to_numpy(), "is missing in newdata", "Fill it in.")
            table[str(name)] = recoded(values, self.levels.get(name))
        frame = pd.DataFrame(table, index=newdata.index, copy=False)
        if self.spec is not None:
            with formula_errors("newdata"):
                frame = self.spec.get_model_matrix(frame).iloc[:, 1:]
        X = np.empty((len(newdata), len(self.names)))
        for j, (_, values) in enumerate(frame.items()):
            X[:, j] = finite(values)
        return (X - self.centre) / self.scale

    def own_columns(self) -> dict[str, list[int]]:
        """For each term, its own columns of X."""
        terms = self.terms.terms
        own = {term: [j + 1] for j, term in enumerate(terms)}
        own = own if self.spec is None else self.spec.term_indices
        return {
            ":".join(f.expr for f in term.factors): [j - 1 for j in own[term]] for term in terms
        }

    def term_columns(self) -> dict[str, list[int]]:
        """For each term, its own columns of X and those of the interactions that contain it."""
        terms = self.terms.terms
        own = {term: [j + 1] for j, term in enumerate(terms)}
        own = own if self.spec is None else self.spec.term_indices
        return {
            ":".join(factor.expr for factor in term.factors): [
                j - 1 for other in terms if {*term.factors} <= {*other.factors} for j in own[other]
            ]
            for term in terms
        }


def design_matrix(terms: Terms, table: pd.DataFrame, order: Ints) -> tuple[Design, Floats]:
    """The coding, and X with its rows in `order`. The table has a row per subject."""
    coded = {name: covariate(table[name], terms) for name in terms.columns}
    levels = {name: v.cat.categories for name, v in coded.items() if v.dtype == "category"}
    frame = pd.DataFrame({str(k): v.array for k, v in coded.items()}, index=table.index, copy=False)
    spec = None
    if levels or not all(len(t.factors) == 1 and is_column(t.factors[0]) for t in terms.terms):
        with formula_errors(terms.argument):
            check_width(terms, frame)
            formula = SimpleFormula([Term([Factor("1", eval_method="literal")]), *terms.terms])
            matrix = ModelSpec(formula, na_action="ignore").get_model_matrix(frame)
        spec, frame = matrix.model_spec, matrix.iloc[:, 1:]
    require_narrow(frame.shape[1], terms.argument)

    X, place = np.empty(frame.shape, order="F"), places(order)
    centre, scale = np.empty((2, X.shape[1]))
    for j, (name, values) in enumerate(frame.items()):
        x = X[:, j]
        x[place] = finite(values)
        centre[j] = x.mean()
        x -= centre[j]
        scale[j] = np.sqrt(x @ x / len(x))
        if scale[j] <= 1e-12 * abs(centre[j]):
            raise DataError(f"{name!r} is constant, so it has no coefficient. Leave it out.")
        x /= scale[j]
    return Design(terms, levels, spec, [str(name) for name in frame.columns], centre, scale), X


def covariate(values: pd.Series, terms: Terms) -> pd.Series:
    """The column as plain numbers, or as a Categorical with only the levels in use."""
    name = values.name
    if columns.is_numeric(values):
        return plain_numbers(values)
    if name in terms.declared:
        codes, levels = columns.factorize(values)
    else:
        declare = f" If these are categories as they stand, write C({name}) in the formula."
        if values.dtype != "category":
            if columns.is_date(values) or values.dtype.kind == "m":
                columns.numbers(values)  # raises, with the remedy
            if looks_numeric(values):
                raise columns.text_for_numbers(values, declare)
        codes, levels = columns.labels(values, declare)
    return pd.Series(pd.Categorical.from_codes(codes, levels), index=values.index, name=name)


def looks_numeric(values: pd.Series) -> bool:
    """Whether most of the distinct texts are numbers, marks for a missing value aside."""
    texts = {columns.folded(value) for value in values.unique()[:1000]} - columns.PLACEHOLDERS
    return sum(bool(columns.NUMBER.fullmatch(text)) for text in texts) > len(texts) / 2


def plain_numbers(values: pd.Series) -> pd.Series:
    """NumPy booleans, 64-bit integers or floats, whatever the storage was."""
    kind = values.infer_objects().dtype.kind if values.dtype == object else values.dtype.kind
    if kind in "biu":
        return values.astype(bool if kind == "b" else np.int64)
    return pd.Series(columns.numbers(values), index=values.index, name=values.name, copy=False)


def recoded(values: pd.Series, levels: pd.Index | None) -> Any:
    """A column of new data, in the form that the fit saw."""
    if levels is None:
        return plain_numbers(values).array
    codes = levels.get_indexer(pd.Index(values.astype(object)))
    unseen = few(values[codes < 0].unique())
    refuse(values, codes < 0, f"has {unseen}, unseen in the fit", f"Its levels are {few(levels)}.")
    return pd.Categorical.from_codes(codes, levels)


def finite(values: pd.Series) -> Floats:
    """A column of X."""
    x = columns.numbers(values)
    remedy = "Correct the values, or the transformation in the formula."
    refuse(values, ~np.isfinite(x), "is infinite or not a number", remedy)
    return x


def check_width(terms: Terms, frame: pd.DataFrame) -> None:
    """Count each term's columns from its levels, before any memory is taken for them."""
    count = dict.fromkeys(terms.factors, 1)
    for factor in terms.factors:
        if is_column(factor):
            values = frame[factor.expr]
        else:
            scope = {**TRANSFORMS, **dict(frame.items())}
            values = stateful_eval(factor.expr, scope, {}, {}, ModelSpec([]))
        declared = factor.expr.startswith("C(") and not is_column(factor)
        values = getattr(values, "__wrapped__", values)
        if declared or (isinstance(values, pd.Series) and not columns.is_numeric(values)):
            values = pd.Series(values, name=factor.expr)
            refuse(values, values.isna().to_numpy(), "has no level", "Give every row a level.")
            count[factor] = values.nunique() - 1
            if count[factor] == 0:
                raise DataError(f"{factor.expr!r} is constant: it has one level. Leave it out.")
    for term in terms.terms:
        require_narrow(math.prod(count[factor] for factor in term.factors), f"The term '{term}'")
    total = sum(math.prod(count[factor] for factor in term.factors) for term in terms.terms)
    require_narrow(total, terms.argument)


def require_narrow(width: int, what: str) -> None:
    """Refuse a design too large to be meant."""
    if width > MAX_COLUMNS:
        raise DataError(
            f"{what} makes {width:,} columns, and the limit is {MAX_COLUMNS}. Is an id or a "
            "measurement used as a factor? Many groups belong in strata or cluster."
        )


@contextmanager
def formula_errors(argument: str) -> Iterator[None]:
    """Report formulaic's complaints as DataError. It only warns of a level that it cannot code."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", DataMismatchWarning)
            yield
    except DataError:
        raise
    except DataMismatchWarning as error:
        reason = str(error).split(". ")[0]
        raise DataError(f"{argument}: a factor in C(...) has an unseen level. {reason}.") from error
    except (FormulaicError, ValueError, TypeError, NameError, AttributeError, KeyError) as error:
        raise DataError(f"{argument}: the formula cannot be evaluated. {error}") from error
