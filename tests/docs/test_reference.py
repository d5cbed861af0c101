"""The manual builds, and covers every public name, command and flag."""

import importlib
import inspect
import re
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from ppmso.compare.cli import cli
from ppmso.compare.registry import BUILT_IN
from ppmso.models.objectives import OBJECTIVES

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PACKAGES = ["models", "cases", "aco", "mip", "cp", "compare"]
PACKAGES += ["models.dp", "compare.report", "compare.study"]
PUBLIC_NAMES = [
    f"ppmso.{package}.{name}"
    for package in PACKAGES
    for name in importlib.import_module(f"ppmso.{package}").__all__
]


def read(path):
    return path.read_text(encoding="utf-8")


def public_object(name):
    package, _, last = name.rpartition(".")
    return getattr(importlib.import_module(package), last)


def parameters_of(thing):
    """The names of a function's parameters, or of those of a class's constructor."""
    if inspect.isclass(thing) and issubclass(thing, tuple):
        return list(thing._fields)
    function = thing.__init__ if inspect.isclass(thing) else thing
    if not inspect.isfunction(function) or function.__module__ == "typing":
        return []
    return [name for name in inspect.signature(function).parameters if name != "self"]


@pytest.mark.parametrize("name", PUBLIC_NAMES)
def test_a_public_name_has_a_docstring_that_lists_its_parameters(name):
    thing = public_object(name)
    docstring = inspect.cleandoc(thing.__doc__ or "")
    assert docstring
    assert not docstring.startswith(f"{thing.__name__}(")  # what a dataclass gets by default
    listed = re.findall(r"^    \**(\w+):", docstring, re.M)
    assert [each for each in parameters_of(thing) if each not in listed] == []


def test_the_table_of_public_names_is_complete():
    table = read(DOCS / "api.md")
    assert [name for name in PUBLIC_NAMES if f"`{name.rpartition('.')[2]}`" not in table] == []


def test_the_methods_of_the_public_classes_have_docstrings():
    lacking = []
    for name in PUBLIC_NAMES:
        for member_name, member in inspect.getmembers(public_object(name)):
            is_method = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_method and not member_name.startswith("_") and not inspect.getdoc(member):
                lacking.append(f"{name}.{member_name}")
    assert lacking == []


@pytest.mark.parametrize("name", cli.list_commands(click.Context(cli)))
def test_a_command_and_its_flags_are_in_the_manual(name):
    assert re.search(rf"`(compare )?{name}[ `]", read(DOCS / "commands.md"))

    manual = "".join(map(read, DOCS.glob("*.md")))
    mentioned = set(re.findall(r"--[\w-]+", manual))
    command = cli.get_command(click.Context(cli), name)
    options = [each for each in command.params if isinstance(each, click.Option)]
    assert [option.opts for option in options if mentioned.isdisjoint(option.opts)] == []


def test_every_table_and_column_of_a_new_case_is_in_the_case_format(tmp_path):
    CliRunner().invoke(cli, ["new", str(tmp_path / "case")], catch_exceptions=False)
    tables = {path.stem: read(path).splitlines()[0] for path in tmp_path.glob("case/*.csv")}
    page = read(DOCS / "case-format.md")
    headings = [each.lower().replace(" ", "_") for each in re.findall(r"^## (.*)", page, re.M)]
    assert {"units", "load"} <= set(tables) <= set(headings)

    columns = set(",".join(tables.values()).split(",")) - {"crew"}  # the example's resource
    assert [column for column in columns if f"`{column}`" not in page] == []


def test_every_solver_and_objective_is_in_the_manual():
    assert [name for name in BUILT_IN if f"`{name}`" not in read(DOCS / "commands.md")] == []
    defined = re.findall(r"^(\w+) += ", read(DOCS / "problem.md"), re.M)
    assert set(OBJECTIVES) <= set(defined)


def test_the_readme_links_to_every_page_and_to_nothing_else():
    targets = re.findall(r"\]\((?!http)([^)#]+)", read(ROOT / "README.md"))
    linked = {ROOT / target for target in targets}
    assert [path for path in linked if not path.exists()] == []
    assert set(DOCS.rglob("*.md")) - linked == {DOCS / "index.md"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The built manual. The build is strict, so a broken link or anchor fails it."""
    pytest.importorskip("mkdocs")
    folder = tmp_path_factory.mktemp("site")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", folder]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return folder


@pytest.mark.slow
def test_the_site_has_every_public_name_and_loads_nothing_from_the_network(site):
    reference = read(site / "api.html")
    assert [name for name in PUBLIC_NAMES if f'id="{name}"' not in reference] == []

    remote = re.compile(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//')
    assert [page.name for page in site.rglob("*.html") if remote.search(read(page))] == []
