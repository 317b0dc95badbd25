"""What nbval and jupytext let through."""

import re

import jupytext
import nbformat
import pytest

from tests.cohorts import ROOT

FOLDER = ROOT / "notebooks"
NAMES = sorted({path.stem for path in FOLDER.glob("[0-9][0-9]-*")})


def stored(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4).cells


def code(name):
    return [cell for cell in stored(name) if cell.cell_type == "code"]


@pytest.mark.parametrize("name", NAMES)
def test_the_pair_has_not_drifted(name):
    def content(cells):
        return [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in cells]

    assert content(stored(name)) == content(jupytext.read(FOLDER / f"{name}.py").cells)


@pytest.mark.parametrize("name", NAMES)
def test_it_was_run_from_top_to_bottom(name):
    cells = code(name)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert any(cell.outputs for cell in cells)


@pytest.mark.parametrize("name", NAMES)
def test_no_cell_escapes_the_check(name):
    for cell in code(name):
        assert set(cell.metadata.get("tags", [])) <= {"hide-cell", "hide-input"}
        assert not re.search("NBVAL_|PYTEST_VALIDATE", cell.source)


@pytest.mark.parametrize("name", NAMES)
def test_no_warning_error_or_path_is_stored(name):
    for output in (output for cell in code(name) for output in cell.outputs):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"
        text = output.get("text", "") + output.get("data", {}).get("text/plain", "")
        assert not re.search(r"Warning|site-packages|/(tmp|home|Users)/| at 0x", text)


@pytest.mark.parametrize("name", NAMES[1:9])
def test_a_derivation_states_its_aims_shows_source_and_ends_with_folded_solutions(name):
    cells = stored(name)
    solutions = [cell for cell in cells if cell.metadata.get("tags") == ["hide-cell"]]
    assert "You will learn" in cells[0].source
    assert any(re.search(r"^show\(", cell.source, re.MULTILINE) for cell in code(name))
    assert len(solutions) in (2, 3)
    assert all("assert" in cell.source.lower() for cell in solutions)
    assert all(cell.metadata["jupyter"]["source_hidden"] for cell in solutions)
