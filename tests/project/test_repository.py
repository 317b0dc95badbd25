"""The docs and the set-up files say what is true."""

import re
import subprocess
import sys
import tomllib

import pytest
import yaml

import mixcens
import mixcens.simulation
from tests.cohorts import ROOT, first_example

PAGES = [
    *ROOT.glob("README.md"),
    *ROOT.glob("docs/*.md"),
    *ROOT.glob("data/README.md"),
    *ROOT.glob("notebooks/[0-9]*.py"),
]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_conda_gets_the_environment_that_make_builds():
    python, _, pip = yaml.safe_load(read("environment.yml"))["dependencies"]
    extras = re.search(r'\$\(INSTALL\) "\.\[([a-z,]+)\]"', read("Makefile"))[1]
    assert python == "python" + PROJECT["requires-python"]
    assert pip["pip"] == ["--constraint constraints.txt", f"--editable .[{extras}]"]
    assert set(extras.split(",")) <= set(PROJECT["optional-dependencies"])


def test_every_dependency_is_pinned():
    groups = [PROJECT["dependencies"], *PROJECT["optional-dependencies"].values()]
    needed = {re.match(r"[\w-]+", need)[0] for group in groups for need in group}
    assert needed <= set(re.findall(r"^([\w-]+)==", read("constraints.txt"), re.MULTILINE))


def test_the_citation_has_the_packages_version():
    assert yaml.safe_load(read("CITATION.cff"))["version"] == mixcens.__version__


def test_importing_the_package_does_not_load_matplotlib():
    code = "import sys, mixcens, mixcens.simulation; print('matplotlib' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(
    ("page", "printed"), [("README.md", "R-IPCW-Adm"), ("docs/simulation.md", "Power: 0.")]
)
def test_the_example_runs(page, printed, capsys):
    exec(first_example(page), {})
    assert printed in capsys.readouterr().out


def test_every_link_leads_to_a_file():
    for page in PAGES:
        for target in re.findall(r'(?:\]\(|src=")([\w./-]+\.\w+|LICENSE)[#")]', read(page)):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_formula_map_names_real_functions_and_tests():
    links = re.findall(r"\| \[([^]]+)\]\(\.\./(\S+\.py)\)", read("docs/formulas.md"))
    assert links
    for text, file in links:
        name = text.strip("`") if "`" in text else "test_" + text.replace(" ", "_")
        assert re.search(rf"(def|class) {name}\(", read(file)), f"{file}: {name}"


def test_the_api_reference_lists_the_public_names():
    listed = re.findall(r"^\.\. auto\w+:: (\w+)", read("docs/book/api.rst"), re.MULTILINE)
    assert sorted(listed) == sorted(mixcens.__all__ + mixcens.simulation.__all__)
