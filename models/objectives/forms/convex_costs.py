"""The cost of dispatch in merit order, as a sum of convex functions of the MW out.

Let the levels of marginal cost be c₀ < c₁ < …, with lost load as the last. Every MWh costs at least
c₀, and each MWh that levels 0 to k cannot serve costs another cₖ₊₁ − cₖ. That energy is a convex,
piecewise-linear function of the MW out at those levels. So the cost has one term for each period
and level, however many hours a period has.
"""

import math
from collections.abc import Hashable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

from ...availability import megawatts_out_by_unit
from ...lattice import common_step, in_steps
from ...money import load_curves, merit_order
from ...placement import Placement
from ...system import System
from .placement_costs import CostForm, PlacementCosts, resolvable

if TYPE_CHECKING:
    from .placement_costs import Floats

MOST_EXACT_TERMS = 20_000_000  # periods × levels × tasks; past this the minorant uses tangents


class ConvexCosts(CostForm):
    """`offset` + the sum over periods and levels of `price_rises` × the energy unserved.

    All power counts in whole steps, in which floats subtract a capacity from a load without loss.

    Attributes:
        step: The MW of one step.
        offset: The cost of all the energy at the lowest marginal cost.
        price_rises: For each level, how much dearer one step for an hour is at the next.
        capacity: For each period and level, the MW of that level and all cheaper ones, less the
            known outages.
        loads: For each period, its readings of the net load in ascending order.
        hours: What each reading stands for.
        task_levels: The level of each task's unit.
        task_mw: The MW that each task takes out; 0 for a known outage, which `capacity` has
            counted.
    """

    description = "a cost of dispatch in merit order"

    def __init__(self, system: System) -> None:
        import numpy as np

        merit = system.derived(merit_order)
        curves = system.derived(load_curves)
        prices = [*merit.costs, system.value_of_lost_load]
        self.step = curves.step
        rises = [(dearer - price) * self.step for price, dearer in pairwise(prices)]
        self.price_rises = np.array(rises, float)
        self.hours = float(curves.hours)
        self.loads = [np.array(curve.readings, float) for curve in curves.by_period]
        self._sums_above = [np.append(np.cumsum(loads[::-1])[::-1], 0.0) for loads in self.loads]
        energy = sum(curve.above(0) for curve in curves.by_period) * curves.step * curves.hours
        self.offset = float(prices[0] * energy)

        at_level = np.array(merit.capacities, float)
        for unit, out in megawatts_out_by_unit(system, system.known_outages.values()).items():
            for period, lost in out.items():
                at_level[period - 1, merit.tier_of[unit]] -= float(lost / self.step)
        self.capacity = np.cumsum(at_level, axis=1)

        self.task_levels = np.array([merit.tier_of[task.unit] for task in system.tasks], np.int64)
        self.task_mw = np.array(in_steps(map(system.outage_mw, system.tasks), self.step), float)
        self.task_mw[[task.name in system.known_outages for task in system.tasks]] = 0.0
        self._durations = [task.durations for task in system.tasks]

        least_cost = common_step(prices) * curves.step * curves.hours
        # The reserve rule leaves no load unserved, unless a replan must accept its past.
        paid = prices if system.replan else merit.costs
        self.granularity = resolvable(least_cost, float(max(map(abs, paid)) * energy))

    def unserved(self, period: int, capacity: "Floats") -> "Floats":
        """The energy of a period that each of these capacities leaves unserved."""
        loads = self.loads[period]
        met = loads.searchsorted(capacity, side="right")
        short: Floats = self._sums_above[period][met] - capacity * (len(loads) - met)
        return self.hours * short

    def hours_short(self, period: int, capacity: "Floats") -> "Floats":
        """The hours in which each capacity is below the load: the slope of `unserved`."""
        loads = self.loads[period]
        met = loads.searchsorted(capacity, side="right")
        short: Floats = (len(loads) - met).astype(float)
        return self.hours * short

    def value(self, placements: Mapping[int, Placement]) -> float:
        """The whole cost."""
        left = self._capacity_left(placements)
        costs = [self.price_rises @ self.unserved(period, row) for period, row in enumerate(left)]
        return math.fsum([self.offset, *costs])

    def minorant(self) -> PlacementCosts:
        """What each task would add if it were out alone. By convexity, the whole is no less."""
        import numpy as np

        periods, levels = self.capacity.shape
        added = np.zeros((len(self.task_mw), periods))
        exactly = added.size * levels <= MOST_EXACT_TERMS
        affected = np.arange(levels) >= self.task_levels[:, None]
        for period, capacity in enumerate(self.capacity):
            if exactly:
                without = self.unserved(period, capacity - affected * self.task_mw[:, None])
                added[:, period] = (without - self.unserved(period, capacity)) @ self.price_rises
            else:
                added[:, period] = self._costs_at_the_margin(period, capacity)
        return PlacementCosts.from_periods(list(added), self._durations, offset=self.value({}))

    def subgradient(self, placements: Mapping[int, Placement]) -> PlacementCosts:
        """Each task's MW at the marginal prices that these placements lead to."""
        import numpy as np

        left = self._capacity_left(placements)
        by_period = [self._costs_at_the_margin(period, row) for period, row in enumerate(left)]
        return PlacementCosts.from_periods(list(np.transpose(by_period)), self._durations)

    def signature(self, task: int) -> Hashable:
        """The task's level and MW."""
        return int(self.task_levels[task]), float(self.task_mw[task])

    def _capacity_left(self, placements: Mapping[int, Placement]) -> "Floats":
        """`capacity` less the MW that these placements take out."""
        import numpy as np

        out = np.zeros_like(self.capacity)
        for task, (duration, start) in placements.items():
            out[start : start + duration, self.task_levels[task]] += self.task_mw[task]
        left: Floats = self.capacity - np.cumsum(out, axis=1)
        return left

    def _costs_at_the_margin(self, period: int, capacity: "Floats") -> "Floats":
        """For each task, its MW × what one more MW out at its level costs at these capacities."""
        slopes = self.price_rises * self.hours_short(period, capacity)
        from_level = slopes[::-1].cumsum()[::-1]
        costs: Floats = self.task_mw * from_level[self.task_levels]
        return costs
