"""Run scenarios in parallel, and summarise the replicates."""

import os
from collections.abc import Iterable

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import ndtri
from tqdm import tqdm

from mixcens.errors import warn
from mixcens.simulation import checkpoints
from mixcens.simulation.checkpoints import Block
from mixcens.simulation.mechanisms import require
from mixcens.simulation.scenarios import Scenario, labels, replicate_seed, run_replicate, truth

BLOCK = 100  # replicates in one task, and in one checkpoint
KEYS = ["model", "rho2", "censoring", "method", "parameter"]
Task = tuple[Scenario, int, range]


def run_study(
    scenarios: Iterable[Scenario],
    replicates: int,
    *,
    seed: int,
    n_jobs: int = -1,
    checkpoint_dir: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Simulate each scenario, and fit each of its methods to every replicate.

    A replicate's data depend on ``seed``, the scenario and the replicate's number alone: not on
    the workers, nor on joblib's backend.

    Args:
        scenarios: Such as `paper_scenarios`.
        replicates: How many of each.
        seed: The root of every replicate's ``SeedSequence``.
        n_jobs: The number of workers; by default, one for each core.
        checkpoint_dir: A folder for finished blocks, from which an interrupted run resumes. Blocks
            from other settings or other code are ignored. It is a cache: delete it freely.
        progress: Show a progress bar.

    Returns:
        ``model, rho2, censoring, method, parameter, replicate, true, estimate, se, error``. A fit
        that failed keeps its rows, with NaN and the reason in ``error``, and raises a warning.
    """
    given = list(scenarios)
    distinct = 0 < len({labels(scenario) for scenario in given}) == len(given)
    require(distinct, "Give one or more scenarios, each with a censoring label of its own.")
    require(replicates > 0, f"replicates must be 1 or more, not {replicates!r}.")
    ranges = [range(start, min(start + BLOCK, replicates)) for start in range(0, replicates, BLOCK)]
    tasks = [(scenario, seed, numbers) for scenario in given for numbers in ranges]

    paths = [checkpoints.block_path(checkpoint_dir, task) for task in tasks if checkpoint_dir]
    blocks = {k: block for k, path in enumerate(paths) if (block := checkpoints.load(path))}
    todo = [delayed(run_block)(k, task) for k, task in enumerate(tasks) if k not in blocks]
    total, done = replicates * len(given), sum(len(block[0]) for block in blocks.values())
    with tqdm(total=total, initial=done, unit="replicate", disable=not progress) as bar:
        for k, block in Parallel(n_jobs, return_as="generator_unordered")(todo):
            blocks[k] = block
            if paths:
                checkpoints.save(paths[k], block)
            bar.update(len(block[0]))

    errors = np.concatenate([blocks[k][1].ravel() for k in range(len(tasks))])
    if failed := np.count_nonzero(errors):
        warn(f"{failed:,} of {len(errors):,} fits failed. The first: {errors[errors != ''][0]}")
    return pd.concat([as_rows(task, blocks[k]) for k, task in enumerate(tasks)], ignore_index=True)


def run_block(k: int, task: Task) -> tuple[int, Block]:
    """One worker's share: a block of replicates of one scenario."""
    scenario, seed, numbers = task
    runs = [run_replicate(scenario, replicate_seed(scenario, seed, i)) for i in numbers]
    return k, (np.array([results for results, _ in runs]), np.array([e for _, e in runs]))


def as_rows(task: Task, block: Block) -> pd.DataFrame:
    """A row for each replicate, method and parameter."""
    (scenario, _, numbers), (results, errors) = task, block
    true = truth(scenario)
    replicate, method, parameter = np.indices(results.shape[:3]).reshape(3, -1)
    return pd.DataFrame(
        {
            **dict(zip(KEYS, labels(scenario), strict=False)),
            "method": np.array(scenario.methods)[method],
            "parameter": np.array([*true])[parameter],
            "replicate": numbers.start + replicate,
            "true": np.array([*true.values()])[parameter],
            "estimate": results[..., 0].ravel(),
            "se": results[..., 1].ravel(),
            "error": errors[replicate, method],
        }
    )


def summarise(study: pd.DataFrame) -> pd.DataFrame:
    """Bias, spread and the coverage of 95% intervals, from the result of `run_study`.

    Intervals for the baseline are on the log scale, as in `mixcens.Fit.baseline`.

    Returns:
        ``model, rho2, censoring, method, parameter, true, mean, bias, emp_sd, mean_se, coverage,
        replicates, failed``. ``failed`` counts the replicates without an estimate, which the other
        columns leave out: the fit failed, or follow-up ended before the baseline's time.
    """
    estimate, true, failed = study["estimate"], study["true"], study["estimate"].isna()
    on_log = study["parameter"].str.startswith("mu0") & (estimate > 0)
    ratio = (estimate / true).where(on_log)
    distance = (estimate * np.log(ratio)).where(on_log, estimate - true).abs()
    covered = (distance <= ndtri(0.975) * study["se"]).astype(float).mask(failed)
    rows = study.assign(covered=covered, failed=failed, bias=estimate - true)
    summary = rows.groupby(KEYS, sort=False).agg(
        true=("true", "first"),
        mean=("estimate", "mean"),
        bias=("bias", "mean"),
        emp_sd=("estimate", "std"),
        mean_se=("se", "mean"),
        coverage=("covered", "mean"),
        replicates=("failed", "size"),
        failed=("failed", "sum"),
    )
    return summary.reset_index()
