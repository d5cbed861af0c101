"""Random grids with hours and weather years, for the tests of risk."""

import random
from dataclasses import replace

from ppmso.models import Chronology, Outage, Schedule
from tests.support.grids import random_grid


def hourly_grid(seed, areas=3, years=2, **changes):
    """A random grid whose periods are two short days in each of some weather years."""
    case = random_grid(seed, areas, periods=3, readings=4 * years, objective="eue", stores=True)
    shape = {"days": [(3, 1)] * 3, "weather": [f"year {year}" for year in range(years)]}
    own = {name: replace(each, hours=1, **shape) for name, each in case.chronology.areas}
    return replace(case, chronology=Chronology.of_areas(own), period="week", **changes)


def some_plan(case, seed):
    draw = random.Random(seed)
    return Schedule(Outage(task.unit, draw.randint(1, 2), task.duration) for task in case.tasks)
