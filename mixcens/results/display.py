"""The printed and the notebook form of a result, from one list of sentences and tables."""

from abc import ABC, abstractmethod
from html import escape
from typing import Any

import pandas as pd

Section = str | pd.DataFrame


def p_value(p: float) -> str:
    """A p-value, without the digits that a normal approximation cannot support."""
    return "<0.0001" if p < 1e-4 else f"{p:.4f}"


def number(x: float) -> str:
    """Four decimals, or three significant digits where those would hide the number."""
    return f"{x:.2e}" if 1e-12 < abs(x) < 5e-4 or abs(x) >= 1e7 else f"{round(x, 4) + 0.0:.4f}"


def formats(table: pd.DataFrame) -> dict[str, Any]:
    """The arguments that `to_string` and `to_html` share."""
    by_name = {"p": p_value, "z": lambda z: f"{round(z, 2) + 0.0:.2f}"}
    return {
        "formatters": {name: form for name, form in by_name.items() if name in table.columns},
        "float_format": number,
        "index": not isinstance(table.index, pd.RangeIndex),
        "max_rows": 60,
    }


class Displayed(ABC):
    """A result that prints as text, and shows as HTML in a notebook."""

    @abstractmethod
    def _sections(self) -> list[Section]:
        """The title, and then sentences and tables in order."""

    def __repr__(self) -> str:
        return "\n".join(
            part if isinstance(part, str) else f"\n{part.to_string(**formats(part))}\n"
            for part in self._sections()
        ).rstrip()

    def _repr_html_(self) -> str:
        title, *rest = self._sections()
        parts = [
            f"<p>{escape(part)}</p>" if isinstance(part, str) else part.to_html(**formats(part))
            for part in rest
        ]
        return f"<div><p><strong>{escape(str(title))}</strong></p>{''.join(parts)}</div>"
