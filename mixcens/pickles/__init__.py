"""Pickles. A result is stored as a format number, its public name, and a record of plain values.

In: any public result. Out: the same result, from a pickle of any format. Read this file first.

    records   a fit as plain values, and back
    format_1  version 0.1's pickles, which hold its internal objects

A pickle names no class of the package, only `mixcens._restore`, so the code behind the results is
free to change. To change a record, raise FORMAT, have older records read as they were meant, and
store a sample (tests/pickles/samples.py). Format 3 only added fields, such as the marks. Each has
a default that means what format 2 meant, so a record without them needs no other step.
"""

import copyreg
from collections.abc import Callable
from dataclasses import asdict, fields
from importlib import import_module
from typing import Any

from mixcens.errors import DataError
from mixcens.pickles import format_1
from mixcens.pickles.records import Record, fitted_from, fitted_record
from mixcens.results.comparison import CensoringComparison
from mixcens.results.curves import Areas, Curves, GroupCurves, StandardisedCurves
from mixcens.results.estimates.intervals import Confidence
from mixcens.results.fit import Fit
from mixcens.results.output.tables import Layout
from mixcens.results.pooling import PooledFit
from mixcens.results.proportionality import ProportionalityCheck

Converters = dict[str, Callable[[Any], Any]]

FORMAT = 3
# The fields of a result that are not plain values: how each is written, and how it is read.
WRITERS: Converters = {"_fitted": fitted_record, "_layout": asdict, "_confidence": asdict}
READERS: Converters = {
    "_fitted": fitted_from,
    "_layout": lambda record: Layout(**record),
    "_confidence": lambda record: Confidence(**record),
}


def converted(values: Record, converters: Converters) -> Record:
    """The values, each through its converter if it has one. None stays None."""
    return {
        name: converters[name](value) if name in converters and value else value
        for name, value in values.items()
    }


def record_of(result: Any) -> Record:
    """What it takes to build the result again."""
    if isinstance(result, Fit):
        return fitted_record(result._fitted)
    if isinstance(result, PooledFit):
        return {"fits": result._fits} if result._fits else {"summary": vars(result)}
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    return converted(values, WRITERS)


def built(kind: Any, record: Record) -> Any:
    """The inverse of `record_of`."""
    if kind is Fit:
        return Fit(fitted_from(record))
    if kind is PooledFit:
        return PooledFit(record["fits"]) if "fits" in record else format_1.pooled(record["summary"])
    return kind(**converted(record, READERS))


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
        notes = {
            name: value
            for name, value in vars(result).items()
            if name[0] != "_" and name not in record
        }
        return _restore, (FORMAT, module, type(result).__name__, record, notes)

    for kind in kinds:
        copyreg.pickle(kind, reduce)


register("mixcens", Fit, PooledFit, Curves, GroupCurves, StandardisedCurves)
register("mixcens", Areas, CensoringComparison, ProportionalityCheck)
format_1.install()
