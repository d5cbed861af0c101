"""Any cost for each period that Python can give, with its planes if it is convex."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from ...availability import megawatts_out_by_unit
from ...placement import Placement
from ...system import System
from .placement_costs import CostForm, PlacementCosts

MOST_REMEMBERED = 200_000  # costs


class Plane(NamedTuple):
    """A period costs at least `intercept` plus the slope of each task that runs in it."""

    intercept: float
    slopes: Mapping[int, float]


class PeriodCosts(CostForm):
    """The sum over the periods of a `PeriodCost`, which is asked once about each set of outages.

    Args:
        system: The case.
        cost: The cost of one period.
    """

    description = "a cost for each period"

    def __init__(self, system: System, cost: Any) -> None:
        self._system = system
        self._cost = cost
        self._known: list[dict[str, Fraction]] = [{} for _ in range(system.periods)]
        for name, out in megawatts_out_by_unit(system, system.known_outages.values()).items():
            for period, lost in out.items():
                self._known[period - 1][name] = lost
        self._remembered: dict[tuple[int, frozenset[int]], float] = {}

    def period_cost(self, period: int, tasks: Iterable[int]) -> float:
        """What a period costs with these tasks running in it, and the known outages."""
        key = period, frozenset(tasks)
        if key not in self._remembered:
            if len(self._remembered) >= MOST_REMEMBERED:
                self._remembered.clear()
            out = self._out_mw(period, dict.fromkeys(key[1], 1))
            self._remembered[key] = float(self._cost.checked_value(period + 1, out))
        return self._remembered[key]

    def value(self, placements: Mapping[int, Placement]) -> float:
        """The sum of the periods' costs."""
        running: list[list[int]] = [[] for _ in self._known]
        for task, (duration, start) in placements.items():
            for period in range(start, start + duration):
                running[period].append(task)
        return math.fsum(self.period_cost(*each) for each in enumerate(running))

    def minorant(self) -> PlacementCosts:
        """Not known yet."""
        raise NotImplementedError

    def _out_mw(self, period: int, running: Mapping[int, float]) -> dict[str, float]:
        """Each unit's MW out when each task runs to this degree."""
        system = self._system
        out = dict(self._known[period])
        for index, degree in running.items():
            task = system.tasks[index]
            if task.name not in system.known_outages:
                rating = system.rating_mw(task.unit, period + 1)
                lost = out.get(task.unit, 0) + Fraction(degree) * task.takes(rating)
                out[task.unit] = min(lost, rating)
        return {name: float(lost) for name, lost in out.items() if lost}
