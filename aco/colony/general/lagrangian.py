"""Lagrangian costs: what each placement pays for its cells, at the prices of the rows.

Where many jobs want the same periods, plain annealing freezes while it is still settling who is to
have them, long before it can tell the finer costs apart. With each cell priced at its Lagrange
multiplier, no job gains by crowding in, and the search can be cold from the start. The Lagrangian
costs then fade, so that it ends on the true objective.

The multipliers come from the subgradient method. They only guide, so they need not be optimal.
"""

import math
from dataclasses import dataclass

import numpy as np

from ....models.native.bundle import Bundle
from ....models.native.jit import kernel
from ....models.native.structs import Floats, Ints, column
from .space import LOST_WORK, SearchSpace
from .tables import Tables

ITERATIONS = range(30, 151)  # with fewer, the Lagrangian costs are not worth having
MOST_WORK = 600_000_000  # uses of cells by placements, over all iterations
FIRST_STEP = 0.3  # as a share of the scale of the costs
LAST_STEP = 0.003
MOMENTUM = 0.7
LEAST_CROWDING = 0.1  # what the rows must cost each job, as a share of that scale


@dataclass(frozen=True)
class Relaxation(Bundle):
    """The problem in which each job pays for its cells, and no cell has a limit."""

    costs: Floats  # by placement
    prices: Floats  # for each step of each cell
    lagrangian_costs: Floats  # by placement, at those prices
    used: Floats  # of each cell, by the cheapest placements


@kernel
def _choose_cheapest(tables: Tables, relaxation: Relaxation) -> float:
    """Fill in the Lagrangian costs and the cells' use, and return what the jobs pay in all."""
    total = 0.0
    for job in range(len(tables.jobs)):
        cheapest, least = tables.jobs[job].first_placement, math.inf
        for number in range(tables.jobs[job].first_placement, tables.jobs[job].stop_placement):
            placement = tables.placements[number]
            lagrangian_cost = 0.0
            for index in range(placement.first_use, placement.stop_use):
                use = tables.uses[index]
                lagrangian_cost += use.amount * relaxation.prices[use.cell + placement.start]
            relaxation.lagrangian_costs[number] = lagrangian_cost
            if relaxation.costs[number] + lagrangian_cost < least:
                cheapest, least = number, relaxation.costs[number] + lagrangian_cost
        total += least
        placement = tables.placements[cheapest]
        for index in range(placement.first_use, placement.stop_use):
            relaxation.used[tables.uses[index].cell + placement.start] += tables.uses[index].amount
    return total


def find_lagrangian_costs(space: SearchSpace, cost_scale: float, halt: Ints) -> Floats | None:
    """Each placement's Lagrangian cost, unless that would not help or would take too long."""
    packed = space.packed
    work = int((packed.of_placements("stop_use") - packed.of_placements("first_use")).sum())
    iterations = min(MOST_WORK // max(work, 1), ITERATIONS[-1])
    if not space.has_own_costs or not work or iterations not in ITERATIONS:
        return None
    limits, minimums, scales = (
        column(packed.cells, name)[: packed.tables.row_cells].copy()
        for name in ("limit", "minimum", "scale")
    )
    costs = np.where(space.extras[LOST_WORK] > 0, math.inf, space.model.costs)
    relaxation = Relaxation(costs, np.zeros_like(limits), np.zeros_like(costs), limits.copy())
    prices, used = relaxation.prices, relaxation.used
    direction = np.zeros_like(limits)
    best_value, best_costs = -math.inf, relaxation.lagrangian_costs.copy()
    for step in cost_scale * np.geomspace(FIRST_STEP, LAST_STEP, iterations):
        used[:] = 0.0
        paid = _choose_cheapest(packed.tables, relaxation)
        # A price is positive where the limit binds, and negative where the minimum does.
        cells = np.flatnonzero((prices != 0) | (used > limits) | (used < minimums))
        is_full = (prices[cells] > 0) | ((prices[cells] == 0) & (used[cells] > limits[cells]))
        binding = np.where(is_full, limits[cells], minimums[cells])
        value = paid - (prices[cells] * binding).sum()
        if value > best_value:
            best_value, best_costs = value, relaxation.lagrangian_costs.copy()
        if halt[0] or not len(cells):
            break

        subgradient = (used[cells] - binding) * scales[cells]
        direction[cells] = MOMENTUM * direction[cells] + (1 - MOMENTUM) * subgradient
        damped = direction[cells] / np.sqrt(np.maximum(np.abs(direction[cells]), 1.0))
        moved = prices[cells] + step * damped * scales[cells]
        prices[cells] = np.where(is_full, np.maximum(moved, 0.0), np.minimum(moved, 0.0))
    crowding = (best_value - packed.least_by_job(costs).sum()) / len(packed.first_placements)
    return best_costs if crowding > LEAST_CROWDING * cost_scale else None


def compile_lagrangian(space: SearchSpace) -> None:
    """Compile the loop that finds the Lagrangian costs, or load it from the cache."""
    costs, cells = space.model.costs, len(space.packed.cells)
    relaxation = Relaxation(costs, np.zeros(cells), np.zeros_like(costs), np.zeros(cells))
    _choose_cheapest(space.packed.tables, relaxation)
