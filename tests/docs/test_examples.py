"""Each script in docs/examples runs, and what it prints is checked by other means."""

import itertools
import re
import runpy
from pathlib import Path

import pytest

from ppmso.models import Outage, Schedule, evaluate

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
SCRIPTS = sorted(EXAMPLES.glob("*.py"))
OPTIMUM_21UNIT = 13_664_879
OPTIMUM_22UNIT = 50.89645


@pytest.fixture
def run_script(request, tmp_path, monkeypatch, capsys):
    """Run the script that the test is named after. Returns its variables and its output."""
    monkeypatch.chdir(tmp_path)
    script = EXAMPLES / f"{request.node.name.removeprefix('test_')}.py"
    variables = runpy.run_path(str(script), run_name="__main__")
    return variables, capsys.readouterr().out


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_every_script_is_listed_and_has_a_test(script):
    assert f"]({script.name})" in (EXAMPLES / "README.md").read_text(encoding="utf-8")
    assert f"test_{script.stem}" in globals()


@pytest.mark.slow
def test_validate_heuristic(run_script):
    variables, printed = run_script
    comparison = variables["comparison"]
    assert printed.startswith(f"optimum: {OPTIMUM_21UNIT:,}, proven by ")

    heuristic_runs = [result for result in comparison.results if result.solver == "aco-mmas"]
    assert len(heuristic_runs) == 3
    for result in heuristic_runs:
        value = int(evaluate(comparison.case, result.schedule).objective)
        excess = 100 * (value - OPTIMUM_21UNIT) / OPTIMUM_21UNIT
        assert f"seed {result.seed}: {value:,}, which is {excess:.2f}% above it" in printed


@pytest.mark.slow
def test_plug_in_solver(run_script):
    variables, printed = run_script
    comparison = variables["comparison"]
    assert comparison.proven
    assert f"The optimum is {comparison.best:,.0f}" in printed

    own_runs = [result for result in comparison.results if result.solver == "evolution"]
    assert len(own_runs) == 2
    for result in own_runs:
        assert evaluate(comparison.case, result.schedule).feasible
        assert comparison.best <= result.objective < 1.005 * comparison.best
        # The parameter arrived: 40 generations and the first, of 5 members for each of 8 tasks.
        assert result.statistics["evaluations"] <= 41 * 5 * 8


def assert_near_the_optimum(run_script, solver, optimum, most_excess):
    variables, printed = run_script
    comparison = variables["comparison"]
    assert comparison.proven
    assert comparison.best == pytest.approx(optimum)
    (result,) = [result for result in comparison.results if result.solver == solver]
    assert evaluate(comparison.case, result.schedule).feasible
    assert result.objective < (1 + most_excess) * optimum
    assert f"{result.objective:,.2f}" in printed


@pytest.mark.slow
def test_genetic_algorithm(run_script):
    assert_near_the_optimum(run_script, "genetic", OPTIMUM_22UNIT, 0.5)


@pytest.mark.slow
def test_tabu_search(run_script):
    assert_near_the_optimum(run_script, "tabu", OPTIMUM_21UNIT, 0.05)


@pytest.mark.slow
def test_case_from_pandas(run_script):
    variables, printed = run_script
    case = variables["case"]
    placements = [
        [Outage(task.unit, start, task.duration) for start in range(1, 12 - task.duration)]
        for task in case.tasks
    ]
    scores = [evaluate(case, Schedule(outages)) for outages in itertools.product(*placements)]
    optimum = min(score.objective for score in scores if score.feasible)

    assert f"optimal: {int(optimum):,}" in printed
    assert re.search(r"Coal +4 +3 +2027-03-22", printed)


@pytest.mark.slow
def test_sweep_parameter(run_script):
    variables, printed = run_script
    runs = variables["results"].runs()
    assert len(runs) == 3 * 8
    assert runs.objective.min() >= OPTIMUM_22UNIT

    means = runs.groupby("beta").objective.mean()
    for beta, mean in means.items():
        assert re.search(rf"beta={beta:g} \S+ +[\d.]+ +{mean:.1f} ", printed)
    assert means.idxmin() == 11
    assert re.search(r"beta=11 \S+ +beta=0 \S+ +[\d.]+ +True", printed)
    assert Path("spread.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_hydro(run_script):
    variables, printed = run_script
    water_in_store, result = variables["water_in_store"], variables["result"]
    assert evaluate(variables["case"], result.schedule).feasible

    planned = water_in_store(result.schedule)
    assert result.objective == pytest.approx(-planned)
    assert planned > water_in_store(variables["levelled"].schedule)
    assert re.search(rf"with this plan: +{planned:,.0f}$", printed, re.M)
