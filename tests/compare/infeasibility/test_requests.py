"""What stands in the way of a requested start."""

import random
from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.compare.infeasibility.requests import rules_against_requests
from ppmso.models import Blackout, Outage, Resource, Schedule, evaluate
from tests.support.builders import schedule_of, small_case, task
from tests.support.extended_cases import RULES, extended_case, ranked_schedules


def test_each_breach_names_its_rule_its_periods_and_the_other_outages():
    tasks = [
        task("A", 2, crew=15, requested_start=3),
        task("B", 2, crew=10),
        task("C", 1, requested_start=8),
        task("D", 1, requested_start=7),
        task("E", 2, requested_start=8),
    ]
    case = small_case(
        {"A": 100, "B": 80, "C": 10, "D": 10, "E": 10},
        tasks,
        [50.5, 50, 50.5, 20, 0, 0, 0, 0],
        resources=[Resource("crew", [20] * 8)],
        blackouts=[Blackout(8, 8, "C")],
        period="week",
    )
    breaches = rules_against_requests(case, schedule_of(case, A=1, B=3, C=5, D=6, E=5))
    assert {name: list(map(str, found)) for name, found in breaches.items()} == {
        "A": [
            "the reserve is 20.5 MW short in week 3, with unit B also out",
            "crew is up to 5 short in weeks 3-4, with unit B also out",
        ],
        "C": ["unit C is out in a no-outage period, in week 8"],
        "D": [],
        "E": ["unit E is out in weeks 8-9, outside its window, weeks 1-8"],
    }
    assert [each.tasks for each in breaches["A"]] == [("B",), ("B",)]


def test_amounts_too_fine_for_whole_numbers_are_rescored():
    units = {"A": 10**9, "B": Fraction(1, 10**9) + 1}
    case = small_case(units, [task("A", 1, requested_start=2), task("B", 1)], [1, 1])
    (breach,) = rules_against_requests(case, schedule_of(case, A=1, B=2))["A"]
    assert (breach.rule, breach.tasks) == ("reserve", ("B",))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("rule", RULES)
def test_the_breaches_are_what_the_evaluator_finds_after_the_move(rule, seed):
    rng = random.Random(seed)
    base = extended_case(rule, "ssr", seed)
    for _ in range(10):
        _, schedule = rng.choice(ranked_schedules(base))
        tasks = [replace(each, requested_start=rng.randint(1, base.periods)) for each in base.tasks]
        case = replace(base, tasks=tasks)
        for name, breaches in rules_against_requests(case, schedule).items():
            due = case.task_by_name[name]
            start, duration = due.requested_start, schedule.by_task[name].duration
            if not due.mode_at(start, duration):
                duration = due.normal_duration(start)
            moved = {**schedule.by_task, name: Outage(due.unit, start, duration, name)}
            broken = evaluate(case, Schedule(moved.values())).violations
            assert bool(breaches) == bool(broken)
            if {each.rule for each in broken}.isdisjoint(["past", "started", "fixed", "overlap"]):
                assert _places(breaches) == _places(broken)


def _places(violations):
    return {(each.rule, each.subject, period) for each in violations for period in each.periods}
