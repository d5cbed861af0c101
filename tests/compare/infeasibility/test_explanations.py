"""An infeasible case: the rules that collide, and the ways out."""

from dataclasses import replace
from itertools import product

import pytest

from ppmso.compare import run, solve
from ppmso.compare.infeasibility.explanation import everything, only, shrink
from ppmso.compare.infeasibility.follow_up import OUT_OF_TIME, TOO_LARGE, Explainer
from ppmso.compare.infeasibility.relaxation import Budget
from ppmso.cp import feasibility_relaxation
from ppmso.models import (
    Blackout,
    Group,
    Mode,
    Monitor,
    Precedence,
    Replan,
    Request,
    Resource,
    Task,
)
from ppmso.models.integer.infeasibility_checks import Conflict, find_infeasibility
from ppmso.models.translation import to_problem
from tests.support.builders import schedule_of, small_case, task
from tests.support.infeasible_cases import CREW, HIDDEN, UNITS, infeasible_case
from tests.support.random_cases import random_case


def explain(case, seconds=600, threads=1):
    explainer = Explainer(find_infeasibility(to_problem(case)))
    *_, fullest = explainer.findings(case, Request(threads=threads), Monitor(seconds))
    return fullest


def has_plan(problem):
    return any(map(problem.allows, product(*(list(job.placements()) for job in problem.jobs))))


@pytest.mark.slow
def test_a_cheap_cause_is_found_before_any_solver_starts():
    comparison = run(CREW)
    assert [(each.solver, each.status) for each in comparison.results] == [
        ("precheck", "infeasible")
    ]
    assert "--best-effort" in comparison.verdict
    assert comparison.colliding_tasks == ("A", "B")
    assert comparison.why_not[0] == (
        "Units A and B both need 15 of the 20 crew, and their windows leave them only weeks 3-5."
    )
    crew, window, deferral = comparison.ways_out
    assert crew == "Having 10 more crew in week 4 gives a schedule (the least that does)."
    assert window.startswith("Widening the window of unit ")
    assert window.endswith(("week 2 gives a schedule.", "week 6 gives a schedule."))
    assert deferral == "Deferring unit A gives a schedule."
    assert not comparison.no_way_out


@pytest.mark.slow
def test_a_cause_that_takes_a_solver_is_shrunk_to_the_rules_that_matter():
    assert find_infeasibility(to_problem(HIDDEN)) is None
    result = solve(HIDDEN, parameters={"evaluations": 1000})
    assert (result.status, result.bound) == ("infeasible", None)
    for fact in (
        "Unit C must start at most 0 periods after unit A ends",
        "may not be out in period 3",
        "Letting 1 more of group north be out in period 2 gives a schedule",
        "Lifting the no-outage period for unit C in period 3 gives a schedule",
        "Easing the precedence from unit A to unit C by 1 period gives a schedule",
        "--best-effort",
    ):
        assert fact in result.message
    assert "nit D" not in result.message


@pytest.mark.slow
def test_infeasibility_is_proven_for_an_objective_that_the_exact_solvers_decline():
    result = solve(HIDDEN, objective=len, parameters={"evaluations": 100})
    assert result.status == "infeasible"
    assert "group north" in result.message


@pytest.mark.slow
def test_a_heuristic_that_finds_nothing_does_not_say_infeasible():
    assert solve(HIDDEN, "aco", parameters={"evaluations": 1000}).status == "unknown"


def test_a_period_that_is_short_with_nothing_out_names_the_margin():
    found = explain(small_case(UNITS, [task("A", 1)], [100, 350.5, 100], reserve_margin=0.2))
    assert found.why_not == (
        "In period 2 the reserve is 20.6 MW short even with no unit out, "
        "as the margin is 20% of the load.",
    )
    assert found.ways_out == (
        "Accepting the reserve 20.6 MW short, at worst, in period 2 gives a schedule "
        "(the least that does).",
    )


def test_a_way_out_names_only_the_periods_that_need_the_help():
    # With 10 more crew, C and D could overlap too, but they need not.
    tasks = [*CREW.tasks[:2], task("C", 3, 6, 12, crew=15), task("D", 3, 6, 12, crew=15)]
    case = replace(CREW, tasks=tasks, load_mw=[100] * 12, resources=[Resource("crew", [20] * 12)])
    assert explain(case).ways_out[0].startswith("Having 10 more crew in week 4 gives")


def test_two_separate_shortages_are_mended_together():
    (way_out,) = explain(replace(CREW, load_mw=[100] * 7 + [430])).ways_out
    assert "lost load, with the reserve 30 MW short, at worst, in week 8 and having 10" in way_out


def test_a_chain_that_does_not_fit_is_named_by_the_rules_that_a_replan_still_has():
    precedences = [Precedence("D", "E"), Precedence("A", "B", 1), Precedence("B", "C")]
    tasks = [task(name, 2) for name in "ABCDE"]
    case = small_case(dict.fromkeys("ABCDE", 1), tasks, [0] * 7, precedences=precedences)
    case = replace(case, replan=Replan(schedule_of(case, D=1, E=1), now=2))
    assert explain(case).why_not[:2] == (
        "Unit B must start at least 1 period after unit A ends.",
        "Unit C must start after unit B ends.",
    )


def test_a_blackout_that_plays_no_part_is_not_cited():
    tasks = [task(name, 3, crew=15) for name in "ABC"]
    found = explain(replace(CREW, tasks=tasks, blackouts=[Blackout(8, 8)]))
    assert "weeks 1-8" in found.why_not[0]
    assert "may not be out" not in " ".join(found.why_not)


def test_a_fixed_outage_in_a_blackout():
    case = small_case(UNITS, [task("A", 2, fixed_start=2)], [0] * 4, blackouts=[Blackout(3, 4)])
    found = explain(case)
    assert found.why_not == (
        "Unit A is fixed to periods 2-3 and may not be out in period 3, which leaves it no start.",
    )
    assert (
        found.ways_out[0] == "Lifting the no-outage period for unit A in period 3 gives a schedule."
    )


def test_a_minimum_that_is_out_of_reach():
    crew = Resource("crew", [20] * 3, minimums=[0, 9.5, 0])
    found = explain(small_case(UNITS, [task("A", 1, crew=4)], [0] * 3, resources=[crew]))
    assert found.why_not == (
        "At least 9.5 crew must be used in period 2, "
        "but all the tasks that can be out then need only 4.",
    )
    assert found.ways_out[0].startswith("Lowering the minimum of crew by 5.5 in period 2 gives")


def test_a_season_and_durations_by_start_in_a_case_with_no_load():
    by_start = {1: Mode(3), 2: Mode(2)}
    tasks = [Task(name, name, [Mode(3)], by_start=by_start) for name in "AB"]
    groups = [Group("winter", ("A", "B"), 1, season=[3, 4])]
    found = explain(small_case({"A": 0, "B": 0}, tasks, [0] * 4, groups=groups))
    assert "at most 1 may be out at once in periods 3-4" in found.why_not[0]
    assert found.why_not[2].startswith("Unit A takes 2 to 3 periods, depending on its start")
    assert found.ways_out[0].startswith("Letting 1 more of group winter be out in period 3 gives")


def test_it_says_why_no_way_out_was_found(monkeypatch):
    assert explain(CREW, seconds=0)[1:3] == ((), OUT_OF_TIME)
    monkeypatch.setattr("ppmso.models.search.engine.MOST_TERMS", 1)
    assert explain(CREW)[1:3] == ((), TOO_LARGE)


@pytest.mark.parametrize("threads", [1, 3])
def test_cp_sat_gets_the_threads_that_were_asked_for(monkeypatch, threads):
    workers = set()
    real_solve = feasibility_relaxation.cp_model.CpSolver.solve

    def recording_solve(solver, *arguments):
        workers.add(solver.parameters.num_workers)
        return real_solve(solver, *arguments)

    monkeypatch.setattr(feasibility_relaxation.cp_model.CpSolver, "solve", recording_solve)
    explain(HIDDEN, threads=threads)
    assert workers == {threads}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", ["rules", "replan", "decimals", "minimum", "by_start", "season"])
def test_a_conflict_is_infeasible_needs_each_of_its_parts_and_has_a_way_out(kind, seed):
    if kind in ("rules", "replan", "decimals"):
        case = random_case(kind, seed, feasible=False)
    else:
        case = infeasible_case(kind, seed)
    problem = to_problem(case)
    counted = find_infeasibility(problem)
    assert counted is None or not has_plan(only(problem, counted))
    conflict = shrink(problem, counted or everything(problem), Budget(Monitor(600)))
    assert not has_plan(only(problem, conflict))
    for field in ("jobs", "rows", "precedences"):
        for part in getattr(conflict, field):
            rest = tuple(each for each in getattr(conflict, field) if each != part)
            assert has_plan(only(problem, replace(conflict, **{field: rest})))
    found = explain(case)
    assert found.why_not
    assert found.ways_out
    for name in case.known_outages:
        assert f"eferring {case.task_by_name[name].label} " not in " ".join(found.ways_out)


def test_known_outages_that_collide_name_their_week_and_are_never_deferred():
    tasks = [
        task("retired", 5, unit="A", fixed_start=4),
        task("unbuilt", 7, unit="B", fixed_start=1),
        task("D", 1),
    ]
    found = explain(small_case(UNITS, tasks, [100] * 4 + [230] + [100] * 3, period="week"))
    assert found.why_not[0] == (
        "In week 5 the reserve is 30 MW short with only known outages: tasks retired and unbuilt."
    )
    (way_out,) = found.ways_out
    assert "30 MW short, at worst, in week 5" in way_out


def test_the_peaks_that_leave_a_task_no_start_are_named():
    tasks = [task("flood", 8, unit="A", fixed_start=1), task("B", 3)]
    found = explain(small_case(UNITS, tasks, [100, 100, 250] * 2 + [100] * 2, period="week"))
    assert found.why_not[0].endswith("and unit B can only be out in weeks 1-8.")
    assert found.why_not[1] == "That limit stands in the way in weeks 3 and 6."
    assert found.ways_out[-1] == "Deferring unit B gives a schedule."


def test_a_task_under_a_derating_is_offered_what_a_case_can_state():
    derating = task("summer", 4, unit="A", fixed_start=1, outage_mw=5)
    case = small_case(UNITS, [derating, task("A", 2, 2, 3)], [0] * 4)
    assert explain(case).ways_out == (
        "Giving unit A a fixed_start in period 2, so that it can run beside task summer (unit A), "
        "gives a schedule.",
        "Deferring unit A gives a schedule.",
    )
    assert find_infeasibility(to_problem(case))
    assert has_plan(to_problem(replace(case, tasks=[derating, task("A", 2, fixed_start=2)])))


def test_a_known_outage_outside_its_window_stays_where_it_is():
    case = small_case(UNITS, [task("A", 2, 1, 2, fixed_start=3)], [0] * 4)
    assert explain(case).ways_out == (
        "Widening the window of unit A to include periods 3-4 gives a schedule.",
    )


def test_two_tasks_of_one_unit_collide_by_their_overlap_and_not_by_the_reserve():
    tasks = [task("A", 2), task("trip", 4, unit="A", fixed_start=2)]
    case = small_case({"A": 100, "B": 200}, tasks, [150] * 6)
    problem = to_problem(case)
    reserve = next(at for at, row in enumerate(problem.rows) if row.rule == "reserve")
    conflict = shrink(problem, Conflict((0, 1), (reserve,), ()), Budget(Monitor(600)))
    assert [problem.rows[row].rule for row in conflict.rows] == ["overlap"]
