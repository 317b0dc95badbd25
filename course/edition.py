"""Turn a notebook into the students' copy: blanks and checks in, solutions out."""

import ast
import inspect
import re
from collections.abc import Callable, Iterator
from string import ascii_lowercase
from typing import Any

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from course.tutor.blanks import BLANKS

Cell = NotebookNode
KERNEL = {"kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"}}
HOW_BLANKS_WORK = (
    "Fill in the function and run its cell: `check` compares it with the package's, and gives a "
    "hint. The cells below use the package's version, so you can always go on. To experiment, "
    '`try_out("{name}")` gives you a set of arguments.'
)


def students_copy(notebook: NotebookNode, number: int) -> tuple[NotebookNode, dict[str, Any]]:
    """The notebook without its solutions, and its numerical answers by exercise."""
    cells: list[Cell] = []
    answers: dict[str, Any] = {}
    blanks = [name for name, blank in BLANKS.items() if blank.notebook == number]
    left = list(blanks)
    for cell, following in zip(notebook.cells, [*notebook.cells[1:], None], strict=True):
        if has_tag(cell, "solution"):
            exercise = re.search(r"Solution (\d+)", cell.source)[1]
            found = answers_in(following, f"{number}.{exercise}")
            answers |= found
            cells.append(space_for(exercise, found))
        elif set(shown(cell)) & set(left):
            for name, output in zip(shown(cell), sources_in(cell), strict=True):
                if name in left:
                    cells += blank_for(name, first=left == blanks)
                    left.remove(name)
                else:
                    cells.append(new_code_cell(f"show({name})", outputs=[output]))
        elif not has_tag(cell, "hide-cell"):
            cells.append(cell)
    if left:
        raise ValueError(f"Notebook {number} has no cell that is just show({left[0]}, ...).")
    return as_notebook(cells), answers


def as_notebook(cells: list[Cell]) -> NotebookNode:
    """A notebook that can be read with its outputs, but does not claim to have been run."""
    for position, cell in enumerate(cells):
        cell.id = f"cell-{position}"
        for item in [cell, *cell.get("outputs", [])]:
            if "execution_count" in item:
                item.execution_count = None
    return new_notebook(cells=cells, metadata=KERNEL)


def has_tag(cell: Cell | None, tag: str) -> bool:
    return cell is not None and tag in cell.metadata.get("tags", [])


def shown(cell: Cell) -> list[str]:
    """The names in a cell that is just `show(a, b)`."""
    call = re.fullmatch(r"show\(([\w\s.,]+)\)", cell.source) if cell.cell_type == "code" else None
    return re.findall(r"[\w.]+", call[1]) if call else []


def sources_in(cell: Cell) -> Iterator[NotebookNode]:
    """The output of `show(a, b)`, as those of `show(a)` and `show(b)`."""
    code = cell.outputs[0].data["text/markdown"].removeprefix("```python\n").removesuffix("```")
    for source in re.split(r"\n\n\n(?=\S)", code):
        yield new_output("display_data", {"text/markdown": f"```python\n{source.rstrip()}\n```"})


def blank_for(name: str, first: bool) -> list[Cell]:
    """The task in words, and a cell with the function's signature and docstring, and its check."""
    function = BLANKS[name].right
    task = f"**Your turn: write `{name}`.** {BLANKS[name].given}"
    imports = list(helpers_of(function))
    if first:
        task += "\n\n" + HOW_BLANKS_WORK.format(name=name)
        imports.append("from tutor import check, reveal, try_out")
    definition = [
        f"def my_{name}({', '.join(inspect.signature(function).parameters)}):",
        f'    """{inspect.getdoc(function).splitlines()[0]}"""',
        "    return ...",
    ]
    parts = ["\n".join(imports), "\n".join(definition), f"check(my_{name})"]
    return [new_markdown_cell(task), new_code_cell("\n\n\n".join(filter(None, parts)))]


def helpers_of(function: Callable[..., Any]) -> Iterator[str]:
    """Imports of the functions that the package's version calls, so that its body can be pasted."""
    (definition,) = ast.parse(inspect.getsource(function)).body
    nodes = [node for statement in definition.body for node in ast.walk(statement)]
    for name in sorted({node.id for node in nodes if isinstance(node, ast.Name)}):
        helper = function.__globals__.get(name)
        if callable(helper):
            yield f"from {helper.__module__} import {name}  # you may use this"


def answers_in(cell: Cell | None, exercise: str) -> dict[str, Any]:
    """What a solution's code passed to `answer`. Several are lettered: 2.1a, 2.1b."""
    outputs = cell.outputs if has_tag(cell, "hide-cell") else []
    found = [out.metadata["answer"] for out in outputs if "answer" in out.get("metadata", {})]
    letters = ascii_lowercase if len(found) > 1 else [""]
    return {exercise + letter: answer for letter, answer in zip(letters, found, strict=False)}


def space_for(exercise: str, answers: dict[str, Any]) -> Cell:
    """A cell to work in, with a check for each numerical answer."""
    lines = [f"# Your work on exercise {exercise}.", ""]
    if answers:
        lines = ["from tutor import check_answer", "", *lines]
    for key, answer in answers.items():
        lines += ["", f"# In place of the dots: {answer['what']}.", f'check_answer("{key}", ...)']
    return new_code_cell("\n".join(lines))
