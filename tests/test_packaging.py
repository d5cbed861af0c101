"""The wheel holds every package, though `pyproject.toml` has to list them by hand."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_every_package_is_listed():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join(["ppmso", *module.parent.relative_to(ROOT).parts])
        for folder in settings["package-dir"].values()
        for module in (ROOT / folder).rglob("__init__.py")
    }
    assert set(settings["packages"]) == found
