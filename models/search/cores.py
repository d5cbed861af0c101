"""Core problems (Balas and Zemel, 1980): the placements that are cheap by their reduced costs.

A core is quick to solve, and its best plan is often the best of all. It holds every plan up to some
limit, so its bounds hold as far as that.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from .engine import RootRelaxation
from .subproblem import JobPlacement

FIRST_WIDTH = 12  # placements for each job
FEWEST_PLACEMENTS = 2_000
GROWTH = 2  # from one core to the next, and at least from the last to the whole


class Core(NamedTuple):
    """The placements that a plan up to `limit` can make, and these `placements` too."""

    limit: Fraction
    placements: list[JobPlacement]


class Cores:
    """Chooses the core problems of a subproblem.

    Args:
        root: A relaxation with the reduced cost of every placement.
        jobs: The number of jobs.
    """

    def __init__(self, root: RootRelaxation, jobs: int) -> None:
        self._bound = root.bound
        self._jobs = jobs
        self._placements = sorted(root.reduced_costs, key=root.reduced_costs.__getitem__)
        self._reduced_costs = sorted(root.reduced_costs.values())

    def growing(self) -> Iterator[Core]:
        """Ever larger cores. Half of each is the cheapest of all, and half each job's cheapest."""
        size = max(FEWEST_PLACEMENTS, FIRST_WIDTH * self._jobs)
        while size < len(self._placements):
            limit = self._bound + Fraction(self._reduced_costs[size // 2])
            yield Core(limit, self._cheapest_of_each_job(size // (2 * self._jobs)))
            size *= GROWTH

    def is_small(self, core: Core, cutoff: Fraction | None) -> bool:
        """Whether a core is far smaller than the model of all the plans below a cutoff."""
        whole = len(self._placements) if cutoff is None else self._count_up_to(cutoff)
        size = self._count_up_to(core.limit) + len(core.placements)
        return GROWTH * size <= whole

    def _count_up_to(self, limit: Fraction) -> int:
        return bisect_right(self._reduced_costs, float(limit - self._bound))

    def _cheapest_of_each_job(self, width: int) -> list[JobPlacement]:
        taken: Counter[int] = Counter()
        cheapest = []
        for placed in self._placements:
            taken[placed.job] += 1
            if taken[placed.job] <= width:
                cheapest.append(placed)
        return cheapest
