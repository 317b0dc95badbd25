"""The other packages. Each function returns None if its package is not installed."""

import shutil
import subprocess
import tempfile
from importlib import metadata, util
from pathlib import Path

import numpy as np

from tests.benchmarks.cohorts import COVARIATES


def comprisk(table):
    """Its name, and a call that fits Fine-Gray at its defaults, without robust standard errors."""
    if util.find_spec("comprisk") is None:
        return None
    from comprisk import FineGrayRegression

    X, outcome = table[COVARIATES], {"time": table["time"], "event": table["status"]}
    name = f"comprisk {metadata.version('comprisk')}"
    return name, lambda: FineGrayRegression().fit(X, **outcome)


def mets(model, table):
    """Its name, seconds and coefficients. Starting R and reading the file are not timed."""
    probe = ["Rscript", "-e", "library(mets)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        return None
    if model == "ghosh_lin":
        table = table.assign(start=table.groupby("id")["time"].shift(fill_value=0))
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder) / "cohort.csv", index=False)
        script = Path(__file__).with_name("mets.R")
        output = subprocess.check_output(["Rscript", script, model, file], text=True)
    version, elapsed, *coefficients = output.splitlines()[-1].split()
    return f"mets {version}", float(elapsed), np.array(coefficients, dtype=float)
