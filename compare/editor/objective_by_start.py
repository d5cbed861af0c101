"""A plan's objective at each start of one outage, in about the time of two evaluations.

Each form of objective has its own shortcut. A sum over periods, for one, is worked out with the
task never out and with it always out; each start then takes its periods from the second.
"""

import math
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import cast

from ...models import Case, Outage, Schedule
from ...models.availability import reserves
from ...models.forms import ReserveForm
from ...models.objectives import SumOverPeriods
from ...models.translation import to_problem
from .edits import with_outages

MOST_SECONDS = 2.0  # for an objective that must be evaluated afresh at each start

BaseObjective = Callable[
    [Outage], float
]  # of the plan with one outage, before the lost work's factor


def objective_by_start(
    case: Case, schedule: Schedule, outages: Sequence[Outage]
) -> dict[Outage, float]:
    """The objective of a schedule when each of these outages, all of one task, is put into it.

    If time runs out, the starts that are furthest from the present one are left out.
    """
    if not outages:
        return {}
    task = case.task_by_name[outages[0].task]
    present_start = schedule.by_task[task.name].start or task.earliest
    others = with_outages(schedule, Outage(task.unit, None, 0, task.name))
    others_lost = sum(
        each.cut(schedule.by_task[each.name].work) for each in case.tasks if each is not task
    )
    problem = to_problem(case)
    base = _base_function(case, others, outages[0])

    deadline = time.monotonic() + MOST_SECONDS
    objectives = {}
    for outage in sorted(outages, key=lambda each: abs(each.periods.start - present_start)):
        objectives[outage] = base(outage) * problem.factor(others_lost + task.cut(outage.work))
        if time.monotonic() > deadline:
            break
    return objectives


def _base_function(case: Case, others: Schedule, sample: Outage) -> BaseObjective:
    """The quickest way to the base objective. In `others`, the task of the sample is deferred."""
    problem, goal = to_problem(case), case.goal
    always_out = with_outages(others, Outage(sample.unit, 1, case.periods, sample.task))
    if sample.task in case.known_outages:  # only at its own periods does it count as known
        return partial(_evaluated, case, others)
    if problem.form.reserve_kind:
        scale = problem.scale / problem.step ** (2 if problem.form.reserve_kind == "squares" else 1)
        return _of_reserves(case, cast(ReserveForm, problem.form), scale, others, always_out)
    if isinstance(goal, SumOverPeriods) and not goal.reads_starts:
        without, during = (list(map(float, goal.by_period(case, s))) for s in (others, always_out))
        task = case.task_by_name[sample.task]
        if goal.reads_work_costs:
            during[0] -= float(task.cost_at(1))

        def base(outage: Outage) -> float:
            work = task.cost_at(outage.periods.start) if goal.reads_work_costs else 0
            return math.fsum([*_spliced(without, during, outage), work])

        return base
    return partial(_evaluated, case, others)


def _evaluated(case: Case, others: Schedule, outage: Outage) -> float:
    return float(case.goal.value(case, with_outages(others, outage)))


def _of_reserves(
    case: Case, form: ReserveForm, scale: Fraction, others: Schedule, always_out: Schedule
) -> BaseObjective:
    without = [float(reserve) for reserve in reserves(case, others)]
    during = [float(reserve) for reserve in reserves(case, always_out)]

    def base(outage: Outage) -> float:
        left = _spliced(without, during, outage)
        mean = math.fsum(left) / case.periods
        # The form's arithmetic holds for floats too, which are many times faster than fractions.
        return float(scale * form.of_reserves(cast("list[Fraction]", left), cast("Fraction", mean)))

    return base


def _spliced(without: list[float], during: list[float], outage: Outage) -> list[float]:
    """A figure for each period, from those with the task never out and with it always out."""
    first, stop = outage.periods.start - 1, outage.periods.stop - 1
    return [*without[:first], *during[first:stop], *without[stop:]]
