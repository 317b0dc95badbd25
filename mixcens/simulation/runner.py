"""Run scenarios in parallel, and summarise the replicates."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend
from scipy.special import ndtri
from tqdm import tqdm

from mixcens.errors import warn
from mixcens.simulation import checkpoints
from mixcens.simulation.checkpoints import Block, Task
from mixcens.simulation.mechanisms import require
from mixcens.simulation.scenarios import Scenario, labels, replicate_seed, run_replicate, truth

BLOCK = 100  # replicates in one task, and in one checkpoint
KEYS = ["model", "rho2", "censoring", "method", "parameter"]


def run_study(
    scenarios: Iterable[Scenario],
    replicates: int,
    *,
    seed: int,
    n_jobs: int | None = None,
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
        n_jobs: The number of workers; by default, that of joblib's ``parallel_config``, or else
            one for each core.
        checkpoint_dir: A folder for finished blocks, from which an interrupted run resumes. Blocks
            from other settings or other code are ignored. It is a cache: delete it freely.
        progress: Show a progress bar.

    Returns:
        ``model, rho2, censoring, method, parameter, replicate, true, estimate, se, error``. A fit
        that failed keeps its rows, with NaN and the reason in ``error``, and raises a warning.

    Example:
        >>> from mixcens.simulation import FineGrayDesign, Scenario, Uniform, run_study
        >>> scenario = Scenario(FineGrayDesign(admin=Uniform(1, 6)), "steady", methods=("Adm",))
        >>> study = run_study([scenario], replicates=5, seed=1, n_jobs=1, progress=False)
        >>> len(study)  # for each synthetic replicate, two coefficients and two baselines
        20
    """
    given = list(scenarios) if isinstance(scenarios, Iterable) else []
    valid = given and all(isinstance(scenario, Scenario) for scenario in given)
    require(valid, "scenarios takes a list of one or more, such as [Scenario(design, 'label')].")
    distinct = len({labels(scenario) for scenario in given}) == len(given)
    require(distinct, "Give each scenario a censoring label of its own.")
    whole = isinstance(replicates, int | np.integer) and replicates > 0
    require(whole, f"replicates must be a whole number, 1 or more, not {replicates!r}.")
    ranges = [range(start, min(start + BLOCK, replicates)) for start in range(0, replicates, BLOCK)]
    tasks = [Task(scenario, seed, numbers) for scenario in given for numbers in ranges]

    folder = checkpoints.usable_folder(checkpoint_dir)
    paths = [checkpoints.block_path(folder, task) for task in tasks if folder]
    blocks = {k: block for k, path in enumerate(paths) if (block := resume(path, tasks[k]))}
    todo = [(k, task) for k, task in enumerate(tasks) if k not in blocks]
    total = replicates * len(given)
    done = sum(len(block.results) for block in blocks.values())
    with tqdm(total=total, initial=done, unit="replicate", disable=not progress) as bar:
        for k, block, code in run_blocks(todo, n_jobs):
            blocks[k] = block
            if paths and code == checkpoints.IMPORTED_CODE:  # a worker may have other code
                checkpoints.save(paths[k], block)
            bar.update(len(block.results))

    errors = np.concatenate([blocks[k].errors.ravel() for k in range(len(tasks))])
    if failed := np.count_nonzero(errors):
        warn(f"{failed:,} of {len(errors):,} fits failed. The first: {errors[errors != ''][0]}")
    return pd.concat([as_rows(task, blocks[k]) for k, task in enumerate(tasks)], ignore_index=True)


def resume(path: Path, task: Task) -> Block | None:
    """The stored block, if its first replicate comes out the same today.

    That catches what no file shows, such as a function that was replaced in a notebook.
    """
    block = checkpoints.load(path)
    if block is None:
        return None
    scenario, seed, numbers = task
    today, _ = run_replicate(scenario, replicate_seed(scenario, seed, numbers[0]))
    # A worker may round in another way.
    same = np.allclose(block.results[0], today, rtol=1e-9, atol=1e-12, equal_nan=True)
    return block if same else None


def run_blocks(
    todo: list[tuple[int, Task]], n_jobs: int | None
) -> Iterator[tuple[int, Block, str]]:
    """The blocks, as soon as joblib's backend can hand them over."""
    backend, configured = get_active_backend()
    if n_jobs is None:
        n_jobs = configured or -1
    jobs = [delayed(run_block)(k, task) for k, task in todo]
    if backend.supports_return_generator:
        yield from Parallel(n_jobs, return_as="generator_unordered")(jobs)
        return
    workers = effective_n_jobs(n_jobs)
    with Parallel(n_jobs) as parallel:  # in rounds, so that an interruption loses only the last
        for start in range(0, len(jobs), workers):
            yield from parallel(jobs[start : start + workers])


def run_block(k: int, task: Task) -> tuple[int, Block, str]:
    """One worker's share: a block of replicates of one scenario, and which code computed it."""
    scenario, seed, numbers = task
    runs = [run_replicate(scenario, replicate_seed(scenario, seed, i)) for i in numbers]
    results, errors = zip(*runs, strict=True)
    return k, Block(np.array(results), np.array(errors)), checkpoints.IMPORTED_CODE


def as_rows(task: Task, block: Block) -> pd.DataFrame:
    """A row for each replicate, method and parameter."""
    scenario, _, numbers = task
    results, errors = block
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

    Example:
        >>> from mixcens.simulation import paper_scenarios, run_study, summarise
        >>> study = run_study(paper_scenarios()[:1], replicates=5, seed=1, n_jobs=1, progress=False)
        >>> summarise(study).loc[:1, ["method", "parameter", "true", "replicates"]]
           method parameter  true  replicates
        0  A-IPCW     beta1   0.3           5
        1  A-IPCW     beta2  -0.3           5
    """
    estimate = study["estimate"]
    true = study["true"]
    failed = study["estimate"].isna()
    on_log = study["parameter"].str.startswith("mu0") & (estimate > 0)
    ratio = (estimate / true).where(on_log)
    distance = (estimate * np.log(ratio)).where(on_log, estimate - true).abs()
    covered = (distance <= ndtri(0.975) * study["se"]).astype(float).mask(failed)
    rows = study.assign(covered=covered, failed=failed, bias=estimate - true)
    summary = rows.groupby(KEYS, sort=False, dropna=False).agg(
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
