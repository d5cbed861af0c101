"""The example of docs/own-solver.md, exactly as it is printed there."""

import re
import sys
import tomllib
from pathlib import Path

import pytest

from ppmso.cases import load_case
from ppmso.compare.study import open_study
from ppmso.models import evaluate
from tests.support.study_samples import invoke, read_rows

PAGE = (Path(__file__).parents[3] / "docs" / "own-solver.md").read_text("utf-8")


def example(language):
    return re.search(rf"```{language}[^\n]*\n(.*?)```", PAGE, re.DOTALL)[1]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "climber.py").write_text(example("python"))
    yield tmp_path
    sys.modules.pop("climber", None)


def install(folder):
    """Leave what pip would for a package with the page's entry point."""
    ((group, points),) = tomllib.loads(example("toml"))["project"]["entry-points"].items()
    (info := folder / "climber-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: climber\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "\n".join([f"[{group}]", *map(" = ".join, points.items())])
    )
    sys.path.append(str(folder))


@pytest.mark.parametrize("name", ["climber:Climber", "climber"])
def test_the_example_joins_a_study_and_is_rescored(folder, name):
    if ":" not in name:
        install(folder)
    (folder / "study.toml").write_text(
        f'cases = ["22unit"]\nsolvers = ["{name}"]\n[grid]\nsteps = [100, 300]'
    )
    assert invoke("study", folder / "study.toml", "--out", folder / "out").exit_code == 0

    short, long = read_rows(folder / "out" / "runs.csv")
    assert (long["solver"], long["status"]) == (name, "feasible")
    assert float(long["objective"]) < float(short["objective"])
    score = evaluate(load_case("22unit"), open_study(folder / "out").result(long["run"]).schedule)
    assert score.feasible
    assert float(score.objective) == float(long["objective"])
