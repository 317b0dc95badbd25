"""`make book-test`: the notebooks and the students' edition in JupyterLab, in a real browser."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

from tests.cohorts import ROOT, cohort, fit

PATIENCE = 120_000  # milliseconds, for a kernel to start on a busy machine
SETTINGS = {
    "apputils-extension/notification": '{"fetchNews": "false", "checkForUpdates": false}',
    "notebook-extension/tracker": '{"windowingMode": "none"}',  # draw the cells out of view too
}


def with_dollars():
    """A notebook with a fit whose labels look like mathematics, and then its bare table."""
    data = cohort("fine_gray").replace({"b": "$25,000-$49,999"})
    result = fit("fine_gray", data, "C(arm, Treatment('a'))")
    cells = [nbformat.v4.new_markdown_cell("# Dollars")]
    for shown in (result, result.summary()):
        output = nbformat.v4.new_output("display_data", {"text/html": shown._repr_html_()})
        cells.append(nbformat.v4.new_code_cell(outputs=[output]))
    return nbformat.v4.new_notebook(cells=cells)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """JupyterLab on localhost. It serves copies, since it saves what it runs."""
    root, home = tmp_path_factory.mktemp("root"), tmp_path_factory.mktemp("home")
    for name in ("data", "docs", "notebooks", "build/course"):
        shutil.copytree(ROOT / name, root / name)
    nbformat.write(with_dollars(), root / "dollars.ipynb")
    for name, text in SETTINGS.items():
        path = home / "lab" / "user-settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(text)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    token = secrets.token_hex()
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", f"--port={port}"]
    options += ["--ServerApp.port_retries=0", "--LabApp.extension_manager=readonly"]
    own = {
        "JUPYTER_CONFIG_DIR": str(home),
        "JUPYTER_RUNTIME_DIR": str(home),
        "JUPYTER_TOKEN": token,
    }
    command = [sys.executable, "-m", "jupyterlab", *options, "--notebook-dir", root]
    with subprocess.Popen(command, env=os.environ | own) as server:
        try:
            while not list(home.glob("jpserver-*-open.html")):
                assert server.poll() is None, "JupyterLab did not start."
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/lab/tree/{{}}?reset&token={token}"
        finally:
            server.terminate()


@pytest.fixture
def lab(browser, address):
    """A function that opens a notebook, and gives the page."""
    expect.set_options(timeout=PATIENCE)
    with browser.new_context(viewport={"width": 1200, "height": 900}) as context:
        context.set_default_timeout(PATIENCE)
        context.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())

        def opened(path):
            page = context.new_page()
            page.goto(address.format(path))
            expect(page.locator(".jp-Notebook h1")).to_be_visible()
            return page

        yield opened
    expect.set_options(timeout=None)


def run_all(page):
    expect(page.get_by_text("| Idle")).to_be_visible()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()


def test_nothing_of_a_solution_shows_until_it_is_asked_for(lab):
    page = lab("notebooks/02-weights.ipynb")
    solution = page.locator("details:has(> summary:text-is('Solution 1'))")
    expect(solution.locator("p").first).to_be_hidden()
    folded = page.locator(".jp-InputPlaceholder .jp-Placeholder-content")
    expect(folded.filter(has_text="solution 1")).to_have_text("# Code for solution 1.")
    expect(page.get_by_text("Answer, ").locator("visible=true")).to_have_count(0)
    solution.locator("summary").click()
    expect(solution.locator("mjx-container").first).to_be_visible()


def test_plotting_code_is_folded_and_equations_have_their_numbers(lab):
    page = lab("notebooks/02-weights.ipynb")
    drawing = page.locator(".jp-CodeCell:has(.jp-RenderedImage img)")
    expect(drawing.first).to_be_visible()
    expect(drawing.locator(".cm-content").locator("visible=true")).to_have_count(0)
    tags = (ROOT / "notebooks" / "02-weights.py").read_text(encoding="utf-8").count("\\tag{")
    expect(page.locator("mjx-labels")).to_have_count(tags)
    expect(page.locator("mjx-merror")).to_have_count(0)


def test_a_link_to_the_docs_opens_the_page(lab):
    page = lab("notebooks/02-weights.ipynb")
    page.get_by_role("link", name="Kaplan and Meier (1958)").first.click()
    expect(page.locator(".jp-MarkdownViewer h1")).to_contain_text("Bibliography")


def test_the_slider_works_and_does_not_give_the_vote_away(lab):
    page = lab("notebooks/03-estimating-equation.ipynb")
    run_all(page)
    estimates = page.locator(".mixcens-slider [data-panel=beta] circle:not(.now)")
    expect(estimates).to_have_count(1)
    explanation = page.locator("details:has(> summary:text-is('After the vote')) > p")
    expect(explanation.first).to_be_hidden()
    page.locator(".mixcens-slider").get_by_role("slider").press("Home")
    expect(estimates).to_have_count(2)


def test_a_student_gets_a_hint_and_then_passes(lab):
    page = lab("build/course/notebooks/05-breslow-baseline.ipynb")
    cell = page.locator(".jp-CodeCell", has_text="def my_breslow")
    run_all(page)
    expect(cell.locator(".jp-OutputArea")).to_contain_text("Not written yet")
    for body, words in [("e.dmu.sum()", "An indicator is missing"), ("h @ e.dmu", "Right,")]:
        cell.locator(".cm-line", has_text="    return ").click()
        for key in ("End", "Shift+Home"):
            page.keyboard.press(key)
        page.keyboard.insert_text(f"return {body}")
        page.keyboard.press("Control+Enter")
        expect(cell.locator(".jp-OutputArea")).to_contain_text(words)
    expect(page.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)


def test_a_label_with_dollars_is_not_typeset(lab):
    ours, bare = lab("dollars.ipynb").locator(".jp-CodeCell").all()
    expect(bare.locator("mjx-container")).to_have_count(1)  # so MathJax has run
    expect(ours).to_contain_text("$25,000-$49,999")
    expect(ours.locator("mjx-container")).to_have_count(0)
