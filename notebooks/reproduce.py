"""Recompute everything: the simulation study, and then each notebook from its .py twin.

Name notebooks, as in `reproduce.py 02 03`, to run those alone against the stored study.
"""

import argparse
import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import jupytext
import nbformat
from joblib import Parallel, delayed
from nbclient import NotebookClient
from traitlets.config import Config

HERE = Path(__file__).resolve().parent


def execute(source: Path, folder: Path) -> str:
    """Run a notebook top to bottom, and store it with nothing that differs between runs."""
    notebook = jupytext.read(source)
    options = {"record_timing": False, "coalesce_streams": True}
    with TemporaryDirectory() as sockets:  # files, not ports, for which kernels would compete
        ipc = {"transport": "ipc", "ip": f"{sockets}/kernel"} if os.name == "posix" else {}
        config = Config({"KernelManager": ipc})
        resources = {"metadata": {"path": HERE}}
        NotebookClient(notebook, config=config, resources=resources, **options).execute()
    notebook.metadata["language_info"].pop("version")
    for number, cell in enumerate(notebook.cells):
        cell["id"] = f"cell-{number}"
        cell.metadata.pop("lines_to_next_cell", None)
    store(nbformat.writes(notebook) + "\n", folder / f"{source.stem}.ipynb")
    return source.stem


def store(text: str, path: Path) -> None:
    """Write under another name and then rename, so that a failed write spares the old file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    try:
        partial.write_text(text, encoding="utf-8", newline="\n")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", help="numbers, such as 02")
    parser.add_argument("--quick", action="store_true", help="100 replicates, into build/quick")
    arguments = parser.parse_args()
    patterns = [f"{number}*.py" for number in arguments.notebooks or ["[0-9]"]]
    sources = sorted(path for pattern in patterns for path in HERE.glob(pattern))
    if not sources:
        parser.error(f"no notebook starts with {' or '.join(arguments.notebooks)}")
    os.environ["OMP_NUM_THREADS"] = "1"  # the same sums, in the same order, on any number of cores
    if arguments.quick:
        os.environ["MIXCENS_OUTPUT"] = str(HERE.parent / "build" / "quick")

    from support import page, study  # these read MIXCENS_OUTPUT

    if not arguments.notebooks:
        study.run(100 if arguments.quick else study.REPLICATES)
    jobs = (delayed(execute)(source, page.OUTPUT / "notebooks") for source in reversed(sources))
    for name in Parallel(min(4, os.cpu_count() or 1), return_as="generator_unordered")(jobs):
        print(f"ran {name}", flush=True)
    if not arguments.notebooks:  # only an interrupted run resumes: the next starts from nothing
        shutil.rmtree(study.CHECKPOINTS)


if __name__ == "__main__":
    main()
