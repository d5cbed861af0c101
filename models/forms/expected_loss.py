"""Reliability as a cost for each period that depends on which units are out.

A period's cost is the expectation, over the forced outages of the units in service, of a loss that
depends only on the capacity left. It never falls when more is out, but it is not convex.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ..availability import megawatts_in_service, megawatts_out_by_unit
from ..bounds.arrays import Floats
from ..fleet import Unit
from ..lattice import common_step
from ..placement import Placement
from ..reliability.basis import Basis
from ..reliability.convolution import expected_losses
from ..reliability.demand import demands
from ..reliability.resolution import resolution
from ..schedule import Outage
from ..system import System
from .costs import CostForm, PlacementCosts

if TYPE_CHECKING:
    from ..bounds.risk_patterns import LossTable

USUAL_STEPS = 16_384  # in the fleet's capacity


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
        super().__init__(system.periods)
        self._system = system
        self.basis = basis
        self.energy = energy

    def table(self, most_steps: int = USUAL_STEPS, *, optimistic: bool = False) -> "LossTable":
        """The form in whole steps, rounded only if the fleet would have more than `most_steps`.

        Args:
            most_steps: About how long a period's row of losses may be.
            optimistic: Whether to round capacities up, so that every cost is a lower bound, and not
                to the nearest step.
        """
        from ..bounds.risk_patterns import LossTable

        system = self._system
        counted_mw = resolution(system, self.basis).counted_mw
        units = system.unit_by_name

        def counted(unit: Unit, in_service: Fraction) -> Fraction:
            return Fraction(0) if unit.is_store else counted_mw(unit, in_service)

        rated = {name: list(system.rated_stretches(name)) for name in units}
        movable = {
            index: task
            for index, task in enumerate(system.tasks)
            if task.unit in units and task.name not in system.known_outages
        }
        highest = [max(counted(units[name], mw) for _, mw in rated[name]) for name in units]
        sizes = [counted(units[name], mw) for name in units for _, mw in rated[name]]
        for task in (task for task in system.tasks if task.unit in units):
            sizes += [counted(units[task.unit], mw - task.takes(mw)) for _, mw in rated[task.unit]]
        exact_step = common_step(sizes)
        step = exact_step * max(math.ceil(sum(highest) / exact_step / most_steps), 1)
        rounded: Callable[[Fraction], int] = math.ceil if optimistic else round

        def steps(name: str, in_service: Fraction) -> int:
            return rounded(counted(units[name], in_service) / step)

        known = megawatts_out_by_unit(system, system.known_outages.values())
        in_service = np.zeros((system.periods, len(units)), np.int64)
        for column, name in enumerate(units):
            for periods, mw in megawatts_in_service(system, name, known.get(name, {})):
                in_service[periods.start - 1 : periods.stop - 1, column] = steps(name, mw)
        task_steps = np.zeros((system.periods, len(system.tasks)), np.int64)
        for column, task in movable.items():
            for periods, mw in rated[task.unit]:
                lost = steps(task.unit, mw) - steps(task.unit, mw - task.takes(mw))
                task_steps[periods.start - 1 : periods.stop - 1, column] = lost
        position = {name: index for index, name in enumerate(units)}
        return LossTable(
            exact=step == exact_step,
            rates=np.array([float(unit.forced_outage_rate or 0) for unit in system.units]),
            in_service=in_service,
            task_units=np.array([position.get(task.unit, 0) for task in system.tasks], np.int64),
            task_steps=task_steps,
            losses=self._losses(step, sum(rounded(size / step) for size in highest) + 1),
        )

    def value(self, placements: Mapping[int, Placement]) -> float:
        """The objective, on the usual table."""
        out = self.running(placements)
        return math.fsum(self._usual_table.period_cost(each, out[each]) for each in self.periods)

    def period_costs(self, tasks: Iterable[int]) -> tuple[float, ...]:
        """Each period's exact loss, with these tasks and the known outages out."""
        system = self._system
        outages = list(system.known_outages.values())
        for task in (system.tasks[index] for index in tasks):
            if task.name not in system.known_outages:
                outages.append(Outage(task.unit, 1, system.periods, task.name))
        (losses,) = expected_losses(system, outages, [self.basis])
        return losses.shortfall if self.energy else losses.probability

    def minorant(self) -> PlacementCosts:
        """The risk with only the known outages. Maintenance can only add to it."""
        system = self._system
        least = math.fsum(self.period_costs(())[self.periods.start : self.periods.stop])
        free = np.zeros(system.periods)
        costs = [dict.fromkeys(task.durations, free) for task in system.tasks]
        return PlacementCosts(costs, system.periods, offset=least)

    def signature(self, task: int) -> Hashable:
        """The unit's size and rate, unless its rating varies or other tasks share it."""
        due = self._system.tasks[task]
        if due.unit in self._shared_units or due.unit in self._system.varying_ratings:
            return task
        unit = self._system.unit_by_name[due.unit]
        return (
            unit.capacity_mw,
            unit.forced_outage_rate or 0,
            unit.is_store,
            self._system.outage_mw(due),
        )

    @cached_property
    def _shared_units(self) -> set[str]:
        last_task = {task.unit: task.name for task in self._system.tasks}
        return {task.unit for task in self._system.tasks if last_task[task.unit] != task.name}

    @cached_property
    def _usual_table(self) -> "LossTable":
        return self.table()

    def _losses(self, step: Fraction, entries: int) -> Floats:
        """Each period's loss at 0 to `entries` − 1 steps of available capacity."""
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


def _beyond(weights: NDArray[np.generic]) -> Floats:
    """For each position but the last, the sum of the weights after it."""
    sums: Floats = weights[::-1].cumsum()[::-1][1:]
    return sums
