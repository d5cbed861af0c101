"""A program written against the last release's names, arguments and flags still runs."""

import json
from pathlib import Path

import pytest

from tests.support import surface

RELEASED = json.loads((Path(__file__).parent / "stored" / "surface.json").read_text())


def takes_the_same_calls(released, present):
    """Whether each call that suited the released arguments suits the present ones."""
    released, present = released.split(), present.split()

    def positional(arguments):
        return [each.rstrip("=") for each in arguments if not each.startswith("*")]

    def names(arguments):
        return {each.strip("*=") for each in arguments}

    def required(arguments):
        return names(each for each in arguments if not each.endswith("="))

    in_order = positional(present)[: len(positional(released))] == positional(released)
    return (
        in_order and names(released) <= names(present) and required(present) <= required(released)
    )


def test_every_name_takes_the_calls_that_it_took():
    present = surface.python_names()
    assert [name for name in RELEASED["python"] if name not in present] == []
    changed = {
        name: (arguments, present[name])
        for name, arguments in RELEASED["python"].items()
        if not takes_the_same_calls(arguments, present[name])
    }
    assert changed == {}


@pytest.mark.parametrize(
    ("part", "read"), [("flags", surface.flags), ("parameters", surface.solver_parameters)]
)
def test_every_flag_and_parameter_remains(part, read):
    present = read()
    lost = [
        f"{owner} {name}"
        for owner, names in RELEASED[part].items()
        for name in names.split()
        if name not in present[owner].split()
    ]
    assert lost == []
