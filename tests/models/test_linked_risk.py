"""The risk of linked areas: exact against brute force, and sampled against exact."""

import math
import pickle
import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from pytest import approx

from ppmso.cases import load_case
from ppmso.models import Area, Link, Outage, Schedule, Unit, assess_risk, evaluate
from ppmso.models.reliability import linked
from ppmso.models.reliability.outage_table import SEVEN_STEPS
from tests.support import pras
from tests.support.risky_grids import hourly_grid, some_plan

INDICES = ("lole", "lole_days", "lole_hours", "eue_mwh")


def by_brute_force(case, plan):
    """The four indices in each weather year, from the deficit of every set in every state."""
    names = [area.name for area in case.areas]
    sets = np.array(list(product((0, 1), repeat=len(names))))
    assets = [each for each in (*case.units, *case.links) if each.forced_outage_rate]
    up = np.array(list(product((0, 1), repeat=len(assets))))
    rates = np.array([float(each.forced_outage_rate) for each in assets])
    chances = np.where(up, 1 - rates, rates).prod(axis=1)
    totals = np.zeros((len(case.weather), 4))
    for period in range(1, case.periods + 1):
        gives = []
        for asset in assets:
            mw = case.rating_mw(asset.name, period)
            if asset.name in plan.by_task and period in plan.by_task[asset.name].periods:
                mw -= case.lost_mw(case.task_by_name[asset.name], period)
            if isinstance(asset, Unit):
                gives.append(float(mw) * sets[:, names.index(asset.area)])
            else:
                source, target = (sets[:, names.index(a)] for a in (asset.from_area, asset.to_area))
                forwards, back = map(float, asset.limits(mw))
                gives.append(forwards * (target > source) + back * (source > target))
        supply = up @ np.array(gives)
        load, wind = (
            np.array([getattr(own, name)[period - 1] for _, own in case.chronology.areas], float)
            for name in ("load_mw", "renewable_mw")
        )
        for step, weight in (SEVEN_STEPS if case.load_uncertainty else {0: 1}).items():
            demand = (sets @ (load * float(1 + step * case.load_uncertainty) - wind)).T
            short = (demand - supply[:, None]).max(axis=2).reshape(len(up), -1, 4)
            lost = short > 1e-9
            days = lost[..., :3].any(axis=2) * 1 + lost[..., 3]
            measures = [lost.any(axis=2), days, lost.sum(axis=2), short.sum(axis=2)]
            totals += weight * np.array([chances @ each for each in measures]).T
    return totals


def indices(risk):
    return [getattr(risk, name) for name in INDICES]


@pytest.fixture
def always_sampled(monkeypatch):
    monkeypatch.setattr(linked, "MOST_EXACT_WORK", 0)


@pytest.mark.parametrize("name", pras.WITHOUT_STORES)
def test_the_small_systems_of_pras_come_out_exactly(name):
    case, hours, energy = pras.WITHOUT_STORES[name]
    risk = assess_risk(case)
    assert (risk.lole_hours, risk.eue_mwh) == approx((hours, energy), rel=1e-12)
    assert risk.error is None and risk.error_dict() is None


@pytest.mark.parametrize("seed", range(6))
def test_an_exact_risk_equals_brute_force(seed):
    case = hourly_grid(seed, load_uncertainty=0.05 * (seed % 2))
    plan = some_plan(case, seed)
    risk, expected = assess_risk(case, plan), by_brute_force(case, plan)
    assert indices(risk) == approx(expected.mean(axis=0))
    assert np.array([indices(year) for year in risk.by_weather.values()]) == approx(expected)
    assert sum(area.eue_mwh for area in risk.by_area.values()) == approx(risk.eue_mwh)
    assert float(evaluate(case, plan).objective) == approx(risk.eue_mwh)
    assert risk.basis == "each week's peak load, without the stores"


def shares(supplies, links):
    """Each area's unserved MW, when each has a load of 100 MW and nothing fails."""
    units = [Unit(area.lower(), mw, area=area) for area, mw in supplies.items()]
    links = [Link(pair, *pair, mw) for pair, mw in links.items()]
    risk = assess_risk(pras.hourly_case(units, {area: [100] for area in supplies}, links))
    return {area: own.eue_mwh for area, own in risk.by_area.items()}


def test_areas_go_without_equal_fractions_of_their_own_deficits():
    supplies = {"A": 130, "B": 60, "C": 80}
    assert shares(supplies, {"AB": 99, "BC": 99}) == approx({"A": 0, "B": 20, "C": 10})
    assert shares(supplies, {"AB": 99, "BC": 4}) == approx({"A": 0, "B": 14, "C": 16})
    assert shares(supplies, {"AB": 5, "AC": 99}) == approx({"A": 0, "B": 35, "C": 0})


@pytest.mark.parametrize("seed", range(20))
def test_the_shares_are_those_of_the_densest_sets_in_turn(seed):
    draw = random.Random(seed)
    supplies = {area: Fraction(draw.randint(300, 1500), 10) for area in "ABCDEF"}
    links = {"".join(draw.sample("ABCDEF", 2)): draw.randint(1, 30) for _ in range(9)}
    expected = {area: 0 for area, mw in supplies.items() if mw >= 100}
    while len(expected) < len(supplies):
        fractions = {}
        for chosen in product((0, 1), repeat=6):
            inside = {area for area, is_in in zip(supplies, chosen, strict=True) if is_in}
            if unsettled := inside - set(expected):
                deficit = sum(100 - supplies[area] - expected.get(area, 0) for area in inside)
                deficit -= sum(mw for pair, mw in links.items() if len(inside & set(pair)) == 1)
                fraction = deficit / sum(100 - supplies[area] for area in unsettled)
                fractions[max(fraction, 0)] = unsettled
        most = max(fractions)
        expected |= {area: most * (100 - supplies[area]) for area in fractions[most]}
    assert shares(supplies, links) == approx({a: float(mw) for a, mw in expected.items()}, abs=1e-9)


def with_rare_failures(case):
    """The same grid with so much to spare that several things must fail at once."""
    units = [replace(unit, capacity_mw=2 * unit.capacity_mw) for unit in case.units]
    units = [replace(unit, forced_outage_rate=0.001) for unit in units if not unit.is_store]
    links = [replace(link, capacity_mw=4 * link.capacity_mw) for link in case.links]
    return replace(case, units=units, links=links, tasks=[], ratings=[])


@pytest.mark.slow
@pytest.mark.parametrize("rare", [False, True])
def test_a_sample_is_as_far_from_the_truth_as_its_error_says(rare, monkeypatch):
    cases = [hourly_grid(seed, load_uncertainty=0.02 * (seed % 2)) for seed in range(8)]
    cases = list(map(with_rare_failures, cases)) if rare else cases
    truths = [assess_risk(case) for case in cases]
    monkeypatch.setattr(linked, "MOST_EXACT_WORK", 0)
    scores = []
    for seed, (case, truth) in enumerate(zip(cases, truths, strict=True)):
        monkeypatch.setattr(linked, "EVALUATOR_STREAM", seed)
        risk = assess_risk(replace(case))
        errors = np.array(indices(risk.error))
        assert (errors < 0.03 * np.array(indices(risk))).all()
        scores += list(np.subtract(indices(risk), indices(truth)) / errors)
    assert max(map(abs, scores)) < 4
    assert 0.5 < math.sqrt(np.mean(np.square(scores))) < 1.6


def test_a_sampled_risk_is_repeatable_and_has_its_errors_throughout(always_sampled):
    case = hourly_grid(1)
    plan = some_plan(case, 1)
    assess_risk(case)  # which the case remembers
    risk = assess_risk(case, plan)
    assert risk == assess_risk(pickle.loads(pickle.dumps(case)), plan)
    assert "sampled" in risk.basis
    assert risk.error_dict().keys() == risk.to_dict().keys()
    assert risk.error.eue_mwh == approx(math.hypot(*risk.error.unserved_mwh))
    part = risk.during(range(2, 3))
    for whole, own in [(risk, part), (risk.by_area["Z0"], part.by_area["Z0"])]:
        assert own.error.eue_mwh == whole.error.unserved_mwh[1] > 0
    assert part.by_weather["year 1"].error.eue_mwh > 0


@pytest.mark.slow
def test_a_week_that_is_short_with_nothing_failed_loses_load_for_certain():
    case = load_case("3area")
    all_at_once = Schedule(Outage(task.unit, 1, task.duration, task.name) for task in case.tasks)
    risk = assess_risk(case, all_at_once)
    assert (risk.lolp[0], risk.error.lolp[0]) == (1, 0)
    assert 0 < risk.error.lolp[-1] < risk.lolp[-1] < 1


def thirty_areas(link_mw):
    draw = random.Random(0)
    names = [f"Z{index}" for index in range(30)]
    units = [
        Unit(f"{area} {index}", draw.randint(40, 120), 0.03, area)
        for area in names
        for index in range(8)
    ]
    capacity = {area: sum(u.capacity_mw for u in units if u.area == area) for area in names}
    pairs = [(names[index], names[(index + step) % 30]) for index in range(30) for step in (1, 7)]
    links = [Link(" ".join(pair), *pair, link_mw) for pair in pairs]
    return units, capacity, links


@pytest.mark.slow
def test_thirty_areas_with_ample_links_have_the_risk_of_one_bus():
    units, capacity, links = thirty_areas(10_000)
    loads = {area: [mw * Fraction(90, 100)] for area, mw in capacity.items()}
    risk = assess_risk(pras.hourly_case(units, loads, links))
    truth = assess_risk(pras.hourly_case(units, loads))
    assert truth.lole_hours < 1e-5
    assert risk.eue_mwh == approx(truth.eue_mwh, abs=4 * risk.error.eue_mwh)
    assert risk.error.eue_mwh < 0.05 * risk.eue_mwh


def test_thirty_areas_with_no_transfers_each_have_their_own_risk():
    units, capacity, links = thirty_areas(0)
    loads = {area: [mw * Fraction(45, 100)] for area, mw in capacity.items()}
    risk = assess_risk(pras.hourly_case(units, loads, links))
    for area, own in risk.by_area.items():
        alone = pras.hourly_case([u for u in units if u.area == area], {area: loads[area]})
        assert own.eue_mwh == approx(assess_risk(alone).eue_mwh, abs=5 * own.error.eue_mwh)
    assert risk.error.eue_mwh < 0.05 * risk.eue_mwh


def test_areas_with_only_a_peak_for_each_period_have_a_risk():
    case, hours, _ = pras.WITHOUT_STORES["a link that fails"]
    peaks = replace(case, chronology=None, areas=[Area("A", [8], [0]), Area("B", [9], [0])])
    risk = assess_risk(peaks)
    assert (risk.lole, risk.lole_hours) == (approx(hours), None)
