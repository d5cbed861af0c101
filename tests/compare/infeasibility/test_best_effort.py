"""The schedule that breaks least, held to brute force on the evaluator's own violations."""

import itertools
import math
import random
import time
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.cases import generate_case
from ppmso.compare import check, replan, solve
from ppmso.compare.infeasibility.follow_up import BestEffortAnalysis
from ppmso.models import (
    Answer,
    Area,
    Blackout,
    Group,
    Monitor,
    Outage,
    Replan,
    Request,
    Schedule,
    Unit,
    evaluate,
)
from tests.support.builders import schedule_of, small_case, task
from tests.support.extended_cases import RULES
from tests.support.infeasible_cases import CREW, HIDDEN, UNITS, infeasible_case
from tests.support.random_cases import random_case

pytestmark = pytest.mark.slow

MOST_SCHEDULES = 3000
ORDER = [
    ("reserve", "area_reserve"),
    ("window", "blackout", "precedence"),
    ("overlap",),
    ("group_mw",),
    ("group",),
    ("resource", "resource_min"),
]


def best_effort(case, seconds=600):
    analysis = BestEffortAnalysis()
    analysis.prepare(case)
    *_, last = analysis.findings(case, Request(), Monitor(seconds))
    return last


def documented_rank(case, schedule):
    """Lost load, the other kinds of breach in their order, and then the case's own ranking."""
    score = evaluate(case, schedule)
    # Where outages under way break a limit, only what is added to that can differ.
    broken = [*score.violations, *(each for each in score.unavoidable if each.rule != "precedence")]
    amounts = [sum(max(0, -reserve) for reserve in score.reserve_mw)]
    amounts += [math.fsum(each.amount for each in broken if each.rule in rules) for rules in ORDER]
    amounts[1 + ORDER.index(("overlap",))] = outages_too_many(case, schedule)
    amounts.append(sum(doublings(case, each) for each in broken if each.rule == "window"))
    return (*(round(amount, 3) for amount in amounts), *score.rank)


def outages_too_many(case, schedule):
    """Over all units and periods. A unit's known outages count as one."""
    out = {
        (each.unit, period, None if each.task in case.known_outages else each.task)
        for each in schedule
        for period in each.periods
    }
    return sum(count - 1 for count in Counter(each[:2] for each in out).values())


def doublings(case, violation):
    """How far an outage strays from its window."""
    window = case.window(case.task_by_name[violation.tasks[0]])
    distances = [max(window[0] - period, period - window[-1]) for period in violation.periods]
    return sum(math.ceil(math.log2(distance)) for distance in distances)


def outages_anywhere(case, task):
    """Every outage that is not in the past and cuts only what the case allows."""
    if task.name in case.known_outages:
        return [case.known_outages[task.name]]
    service = case.service(task.unit)
    first = max(case.replan.now if case.replan else 1, service.start)
    outages = [
        Outage(task.unit, start, mode.duration, task.name)
        for start in range(first, case.periods + 1)
        for mode in task.modes_at(start)
        if start + mode.duration <= service.stop
    ]
    if task.can_defer or not outages:
        outages.append(Outage(task.unit, None, 0, task.name))
    return outages


def small_infeasible_cases(kind):
    for seed in itertools.count():
        if kind in RULES:
            case = infeasible_case(kind, seed)
        else:
            case = random_case(kind, seed, feasible=False)
        if math.prod(len(outages_anywhere(case, each)) for each in case.tasks) <= MOST_SCHEDULES:
            yield case


@pytest.mark.parametrize("kind", [*RULES, "rules", "replan", "decimals"])
def test_it_is_the_first_of_all_schedules_in_the_documented_order(kind):
    for case in itertools.islice(small_infeasible_cases(kind), 3):
        everywhere = itertools.product(*(outages_anywhere(case, each) for each in case.tasks))
        first = min(documented_rank(case, Schedule(outages)) for outages in everywhere)
        found = best_effort(case)
        assert found.least, case.name
        assert documented_rank(case, found.schedule) == first, case.name


def case_with_shared_units(seed):
    """Whole and partial outages on the same units, under tight limits on MW and on units."""
    rng = random.Random(seed)

    def megawatts(least, most):
        return Fraction(rng.randint(int(10 * least), int(10 * most)), 10)

    units = [
        Unit(name, megawatts(80, 600), area=area) for name, area in zip("ABC", "nns", strict=True)
    ]
    tasks = []
    for index, unit in enumerate(rng.choices(units, [3, 2, 1], k=5)):
        share = rng.choice([None, None, 0.6, 0.6, 0.3])
        lost = share and round(share * unit.capacity_mw)
        fixed = rng.choice([None, None, None, 1, 2])
        window = () if fixed else (1, rng.randint(2, 4))
        duration = rng.randint(1, 2)
        tasks.append(
            task(f"t{index}", duration, *window, unit=unit.name, outage_mw=lost, fixed_start=fixed)
        )
    north = units[0].capacity_mw + units[1].capacity_mw
    tightness = rng.choice([0.1, 0.5, 0.8])
    case = small_case(
        {unit.name: unit for unit in units},
        tasks,
        [megawatts(0, tightness * (north + units[2].capacity_mw)) for _ in range(4)],
        reserve_margin=rng.choice([0, 0.15]),
        groups=[Group("g", ("A", "B"), 1, megawatts(50, north))],
        areas=[
            Area("n", [megawatts(0, tightness * north) for _ in range(4)], [5] * 4),
            Area("s", [0] * 4, [0] * 4),
        ],
    )
    return replace(case, replan=Replan(Schedule([]), 2)) if seed % 4 == 0 else case


@pytest.mark.parametrize("seed", range(16))
def test_tasks_that_overlap_on_a_unit_are_counted_as_the_evaluator_counts_them(seed):
    case = case_with_shared_units(seed)
    everywhere = itertools.product(*(outages_anywhere(case, each) for each in case.tasks))
    first = min(documented_rank(case, Schedule(outages)) for outages in everywhere)
    found = best_effort(case)
    assert found.least
    assert documented_rank(case, found.schedule) == first


@pytest.mark.parametrize("has_proof", [True, False])
def test_tasks_overlap_sooner_than_shed_load(monkeypatch, has_proof):
    if not has_proof:
        monkeypatch.setattr("ppmso.models.search.engine.MOST_TERMS", 1)
    tasks = [task("A", 1), task("A2", 1, unit="A")]
    case = small_case({"A": 100, "B": 60}, tasks, [50, 130])
    found = best_effort(case)
    score = evaluate(case, found.schedule)
    assert ([each.rule for each in score.violations], score.reserve_mw) == (["overlap"], (10, 30))
    assert found.least == has_proof


def test_a_window_is_left_to_keep_the_load_but_not_to_spare_the_crew():
    peak = replace(CREW, load_mw=[100, 100, 350, 350, 350, 100, 100, 100])
    assert {each.rule for each in evaluate(peak, best_effort(peak).schedule).violations} == {
        "window"
    }
    (violation,) = evaluate(CREW, best_effort(CREW).schedule).violations
    assert (violation.rule, violation.periods, violation.amount) == ("resource", (4,), 10)


@pytest.mark.parametrize(
    ("now", "rule", "start"), [(1, "blackout", 3), (5, "window", 5), (8, "deferral", None)]
)
def test_a_task_with_no_allowed_start(now, rule, start):
    case = small_case(UNITS, [task("A", 2, 1, 4)], [0] * 8, blackouts=[Blackout(1, 3)])
    case = replace(case, replan=Replan(Schedule([]), now))
    found = best_effort(case)
    assert [each.rule for each in evaluate(case, found.schedule).violations] == [rule]
    assert (found.schedule.by_task["A"].start, found.least) == (start, True)


def test_fixed_outages_that_clash_stay_and_nothing_adds_to_them():
    tasks = [task(name, 2, crew=15, fixed_start=3) for name in "AB"] + [task("C", 2, crew=1)]
    case = replace(CREW, tasks=tasks)
    violations = evaluate(case, best_effort(case).schedule).violations
    assert [(each.tasks, each.amount) for each in violations] == [(("A", "B"), 10)] * 2


def test_it_is_not_called_least_without_a_proof(monkeypatch):
    monkeypatch.setattr("ppmso.models.search.engine.MOST_TERMS", 1)
    found = best_effort(CREW)
    assert not found.least
    assert [each.amount for each in evaluate(CREW, found.schedule).violations] == [10]


def test_a_fleet_too_large_for_a_model_gets_a_schedule_with_no_time_left():
    fleet = generate_case(300, 365, seed=1)
    case = replace(fleet, reserve_margin=1)
    assert evaluate(case, best_effort(case, seconds=0).schedule).objective is not None


def test_solve_returns_it_with_its_violations():
    result = solve(CREW, best_effort=True)
    score = check(CREW, result.schedule)
    assert (result.status, result.breaks_least, result.gap) == ("infeasible", True, None)
    assert (result.violations, result.objective) == (score.violations, score.objective)


def test_with_a_valid_schedule_it_is_a_plain_solve():
    result = solve(replace(CREW, resources=[], tasks=[task("A", 2)]), "dp", best_effort=True)
    assert (result.status, result.violations) == ("optimal", ())


def test_it_follows_a_heuristic_that_proves_nothing_and_a_function_breaks_its_ties():
    def late_start(schedule):
        return -schedule.by_task["D"].start

    parameters = {"evaluations": 200}
    result = solve(HIDDEN, "aco", objective=late_start, parameters=parameters, best_effort=True)
    assert (result.status, result.proven_by, result.objective) == ("infeasible", "cp", -6)
    assert [each.rule for each in result.violations] == ["group"]


def test_a_replan_then_moves_as_few_tasks_as_it_can():
    old = schedule_of(CREW, A=3, B=3, C=8)
    result = replan(CREW, old, now=2, best_effort=True)
    assert result.priority == (1,)
    assert result.schedule.by_task["C"].start == 8


class Fruitless:
    """A solver that finds nothing, and goes on until it is stopped."""

    def solve(self, case, request, monitor):
        while not monitor.should_stop():
            time.sleep(0.01)
        return Answer()


def test_solvers_that_find_nothing_make_way_and_a_valid_schedule_may_still_be_found():
    updates = []
    case = replace(CREW, resources=[], tasks=[task("A", 2)], objective=len)
    result = solve(case, Fruitless(), time_limit=2, best_effort=True, progress=updates.append)
    assert (result.status, result.violations) == ("feasible", ())
    assert "best-effort: found a valid schedule" in result.message
    assert [each.state for each in updates if each.solver == "best-effort"][-1] == "finished"
