"""The chronological simulation, against values that are known exactly."""

import json
import math
import random
import threading
from dataclasses import replace
from datetime import date
from fractions import Fraction

import numpy as np
import pytest
from click.testing import CliRunner
from pytest import approx

from ppmso.cases import load_case, write_case
from ppmso.compare import simulate
from ppmso.compare.bench import simulation as bench
from ppmso.compare.cli.app import cli
from ppmso.models import (
    Blackout,
    Case,
    Chronology,
    Group,
    InputError,
    Link,
    Mode,
    Outage,
    Precedence,
    Resource,
    Schedule,
    Task,
    Unit,
    assess_risk,
)
from tests.support import pras
from tests.support.risky_grids import hourly_grid, some_plan

SYSTEMS = pras.WITHOUT_STORES | pras.WITH_STORES
INDICES = ("lole", "lole_days", "lole_hours", "eue_mwh")


def assert_near(risk, **expected):
    for name, value in expected.items():
        assert getattr(risk, name) == approx(value, abs=4 * getattr(risk.error, name) + 1e-9), name


def daily_case(units, days, tasks=(), **settings):
    """A case of one area whose days have these few hours each."""
    chronology = Chronology(days)
    settings |= {"period": "day", "chronology": chronology}
    return Case("days", units, tasks, chronology.peaks_mw, **settings)


def certain(case, plan=None):
    """The simulation of a case in which nothing is left to chance."""
    units = [replace(unit, forced_outage_rate=0) for unit in case.units]
    return simulate(replace(case, units=units), plan, samples=2)


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_small_systems_of_pras_are_reproduced(name):
    case, hours, energy = SYSTEMS[name]
    risk = simulate(case, samples=100_000).risk
    assert_near(risk, lole_hours=hours, eue_mwh=energy)
    assert risk.error.eue_mwh < 0.012 * energy


@pytest.mark.parametrize("seed", range(3))
def test_without_stores_it_agrees_with_the_exact_risk(seed):
    case = hourly_grid(seed, load_uncertainty=0.05)
    # With repairs this slow, a state lasts through the horizon, as `assess_risk` has it.
    slow = {"repair_hours": 10**9}
    units = [replace(unit, **slow) for unit in case.units if not unit.is_store]
    links = [replace(link, **slow) for link in case.links]
    tasks = [task for task in case.tasks if task.unit != "store"]
    case = replace(case, units=units, links=links, tasks=tasks, ratings=[])
    plan = some_plan(case, seed)
    found, exact = simulate(case, plan, samples=20_000), assess_risk(case, plan)
    pairs = [(found.risk, exact)]
    pairs += zip(found.by_area.values(), exact.by_area.values(), strict=True)
    pairs += zip(found.by_weather.values(), exact.by_weather.values(), strict=True)
    pairs += [(own, exact.during(range(p, p + 1))) for p, own in enumerate(found.by_period, 1)]
    for own, truth in pairs:
        assert_near(own, **{name: getattr(truth, name) for name in INDICES})


def test_events_last_as_long_as_repairs():
    unit = Unit("a", 10, 0.2, repair_hours=8)
    risk = simulate(daily_case([unit], [[5] * 24] * 50), samples=2000).risk
    events = 0.2 + 1199 * 0.2 / 8
    assert_near(risk, lole_hours=240, events=events, mean_event_hours=240 / events)
    assert risk.error.mean_event_hours < 0.05 and risk.longest_event_hours > 60


def test_the_errors_are_those_of_repeated_runs():
    case = daily_case([Unit("a", 10, 0.1, repair_hours=30)], [[5] * 24] * 6)
    risks = [simulate(case, samples=300, seed=seed).risk for seed in range(60)]
    for name in (*INDICES, "events", "mean_event_hours"):
        spread = np.std([getattr(risk, name) for risk in risks], ddof=1)
        assert np.mean([getattr(risk.error, name) for risk in risks]) == approx(spread, rel=0.3)


def test_a_store_begins_empty_loses_energy_and_runs_out():
    units = [Unit("a", 100), Unit("store", 20, energy_mwh=25, efficiency=0.5)]
    # Nothing at first; then 10 + 10 + 5 MWh go in, and 20 + 5 come out.
    found = certain(daily_case(units, [[103, 70, 70, 70], [130, 130], [130, 90]]))
    assert [each.eue_mwh for each in found.by_period] == approx([3, 10 + 25, 30])
    assert [each.events for each in found.by_period] == [1, 1, 0]
    assert (found.risk.longest_event_hours, found.risk.lole_days) == (3, 3)


def test_a_limit_on_energy_is_renewed_each_period():
    units = [Unit("a", 100), Unit("hydro", 50, period_energy_mwh=60)]
    found = certain(daily_case(units, [[140, 90, 140], [160, 105, 110]]))
    assert [each.eue_mwh for each in found.by_period] == approx([20, 10 + 5])


@pytest.mark.parametrize("seed", range(10))
def test_stores_and_limits_on_one_bus_follow_the_stated_order(seed):
    draw = random.Random(seed)
    stores = [
        Unit(f"s{n}", draw.uniform(5, 20), energy_mwh=draw.uniform(10, 60), efficiency=0.8)
        for n in range(3)
    ]
    hydro = Unit("hydro", 15, period_energy_mwh=70)
    days = [[draw.randint(600, 1450) / 10 for _ in range(24)] for _ in range(5)]
    held, unserved = dict.fromkeys(stores, 0.0), 0.0
    for day in days:
        water = 70
        for load in day:
            from_hydro = min(15, water)
            spare = 100 + from_hydro - load
            order = sorted(stores, key=lambda store: held[store] / float(store.capacity_mw))
            for store in order if spare > 0 else order[::-1]:
                mw, room = float(store.capacity_mw), float(store.energy_mwh) - held[store]
                taken = min(spare, mw, room / 0.8) if spare > 0 else -min(-spare, mw, held[store])
                held[store] += min(taken, 0.8 * taken)
                spare -= taken
            water -= min(max(from_hydro - spare, 0), from_hydro)
            unserved -= min(spare, 0)
    found = certain(daily_case([Unit("a", 100), hydro, *stores], days))
    assert found.risk.eue_mwh == approx(unserved)


def test_a_store_charges_and_helps_only_as_far_as_the_links_allow():
    units = [Unit("a", 100, area="A"), Unit("store", 50, area="B", energy_mwh=50)]
    loads = {"A": [0, 0, 130, 130], "B": [0, 0, 0, 1]}
    found = certain(pras.hourly_case(units, loads, [Link("AB", "A", "B", 10, 12)]))
    assert [each.eue_mwh for each in found.by_period] == approx([0, 0, 18, 23])
    assert found.by_area["B"].eue_mwh == 0


def late(name, unit=None, chance=0.5, by=1, needs=(), **settings):
    modes = [Mode(1, needs)]
    return Task(name, unit or name, modes, overrun_chance=chance, overrun=by, **settings)


def test_an_overrun_keeps_a_unit_out_for_its_hours():
    tasks = [late("a", chance=0.25, by=Fraction(3, 2), outage_mw=7)]
    case = daily_case([Unit("a", 10, 0.1, repair_hours=1)], [[5] * 24] * 4, tasks)
    found = simulate(case, Schedule([Outage("a", 1, 1)]), samples=5000)
    for own, late_hours in zip(found.by_period, [24, 0.25 * 24, 0.25 * 12, 0], strict=True):
        assert_near(own, eue_mwh=24 * 0.1 * 5 + late_hours * 0.9 * 2)


def test_a_link_that_overruns_is_out_both_ways():
    units = [Unit("a", 10, area="A"), Unit("b", 10, area="B")]
    case = pras.hourly_case(
        units, {"A": [0, 15, 0, 0], "B": [0, 0, 14, 14]}, [Link("L", *"AB", 9, 8)]
    )
    found = certain(replace(case, tasks=[late("L", chance=1, by=2)]), Schedule([Outage("L", 1, 1)]))
    assert [each.eue_mwh for each in found.by_period] == [0, 5, 4, 0]


def test_the_overruns_that_break_each_kind_of_rule_are_named():
    crew = {"crew": 1}
    tasks = [
        late("a", chance=0.9, latest=1),
        late("b", chance=0.8),
        late("c", chance=0.7, by=0.1),
        late("d", chance=0.6, needs=crew),
        late("e", chance=0, needs=crew),
        late("f", chance=0.5),
        late("g", chance=0.4),
        late("h", chance=0.95),
        late("i", chance=0.3),
    ]
    starts = {"a": 1, "b": 3, "c": 5, "d": 6, "e": 7, "f": 9, "g": 9, "h": 12, "i": 14}
    loads = [[10]] * 9 + [[75]] + [[10]] * 6
    case = daily_case(
        [Unit(task.name, 10, 0.1) for task in tasks],
        loads,
        tasks,
        blackouts=[Blackout(4, 4, "b")],
        precedences=[Precedence("c", "d"), Precedence("h", "i")],
        resources=[Resource("crew", [1] * 16)],
        groups=[Group("pair", ["h", "i"], 1)],
    )
    plan = Schedule(Outage(name, start, 1) for name, start in starts.items())
    found = {each.task: each for each in simulate(case, plan, samples=2).overruns}
    alone = [(each.task, each.violation.rule, each.chance) for each in found.values() if each.alone]
    assert alone == [
        ("a", "window", 0.9),
        ("b", "blackout", 0.8),
        ("c", "precedence", 0.7),
        ("d", "resource", 0.6),
    ]
    assert set(found) == set("abcdfg")
    for name in "fg":  # the reserve bears either, but not both
        assert found[name].chance == approx(0.2, abs=4 * found[name].error)
        assert found[name].violation.rule == "reserve"


def test_the_seed_decides_the_figures_and_the_threads_do_not():
    case = hourly_grid(0)
    one, three = (simulate(case, samples=60_001, threads=threads) for threads in (1, 3))
    assert one == three and one.samples == 60_002
    assert simulate(case, samples=60_001, seed=2).risk != one.risk


@pytest.mark.slow
def test_a_cluster_gives_the_same_figures():
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, processes=False, **settings) as cluster:
        there = simulate(hourly_grid(0), samples=60_000, scheduler=cluster.scheduler_address)
    assert there == simulate(hourly_grid(0), samples=60_000)


def test_ctrl_c_ends_every_thread():
    def interrupt(_):
        raise KeyboardInterrupt

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        simulate(hourly_grid(0), samples=100_000_000, threads=2, progress=interrupt)
    assert set(threading.enumerate()) <= before


def test_calendar_years_add_up_and_a_coarse_load_has_no_hours():
    case = Case("years", [Unit("a", 10, 0.1)], [], [5] * 104, period="week")
    found = simulate(replace(case, start_date=date(2029, 1, 1)), samples=2000)
    assert list(found.by_year) == [2029, 2030]
    assert math.fsum(year.lole for year in found.by_year.values()) == approx(found.risk.lole)
    assert_near(found.risk, lole=10.4)
    assert found.risk.lole_days is found.risk.eue_mwh is None
    with pytest.raises(InputError, match="a simulation needs a period length"):
        simulate(replace(case, period=None))


@pytest.mark.slow
def test_it_agrees_with_assetra_on_one_area_with_a_store():
    pytest.importorskip("assetra")
    case = load_case("rts79")
    # Without the largest units, load is lost so often that a few years are a sharp test.
    case = bench.with_a_battery(
        replace(
            case, units=sorted(case.units, key=lambda u: u.capacity_mw)[:-3], tasks=(), groups=()
        )
    )
    np.random.seed(1)
    for ours, theirs in zip(bench.in_ppmso(case, 2000), bench.in_assetra(case, 60), strict=True):
        assert ours[0] == approx(theirs[0], abs=4 * math.hypot(ours[1], theirs[1]))
        assert theirs[1] < 0.02 * theirs[0]


@pytest.mark.slow
def test_importance_sampling_agrees_with_whole_years_on_a_real_fleet():
    case = bench.three_times(load_case("rts79"))
    case = replace(case, links=[replace(link, capacity_mw=100) for link in case.links])
    found, sampled = simulate(case, samples=4000), assess_risk(case)
    pairs = zip(found.by_area.values(), sampled.by_area.values(), strict=True)
    for ours, theirs in [(found.risk, sampled), *pairs]:
        error = math.hypot(ours.error.lole_hours, theirs.error.lole_hours)
        assert ours.lole_hours == approx(theirs.lole_hours, abs=4 * error)
        assert error < 0.1 * ours.lole_hours


def test_the_command_gives_text_and_json(tmp_path):
    units = [Unit(area.lower(), 15, area=area, **pras.FAILS) for area in "AB"]
    case = pras.hourly_case(units, {"A": [8, 8], "B": [9, 9]}, [Link("AB", "A", "B", 8)])
    own = {name: Chronology([[mw] * 24] * 2) for name, mw in (("A", 8), ("B", 9))}
    case = replace(case, period="day", chronology=Chronology.of_areas(own))
    write_case(replace(case, tasks=[late("a", latest=1)]), tmp_path / "case")
    (tmp_path / "plan.csv").write_text("unit,start,duration\na,1,1\n")
    line = ["simulate", str(tmp_path / "case"), str(tmp_path / "plan.csv"), "--samples", "500"]

    text = CliRunner().invoke(cli, line).stdout
    assert "500 runs" in text and "area B" in text and "unit a, 0.5: " in text
    document = json.loads(CliRunner().invoke(cli, [*line, "--json"]).stdout)
    assert document["risk"].keys() == document["risk_error"].keys()
    assert document["risk"].keys() >= assess_risk(case).to_dict().keys()
    for parts in ("by_area", "by_year", "by_period"):
        total = sum(each["risk"]["eue_mwh"] for each in document[parts])
        assert total == approx(document["risk"]["eue_mwh"])
    assert document["overruns"][0]["rule"] == "reserve"

    refused = CliRunner().invoke(cli, [*line[:2], "--samples", "0"])
    assert refused.exit_code == 2 and "samples must be from 2" in refused.stderr
