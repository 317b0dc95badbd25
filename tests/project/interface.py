"""The public interface as lines of text. Run this file to print them, for interface.txt."""

import dataclasses
import inspect

import mixcens
import mixcens.simulation

INTERNAL_CONSTRUCTORS = {"Fit", "PooledFit", "GroupCurves", "ProportionalityCheck"}


def arguments(name, function):
    """A line for each argument, with its place if it may be given by position, and its default."""
    yield f"{name}()"
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(given):
        default = "" if p.default is p.empty else f" = {p.default!r}"
        if not p.name.startswith("_"):
            yield f"{name}({'*' if p.kind is p.KEYWORD_ONLY else place}, {p.name}{default})"


def lines():
    for module in (mixcens, mixcens.simulation):
        for short in module.__all__:
            name, thing = f"{module.__name__}.{short}", getattr(module, short)
            if not inspect.isclass(thing):
                yield from arguments(name, thing)
            elif issubclass(thing, Exception):
                yield f"{name} is a {thing.__base__.__name__}"
            else:
                if short not in INTERNAL_CONSTRUCTORS:
                    yield from arguments(name, thing)
                fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
                for member in sorted({*dir(thing), *(field.name for field in fields)}):
                    value = getattr(thing, member, None)
                    if not member.startswith("_"):
                        full = f"{name}.{member}"
                        yield from arguments(full, value) if callable(value) else [full]


if __name__ == "__main__":
    print(*lines(), sep="\n")
