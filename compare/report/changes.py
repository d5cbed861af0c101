"""What differs between two plans of one fleet, and what that does to its reserve, risk and cost."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, SupportsFloat

from ...cases.replanning import renumbered
from ...models import Case, InputError, Mode, Outage, Schedule, Task, evaluate
from ...models.text import listing
from ...models.violations import unscorable
from ..results.figures import (
    amount,
    can_lose_work,
    change_summary,
    count_changes,
    figure,
    is_risk_or_cost,
    objective_label,
    sentence_case,
    signed,
)
from .tables import TextColumn, TextTable, placing
from .view import PeriodSum, ScheduleView

KINDS = ("moved", "cut", "added", "removed")  # of change


def view_of_plan(case: Case, schedule: Schedule, name: str) -> tuple[ScheduleView, list[str]]:
    """A plan that may be older or newer than its case, on a case that has just its tasks.

    Beside it comes whatever had to be assumed, in words that call the plan by this name.

    Raises:
        InputError: If the plan is ambiguous, or belongs to another case.
    """
    counts = Counter(outage.task for outage in schedule)
    if twice := [task for task, count in counts.items() if count > 1]:
        raise InputError(f"{name} lists {listing(twice)} more than once")
    if undated := [each.task for each in schedule if each.duration and not each.periods]:
        raise InputError(f"{name} gives {listing(undated)} no start, or a length below 0")
    if not any(unscorable(case, schedule)):
        return ScheduleView(case, schedule), []

    caveats = []
    strangers = [each.unit for each in schedule if each.unit not in case.asset_by_name]
    if strangers and len(strangers) == len(schedule):
        raise InputError(f"{name} has none of the units of the case {case.name}")
    if strangers:
        units = listing(list(dict.fromkeys(strangers)))
        caveats.append(f"the case has no unit {units}, which the figures of {name} leave out")
    outages = [_in_horizon(case, each) for each in schedule if each.unit in case.asset_by_name]
    tasks = {outage.task: _task_of(case, outage) for outage in outages}
    if gone := [task for task in tasks if task not in case.task_by_name]:
        caveats.append(f"the case has no task {listing(gone)}; in {name} it takes its whole unit")
    if resized := [
        each for each, task in tasks.items() if task is not case.task_by_name.get(each, task)
    ]:
        caveats.append(f"{name} gives {listing(resized)} a length that the case does not have")
    rules = [each for each in case.precedences if each.before in tasks and each.after in tasks]
    scenarios = case.scenarios
    if scenarios:
        kept = [task for task in scenarios.risks if task in tasks and task not in resized]
        scenarios = replace(scenarios, risks={task: scenarios.risks[task] for task in kept})
    own = replace(case, tasks=tuple(tasks.values()), precedences=tuple(rules), scenarios=scenarios)
    return ScheduleView(own, Schedule(outages)), caveats


def _in_horizon(case: Case, outage: Outage) -> Outage:
    first, stop = max(outage.periods.start, 1), min(outage.periods.stop, case.periods + 1)
    if range(first, stop) == outage.periods:
        return outage
    return Outage(outage.unit, first, max(stop - first, 0), outage.task)


def _task_of(case: Case, outage: Outage) -> Task:
    """The case's task, or what it must have been to take this outage."""
    task = case.task_by_name.get(outage.task)
    modes = (Mode(outage.work),)
    if task is None or task.unit != outage.unit:
        return Task(outage.task, outage.unit, modes, can_defer=True)
    if not outage.periods or task.mode_at(outage.periods.start, outage.work):
        return task
    fixed_start = outage.start if task.fixed_start else None
    return replace(task, modes=modes, by_start=(), fixed_start=fixed_start)


@dataclass(frozen=True)
class Change:
    """One task that two plans do not have alike.

    Attributes:
        task: Its name.
        unit: That of its unit.
        old: Its outage in the old plan, or None if it was added.
        new: That in the new plan, or None if it was removed.
        summary: Such as "2 weeks later, 1 week shorter", "deferred" or "added".
    """

    task: str
    unit: str
    old: Outage | None
    new: Outage | None
    summary: str

    @property
    def kind(self) -> str:
        """What matters most about it: "added", "removed", "cut" or "moved"."""
        if self.old is None or self.new is None:
            return self.summary
        return "cut" if self.new.work < self.old.work else "moved"


class Effect(NamedTuple):
    """One figure under both plans, as numbers and as text."""

    key: str
    name: str
    old: float
    new: float
    texts: tuple[str, str, str]  # the old, the new and the change


class Diff:
    """Two plans, side by side. `diff` makes one.

    Args:
        case: The problem, as it is now.
        old: A plan, which need not have the case's tasks, and may be older than its `last_done`.
        new: Another, likewise.

    Attributes:
        changes: Each task that differs, in the new plan's order.
        caveats: Where a plan does not fit the case, and what was assumed.
    """

    def __init__(self, case: Case, old: Schedule, new: Schedule) -> None:
        self.case = case
        old, new = renumbered(case, old), renumbered(case, new)
        self.before, of_old = view_of_plan(case, old, "the old plan")
        self.after, of_new = view_of_plan(case, new, "the new plan")
        self.caveats = [*of_old, *of_new]
        if lacking := [task for task in case.task_by_name if task not in new.by_task]:
            self.caveats.append(f"the new plan lacks {listing(lacking)}, which the case has")
        self.changes = list(_changes(case, old, new))

    @property
    def moved(self) -> list[Change]:
        """The tasks of both plans whose periods differ, which includes those that are `cut`."""
        return self._of_kind("moved", "cut")

    @property
    def cut(self) -> list[Change]:
        """The tasks that the new plan makes shorter, or defers."""
        return self._of_kind("cut")

    @property
    def added(self) -> list[Change]:
        """The tasks that only the new plan has."""
        return self._of_kind("added")

    @property
    def removed(self) -> list[Change]:
        """The tasks that only the old plan has."""
        return self._of_kind("removed")

    @property
    def summary(self) -> str:
        """Such as "2 outages moved and 1 added."."""
        counts = Counter(change.kind for change in self.changes)
        if not counts:
            return "The two plans are the same."
        return count_changes((kind, counts[kind]) for kind in KINDS if counts[kind]) + "."

    @property
    def figures(self) -> dict[str, tuple[float, float]]:
        """The old and the new value of each figure, such as "smallest_reserve_mw" or "lole"."""
        return {each.key: (each.old, each.new) for each in self.effects}

    @cached_property
    def effects(self) -> list[Effect]:
        """The same figures with their names, and as text."""
        return list(_effects(self.case, self.before, self.after))

    def _of_kind(self, *kinds: str) -> list[Change]:
        return [change for change in self.changes if change.kind in kinds]


def _changes(case: Case, old: Schedule, new: Schedule) -> Iterator[Change]:
    """A task that has gone to another unit is removed from the one and added to the other."""
    before, after = ({(each.task, each.unit): each for each in plan} for plan in (old, new))
    for key in after | before:
        was, now = before.get(key), after.get(key)
        if was is None or now is None:
            yield Change(*key, was, now, "added" if was is None else "removed")
        elif was.periods != now.periods:
            yield Change(*key, was, now, change_summary(case, was, now))


def paired_sums(old: ScheduleView, new: ScheduleView) -> list[tuple[PeriodSum, PeriodSum]]:
    """Each risk and each sum of money under both plans. One that a plan lacks is its baseline."""
    before, after = ({each.key: each for each in (*v.risks, *v.money)} for v in (old, new))
    idle = {key: replace(each, by_period=each.baseline) for key, each in (before | after).items()}
    return [(before.get(key, idle[key]), after.get(key, idle[key])) for key in idle]


def _effects(case: Case, old: ScheduleView, new: ScheduleView) -> Iterator[Effect]:
    def of(key: str, name: str, value: Callable[[ScheduleView], SupportsFloat]) -> Effect:
        was, now = float(value(old)), float(value(new))
        write = figure if key == "objective" else amount
        texts = write(was), write(now), _signed(now - was, write(abs(now - was)))
        return Effect(key, name, was, now, texts)

    yield of("broken_rules", "Broken rules", lambda view: len(view.violations))
    if not is_risk_or_cost(case.goal):  # which follows
        yield of("objective", sentence_case(objective_label(case)), _objective)
    if can_lose_work(case):
        yield of("lost_work", f"Lost work ({case.period_noun}s)", _lost_work)
    if case.has_load:
        yield of("smallest_reserve_mw", "Smallest reserve (MW)", _smallest_reserve)
        yield of("tightest_margin_mw", "Tightest margin (MW)", _tightest_margin)
    for was, now in paired_sums(old, new):
        change = now.total - was.total
        # However two samples are related, their difference errs by no more than this.
        size = now.written(abs(change), was.error + now.error)
        texts = was.written_total, now.written_total, _signed(change, size)
        yield Effect(now.key, now.heading, was.total, now.total, texts)


def _objective(view: ScheduleView) -> Fraction:
    return evaluate(view.case, view.planned).objective or Fraction(0)


def _lost_work(view: ScheduleView) -> int:
    return view.score.cut if view.score else 0


def _smallest_reserve(view: ScheduleView) -> Fraction:
    return min(view.reserves.by_area[0].left)


def _tightest_margin(view: ScheduleView) -> Fraction:
    """The least by which the system, an area or a set of areas passes the reserve that it needs."""
    limits = filter(None, (*view.reserves.by_area, view.reserves.tightest_sets))
    return min(min(each.margins) for each in limits)


def _signed(change: float, size: str) -> str:
    return signed(change, size) if change else "none"


def effect_table(diff: Diff) -> TextTable:
    """The reserve, the risk and the cost under both plans."""
    columns = [TextColumn("Figure", "name", [each.name for each in diff.effects])]
    for index, heading in enumerate(("Old", "New", "Change")):
        columns.append(TextColumn(heading, "figure", [each.texts[index] for each in diff.effects]))
    return TextTable(columns)


def change_table(case: Case, changes: Sequence[Change]) -> TextTable:
    """Where each of these tasks was, and where it is."""

    def periods(outage: Outage | None) -> str:
        return placing(case, outage.periods) if outage else "-"

    tasks = ["" if each.task == each.unit else each.task for each in changes]
    return TextTable(
        [
            TextColumn("Unit", "name", [each.unit for each in changes]),
            TextColumn("Task", "name", tasks),
            TextColumn("Was", "stretch", [periods(each.old) for each in changes]),
            TextColumn("Now", "stretch", [periods(each.new) for each in changes]),
            TextColumn("Change", "prose", [each.summary for each in changes]),
        ]
    )
