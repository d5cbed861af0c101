"""Reliability as a cost for each period that depends on which units are out.

A period's cost is the expectation, over the forced outages of the units in service, of a loss that
depends only on the capacity left. It never falls when more is out, but it is not convex.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from ...availability import megawatts_out_by_unit
from ...lattice import common_step
from ...placement import Placement
from ...reliability.basis import Basis
from ...schedule import Outage
from ...system import System
from .placement_costs import CostForm, PlacementCosts

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from .placement_costs import Floats

    Ints = NDArray[np.int64]

USUAL_STEPS = 16_384  # in the fleet's capacity


@dataclass(frozen=True, eq=False)
class LossTable:
    """The form in whole steps of capacity.

    Attributes:
        exact: Whether no capacity had to be rounded.
        rates: Each unit's forced outage rate.
        in_service: For each period and unit, its steps in service, less the known outages.
        task_units: Each task's unit.
        task_steps: What each task takes of its unit; 0 for a known outage.
        losses: For each period, the loss when 0, 1, 2 and so on steps are available.
    """

    exact: bool
    rates: "Floats"
    in_service: "Ints"
    task_units: "Ints"
    task_steps: "Ints"
    losses: "Floats"

    def period_cost(self, period: int, tasks: Iterable[int]) -> float:
        """The expected loss of a period in which these tasks are out."""
        import numpy as np

        sizes = self.in_service[period].copy()
        for task in tasks:
            sizes[self.task_units[task]] -= self.task_steps[task]
        available = np.zeros(self.losses.shape[1])
        available[0] = 1.0
        for size, rate in zip(np.maximum(sizes, 0).tolist(), self.rates.tolist(), strict=True):
            working = (1 - rate) * available[: len(available) - size]
            available *= rate
            available[size:] += working
        return float(available @ self.losses[period])


class ExpectedLoss(CostForm):
    """The sum over periods of an expected loss. Solvers work from its `table`.

    Args:
        system: The case.
        basis: Which loads count.
        energy: Whether the loss is the MW short, and not only whether there are any.
    """

    description = "a convolution of outage probabilities"
    exact = False

    def __init__(self, system: System, basis: Basis, energy: bool) -> None:
        self._system = system
        self.basis = basis
        self.energy = energy

    def table(self, most_steps: int = USUAL_STEPS, *, optimistic: bool = False) -> LossTable:
        """The form in whole steps, rounded only if the fleet would have more than `most_steps`.

        Args:
            most_steps: About how long a period's row of losses may be.
            optimistic: Whether to round capacities up, so that every cost is a lower bound, and not
                to the nearest step.
        """
        import numpy as np

        from ...reliability.resolution import resolution

        system = self._system
        counted_mw = resolution(system, self.basis).counted_mw
        position = {unit.name: index for index, unit in enumerate(system.units)}

        def left_mw(name: str, lost: Fraction) -> Fraction:
            unit = system.unit_by_name[name]
            return counted_mw(unit, unit.capacity_mw - lost)

        whole = [left_mw(unit.name, Fraction(0)) for unit in system.units]
        during_task = [left_mw(task.unit, system.outage_mw(task)) for task in system.tasks]
        exact_step = common_step([*whole, *during_task])
        step = exact_step * max(math.ceil(sum(whole) / exact_step / most_steps), 1)
        rounded: Callable[[Fraction], int] = math.ceil if optimistic else round

        sizes = np.array([rounded(size / step) for size in whole], dtype=np.int64)
        in_service = np.tile(sizes, (system.periods, 1))
        for name, out in megawatts_out_by_unit(system, system.known_outages.values()).items():
            for period, lost in out.items():
                in_service[period - 1, position[name]] = rounded(left_mw(name, lost) / step)
        task_units = np.array([position[task.unit] for task in system.tasks], dtype=np.int64)
        left = np.array([rounded(size / step) for size in during_task], dtype=np.int64)
        task_steps = sizes[task_units] - left
        task_steps[[task.name in system.known_outages for task in system.tasks]] = 0
        return LossTable(
            exact=step == exact_step,
            rates=np.array([float(unit.forced_outage_rate or 0) for unit in system.units]),
            in_service=in_service,
            task_units=task_units,
            task_steps=task_steps,
            losses=self._losses(step, int(sizes.sum()) + 1),
        )

    def value(self, placements: Mapping[int, Placement]) -> float:
        """The objective, on the usual table."""
        out: list[list[int]] = [[] for _ in range(self._system.periods)]
        for task, (duration, start) in placements.items():
            for period in range(start, start + duration):
                out[period].append(task)
        return math.fsum(self._usual_table.period_cost(*each) for each in enumerate(out))

    def period_costs(self, tasks: Iterable[int]) -> tuple[float, ...]:
        """Each period's exact loss, with these tasks and the known outages out."""
        from ...reliability.convolution import expected_losses

        system = self._system
        outages = list(system.known_outages.values())
        for task in (system.tasks[index] for index in tasks):
            if task.name not in system.known_outages:
                outages.append(Outage(task.unit, 1, system.periods, task.name))
        (losses,) = expected_losses(system, outages, [self.basis])
        return losses.shortfall if self.energy else losses.probability

    def minorant(self) -> PlacementCosts:
        """The risk with only the known outages. Maintenance can only add to it."""
        import numpy as np

        system = self._system
        least = math.fsum(self.period_costs(()))
        free = np.zeros(system.periods)
        costs = [dict.fromkeys(task.durations, free) for task in system.tasks]
        return PlacementCosts(costs, offset=least)

    def signature(self, task: int) -> Hashable:
        """The unit's size and rate, unless other tasks share the unit."""
        due = self._system.tasks[task]
        if due.unit in self._shared_units:
            return task
        unit = self._system.unit_by_name[due.unit]
        return unit.capacity_mw, unit.forced_outage_rate or 0

    @cached_property
    def _shared_units(self) -> set[str]:
        last_task = {task.unit: task.name for task in self._system.tasks}
        return {task.unit for task in self._system.tasks if last_task[task.unit] != task.name}

    @cached_property
    def _usual_table(self) -> LossTable:
        return self.table()

    def _losses(self, step: Fraction, entries: int) -> "Floats":
        """Each period's loss at 0 to `entries` − 1 steps of available capacity."""
        import numpy as np

        from ...reliability.demand import demands

        finest_in_step = max(1, step // self._system.mw_step)
        available_mw = np.arange(entries) * float(step)
        losses = np.zeros((self._system.periods, entries))
        for period, demand in enumerate(demands(self._system, self.basis)):
            enough = np.minimum(-(-demand.needed // finest_in_step), entries).astype(np.int64)
            unmet = _beyond(np.bincount(enough, demand.weights, entries + 1))
            losses[period] = unmet
            if self.energy:
                loads = _beyond(np.bincount(enough, demand.weights * demand.megawatts, entries + 1))
                losses[period] = np.maximum(loads - available_mw * unmet, 0.0)
        return losses


def _beyond(weights: "NDArray[np.generic]") -> "Floats":
    """For each position but the last, the sum of the weights after it."""
    sums: Floats = weights[::-1].cumsum()[::-1][1:]
    return sums
