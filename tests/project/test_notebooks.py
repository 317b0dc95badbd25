"""What nbval and jupytext let through."""

import ast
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


def numbered(first, last):
    return [name for name in NAMES if first <= int(name[:2]) <= last]


def imports(source):
    """The dotted name of everything that some code imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            yield from (module + alias.name for alias in node.names)


def definitions(source):
    """The functions and classes in some code, without their layout and comments."""
    nodes = ast.walk(ast.parse(source))
    found = [node for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)]
    return {(node.name, " ".join(ast.unparse(node).split())) for node in found}


def printed_source(name):
    """The code that a notebook displays with `show`."""
    outputs = [output for cell in code(name) for output in cell.outputs]
    markdown = "\n".join(output.get("data", {}).get("text/markdown", "") for output in outputs)
    return "\n".join(re.findall(r"```python\n(.*?)```", markdown, re.DOTALL))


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


@pytest.mark.parametrize("name", numbered(1, 8))
def test_a_derivation_states_its_aims_and_shows_source(name):
    assert "You will learn" in stored(name)[0].source
    assert definitions(printed_source(name))


@pytest.mark.parametrize("name", numbered(1, 7))
def test_a_derivation_shows_the_source_of_the_method_and_no_other(name):
    files = (ROOT / "mixcens" / "method").glob("*.py")
    method = set().union(*(definitions(file.read_text(encoding="utf-8")) for file in files))
    assert not [name for name, _ in definitions(printed_source(name)) - method]


def test_only_notebook_8_imports_the_fast_code():
    def imports_fast(file):
        source = file.read_text(encoding="utf-8")
        return any(name.startswith("mixcens.fast") for name in imports(source))

    files = [*FOLDER.glob("*.py"), *FOLDER.glob("support/*.py")]
    assert [file.stem for file in files if imports_fast(file)] == numbered(8, 8)


@pytest.mark.parametrize("name", NAMES[1:])
def test_it_has_exercises_with_folded_solutions_that_are_checked(name):
    solutions = [cell for cell in code(name) if cell.metadata.get("tags") == ["hide-cell"]]
    assert any("## Exercises" in cell.source for cell in stored(name))
    assert len(solutions) >= 2
    for number, cell in enumerate(solutions, start=1):
        assert cell.source.startswith(f"# Solution {number}.")
        assert "assert" in ast.unparse(ast.parse(cell.source)).lower()  # not just in a comment
        assert cell.metadata["jupyter"]["source_hidden"]
