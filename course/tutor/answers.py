"""Check the numerical answer to an exercise."""

import json
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mixcens.arrays import Floats

ANSWERS = Path(__file__).with_name("answers.json")  # `make course` gathers it from the solutions
SLIPS = {
    "Check the sign.": np.negative,
    "Give a proportion, not a percentage.": lambda right: 100 * right,
    "Give a percentage, not a proportion.": lambda right: right / 100,
    "You have the ratio upside down.": np.reciprocal,
    "That is the logarithm of the answer.": np.log,
    "The answer is the logarithm of that.": np.exp,
    "That is 1 minus the answer.": lambda right: 1 - right,
    "The numbers are right, but in the reverse order.": np.flip,
}


def check_answer(exercise: str, value: ArrayLike, *more: float) -> None:
    """Say whether a number, or a list of them, answers an exercise such as "2.1"."""
    exercise = str(exercise)
    if more:
        value = [value, *more]
    answers = json.loads(ANSWERS.read_text(encoding="utf-8"))
    if exercise not in answers:
        print(f"There is no check for {exercise!r}. There is one for {', '.join(answers)}.")
    else:
        print(verdict(value, np.array(answers[exercise]["numbers"]), answers[exercise]["within"]))


def verdict(value: ArrayLike, right: Floats, within: float | None) -> str:
    """An answer must be right to 1% or, if `within` is given, to that distance."""
    wanted = "one number" if len(right) == 1 else f"a list of {len(right)} numbers"
    if value is ... or value is None:
        return f"Not answered yet. Put {wanted} in place of the dots."
    try:
        given = np.ravel(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        return f"Not yet. Give {wanted}, without quotes."
    if len(given) != len(right):
        return f"Not yet. Give {wanted}: you gave {len(given)}."

    def near(target: Floats, slack: float = 1) -> bool:
        if within is None:
            return np.allclose(given, target, rtol=0.01 * slack, atol=1e-6)
        return np.allclose(given, target, rtol=0, atol=within * slack)

    if near(right):
        return "Right."
    if near(right, slack=5):
        return "Not yet, but close. Keep at least three significant digits."
    with np.errstate(all="ignore"):
        hints = [hint for hint, slip in SLIPS.items() if near(slip(right))]
    return " ".join(["Not yet.", *hints[:1]])
