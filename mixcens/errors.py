"""The errors and the warning that the package raises."""

import os
import sys
import warnings
from types import FrameType


class DataError(ValueError):
    """The table or an argument cannot be read in one way only. The message gives the remedy."""


class ConvergenceError(RuntimeError):
    """The estimating equation has no finite solution, or Newton's method did not reach it."""


class MixcensWarning(UserWarning):
    """The result was computed, but something in the data deserves a look."""


def warn(message: str) -> None:
    """Issue a `MixcensWarning` that points at the caller's line, not at the package."""
    _, depth = calling_frame()
    warnings.warn(message, MixcensWarning, stacklevel=depth)


def calling_frame() -> tuple[FrameType, int]:
    """The frame from which the package was called, and how many frames up it is."""
    package = os.path.dirname(__file__) + os.sep
    frame = sys._getframe()
    depth = 0
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        depth += 1
    return frame, depth
