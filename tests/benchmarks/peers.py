"""Time the other packages. Each returns (its name, seconds, coefficients), or None if absent."""

import shutil
import statistics
import subprocess
import tempfile
import time
from importlib import metadata, util
from pathlib import Path

import numpy as np

from tests.benchmarks.cohorts import COVARIATES


def seconds(call, runs=5):
    """The median time, after one run that warms caches and compilers."""
    call()
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def comprisk(table):
    """Fine-Gray at its defaults, which skip the robust standard errors."""
    if util.find_spec("comprisk") is None:
        return None
    from comprisk import FineGrayRegression

    def fit():
        return FineGrayRegression().fit(
            table[COVARIATES], time=table["time"], event=table["status"]
        )

    return f"comprisk {metadata.version('comprisk')}", seconds(fit), fit().coef_


def mets(model, table):
    """One fit, timed inside R: starting R and reading the file do not count."""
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
