"""Each rule of the problem, checked as it is stated, in exact arithmetic."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, combinations
from numbers import Integral

from .case import Case
from .fleet import Task
from .schedule import Outage, Schedule
from .text import Hints, counted, number


@dataclass(frozen=True)
class Violation:
    rule: str
    message: str

    def __str__(self) -> str:
        return self.message


def megawatts_out(case: Case, outages: Iterable[Outage]) -> list[Fraction]:
    changes = [Fraction(0)] * (case.periods + 1)
    for outage in outages:
        if periods := outage.periods:
            lost = case.outage_mw(case.task_by_name[outage.task])
            changes[periods.start - 1] += lost
            changes[periods.stop - 1] -= lost
    return list(accumulate(changes[:-1]))


def unscorable(case: Case, schedule: Schedule) -> Iterator[Violation]:
    """Faults that leave a schedule without an objective."""
    counts, hints = Counter(outage.task for outage in schedule), Hints(case.task_by_name)
    for task in case.tasks:
        if counts[task.name] != 1:
            fault = (
                "is listed more than once"
                if counts[task.name]
                else "is due but not in the schedule"
            )
            yield Violation("tasks", f"{task.label} {fault}")
    for outage in schedule:
        due = case.task_by_name.get(outage.task)
        if due is None and outage.task in case.unit_by_name:
            yield Violation("tasks", f"unit {outage.task} has no such task due")
        elif due is None:
            yield Violation("tasks", hints.unknown("unit", outage.task))
        elif due.unit != outage.unit:
            yield Violation(
                "tasks", f"task {due.name} is on unit {due.unit}, not on unit {outage.unit}"
            )
        elif not outage.duration:
            continue
        elif not isinstance(outage.duration, Integral) or due.mode(outage.duration) is None:
            allowed = ", ".join(str(mode.duration) for mode in due.modes)
            yield Violation(
                "duration", f"{due.label} has no duration {outage.duration}, only {allowed}"
            )
        elif not isinstance(outage.start, Integral):
            yield Violation("window", f"{due.label} has a duration but no whole start period")
        elif outage.periods[0] < 1 or outage.periods[-1] > case.periods:
            yield _outside_window(case, due, outage)


def _outside_window(case: Case, task: Task, outage: Outage) -> Violation:
    taken = f"{case.period_noun}s {outage.periods[0]}-{outage.periods[-1]}"
    return Violation(
        "window",
        f"{task.label} is out in {taken}, outside its window, {case.name_periods(case.window(task))}",
    )


def of_tasks(case: Case, schedule: Schedule) -> Iterator[Violation]:
    for outage in schedule:
        task, periods = case.task_by_name[outage.task], outage.periods
        if task.fixed_start is not None and (outage.start, outage.duration) != (
            task.fixed_start,
            task.duration,
        ):
            fixed = range(task.fixed_start, task.fixed_start + task.duration)
            yield Violation("fixed", f"{task.label} is fixed to {case.name_periods(fixed)}")
        if started := case.started(task):
            if outage.periods != started.periods:
                yield Violation(
                    "started",
                    f"{task.label} has started and keeps {case.name_periods(started.periods)}",
                )
        elif case.replan and periods and periods[0] < case.replan.now:
            yield Violation(
                "past", f"{task.label} starts in the past, in {case.name_periods(periods[:1])}"
            )
        if not periods:
            if not task.can_defer:
                yield Violation("deferral", f"{task.label} may not be deferred")
            continue
        if periods[0] not in case.window(task) or periods[-1] not in case.window(task):
            yield _outside_window(case, task, outage)
        for blackout in case.blackouts_of(task.unit):
            if shared := _overlap(periods, range(blackout.first, blackout.last + 1)):
                yield Violation(
                    "blackout", f"{task.label} is out in a blackout, in {case.name_periods(shared)}"
                )


def _overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


def of_precedences(case: Case, schedule: Schedule) -> Iterator[Violation]:
    for link in case.precedences:
        before, after = schedule.by_task[link.before].periods, schedule.by_task[link.after].periods
        if not before or not after:
            continue
        gap = after.start - before.stop
        first, second = case.task_by_name[link.before].label, case.task_by_name[link.after].label
        follows = f"{second} starts {counted(gap, case.period_noun)} after {first} ends"
        if gap < 0:
            yield Violation("precedence", f"{second} starts before {first} ends")
        elif gap < link.min_gap:
            yield Violation("precedence", f"{follows}; the least gap is {link.min_gap}")
        elif link.max_gap is not None and gap > link.max_gap:
            yield Violation("precedence", f"{follows}; the greatest gap is {link.max_gap}")


def of_units(case: Case, schedule: Schedule) -> Iterator[Violation]:
    """Overlaps on one unit, and the limits of groups and areas."""
    by_unit = defaultdict(list)
    for outage in schedule:
        by_unit[outage.unit].append(outage)
    for unit, outages in by_unit.items():
        for one, other in combinations(outages, 2):
            if shared := _overlap(one.periods, other.periods):
                where = f"on unit {unit} in {case.name_periods(shared)}"
                yield Violation("overlap", f"tasks {one.task} and {other.task} overlap {where}")
    for group in case.groups:
        outages = [outage for unit in group.units for outage in by_unit[unit]]
        if group.max_out is not None:
            counts = Counter(
                period for _, period in {(out.unit, t) for out in outages for t in out.periods}
            )
            for period in sorted(
                period for period, count in counts.items() if count > group.max_out
            ):
                fault = f"{counts[period]} units of group {group.name} are out; at most {group.max_out} may be"
                yield _in_period(case, "group", period, fault)
        if group.max_out_mw is not None:
            for period, lost in enumerate(megawatts_out(case, outages), 1):
                if lost > group.max_out_mw:
                    fault = f"group {group.name} has {number(lost)} MW out; its cap is {number(group.max_out_mw)} MW"
                    yield _in_period(case, "group_mw", period, fault)
    for area in case.areas:
        out = megawatts_out(
            case,
            (outage for outage in schedule if case.unit_by_name[outage.unit].area == area.name),
        )
        capacity = case.area_capacity_mw(area)
        reserve = [capacity - lost - load for lost, load in zip(out, area.load_mw, strict=True)]
        yield from _short(
            case, "area_reserve", f"the reserve of area {area.name}", reserve, area.min_reserve_mw
        )


def of_reserve(case: Case, reserve: Sequence[Fraction]) -> Iterator[Violation]:
    return _short(case, "reserve", "the reserve", reserve, case.required_reserve_mw)


def of_resources(case: Case, usage: Mapping[str, Sequence[Fraction]]) -> Iterator[Violation]:
    for resource in case.resources:
        for period, (used, limit) in enumerate(
            zip(usage[resource.name], resource.limits, strict=True), 1
        ):
            if used > limit:
                fault = f"{number(used)} {resource.name} needed; the limit is {number(limit)}"
                yield _in_period(case, "resource", period, fault)


def _short(
    case: Case, rule: str, what: str, reserve: Sequence[Fraction], due: Sequence[Fraction]
) -> Iterator[Violation]:
    for period, (left, required) in enumerate(zip(reserve, due, strict=True), 1):
        if left < required:
            fault = f"{what} is {number(left)} MW, {number(required - left)} MW short of the {number(required)} required"
            yield _in_period(case, rule, period, fault)


def _in_period(case: Case, rule: str, period: int, fault: str) -> Violation:
    return Violation(rule, f"{case.name_periods([period])}: {fault}")
