"""The rules on single tasks and on pairs of them: Eqs. 1, 2, 5 and 6 of the problem."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations
from numbers import Integral

from ..availability import is_known
from ..fleet import Task
from ..rules import Precedence
from ..schedule import Outage, Schedule
from ..system import System
from ..text import Hints, counted
from .violation import Violation


def unscorable(system: System, schedule: Schedule) -> Iterator[Violation]:
    """The faults that leave a schedule without an objective."""
    counts = Counter(outage.task for outage in schedule)
    for task in system.tasks:
        if counts[task.name] == 0:
            yield _of_task("tasks", task, "is due but not in the schedule")
        elif counts[task.name] > 1:
            yield _of_task("tasks", task, "is listed more than once")
    hints = Hints(system.task_by_name)
    for outage in schedule:
        due = system.task_by_name.get(outage.task)
        if due is None and outage.task in system.asset_by_name:
            yield Violation("tasks", f"unit {outage.task} has no such task due")
        elif due is None:
            yield Violation("tasks", hints.unknown("unit", outage.task))
        elif due.unit != outage.unit:
            message = f"task {due.name} is on unit {due.unit}, not on unit {outage.unit}"
            yield Violation("tasks", message)
        elif outage.duration:
            yield from _unscorable_outage(system, due, outage)


def _unscorable_outage(system: System, task: Task, outage: Outage) -> Iterator[Violation]:
    if not isinstance(outage.duration, Integral) or outage.work not in task.durations:
        allowed = ", ".join(map(str, task.durations))
        yield _of_task("duration", task, f"has no duration {outage.duration}, only {allowed}")
        return
    if not isinstance(outage.start, Integral):
        yield _of_task("window", task, "has a duration but no whole start period")
        return
    start = outage.periods.start
    if start < 1 or outage.periods[-1] > system.periods:
        yield _outside_window(system, task, outage)
    elif not task.modes_at(start):
        yield _of_task("window", task, f"cannot start in {system.name_periods([start])}")
    elif not task.mode_at(start, outage.work):
        length = counted(task.normal_duration(start), system.period_noun)
        fault = f"takes {length} from {system.name_periods([start])}, not {outage.duration}"
        yield _of_task("duration", task, fault)


def task_violations(system: System, schedule: Schedule) -> Iterator[Violation]:
    """Where a scorable schedule breaks a window, a precedence or the like."""
    for outage in schedule:
        task = system.task_by_name[outage.task]
        yield from _leaves_known_periods(system, task, outage)
        yield from _leaves_allowed_periods(system, task, outage)
    for precedence in system.precedences:
        yield from _out_of_order(system, precedence, schedule)
    yield from _overlaps(system, schedule)


def _leaves_known_periods(system: System, task: Task, outage: Outage) -> Iterator[Violation]:
    known = system.known_outages.get(task.name)
    periods = outage.periods
    if known is None:
        if system.replan and periods and periods.start < system.replan.now:
            fault = f"starts in the past, in {system.name_periods(periods[:1])}"
            yield _of_task("past", task, fault, periods[:1])
    elif periods != known.periods:
        where = system.name_periods(known.periods)
        if task.fixed_start is None:
            yield _of_task("started", task, f"has started and keeps {where}", periods)
        else:
            yield _of_task("fixed", task, f"is fixed to {where}", periods)


def _leaves_allowed_periods(system: System, task: Task, outage: Outage) -> Iterator[Violation]:
    periods = outage.periods
    if not periods:
        if not task.can_defer:
            yield _of_task("deferral", task, "may not be deferred")
        return
    window = system.window(task)
    if periods[0] not in window or periods[-1] not in window:
        yield _outside_window(system, task, outage)
    for blackout in system.blackouts_of(task.unit):
        shared = _shared(periods, range(blackout.first, blackout.last + 1))
        if shared:
            fault = f"is out in a no-outage period, in {system.name_periods(shared)}"
            yield _of_task("blackout", task, fault, shared)


def _outside_window(system: System, task: Task, outage: Outage) -> Violation:
    window = system.window(task)
    taken = f"{system.period_noun}s {outage.periods[0]}-{outage.periods[-1]}"
    fault = f"is out in {taken}, outside its window, {system.name_periods(window)}"
    outside = [period for period in outage.periods if period not in window]
    return _of_task("window", task, fault, outside)


def _out_of_order(system: System, rule: Precedence, schedule: Schedule) -> Iterator[Violation]:
    before = schedule.by_task[rule.before].periods
    after = schedule.by_task[rule.after].periods
    if not before or not after:
        return
    gap = after.start - before.stop
    first = system.task_by_name[rule.before].label
    second = system.task_by_name[rule.after].label
    follows = f"{second} starts {counted(gap, system.period_noun)} after {first} ends"
    if gap < 0:
        message, missed = f"{second} starts before {first} ends", rule.min_gap - gap
    elif gap < rule.min_gap:
        message, missed = f"{follows}; the least gap is {rule.min_gap}", rule.min_gap - gap
    elif rule.max_gap is not None and gap > rule.max_gap:
        message, missed = f"{follows}; the greatest gap is {rule.max_gap}", gap - rule.max_gap
    else:
        return
    tasks = (rule.before, rule.after)
    yield Violation("precedence", message, tasks=tasks, periods=(after.start,), amount=missed)


def _overlaps(system: System, schedule: Schedule) -> Iterator[Violation]:
    """A unit has one task at a time. Only known outages, which are facts, may overlap."""
    by_unit = defaultdict(list)
    for outage in schedule:
        by_unit[outage.unit].append(outage)
    for unit, outages in by_unit.items():
        for one, other in combinations(outages, 2):
            shared = _shared(one.periods, other.periods)
            if not shared or (is_known(system, one) and is_known(system, other)):
                continue
            where = f"on unit {unit} in {system.name_periods(shared)}"
            yield Violation(
                "overlap",
                f"tasks {one.task} and {other.task} overlap {where}",
                tasks=(one.task, other.task),
                periods=tuple(shared),
                amount=len(shared),
                subject=unit,
            )


def _shared(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def _of_task(rule: str, task: Task, fault: str, periods: Iterable[int] = ()) -> Violation:
    broken_in = tuple(periods)
    message = f"{task.label} {fault}"
    return Violation(rule, message, tasks=(task.name,), periods=broken_in, amount=len(broken_in))
