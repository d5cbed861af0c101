"""The objective `requests`."""

from collections.abc import Iterator
from fractions import Fraction

from ..lattice import common_step
from ..schedule import Schedule
from ..system import System
from .forms import Form, PlacementCosts
from .objective import SumOverPeriods


class Requests(SumOverPeriods):
    """How far the tasks start from where their owners asked, each period at the request's weight.

    A deferred task has no start and adds nothing. The least lost work ranks first, so deferring
    is no way out.
    """

    name = "requests"
    description = "weighted distance from the requested starts"
    reads_requests = True

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """The weighted distances of the tasks that start in each period."""
        totals = [Fraction(0)] * system.periods
        for task in system.tasks:
            start = schedule.by_task[task.name].start
            if task.requested_start is not None and start is not None:
                totals[start - 1] += task.request_weight * abs(start - task.requested_start)
        return totals

    def form(self, system: System) -> Form:
        """A cost for each start."""
        import numpy as np

        starts = np.arange(1, system.periods + 1)
        costs = []
        for task in system.tasks:
            by_start = np.zeros(system.periods)
            if task.requested_start is not None:
                by_start += float(task.request_weight) * np.abs(starts - task.requested_start)
            costs.append(dict.fromkeys(task.durations, by_start))
        weights = [task.request_weight for task in system.tasks if task.requested_start is not None]
        return PlacementCosts(costs, step=common_step(weights))

    def unit(self, system: System) -> str:
        """The case's periods."""
        return f"{system.period_noun}s"

    def lacks(self, system: System) -> Iterator[str]:
        """At least one request."""
        if all(task.requested_start is None for task in system.tasks):
            yield "a requested_start for at least one task"
