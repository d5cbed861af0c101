"""The choices of a problem, period by period, in the order in which a forward pass offers them."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..bounds.arrays import Ints
from ..bounds.dual import Dual
from ..bounds.items import items_of
from ..bounds.pattern_periods import PatternPeriods
from .kernels import NONE


class Start(NamedTuple):
    """A choice, with what a forward pass needs to know of it."""

    label: int  # its position among the choices
    items: Ints  # what the job is in each of its periods
    reduced_cost: float
    copies: int  # how often a plan can make it


class Starts:
    """The starts of each period, the largest jobs first. Deferrals count as starts in period 0.

    Args:
        dual: The prices, which give the reduced costs.

    Attributes:
        span: The periods in a profile. It is one more than the longest outage, so that the period
            which comes into view is always empty.
    """

    def __init__(self, dual: Dual[PatternPeriods]) -> None:
        problem, couplings = dual.costs.problem, dual.periods.couplings
        self._most_copies = dual.periods.table.copies.max(axis=0).tolist()
        self._nothing = nothing = len(couplings)  # the item of a job that uses nothing
        reduced_costs = iter(enumerate(dual.choice_reduced_costs().tolist()))
        self._by_period: list[list[Start]] = [[] for _ in range(problem.periods)]
        self.span = 2
        for job in problem.jobs:
            options = [
                ([couplings.get(item, nothing) for item in items_of(mode)], mode.starts)
                for mode in job.modes
            ]
            if job.can_defer:
                options.append(([nothing], [0]))
            for items, periods in options:
                self.span = max(self.span, len(items) + 1)
                item_array = np.array(items, dtype=np.int32)
                copies = self._that_fit(job.count, items[0])
                for period in periods:
                    label, reduced_cost = next(reduced_costs)
                    self._by_period[period].append(Start(label, item_array, reduced_cost, copies))
        for starts in self._by_period:
            starts.sort(key=_largest_first)

    def of_period(self, period: int) -> list[Start]:
        """The starts of one period."""
        return self._by_period[period]

    def with_unfinished(self, period: int) -> list[Start]:
        """Those starts, and at no cost the rest of every outage that may be under way by then."""
        rests: Counter[tuple[int, ...]] = Counter()
        for earlier in range(max(0, period - self.span), period):
            for start in self._by_period[earlier]:
                rests[tuple(start.items[period - earlier :].tolist())] += start.copies
        del rests[()]
        unfinished = [
            Start(NONE, np.array(items, dtype=np.int32), 0.0, self._that_fit(copies, items[0]))
            for items, copies in rests.items()
        ]
        return sorted(unfinished + self._by_period[period], key=_largest_first)

    def _that_fit(self, copies: int, item: int) -> int:
        """So many copies, or as many of an item as any period can hold, but at least one."""
        if item == self._nothing:
            return copies
        return max(1, min(copies, int(self._most_copies[item])))


def _largest_first(start: Start) -> tuple[int, int]:
    """The order of the starts. Items are numbered from the largest."""
    return int(start.items[0]), -len(start.items)
