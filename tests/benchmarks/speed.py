"""`make benchmark`: the figures of docs/speed.md, and its plot. It takes about ten minutes."""

import multiprocessing
import resource
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from tests.benchmarks import peers
from tests.benchmarks.cohorts import COVARIATES, competing_risks, recurrent_events
from tests.benchmarks.peers import seconds
from tests.cohorts import ROOT, fit

N = 329_368
SIZES = [N // 10, N, 10 * N]
COHORTS = {"fine_gray": competing_risks, "ghosh_lin": recurrent_events}
NAMES = {"fine_gray": "Fine-Gray", "ghosh_lin": "Ghosh-Lin"}


def call(model, table, **options):
    """The whole public call, from the table to the standard errors."""
    fitted = fit(model, table, COVARIATES, **options)
    assert np.isfinite(fitted.bse).all()
    return fitted


mixed = partial(call, admin_time="admin_time")


def against_peers(model, table):
    runs = {"mets": partial(peers.mets, model)}
    if model == "fine_gray":
        runs["comprisk"] = peers.comprisk
    for peer, run in runs.items():
        if (result := run(table)) is None:
            print(f"  skipped {peer}: it is not installed")
            continue
        name, theirs, coefficients = result
        ours = seconds(lambda: call(model, table), runs=9)
        gap = abs(call(model, table).params - coefficients).max()
        print(
            f"  {name}: {theirs:.2f} s against {ours:.3f} s, {theirs / ours:.1f}x; "
            f"coefficients within {gap:.0e}"
        )


def against_itself(model, table):
    fitted, times = mixed(model, table), np.linspace(0.2, 20, 100)
    plain = seconds(lambda: mixed(model, table))
    print(f"  mixed fit: {plain:.3f} s")
    shuffled = table.sample(frac=1, random_state=0)
    others = {
        "rows in random order": lambda: mixed(model, shuffled),
        "100 censoring strata": lambda: mixed(model, table, censoring_strata="region"),
        "a baseline at 100 times": lambda: fitted.baseline(times),
    }
    for name, other in others.items():
        print(f"  {name}: {seconds(other) / plain:.2f}x the mixed fit")
    smaller = COHORTS[model](100_000)
    cox = seconds(lambda: mixed(model, smaller, censoring_formula="x1 + x3"), runs=1)
    print(f"  continuous Cox model for loss, 100,000 subjects: {cox:.1f} s")


def time_and_memory(model, n):
    """Seconds, and the most bytes that the fit holds at once."""
    table = COHORTS[model](n)
    elapsed = seconds(lambda: mixed(model, table), runs=3 if n > N else 9)
    tracemalloc.start()
    mixed(model, table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return elapsed, peak


def ten_million():
    """Seconds, and the peak memory of a whole process: Python, the table and the fit."""
    table = competing_risks(10_000_000)
    elapsed = seconds(lambda: mixed("fine_gray", table), runs=1)
    unit = 1 if sys.platform == "darwin" else 1024
    return elapsed, unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def plot(scaling):
    import matplotlib.pyplot as plt

    fig, axes = plt.subplots(1, 2, figsize=(7.5, 3.2), layout="constrained")
    for k, (ax, label, unit) in enumerate(
        zip(axes, ["Seconds", "Peak memory (MB)"], [1, 1e6], strict=True)
    ):
        for (model, runs), style in zip(scaling.items(), ["o-", "s--"], strict=True):
            ax.loglog(SIZES, runs[:, k] / unit, style, label=NAMES[model])
        linear = scaling["fine_gray"][0, k] / unit * np.divide(SIZES, SIZES[0])
        ax.loglog(SIZES, linear, ":", color="0.5", label="proportional")
        ax.set(xlabel="Synthetic subjects", ylabel=label)
        ax.spines[["top", "right"]].set_visible(False)
    axes[0].legend(frameon=False)
    fig.savefig(ROOT / "docs" / "scaling.png", dpi=130)


def main():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        elapsed, peak = fresh.submit(ten_million).result()
    print(f"Fine-Gray, 10 million subjects: {elapsed:.1f} s, {peak / 1e9:.2f} GB")
    scaling = {}
    for model, cohort in COHORTS.items():
        table = cohort(N)
        print(f"{NAMES[model]}, {N:,} subjects in {len(table):,} rows")
        against_peers(model, table)
        against_itself(model, table)
        runs = scaling[model] = np.array([time_and_memory(model, n) for n in SIZES])
        for n, (time, memory) in zip(SIZES, runs[1:] / runs[:-1], strict=False):
            print(f"  ten times {n:,} subjects: {time:.1f}x the time, {memory:.1f}x the memory")
    plot(scaling)


if __name__ == "__main__":
    main()
