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
from ...models.integer.translate import to_problem
from ...models.money import production_costs
from ...models.objectives.forms import ConvexCosts, ExpectedLoss, PlacementCosts, ReserveForm
from ...models.placement import Placement
from ...models.reliability.convolution import expected_losses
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
    form = to_problem(case).form
    always_out = with_outages(others, Outage(sample.unit, 1, case.periods, sample.task))
    if sample.task in case.known_outages:  # the forms count it as a constant
        return partial(_evaluated, case, others)
    if isinstance(form, ReserveForm):
        return _of_reserves(case, form, others, always_out)
    if isinstance(form, PlacementCosts):
        return _of_own_cost(case, form, others, sample.task)
    if isinstance(form, ConvexCosts):
        return _of_periods(partial(production_costs, case), others, always_out)
    if isinstance(form, ExpectedLoss):
        return _of_periods(partial(_period_losses, case, form), others, always_out)
    return partial(_evaluated, case, others)


def _evaluated(case: Case, others: Schedule, outage: Outage) -> float:
    return float(case.goal.value(case, with_outages(others, outage)))


def _of_reserves(
    case: Case, form: ReserveForm, others: Schedule, always_out: Schedule
) -> BaseObjective:
    without = [float(reserve) for reserve in reserves(case, others)]
    during = [float(reserve) for reserve in reserves(case, always_out)]
    scale = float(form.scale(Fraction(1), case.periods))

    def base(outage: Outage) -> float:
        left = _spliced(without, during, outage)
        mean = math.fsum(left) / case.periods
        # The form's arithmetic holds for floats too, which are many times faster than fractions.
        return scale * float(form.level(cast("list[Fraction]", left), cast("Fraction", mean)))

    return base


def _of_own_cost(case: Case, form: PlacementCosts, others: Schedule, name: str) -> BaseObjective:
    without = float(case.goal.value(case, others))
    position = list(case.task_by_name).index(name)

    def base(outage: Outage) -> float:
        return without + form.cost(position, Placement(outage.duration, outage.periods.start - 1))

    return base


def _of_periods(
    costs: Callable[[Schedule], Sequence[Fraction | float]], others: Schedule, always_out: Schedule
) -> BaseObjective:
    without = [float(cost) for cost in costs(others)]
    during = [float(cost) for cost in costs(always_out)]
    return lambda outage: math.fsum(_spliced(without, during, outage))


def _spliced(without: list[float], during: list[float], outage: Outage) -> list[float]:
    """A figure for each period, from those with the task never out and with it always out."""
    first, stop = outage.periods.start - 1, outage.periods.stop - 1
    return [*without[:first], *during[first:stop], *without[stop:]]


def _period_losses(case: Case, form: ExpectedLoss, schedule: Schedule) -> Sequence[float]:
    (losses,) = expected_losses(case, schedule, [form.basis])
    if form.energy:
        return losses.shortfall
    return losses.probability
