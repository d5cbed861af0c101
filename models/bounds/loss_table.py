"""An expected loss in whole steps of capacity, as the colony and the bounds on risk read it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Floats, Ints, Mask


@dataclass(frozen=True, eq=False)
class LossTable:
    """An expected loss in whole steps of capacity.

    Attributes:
        exact: Whether no capacity had to be rounded.
        rates: Each unit's forced outage rate.
        in_service: For each period and unit, its steps in service, less the known outages.
        task_units: Each task's unit.
        task_steps: For each period and task, what it takes of its unit; 0 for a known outage.
        losses: For each period, the loss when 0, 1, 2 and so on steps are available.
    """

    exact: bool
    rates: Floats
    in_service: Ints
    task_units: Ints
    task_steps: Ints
    losses: Floats

    def period_cost(self, period: int, tasks: Iterable[int]) -> float:
        """The expected loss of a period in which these tasks are out."""
        available = np.zeros(self.losses.shape[1])
        available[0] = 1.0
        for size, rate in zip(self._sizes(period, tasks), self.rates.tolist(), strict=True):
            available = _with_unit(available, size, rate)
        return float(available @ self.losses[period])

    def during(self, period: int, may_run: Mask) -> "LossTable":
        """That of one period, in which only some tasks can run."""
        one = slice(period, period + 1)
        return replace(
            self,
            in_service=self.in_service[one],
            task_steps=self.task_steps[one] * may_run,
            losses=self.losses[one],
        )

    def effects(self, period: int, tasks: Iterable[int]) -> Floats:
        """What each task adds to a period's loss while those of `tasks` on other units are out."""
        sizes, rates = self._sizes(period, tasks), self.rates.tolist()
        entries = self.losses.shape[1]
        before = [np.eye(1, entries)[0]]  # the chances of the capacity of the units before each
        for size, rate in zip(sizes[:-1], rates, strict=False):
            before.append(_with_unit(before[-1], size, rate))

        effects = np.zeros(len(self.task_units))
        losses = self.losses[period]  # by the capacity of the units up to the present one
        for unit in reversed(range(len(sizes))):
            chances, full, rate = before[unit], self.in_service[period, unit], rates[unit]
            for task in np.flatnonzero(self.task_units == unit):
                lost = min(self.task_steps[period, task], full)
                rises = losses[full - lost : len(losses) - lost] - losses[full:]
                effects[task] = (1 - rate) * chances[: len(rises)] @ rises
            working = losses[sizes[unit] :]
            losses = rate * losses[: len(working)] + (1 - rate) * working
        return effects

    def _sizes(self, period: int, tasks: Iterable[int]) -> list[int]:
        sizes = self.in_service[period].copy()
        for task in tasks:
            sizes[self.task_units[task]] -= self.task_steps[period, task]
        return [max(size, 0) for size in sizes.tolist()]


def _with_unit(chances: Floats, size: int, rate: float) -> Floats:
    """The chances of each amount of capacity, with one more unit."""
    result = rate * chances
    result[size:] += (1 - rate) * chances[: len(chances) - size]
    return result


class OutOfTimeError(Exception):
    """The work was stopped before it had a result."""
