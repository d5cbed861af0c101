"""The objective `requests`."""

from collections.abc import Iterator
from fractions import Fraction

from ..schedule import Schedule
from ..system import System
from .objective import SumOverPeriods


class Requests(SumOverPeriods):
    """How far the tasks start from where their owners asked, each period at the request's weight.

    A deferred task has no start and adds nothing. The least lost work ranks first, so deferring
    is no way out.
    """

    name = "requests"
    description = "weighted distance from the requested starts"
    reads_requests = True
    reads_starts = True

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """The weighted distances of the tasks that start in each period."""
        totals = [Fraction(0)] * system.periods
        for task in system.tasks:
            start = schedule.by_task[task.name].start
            if task.requested_start is not None and start is not None:
                totals[start - 1] += task.request_weight * abs(start - task.requested_start)
        return totals

    def unit(self, system: System) -> str:
        """The case's periods."""
        return f"{system.period_noun}s"

    def lacks(self, system: System) -> Iterator[str]:
        """At least one request."""
        if all(task.requested_start is None for task in system.tasks):
            yield "a requested_start for at least one task"
