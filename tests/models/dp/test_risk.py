"""The exact programme and the pattern bound for expected losses, against brute force."""

from dataclasses import replace

import pytest

from ppmso.cases import load_case
from ppmso.models import Monitor, Request, Unit, evaluate
from ppmso.models.bounds import dual, risk_patterns, risk_relaxation
from ppmso.models.dp import risk
from ppmso.models.dp.risk import solve_risk
from tests.support.builders import answer_of, small_case, task
from tests.support.extended_cases import RISK_OBJECTIVES, RULES, extended_case, ranked_schedules

pytestmark = pytest.mark.slow

CASES = [
    (rule, RISK_OBJECTIVES[(index + seed) % 4], seed)
    for index, rule in enumerate(RULES)
    for seed in range(3)
]


@pytest.mark.parametrize(("rule", "objective", "seed"), CASES)
def test_a_small_case_is_solved_outright(rule, objective, seed):
    case = extended_case(rule, objective, seed)
    best, _ = ranked_schedules(case)[0]
    answer = solve_risk(case, Request(), Monitor())
    score = evaluate(case, answer.schedule)
    assert (answer.proven, score.feasible, score.priority) == (True, True, best.priority)
    assert float(score.objective) == pytest.approx(float(best.objective), rel=1e-12)
    assert float(answer.objective) == pytest.approx(float(score.objective), rel=1e-12)


@pytest.mark.parametrize(("entries", "sums"), [(10**7, 128), (3000, 128), (0, 128), (0, 3)])
def test_the_bound_holds_however_much_of_the_fleet_is_aggregated(entries, sums, monkeypatch):
    monkeypatch.setattr(risk, "MOST_OPEN_JOBS", -1)
    monkeypatch.setattr(risk_patterns, "MOST_ENTRIES", entries)
    monkeypatch.setattr(risk_patterns, "USUAL_SUMS", sums)
    monkeypatch.setattr(risk_relaxation, "EFFORTS", (1,))
    monkeypatch.setattr(dual, "COOLING", (0.1, 0.005))
    beyond_the_quick_bound = 0
    for turn, key in enumerate(CASES, entries + sums):
        case = extended_case(*key)
        (best, optimum), (_, worst) = ranked_schedules(case)[0], ranked_schedules(case)[-1]
        start = (None, worst, optimum)[turn % 3]
        reports = []
        answer = solve_risk(case, Request(start=start), Monitor(listener=reports.append))
        assert answer.bound <= best.objective, key
        beyond_the_quick_bound += answer.bound > 1.01 * reports[0].bound
    assert beyond_the_quick_bound >= len(CASES) // 3


def test_a_case_without_a_schedule_is_proven_so():
    case = extended_case("plain", "eue", 0)
    due = [replace(task, can_defer=False) for task in case.tasks]
    spare = [case.capacity_mw - load for load in case.load_mw]
    answer = solve_risk(replace(case, tasks=due, min_reserve_mw=spare), Request(), Monitor())
    assert (answer.schedule, answer.proven) == (None, True)


def test_the_bound_on_the_reliability_test_system_is_near_the_best_known_schedule(monkeypatch):
    monkeypatch.setattr(risk_patterns, "MOST_ENTRIES", 3_000_000)
    monkeypatch.setattr(risk_relaxation, "EFFORTS", (3,))
    best_known = 2.456908
    assert 0.96 * best_known < answer_of("dp", load_case("rts79")).bound < best_known


@pytest.mark.parametrize("seconds", [0, 0.01, 0.3])
def test_a_short_limit_leaves_at_least_the_risk_with_no_maintenance(seconds):
    answer = solve_risk(load_case("rts79"), Request(), Monitor(seconds))
    assert 1.368862 < answer.bound < 2.456908


def test_a_unit_that_is_derated_all_year_leaves_the_bound_true(monkeypatch):
    monkeypatch.setattr(risk, "MOST_OPEN_JOBS", -1)
    units = {name: Unit(name, 100, forced_outage_rate="0.1") for name in "ABC"}
    derate = task("derate", 3, unit="A", outage_mw=60, fixed_start=1)
    tasks = [derate, task("A", 1, can_defer=True), task("B", 1)]
    case = small_case(units, tasks, [90, 130, 110], "lole")
    best, _ = ranked_schedules(case)[0]
    assert 0 < answer_of("dp", case).bound <= best.objective
