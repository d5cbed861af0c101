"""Loss-of-load risk against published values and against the enumeration of every state."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import pytest

from ppmso.cases import load_case
from ppmso.models import Unit, assess_risk
from ppmso.models.reliability import resolution
from tests.support.builders import schedule_of, small_case, task

# The IEEE Reliability Test System (1979): weekly peaks in percent of the annual one, daily in percent of the weekly.
WEEKS = """86.2 90.0 87.8 83.4 88.0 84.1 83.2 80.6 74.0 73.7 71.5 72.7 70.4 75.0 72.1 80.0 75.4 83.7 87.0 88.0 85.6 81.1
90.0 88.7 89.6 86.1 75.5 81.6 80.1 88.0 72.2 77.6 80.0 72.9 72.6 70.5 78.0 69.5 72.4 72.4 74.3 74.4 80.0 88.1 88.5 90.9
94.0 89.0 94.2 97.0 100.0 95.2"""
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
    monkeypatch.setattr(resolution, "MAX_ENTRIES", 100)
    monkeypatch.setattr(resolution, "MAX_OUTCOMES", 0)
    assert assess_risk(replace(CASE)).basis == "each period's peak load, capacities rounded to 1 MW"
