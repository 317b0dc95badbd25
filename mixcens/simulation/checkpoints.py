"""Finished blocks of replicates on disk, so that an interrupted study resumes."""

import dataclasses
import hashlib
import os
import uuid
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from mixcens.arrays import Floats
from mixcens.errors import DataError, warn
from mixcens.simulation.designs import FineGrayDesign, GhoshLinDesign
from mixcens.simulation.mechanisms import Exponential, Uniform
from mixcens.simulation.scenarios import Scenario, labels, replicate_seed


class Task(NamedTuple):
    """Some replicates of one scenario: what a worker is given at a time."""

    scenario: Scenario
    seed: int
    numbers: range


class Block(NamedTuple):
    """What a task gives."""

    results: Floats  # (replicates, methods, parameters, 2) estimates and standard errors
    errors: NDArray[np.str_]  # (replicates, methods) why a fit failed, or ""


def code_fingerprint() -> str:
    """A hash of the package's source on disk, and of the libraries that the numbers rest on."""
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for path in sorted(Path(__file__).parents[1].rglob("[!.]*.py")):  # not an editor's lock files
        digest.update(path.read_bytes())
    return digest.hexdigest()


IMPORTED_CODE = code_fingerprint()  # taken now, since a later edit does not change what runs


def usable_folder(folder: str | os.PathLike[str] | None) -> Path | None:
    """The folder, made if need be; or None if there is no telling which code would fill it."""
    if not folder:
        return None
    if code_fingerprint() != IMPORTED_CODE:
        warn(
            "The source of mixcens has changed since it was imported, so checkpoints are neither "
            "read nor written. Restart Python to use them."
        )
        return None
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise DataError(f"checkpoint_dir must be a folder that can be made: {error}") from error
    return Path(folder)


def block_path(folder: Path, task: Task) -> Path:
    """The name holds a hash of the code and the settings, so no other run can pass for this."""
    scenario, seed, numbers = task
    design = scenario.design
    settings = (labels(scenario), scenario.times, scenario.methods, seed, numbers)
    digest = hashlib.sha256(f"{IMPORTED_CODE} {exact(settings)}".encode())
    ours = (FineGrayDesign, GhoshLinDesign, Exponential, Uniform, type(None))
    if all(type(part) in ours for part in (design, design.admin, design.loss)):
        digest.update(exact(design).encode())
    else:  # a subclass may rest on any code or variable, so it is known by the data that it draws
        for number in numbers:
            rng = np.random.default_rng(replicate_seed(scenario, seed, number))
            digest.update(exact(design._draw(rng)).encode())
    return folder / f"{digest.hexdigest()[:32]}.npz"


def exact(value: object) -> str:
    """Text that tells any two values apart, which `repr` does not for arrays: it rounds them."""
    if dataclasses.is_dataclass(value):
        fields = [getattr(value, field.name) for field in dataclasses.fields(value)]
        return type(value).__name__ + exact(fields)
    if isinstance(value, tuple | list):
        return f"({', '.join(map(exact, value))})"
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype == object:
            return exact(array.tolist())
        return f"{array.dtype}{array.shape}{hashlib.sha256(array.tobytes()).hexdigest()}"
    return repr(value)


def load(path: Path) -> Block | None:
    """The block, or None if it is absent or damaged and must be computed."""
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.testzip() is not None:  # NumPy may stop reading before the checksum
                return None
        with path.open("rb") as file, np.load(file) as stored:
            return Block(stored["results"], stored["errors"])
    except Exception:  # damage shows as errors of many kinds, and the remedy for each is the same
        return None


def save(path: Path, block: Block) -> None:
    """Write under another name and then rename, so that a block is whole or absent."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, results=block.results, errors=block.errors)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
