"""What a capped measure, a risk or a cost comes to at each start of one outage.

A period's risk or cost depends only on what is out in it. So it is worked out twice, with the task
never out and with it always out, and each start takes its own periods from the second.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

from ...models import Case, Outage, Schedule
from ...models.objectives import SumOverPeriods
from ..results.figures import is_risk_or_cost
from .edits import with_outages


class SharesByStart:
    """The sums over periods of a schedule into which one of some outages, all of one task, is put.

    Args:
        case: The problem.
        schedule: A schedule that can be scored.
        outages: At least one.
    """

    def __init__(self, case: Case, schedule: Schedule, outages: Sequence[Outage]) -> None:
        self._case = case
        self._task = task = case.task_by_name[outages[0].task]
        self._others = with_outages(schedule, Outage(task.unit, None, 0, task.name))
        first = min(outage.periods.start for outage in outages)
        stop = max(outage.periods.stop for outage in outages)
        self._always_out = Outage(task.unit, first, stop - first, task.name)
        self._caps = list(case.yearly_caps())
        self._without = cache(lambda measure: measure.by_period(case, self._others))
        self._total_without = cache(lambda measure, at: _total(measure, self._without(measure), at))
        self._added = cache(self._added_by_period)

    def total(self, measure: SumOverPeriods, periods: range, outage: Outage) -> Fraction:
        """What a measure comes to in some periods, with this outage."""
        if not is_risk_or_cost(measure):
            shares = measure.by_period(self._case, with_outages(self._others, outage))
            return _total(measure, shares, periods)
        added = self._added(measure)
        total: Fraction = self._total_without(measure, periods)
        total += sum(added[period - 1] for period in outage.periods if period in periods)
        if measure.reads_work_costs and outage.periods.start in periods:
            total += self._task.cost_at(outage.periods.start)
        return total

    def caps_broken(self, outage: Outage) -> Iterator[str]:
        """The caps that this outage would break. One that the others break counts if it adds."""
        for measure, limit, periods, year in self._caps:
            if is_risk_or_cost(measure):
                limit = max(limit, self._total_without(measure, periods))
            if self.total(measure, periods, outage) > limit:
                yield f"the cap on {measure.name}" + (f" in {year}" if year else "")

    def _added_by_period(self, measure: SumOverPeriods) -> list[Fraction]:
        """What the task adds to each period in which it is out, but for the cost of its work."""
        always_out = with_outages(self._others, self._always_out)
        during = measure.by_period(self._case, always_out)
        added = [own - rest for own, rest in zip(during, self._without(measure), strict=True)]
        if measure.reads_work_costs:
            first = self._always_out.periods.start
            added[first - 1] -= self._task.cost_at(first)
        return added


def _total(measure: SumOverPeriods, shares: list[Fraction], periods: range) -> Fraction:
    return measure.total(shares[periods.start - 1 : periods.stop - 1])
