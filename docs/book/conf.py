"""Sphinx settings for `make book`. The README is the front page, and gains the contents here."""

import shutil
from fnmatch import fnmatch
from pathlib import Path

from docutils import nodes

project = html_title = "mixcens"
author = "The mixcens developers"
copyright = "2026, the mixcens developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

root_doc = "README"
include_patterns = ["README.md", "*/README.md", "docs/*.md", "docs/book/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*"]

nb_execution_mode = "off"  # the book shows the stored outputs, which nbval has checked
nb_render_markdown_format = "myst"
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme = "sphinx_book_theme"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "navbar_persistent": [],
}
html_show_search_summary = False  # summaries are fetched, which a page opened from disk cannot do
html_context = {"default_mode": "light"}
html_static_path, html_css_files = ["static"], ["fit.css"]

# A page goes under the first pattern that it matches, so a new doc needs no entry of its own.
CONTENTS = {
    "Start": ["notebooks/00*", "notebooks/13*", "docs/install"],
    "The method": ["notebooks/0[1-8]*", "notebooks/14*", "docs/notation"],
    "The paper, reproduced": ["notebooks/09*", "notebooks/1[0-2]*", "docs/departures"],
    "Beyond the paper": ["notebooks/1[56]*"],
    "The project": ["docs/teaching", "docs/contributing", "docs/compatibility"],
    "Look it up": [
        *(f"docs/{page}" for page in ["input", "dates", "from-r", "simulation", "calibration"]),
        *(f"docs/{page}" for page in ["speed", "formulas", "*"]),
        "data/README",
    ],
}
FOLDED = {"all": "the solution", "input": "the code"}  # cells tagged hide-cell, and hide-input


def add_contents(app, docname, source):
    if docname == root_doc:
        left = sorted(app.env.found_docs)
        for caption, patterns in CONTENTS.items():
            pages = []
            for pattern in patterns:
                pages += [page for page in left if fnmatch(page, pattern)]
                left = [page for page in left if page not in pages]
            lines = ["```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def name_the_folds(app, doctree):
    """MyST-NB has one setting for the prompts of both kinds of folded cell."""
    for cell in doctree.findall(nodes.container):
        if what := FOLDED.get(cell.get("hide_mode")):
            cell["prompt_show"], cell["prompt_hide"] = f"Show {what}", f"Hide {what}"


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("doctree-read", name_the_folds)
    app.connect("build-finished", add_index)
