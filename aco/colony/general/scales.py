"""Temperatures and penalties, taken from the problem itself so that nothing needs tuning."""

from typing import NamedTuple

import numpy as np

from ...rng import new_stream
from ...structs import Ints
from .space import FIRST_TIER, SearchSpace, Stage
from .state import CUT
from .walk import Walk

RIGID = 1e200  # a greed that takes the cheapest option
SAMPLED_JOBS = 150


class Scales(NamedTuple):
    """The sizes of things in one stage, in the units of what it minimises."""

    hot: float  # the temperature at which even the jobs that matter most still move
    cold: float  # that at which those that matter least have settled
    weight: float  # the first weight of a penalty


COUNTING_SCALES = Scales(hot=0.2, cold=0.05, weight=1.0)  # for the moves, the cut, or rules alone


def tally_scales(space: SearchSpace, tally: int | None) -> Scales:
    """The scales of a stage that leaves the cost aside."""
    if tally is None or tally < FIRST_TIER:
        return COUNTING_SCALES
    typical = space.tier_scales(tally)
    return Scales(0.3 * np.median(typical), 0.005 * typical.min(), 2 * typical.max())


def cost_scales(space: SearchSpace, halt: Ints) -> Scales:
    """The scales of the objective, from what the jobs' options cost in a greedy schedule."""
    packed = space.packed
    uncut = Stage({CUT: space.least[CUT]}, counts_cost=True)
    walk = Walk(space, uncut, 0.0, new_stream(0), halt)
    trails = np.ones(len(packed.tables.options))
    walk.construct(space.by_size, trails, RIGID)
    sample = space.by_size[:: 1 + len(space.by_size) // SAMPLED_JOBS].copy()
    walk.construct(sample, trails, RIGID)

    # A job's regret: how much dearer than its best option a good one is.
    regrets = []
    for job in sample:
        costs = walk.ant.estimates[packed.options_of(job)]
        costs = costs[np.abs(costs) < RIGID]
        if len(costs):
            dearer = costs[costs > costs.min() + 1e-9 * abs(costs.min())] - costs.min()
            if len(dearer):
                regrets.append(np.quantile(dearer, 0.25))
    if not regrets:
        size = abs(walk.level()) / len(space.by_size) or 1.0
        return Scales(0.1 * size, 1e-4 * size, size)
    small, usual, large = np.quantile(regrets, [0.15, 0.5, 0.85])
    cold = max(0.01 * small, 1e-6 * large)
    return Scales(float(0.3 * large), float(cold), float(1.0 * large))
