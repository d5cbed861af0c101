"""`run`, `solve` and `replan` with real solvers."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from ppmso.cases import load_case, read_schedule, write_case
from ppmso.compare import check, load_results
from tests.support.builders import small_case, task
from tests.support.station import OVERRUN, PLAN, STATION

pytestmark = pytest.mark.slow


def test_run_gives_a_table_a_verdict_and_files(compare):
    outcome = compare("run 21unit --solvers aco,aco-mmas,dp --set evaluations=1500 --out out")
    lines = outcome.stdout.splitlines()
    assert outcome.exit_code == 0
    rows = [row.split()[0] for row in lines[3:9] if row]
    assert rows == ["solver", "aco", "aco-mmas", "solver", "dp"]
    assert max(map(len, lines)) <= 80
    verdict = " ".join(outcome.stdout.split("\n\n")[-1].split())
    assert verdict.startswith("The optimum is 13,664,879, proven by dp; ")
    assert "the best of aco-mmas is " in verdict
    assert "--independent" not in verdict  # neither engine is in the run

    results = load_results("out")
    assert [(each.solver, each.seed) for each in results[:2]] == [("aco", 1), ("aco", 2)]
    assert check("21unit", "out/schedules/aco-seed2.csv").objective == results[1].objective
    assert check("21unit", "out/schedule.xlsx").objective == 13_664_879
    assert "13,664,879" in Path("out/report.html").read_text("utf-8")


def test_a_default_run_has_every_row_and_holds_only_our_colony_to_the_gap(compare):
    outcome = compare("run 22unit --max-gap 0 --confirm 1")
    _, early, heuristics, exact, *_ = outcome.stdout.split("\n\n")
    assert outcome.exit_code == 0
    assert early.startswith("The optimum is 50.89645, proven by ")
    assert [row.split()[0] for row in heuristics.splitlines()[1:]] == ["aco-mmas", "aco"]
    assert [row.split()[0] for row in exact.splitlines()[1:]] == ["dp", "mip", "cp"]
    assert "the paper's method" in heuristics
    assert "bound" not in heuristics
    assert max(map(len, outcome.stdout.splitlines())) <= 80


@pytest.mark.parametrize(("gap", "code"), [("0.0001", 1), ("50", 0)])
def test_max_gap_holds_the_heuristic_to_it(compare, gap, code):
    options = f"--seeds 1 --set evaluations=1000 --json --max-gap {gap}"
    outcome = compare(f"run 21unit --solvers aco-mmas,dp {options}")
    assert (outcome.exit_code, json.loads(outcome.stdout)["proven"]) == (code, True)


@pytest.mark.parametrize("line", ["run asked --solvers greedy", "solve asked --solver greedy"])
def test_another_objective_is_used_and_what_it_ignores_is_noted_once(compare, line):
    tasks = [replace(each, requested_start=1) for each in STATION.tasks]
    write_case(replace(STATION, tasks=tasks, objective="requests"), "asked")
    outcome = compare(f"{line} --objective min_reserve")
    assert "Maximise: " in outcome.stdout
    assert outcome.stderr.count("min_reserve does not use requested_start") == 1


def test_another_objective_needs_none_of_the_data_of_the_cases_own(compare):
    settings = Path("station/case.toml")
    settings.write_text(settings.read_text().replace(STATION.objective, "production_cost"))
    assert compare("solve station --solver greedy").exit_code == 2
    assert compare("solve station --solver greedy --objective lvl").exit_code == 0


def test_solve_exits_1_if_its_gap_is_never_met(compare):
    outcome = compare("solve 22unit --solver greedy --max-gap 1")
    assert outcome.exit_code == 1
    assert "--max-gap 1% missed: the schedule has a gap of" in outcome.stderr


def test_solve_leads_with_the_reserve_and_check_reads_its_json(compare):
    outcome = compare("solve 32unit --solver greedy --out plan.json")
    lines = outcome.stdout.splitlines()
    assert lines[1].startswith("Smallest reserve: ")
    assert any(line.startswith("LOLE: ") for line in lines[2:4])
    document = json.loads(Path("plan.json").read_text())
    checked = compare("check 32unit plan.json --periods")
    assert checked.exit_code == 0
    assert f"LOLE: {document['risk']['lole']:.6g} weeks in 52, against each" in checked.stdout
    assert load_results("plan.json")[0].schedule == read_schedule(load_case("32unit"), "plan.json")


def test_a_start_is_never_worsened_and_its_file_is_kept(compare):
    compare("solve 21unit --solver dp --out best.csv")
    outcome = compare("solve 21unit --solver greedy --start best.csv --json")
    assert json.loads(outcome.stdout)["objective"] == 13_664_879
    compare("solve station --solver dp --start plan.csv --out plan.csv")
    assert read_schedule(STATION, "previous-plan.csv") == PLAN


def test_an_infeasible_case_exits_3_with_json(compare):
    write_case(replace(STATION, load_mw=[35] * 8), "tight")
    outcome = compare("solve tight --json --out new.csv")
    document = json.loads(outcome.stdout)
    assert (outcome.exit_code, document["status"], document["schedule"]) == (3, "infeasible", None)
    assert "5 MW short" in document["ways_out"][0]
    assert not Path("new.csv").exists()


def test_names_stay_text_in_the_terminal(compare):
    names = ["=1+1", "<b>x</b>", "[red]", "$a_b$"]
    tasks = [task(name, 1) for name in names]
    write_case(small_case(dict.fromkeys(names, 10), tasks, [1] * 5, title="[bold]\x1b[2J"), "odd")
    outcome = compare("solve odd --solver greedy --out plan.xlsx")
    assert all(name in outcome.stdout for name in [*names, "[bold]\\x1b[2J"])
    assert compare("check odd plan.xlsx").exit_code == 0


def test_replan_keeps_the_past_and_moves_the_fewest(compare):
    write_case(replace(OVERRUN, tasks=[*OVERRUN.tasks, task("big", 1)]), "late")
    outcome = compare("replan late plan.csv --now 2027-01-06 --set evaluations=2000 --out new.csv")
    new = read_schedule(load_case("late"), "new.csv")
    assert [(each.start, each.duration) for each in new] == [(1, 3), (5, 2), (7, 1), (8, 1)]
    assert "Moved 1 task." in outcome.stdout
    assert "- moved: unit B, weeks 3-4" in outcome.stdout
    assert "- same start, new duration: unit A" in outcome.stdout
    assert "- new: unit big" in outcome.stdout


def test_replan_reports_a_rule_that_the_past_broke_and_exits_0(compare):
    write_case(OVERRUN, "late")
    outcome = compare("replan late plan.csv --now 4 --out out")
    assert outcome.exit_code == 0
    assert "Unavoidable, as they are past or under way:\n- group: week 3" in outcome.stdout
    assert "still valid" not in outcome.stdout
    assert "Unavoidable breaches" in Path("out/report.html").read_text("utf-8")
    document = json.loads(compare("replan late plan.csv --now 4 --json").stdout)
    assert [(each["rule"], each["periods"]) for each in document["unavoidable"]] == [("group", [3])]


@pytest.mark.slow
def test_a_plan_goes_to_a_calendar_and_an_undated_case_is_refused_before_solving(compare, tmp_path):
    assert compare("solve station --solver greedy --out plan.ics").exit_code == 0
    assert (tmp_path / "plan.ics").read_text().count("BEGIN:VEVENT") == 3
    refused = compare("solve 22unit --out plan.xml")
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert "needs dates" in refused.stderr
