"""The one evaluator. It scores every schedule, whoever made it, and shares no code with the solvers."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from . import violations
from .case import Case
from .errors import InputError
from .fleet import exact
from .schedule import Schedule
from .violations import Violation


@dataclass(frozen=True)
class Evaluation:
    """A schedule's score. One that lacks a task, or lies outside the horizon, has no objective."""

    violations: tuple[Violation, ...]
    objective: Fraction | None = None
    level: Fraction | None = None  # the objective without its (cut + 1) factor
    cut: int = 0
    moved: tuple[str, ...] = ()  # the tasks that a replan has moved
    priority: tuple[int, ...] = ()  # what ranks before the objective: the moves, then the cut
    rank: tuple[Fraction | int, ...] = field(default=(), repr=False)  # the lower, the better
    reserve_mw: tuple[Fraction, ...] = field(default=(), repr=False)
    usage: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict, repr=False)

    @property
    def feasible(self) -> bool:
        return not self.violations


def evaluate(case: Case, schedule: Schedule) -> Evaluation:
    """Score a schedule and name each rule that it breaks."""
    if faults := tuple(violations.unscorable(case, schedule)):
        return Evaluation(faults)
    out = violations.megawatts_out(case, schedule)
    reserve = tuple(
        case.capacity_mw - lost - load for lost, load in zip(out, case.load_mw, strict=True)
    )
    usage = _usage(case, schedule)
    broken = (
        *violations.of_tasks(case, schedule),
        *violations.of_reserve(case, reserve),
        *violations.of_resources(case, usage),
        *violations.of_precedences(case, schedule),
        *violations.of_units(case, schedule),
    )
    cut = sum(task.duration - schedule.by_task[task.name].duration for task in case.tasks)
    moved = tuple(
        task.name
        for task in case.tasks
        if (old := case.planned(task)) and old.periods != schedule.by_task[task.name].periods
    )
    level = _level(case, schedule, reserve)
    objective = level if case.cut_first or callable(case.objective) else level * (cut + 1)
    priority = ((len(moved),) if case.replan else ()) + ((cut,) if case.cut_first else ())
    rank: tuple[Fraction | int, ...] = (*priority, -objective if case.maximise else objective)
    return Evaluation(broken, objective, level, cut, moved, priority, rank, reserve, usage)


def _usage(case: Case, schedule: Schedule) -> dict[str, tuple[Fraction, ...]]:
    # Whole amounts are summed as ints, which is many times faster on a large fleet.
    usage: dict[str, list[Fraction | int]] = {
        resource.name: [0] * case.periods for resource in case.resources
    }
    for outage in schedule:
        mode = case.task_by_name[outage.task].mode(outage.duration)
        for resource, profile in mode.usage if mode else ():
            used = usage[resource]
            for period, amount in zip(outage.periods, profile, strict=True):
                used[period - 1] += amount.numerator if amount.denominator == 1 else amount
    return {resource: tuple(map(Fraction, used)) for resource, used in usage.items()}


def _level(case: Case, schedule: Schedule, reserve: Sequence[Fraction]) -> Fraction:
    if callable(case.objective):
        value = float(case.objective(schedule))
        if not math.isfinite(value):
            raise InputError(
                f"the objective function returned {value}; it must return a finite number"
            )
        return exact(value)
    if case.objective == "ssr":
        return sum((value * value for value in reserve), Fraction(0))
    if case.objective == "lvl":
        mean = sum(reserve, Fraction(0)) / case.periods
        return sum((abs(value - mean) for value in reserve), Fraction(0)) / case.periods
    if case.objective == "min_reserve":
        return min(reserve)
    from .risk import assess_risk

    return exact(assess_risk(case, schedule).lole)
