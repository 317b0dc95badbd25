"""When two times are one: each may carry the noise of a subtraction, or of single precision."""

import numpy as np

from mixcens.arrays import Floats

TIE = 1e-9  # times closer than this share of the length of follow-up are one time
OUTLYING = 1000  # a time this many times the median says nothing of that length
SINGLE = 2 * float(np.finfo(np.float32).eps)


def tie_tolerance(ordered: Floats) -> float:
    """TIE times the largest time, leaving aside such times as 99999999."""
    sample = ordered[:: 1 + len(ordered) // 10_000]  # enough for a median
    distinct = np.unique(np.append(sample[sample > 0], ordered[-1]))
    median = distinct[(len(distinct) - 1) // 2]
    return TIE * float(ordered[ordered.searchsorted(OUTLYING * median, "right") - 1])


def slack(times: Floats, tolerance: float, single: bool = False) -> Floats:
    """How far another time may lie from each of these, and still be tied with it."""
    size = np.minimum(times, np.finfo(np.float64).max)  # infinity is tied with nothing finite
    size *= SINGLE if single else TIE
    return np.maximum(size, tolerance, out=size)


def single_error(times: Floats) -> Floats:
    """The most that each time can move when it is stored in single precision: half a step."""
    _, exponent = np.frexp(times)
    return np.where(times > 0, np.ldexp(2.0**-25, exponent), 0)


def is_single(times: Floats) -> bool:
    """Whether the times were once in single precision, whatever holds them now.

    Whole numbers, halves and the like fit single precision too, but they were never rounded.
    """
    with np.errstate(over="ignore"):
        for part in (times[:100], times):  # most columns show it in their first few rows
            if not np.array_equal(part.astype(np.float32), part, equal_nan=True):
                return False
    known = times[np.isfinite(times)]
    digits, _ = np.frexp(known)
    return bool(np.any((digits * 2**16 % 1 != 0) & ((known % 1 != 0) | (known > 2**24))))
