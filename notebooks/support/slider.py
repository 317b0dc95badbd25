"""The figure of notebook 3 that the reader can move: a dead subject's C_A, and what follows it.

It is two outputs. The first is a still picture, and the second a script that takes its place. So
wherever scripts are stripped, as on GitHub or in a notebook that is not trusted, the picture stays.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from IPython.display import display

from mixcens.arrays import Floats
from support.page import BLUE, GREY, ORANGE


class Frame(NamedTuple):
    """The response to one value of C_A. The value at a month holds since the month before."""

    w: Floats
    S0: Floats
    beta: float


def slider(frames: Mapping[int, Frame], months: Floats, subject: int, start: int) -> None:
    """Show a frame for each whole C_A, beginning with C_A = `start`."""
    still(frames, months, subject, start)
    # Three decimals are what the reader sees, and are the same on every machine.
    rounded = {
        C_A: {name: np.round(value, 3).tolist() for name, value in frame._asdict().items()}
        for C_A, frame in frames.items()
    }
    data = {"frames": rounded, "months": months.tolist(), "subject": subject, "start": start}
    data["colours"] = {"w": ORANGE, "S0": BLUE, "beta": BLUE, "guide": GREY}
    code = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    html = f"<div><script>{{\n{code}\nslider(document.currentScript, {json.dumps(data)});\n}}"
    display({"text/html": f"{html}</script></div>"}, raw=True)


def still(frames: Mapping[int, Frame], months: Floats, subject: int, start: int) -> None:
    """The same three panels, at the earliest C_A and at `start`."""
    _, (of_w, of_S0, of_beta) = plt.subplots(1, 3, figsize=(7.8, 2.7))
    of_beta.plot(list(frames), [frame.beta for frame in frames.values()], ".", color=GREY)
    for C_A, dashes, fill in [(start, "-", "full"), (min(frames), "--", "none")]:
        w, S0, beta = frames[C_A]
        line = {"drawstyle": "steps-pre", "linestyle": dashes, "label": f"$C_A = {C_A}$"}
        of_w.plot(months, w, color=ORANGE, **line)
        of_S0.plot(months, S0, color=BLUE, **line)
        of_beta.plot(C_A, beta, "o", color=BLUE, fillstyle=fill, markersize=8)
    of_w.set(title=f"$w_{subject}(t)$", xlabel="Month $t$")
    of_S0.set(title=r"$S_0(t)$ at $\beta = 0$", xlabel="Month $t$", ylim=(0, None))
    of_beta.set(title=r"$\hat\beta$", xlabel=f"$C_A$ of synthetic subject {subject}")
    of_S0.legend(loc="lower left")
    plt.show()
