"""What the zip holds. tests/packaging/test_course_zip.py installs it, and runs every notebook."""

import json
import re
import zipfile

import nbformat
import pytest

from course.build import LAST, NAME, build
from course.edition import has_tag, students_copy
from course.sheet import empty_grid, notation, subjects
from course.tutor import functions
from course.tutor.blanks import BLANKS
from tests.cohorts import ROOT

ORIGINALS = sorted(ROOT.glob("notebooks/[0-9][0-9]-*.ipynb"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    place = tmp_path_factory.mktemp("course")
    with zipfile.ZipFile(build(place)) as archive:
        archive.extractall(place)
    return place / NAME


def cells(path):
    return nbformat.read(path, as_version=4).cells


def text_of(path):
    """All that a reader of a notebook could see."""
    outputs = [out for cell in cells(path) for out in cell.get("outputs", [])]
    shown = [str(value) for out in outputs for value in out.get("data", {}).values()]
    return "\n".join([cell.source for cell in cells(path)] + shown)


def test_no_solution_is_left(folder):
    for path in ORIGINALS:
        text = text_of(folder / "notebooks" / path.name)
        assert not re.search("Solution \\d|Code for solution|Answer, ", text), path.name
        solutions = [cell for cell in cells(path) if has_tag(cell, "solution")]
        assert text.count("# Your work on exercise") == len(solutions)


def test_no_numbered_equation_goes_with_the_solutions(folder):
    for path in ORIGINALS:
        copy = folder / "notebooks" / path.name
        assert text_of(copy).count("\\tag{") == text_of(path).count("\\tag{"), path.name


def test_each_numerical_answer_has_its_check(folder):
    answers = json.loads((folder / "notebooks/tutor/answers.json").read_text(encoding="utf-8"))
    text = "".join(text_of(folder / "notebooks" / path.name) for path in ORIGINALS)
    assert re.findall(r'check_answer\("(.*?)"', text) == list(answers)
    assert len(answers) == sum(text_of(path).count("Answer, ") for path in ORIGINALS) > 0


@pytest.mark.parametrize("name", BLANKS)
def test_a_blank_hides_the_body_and_passes_once_that_is_pasted_in(
    folder, name, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(functions, "MY_WORK", tmp_path)
    (original,) = ROOT.glob(f"notebooks/{BLANKS[name].notebook:02}-*.ipynb")
    copy = folder / "notebooks" / original.name
    assert f"def {name}(" not in text_of(copy)

    (blank,) = [cell.source for cell in cells(copy) if f"def my_{name}(" in cell.source]
    blank = "import numpy as np\n" + blank.replace("from tutor", "from course.tutor")
    body = re.search(rf'def {name}\(.*?""".*?"""\n(.*?)\n(\n\n|```)', text_of(original), re.DOTALL)
    exec(blank, {"check": functions.check})
    assert capsys.readouterr().out.startswith("Not written yet")
    exec(blank.replace("    return ...", body[1]), {"check": functions.check})
    assert capsys.readouterr().out.startswith("Right")


def test_a_notebook_that_has_lost_a_blank_stops_the_build():
    notebook = nbformat.read(ORIGINALS[5], as_version=4)
    notebook.cells = [cell for cell in notebook.cells if cell.source != "show(breslow)"]
    with pytest.raises(ValueError, match=r"show\(breslow"):
        students_copy(notebook, 5)


def test_the_last_notebook_uses_every_function_that_the_student_wrote(folder):
    assert set(re.findall(r"\bmy\.(\w+)", text_of(folder / "notebooks" / LAST))) == set(BLANKS)


def test_every_link_leads_to_a_file_in_the_zip(folder):
    for path in [*folder.rglob("*.md"), *folder.rglob("*.ipynb")]:
        text = path.read_text(encoding="utf-8")
        for target in re.findall(r"\]\(([\w./-]+)[#)]", text):
            assert (path.parent / target).exists(), f"{path.name}: {target}"


def test_the_sheet_has_the_subjects_an_empty_grid_and_the_notation(folder):
    assert (folder / "sheet.pdf").read_bytes().count(b"/Type /Page ") == 2
    assert subjects()[3] == ["3", "1", "", "6", "loss", "18"]
    head, *rows = empty_grid()
    assert head[1:] == ["2", "3", "5", "8", "12", "15", "17"]
    assert {entry for row in rows for entry in row[1:]} == {""}
    assert {"$C_A$", "$w(t)$", "$q(u)$"} <= {row[0] for row in notation()}
