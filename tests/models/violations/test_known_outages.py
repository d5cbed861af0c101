"""Known outages, a replan's past, and outages that begin in mid-period."""

from dataclasses import replace

from ppmso.models import Group, Outage, Precedence, Replan, Resource, Schedule, evaluate
from tests.support.builders import schedule_of, small_case, task

FLEET = {"A": 400, "B": 100, "C": 100}


def rules(violations):
    return [violation.rule for violation in violations]


def test_of_overlapping_known_outages_the_worse_counts():
    derate = task("derate", 4, unit="A", fixed_start=1, outage_mw=100)
    case = small_case(FLEET, [derate, task("A", 2, fixed_start=2)], [0] * 5)
    score = evaluate(case, schedule_of(case, derate=1, A=2))
    assert score.feasible
    assert score.reserve_mw == (500, 200, 200, 500, 600)


def test_a_task_that_can_move_may_not_overlap_a_known_outage():
    derate = task("derate", 4, unit="A", fixed_start=1, outage_mw=100)
    case = small_case(FLEET, [derate, task("A", 1)], [0] * 5)
    assert rules(evaluate(case, schedule_of(case, derate=1, A=2)).violations) == ["overlap"]


def test_a_trip_before_now_has_started_and_its_breach_is_unavoidable():
    case = small_case(FLEET, [task("A", 3, fixed_start=1), task("B", 1)], [250] * 5)
    replan = replace(case, replan=Replan(schedule_of(case, B=3), now=2))
    clear = schedule_of(case, A=1, B=4)
    assert rules(evaluate(case, clear).violations) == ["reserve"] * 3
    score = evaluate(replan, clear)
    assert (score.feasible, rules(score.unavoidable)) == (True, ["reserve"] * 3)
    # What can still move may not add to it.
    (added,) = evaluate(replan, schedule_of(case, A=1, B=3)).violations
    assert (added.periods, added.tasks, added.amount) == ((3,), ("A", "B"), 150)


def test_a_fixed_outage_in_the_future_is_not_forgiven():
    case = small_case(FLEET, [task("A", 1, fixed_start=4)], [250] * 5)
    replan = replace(case, replan=Replan(schedule_of(case, A=4), now=2))
    assert rules(evaluate(replan, schedule_of(case, A=4)).violations) == ["reserve"]


def test_an_overrun_into_its_successor_is_unavoidable_once_that_has_started():
    tasks = [task("B", 2), task("C", 1)]
    case = small_case(FLEET, tasks, [0] * 5, precedences=[Precedence("B", "C")])
    planned, actual = schedule_of(case, B=(1, 1), C=2), schedule_of(case, B=1, C=2)
    assert not evaluate(replace(case, replan=Replan(planned, now=2)), actual).feasible
    score = evaluate(replace(case, replan=Replan(planned, now=3)), actual)
    assert (score.feasible, rules(score.unavoidable)) == (True, ["precedence"])


def test_an_outage_begun_in_mid_period_needs_its_crews_in_every_period_that_it_touches():
    crews = [Resource("crew", [9] * 5)]
    case = small_case(FLEET, [task("B", 3, crew=[2, 7, 4])], [0] * 5, resources=crews)
    score = evaluate(case, Schedule([Outage("B", 2, 4, spills=True)]))
    assert (score.feasible, score.cut) == (True, 0)
    assert score.usage["crew"] == (0, 2, 7, 7, 4)
    assert score.reserve_mw == (600, 500, 500, 500, 500)


def test_a_broken_crew_or_group_limit_names_the_units():
    case = small_case(
        FLEET,
        [task("A", 1, crew=0), task("B", 1, crew=2), task("C", 1, crew=2)],
        [0],
        resources=[Resource("crew", [3])],
        groups=[Group("hall", ["A", "B"], 1)],
    )
    assert list(map(str, evaluate(case, schedule_of(case, A=1, B=1, C=1)).violations)) == [
        "period 1: 4 crew needed; the limit is 3 (out: B and C)",
        "period 1: 2 units of group hall are out; at most 1 may be (out: A and B)",
    ]


def test_a_unit_never_loses_more_than_it_has():
    tasks = [task("A", 1), task("mill", 2, unit="A", outage_mw=300), task("B", 1)]
    case = small_case(FLEET, tasks, [150] * 3, groups=[Group("g", ["A"], max_out_mw=400)])
    score = evaluate(case, schedule_of(case, A=1, mill=1, B=3))
    assert score.reserve_mw == (50, 150, 350)
    assert rules(score.violations) == ["overlap"]
