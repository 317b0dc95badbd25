"""The errors and the warning that the package raises."""

import os
import sys
import warnings


class DataError(ValueError):
    """The table or an argument cannot be read in one way only. The message gives the remedy."""


class ConvergenceError(RuntimeError):
    """The estimating equation has no finite solution, or Newton's method did not reach it."""


class MixcensWarning(UserWarning):
    """The result was computed, but something in the data deserves a look."""


def warn(message: str) -> None:
    """Issue a `MixcensWarning` that points at the caller's line, not at the package."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MixcensWarning, stacklevel=level)
