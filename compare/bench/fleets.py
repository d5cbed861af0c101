"""The generated cases with an hourly load, on which the suites measure cost and risk."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ...models import Area, Case, Chronology, Link, Mode, Task, Unit

# The capacity, cost and weeks of maintenance of each kind of unit.
_KINDS = ((400, 9, 6), (350, 23, 4), (155, 26, 3), (200, 31, 2), (75, 45, 2), (50, 110, 1))
# By a unit's size: small units fail most, so that the cheapest plan is not the safest.
_FAILURE_RATES = ((100, Fraction("0.1")), (300, Fraction("0.04")))
_LARGE_FAILURE_RATE = Fraction("0.08")


def generate_hourly_case(units: int = 72, weeks: int = 52, seed: int = 1) -> Case:
    """A thermal fleet, and an hourly load with a summer peak at 80% of its capacity."""
    rng = random.Random(seed)
    fleet = []
    tasks = []
    for index in range(units):
        capacity, cost, duration = _KINDS[index % len(_KINDS)]
        name = f"G{index + 1}"
        own_cost = Fraction(round(cost * rng.uniform(90, 110)), 100)
        fleet.append(Unit(name, Fraction(capacity), marginal_cost=own_cost))
        tasks.append(Task(name, name, (Mode(duration),)))
    peak = 0.8 * float(sum(unit.capacity_mw for unit in fleet))
    by_week = []
    for week in range(weeks):
        season = 0.8 - 0.15 * math.cos(2 * math.pi * week / weeks) + rng.uniform(0, 0.05)
        daily = [0.78 - 0.2 * math.cos(2 * math.pi * (hour - 3) / 24) for hour in range(168)]
        loads = [peak * season * (share + rng.uniform(0, 0.02)) for share in daily]
        by_week.append(tuple(Fraction(round(load)) for load in loads))
    readings = Chronology(tuple(by_week))
    return Case(
        "generated",
        tuple(fleet),
        tuple(tasks),
        readings.peaks_mw,
        "production_cost",
        period="week",
        chronology=readings,
    )


def risky_hourly_case(units: int = 72, weeks: int = 52) -> Case:
    """The generated hourly case, with units that fail."""
    case = generate_hourly_case(units, weeks)

    def failure_rate(megawatts: Fraction) -> Fraction:
        rates = (rate for size, rate in _FAILURE_RATES if megawatts <= size)
        return next(rates, _LARGE_FAILURE_RATE)

    fleet = [
        replace(each, forced_outage_rate=failure_rate(each.capacity_mw)) for each in case.units
    ]
    return replace(case, units=tuple(fleet))


def generate_grid(areas: int, units: int, years: int, weeks: int = 52, seed: int = 1) -> Case:
    """A ring of areas. The first have the cheap units and the wind, and the last have the load.

    Every unit, store and link has one outage. The last area has the stores, and the first a dam.
    """
    rng = np.random.default_rng(seed)
    fleet = generate_hourly_case(units, 1, seed)
    names = [f"Area {number}" for number in range(1, areas + 1)]
    ranks = [float(unit.marginal_cost or 0) * rng.lognormal(0, 1.5) for unit in fleet.units]
    generators = [
        replace(fleet.units[index], area=names[area])
        for area, indices in enumerate(np.array_split(np.argsort(ranks), areas))
        for index in indices
    ]
    own_mw = np.array([sum(g.capacity_mw for g in generators if g.area == name) for name in names])
    size = round(own_mw.mean())
    peaks = 0.75 * (0.7 * own_mw.astype(float) + 0.3 * size)

    store = Unit("", Fraction(size // 30), area=names[-1], efficiency=Fraction("0.8"))
    others: list[Unit] = [
        replace(store, name=f"Store {hours} h", energy_mwh=hours * store.capacity_mw)
        for hours in (4, 10)
    ]
    dam = Unit("Dam", Fraction(size // 10), area=names[0], marginal_cost=Fraction(2))
    others.append(replace(dam, period_energy_mwh=70 * dam.capacity_mw))
    links = [
        Link(f"Tie {index + 1}{circuit}", name, names[index - 1], Fraction(size // 10))
        for index, name in enumerate(names)
        for circuit in "ab"
    ]
    work = [Task(unit.name, unit.name, (Mode(2),)) for unit in others]
    work += [Task(link.name, link.name, (Mode(1),)) for link in links]

    def weather() -> Chronology:
        winds = np.linspace(0.4, 0, areas) * size
        hourly = (_area_year(rng, weeks, *each) for each in zip(peaks, winds, strict=True))
        return Chronology.of_areas(dict(zip(names, hourly, strict=True)))

    chronology = Chronology.of_weather({f"year {year + 1}": weather() for year in range(years)})
    no_reserve = (Fraction(0),) * weeks
    return Case(
        f"{areas} areas, {units} units",
        (*generators, *others),
        (*fleet.tasks, *work),
        chronology.peaks_mw,
        "production_cost",
        period="week",
        chronology=chronology,
        areas=tuple(Area(name, own.peaks_mw, no_reserve) for name, own in chronology.areas),
        links=tuple(links),
    )


def _area_year(rng: np.random.Generator, weeks: int, peak: float, wind_mw: float) -> Chronology:
    """An hourly load with a summer peak, and wind that changes from day to day."""
    hours = np.arange(weeks * 168)
    season = 0.82 - 0.13 * np.cos(2 * np.pi * hours / len(hours))
    daily = 0.8 - 0.2 * np.cos(2 * np.pi * (hours - 3) / 24)

    def by_day(values: Any) -> Any:
        return np.interp(hours / 24, np.arange(len(values)), values)

    load = peak * season * daily * by_day(rng.normal(1, 0.03, 7 * weeks + 1))
    wind = wind_mw * by_day(rng.beta(1.2, 2.2, 7 * weeks + 1))
    return Chronology(load.round().reshape(weeks, -1), renewable_mw=wind.round().reshape(weeks, -1))
