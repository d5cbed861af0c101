"""The margin left and the starts of a new outage, held to the evaluator."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import combinations, product

import pytest

from ppmso.compare import margin, openings
from ppmso.models import Area, InputError, Outage, Schedule, Unit, assess_risk, evaluate
from ppmso.models.grid import network
from ppmso.models.grid.reserve import reserve_rule
from ppmso.models.objectives import OBJECTIVES
from ppmso.models.reliability import outage_table
from tests.compare.report.years import three_years
from tests.support.builders import schedule_of, small_case, task
from tests.support.extended_cases import RULES, extended_case, ranked_schedules
from tests.support.grids import random_grid
from tests.support.risky_grids import hourly_grid
from tests.support.station import PLAN, STATION
from tests.support.year_cases import year_case

HAIR = Fraction(1, 1000)


def with_sure_units(case, megawatts):
    """The case with one more unit in each area, which never fails and has no work."""
    areas = [area.name for area in case.areas] or [None]
    sure = [Unit(f"sure {area}", megawatts, area=area) for area in areas]
    return replace(case, units=[*case.units, *sure])


def is_valid_with(case, schedule, unit, period, megawatts):
    """Whether the plan keeps every rule when so many more MW of a unit are out in one period."""
    extra = task("extra", 1, unit=unit, outage_mw=megawatts)
    larger = replace(case, tasks=[*case.tasks, extra])
    return evaluate(larger, Schedule([*schedule, Outage(unit, period, 1, "extra")])).feasible


def assert_exact(case, schedule, step):
    """Each figure can go out, and a step more cannot. Returns the limits that were put to it."""
    limits = set()
    for each in margin(case, schedule):
        unit = case.unit_by_name.get(f"sure {each.area}")
        if unit and each.mw + step <= unit.capacity_mw:
            assert is_valid_with(case, schedule, unit.name, each.period, each.mw)
            assert not is_valid_with(case, schedule, unit.name, each.period, each.mw + step)
            limits.add(each.limit)
    return limits


def capped(case, schedule, name, factor):
    value = OBJECTIVES[name].value(case, schedule)
    return replace(case, objective="ssr", caps=[(name, round(float(value) * factor, 12))])


def test_an_area_is_held_by_its_own_reserve_or_by_the_systems():
    units = {"N": Unit("N", 100, area="North"), "S": Unit("S", 200, area="South")}
    areas = [Area("North", [10, 10, 10], [5, 5, 5]), Area("South", [50, 170, 50], [0, 0, 0])]
    work = [task("N", 1)]
    case = small_case(units, work, [60, 240, 60], areas=areas, reserve_margin=0.1)
    rows = [(each.area, each.mw, each.reason) for each in margin(case, schedule_of(case, N=3))]
    assert rows == [
        (None, 234, "reserve of the system"),
        ("North", 85, "reserve of North"),
        ("South", 150, "reserve of South"),
        (None, 36, "reserve of the system"),
        ("North", 36, "reserve of the system"),
        ("South", 30, "reserve of South"),
        (None, 134, "reserve of the system"),
        ("North", 0, "reserve of North, 15 MW short"),
        ("South", 134, "reserve of the system"),
    ]


@pytest.mark.slow
@pytest.mark.parametrize("most_listed", [400, 0])
def test_with_links_an_area_is_held_by_the_tightest_set_that_has_it(most_listed, monkeypatch):
    monkeypatch.setattr(network, "MOST_LISTED_SETS", most_listed)
    limits = set()
    for seed in range(5):
        case = with_sure_units(random_grid(seed, areas=5, tasks=2), 30)
        rule = case.derived(reserve_rule)
        sets = [frozenset(each) for size in range(1, 6) for each in combinations(range(5), size)]
        for _, schedule in ranked_schedules(case)[-1:]:
            assert_exact(case, schedule, HAIR)
            supply = rule.supply(schedule)
            for each in filter(lambda each: each.area, margin(case, schedule)):
                own = [areas for areas in sets if rule.network.areas.index(each.area) in areas]
                index = each.period - 1
                assert each.mw == min(rule.spare(areas, index, supply[index]) for areas in own)
                limits.add(each.limit)
    assert any(" and " in limit for limit in limits)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lole", "lole_days", "lole_hours", "eue"])
def test_a_cap_allows_the_last_whole_megawatt_of_a_unit_that_never_fails(name):
    limits = set()
    for seed in range(4):
        case = with_sure_units(year_case(seed, name), 40)
        for _, schedule in ranked_schedules(case)[:1]:
            tight = capped(case, schedule, name, 1.3)
            limits |= assert_exact(tight, schedule, 1)
            for each in margin(tight, schedule):
                busy = {outage.unit for outage in schedule if each.period in outage.periods}
                for unit in case.units:
                    if unit.name not in busy and each.period in case.service(unit.name):
                        assert is_valid_with(tight, schedule, unit.name, each.period, each.mw)
    assert f"cap on {name}" in limits


@pytest.mark.slow
def test_a_margin_is_safe_where_the_risk_rounds_the_capacities(monkeypatch):
    monkeypatch.setattr(outage_table, "MAX_OUTCOMES", 0)
    monkeypatch.setattr(outage_table, "MAX_ENTRIES", 60)
    sizes = {"A": 104.9, "B": 95.2, "C": 44.9, "D": 75.1, "E": 55.1}
    units = {name: Unit(name, size, 0.01) for name, size in sizes.items()}
    nothing = Schedule(())
    case = capped(small_case(units, [], range(200, 300, 7), "lole"), nothing, "lole", 1.5)
    assert assess_risk(case).rounded_to_mw == 10
    rows = [each for each in margin(case, nothing) if each.limit == "cap on lole" and each.mw]
    assert rows
    for each, unit in product(rows, units):
        assert is_valid_with(case, nothing, unit, each.period, each.mw)


@pytest.mark.slow
def test_a_cap_on_linked_areas_is_kept_wherever_the_megawatts_go_out():
    case = with_sure_units(hourly_grid(1, areas=2), 60)
    _, schedule = ranked_schedules(replace(case, objective="ssr"))[0]
    assert "cap on eue" in assert_exact(capped(case, schedule, "eue", 1.1), schedule, 1)


def test_each_year_has_its_own_cap_and_one_that_is_passed_leaves_nothing():
    case, schedule = three_years("ssr", caps=[("lole", 0.15)])
    passed = {each.periods[0] for each in evaluate(case, schedule).violations}
    rows = margin(case, schedule)
    assert passed == {105}
    assert {each.mw for each in rows[104:]} == {0}
    assert rows[-1].limit == "cap on lole in 2029, already passed"
    assert rows[0].mw > 0


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["ssr", "lole", "production_cost"])
@pytest.mark.parametrize("rule", [*(each for each in RULES if "past" not in each), "grid", "cap"])
def test_the_starts_that_fit_are_the_evaluators_in_its_order(rule, objective, monkeypatch):
    monkeypatch.setattr("ppmso.compare.editor.starts.MOST_SECONDS", 1e9)
    if rule == "grid":
        case = with_sure_units(random_grid(2, tasks=2, objective=objective), 30)
        case = replace(case, units=[replace(each, marginal_cost=20) for each in case.units])
    else:
        case = year_case(1, objective) if rule == "cap" else extended_case(rule, objective, 1)
    _, schedule = ranked_schedules(case)[0]
    if rule == "cap" and objective == "lole":
        case = capped(case, schedule, "lole", 1.5)
    rng = random.Random(rule)
    for unit in filter(case.service, case.asset_by_name):
        duration, size = rng.randint(1, min(2, len(case.service(unit)))), rng.choice([None, 0.5])
        extra = task("new outage", duration, unit=unit, outage_mw=size)
        larger = replace(case, tasks=[*case.tasks, extra])
        starts = openings(case, schedule, unit, duration, outage_mw=size)
        scores = [evaluate(larger, Schedule([*schedule, each.outage])) for each in starts]
        assert len(starts) == case.periods - duration + 1
        assert [not each.rules_broken for each in starts] == [each.feasible for each in scores]
        values = [float(each.objective) for each in scores if each.feasible]
        assert [each.objective for each in starts[: len(values)]] == pytest.approx(sorted(values))
        assert values == pytest.approx(sorted(values))


@pytest.mark.parametrize(
    ("unit", "duration", "options", "message"),
    [
        ("bigg", 1, {}, "Did you mean 'big'"),
        ("big", 9, {}, "cannot take 9 weeks"),
        ("big", 0, {}, "cannot take 0 weeks"),
        ("big", 1, {"outage_mw": float("nan")}, "numbers of 0 or more"),
        ("big", 1, {"needs": {"crew": 1}}, "unknown resource 'crew'"),
    ],
)
def test_an_impossible_outage_is_refused(unit, duration, options, message):
    with pytest.raises(InputError, match=message):
        openings(STATION, PLAN, unit, duration, **options)


def test_equal_starts_are_not_parted_by_the_noise_of_floats():
    units = {"A": 100.1, "B": 0.3, "C": 700.7}
    load = [100.1 + 11.1 * period for period in range(12)] + [600] * 3
    case = small_case(units, [task("A", 1)], load, "lvl")
    starts = openings(case, schedule_of(case, A=15), "B", 1)
    assert len({each.objective for each in starts[:12]}) == 1
    assert [each.outage.start for each in starts[:12]] == list(range(1, 13))
