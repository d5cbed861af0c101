"""A plan's objective and caps at each start of one outage, in about the time of two evaluations.

Most measures are sums to which a period adds what follows from the outages in it. Such a sum is
worked out with the task never out and with it always out; each start then takes its own periods
from the second. The reserves are found in the same way.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache, partial
from typing import cast

from ...models import Case, Outage, Schedule
from ...models.availability import reserves
from ...models.forms import ReserveForm
from ...models.objectives import SumOverPeriods
from ...models.objectives.built_in import MeanDeviation
from ...models.translation import to_problem
from ..results.figures import is_risk_or_cost
from .edits import with_outages

MOST_SECONDS = 2.0  # for an objective that must be evaluated afresh at each start


class MeasuresByStart:
    """The measures of a schedule into which one of some outages, all of one task, is put.

    Args:
        case: The problem.
        schedule: A schedule that can be scored.
        outages: At least one.
    """

    def __init__(self, case: Case, schedule: Schedule, outages: Sequence[Outage]) -> None:
        self._case = case
        self._task = task = case.task_by_name[outages[0].task]
        self._present_start = schedule.by_task[task.name].start or task.earliest
        self._others = others = with_outages(schedule, Outage(task.unit, None, 0, task.name))
        self._first = min(outage.periods.start for outage in outages)
        length = max(outage.periods.stop for outage in outages) - self._first
        self._always_out = with_outages(others, Outage(task.unit, self._first, length, task.name))
        self._caps = list(case.yearly_caps())
        self._without = cache(lambda measure: measure.by_period(case, others))
        self._total_without = cache(lambda measure, at: _total(measure, self._without(measure), at))
        self._added = cache(self._added_by_period)

    def caps_broken(self, outage: Outage) -> Iterator[str]:
        """The caps that this outage would break. One that the others break counts if it adds."""
        for measure, limit, periods, year in self._caps:
            if is_risk_or_cost(measure):
                limit = max(limit, self._total_without(measure, periods))
            if self._sum(measure, periods, outage) > limit:
                yield f"the cap on {measure.name}" + (f" in {year}" if year else "")

    def objectives(self, outages: Sequence[Outage]) -> dict[Outage, float]:
        """The objective with each outage. If time runs out, the furthest starts are left out."""
        case, task = self._case, self._task
        base = self._base_objective()
        others = (each for each in case.tasks if each is not task)
        others_lost = sum(each.cut(self._others.by_task[each.name].work) for each in others)
        has_factor = case.goal.has_factor and not case.cut_first

        objectives: dict[Outage, float] = {}
        deadline = None
        for outage in sorted(outages, key=self._distance):
            factor = others_lost + task.cut(outage.work) + 1 if has_factor else 1
            objectives[outage] = float(base(outage) * factor)
            # The first start does the work that all of them share, which is not counted.
            deadline = deadline or time.monotonic() + MOST_SECONDS
            if time.monotonic() > deadline:
                break
        return objectives

    def _distance(self, outage: Outage) -> int:
        return abs(outage.periods.start - self._present_start)

    def _base_objective(self) -> Callable[[Outage], Fraction | float]:
        """The quickest way to the objective before the lost work's factor."""
        case, goal = self._case, self._case.goal
        if isinstance(goal, SumOverPeriods) and self._can_splice(goal):
            return partial(self._sum, goal, range(1, case.periods + 1))
        if self._task.name not in case.known_outages and to_problem(case).form.reserve_kind:
            return self._of_reserves()
        return lambda outage: goal.value(case, with_outages(self._others, outage))

    def _can_splice(self, measure: SumOverPeriods) -> bool:
        """Whether a period's share follows from whether the task is out in it."""
        is_known = self._task.name in self._case.known_outages  # but only at its own periods
        return not (is_known or measure.reads_starts or isinstance(measure, MeanDeviation))

    def _sum(self, measure: SumOverPeriods, periods: range, outage: Outage) -> Fraction:
        """What a measure comes to in some periods, with this outage."""
        if not self._can_splice(measure):
            shares = measure.by_period(self._case, with_outages(self._others, outage))
            return _total(measure, shares, periods)
        added = self._added(measure)
        total: Fraction = self._total_without(measure, periods)
        total += sum(added[period - 1] for period in outage.periods if period in periods)
        if measure.reads_work_costs and outage.periods.start in periods:
            total += self._task.cost_at(outage.periods.start)
        return total

    def _added_by_period(self, measure: SumOverPeriods) -> list[Fraction]:
        """What the task adds to each period in which it is out, but for the cost of its work."""
        during = measure.by_period(self._case, self._always_out)
        added = [own - rest for own, rest in zip(during, self._without(measure), strict=True)]
        if measure.reads_work_costs:
            added[self._first - 1] -= self._task.cost_at(self._first)
        return added

    def _of_reserves(self) -> Callable[[Outage], float]:
        case, problem = self._case, to_problem(self._case)
        form = cast(ReserveForm, problem.form)
        scale = problem.scale / problem.step ** (2 if form.reserve_kind == "squares" else 1)
        without = list(map(float, reserves(case, self._others)))
        during = list(map(float, reserves(case, self._always_out)))

        def base(outage: Outage) -> float:
            first, stop = outage.periods.start - 1, outage.periods.stop - 1
            left = [*without[:first], *during[first:stop], *without[stop:]]
            mean = cast(Fraction, math.fsum(left) / case.periods)
            # The form's arithmetic holds for floats too, which are far faster than fractions.
            return float(scale * form.of_reserves(cast("list[Fraction]", left), mean))

        return base


def _total(measure: SumOverPeriods, shares: list[Fraction], periods: range) -> Fraction:
    return measure.total(shares[periods.start - 1 : periods.stop - 1])
