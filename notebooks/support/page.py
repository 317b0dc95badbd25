"""Show source code, figures and answers, and store figures and tables."""

import inspect
import io
import os
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

ROOT = Path(__file__).parents[2]
DATA = ROOT / "data"
OUTPUT = Path(os.environ.get("MIXCENS_OUTPUT", ROOT))  # `make quick` points this elsewhere
RESULTS = OUTPUT / "data" / "results"
CHECKING = "PYTEST_VERSION" in os.environ  # under the tests, compare and write nothing

BLUE, ORANGE, GREEN, PINK, GREY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#777777"
SKY = "#56B4E9"

# Each of the paper's methods has one colour, marker and dash in every figure. The marker and the
# dash tell them apart without colour. "Classical" is RA-IPCW, and "mixed" is R-IPCW-Adm.
METHOD_STYLES = {
    "A-IPCW": (PINK, "v", "-."),
    "RA-IPCW": (ORANGE, "^", "--"),
    "Adm": (GREY, "D", "-."),
    "R-IPCW-Adm": (BLUE, "o", "-"),
    "R-S-IPCW-Adm": (GREEN, "s", ":"),
    "R-IPCW-Adm (arm)": (SKY, "P", "-."),
}
TRUTH = {"color": "black", "linewidth": 0.8, "label": "the truth"}  # thin: it is no interval

plt.rcParams.update(
    {
        "figure.figsize": (6.8, 3.6),
        "figure.constrained_layout.use": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": "medium",
        "axes.prop_cycle": plt.cycler(color=[BLUE, ORANGE, GREEN, PINK, "black"]),
        "legend.frameon": False,
        "pdf.fonttype": 42,
    }
)
pd.set_option("display.width", 100, "display.max_columns", 30, "display.max_colwidth", 80)


def line_of(method: str) -> dict[str, Any]:
    """How to draw a method's curve: `plt.plot(t, y, **line_of("RA-IPCW"))`."""
    colour, _, dashes = METHOD_STYLES[method]
    return {"color": colour, "linestyle": dashes, "label": method}


def points_of(method: str) -> dict[str, Any]:
    """How to draw a method's estimates, with `plot` or `errorbar`."""
    colour, marker, _ = METHOD_STYLES[method]
    return {"color": colour, "marker": marker, "linestyle": "none", "label": method}


def show(*objects: Any) -> None:
    """Display the package's real source, as Markdown so that every viewer highlights it."""
    sources = [inspect.getsource(getattr(item, "func", item)) for item in objects]
    code = "\n\n".join(textwrap.dedent(source) for source in sources)
    display(Markdown(f"```python\n{code}```"))


def show_figure(alt: str, figure: Figure | None = None) -> None:
    """`plt.show()`, with a description for a reader who cannot see the picture."""
    figure = figure or plt.gcf()
    display(figure, metadata={"image/png": {"alt": alt}})
    plt.close(figure)


def answer(value: ArrayLike, what: str, within: float | None = None) -> None:
    """Show an exercise's numerical answer, against which the students' edition checks theirs.

    Theirs must be right to 1% or, if `within` is given, to that distance.
    """
    numbers = [float(f"{number:.6g}") for number in np.ravel(value)]
    text = f"Answer, {what}: " + ", ".join(f"{number:.4g}" for number in numbers)
    stored = {"what": what, "numbers": numbers, "within": within}
    display({"text/plain": text}, metadata={"answer": stored}, raw=True)


def write(path: Path, content: bytes) -> None:
    """Write under another name and then rename, so that the file is always whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    partial.write_bytes(content)
    partial.replace(path)


def save_figure(figure: Figure, name: str) -> None:
    """Store a PNG and a PDF in figures/, with no date in them."""
    for kind, metadata in {"png": {}, "pdf": {"CreationDate": None}}.items():
        path = OUTPUT / "figures" / f"{name}.{kind}"
        if CHECKING:
            assert path.exists(), f"{path.name} is missing: run `make reproduce`"
        else:
            figure.savefig(content := io.BytesIO(), format=kind, dpi=160, metadata=metadata)
            write(path, content.getvalue())


def save_text(text: str, name: str, same: Callable[[str, str], bool] = str.__eq__) -> None:
    """Store a file in data/results/ or, under the tests, check the one that is there."""
    if CHECKING:
        stored = (RESULTS / name).read_text(encoding="utf-8")
        assert same(stored, text), f"{name} is out of date: run `make reproduce`"
    else:
        write(RESULTS / name, text.encode())


def save_table(table: pd.DataFrame, name: str) -> None:
    """`save_text` for a table, to eight significant digits."""

    def same(*texts: str) -> bool:
        stored, ours = (pd.read_csv(io.StringIO(text)) for text in texts)
        pd.testing.assert_frame_equal(stored, ours, rtol=1e-6, obj=name)
        return True

    save_text(table.to_csv(index=False, float_format="%.8g", lineterminator="\n"), name, same)
