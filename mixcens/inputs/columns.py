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
from mixcens.inputs.tables import Convertible, decoded, ordinary, to_pandas
from mixcens.method.follow_up import Bools, Floats, Ints

Columns = str | Sequence[str]
Table = pd.DataFrame | Convertible

PLACEHOLDERS = {"", ".", "?", "na", "n/a", "nan", "null", "<na>", "#n/a"}
NUMBER = re.compile(r"[-+\u2212]?[$€£]?[.,]?\d[\d.,'\s]*(e[-+]?\d+)?\s*%?")
MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
DATE = re.compile(
    # One separator throughout: 18.5-24.9 is a band of a measurement.
    r"(\d{4}(?P<a>[-/. ]) ?\d\d?(?P=a) ?\d\d?|\d\d?(?P<b>[-/. ]) ?\d\d?(?P=b) ?(\d\d){1,2}"
    rf"|\d{{1,4}}[-/. ]*{MONTH}[-/., ]*\d{{1,4}}|\d\d?[-/. ]+[a-z]{{3,9}}[-/., ]+(19|20)\d\d"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4})([t:, ]+\d\d?:.*)?"
)
NUMERIC_OBJECTS = {"integer", "floating", "mixed-integer-float", "decimal", "empty"}
MAKE_A_TABLE = {
    "Series": "For one row, use data.iloc[[0]]; for one column, data[['name']].",
    "dict": "Make one with pandas.DataFrame, as in pandas.DataFrame({'age': [60]}).",
    "LazyFrame": "Call its collect() first.",
    **dict.fromkeys(
        ["str", "PosixPath", "WindowsPath"],
        "The table comes first. Read a file with pandas.read_csv.",
    ),
}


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
    text = unicodedata.normalize("NFKC", str(decoded(value)).replace("\ufeff", ""))
    return " ".join(text.split()).casefold()


def as_table(data: Table, argument: str = "data") -> pd.DataFrame:
    """The user's table as a DataFrame with rows."""
    given = type(data).__name__
    if not isinstance(data, pd.DataFrame) and hasattr(type(data), "to_pandas"):
        data = to_pandas(data)
    if not isinstance(data, pd.DataFrame):
        raise DataError(
            f"{argument} must be a pandas DataFrame, or a polars or Arrow table, not {given}. "
            + MAKE_A_TABLE.get(given, "Make one with pandas.DataFrame.")
        )
    if len(data) == 0:
        raise DataError(f"{argument} has no rows. Check the filter or the file that it came from.")
    return data


def column(data: pd.DataFrame, name: Hashable, argument: str) -> pd.Series:
    """The column that `argument` names."""
    if isinstance(name, list):
        raise DataError(f"{argument} takes the name of one column here, not a list.")
    if not types.is_hashable(name):
        raise DataError(
            f"{argument} takes the name of a column, not {type(name).__name__}. Put the values in "
            "the table, and give that column's name."
        )
    if name not in data.columns:
        raise DataError(f"{argument}: there is no column {name!r}. {why_absent(data, str(name))}")
    values: Any = data[name]
    if not isinstance(values, pd.Series) and data.columns.nlevels > 1:
        raise DataError(f"{argument}: the header has several rows. Give each column one name.")
    if not isinstance(values, pd.Series):
        raise DataError(f"{argument}: several columns are named {name!r}. Rename all but one.")
    if values.dtype.kind == "O" and not all(map(types.is_hashable, values.iloc[:100])):
        raise DataError(f"Column {name!r} holds lists or the like. Give each row one value.")
    return ordinary(values)


def complete_column(newdata: pd.DataFrame, name: Hashable) -> pd.Series:
    """A column of new data, in which nothing may be missing."""
    values = column(newdata, name, "newdata")
    refuse(values, values.isna().to_numpy(), "is missing in newdata", "Fill it in.")
    return values


def why_absent(data: pd.DataFrame, name: str) -> str:
    """The likely reason that a column is not found."""
    names = {folded(c): c for c in data.columns}
    if folded(name) in names and str(names[folded(name)]) == name:
        return f"Did you mean {names[folded(name)]!r}? A number and its text are different names."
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
            if folded(name) in cells(header, separator) and header.count(separator) > 1:
                return f"The header was not split: read the file with sep={separator!r}."
    # Below a title, read_csv finds one column or unnamed ones; with header=None, numbered ones.
    unnamed = [not isinstance(c, str) or c.startswith("Unnamed") for c in data.columns]
    top = data.head(10).reset_index(allow_duplicates=True).to_numpy(dtype=object).ravel()
    headless = len(unnamed) == 1 or sum(unnamed) >= len(unnamed) / 2
    if headless and not name.isdigit() and any(folded(name) in cells(c, ";\t|,") for c in top):
        return "The header seems to be among the rows: read the file with skiprows or header."
    parts = re.split(r"\s*[+,]\s*", name)
    if len(parts) > 1 and all(part in data.columns for part in parts):
        return f"Where several columns are allowed, give a list: {parts!r}."
    if (call := re.fullmatch(r"[\w.]+\((\w+).*\)", name)) and call[1] in data.columns:
        return f"Only a formula, given as one string, can transform {call[1]!r}."
    nearest = difflib.get_close_matches(folded(name), names, n=1, cutoff=0.8)
    if nearest:
        return f"Did you mean {names[nearest[0]]!r}?"
    return f"The columns are {few(data.columns, 12)}."


def cells(line: object, separators: str) -> list[str]:
    """The names in a line of a file that was not split."""
    return [folded(cell).strip("\"'") for cell in re.split(f"[{separators}]", str(line))]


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
    values = ordinary(values)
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
    return code, table[list(dict.fromkeys(names))].iloc[example].reset_index(drop=True)
