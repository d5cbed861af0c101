"""Small random grids with all that a dispatch can have, and its cost from a plain LP."""

import random
from fractions import Fraction
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ppmso.models import Area, Case, Chronology, Link, Outage, Rating, Schedule, Unit
from ppmso.models.availability import megawatts_out_by_unit
from tests.support.builders import task


def costed_grid(seed, periods=3, tasks=4, readings=None, objective="production_cost", tight=True):
    """One to four areas. Costs tie and go below 0, and a tight grid loses load under outages."""
    draw = random.Random(seed)
    names = [f"Z{index}" for index in range(draw.randint(1, 4))]
    readings = readings or draw.choice([1, 2, 6, 12])

    def megawatts(least, most):
        return Fraction(draw.randint(10 * least, 10 * most), 10)

    def unit(name, area, **options):
        cost = draw.choice([megawatts(10, 90), megawatts(-9, 90), 0, 30])
        return Unit(name, megawatts(60, 160), area=area, marginal_cost=cost, **options)

    def store(name):
        return Unit(
            name,
            draw.choice([20, 40, megawatts(0, 80)]),
            area=draw.choice(names[:2]),
            marginal_cost=draw.choice([None, None, 3, -2]),
            energy_mwh=draw.choice([80, 160, megawatts(0, 900)]),
            efficiency=draw.choice([1, 0.8, 0.8, 0.55]),
            period_energy_mwh=draw.choice([None] * 7 + [megawatts(0, 90)]),
        )

    def series(least, most):
        return [[megawatts(least, most) for _ in range(readings)] for _ in range(periods)]

    def area():
        load = series(20, 260 if tight else 170)
        return Chronology(load, Fraction(24, readings), renewable_mw=series(0, 90))

    units = [unit(f"{area}{letter}", area) for area in names for letter in "abc"]
    units += [store(f"store {index}") for index in range(draw.randint(len(names) == 1, 3))]
    for index in range(draw.randint(0, 2)):
        units.append(unit(f"dam {index}", names[-1], period_energy_mwh=megawatts(0, 2000)))
    pairs = list(pairwise(names))
    pairs += [draw.sample(names, 2) for _ in names[1:]]
    links = [
        Link(f"L{index}", *ends, megawatts(5, 70), draw.choice([None, megawatts(0, 70)]))
        for index, ends in enumerate(pairs)
    ]
    assets = [each.name for each in (*units, *links)]
    chosen = draw.choices(assets, k=tasks)
    years = {year: Chronology.of_areas({name: area() for name in names}) for year in "ab"}
    chronology = draw.choice([years["a"], Chronology.of_weather(years)])
    work = [
        task(f"T{index}", draw.randint(1, 2), unit=name, outage_mw=draw.choice([None, None, 4]))
        for index, name in enumerate(chosen)
    ]
    return Case(
        f"costed grid {seed}",
        units,
        work,
        chronology.peaks_mw,
        objective,
        areas=[Area(name, own.peaks_mw, [0] * periods) for name, own in chronology.areas],
        period="day",
        chronology=chronology,
        ratings=[Rating(draw.choice(chosen), 2, 2, megawatts(0, 70))],
        links=links,
        value_of_lost_load=draw.choice([10_000, 500]),
    )


def any_schedule(case, seed):
    draw = random.Random(seed)
    starts = [draw.randint(1, case.periods - each.duration + 1) for each in case.tasks]
    pairs = zip(case.tasks, starts, strict=True)
    return Schedule(Outage(each.unit, start, each.duration, each.name) for each, start in pairs)


def plain_cost(case, schedule, period, year=0):
    """One period's cost in one weather year, with a block of columns for each quantity."""
    out = megawatts_out_by_unit(case, schedule)
    areas = [name for name, _ in case.chronology.areas]
    years, hours = case.chronology.years, float(case.chronology.hours)
    nets = [own.net_load(surplus=True)[period - 1] for _, own in case.chronology.areas]
    net = np.array(nets, float).reshape(len(areas), years, -1)[:, year]
    count = net.shape[1]
    costs, bounds, balance, stores, budgets = [], [], [], [], []

    def add(cost, low, high, shares):
        costs.append(float(cost or 0) * hours)
        bounds.append((float(low), float(high)))
        balance.append([shares.get(area, 0) for area in areas])
        return len(costs) - 1

    def left(name):
        return case.rating_mw(name, period) - out.get(name, {}).get(period, 0)

    def block(position, matrix):
        return sparse.kron(sparse.eye(1, len(costs), position), matrix)

    for unit in case.units:
        output = add(unit.marginal_cost, 0, left(unit.name), {unit.area: 1})
        if unit.is_store:
            charge = add(0, 0, left(unit.name), {unit.area: -1})
            stores.append((output, charge, add(0, 0, unit.energy_mwh, {}), float(unit.efficiency)))
        if unit.period_energy_mwh is not None:
            budgets.append((output, float(unit.period_energy_mwh)))
    for link in case.links:
        forwards, back = link.limits(left(link.name))
        add(0, -back, forwards, {link.to_area: 1, link.from_area: -1})
    for area in areas:
        add(case.value_of_lost_load, 0, np.inf, {area: 1})

    each = np.eye(count)
    rows = [-sparse.kron(np.transpose(balance), each)]
    rows += [block(output, np.full((1, count), hours)) for output, _ in budgets]
    change = (each - np.roll(each, 1, axis=0)) / hours
    equal = [
        block(level, change) + block(output, each) - efficiency * block(charge, each)
        for output, charge, level, efficiency in stores
    ]
    return linprog(
        np.repeat(costs, count),
        sparse.vstack(rows),
        [*-net.ravel(), *(energy for _, energy in budgets)],
        sparse.vstack(equal) if equal else None,
        np.zeros(count * len(equal)) if equal else None,
        np.repeat(bounds, count, axis=0),
    ).fun
