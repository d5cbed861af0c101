"""A mean over scenarios, which is linear, plus the excess of a quantile, which is not."""

import math
from collections.abc import Hashable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from ...lattice import common_step
from ...placement import Placement
from ...scenarios import Scenarios
from ...system import System
from .placement_costs import CostForm, PlacementCosts, resolvable

if TYPE_CHECKING:
    from .placement_costs import Floats

MOST_DECIMALS = 6  # of a risk, for the objective to have a granularity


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
        self.granularity = _granularity(scenarios)
        self._tasks = system.tasks

    @property
    def is_linear(self) -> bool:
        """Whether no excess can count, so that the objective is its minorant."""
        return not self.excess_weight or self.edges[-1] == len(self.ranks)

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

    def subgradient(self, placements: Mapping[int, Placement]) -> PlacementCosts:
        """The weighted means where a move leaves every excess as it is, and otherwise −∞."""
        if self.is_linear:
            return self._means
        costs = []
        for task, means in enumerate(self._means.costs):
            own = {duration: by_start.copy() for duration, by_start in means.items()}
            may_move = self._is_certain(task, placements[task])
            for duration, by_start in own.items():
                for start in range(len(by_start) - duration + 1):
                    other = Placement(duration, start)
                    stays = other == placements[task]
                    if not stays and not (may_move and self._is_certain(task, other)):
                        by_start[start] = -math.inf
            costs.append(own)
        return PlacementCosts(costs)

    def signature(self, task: int) -> Hashable:
        """The task's risks."""
        return self.task_risks[task]

    def _is_certain(self, task: int, placement: Placement) -> bool:
        """Whether a placement's risk in each period is the same in all scenarios."""
        duration, start = placement
        risks = self.risks(task, placement)
        changes = (risks[1:] != risks[:-1]).nonzero()[0] + 1 + self.edges[start]
        return set(self.edges[start : start + duration]).issuperset(changes.tolist())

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


def _granularity(scenarios: Scenarios) -> Fraction | None:
    """The step of every value, if the risks have few decimals and floats can resolve it."""
    periods = len(scenarios.counts)
    weights = common_step([scenarios.mean_weight, 1 - scenarios.mean_weight])
    step = weights / (periods * math.lcm(*scenarios.counts))
    largest = 0.0
    decimals = 0
    for risk in scenarios.risks.values():
        most_periods = (risk.edges[1:] - risk.edges[:-1]).max(initial=0) / min(scenarios.counts)
        largest += float(abs(risk.values).max(initial=0) * most_periods / periods)
        if not resolvable(step / 10**decimals, largest):
            return None
        while (risk.values.round(decimals) != risk.values).any():
            decimals += 1
            if decimals > MOST_DECIMALS:
                return None
    return resolvable(step / 10**decimals, largest)
