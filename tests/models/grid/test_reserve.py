"""The reserve rule of linked areas, against its definition over every set of areas."""

import random
from dataclasses import replace
from itertools import combinations

import pytest

from ppmso.models import Area, Link, Replan, Unit, evaluate
from ppmso.models.grid import network
from ppmso.models.translation import to_plan, to_problem
from tests.support.builders import schedule_of, small_case, task
from tests.support.grids import random_grid

UNITS = {
    "North": Unit("North", 500, area="N"),
    "City 1": Unit("City 1", 100, area="C"),
    "City 2": Unit("City 2", 100, area="C"),
}
CITY = small_case(
    UNITS,
    [task("City 1", 1), task("Tie", 1)],
    [250] * 3,
    areas=[Area("N", [100] * 3, [0] * 3), Area("C", [150] * 3, [0] * 3)],
    links=[Link("Tie", "N", "C", 80), Link("Cable", "C", "N", 300, reverse_mw=20.5)],
)


def holds_by_definition(case, schedule):
    for period in range(1, case.periods + 1):
        left = {name: case.rating_mw(name, period) for name in case.asset_by_name}
        for outage in schedule:
            if period in outage.periods:
                left[outage.unit] -= case.lost_mw(case.task_by_name[outage.task], period)
        own = dict(case.chronology.areas)
        for areas in (each for size in range(len(own)) for each in combinations(own, size + 1)):
            supply = sum(unit.firm(left[unit.name]) for unit in case.units if unit.area in areas)
            for link in case.links:
                forwards, back = link.limits(left[link.name])
                supply += forwards * (link.to_area in areas and link.from_area not in areas)
                supply += back * (link.from_area in areas and link.to_area not in areas)
            nets = [own[area].net_load(surplus=True)[period - 1] for area in areas]
            if supply < (1 + case.reserve_margin) * max(map(sum, zip(*nets, strict=True))):
                return False
    return True


def test_a_breach_names_the_areas_the_links_and_the_megawatts():
    assert evaluate(CITY, schedule_of(CITY, **{"City 1": 1, "Tie": 2})).feasible
    (breach,) = evaluate(CITY, schedule_of(CITY, **{"City 1": 2, "Tie": 2})).violations
    assert str(breach) == (
        "period 2: area C: the reserve is 29.5 MW short, with all 20.5 MW that Tie and Cable "
        "can bring in (out: City 1 and Tie)"
    )


def test_a_replan_forgives_only_what_is_under_way():
    tasks = [task("City 1", 2, fixed_start=1), task("City 2", 2, fixed_start=1), task("Tie", 1)]
    case = replace(CITY, tasks=tasks)
    known = {"City 1": 1, "City 2": 1}
    case = replace(case, replan=Replan(schedule_of(case, Tie=3), now=2))
    assert evaluate(case, schedule_of(case, Tie=3, **known)).feasible
    assert not evaluate(case, schedule_of(case, Tie=2, **known)).feasible


@pytest.mark.parametrize("listed", [True, False])
def test_the_evaluator_and_the_rows_follow_the_definition(listed, monkeypatch):
    if not listed:
        monkeypatch.setattr(network, "MOST_LISTED_SETS", 0)
    verdicts = []
    for seed in range(25):
        case = random_grid(seed, areas=4, stores=True)
        draw = random.Random(seed)
        schedule = schedule_of(case, **{each.name: draw.randint(1, 3) for each in case.tasks})
        verdicts.append(holds_by_definition(case, schedule))
        assert evaluate(case, schedule).feasible == verdicts[-1]
        if listed:
            assert to_problem(case).allows(to_plan(case, schedule)) == verdicts[-1]
    assert 5 <= sum(verdicts) <= 20
