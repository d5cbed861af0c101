"""The manual's Python examples run, its links lead somewhere, and it names the whole public surface."""

import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PYTHON_PAGE = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", PYTHON_PAGE, re.DOTALL)


@pytest.mark.parametrize(
    ("index", "expected"),
    [(0, "The optimum is 13,664,879"), (1, "unit  start  duration"), (2, "0.0")],
)
def test_the_python_examples_run(index, expected, capsys):
    exec(EXAMPLES[index], {})
    assert expected in capsys.readouterr().out


@pytest.mark.parametrize("package", ["models", "cases", "aco", "mip", "cp", "compare"])
def test_every_public_name_is_listed(package):
    assert [
        name
        for name in importlib.import_module(f"ppmso.{package}").__all__
        if f"`{name}`" not in PYTHON_PAGE
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
