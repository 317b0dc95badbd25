"""`make packaging-test`: what users install works without the checkout. It downloads packages."""

import os
import subprocess
import sys
import venv
import zipfile

import pytest

from tests.cohorts import ROOT, first_example

BOTH_MODELS = """
import pathlib, sys
from mixcens.simulation import GhoshLinDesign

assert pathlib.Path(mixcens.__file__).is_relative_to(sys.prefix)
events = GhoshLinDesign(admin=Uniform(1, 6), loss=Exponential(0.1)).simulate(seed=1)
columns = {"id": "id", "time": "time", "status": "status", "admin_time": "admin_time"}
print(mixcens.ghosh_lin(events, "x1 + x2", **columns))
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = ["pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT]
    subprocess.run([sys.executable, "-m", *build], check=True)
    return next(folder.glob("mixcens-*.whl"))


def test_the_wheel_is_typed_and_holds_no_data(wheel):
    with zipfile.ZipFile(wheel) as archive:
        files = [name for name in archive.namelist() if ".dist-info/" not in name]
    assert all(name.startswith("mixcens/") for name in files)
    assert [name for name in files if not name.endswith(".py")] == ["mixcens/py.typed"]


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_clean_environment_runs_the_readme_and_fits_both_models(source, wheel, tmp_path):
    venv.create(tmp_path / "env")
    python = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin") / "python"
    package = wheel if source == "wheel" else f"git+{ROOT.as_uri()}"
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, "--constraint", ROOT / "constraints.txt", package], check=True)

    program = [python, "-I", "-c", first_example("README.md") + BOTH_MODELS]
    printed = subprocess.check_output(program, cwd=tmp_path, text=True)
    assert "Fine-Gray model, R-IPCW-Adm" in printed
    assert "Ghosh-Lin model, R-IPCW-Adm" in printed
