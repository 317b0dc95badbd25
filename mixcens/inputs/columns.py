"""Find a column, and read it as numbers or as labels."""

import datetime
import difflib
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from mixcens.errors import DataError
from mixcens.method.follow_up import Bools, Floats, Ints

Columns = str | Sequence[str]
Table = pd.DataFrame

PLACEHOLDERS = {"", ".", "?", "na", "n/a", "nan", "null", "<na>", "#n/a"}
NUMBER = re.compile(r"[<>]?\s*[-+\u2212]?[$€£]?[.,]?\d[\d.,'\s]*(e[-+]?\d+)?\s*%?")
DATE = re.compile(r"\d{1,4}[-/. ]+(\d{1,2}|[a-z]{3,9})[-/., ]+\d{1,4}\b.*|[a-z]{3,9} \d\d?, \d{4}")
NUMERIC_OBJECTS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}


def as_list(value: Any) -> list[Any]:
    """None, one value or several, as a list."""
    if value is None:
        return []
    return list(value) if types.is_list_like(value) else [value]


def few(values: Iterable[Any], most: int = 5) -> str:
    """The first few values, for a message."""
    index = values if isinstance(values, pd.Index) else pd.Index(list(values), dtype=object)
    shown = ", ".join(repr(v.item() if isinstance(v, np.generic) else v) for v in index[:most])
    return shown + (f" and {len(index) - most:,} more" if len(index) > most else "")


def refuse(values: pd.Series, bad: Bools, problem: str, remedy: str, unit: str = "row") -> None:
    """Raise if any value is bad, naming the column, a few of the rows, and the remedy."""
    if bad.any():
        where = values.index[bad].unique()
        plural = "s" if len(where) > 1 else ""
        raise DataError(f"Column {values.name!r} {problem} ({unit}{plural} {few(where)}). {remedy}")


def folded(value: object) -> str:
    """A label without its case and its stray spaces, and with one encoding of each letter."""
    text = unicodedata.normalize("NFKC", str(value).replace("\ufeff", ""))
    return " ".join(text.split()).casefold()


def as_table(data: Table, argument: str = "data") -> pd.DataFrame:
    """The user's table as a DataFrame with rows."""
    if not isinstance(data, pd.DataFrame):
        raise DataError(f"{argument} must be a pandas DataFrame, not {type(data).__name__}.")
    if len(data) == 0:
        raise DataError(f"{argument} has no rows. Check the filter or the file that it came from.")
    return data


def column(data: pd.DataFrame, name: Hashable, argument: str) -> pd.Series:
    """The column that `argument` names."""
    if not types.is_hashable(name):
        raise DataError(f"{argument} takes the name of a column, not {type(name).__name__}.")
    if name not in data.columns:
        raise DataError(f"{argument}: there is no column {name!r}. {why_absent(data, str(name))}")
    values: Any = data[name]
    if not isinstance(values, pd.Series):
        raise DataError(f"{argument}: several columns are named {name!r}. Rename all but one.")
    return values


def why_absent(data: pd.DataFrame, name: str) -> str:
    """The likely reason that a column is not found."""
    names = {folded(c): c for c in data.columns}
    if folded(name) in names:
        return (
            f"Did you mean {names[folded(name)]!r}? It differs only by case, spaces or a "
            "byte-order mark. Tidy the header, for example with data.columns.str.strip()."
        )
    if name in data.index.names:
        return "It is in the index: use data.reset_index()."
    for header in map(str, data.columns):
        if header.startswith(("ï»¿", "ÿþ", "þÿ")):
            return f"The header {header!r} has a byte-order mark: give read_csv the right encoding."
        for separator in ";\t|,":
            if separator in header and folded(name) in folded(header):
                return f"The header was not split: read the file with sep={separator!r}."
    if data.head(10).astype(object).map(folded).map(lambda c: folded(name) in c).any(axis=None):
        return "The header seems to be among the rows: read the file with skiprows."
    nearest = difflib.get_close_matches(folded(name), names, n=1)
    if nearest:
        return f"Did you mean {names[nearest[0]]!r}?"
    return f"The columns are {few(data.columns, 12)}."


def is_date(values: pd.Series) -> bool:
    """Whether the column holds dates, as such or as text."""
    if values.dtype.kind in "biufm":
        return False
    sample = values.dropna().iloc[:20]
    return len(sample) > 0 and all(
        isinstance(v, datetime.date | np.datetime64 | pd.Period) or DATE.fullmatch(folded(v))
        for v in sample
    )


def is_numeric(values: pd.Series) -> bool:
    """Whether the column holds numbers or booleans, whatever its storage."""
    if values.dtype == object:
        return types.infer_dtype(values.dropna()) in NUMERIC_OBJECTS | {"boolean"}
    return types.is_numeric_dtype(values) or values.dtype.kind == "b"


def numbers(values: pd.Series) -> Floats:
    """The column as floats, with NaN where it is missing."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if is_numeric(values) and values.dtype.kind != "c":
        if isinstance(values.dtype, np.dtype) and values.dtype != object:
            return np.asarray(values, dtype=np.float64)
        return np.asarray(values.astype("Float64").to_numpy(float, na_value=np.nan), np.float64)
    if values.dtype.kind == "m":
        raise DataError(
            f"Column {values.name!r} holds durations. Choose a unit, for example by dividing it "
            "by pandas.Timedelta(days=1)."
        )
    if is_date(values):
        raise DataError(
            f"Column {values.name!r} holds dates, where numbers are needed. mixcens.from_dates "
            "turns dates into times since entry; for a covariate, use a number such as the year."
        )
    raise text_for_numbers(values)


def text_for_numbers(values: pd.Series, alternative: str = "") -> DataError:
    """The error for numbers stored as text. It shows the values that made them text."""
    text = values.dropna().astype(str)
    odd = text[pd.to_numeric(text, errors="coerce").isna()]
    shown = odd if len(odd) else text
    if (odd == str(values.name)).any():
        remedy = "The header is repeated among the rows: remove it, and use pandas.to_numeric."
    else:
        remedy = (
            "Convert it with pandas.to_numeric, or read the file again with decimal=',' (for "
            "decimal commas), thousands or na_values (for marks of missing values)."
        )
    return DataError(
        f"Column {values.name!r} holds text where numbers are expected: {few(shown.unique())} "
        f"(rows {few(shown.index)}). {remedy}{alternative}"
    )


def times(values: pd.Series, *, finite: bool = True) -> Floats:
    """The column as times since entry."""
    if values.dtype.kind == "b":
        raise DataError(f"Column {values.name!r} holds booleans. Give the column of times.")
    time = numbers(values)
    refuse(values, time < 0, "is negative", "Times count from each subject's entry.")
    if finite:
        refuse(values, ~np.isfinite(time), "is missing or infinite", "Give each row its time.")
    return time


def factorize(values: pd.Series) -> tuple[Ints, pd.Index]:
    """A code for each row, and the levels in use: in their own order, or else sorted."""
    if values.dtype == np.int64 and 0 <= values.min() <= values.max() < 4 * len(values):
        used = np.bincount(values) > 0  # serial numbers need no hashing
        return (used.cumsum() - 1)[values], pd.Index(np.flatnonzero(used), name=values.name)
    try:
        codes, levels = pd.factorize(values, sort=True)
    except (TypeError, NotImplementedError):
        codes, levels = pd.factorize(values.astype(object), sort=True)
    if not isinstance(levels.dtype, np.dtype):
        levels = pd.Index(levels.tolist())
    return codes, levels.rename(values.name)


def labels(values: pd.Series, alternative: str = "") -> tuple[Ints, pd.Index]:
    """`factorize`, for labels that must be spelt in one way."""
    codes, levels = factorize(values)
    if levels.dtype.kind in "biufMm":
        return codes, levels
    plain = pd.Index([folded(level) for level in levels.tolist()])
    blank, twin = plain.isin(PLACEHOLDERS), plain.duplicated(keep=False)
    refuse(
        values,
        blank[codes],
        f"has {few(levels[blank])}, which looks like a missing value",
        f"Read the file with na_values, or give the level a real name.{alternative}",
    )
    refuse(
        values,
        twin[codes],
        f"has labels that differ only by case, spaces, encoding or type: {few(levels[twin])}",
        f"Spell them alike, as with .str.strip().str.lower().str.normalize('NFKC').{alternative}",
    )
    return codes, levels


def groups(table: pd.DataFrame, names: Sequence[str]) -> tuple[Ints, pd.DataFrame]:
    """A code for each combination of these columns, and a table with a row per code."""
    code = np.broadcast_to(np.intp(0), len(table))
    if not names:
        return code, pd.DataFrame(index=[0])
    for name in names:
        own, levels = labels(table[name])
        code = pd.factorize(code * len(levels) + own, sort=True)[0]
    example = np.empty(code.max() + 1, dtype=np.intp)
    example[code] = np.arange(len(code))
    return code, table[list(names)].iloc[example].reset_index(drop=True)
