"""Finished blocks of replicates on disk, so that an interrupted study resumes."""

import hashlib
import os
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import scipy
from numpy.typing import NDArray

from mixcens.method.follow_up import Floats

Block = tuple[Floats, NDArray[np.str_]]


@cache
def code_fingerprint() -> str:
    """A hash of the package's source, and of the libraries that the numbers rest on."""
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


def block_path(folder: str | os.PathLike[str], settings: object) -> Path:
    """The name holds a hash of the settings and the code, so no other run can pass for this."""
    digest = hashlib.sha256(f"{code_fingerprint()} {settings!r}".encode())
    return Path(folder) / f"{digest.hexdigest()[:32]}.npz"


def load(path: Path) -> Block | None:
    """The block, or None if it is absent or damaged and must be computed."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return stored["results"], stored["errors"]
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def save(path: Path, block: Block) -> None:
    """Write under another name and then rename, so that a block is whole or absent."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}.partial")
    with partial.open("wb") as file:
        np.savez(file, results=block[0], errors=block[1])
    partial.replace(path)
