"""What stands in the way of a requested start: the rules that break if that one outage moves there.

Scoring a whole schedule for each request would take minutes on a large fleet. So the limits are
checked against what the schedule already uses of each row, in the periods that change, and the
evaluator checks the other rules on the few tasks that they tie to the moved one.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

from ...models import Case, DeclinedError, Outage, Schedule, Task, Violation, evaluate
from ...models.integer.rows import RowBuilder
from ...models.violations import is_unavoidable, task_violations, unscorable
from .limits import Use, exact_limits, exact_minimums, has_unstated_rows, row_use
from .wording import breach_clause, name_tasks

FACTS = ("past", "started", "fixed")  # rules beside which no other is worth naming


def rules_against_requests(case: Case, schedule: Schedule) -> dict[str, list[Violation]]:
    """For each request that a scorable schedule does not grant, the rules that granting it breaks.

    A violation's `tasks` are the other outages that take part. Where a list is empty, no rule
    stands in the way.
    """
    trials = []
    for task in case.tasks:
        outage = schedule.by_task[task.name]
        if task.requested_start not in (None, outage.start):
            trials.append(_as_requested(task, outage))
    if not trials:
        return {}
    try:
        checker = _MoveChecker(case, schedule)
    except DeclinedError:  # the amounts have too many digits for rows of whole numbers
        return {trial.task: _by_rescoring(case, schedule, trial) for trial in trials}
    found = {trial.task: checker.rules_broken(trial) for trial in trials}
    if case.caps or has_unstated_rows(case):  # no row stands for these
        for trial in trials:
            found[trial.task] = found[trial.task] or _by_rescoring(case, schedule, trial)
    return found


def _as_requested(task: Task, outage: Outage) -> Outage:
    """The outage at the requested start, as long as it is now if it can be so there."""
    start = task.requested_start
    assert start is not None
    duration = task.normal_duration(start)
    if task.mode_at(start, outage.work):
        duration = outage.work
    return Outage(task.unit, start, duration, task.name)


def _by_rescoring(case: Case, schedule: Schedule, trial: Outage) -> list[Violation]:
    moved = Schedule({**schedule.by_task, trial.task: trial}.values())
    broken = evaluate(case.derived(_rules_and_caps), moved).violations
    return [*_caused_by(trial, broken), *(each for each in broken if each.rule == "cap")]


def _rules_and_caps(case: Case) -> Case:
    return replace(case, objective="ssr")


def _caused_by(trial: Outage, violations: Sequence[Violation]) -> list[Violation]:
    """The violations in which an outage takes part, each with the other tasks that do."""
    return [
        replace(each, tasks=tuple(name for name in each.tasks if name != trial.task))
        for each in violations
        if trial.task in each.tasks
    ]


class _MoveChecker:
    """Tries one move after another on the same schedule."""

    def __init__(self, case: Case, schedule: Schedule) -> None:
        self._case = case
        self._schedule = schedule
        builder = RowBuilder(case)
        self._rows = builder.rows
        self._use_of = partial(row_use, case, builder)
        self._exact_limits = cache(lambda row: exact_limits(case, self._rows[row], row))

        self._used = [[0] * case.periods for _ in self._rows]
        self._users: dict[int, dict[int, list[str]]] = defaultdict(lambda: defaultdict(list))
        largest_first = sorted(case.tasks, key=case.outage_mw, reverse=True)
        self._size_rank = {task.name: rank for rank, task in enumerate(largest_first)}
        for outage in schedule:
            for row, by_period in self._use_of(outage).items():
                for period, amount in by_period.items():
                    self._used[row][period] += amount
                    self._users[row][period].append(outage.task)

        self._tasks_on = defaultdict(list)
        for task in case.tasks:
            self._tasks_on[task.unit].append(task.name)
        self._precedences_of = defaultdict(list)
        for rule in case.precedences:
            self._precedences_of[rule.before].append(rule)
            self._precedences_of[rule.after].append(rule)

    def rules_broken(self, trial: Outage) -> list[Violation]:
        """The rules that break if a task takes this outage in place of its own."""
        neighbours, schedule = self._neighbourhood(trial)
        faults = list(unscorable(neighbours, schedule))
        if faults:
            return _caused_by(trial, faults)
        broken = task_violations(neighbours, schedule)
        avoidable = [each for each in broken if not is_unavoidable(neighbours, schedule, each)]
        caused = _caused_by(trial, avoidable)
        decisive = [each for each in caused if each.rule in FACTS]
        if decisive:
            return decisive
        if any(each.rule == "overlap" for each in caused):
            return caused  # the rows would count the unit twice
        old, new = self._use_of(self._schedule.by_task[trial.task]), self._use_of(trial)
        return [*caused, *self._limits_passed(trial, old, new), *self._minimums_missed(old, new)]

    def _neighbourhood(self, trial: Outage) -> tuple[Case, Schedule]:
        """The case and the changed schedule, with only the tasks that a rule ties to this one."""
        precedences = self._precedences_of[trial.task]
        names = [*self._tasks_on[trial.unit]]
        names += [name for rule in precedences for name in (rule.before, rule.after)]
        outages = {name: self._schedule.by_task[name] for name in names} | {trial.task: trial}
        tasks = tuple(self._case.task_by_name[name] for name in outages)
        case = replace(self._case, tasks=tasks, precedences=tuple(precedences))
        return case, Schedule(outages.values())

    def _after_move(self, row: int, period: int, old: Use, new: Use) -> int:
        """What would be used of a row in a period."""
        change = new.get(row, {}).get(period, 0) - old.get(row, {}).get(period, 0)
        return self._used[row][period] + change

    def _limits_passed(self, trial: Outage, old: Use, new: Use) -> Iterator[Violation]:
        for index, by_period in new.items():
            row = self._rows[index]
            if row.rule == "overlap":
                continue  # the evaluator has checked that
            used = {period: self._after_move(index, period, old, new) for period in by_period}
            periods = [period for period in used if used[period] > row.limits[period]]
            if not periods:
                continue
            limits = self._exact_limits(index)
            amounts = [row.step * (used[period] - limits[period]) for period in periods]
            others = set().union(*(self._users[index][period] for period in periods)) - {trial.task}
            yield self._violation(row.rule, index, amounts, periods, others)

    def _minimums_missed(self, old: Use, new: Use) -> Iterator[Violation]:
        for index, by_period in old.items():
            row = self._rows[index]
            if not row.minimums:
                continue
            used = {period: self._after_move(index, period, old, new) for period in by_period}
            lessened = [period for period in used if used[period] < self._used[index][period]]
            periods = [period for period in lessened if used[period] < row.minimums[period]]
            if periods:
                minimums = exact_minimums(self._case, row)
                amounts = [row.step * (minimums[period] - used[period]) for period in periods]
                yield self._violation("resource_min", index, amounts, periods, set())

    def _violation(
        self,
        rule: str,
        index: int,
        amounts: list[Fraction],
        periods: Sequence[int],
        others: set[str],
    ) -> Violation:
        """One violation for all the periods, counted from 0, in which a row would be missed."""
        row, worst = self._rows[index], max(amounts)
        fault = breach_clause(self._case, rule, row, amounts)
        numbers = tuple(period + 1 for period in periods)
        message = f"{fault} in {self._case.name_periods(numbers)}"
        names = tuple(sorted(others, key=self._size_rank.__getitem__))
        if names:
            tasks = [self._case.task_by_name[name] for name in names]
            message += f", with {name_tasks(self._case, tasks)} also out"
        subject = "" if rule == "reserve" else row.name
        return Violation(
            rule, message, tasks=names, periods=numbers, amount=float(worst), subject=subject
        )
