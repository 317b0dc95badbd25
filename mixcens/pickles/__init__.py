"""Pickles. A result is stored as a format number, its public name, and a record of plain values.

So a pickle names no class of the package, only `mixcens._restore`, and the code behind the results
is free to change. To change a record, raise FORMAT, and have `_restore` bring older ones up to it.
"""

import copyreg
from dataclasses import asdict, fields
from importlib import import_module
from typing import Any

from mixcens.errors import DataError
from mixcens.pickles import format_1
from mixcens.pickles.records import Record, fitted_from, fitted_record
from mixcens.results.comparison import CensoringComparison
from mixcens.results.curves import Curves, GroupCurves, StandardisedCurves
from mixcens.results.estimates.intervals import Confidence
from mixcens.results.fit import Fit
from mixcens.results.output.tables import Layout
from mixcens.results.pooling import PooledFit
from mixcens.results.proportionality import ProportionalityCheck

FORMAT = 3
# The fields of a result that are not plain values: how each is written, and how it is read.
FIELDS: dict[str, Any] = {
    "_fitted": (fitted_record, fitted_from),
    "_layout": (asdict, lambda record: Layout(**record)),
    "_confidence": (asdict, lambda record: Confidence(**record)),
}


def record_of(result: Any) -> Record:
    """What it takes to build the result again."""
    if isinstance(result, Fit):
        return fitted_record(result._fitted)
    if isinstance(result, PooledFit):
        return {"fits": result._fits} if result._fits else {"summary": vars(result)}
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    return {k: FIELDS[k][0](v) if k in FIELDS and v else v for k, v in values.items()}


def built(kind: Any, record: Record) -> Any:
    """The inverse of `record_of`."""
    if kind is Fit:
        return Fit(fitted_from(record))
    if kind is PooledFit:
        return PooledFit(record["fits"]) if "fits" in record else format_1.pooled(record["summary"])
    return kind(**{k: FIELDS[k][1](v) if k in FIELDS and v else v for k, v in record.items()})


def _restore(format: int, module: str, name: str, record: Record, notes: Record) -> Any:
    """Open a pickled result. `notes` are attributes that its user had added."""
    if format > FORMAT:
        raise DataError(
            f"This {name} was pickled in format {format}, by a later version of mixcens. This one "
            f"reads formats up to {FORMAT}: upgrade it."
        )
    result = built(getattr(import_module(module), name), record)
    vars(result).update(notes)
    return result


_restore.__module__ = "mixcens"


def register(module: str, *kinds: type) -> None:
    """Have pickle store these results, which are public names of `module`, as records."""

    def reduce(result: Any) -> Any:
        record = record_of(result)
        notes = {k: v for k, v in vars(result).items() if k[0] != "_" and k not in record}
        return _restore, (FORMAT, module, type(result).__name__, record, notes)

    for kind in kinds:
        copyreg.pickle(kind, reduce)


register("mixcens", Fit, PooledFit, Curves, GroupCurves, StandardisedCurves)
register("mixcens", CensoringComparison, ProportionalityCheck)
format_1.install()
