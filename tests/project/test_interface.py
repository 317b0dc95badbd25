"""Programs rely on these names and arguments. A line may be added, but never changed or removed."""

from pathlib import Path

from tests.project.interface import lines


def test_the_public_names_and_arguments_are_the_pinned_ones():
    pinned = Path(__file__).with_name("interface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(set(pinned) - set(lines())) == [], "These were promised, and are gone"
    assert sorted(set(lines()) - set(pinned)) == [], "If these are meant to be public, pin them"
