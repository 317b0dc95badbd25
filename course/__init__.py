"""The students' edition, which `make course` generates from the notebooks.

build.py     gathers the folder and the zip
edition.py   turns a notebook into the students' copy: blanks in, solutions out
sheet.py     draws the sheet to print
tutor/       the checks and hints, which go to the students
start.md     their front page, and own_estimator.py their last notebook
"""

import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "notebooks"))  # for `support`, as a notebook would find it
