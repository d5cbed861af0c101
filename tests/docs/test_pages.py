"""The manual's Python and the commands of its walk-throughs run, and print what is shown.

A `text` block that follows code under the same heading is that code's output. In it, `...` stands
for anything. A block with a `title` is a file, which is saved under that name.
"""

import re
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from click.testing import CliRunner

from ppmso.cases import load_case, write_schedule
from ppmso.compare.cli import cli
from tests.support.builders import answer_of

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]

FENCE_OR_HEADING = re.compile(
    r'^```(?P<language>\w+)(?: title="(?P<file>.*?)")?\n(?P<body>.*?)^```|^#', re.M | re.S
)
TIMED_ROW = re.compile(r"^(\S+) .* \d+\.\ds$", re.M)  # of a table, which depends on the machine


class Block(NamedTuple):
    language: str
    file: str | None
    body: str
    output: str | None


def blocks(page):
    found = list(FENCE_OR_HEADING.finditer(page.read_text(encoding="utf-8")))
    for this, following in zip(found, [*found[1:], None], strict=True):
        has_output = following is not None and following["language"] == "text"
        output = following["body"] if has_output else None
        yield Block(this["language"], this["file"], this["body"], output)


def python_blocks(page):
    return [block for block in blocks(page) if block.language == "python"]


def shows(page_text, printed, *, whole):
    """Whether a page shows what was printed: all of it, or else a part."""
    pieces = re.split(r"(?<!\S)\.\.\.(?!\S)", TIMED_ROW.sub(r"\1 ...", page_text))
    pattern = ".*".join(re.escape(" ".join(piece.split())) for piece in pieces)
    match = re.fullmatch if whole else re.search
    return match(pattern, " ".join(printed.split())) is not None


def run_command(line):
    """Run `compare ...`, which must exit with 0 unless its comment says otherwise."""
    stated_exit = re.search(r"# exits with (\d+)", line)
    _, *arguments = shlex.split(line, comments=True)
    result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
    assert result.exit_code == (int(stated_exit[1]) if stated_exit else 0), result.output
    return result.stdout


def follow(page):
    """Do as a reader of the page would, apart from installing. Returns the commands' outputs."""
    outputs = []
    for block in blocks(page):
        if block.file:
            Path(block.file).parent.mkdir(exist_ok=True)
            Path(block.file).write_text(block.body, encoding="utf-8")
        elif block.language == "sh":
            commands = re.findall(r"(?:^|\.venv/bin/)(compare .*)", block.body, re.M)
            printed = [run_command(command) for command in commands]
            if block.output:
                assert shows(block.output, "".join(printed), whole=False), "".join(printed)
            outputs += printed
    return outputs


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")


def test_a_page_that_shows_another_number_is_caught():
    assert shows("a 1\n...\nc 3 ...\n", "first\na   1\nb 2\nc 3 and more\n", whole=False)
    assert not shows("a 1\n...\nc 4 ...\n", "a 1\nb 2\nc 3\n", whole=False)
    assert not shows("0.0\n", "10.0\n", whole=True)


@pytest.mark.slow
def test_the_tutorial():
    outputs = follow(ROOT / "docs" / "tutorial.md")
    assert len(outputs) == 3
    assert "1,073,300" in Path("plan/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_year_with_one_fleet():
    shutil.copytree(ROOT / "docs" / "year" / "fleet", "fleet")
    outputs = follow(ROOT / "docs" / "planning.md")
    assert len(outputs) == 9
    assert "Best effort" in Path("september/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_readmes_commands():
    outputs = follow(README)
    assert len(outputs) == 6
    assert "50.89645" in Path("results/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(python_blocks, PAGES)), ids=lambda page: page.name)
def test_the_python_blocks(page, capsys):
    case = load_case("22unit")
    write_schedule(case, answer_of("greedy", case).schedule, "schedule.csv")  # the reader has one

    namespace = {"__name__": "__main__"}
    for block in python_blocks(page):
        exec(block.body, namespace)
        printed = capsys.readouterr().out
        if block.output:
            assert shows(block.output, printed, whole=True), printed
