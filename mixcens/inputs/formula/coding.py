"""What a covariate is: its kind and its levels, stored once for the fit and for new data."""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from mixcens.arrays import Ints
from mixcens.inputs.table.conversion import in_double
from mixcens.inputs.table.labels import (
    PLACEHOLDERS,
    as_labels,
    categorical,
    factorize,
    folded,
    known_codes,
)
from mixcens.inputs.table.numbers import NUMBER, as_numbers, is_date, is_numeric, text_for_numbers

Kind = Literal["flag", "integer", "number", "labels", "ordered"]


@dataclass(frozen=True)
class Coding:
    """How a column is read, however a table happens to store it."""

    kind: Kind
    levels: tuple[Any, ...] = ()

    @classmethod
    def of(cls, values: pd.Series, declared: bool = False) -> Self:
        """The coding of a column in the fit. `declared` takes its labels as they stand."""
        if is_numeric(values):
            kind = (values.infer_objects() if values.dtype == object else values).dtype.kind
            return cls("flag" if kind == "b" else "integer" if kind in "iu" else "number")
        _, levels = factorize(values) if declared else checked_labels(values)
        if isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered:
            # A comparison may name a level that nobody has.
            return cls("ordered", tuple(in_double(values).cat.categories.tolist()))
        return cls("labels", tuple(levels.tolist()))

    def read(self, values: pd.Series) -> pd.Series:
        """The column in the form that the fit saw."""
        if self.levels:
            codes = known_codes(values, self.levels)
            coded = categorical(codes, self.levels, ordered=self.kind == "ordered")
            return pd.Series(coded, values.index, name=values.name)
        if self.kind == "integer" and values.dtype.kind == "i":
            return values.astype(np.int64)  # long codes would lose digits as floats
        x = pd.Series(as_numbers(in_double(values)), values.index, name=values.name, copy=False)
        if self.kind == "flag" and is_flag(x):
            return x.astype(bool)
        return x.astype(np.int64) if self.kind == "integer" and is_whole(x) else x


def is_flag(x: Any) -> bool:
    """Whether every value is 0 or 1."""
    return bool(np.all((x == 0) | (x == 1)))


def is_whole(x: Any) -> bool:
    """Whether every value is a whole number that a float holds exactly."""
    return bool(np.all((np.abs(x) <= 2**53) & (x == np.round(x))))


def checked_labels(values: pd.Series) -> tuple[Ints, pd.Index]:
    """The codes and levels of a column of labels, unless it is numbers or dates in disguise."""
    declare = f" If these are categories as they stand, write C({values.name}) in the formula."
    if values.dtype != "category":
        if is_date(values) or values.dtype.kind == "m":
            as_numbers(values)  # raises, with the remedy
        if looks_numeric(values):
            raise text_for_numbers(values, declare)
    return as_labels(values, declare)


def looks_numeric(values: pd.Series) -> bool:
    """Whether most of the distinct texts are numbers, missing marks and limits such as <5 aside."""
    texts = {folded(value) for value in values.unique()[:1000]} - PLACEHOLDERS
    texts = {text for text in texts if not text.startswith(("<", ">"))}
    return sum(bool(NUMBER.fullmatch(text)) for text in texts) > len(texts) / 2
