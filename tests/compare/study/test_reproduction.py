"""The published figures, and `compare reproduce`."""

from dataclasses import replace

import pytest

from ppmso.cases import load_case, write_case
from ppmso.cases.published import (
    published_cases,
    published_effects,
    published_note,
    published_rows,
)
from ppmso.compare.study.reproduction import ReproducedRow, local_search_effects, reproduction_plan
from ppmso.compare.study.summary import Sample
from ppmso.models import Result
from tests.support.study_samples import invoke, read_rows


def test_the_published_figures_agree_with_each_other():
    rows = published_rows()
    assert len({(row.variant, row.local_search) for row in rows}) == len(rows) == 32
    assert set(published_effects()) == {row.variant for row in rows}
    for row in rows:
        assert (
            published_cases()[row.case].best
            <= row.figures.best
            < row.figures.mean
            < row.figures.worst
        )


def test_a_published_value_goes_with_the_content_and_not_the_name(tmp_path):
    case = load_case("22unit")
    write_case(case, tmp_path / "copy")
    assert published_note(case) == published_note(load_case(tmp_path / "copy"))
    assert published_note(case) == "The best of Foong et al. (2007) is 52.06."
    assert (
        published_note(load_case("21unit")) == "The best of Foong et al. (2007) is 13.66 million."
    )
    for other in (
        replace(case, reserve_margin=0.1),
        replace(case, objective="ssr"),
        load_case("32unit"),
    ):
        assert published_note(other) is None


@pytest.mark.parametrize("name", ["21unit-mod", "22unit-mod"])
def test_the_modified_cases_are_not_comparable(name):
    assert "is not comparable: " in published_note(load_case(name))


def test_the_whole_plan_is_32_settings_of_50_seeds():
    settings = reproduction_plan([], 50).settings
    assert len({run.key for setting in settings for run in setting.runs()}) == 1600
    assert (
        settings[5].label
        == "ants=20 rho=0.4 p_best=0.35 beta=5 local_search=false evaluations=30000"
    )


def test_the_effect_of_local_search():
    costs = [(10, 11, 12), (5, 6, 7), (1, 2, 3), (5, 7, 6), (1, 2, 3), (9,), (10, 11, 12), (9,)]
    rows = []
    for published, its_costs in zip(published_rows(), costs, strict=False):
        results = [Result("", 1, "unknown", statistics={"ofc": cost}) for cost in its_costs]
        rows.append(ReproducedRow(published, Sample(None, results, maximise=False)))
    effects = [effect.ours for effect in local_search_effects(rows)]
    assert effects == ["better", "none", "worse", None]


@pytest.mark.slow
def test_the_command_prints_ours_beside_the_paper_s_and_resumes(tmp_path):
    arguments = ("reproduce", "--cases", "22unit", "--seeds", 2, "--out", tmp_path)
    outcome = invoke(*arguments)
    assert outcome.exit_code == 0
    lines = outcome.stdout.splitlines()
    assert [line[:8] for line in lines if line.startswith("Table")] == [
        "Table 6:",
        "Table 7:",
        "Table 12",
        "Table 12",
    ]
    assert max(map(len, lines[:-1])) <= 80

    row, runs = read_rows(tmp_path / "tables.csv")[5], read_rows(tmp_path / "runs.csv")[10:12]
    assert float(row["mean"]) == pytest.approx(sum(float(run["objective"]) for run in runs) / 2)
    assert float(row["distance"]) == pytest.approx((float(row["mean"]) - 62.22) / 2.97)
    theirs = [line.split() for line in lines].index(
        ["paper", "55.72", "62.22", "68.65", "2.97", "-", "28,433"]
    )
    assert f"{float(row['mean']):.2f}" in lines[theirs - 1]

    again = invoke(*arguments)
    assert "16 stored, 0 to do" in again.stderr
    assert again.stdout == outcome.stdout

    (tmp_path / "tables.csv").write_text("my notes")
    assert invoke(*arguments).exit_code == 0
    assert (tmp_path / "previous-tables.csv").read_text() == "my notes"


def test_an_unknown_case(tmp_path):
    outcome = invoke("reproduce", "--cases", "22-unit", "--out", tmp_path)
    assert outcome.exit_code == 2
    assert "Did you mean '22unit'?" in outcome.stderr
