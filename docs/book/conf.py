"""Sphinx settings for `make book`. The README is the front page, and gains the contents here."""

import shutil
from pathlib import Path

project = html_title = "mixcens"
author = "The mixcens developers"
copyright = "2026, the mixcens developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

root_doc = "README"
include_patterns = ["README.md", "*/README.md", "docs/*.md", "docs/book/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*"]

nb_execution_mode = "off"  # the book shows the stored outputs, which nbval has checked
nb_render_markdown_format = "myst"
nb_code_prompt_show, nb_code_prompt_hide = "Show the solution", "Hide the solution"
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 2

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

CONTENTS = {
    "Start": ["notebooks/00*", "notebooks/13*", "docs/install"],
    "The method": ["notebooks/0[1-8]*"],
    "The paper, reproduced": ["notebooks/09*", "notebooks/1[0-2]*", "docs/departures"],
    "Look it up": [
        *(f"docs/{page}" for page in ["input", "dates", "from-r", "simulation", "calibration"]),
        *(f"docs/{page}" for page in ["speed", "formulas", "teaching", "book/api"]),
        "data/README",
    ],
}


def add_contents(app, docname, source):
    if docname == root_doc:
        for caption, pages in CONTENTS.items():
            lines = [
                "```{toctree}",
                ":hidden:",
                ":glob:",
                f":caption: {caption}",
                "",
                *pages,
                "```",
            ]
            source[0] += "\n" + "\n".join(lines) + "\n"


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
