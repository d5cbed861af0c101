"""The one evaluator. It scores every schedule, whoever made it, and no solver grades itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache

from .availability import reserves
from .case import Case
from .objectives import SumOverPeriods
from .schedule import Schedule
from .violations import (
    Violation,
    cap_violations,
    is_unavoidable,
    period_violations,
    resource_usage,
    task_violations,
    unscorable,
)


@dataclass(frozen=True)
class Evaluation:
    """A schedule's score. One that lacks a task, or lies outside the horizon, has no objective.

    Attributes:
        violations: The rules that it breaks.
        objective: The value of the case's objective.
        level: The base objective, which is without the factor (lost work + 1).
        cut: The lost work: the periods lost to shortening and deferral.
        moved: In a replan, the names of the tasks that it moves.
        priority: What ranks before the objective: a replan's moves, then the lost work if it ranks
            first.
        rank: The priority and then the objective. The lower it is, the better the schedule.
        reserve_mw: The reserve of each period.
        usage: What it uses of each resource in each period.
        unavoidable: In a replan, the rules that were broken in the past or that outages under way
            must break. They are not among the violations.
        error: The standard error of the objective, if that is sampled.
    """

    violations: tuple[Violation, ...]
    objective: Fraction | None = None
    level: Fraction | None = None
    cut: int = 0
    moved: tuple[str, ...] = ()
    priority: tuple[int, ...] = ()
    rank: tuple[Fraction | int, ...] = field(default=(), repr=False)
    reserve_mw: tuple[Fraction, ...] = field(default=(), repr=False)
    usage: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict, repr=False)
    unavoidable: tuple[Violation, ...] = field(default=(), repr=False)
    error: float | None = field(default=None, repr=False)

    @property
    def feasible(self) -> bool:
        """Whether the schedule keeps every rule."""
        return not self.violations


def evaluate(case: Case, schedule: Schedule) -> Evaluation:
    """Score a schedule and name each rule that it breaks.

    Args:
        case: The problem.
        schedule: Anyone's schedule for it.

    Returns:
        The score, in exact arithmetic except for objectives that are probabilities or scenario
        risks.
    """
    faults = tuple(unscorable(case, schedule))
    if faults:
        return Evaluation(faults)

    reserve = tuple(reserves(case, schedule))
    usage = resource_usage(case, schedule)
    broken = [*task_violations(case, schedule), *period_violations(case, schedule, reserve, usage)]
    shares = cache(lambda measure: measure.by_period(case, schedule))
    broken += cap_violations(case, shares, schedule)
    avoidable, unavoidable = [], []
    for violation in broken:
        if is_unavoidable(case, schedule, violation):
            unavoidable.append(violation)
        else:
            avoidable.append(violation)

    cut = sum(task.cut(schedule.by_task[task.name].work) for task in case.tasks)
    moved = _moved_tasks(case, schedule)
    priority = []
    if case.replan:
        priority.append(len(moved))
    if case.cut_first:
        priority.append(cut)

    goal = case.goal
    if isinstance(goal, SumOverPeriods):
        objective = base = goal.total(shares(goal))
    else:
        objective = base = goal.value(case, schedule)
    error = goal.error(case, schedule, range(1, case.periods + 1))
    if goal.has_factor and not case.cut_first:
        objective = base * (cut + 1)
        error = error and error * (cut + 1)

    return Evaluation(
        violations=tuple(avoidable),
        objective=objective,
        level=base,
        cut=cut,
        moved=moved,
        priority=tuple(priority),
        rank=(*priority, -objective if case.maximise else objective),
        reserve_mw=reserve,
        usage=usage,
        unavoidable=tuple(unavoidable),
        error=error,
    )


def _moved_tasks(case: Case, schedule: Schedule) -> tuple[str, ...]:
    moved = []
    for task in case.tasks:
        planned = case.planned(task)
        if planned and planned.periods != schedule.by_task[task.name].periods:
            moved.append(task.name)
    return tuple(moved)
