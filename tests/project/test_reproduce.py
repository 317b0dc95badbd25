"""How `reproduce.py` stores a notebook."""

import subprocess
import sys

import pytest

import reproduce
from tests.cohorts import ROOT


def test_a_notebook_is_stored_as_utf8_with_lf(tmp_path):
    reproduce.store("β\n", path := tmp_path / "new" / "a.ipynb")
    assert path.read_bytes() == b"\xce\xb2\n"


def test_a_full_disk_leaves_the_stored_notebook_as_it_was(tmp_path):
    pytest.importorskip("resource")
    (stored := tmp_path / "a.ipynb").write_text("{}")
    program = f"""
import pathlib, reproduce, resource
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
reproduce.store("x" * 1000, pathlib.Path({str(stored)!r}))
"""
    command = [sys.executable, "-c", program]
    run = subprocess.run(command, cwd=ROOT / "notebooks", capture_output=True, text=True)
    assert "File too large" in run.stderr
    assert stored.read_text() == "{}"
    assert list(tmp_path.iterdir()) == [stored]
