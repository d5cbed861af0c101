"""Explanations and best efforts with ratings, dates of service, firm MW and linked areas."""

import itertools
import random
from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.compare.infeasibility.follow_up import Feasibility
from ppmso.compare.infeasibility.requests import rules_against_requests
from ppmso.models import (
    Area,
    Group,
    Link,
    Monitor,
    Outage,
    Rating,
    Request,
    Schedule,
    Unit,
    evaluate,
)
from ppmso.models.grid import network
from ppmso.models.recurrence import make_recurring
from tests.compare.infeasibility.test_best_effort import (
    best_effort,
    case_with_shared_units,
    documented_rank,
    outages_anywhere,
)
from tests.compare.infeasibility.test_explanations import explain
from tests.support.builders import schedule_of, small_case, task
from tests.support.extended_cases import all_schedules
from tests.support.grids import random_grid

pytestmark = pytest.mark.slow


@pytest.fixture(params=["every set listed", "rows as needed"])
def listing_of_sets(request, monkeypatch):
    if request.param == "rows as needed":
        monkeypatch.setattr(network, "MOST_LISTED_SETS", 1)


def least_rank(case):
    everywhere = itertools.product(*(outages_anywhere(case, each) for each in case.tasks))
    return min(documented_rank(case, Schedule(outages)) for outages in everywhere)


def rated_case(seed):
    """Tasks that share units, whose MW differ by period and are not all firm."""
    draw = random.Random(seed)
    case = case_with_shared_units(seed)
    first, second, third = case.units
    units = [
        replace(first, firm_mw=draw.choice([None, None, first.capacity_mw / 2])),
        second,
        third,
    ]
    tasks = case.tasks
    if not any(each.unit == "B" and each.fixed_start for each in tasks):
        units[1] = replace(second, last_in_service=3)
    ratings = [
        Rating(unit.name, period, period + 1, unit.capacity_mw * Fraction(draw.randint(3, 12), 10))
        for unit, period in zip(units, draw.choices([1, 2, 3], k=3), strict=True)
    ]
    return replace(case, units=units, ratings=ratings)


@pytest.mark.parametrize("seed", range(14))
def test_the_best_effort_counts_each_periods_rating_and_firm_mw(seed):
    case = rated_case(seed)
    found = best_effort(case)
    assert found.least or case.units[0].firm_mw
    if found.least:
        assert documented_rank(case, found.schedule) == least_rank(case)


def crowded_grid(seed):
    """A grid that holds with nothing out, and in which at most one thing may be out at a time."""
    for offset in itertools.count():
        case = random_grid(1000 * seed + offset, areas=4, periods=3, tasks=3)
        if evaluate(replace(case, tasks=()), Schedule([])).feasible:
            return replace(case, groups=[Group("all", [each.unit for each in case.tasks], 1)])


@pytest.mark.parametrize("seed", range(8))
def test_linked_areas_are_held_to_brute_force(seed, listing_of_sets):
    case = crowded_grid(seed)
    is_feasible = any(evaluate(case, each).feasible for each in all_schedules(case))
    answer = Feasibility().solve(case, Request(), Monitor(600))
    assert (answer.schedule is not None, answer.proven) == (is_feasible, not is_feasible)
    if is_feasible:
        assert evaluate(case, answer.schedule).feasible
        return
    found, first = best_effort(case), least_rank(case)
    assert found.least or first[1]
    if found.least:
        assert documented_rank(case, found.schedule) == first
    explanation = explain(case)
    assert explanation.ways_out
    colliding = [each for each in case.tasks if each.name in explanation.colliding_tasks]
    alone = replace(case, tasks=colliding)
    assert not any(evaluate(alone, each).feasible for each in all_schedules(alone))


def two_towns(tasks):
    """East and Far share a strong link, and one of 60 MW brings power to them from West."""
    units = [Unit("W", 500, area="West"), Unit("E", 100, area="East"), Unit("F", 100, area="Far")]
    loads = {"West": 100, "East": 70, "Far": 70}
    return small_case(
        {unit.name: unit for unit in units},
        tasks,
        [240] * 3,
        areas=[Area(name, [mw] * 3, [0] * 3) for name, mw in loads.items()],
        links=[Link("tie", "West", "East", 60), Link("spur", "East", "Far", 100)],
    )


def test_a_cause_names_the_areas_and_the_link(listing_of_sets):
    found = explain(two_towns([task("E", 2), task("tie", 2)]))
    assert found.why_not[0].startswith(
        "Unit E and link tie each take 60 to 100 MW out, the reserve of areas East and Far, "
        "with all that link tie can bring in, can spare 120 MW"
    )
    assert found.ways_out == (
        "Accepting the reserve of areas East and Far 40 MW short, at worst, in period 2 "
        "gives a schedule (the least that does).",
        "Deferring link tie gives a schedule.",
    )


def test_a_request_is_refused_by_a_set_of_areas(listing_of_sets):
    case = two_towns([task("E", 1, requested_start=2), task("tie", 1)])
    (breach,) = rules_against_requests(case, schedule_of(case, E=1, tie=2))["E"]
    assert (breach.subject, breach.amount, breach.tasks) == ("East and Far", 40, ("tie",))


def test_a_request_meets_the_rating_of_its_own_period_and_the_caps():
    case = small_case(
        {"A": 100, "B": 100},
        [task("A", 1, requested_start=3)],
        [50, 50, 110],
        ratings=[Rating("A", 3, 3, 40)],
    )
    schedule = Schedule([Outage("A", 1, 1, "A")])
    assert [each.amount for each in rules_against_requests(case, schedule)["A"]] == [10]
    capped = replace(case, load_mw=[50] * 3, caps={"ssr": 35_000})
    assert [each.rule for each in rules_against_requests(capped, schedule)["A"]] == ["cap"]


def test_the_feasibility_check_hands_in_no_schedule_that_breaks_a_cap():
    case = small_case({"A": 100, "B": 100}, [task("A", 1)], [50, 50], caps={"ssr": 1})
    answer = Feasibility().solve(case, Request(), Monitor(600))
    assert (answer.schedule, answer.proven) == (None, False)


def test_a_cause_names_the_dates_of_service_and_no_way_out_passes_them():
    units = {"A": Unit("A", 100, last_in_service=2), "B": 100, "C": 100}
    found = explain(small_case(units, [task("A", 2)], [50, 220, 50, 50]))
    assert "must lie in periods 1-2 (it is in service in periods 1-2)" in found.why_not[-1]
    assert "20 MW short" in found.ways_out[0]
    assert not any("window" in each for each in found.ways_out)


def test_recurring_work_is_explained_by_its_interval():
    case = small_case({"A": 100, "B": 100}, [task("A", 1)], [0, 150, 150, 150, 0, 0])
    found = explain(make_recurring(case, "A", 3, min_interval=2, last_done=-1))
    causes = " ".join(found.why_not)
    assert "to keep its interval" in causes
    assert "the start of A 1 to that of A 2 must be at least 2 periods and at most 3" in causes
    assert "Easing the interval from A 1 to A 2 by 1 period gives a schedule." in found.ways_out
