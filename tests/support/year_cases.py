"""Small random cases with ratings, dates of service, weather years, costs of work and caps."""

import random
from dataclasses import replace
from datetime import date
from fractions import Fraction

from ppmso.models import Case, Chronology, Rating, Unit, evaluate
from tests.support.builders import task
from tests.support.extended_cases import ranked_schedules


def year_case(seed, objective, periods=5):
    """Four tasks in five days, on a fleet in decimals in which every unit's MW may vary."""
    draw = random.Random(seed)

    def decimal(least, most):
        return Fraction(draw.randint(10 * least, 10 * most), 10)

    def hours(least, most):
        return [[decimal(least, most) for _ in range(24)] for _ in range(periods)]

    units = [
        Unit(name, decimal(80, 300), draw.choice([0.02, 0.08]), marginal_cost=decimal(10, 90))
        for name in "ABCDE"
    ]
    units[1] = replace(units[1], firm_mw=draw.choice([None, 60]))
    units[2] = replace(units[2], **draw.choice([{"first_in_service": 2}, {"last_in_service": 4}]))
    amounts = [{}, {}, {"outage_mw": 70}, {"available_mw": 30.5}]
    tasks = [
        task(
            name,
            draw.randint(1, 2),
            can_defer=name == "D" and draw.random() < 0.3,
            requested_start=draw.randint(1, periods),
            cost=decimal(0, 900),
            start_costs={draw.randint(1, periods): decimal(0, 9000)},
            **draw.choice(amounts),
        )
        for name in "ABCD"
    ]
    ratings = []
    for name in draw.sample("ABCDE", 3):
        first = draw.randint(1, periods)
        ratings.append(Rating(name, first, first + draw.randint(0, 2), decimal(40, 320)))
    peak = int(sum(unit.capacity_mw for unit in units) * Fraction(2, 5))
    weather = Chronology.of_weather(
        {
            name: Chronology(hours(peak // 3, peak), renewable_mw=hours(0, 40), price=hours(0, 90))
            for name in ("dry", "wet")
        }
    )
    return Case(
        f"years {seed}",
        units,
        tasks,
        weather.peaks_mw,
        objective,
        period="day",
        chronology=weather,
        ratings=ratings,
    )


def with_binding_cap(case, measure):
    """The case with a cap that its best schedule breaks, and that some other one just meets."""
    other = replace(case, objective=measure)
    values = [evaluate(other, schedule).level for _, schedule in ranked_schedules(case)]
    lower = sorted(value for value in values if value < values[0])
    return replace(case, caps={measure: lower[len(lower) // 3]} if lower else {})


def across_new_year(case):
    """The same days and then idle ones, so dated that each of two calendar years holds some."""
    own, days = case.periods, 370
    idle = [[0] * 48] * (days - own)
    readings = case.chronology
    series = {
        name: [*getattr(readings, name), *idle] for name in ("load_mw", "renewable_mw", "price")
    }
    readings = replace(readings, **series)
    return replace(
        case,
        tasks=[replace(each, latest=own) for each in case.tasks],
        load_mw=readings.peaks_mw,
        chronology=readings,
        start_date=date(2027, 12, 29),
    )
