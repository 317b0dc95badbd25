"""Operators and calls whose results do not depend on how a column is stored.

In NumPy, whole numbers overflow in silence, True + True is True, and ~1 is -2.
"""

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from mixcens.errors import DataError
from mixcens.inputs.formula.coding import is_flag, is_whole

# Each operator, under its name in Python's syntax tree.
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "Add": operator.add,
    "Sub": operator.sub,
    "Mult": operator.mul,
    "Div": operator.truediv,
    "FloorDiv": operator.floordiv,
    "Mod": operator.mod,
    "Pow": operator.pow,
    "USub": operator.neg,
}
LOGIC: dict[str, Callable[..., Any]] = {
    "BitAnd": operator.and_,
    "BitOr": operator.or_,
    "BitXor": operator.xor,
    "Invert": lambda flag: flag == 0,
}
ARITHMETIC_METHODS = {"add", "sub", "subtract", "mul", "multiply", "pow", "rpow", "prod", "pipe"}


def kind(x: Any) -> str:
    """NumPy's letter for the values: b for flags, i for whole numbers, f for floats, else O."""
    dtype = np.asarray(x).dtype if isinstance(x, int | float) else getattr(x, "dtype", None)
    letter = dtype.kind.replace("u", "i") if isinstance(dtype, np.dtype) else "O"
    return letter if letter in "bif" else "O"


def is_countable(x: Any) -> bool:
    """Whether this is a column of flags or of whole numbers."""
    return isinstance(x, pd.Series | np.ndarray) and kind(x) in "bi"


def widened(x: Any) -> Any:
    """A column of flags or whole numbers as floats. Anything else stays as it is."""
    return x.astype(np.float64) if is_countable(x) else x


def operate(name: str, *operands: Any) -> Any:
    """Apply an operator. Whole numbers stay whole where they can, to name the levels of C(...)."""
    if name in LOGIC:
        return logic(name, *operands)
    if not any(map(is_countable, operands)) or "O" in map(kind, operands):
        return ARITHMETIC[name](*operands)
    if name in ("FloorDiv", "Mod") and all(kind(x) == "i" for x in operands):
        return ARITHMETIC[name](*operands)  # exact, even for codes too long for a float
    result = ARITHMETIC[name](*map(widened, operands))
    whole = name != "Div" and "f" not in map(kind, operands) and is_whole(result)
    return result.astype(np.int64) if whole else result


def logic(name: str, *operands: Any) -> Any:
    """And, or, exclusive or and not, on flags stored as booleans, whole numbers or floats."""
    if name == "BitXor" and not all(map(is_flag, operands)):
        raise DataError("In a formula, ^ between two names is 'exclusive or'. For a power, use **.")
    if name == "Invert" and not is_flag(operands[0]):
        raise DataError("In a formula, ~ is 'not', and takes a flag. Write a comparison instead.")
    return LOGIC[name](*map(narrowed, operands))


def narrowed(x: Any) -> Any:
    """A column of whole floats as whole numbers. Anything else stays as it is."""
    return x.astype(np.int64) if np.ndim(x) and kind(x) == "f" and is_whole(x) else x


def call(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """Call a function. If it overflows or adds flags as they are stored, give it floats."""
    owner = getattr(function, "__self__", None)
    if isinstance(owner, pd.Series | np.ndarray):
        if function.__name__ not in ARITHMETIC_METHODS:
            return plain_scores(function(*arguments, **keywords), function.__name__)
        function = getattr(type(owner), function.__name__)
        arguments = (owner, *arguments)
    if not any(map(is_countable, [*arguments, *keywords.values()])):
        return function(*arguments, **keywords)

    def attempt(dtype: type) -> Any:
        def cast(x: Any) -> Any:
            return x.astype(dtype) if is_countable(x) else x

        with suppress(Exception):
            return function(*map(cast, arguments), **{k: cast(v) for k, v in keywords.items()})

    as_floats = attempt(float)
    if kind(as_floats) == "O":  # it gives labels, or needs whole numbers, as & does
        return function(*arguments, **keywords)
    try:
        as_stored = function(*arguments, **keywords)
    except (TypeError, ValueError):  # such as a difference of flags, or a negative power
        return as_floats
    # Floats would mislead a function that reads a code as text: "1.0" is not "1". Python's own
    # whole numbers settle the matter, since they neither overflow nor gain a decimal point.
    sound = np.array_equal(as_stored, as_floats) or np.array_equal(as_stored, attempt(object))
    return as_stored if sound else as_floats


def plain_scores(result: Any, method: str) -> Any:
    """Labels mapped to numbers are numbers. pandas would keep them as categories."""
    if method in ("map", "apply") and isinstance(getattr(result, "dtype", 0), pd.CategoricalDtype):
        scores = pd.Series(np.asarray(result), result.index)
        return result if kind(scores) == "O" else scores
    return result
