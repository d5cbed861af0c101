"""An ant builds a schedule: for each job a duration, then a start, by pheromone and by cost."""

import math

from ..jit import inline, kernel
from ..rng import uniform
from . import columns as c
from .ant import Ant
from .costs import place, price_starts, recentre
from .tables import Floats, Ints, Tables
from .walk import mark_unsaved


@inline
def _draw(ant: Ant, count: int) -> int:
    """An index into `costs`, which here hold each choice's appeal."""
    total = 0.0
    for index in range(count):
        total += ant.costs[index]
    left, chosen = total * uniform(ant.stream), 0
    for index in range(count):
        if ant.costs[index] > 0 and left >= 0:
            chosen = index
            left -= ant.costs[index]
    return chosen


@kernel
def construct(
    tables: Tables, ant: Ant, order: Ints, way_trails: Floats, start_trails: Floats, greed: Floats
) -> None:
    """Place the jobs in this order. A start's appeal is its trail × exp(−greed × its cost)."""
    for job in order:
        first_way = tables.jobs[job, c.WAY_FROM]
        modes = tables.jobs[job, c.WAY_TO] - first_way
        for index in range(modes):
            ant.costs[index] = way_trails[first_way + index]
        mode = first_way + _draw(ant, modes)
        count = price_starts(tables, ant, job, mode)
        least, options = math.inf, tables.modes[mode, c.OPTION] + tables.modes[mode, c.FIRST]
        for index in range(count):
            least = min(least, ant.costs[index])
        for index in range(count):
            appeal = start_trails[options + index] * math.exp(
                max(greed[job] * (least - ant.costs[index]), -600.0)
            )
            ant.costs[index] = appeal if tables.allowed[options + index] else 0.0
        place(tables, ant, job, mode, tables.modes[mode, c.FIRST] + _draw(ant, count), 1.0)
        mark_unsaved(ant, job)
    total = 0.0
    for surplus in ant.surplus:
        total += surplus
    recentre(tables, ant, total / len(ant.surplus) if tables.mean_floats else 0.0)
