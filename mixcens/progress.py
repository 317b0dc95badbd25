"""A progress bar for the calls that can take many seconds."""

import os
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

DELAY = 3.0  # seconds: a quicker loop shows nothing
T = TypeVar("T")


def progress(items: Iterable[T], doing: str) -> Iterable[T]:
    """The items, counted off on standard error unless MIXCENS_PROGRESS is 0."""
    if os.environ.get("MIXCENS_PROGRESS") == "0":
        return items
    bar: Iterable[T] = tqdm(items, desc=doing, delay=DELAY, leave=False)
    return bar
