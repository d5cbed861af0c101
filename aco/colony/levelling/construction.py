"""An ant builds a schedule: for each job a mode, then a start, by pheromone and by cost."""

import math

from ....models.native.jit import kernel, macro, routine
from ....models.native.structs import Floats, Ints
from ...rng import uniform
from ..protocol import Trails
from .costs import mark_changed, place, price_starts, recentre
from .state import LIFTED, Ant
from .tables import Tables

LEAST_EXPONENT = -600.0  # keeps the appeal of every allowed start above 0


@routine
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


@macro
def _choose(tables: Tables, ant: Ant, job: int, trails: Trails, greed: float) -> tuple[int, int]:
    """Draw a mode by its trail, then a start by its trail × exp(−greed × its cost)."""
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
        exponent = max(greed * (least - ant.start_costs[index]), LEAST_EXPONENT)
        ant.start_costs[index] = 0.0
        if tables.allowed[placement]:
            ant.start_costs[index] = trails.placements[placement] * math.exp(exponent)
    return mode, earliest + _draw(ant, count)


@kernel
def construct(tables: Tables, ant: Ant, order: Ints, trails: Trails, greed: Floats) -> None:
    """Make the schedule that of `ant.kept`, then place some of the jobs that are lifted there.

    Args:
        tables: The problem.
        ant: Any schedule, whole or not.
        order: The lifted jobs to place, in turn.
        trails: The pheromone.
        greed: For each job, how much a unit of cost deters it from a start.
    """
    jobs = len(tables.jobs)
    lifted = 0
    for job in range(jobs):
        old, new = ant.plan[job], ant.kept[job]
        lifted += new.mode == LIFTED
        if old.mode == new.mode and old.start == new.start:
            continue
        if old.mode != LIFTED:
            place(tables, ant, job, old.mode, old.start, -1.0)
        if new.mode != LIFTED:
            place(tables, ant, job, new.mode, new.start, 1.0)
        mark_changed(ant, job)

    for turn in range(len(order)):
        job = order[turn]
        mode, start = _choose(tables, ant, job, trails, greed[job])
        place(tables, ant, job, mode, start, 1.0)
        mark_changed(ant, job)

    mean_surplus = 0.0
    if tables.mean_varies and lifted == len(order):
        for period in range(len(ant.surplus)):
            mean_surplus += ant.surplus[period]
        mean_surplus /= len(ant.surplus)
    recentre(tables, ant, mean_surplus)
