"""What a covariate is: its kind and its levels, stored once for the fit and for new data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from mixcens.arrays import Floats, Ints
from mixcens.errors import DataError
from mixcens.inputs.table.columns import complete_column
from mixcens.inputs.table.labels import PLACEHOLDERS, as_labels, factorize, folded
from mixcens.inputs.table.numbers import NUMBER, as_numbers, is_date, is_numeric, text_for_numbers
from mixcens.messages import first_few, refuse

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
            return cls("ordered", tuple(values.cat.categories.tolist()))
        return cls("labels", tuple(levels.tolist()))

    def read(self, values: pd.Series) -> pd.Series:
        """The column in the form that the fit saw."""
        if self.levels:
            codes = known_codes(values, self.levels)
            coded = categorical(codes, self.levels, ordered=self.kind == "ordered")
            return pd.Series(coded, values.index, name=values.name)
        if self.kind == "integer" and values.dtype.kind == "i":
            return values.astype(np.int64)  # long codes would lose digits as floats
        x = pd.Series(decimals(values), values.index, name=values.name, copy=False)
        if self.kind == "flag" and is_flag(x):
            return x.astype(bool)
        return x.astype(np.int64) if self.kind == "integer" and is_whole(x) else x


def is_flag(x: Any) -> bool:
    """Whether every value is 0 or 1."""
    return bool(np.all((x == 0) | (x == 1)))


def is_whole(x: Any) -> bool:
    """Whether every value is a whole number that a float holds exactly."""
    return bool(np.all((np.abs(x) <= 2**53) & (x == np.round(x))))


def is_narrow(values: pd.Series) -> bool:
    """Whether the column holds floats in less than double precision."""
    return values.dtype.kind == "f" and getattr(values.dtype, "itemsize", 8) < 8


def decimals(values: pd.Series) -> Floats:
    """The column as floats. A single-precision 0.1 is read as 0.1, so that it equals 0.1."""
    x = as_numbers(values)
    if not is_narrow(values):
        return x
    distinct, back = np.unique(x.astype(np.float32), return_inverse=True)
    return distinct.astype(str).astype(np.float64)[back]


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


def level_codes(values: pd.Series, levels: Sequence[Any]) -> Ints:
    """Where each value stands among the levels, or -1. True, 1 and 1.0 are one level."""
    place = {level: k for k, level in enumerate(levels)}
    codes, found = pd.factorize(decimals(values) if is_narrow(values) else values)
    return np.array([*(place.get(value, -1) for value in found.tolist()), -1])[codes]


def known_codes(values: pd.Series, levels: Sequence[Any]) -> Ints:
    """`level_codes`, or an error that shows the levels."""
    codes = level_codes(values, levels)
    if (codes < 0).any():
        problem = f"has {first_few(values[codes < 0].unique())}, unseen in the fit"
        refuse(values, codes < 0, problem, f"Its levels are {first_few(levels)}.")
    return codes


def categorical(codes: Ints, levels: Sequence[Any], ordered: bool = False) -> pd.Categorical:
    """The codes with all their levels, whether or not these rows have them."""
    return pd.Categorical.from_codes(codes, pd.Index(levels, tupleize_cols=False), ordered)


def group_codes(newdata: pd.DataFrame, groups: pd.DataFrame) -> Ints:
    """The row of `groups` that has each new subject's labels."""
    new, known = np.zeros(len(newdata), np.intp), np.zeros(len(groups), np.intp)
    for name, own in groups.items():
        levels = list(dict.fromkeys((decimals(own) if is_narrow(own) else own).tolist()))
        given = known_codes(complete_column(newdata, name), levels)
        both = np.append(known, new) * len(levels) + np.append(level_codes(own, levels), given)
        known, new = np.split(pd.factorize(both)[0], [len(groups)])
    unseen = new >= len(groups)  # the groups come first, so their codes are their rows
    if unseen.any():
        raise DataError(
            f"newdata has a combination of {first_few(groups.columns)} unseen in the fit (rows "
            f"{first_few(newdata.index[unseen])}). The strata are "
            f"{first_few(groups.itertuples(index=False, name=None))}."
        )
    return new
