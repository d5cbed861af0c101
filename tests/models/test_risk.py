"""Loss-of-load risk against published values and against the enumeration of every state."""

import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.cases import load_case
from ppmso.models import Chronology, Unit, assess_risk, evaluate
from ppmso.models.reliability import outage_table
from tests.support.builders import schedule_of, small_case, task

# The IEEE Reliability Test System (1979): weekly peaks in percent of the annual one, and daily
# peaks in percent of the weekly one.
WEEKS = """
86.2 90.0 87.8 83.4 88.0 84.1 83.2 80.6 74.0 73.7 71.5 72.7 70.4
75.0 72.1 80.0 75.4 83.7 87.0 88.0 85.6 81.1 90.0 88.7 89.6 86.1
75.5 81.6 80.1 88.0 72.2 77.6 80.0 72.9 72.6 70.5 78.0 69.5 72.4
72.4 74.3 74.4 80.0 88.1 88.5 90.9 94.0 89.0 94.2 97.0 100.0 95.2
"""
DAYS = (93, 100, 98, 96, 94, 77, 75)


def test_the_reliability_test_system():
    case = load_case("32unit")
    daily = [2850 * Fraction(week) * day / 10_000 for week in WEEKS.split() for day in DAYS]
    by_day = assess_risk(replace(case, load_mw=daily, tasks=(), resources=(), period="day"))
    assert (round(by_day.lole, 5), by_day.lole_unit) == (1.36886, "days in 364")
    assert round(assess_risk(case).lole, 6) == 0.484041


FLEET = {
    name: Unit(name, size, rate)
    for name, size, rate in [("A", 10.5, 0.1), ("B", 20, 0.6), ("C", 7, None), ("D", 30, 0.05)]
}
CASE = small_case(FLEET, [task("A", 2), task("D", 2, outage_mw=12)], [37.5, 27, 31.2, 60, 0])


def test_the_convolution_equals_the_enumeration():
    found = assess_risk(CASE, schedule_of(CASE, A=2, D=3))
    in_service = [
        (10.5, 20, 7, 30),
        (0, 20, 7, 30),
        (0, 20, 7, 18),
        (10.5, 20, 7, 18),
        (10.5, 20, 7, 30),
    ]
    for period, (sizes, load) in enumerate(zip(in_service, CASE.load_mw, strict=True)):
        lolp = short = 0
        for up in itertools.product([True, False], repeat=4):
            odds = math.prod(
                1 - rate if works else rate
                for works, rate in zip(up, (0.1, 0.6, 0, 0.05), strict=True)
            )
            missing = load - sum(itertools.compress(sizes, up))
            lolp, short = lolp + odds * (missing > 0), short + odds * max(missing, 0)
        assert (found.lolp[period], found.expected_short_mw[period]) == pytest.approx((lolp, short))
    assert found.basis == "each period's peak load"


def test_rounding_to_fit_the_table_is_stated(monkeypatch):
    monkeypatch.setattr(outage_table, "MAX_ENTRIES", 100)
    monkeypatch.setattr(outage_table, "MAX_OUTCOMES", 0)
    assert assess_risk(replace(CASE)).basis == "each period's peak load, capacities rounded to 1 MW"


@pytest.mark.parametrize(
    ("uncertainty", "days"), [(0, 1.368863), ("0.02", 1.451098), ("0.05", 1.911288)]
)
def test_the_published_indices_of_the_hourly_test_system(uncertainty, days):
    risk = assess_risk(replace(load_case("rts79"), load_uncertainty=uncertainty))
    assert round(risk.lole_days, 6) == days
    if not uncertainty:
        assert (round(risk.lole_hours, 6), round(risk.eue_mwh, 1)) == (9.394175, 1176.3)


def enumerated(sizes, rates, load):
    """The probability that a load is not met, and the expected MW short."""
    probability = short = 0
    for working in itertools.product([True, False], repeat=len(sizes)):
        odds = math.prod(1 - rate if up else rate for up, rate in zip(working, rates, strict=True))
        missing = load - sum(itertools.compress(sizes, working))
        probability += odds * (missing > 0)
        short += odds * max(missing, 0)
    return probability, short


@pytest.mark.parametrize("digits", [0, 2, 9])
@pytest.mark.parametrize("magnitude", [1, 10**10])
def test_hourly_indices_equal_the_enumeration(digits, magnitude):
    rng = random.Random(digits)

    def megawatts(most):
        return Fraction(rng.randint(1, most * magnitude * 10**digits), 10**digits)

    sizes = [megawatts(50) for _ in range(4)]
    rates = [Fraction(rng.randint(0, 30), 100) for _ in sizes]
    # One load equals what two units can give, which meets it.
    load = [[sizes[1] + sizes[2], *(megawatts(120) for _ in range(4))] for _ in range(2)]
    renewable = [[0, *(megawatts(40) for _ in range(4))] for _ in range(2)]
    hours = Chronology(load, "0.5", renewable_mw=renewable, days=[(2, 3), (5,)])
    units = {f"U{n}": Unit(f"U{n}", sizes[n], rates[n]) for n in range(4)}
    case = small_case(units, [task("U0", 1)], hours.peaks_mw, chronology=hours)
    risk = assess_risk(replace(case, load_uncertainty="0.1"), schedule_of(case, U0=2))

    days = lost_hours = energy = 0
    steps = zip(range(-3, 4), (0.006, 0.061, 0.242, 0.382, 0.242, 0.061, 0.006), strict=True)
    for (step, weight), period in itertools.product(steps, range(2)):
        pairs = zip(load[period], renewable[period], strict=True)
        net = [max(0, mw * (1 + Fraction(step, 10)) - own) for mw, own in pairs]
        fleet = sizes[period:], rates[period:]
        peaks = [[max(net[:2]), max(net[2:])], [max(net)]][period]
        days += weight * sum(enumerated(*fleet, peak)[0] for peak in peaks)
        lost_hours += weight * sum(enumerated(*fleet, mw)[0] for mw in net) / 2
        energy += weight * sum(enumerated(*fleet, mw)[1] for mw in net) / 2
    assert (risk.lole_days, risk.lole_hours, risk.eue_mwh) == pytest.approx(
        (days, lost_hours, energy), rel=1e-10
    )
    assert risk.rounded_to_mw is None


def test_an_index_is_left_out_where_the_load_is_too_coarse_for_it():
    weekly, daily = (assess_risk(replace(CASE, period=period)) for period in ("week", "day"))
    assert {"lole_days", "lole_hours", "eue_mwh"}.isdisjoint(weekly.to_dict())
    assert (daily.to_dict()["lole_days"], daily.lole_hours) == (daily.lole, None)


def test_a_large_reserve_in_one_period_does_not_blur_the_risk_of_another():
    fleet = {"A": Unit("A", 100.006, 0.1), "D": Unit("D", 50.001, 0.1), "B": 300, "C": 4949.999}
    case = small_case(fleet, [task("B", 1)], [5299.998, 1300], "lole")
    assert assess_risk(case).lole == pytest.approx(0.01)
    assert float(evaluate(case, schedule_of(case, B=2)).objective) == pytest.approx(0.01)


def test_maintenance_never_lowers_the_risk_of_a_rounded_fleet(monkeypatch):
    monkeypatch.setattr(outage_table, "MAX_ENTRIES", 30)
    monkeypatch.setattr(outage_table, "MAX_OUTCOMES", 0)
    rng = random.Random(1)
    for _ in range(40):
        fleet = {name: Unit(name, rng.randint(1, 30_000) / 1000, 0.3) for name in "ABCDEF"}
        load = [rng.randint(1, 60_000) / 1000 for _ in range(3)]
        case = small_case(fleet, [task("A", 2), task("B", 1, outage_mw=0.001)], load)
        without, under = assess_risk(case), assess_risk(case, schedule_of(case, A=1, B=3))
        assert without.rounded_to_mw == under.rounded_to_mw
        assert all(
            less <= more + 1e-15 for less, more in zip(without.lolp, under.lolp, strict=True)
        )
