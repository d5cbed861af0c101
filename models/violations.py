"""Each rule of the problem, checked as it is stated and in exact arithmetic."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from numbers import Integral

from .availability import firm_mw, is_known, megawatts_out
from .case import Case
from .fleet import Mode, Task
from .objectives import SumOverPeriods
from .rules import Area, Group, Precedence, Resource
from .schedule import Outage, Schedule
from .system import System
from .text import Hints, counted, listing, number


@dataclass(frozen=True)
class Violation:
    """A rule that a schedule breaks, and where.

    Args:
        rule: The kind of rule, such as "reserve", "resource" or "window".
        message: What is wrong, in a planner's words.
        tasks: The names of the tasks that take part.
        periods: The periods in which it is broken.
        amount: By how much: MW, units, an amount of the resource, or periods.
        subject: The name of the resource, group, area or unit whose limit it is.
    """

    rule: str
    message: str
    _: KW_ONLY
    tasks: tuple[str, ...] = field(default=(), compare=False, repr=False)
    periods: tuple[int, ...] = field(default=(), compare=False, repr=False)
    amount: float = field(default=0.0, compare=False, repr=False)
    subject: str = field(default="", compare=False, repr=False)

    def __str__(self) -> str:
        return self.message


def is_unavoidable(system: System, schedule: Schedule, violation: Violation) -> bool:
    """Whether a replan must live with this violation of a scorable schedule.

    A replan takes the past as fact. A rule that was broken there, or that the outages now under way
    must break, is reported but does not make the schedule invalid. Nothing that can still move may
    add to it.
    """
    if system.replan is None:
        return False
    if violation.rule == "precedence":
        return _order_is_lost(system, schedule, violation, system.replan.now)
    if not all(is_known(system, schedule.by_task[name]) for name in violation.tasks):
        return False
    if any(system.is_under_way(system.task_by_name[name]) for name in violation.tasks):
        return True
    return bool(violation.periods) and max(violation.periods) < system.replan.now


def _order_is_lost(system: System, schedule: Schedule, violation: Violation, now: int) -> bool:
    """Whether no start that is still open could keep a precedence."""
    before, after = (system.task_by_name[name] for name in violation.tasks)
    if system.is_under_way(after):
        return True
    if not system.is_under_way(before):
        return False
    if after.name in system.known_outages:
        return True
    ended = schedule.by_task[before.name].periods.stop
    gap = schedule.by_task[after.name].periods.start - ended
    rules = [rule for rule in system.precedences if (rule.before, rule.after) == violation.tasks]
    if any(gap < rule.min_gap for rule in rules):
        return False
    # The successor is too late. That cannot be helped if its last permitted start has passed.
    latest_starts = [ended + rule.max_gap for rule in rules if rule.max_gap is not None]
    return all(latest < now or ended + gap <= latest for latest in latest_starts)


# The rules on single tasks and on pairs of them: Eqs. 1, 2, 5 and 6.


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
            yield Violation("tasks", f"{system.label_of(outage.task)} has no such task due")
        elif due is None:
            noun = "unit" if outage.task == outage.unit else "task"
            yield Violation("tasks", hints.unknown(noun, outage.task))
        elif due.unit != outage.unit:
            right, wrong = map(system.label_of, (due.unit, outage.unit))
            yield Violation("tasks", f"task {due.name} is on {right}, not on {wrong}")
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
            where = f"on {system.label_of(unit)} in {system.name_periods(shared)}"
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


# The limits on each period, which are Eqs. 3 and 4, and the caps on totals over the periods.


def resource_usage(system: System, schedule: Schedule) -> dict[str, tuple[Fraction, ...]]:
    """What a scorable schedule uses of each resource in each period."""
    usage: dict[str, list[Fraction | int]] = {
        resource.name: [0] * system.periods for resource in system.resources
    }
    for outage in schedule:
        for resource, profile in _mode_of(system, outage).usage:
            used = usage[resource]
            for period, amount in zip(outage.periods, profile, strict=True):
                # Whole amounts are summed as ints, which is many times faster on a large fleet.
                used[period - 1] += amount.numerator if amount.denominator == 1 else amount
    return {resource: tuple(map(Fraction, used)) for resource, used in usage.items()}


def period_violations(
    system: System,
    schedule: Schedule,
    reserve: Sequence[Fraction],
    usage: Mapping[str, Sequence[Fraction]],
) -> Iterator[Violation]:
    """Each period in which a scorable schedule, with this reserve and usage, misses a limit."""
    check = _PeriodCheck(system, schedule)
    yield from check.system_reserve(reserve)
    for resource in system.resources:
        yield from check.resource_limit(resource, usage[resource.name])
        yield from check.resource_minimum(resource, usage[resource.name])
    for group in system.groups:
        yield from check.group_count(group)
        yield from check.group_megawatts(group)
    if system.links:
        yield from check.linked_reserves()
    else:
        for area in system.areas:
            yield from check.area_reserve(area)


def cap_violations(
    case: Case, shares: Callable[[SumOverPeriods], list[Fraction]], schedule: Schedule | None = None
) -> Iterator[Violation]:
    """Each cap that a schedule passes, given each period's share of a measure under it.

    With the schedule itself, a sampled total has its error.
    """
    for cap in case.yearly_caps():
        measure = cap.measure
        total = measure.total(shares(measure)[cap.periods.start - 1 : cap.periods.stop - 1])
        if total > cap.limit:
            when = f" in {cap.year}" if cap.year else ""
            unit = f" {measure.unit(case)}".rstrip()
            if schedule is not None and (error := measure.error(case, schedule, cap.periods)):
                unit = f" ± {error:.2g}{unit}"
            yield Violation(
                "cap",
                f"{measure.name} is {number(total)}{unit}{when}; its cap is {number(cap.limit)}",
                periods=tuple(cap.periods),
                amount=float(total - cap.limit),
                subject=measure.name,
            )


class _PeriodCheck:
    """Checks one schedule, and names the outages that take part in each breach."""

    def __init__(self, system: System, schedule: Schedule) -> None:
        self._system = system
        self._schedule = schedule

    def system_reserve(self, reserve: Sequence[Fraction]) -> Iterator[Violation]:
        """The reserve must reach what is required."""
        required = self._system.required_reserve_mw
        for period, (left, due) in enumerate(zip(reserve, required, strict=True), 1):
            if left < due:
                fault = f"the reserve {_shortfall(left, due)}"
                out = self._taking_megawatts(self._running[period], period)
                yield self._breach("reserve", "", period, fault, due - left, out)

    def area_reserve(self, area: Area) -> Iterator[Violation]:
        """An area's own units must leave its own reserve."""
        system = self._system
        units = [unit for unit in system.units if unit.area == area.name]
        outages = self._outages_of(unit.name for unit in units)
        capacity = firm_mw(system, units)
        for period, lost in enumerate(megawatts_out(system, outages, firm=True), 1):
            left = capacity[period - 1] - lost - area.load_mw[period - 1]
            due = area.min_reserve_mw[period - 1]
            if left < due:
                fault = f"the reserve of area {area.name} {_shortfall(left, due)}"
                out = self._taking_megawatts(outages, period)
                yield self._breach("area_reserve", area.name, period, fault, due - left, out)

    def linked_reserves(self) -> Iterator[Violation]:
        """Every set of areas must have its reserve, with all that its links can bring in.

        Of the short sets that share an area, the worst is named.
        """
        from .grid.reserve import reserve_rule

        system = self._system
        rule = system.derived(reserve_rule)
        for period, supply in enumerate(rule.supply(self._schedule), 1):
            running = self._running[period]
            # A replan forgives a set that only known outages leave short, which must hide no other.
            movable = [each for each in running if system.replan and not is_known(system, each)]
            suspects = {area for each in movable for area in rule.network.touched_by(each.unit)}
            named: dict[bool, set[int]] = defaultdict(set)
            for areas in rule.short_sets(period - 1, supply, suspects):
                out = [each for each in running if rule.takes_from(areas, each, period - 1)]
                alike = named[any(each in movable for each in out)]
                if alike.isdisjoint(areas):
                    alike.update(areas)
                    short = -rule.spare(areas, period - 1, supply)
                    subject = rule.network.name(areas)
                    fault = f"{'areas' if len(areas) > 1 else 'area'} {subject}: the reserve is "
                    fault += f"{number(short)} MW short"
                    if links := list(rule.network.inward(areas)):
                        imports = number(rule.imports(areas, supply))
                        fault += f", with all {imports} MW that {listing(links)} can bring in"
                    fault += _naming(out)
                    yield self._breach("area_reserve", subject, period, fault, short, out)

    def resource_limit(self, resource: Resource, usage: Sequence[Fraction]) -> Iterator[Violation]:
        """No more of a resource may be used than its limit."""
        for period, (used, limit) in enumerate(zip(usage, resource.limits, strict=True), 1):
            if used > limit and used - limit > resource.tolerance:
                users = self._using(resource, period)
                fault = f"{number(used)} {resource.name} needed; the limit is {number(limit)}"
                fault += _naming(users)
                yield self._breach("resource", resource.name, period, fault, used - limit, users)

    def resource_minimum(
        self, resource: Resource, usage: Sequence[Fraction]
    ) -> Iterator[Violation]:
        """No less of a resource may be used than its minimum."""
        for period, least in enumerate(resource.minimums, 1):
            used = usage[period - 1]
            if least - used > resource.tolerance:
                fault = f"{number(used)} {resource.name} used; the minimum is {number(least)}"
                yield self._breach("resource_min", resource.name, period, fault, least - used, [])

    def group_count(self, group: Group) -> Iterator[Violation]:
        """Only so many of a group's units may be out."""
        if group.max_out is None:
            return
        for period, out in sorted(_by_period(self._outages_of(group.units)).items()):
            if len(out) <= group.max_out:
                continue
            out = [outage for outage in out if period in self._system.service(outage.unit)]
            count = len({outage.unit for outage in out})
            if count > group.max_out and _in_season(group, period):
                fault = f"{count} units of group {group.name} are out; "
                fault += f"at most {group.max_out} may be{_naming(out)}"
                yield self._breach("group", group.name, period, fault, count - group.max_out, out)

    def group_megawatts(self, group: Group) -> Iterator[Violation]:
        """Only so many of a group's MW may be out."""
        if group.max_out_mw is None:
            return
        outages = self._outages_of(group.units)
        for period, lost in enumerate(megawatts_out(self._system, outages), 1):
            if lost > group.max_out_mw and _in_season(group, period):
                out = self._taking_megawatts(outages, period)
                fault = f"group {group.name} has {number(lost)} MW out; "
                fault += f"its cap is {number(group.max_out_mw)} MW{_naming(out)}"
                excess = lost - group.max_out_mw
                yield self._breach("group_mw", group.name, period, fault, excess, out)

    @cached_property
    def _running(self) -> Mapping[int, list[Outage]]:
        return _by_period(self._schedule)

    @cached_property
    def _by_unit(self) -> Mapping[str, list[Outage]]:
        by_unit = defaultdict(list)
        for outage in self._schedule:
            by_unit[outage.unit].append(outage)
        return by_unit

    def _outages_of(self, units: Iterable[str]) -> list[Outage]:
        return [outage for unit in units for outage in self._by_unit[unit]]

    def _taking_megawatts(self, outages: Iterable[Outage], period: int) -> list[Outage]:
        system = self._system
        return [
            outage
            for outage in outages
            if period in outage.periods and outage.unit in system.unit_by_name
            if system.lost_mw(system.task_by_name[outage.task], period)
        ]

    def _using(self, resource: Resource, period: int) -> list[Outage]:
        users = []
        for outage in self._running[period]:
            profile = dict(_mode_of(self._system, outage).usage).get(resource.name)
            if profile and profile[period - outage.periods.start]:
                users.append(outage)
        return users

    def _breach(
        self,
        rule: str,
        subject: str,
        period: int,
        fault: str,
        amount: Fraction | int,
        outages: Iterable[Outage],
    ) -> Violation:
        return Violation(
            rule,
            f"{self._system.name_periods([period])}: {fault}",
            tasks=tuple(outage.task for outage in outages),
            periods=(period,),
            amount=float(amount),
            subject=subject,
        )


def _mode_of(system: System, outage: Outage) -> Mode:
    """What a scorable outage needs in each period that it occupies."""
    mode = system.task_by_name[outage.task].mode_at(outage.periods.start, outage.work)
    if mode is None:
        return Mode(0)  # deferred
    if outage.spills:
        return mode.spilled()
    return mode


def _by_period(outages: Iterable[Outage]) -> dict[int, list[Outage]]:
    running = defaultdict(list)
    for outage in outages:
        for period in outage.periods:
            running[period].append(outage)
    return running


def _in_season(group: Group, period: int) -> bool:
    return group.season is None or period in group.season


def _shortfall(left: Fraction, due: Fraction) -> str:
    return f"is {number(left)} MW, {number(due - left)} MW short of the {number(due)} required"


def _naming(outages: Sequence[Outage]) -> str:
    """A remark that names the units of these outages."""
    units = list(dict.fromkeys(outage.unit for outage in outages))
    return f" (out: {listing(units, most=12)})"
