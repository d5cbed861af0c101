"""`run`, `solve`, `check` and `replan`, from the command line and from Python."""

import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from click.testing import CliRunner

from ppmso.cases import generate_case, load_case, read_schedule, write_case, write_schedule
from ppmso.compare import check, load_results, replan, run, solve
from ppmso.compare.cli.app import cli
from ppmso.models import Group, InputError, Result
from tests.support.builders import schedule_of, small_case, task

STORED = Path(__file__).parents[2] / "stored" / "results-format1.json"
NAMES = ["=1+1", "<b>x</b>", "[red]", "$a_b$"]
STATION = small_case(
    dict.fromkeys([*"ABC", "big"], 10),
    [task("A", 2), task("B", 2), task("C", 1)],
    [9, 8, 7, 6, 5, 4, 3, 2],
    groups=[Group("g", tuple("ABC"), 1)],
    period="week",
    start_date=date(2027, 1, 4),
)
PLAN = schedule_of(STATION, A=1, B=3, C=7)
OVERRUN = replace(STATION, tasks=[task("A", 3), *STATION.tasks[1:]])


@pytest.fixture
def compare(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line, *more: CliRunner().invoke(
        cli, [*line.split(), *more], catch_exceptions=False
    )


def test_run_gives_a_table_a_verdict_and_files(compare):
    outcome = compare(
        "run 21unit --solvers aco,aco-mmas,mip,cp --seeds 2 --set evaluations=1500 --out out"
    )
    lines = outcome.stdout.splitlines()
    table = lines[3:8]
    assert outcome.exit_code == 0
    assert [row.split()[0] for row in table] == ["solver", "aco", "aco-mmas", "mip", "cp"]
    assert max(map(len, lines)) <= 80
    assert "The chapter's best is 13.66 million." in lines
    assert any("started from the colony's best" in line for line in lines)
    verdict = " ".join(outcome.stdout.split("\n\n")[-1].split())
    assert verdict.startswith("The optimum is 13,664,879, proven by ")
    assert "the best of aco-mmas is " in verdict
    results = load_results("out")
    assert [(each.solver, each.seed) for each in results][:4] == [
        ("aco", 1),
        ("aco", 2),
        ("aco-mmas", 1),
        ("aco-mmas", 2),
    ]
    assert check("21unit", "out/schedules/aco-seed2.csv").objective == results[1].objective
    assert check("21unit", "out/schedule.xlsx").objective == 13_664_879
    assert "13,664,879" in Path("out/report.html").read_text()


def test_independent_solvers_run_cold_and_give_frames():
    comparison = run(STATION, seeds=2, independent=True, parameters={"evaluations": 500})
    frame = comparison.to_frame()
    assert not any(result.warm_start for result in comparison.results)
    assert list(frame.status) == ["feasible", "feasible", "optimal", "optimal"]
    assert comparison.summary().loc["aco", "runs"] == 2
    assert comparison.schedule.to_frame().unit.tolist() == ["A", "B", "C"]
    assert comparison.results[2].trace_frame().iloc[-1].tolist()[1:] == [comparison.best] * 2


@pytest.mark.parametrize(("gap", "code"), [("0.0001", 1), ("50", 0)])
def test_max_gap_gates_the_heuristic(compare, gap, code):
    outcome = compare(
        f"run 21unit --solvers aco-mmas,cp --seeds 1 --set evaluations=1000 --json --max-gap {gap}"
    )
    assert (outcome.exit_code, json.loads(outcome.stdout)["proven"]) == (code, True)


def test_solve_is_the_hybrid_and_check_reads_its_json(compare):
    outcome = compare("solve 32unit --json --out plan.json --set evaluations=300000")
    document = json.loads(outcome.stdout)
    assert [document[key] for key in ("solver", "status", "objective", "bound", "gap")] == [
        "hybrid",
        "optimal",
        33_624_648,
        33_624_648,
        0,
    ]
    assert [point["seconds"] for point in document["trace"]] == sorted(
        point["seconds"] for point in document["trace"]
    )
    checked = compare("check 32unit plan.json --periods")
    assert checked.exit_code == 0
    assert (
        f"LOLE: {document['risk']['lole']:.6g} weeks in 52, against each week's peak load."
        in checked.stdout
    )
    assert load_results("plan.json")[0].schedule == read_schedule(load_case("32unit"), "plan.json")


def test_a_model_that_is_too_large_gives_the_relaxations_bound():
    case = generate_case(400)
    colony = solve(case, "aco", parameters={"evaluations": 200_000})
    result = solve(case, "mip")
    assert (result.status, result.schedule) == ("unknown", None)
    assert "too large" in result.message
    assert colony.bound < result.bound < colony.objective


def test_check_names_each_broken_rule(compare):
    write_case(STATION, "station")
    write_schedule(STATION, schedule_of(STATION, A=1, B=2, C=7), "plan.csv")
    outcome = compare("check station plan.csv")
    assert outcome.exit_code == 1
    assert (
        "- group: week 2 (2027-01-11 to 2027-01-17): 2 units of group g are out; at most 1 may be"
        in outcome.stdout
    )


def test_an_infeasible_case_exits_3_with_json(compare):
    write_case(replace(STATION, load_mw=[35] * 8), "station")
    outcome = compare("solve station --json --out plan.csv")
    document = json.loads(outcome.stdout)
    assert (outcome.exit_code, document["status"], document["schedule"]) == (3, "infeasible", None)
    assert "5 MW short" in document["ways_out"][0]
    assert not Path("plan.csv").exists()


def test_names_stay_text_in_the_terminal(compare):
    write_case(
        small_case(
            dict.fromkeys(NAMES, 10),
            [task(name, 1) for name in NAMES],
            [1] * 5,
            title="[bold]\x1b[2J",
        ),
        "odd",
    )
    outcome = compare("solve odd --solver greedy --out plan.xlsx")
    assert all(name in outcome.stdout for name in [*NAMES, "[bold]\\x1b[2J"])
    assert compare("check odd plan.xlsx").exit_code == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run 22units", "Did you mean '22unit'?"),
        ("run 22unit --solvers aco,mpi", "unknown solver 'mpi'. Did you mean 'mip'?"),
        ("run 22unit --solvers nowhere:Solver", "cannot load solver 'nowhere:Solver'"),
        ("run 22unit --set antz=3", "Did you mean 'ants'?"),
        ("run 22unit --set ants", "--set takes name=value"),
        ("run 22unit --set rho=1", "parameter rho must be a number above 0 and below 1, not '1'"),
        ("run 22unit --set formulation=plane", "Did you mean 'plain'?"),
        ("run 22unit --set engine=gurobbi", "Did you mean 'gurobi'?"),
        ("run 22unit --seeds 0", "seeds must be from 1"),
        ("run 22unit --max-gap nan", "--max-gap must be a percentage"),
        ("solve 22unit --time-limit -1", "the time limit must be"),
        ("solve 22unit --threads 0", "threads must be at least 1"),
        ("solve 22unit --out plan.pdf", "give a folder, or a file that ends in"),
        ("solve station --out station/units.csv", "would overwrite the case itself"),
        ("solve station --out plan.csv/below", "cannot write to"),
        ("replan station plan.csv --now 99", "now must be a week from 1 to 9"),
        ("replan station plan.csv --now soon", "--now takes a period's number or a date"),
        ("generate big --units 99999", "past the limit"),
        ("rnu 22unit", "Did you mean 'run'?"),
    ],
)
def test_bad_input_exits_2_with_the_cause(compare, line, message):
    write_case(STATION, "station")
    write_schedule(STATION, PLAN, "plan.csv")
    outcome = compare(line)
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_replan_returns_a_valid_schedule_unchanged():
    result = replan(replace(STATION, load_mw=[1] * 8), PLAN, 2)
    assert (result.status, result.schedule) == ("optimal", PLAN)


def test_replan_keeps_the_past_and_moves_the_fewest(compare):
    write_case(replace(OVERRUN, tasks=[*OVERRUN.tasks, task("big", 1)]), "station")
    write_schedule(STATION, PLAN, "plan.csv")
    outcome = compare(
        "replan station plan.csv --now 2027-01-06 --set evaluations=2000 --out new.csv"
    )
    new = read_schedule(load_case("station"), "new.csv").by_task
    assert [(each.start, each.duration) for each in new.values()] == [
        (1, 3),
        (5, 2),
        (7, 1),
        (8, 1),
    ]
    for change in (
        "Moved 1 task.",
        "- moved: unit B, weeks 3-4",
        "- same start, new duration: unit A",
        "- new: unit big",
    ):
        assert change in outcome.stdout


def test_replan_explains_a_past_that_breaks_the_rules():
    result = replan(OVERRUN, PLAN, 4)
    assert result.status == "infeasible"
    assert "Unit B has started and so holds weeks 3-4" in result.message


def test_results_of_format_1_still_open():
    stored = json.loads(STORED.read_text())["results"]
    assert [result.to_dict() for result in load_results(STORED)] == stored
    with pytest.raises(InputError, match="from a newer ppmso"):
        Result.from_dict(stored[0] | {"format": 2})
