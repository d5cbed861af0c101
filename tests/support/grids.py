"""Small random cases of linked areas."""

import random
from fractions import Fraction

from ppmso.models import Area, Case, Chronology, Link, Rating, Unit
from tests.support.builders import task


def random_grid(seed, areas=3, periods=4, tasks=4, readings=3, objective="ssr", stores=False):
    """A ring of areas with a chord, in decimals, whose links often decide what may be out."""
    draw = random.Random(seed)
    names = [f"Z{index}" for index in range(areas)]

    def megawatts(least, most):
        return Fraction(draw.randint(10 * least, 10 * most), 10)

    def unit(name, area):
        cost = megawatts(10, 90)
        return Unit(name, megawatts(60, 160), draw.choice([0.02, 0.1]), area, marginal_cost=cost)

    def hours(least, most):
        return [[megawatts(least, most) for _ in range(readings)] for _ in range(periods)]

    units = [unit(f"{area}{letter}", area) for area in names for letter in "ab"]
    if stores:
        units.append(Unit("store", 40, area=names[0], energy_mwh=90, efficiency=0.8))
    pairs = [*zip(names, names[1:] + names[:1], strict=True), draw.sample(names, 2)]
    links = [
        Link(f"L{index}", *ends, megawatts(5, 50), draw.choice([None, megawatts(0, 50)]), 0.01)
        for index, ends in enumerate(pairs)
    ]
    chosen = draw.sample([each.name for each in (*units, *links)], tasks)
    own = {
        name: Chronology(hours(50, 205), Fraction(24, readings), renewable_mw=hours(0, 60))
        for name in names
    }
    chronology = Chronology.of_areas(own)
    return Case(
        f"grid {seed}",
        units,
        [task(name, draw.randint(1, 2), outage_mw=draw.choice([None, None, 4])) for name in chosen],
        chronology.peaks_mw,
        objective,
        reserve_margin=draw.choice([0, 0.05]),
        areas=[Area(name, each.peaks_mw, [0] * periods) for name, each in own.items()],
        period="day",
        chronology=chronology,
        ratings=[Rating(draw.choice(chosen), 2, 3, megawatts(30, 70))],
        links=links,
    )
