"""Temperatures and penalties, taken from the problem itself so that nothing needs tuning."""

from typing import NamedTuple

import numpy as np

from ....models import Monitor
from ....models.native.structs import Ints
from ...rng import new_stream
from .space import FIRST_TIER, SearchSpace, Stage
from .state import CUT
from .walk import Cooling, Walk

RIGID = 1e200  # a greed that takes the cheapest option
SAMPLED_JOBS = 150
EASY_STEPS = 5  # for each job
HOT = 0.3  # the first temperature, as a share of a large regret
COLD = 0.03  # the last, as a share of a small one
COLDEST = 1e-6  # and its least, as a share of a large one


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
    least, usual, most = np.quantile(typical, [0, 0.5, 1]).tolist()
    return Scales(hot=0.3 * usual, cold=0.005 * least, weight=2 * most)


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
        costs = costs[costs < np.inf]
        dearer = costs[~np.isclose(costs, costs.min(), rtol=1e-9, atol=0.0)]
        if len(dearer):
            regrets.append(np.quantile(dearer, 0.25) - costs.min())
    if not regrets:
        size = abs(walk.level()) / len(space.by_size) or 1.0
        return Scales(0.1 * size, 1e-4 * size, size)
    small, large = np.quantile(regrets, [0.15, 0.85]).tolist()
    return Scales(HOT * large, max(COLD * small, COLDEST * large), large)


def is_jammed(space: SearchSpace, halt: Ints) -> bool:
    """Whether it takes more than a few moves to find any schedule that keeps the rules."""
    hot, cold, weight = COUNTING_SCALES
    walk = Walk(space, Stage(), weight, new_stream(0), halt)
    walk.construct(space.by_size, np.ones(len(space.charges)), RIGID)
    walk.cool(Cooling(EASY_STEPS * len(space.by_size), hot, cold, repair_from=0.0), Monitor())
    return not walk.has_feasible
