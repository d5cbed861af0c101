"""An ant builds a schedule: for each job a mode, then a start, by pheromone and by cost."""

import math

from ....models.jit import inline, kernel
from ...rng import uniform
from ...structs import Floats, Ints
from ..protocol import Trails
from .costs import mark_changed, place, price_starts, recentre
from .state import Ant
from .tables import Tables

LEAST_EXPONENT = -600.0  # keeps the appeal of every allowed start above 0


@inline
def _draw(ant: Ant, count: int) -> int:
    """Draw an index in proportion to `start_costs`, which here hold each choice's appeal."""
    appeal = ant.start_costs
    total = 0.0
    for index in range(count):
        total += appeal[index]
    left = total * uniform(ant.rng)
    chosen = 0
    for index in range(count):
        if appeal[index] > 0 and left >= 0:
            chosen = index
            left -= appeal[index]
    return chosen


@kernel
def construct(tables: Tables, ant: Ant, order: Ints, trails: Trails, greed: Floats) -> None:
    """Place the jobs in this order. A start's appeal is its trail × exp(−greed × its cost)."""
    for job in order:
        first_mode = tables.jobs[job].first_mode
        mode_count = tables.jobs[job].stop_mode - first_mode
        for index in range(mode_count):
            ant.start_costs[index] = trails.modes[first_mode + index]
        mode = first_mode + _draw(ant, mode_count)

        count = price_starts(tables, ant, job, mode)
        least = math.inf
        for index in range(count):
            least = min(least, ant.start_costs[index])
        earliest = tables.modes[mode].earliest
        for index in range(count):
            placement = tables.modes[mode].offset + earliest + index
            exponent = max(greed[job] * (least - ant.start_costs[index]), LEAST_EXPONENT)
            appeal = trails.placements[placement] * math.exp(exponent)
            ant.start_costs[index] = appeal if tables.allowed[placement] else 0.0
        place(tables, ant, job, mode, earliest + _draw(ant, count), 1.0)
        mark_changed(ant, job)

    mean_surplus = 0.0
    if tables.mean_varies:
        for surplus in ant.surplus:
            mean_surplus += surplus
        mean_surplus /= len(ant.surplus)
    recentre(tables, ant, mean_surplus)
