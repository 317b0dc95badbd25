"""The caller's own variables and functions, as they were at the time of the fit."""

import pickle
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import cloudpickle

from mixcens.errors import DataError, calling_frame

# Pickled, so that later changes cannot reach them, and a fit with a lambda can be saved. Only what
# cannot be pickled stays a dictionary.
Variables = bytes | dict[str, Any]


def namespace() -> Mapping[str, Any]:
    """The names that are visible where the package was called."""
    frame, _ = calling_frame()
    scopes = [dict(frame.f_locals)]
    while frame.f_back and frame.f_code.co_name in ("<listcomp>", "<dictcomp>", "<setcomp>"):
        frame = frame.f_back  # Python 3.11 gives a comprehension a frame of its own
        scopes.append(dict(frame.f_locals))
    return ChainMap(*scopes, frame.f_globals)


def frozen(variables: dict[str, Any]) -> Variables:
    """The variables, out of the reach of later changes."""
    try:
        return bytes(cloudpickle.dumps(variables)) if variables else {}
    except Exception:  # an object may refuse in any way, as one with an open file does
        return variables


def thawed(variables: Variables) -> dict[str, Any]:
    """The variables, ready for use."""
    try:
        return dict(pickle.loads(variables)) if isinstance(variables, bytes) else variables
    except Exception as error:
        raise DataError(
            f"The formula uses a function or variable that cannot be loaded here ({error}). "
            "Make its module importable, or fit again."
        ) from error
