"""Ratings, dates of service, weather years, the cost of the work and caps, in the evaluator."""

from dataclasses import replace
from datetime import date
from fractions import Fraction

import numpy as np
import pytest

from ppmso.models import Chronology, Group, Rating, Replan, Unit, assess_risk, evaluate
from ppmso.models.validation import find_faults, unused_data
from tests.support.builders import schedule_of, small_case, task

UNITS = {
    "A": Unit("A", 100, 0.1, marginal_cost=10),
    "B": Unit("B", 60, 0.2, marginal_cost=30),
    "C": Unit("C", 200, 0.05, marginal_cost=50),
}
CASE = small_case(UNITS, [task("A", 2)], [120] * 4, period="day")


def with_unit(case, name, **changes):
    units = [replace(unit, **changes) if unit.name == name else unit for unit in case.units]
    return replace(case, units=units)


def rules(case, **starts):
    return [each.rule for each in evaluate(case, schedule_of(case, **starts)).violations]


@pytest.mark.parametrize(
    ("amount", "reserves"),
    [
        ({}, (240, 140, 140, 230)),
        ({"outage_mw": 80}, (240, 150, 140, 230)),
        ({"available_mw": 75}, (240, 215, 210, 230)),
    ],
)
def test_an_outage_takes_no_more_than_the_periods_rating(amount, reserves):
    ratings = [Rating("A", 2, 9, 90), Rating("A", 3, 3, 70)]
    case = replace(CASE, tasks=[task("A", 2, **amount)], ratings=ratings)
    score = evaluate(case, schedule_of(case, A=2))
    assert (score.feasible, score.reserve_mw) == (True, reserves)


def test_a_unit_out_of_service_has_no_megawatts_no_work_and_no_group():
    case = replace(CASE, tasks=[task("A", 2), task("B", 1)], groups=[Group("g", ["A", "B"], 1)])
    case = with_unit(case, "B", last_in_service=2)
    score = evaluate(case, schedule_of(case, A=3, B=1))
    assert (score.feasible, score.reserve_mw) == (True, (180, 240, 80, 80))
    assert rules(case, A=3, B=3) == ["window"]
    (fault,) = find_faults(with_unit(case, "B", last_in_service=0))
    assert "not in service" in fault.message


def test_a_rating_counts_for_cost_and_risk_as_a_known_derating_does():
    rated = replace(CASE, ratings=[Rating("B", 1, 2, 12.5)], objective="production_cost")
    derating = task("B", 2, fixed_start=1, outage_mw=47.5)
    derated = replace(rated, ratings=[], tasks=[*CASE.tasks, derating])
    one, other = schedule_of(rated, A=2), schedule_of(derated, A=2, B=1)
    assert evaluate(rated, one).objective == evaluate(derated, other).objective
    assert assess_risk(rated, one).lolp == pytest.approx(assess_risk(derated, other).lolp)
    assert assess_risk(rated).lolp == pytest.approx(assess_risk(derated).lolp)


@pytest.mark.parametrize(
    "objective", ["lole", "lole_days", "lole_hours", "eue", "production_cost", "lost_profit"]
)
def test_risk_and_money_are_the_mean_of_the_weather_years(objective):
    random = np.random.default_rng(1)

    def series(most):
        return list(random.uniform(0, most, (4, 168)).round(2))

    years = {
        name: Chronology(series(250), renewable_mw=series(40), price=series(60)) for name in "xyz"
    }
    weather = Chronology.of_weather(years)
    case = replace(CASE, period="week", objective=objective, load_uncertainty=0.02)
    alone = [replace(case, chronology=each, load_mw=each.peaks_mw) for each in years.values()]
    case = replace(case, chronology=weather, load_mw=weather.peaks_mw)
    plan = schedule_of(case, A=2)

    assert find_faults(case) == []
    assert case.load_mw == tuple(map(max, *(each.load_mw for each in alone)))
    assert case.in_weather("y") == alone[1]
    mean = sum(evaluate(each, plan).objective for each in alone) / 3
    assert evaluate(case, plan).objective == pytest.approx(mean, rel=1e-12)
    worst = assess_risk(case, plan).by_weather["z"]
    assert worst.unserved_mwh == pytest.approx(assess_risk(alone[2], plan).unserved_mwh)


def test_readings_stay_exact_whatever_their_size():
    loads = ((Fraction("0.1"), Fraction("123456789012345.678901")), (Fraction(7),))
    readings = Chronology(loads, renewable_mw=[[1, "0.000001"], [0.5]])
    assert readings.load_mw == loads
    assert readings.peaks_mw == (Fraction("123456789012345.6789"), Fraction("6.5"))
    assert Chronology([np.array([0.1, 1 / 3])]) == Chronology([[0.1, 1 / 3]])


def test_total_cost_adds_the_work_at_the_price_of_its_start():
    case = replace(CASE, tasks=[task("A", 2, cost=500, start_costs={3: 80.5})])
    for start, work in ((1, 500), (3, 80.5)):
        plan = schedule_of(case, A=start)
        production = evaluate(replace(case, objective="production_cost"), plan).objective
        assert evaluate(replace(case, objective="total_cost"), plan).objective == production + work


def test_a_cap_holds_in_each_calendar_year_of_a_long_dated_case():
    # The 53rd week begins on 2027-12-31, and most of it lies in 2028.
    tasks = [task("A", 1, requested_start=50), task("B", 1, requested_start=50)]
    case = replace(CASE, tasks=tasks, load_mw=[0] * 60, period="week", caps={"requests": 4})
    dated = replace(case, start_date=date(2027, 1, 1))
    assert dated.calendar_years == {2027: range(1, 53), 2028: range(53, 61)}
    assert rules(case, A=52, B=53) == ["cap"]
    assert rules(dated, A=52, B=53) == []
    (broken,) = evaluate(dated, schedule_of(dated, A=53, B=53)).violations
    assert str(broken) == "requests is 6 weeks in 2028; its cap is 4"
    # A year that is over cannot be helped.
    past = schedule_of(dated, A=40, B=41)
    assert evaluate(replace(dated, replan=Replan(past, now=53)), past).feasible


@pytest.mark.parametrize(
    ("caps", "message"),
    [
        ({"lole_day": 1}, "Did you mean 'lole_days'?"),
        ({"eue": 1}, "a cap on eue needs the load by the hour"),
        ({"min_reserve": 1}, "min_reserve_mw sets the least reserve"),
    ],
)
def test_a_cap_that_means_nothing_is_a_fault(caps, message):
    (fault,) = find_faults(replace(CASE, caps=caps))
    assert message in fault.message


def test_what_no_measure_uses_gets_a_note():
    case = replace(CASE, tasks=[task("A", 2, cost=5)], objective="production_cost")
    work, rates = unused_data(case)
    assert work.endswith("production_cost does not use the cost of the work; total_cost would")
    assert "forced_outage_rate" in rates
    assert unused_data(replace(case, objective="total_cost", caps={"lole": 1})) == []
