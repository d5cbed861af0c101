"""A plan that is being edited: the outages that it can hold, its history, and the page's edits.

A plan may break any rule, so long as it can be scored and drawn. The page names a task by its
position in the case.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct, field, structs

from ...cases.notes import note
from ...cases.tables.files import render_delimited
from ...cases.tables.grid import Value, tidy
from ...models import Case, InputError, Mode, Outage, Schedule, Task
from ...models.lattice import exact
from ...models.text import counted, listing, near_match, number
from ...models.validation import validate
from ..report.gantt import GanttRow

Count = Annotated[int, Meta(ge=0)]


# Outages that can be scored


def outage_at(task: Task, start: int | None, work: int) -> Outage:
    """A task's outage from a start, or its deferral. The start may settle the duration."""
    if start is None or not work:
        return Outage(task.unit, None, 0, task.name)
    if task.by_start:
        work = task.normal_duration(start)
    return Outage(task.unit, start, work, task.name)


def can_be_scored(case: Case, task: Task, outage: Outage) -> bool:
    """Whether an outage lies in the horizon, in a mode that its task has."""
    if outage.unit != task.unit:
        return False
    if not outage.duration:
        return True
    if outage.start is None or task.mode_at(outage.start, outage.work) is None:
        return False
    return outage.start >= 1 and outage.periods[-1] <= case.periods


def possible_outages(case: Case, task: Task, work: int) -> list[Outage]:
    """The task's outage of this length at each start from which it can be scored."""
    outages = (outage_at(task, start, work) for start in range(1, case.periods + 1))
    return [outage for outage in outages if can_be_scored(case, task, outage)]


def fitted_outage(case: Case, task: Task, outage: Outage | None) -> Outage:
    """The outage if it can be scored, or else the nearest that can, in its normal length.

    A task without an outage goes where it is fixed or requested, or else first in its window.
    """
    if outage is not None and can_be_scored(case, task, outage):
        return outage
    old_start = outage.start if outage else None
    wanted = task.fixed_start or old_start or task.requested_start or task.earliest
    for work in task.durations:
        if can_be_scored(case, task, outage_at(task, wanted, work)):
            return outage_at(task, wanted, work)
        outages = possible_outages(case, task, work)
        if outages:
            return min(outages, key=lambda each: abs(each.periods.start - wanted))
    return outage_at(task, None, 0)


def fitted(case: Case, schedule: Schedule) -> Schedule:
    """A schedule that can be scored, with an outage for each task in the case's order."""
    return Schedule(
        fitted_outage(case, task, schedule.by_task.get(task.name)) for task in case.tasks
    )


def fitted_with_notes(case: Case, schedule: Schedule, name: str) -> Schedule:
    """`fitted`, with a note of each kind of change. The notes call the schedule by this name.

    Raises:
        InputError: If the schedule is ambiguous, or belongs to another case.
    """
    counts = Counter(outage.task for outage in schedule)
    twice = [task for task, count in counts.items() if count > 1]
    if twice:
        raise InputError(f"{name} lists {listing(twice)} more than once")
    unknown = [task for task in counts if task not in case.task_by_name]
    if unknown and len(unknown) == len(counts):
        raise InputError(f"{name} has none of the tasks of the case {case.name}")

    result = fitted(case, schedule)
    missing = [outage.task for outage in result if outage.task not in counts]
    changed = [each.task for each in result if schedule.by_task.get(each.task, each) != each]
    if unknown:
        note(f"the case has no task {listing(unknown)}; left out of {name}")
    if missing:
        note(f"{name} lacks {listing(missing)}; placed as fixed, as requested or at the earliest")
    if changed:
        note(
            f"in {name}, the case does not have the length or the {case.period_noun}s of "
            f"{listing(changed)}; given the nearest that it has"
        )
    return result


# Outages that a planner adds


class Addition(Struct, frozen=True, omit_defaults=True):
    """A new outage, which may start whenever its unit is in service.

    Attributes:
        name: The name of its task.
        unit: The name of its unit or link.
        duration: Its length in periods.
        outage_mw: The MW that it takes. None is the whole unit.
        needs: What it needs of each resource in each period.
    """

    name: str
    unit: str
    duration: int
    outage_mw: float | None = None
    needs: dict[str, float] = field(default_factory=dict)

    def __hash__(self) -> int:  # which the needs would prevent
        return hash(self.name)

    def task(self) -> Task:
        """It as a task of a case."""
        usage = tuple((name, (exact(amount),)) for name, amount in self.needs.items())
        size = None if self.outage_mw is None else exact(self.outage_mw)
        return Task(self.name, self.unit, (Mode(self.duration, usage),), outage_mw=size)

    def checked(self, case: Case) -> "Addition":
        """It as a case can take it, with a free name if it has none.

        Raises:
            InputError: If the case cannot.
        """
        if self.unit not in case.asset_by_name:
            hint = near_match(self.unit, case.asset_by_name)
            raise InputError(f"unknown unit '{self.unit}'. {hint}")
        service = len(case.service(self.unit))
        if not 1 <= self.duration <= service:
            raise InputError(
                f"an outage of {self.unit} cannot take {counted(self.duration, case.period_noun)}: "
                f"it is in service for {service:,}"
            )
        resources = [resource.name for resource in case.resources]
        for name in self.needs:
            if name not in resources:
                raise InputError(f"unknown resource '{name}'. {near_match(name, resources)}")
        if not all(0 <= each < math.inf for each in (self.outage_mw or 0, *self.needs.values())):
            raise InputError("the MW and the needs of an outage must be numbers of 0 or more")
        names = chain(["new outage"], (f"new outage ({each})" for each in count(2)))
        name = tidy(self.name) or next(each for each in names if each not in case.task_by_name)
        if name in case.task_by_name:
            raise InputError(f"there is already a task called {name}")
        capacity = max(mw for _, mw in case.rated_stretches(self.unit))
        if exact(self.outage_mw or 0) > capacity:
            raise InputError(f"{self.unit} has only {number(capacity)} MW to take out")
        named = structs.replace(self, name=name)
        validate(with_additions(case, [named]))
        return named


def with_additions(case: Case, additions: Sequence[Addition]) -> Case:
    """The case with these outages as its last tasks."""
    if not additions:
        return case
    return replace(case, tasks=(*case.tasks, *(each.task() for each in additions)))


def tasks_table(additions: Sequence[Addition]) -> bytes:
    """The additions as the rows of a case's `tasks.csv`."""
    resources = list(dict.fromkeys(name for each in additions for name in each.needs))
    rows: list[Sequence[Value]] = [["task", "unit", "duration", "outage_mw", *resources]]
    for each in additions:
        amounts = [each.outage_mw, *map(each.needs.get, resources)]
        cells = [None if amount is None else exact(amount) for amount in amounts]
        rows.append([each.name, each.unit, each.duration, *cells])
    return render_delimited(rows)


# The history


class Draft(NamedTuple):
    """A plan that is being edited: its schedule, its pins, and the tasks that it adds."""

    schedule: Schedule
    pins: frozenset[str] = frozenset()
    additions: tuple[Addition, ...] = ()


class Step(Struct, frozen=True, omit_defaults=True):
    """One edit.

    Attributes:
        label: What was done, in words that follow "Undo".
        outages: The new outage of each task that it changes.
        pinned: The tasks that it pins.
        unpinned: Those that it frees.
        additions: All the added tasks from here on, if it changes them.
    """

    label: str
    outages: tuple[Outage, ...] = ()
    pinned: tuple[str, ...] = ()
    unpinned: tuple[str, ...] = ()
    additions: tuple[Addition, ...] | None = None


class History(Struct, frozen=True):
    """A first schedule and the steps from it. Each method returns a new history.

    Attributes:
        first: An outage for each task, in the case's order.
        steps: The edits, with those that were undone at the end.
        done: How many of the steps are in force.
    """

    first: tuple[Outage, ...]
    steps: tuple[Step, ...] = ()
    done: int = 0

    def __post_init__(self) -> None:
        if not 0 <= self.done <= len(self.steps):
            raise ValueError(f"{self.done} of {len(self.steps)} steps cannot be in force")

    def draft(self) -> Draft:
        """The plan after the steps that are in force."""
        outages = {outage.task: outage for outage in self.first}
        names = list(outages)
        pins: set[str] = set()
        additions: tuple[Addition, ...] = ()
        for step in self.steps[: self.done]:
            outages.update((outage.task, outage) for outage in step.outages)
            pins.update(step.pinned)
            pins.difference_update(step.unpinned)
            additions = additions if step.additions is None else step.additions
        names += [each.name for each in additions]
        return Draft(Schedule(outages[name] for name in names), frozenset(pins), additions)

    @property
    def last_step(self) -> Step | None:
        """The step that undoing would take back."""
        if not self.done:
            return None
        return self.steps[self.done - 1]

    @property
    def next_step(self) -> Step | None:
        """The step that redoing would take again."""
        if self.done >= len(self.steps):
            return None
        return self.steps[self.done]

    def leading_to(self, wanted: Draft, label: str) -> "History":
        """With one more step, in place of any that were undone. No change adds no step."""
        present = self.draft()
        old = present.schedule.by_task
        step = Step(
            label,
            outages=tuple(outage for outage in wanted.schedule if outage != old.get(outage.task)),
            pinned=tuple(sorted(wanted.pins - present.pins)),
            unpinned=tuple(sorted(present.pins - wanted.pins)),
            additions=None if wanted.additions == present.additions else wanted.additions,
        )
        if step == Step(label):
            return self
        return structs.replace(self, steps=(*self.steps[: self.done], step), done=self.done + 1)

    def undone(self) -> "History":
        """With the last step taken back, if there is one."""
        return structs.replace(self, done=max(self.done - 1, 0))

    def redone(self) -> "History":
        """With the next step taken again, if there is one."""
        return structs.replace(self, done=min(self.done + 1, len(self.steps)))

    def last_placed(self) -> dict[str, Outage]:
        """Each task's latest outage that is no deferral, if it has had one."""
        later = (outage for step in self.steps[: self.done] for outage in step.outages)
        return {each.task: each for each in (*self.first, *later) if each.start is not None}


def with_outages(schedule: Schedule, *outages: Outage) -> Schedule:
    """A schedule in which these outages replace those of their tasks."""
    new = {outage.task: outage for outage in outages}
    return Schedule(new.get(outage.task, outage) for outage in schedule)


# The page's edits


class _Edit(Struct, tag_field="action", tag=str.lower, forbid_unknown_fields=True):
    """In JSON, an edit's `action` is the name of its class in lower case."""


class Move(_Edit):
    """Give a task another start or length.

    Attributes:
        task: Which one.
        start: Its first period. None defers it.
        work: Its length, unless that follows from the start.
        continues: Whether this takes the place of the last edit, if that was a move of this task.
    """

    task: Count
    start: int | None
    work: Count
    continues: bool = False

    def outage(self, case: Case) -> Outage:
        """The outage that is asked for.

        Raises:
            InputError: If the plan could not be scored with it.
        """
        task = task_at(case, self.task)
        outage = outage_at(task, self.start, self.work)
        if not can_be_scored(case, task, outage):
            length = counted(self.work, case.period_noun)
            raise InputError(
                f"{task.label} cannot take {length} from {case.period_noun} {self.start}"
            )
        return outage


class Pin(_Edit):
    """Pin some tasks, or free them."""

    tasks: list[Count]
    pinned: bool


class Revert(_Edit):
    """Put some tasks back where the starting plan has them. One that was added is removed."""

    tasks: list[Count]


class Add(_Edit):
    """Add an outage that the case does not have, at its best start."""

    outage: Addition


class Undo(_Edit):
    """Take back the last edit."""


class Redo(_Edit):
    """Make again the edit that was last undone."""


Edit = Move | Pin | Revert | Add | Undo | Redo


def edited(
    case: Case, history: History, starting: Schedule, edit: Move | Pin | Revert | Undo | Redo
) -> History:
    """The history after an edit. The case includes whatever has been added to it.

    Raises:
        InputError: If the edit names no task of the case, or an outage that cannot be scored.
    """
    match edit:
        case Undo():
            return history.undone()
        case Redo():
            return history.redone()
        case Move():
            return _moved(case, history, edit)
        case Pin():
            return _pinned(case, history, edit)
        case Revert():
            return _reverted(case, history, starting, edit)


def with_addition(history: History, addition: Addition, outage: Outage) -> History:
    """The history after a new task has been given this outage."""
    schedule, pins, additions = history.draft()
    larger = Draft(Schedule([*schedule, outage]), pins, (*additions, addition))
    return history.leading_to(larger, f"adding an outage of {addition.unit}")


def task_at(case: Case, position: int) -> Task:
    """The task that the page means."""
    if position >= len(case.tasks):
        raise InputError(f"the case has no task number {position}")
    return case.tasks[position]


def called(case: Case, task: Task) -> str:
    """A task's name in a sentence, where a bare number would be taken for a figure."""
    name = GanttRow(case, task, None).name
    if any(map(str.isalpha, task.unit)):
        return name
    return f"unit {name}"


def _moved(case: Case, history: History, move: Move) -> History:
    outage = move.outage(case)
    label = f"moving {_named(case, [case.tasks[move.task]])}"
    draft = history.draft()
    before = draft.schedule.by_task[outage.task]
    if outage.start is None:
        label = label.replace("moving", "deferring", 1)
    elif outage.start == before.start and outage.work != before.work:
        label = label.replace("moving", "changing the length of", 1)
    return history.leading_to(draft._replace(schedule=with_outages(draft.schedule, outage)), label)


def _reverted(case: Case, history: History, starting: Schedule, revert: Revert) -> History:
    tasks = [task_at(case, position) for position in revert.tasks]
    schedule, pins, additions = history.draft()
    old = starting.by_task
    back = (fitted_outage(case, task, old[task.name]) for task in tasks if task.name in old)
    removed = {each.name for each in additions} & {task.name for task in tasks}
    draft = Draft(
        Schedule(each for each in with_outages(schedule, *back) if each.task not in removed),
        pins - removed,
        tuple(each for each in additions if each.name not in removed),
    )
    action = "removing" if len(removed) == len(tasks) else "putting back"
    return history.leading_to(draft, f"{action} {_named(case, tasks)}")


def _pinned(case: Case, history: History, pin: Pin) -> History:
    tasks = [task_at(case, position) for position in pin.tasks]
    names = {task.name for task in tasks}
    draft = history.draft()
    if pin.pinned:
        pins = draft.pins.union(names - case.known_outages.keys())
        return history.leading_to(draft._replace(pins=pins), f"pinning {_named(case, tasks)}")
    freed = draft._replace(pins=draft.pins - names)
    return history.leading_to(freed, f"unpinning {_named(case, tasks)}")


def _named(case: Case, tasks: list[Task]) -> str:
    if len(tasks) == 1:
        return called(case, tasks[0])
    return counted(len(tasks), "outage")
