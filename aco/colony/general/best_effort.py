"""The schedule that breaks least, for a problem whose rules cannot all be kept.

The rules come in tiers. Each tier's breach is minimised in turn and then capped, and the moves, the
lost work and the objective follow. It is a heuristic, so that is repeated with longer searches
until it stops gaining.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ....models import Monitor
from ....models.integer.problem import Plan, Problem
from ....models.native.rng import new_stream
from ....models.native.structs import Ints
from .local_search import Cooling, LocalSearch, Scales, cost_scales, measure_scales
from .space import LOST_WORK, SearchSpace, Subproblem, Tier

FIRST_STEPS = 20  # for each job in each subproblem
GROWTH = 2.5  # of the steps, from pass to pass
MOST_STEPS = 3000
IDLE_PASSES = 3  # of that length, without a gain
ROUNDING = 1e-9


def least_breaking(
    problem: Problem,
    tiers: Sequence[Mapping[int, float]],
    *,
    precedence_tier: int,
    seed: int,
    monitor: Monitor,
    start: Plan | None = None,
) -> Plan:
    """Search for the plan that breaks the rules least, tier by tier.

    Args:
        problem: A problem whose jobs all have a placement, and whose form is no black box.
        tiers: The rows that may be broken, the most important tier first. Each gives a row's index
            the weight of one step over its limit, or under its minimum, in one period.
        precedence_tier: The tier in which the periods by which precedences are missed count.
        seed: The seed of the random numbers.
        monitor: The clock. There is a plan even if no time is left.
        start: A plan of allowed placements. The result is no worse.

    Returns:
        The best plan found.
    """
    if not problem.jobs:
        return []
    own_tiers = [Tier(rows, place == precedence_tier) for place, rows in enumerate(tiers)]
    search = _BreachSearch(SearchSpace(problem, own_tiers), seed, monitor)
    return search.run(start)


class _BreachSearch:
    """Passes through the subproblems, each pass from the best schedule so far."""

    def __init__(self, space: SearchSpace, seed: int, monitor: Monitor) -> None:
        self._space = space
        self._monitor = monitor
        self._stream = new_stream(seed)
        self._halt = np.zeros(1, np.int64)
        self._cost_scales = cost_scales(space, self._halt)

    def run(self, start: Plan | None) -> Plan:
        space = self._space
        best = self._construct() if start is None else space.packed.to_placements(start)
        best_rank = self._rank(best)
        steps: float = FIRST_STEPS
        most_steps = min(MOST_STEPS, 100 * len(best))
        idle_passes = 0
        while idle_passes < IDLE_PASSES and not self._monitor.should_stop():
            found = self._pass(best, int(steps * len(best)))
            rank = self._rank(found)
            if _is_lower(rank, best_rank):
                # A gain in the objective alone is not worth many more passes.
                idle_passes = 0 if _is_lower(rank[:-1], best_rank[:-1]) else idle_passes
                best, best_rank = found, rank
            idle_passes += steps >= most_steps
            steps = min(steps * GROWTH, most_steps)
        return space.packed.to_plan(best)

    def _begin(self, subproblem: Subproblem, scales: Scales) -> LocalSearch:
        return LocalSearch(self._space, subproblem, scales.weight, self._stream, self._halt)

    def _construct(self) -> Ints:
        """A greedy schedule, in which each priority weighs far more than the next."""
        space = self._space
        search = self._begin(Subproblem(goal=space.priorities[0]), self._cost_scales)
        for place, index in enumerate(space.priorities):
            measure = search.ant.measures[index]
            measure.price = measure.scale / 30.0**place
        search.construct(space.by_size, np.ones(len(space.charges)), 1e100)
        return search.result

    def _pass(self, placements: Ints, steps: int) -> Ints:
        space = self._space
        caps: dict[int, float] = {}
        for goal in space.priorities:
            if self._monitor.should_stop():
                return placements
            scales = measure_scales(space, goal)
            search = self._begin(Subproblem(dict(caps), goal), scales)
            search.load(placements)
            search.cool(Cooling(steps, scales.hot, scales.cold, 0.8), self._monitor, 0.5)
            placements = search.result
            search.load(placements)
            caps[goal] = search.measure(goal)
            if caps[goal] <= search.ant.measures[goal].tolerance:
                caps[goal] = 0.0
        scales = self._cost_scales
        search = self._begin(Subproblem(caps, counts_cost=True), scales)
        search.load(placements)
        search.cool(Cooling(steps, scales.hot, scales.cold, 0.7), self._monitor, 0.3)
        return search.result

    def _rank(self, placements: Ints) -> list[float]:
        space = self._space
        search = self._begin(Subproblem(counts_cost=True), self._cost_scales)
        search.load(placements)
        cost = search.base() * space.problem.factor(int(search.measure(LOST_WORK)))
        return [search.excess(), *map(search.measure, space.priorities), cost]


def _is_lower(rank: Sequence[float], other: Sequence[float]) -> bool:
    """Whether one rank comes before another, by more than rounding."""
    for own, others in zip(rank, other, strict=True):
        if not math.isclose(own, others, rel_tol=ROUNDING, abs_tol=ROUNDING**1.5):
            return own < others
    return False
