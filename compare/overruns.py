"""Which outages are likeliest to break a rule by running late.

A late outage takes each period that it touches, and needs there what it needed in its last. The
evaluator's own checks judge it. Outages whose extra periods do not meet are tried together: first
alone, which is exact, and then among random overruns of the others.
"""

import math
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ..models import Case, Mode, Outage, Schedule, Violation
from ..models.availability import reserves
from ..models.reliability.chronological import can_overrun, overrun_periods
from ..models.violations import period_violations, resource_usage, task_violations

MOST_WORK = 150_000  # checks × the size of the case, a few seconds
LEAST_DRAWS, MOST_DRAWS = 20, 1000


@dataclass(frozen=True)
class OverrunRisk:
    """An outage that may break a rule by running late.

    Attributes:
        task: The name of its task.
        chance: The probability that it runs late and so breaks a rule, or adds to a breach.
        error: The standard error of that.
        alone: Whether it does so even if all the other work ends on time.
        violation: A rule that it would break.
    """

    task: str
    chance: float
    error: float
    alone: bool
    violation: Violation


def overrun_risks(case: Case, schedule: Schedule, seed: int) -> list[OverrunRisk]:
    """The overruns that may break a rule other than a cap, the likeliest first."""
    extra = {
        outage.task: set(overrun_periods(case, outage))
        for outage in schedule
        if can_overrun(case, outage)
    }
    if not extra:
        return []
    late = _LatePlan(case, schedule, extra)
    chances = {name: float(case.task_by_name[name].overrun_chance) for name in extra}
    groups = _apart(late.suspects(), extra)
    size = len(case.tasks) + case.periods * (1 + len(case.areas))
    draws = min(max(MOST_WORK // size // (len(groups) or 1), LEAST_DRAWS), MOST_DRAWS)
    rng = random.Random(seed)

    risks = []
    for group in groups:
        alone = late.breaches(group)
        risks += [OverrunRisk(name, chances[name], 0.0, True, alone[name]) for name in alone]
        others = [name for name in group if name not in alone]
        periods = {period for name in others for period in extra[name]}
        beside = [name for name in extra if extra[name] & periods]
        breaches = [
            late.breaches([*others, *(name for name in beside if rng.random() < chances[name])])
            for _ in range(draws if others else 0)
        ]
        for name in others:
            if broken := [each[name] for each in breaches if name in each]:
                share = len(broken) / draws
                error = chances[name] * math.sqrt(share * (1 - share) / draws)
                risks.append(OverrunRisk(name, chances[name] * share, error, False, broken[0]))
    return sorted(risks, key=lambda risk: (-risk.chance, -risk.violation.amount))


def _apart(names: Iterable[str], extra: dict[str, set[int]]) -> list[list[str]]:
    """The tasks in few groups, within each of which no two have an extra period in common."""
    groups: list[list[str]] = []
    for name in sorted(names, key=lambda name: min(extra[name])):
        fitting = (group for group in groups if extra[group[-1]].isdisjoint(extra[name]))
        if group := next(fitting, None):
            group.append(name)
        else:
            groups.append([name])
    return groups


class _LatePlan:
    """A schedule in a case whose tasks may also take their late durations."""

    def __init__(self, case: Case, schedule: Schedule, extra: dict[str, set[int]]) -> None:
        self._extra = extra
        self._on_time = [replace(outage, spills=False) for outage in schedule]
        tasks = []
        for outage in schedule:
            task = case.task_by_name[outage.task]
            mode = task.mode_at(outage.periods.start, outage.work) or task.modes[0]
            mode = mode.spilled() if outage.spills else mode
            more = len(extra.get(task.name, ()))
            usage = [(name, (*needs, *needs[-1:] * more)) for name, needs in mode.usage]
            modes = (mode, Mode(mode.duration + more, tuple(usage)))
            tasks.append(replace(task, modes=modes, by_start=(), fixed_start=None))
        self._case = replace(case, tasks=tuple(tasks), replan=None)
        self._breaches: dict[frozenset[str], dict[str, Violation]] = {}
        self._missed = {
            each.tasks: each.amount for each in self._violations(()) if each.rule == "precedence"
        }

    def suspects(self) -> list[str]:
        """The tasks that break a rule, or meet one that is broken, when all run late."""
        blamed = self.breaches(self._extra)
        short = (each for each in self._violations(self._extra) if each.rule == "area_reserve")
        periods = {each.periods[0] for each in short}  # where one set's breach can hide another's
        return [name for name, own in self._extra.items() if name in blamed or own & periods]

    def breaches(self, names: Iterable[str]) -> dict[str, Violation]:
        """For each of these tasks whose overrun has a part in a breach when all run late, one."""
        late = frozenset(names)
        if late not in self._breaches:
            blamed: dict[str, Violation] = {}
            for violation in self._violations(late):
                for name in violation.tasks:
                    if name in late and self._has_part(name, violation):
                        blamed.setdefault(name, violation)
            self._breaches[late] = blamed
        return self._breaches[late]

    def _has_part(self, name: str, violation: Violation) -> bool:
        if violation.rule == "precedence":
            is_worse = violation.amount > self._missed.get(violation.tasks, 0)
            return is_worse and name == violation.tasks[0]
        return not self._extra[name].isdisjoint(violation.periods)

    def _violations(self, late: Iterable[str]) -> Iterator[Violation]:
        case, more = self._case, {name: len(self._extra[name]) for name in late}
        schedule = Schedule(
            Outage(each.unit, each.start, each.duration + more.get(each.task, 0), each.task)
            for each in self._on_time
        )
        usage = resource_usage(case, schedule)
        yield from period_violations(case, schedule, reserves(case, schedule), usage)
        yield from task_violations(case, schedule)
