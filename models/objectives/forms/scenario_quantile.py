"""A mean over scenarios, which is linear, plus the excess of a quantile, which is not."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from ...placement import Placement
from ...system import System
from .placement_costs import CostForm, PlacementCosts

if TYPE_CHECKING:
    from .placement_costs import Floats


class ScenarioQuantile(CostForm):
    """The sum over periods of `mean_weight` × mean + `excess_weight` × max(quantile − mean, 0).

    All the periods' scenarios lie in one row, and a placement adds its risks to a slice of it.

    Attributes:
        edges: Where each period's scenarios begin in the row, and where the last ones end.
        ranks: For each period, the position of the quantile among its sorted scenarios, from 0.
        mean_weight: The weight of a period's mean, already divided by the number of periods.
        excess_weight: That of its excess.
        task_risks: Each task's `TaskRisk`, whose starts count from 1, or None if it has no risk.
    """

    description = "a quantile over scenarios"

    def __init__(self, system: System) -> None:
        scenarios = system.scenarios
        assert scenarios is not None
        self.edges = scenarios.edges
        self.ranks = scenarios.ranks
        self.mean_weight = float(scenarios.mean_weight / system.periods)
        self.excess_weight = float((1 - scenarios.mean_weight) / system.periods)
        self.task_risks = [scenarios.risks.get(task.name) for task in system.tasks]
        self._tasks = system.tasks

    def risks(self, task: int, placement: Placement) -> "Floats":
        """What a placement adds to the row from `edges[start]` on. Without risk it is empty."""
        import numpy as np

        duration, start = placement
        risk = self.task_risks[task]
        if risk is None:
            return np.zeros(0)
        return risk.at(start + 1)[: self.edges[start + duration] - self.edges[start]]

    def value(self, placements: Mapping[int, Placement]) -> float:
        """The weighted means and excesses."""
        import numpy as np

        row = np.zeros(self.edges[-1])
        for task, placement in placements.items():
            _, start = placement
            risks = self.risks(task, placement)
            row[self.edges[start] : self.edges[start] + len(risks)] += risks
        terms = []
        for period, rank in enumerate(self.ranks):
            totals = row[self.edges[period] : self.edges[period + 1]]
            mean = float(totals.mean())
            excess = max(float(np.partition(totals, rank)[rank]) - mean, 0.0)
            terms.append(self.mean_weight * mean + self.excess_weight * excess)
        return math.fsum(terms)

    def minorant(self) -> PlacementCosts:
        """The weighted means alone, as an excess is never negative."""
        return self._means

    @cached_property
    def _means(self) -> PlacementCosts:
        import numpy as np

        counts = np.diff(self.edges)
        weights = np.repeat(self.mean_weight / counts, counts)
        costs = []
        for index, task in enumerate(self._tasks):
            by_duration = {duration: np.zeros(len(counts)) for duration in task.durations}
            for start in range(len(counts)):
                first = self.edges[start]
                for mode in task.modes_at(start + 1):
                    if start + mode.duration <= len(counts):
                        risks = self.risks(index, Placement(mode.duration, start))
                        mean = risks @ weights[first : first + len(risks)]
                        by_duration[mode.duration][start] = mean
            costs.append(by_duration)
        return PlacementCosts(costs)
