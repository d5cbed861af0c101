"""How an ant of either search builds a schedule: the order of the jobs, and the draw for each."""

import math

import numpy as np

from ...models.native.jit import macro, routine
from ...models.native.rng import Stream, uniform
from ...models.native.structs import Floats, Ints

FORBIDDEN = 1e300  # a placement that costs this much is never drawn
LEAST_EXPONENT = -600.0  # keeps the weight of every other above 0


def rough_order(rng: np.random.Generator, jobs: int) -> Ints:
    """The ranks from 0, each out of its place by at most a quarter of them."""
    return np.argsort(np.arange(jobs) + rng.random(jobs) * jobs / 4).astype(np.int64)


@routine
def draw(rng: Stream, weights: Floats, count: int) -> int:
    """Draw one of the first `count` indices, in proportion to its weight."""
    total = 0.0
    for index in range(count):
        total += weights[index]
    left = total * uniform(rng)
    chosen = 0
    for index in range(count):
        if weights[index] > 0 and left >= 0:
            chosen = index
            left -= weights[index]
    return chosen


@macro
def draw_placement(
    rng: Stream, costs: Floats, first: int, count: int, trails: Floats, greed: float
) -> int:
    """Draw a placement in proportion to its trail × exp(−greed × its cost).

    Args:
        rng: The ant's random numbers.
        costs: Those of the placements to draw among. They are overwritten.
        first: The number of the first of them.
        count: How many there are.
        trails: The pheromone on every placement.
        greed: How much a unit of cost deters the ant.
    """
    least = math.inf
    for index in range(count):
        least = min(least, costs[index])
    for index in range(count):
        weight = 0.0
        if costs[index] < FORBIDDEN:
            exponent = max(greed * (least - costs[index]), LEAST_EXPONENT)
            weight = trails[first + index] * math.exp(exponent)
        costs[index] = weight
    return first + draw(rng, costs, count)
