"""The edits that the page can ask for, and what each does to the history.

The page names a task by its position in the case. An edit may break any rule, so long as the plan
can still be scored.
"""

from typing import Annotated

from msgspec import Meta, Struct

from ...models import Case, InputError, Outage, Schedule, Task
from ...models.text import counted
from ..report.gantt import GanttRow
from .fitting import can_be_scored, outage_at
from .history import Draft, History, with_outages

Count = Annotated[int, Meta(ge=0)]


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
    """Put some tasks back where the starting plan has them."""

    tasks: list[Count]


class Undo(_Edit):
    """Take back the last edit."""


class Redo(_Edit):
    """Make again the edit that was last undone."""


Edit = Move | Pin | Revert | Undo | Redo


def edited(case: Case, history: History, starting: Schedule, edit: Edit) -> History:
    """The history after an edit.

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
            tasks = [task_at(case, position) for position in edit.tasks]
            draft = history.draft()
            schedule = with_outages(
                draft.schedule, *(starting.by_task[each.name] for each in tasks)
            )
            label = f"putting back {_named(case, tasks)}"
            return history.leading_to(Draft(schedule, draft.pins), label)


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
    return history.leading_to(Draft(with_outages(draft.schedule, outage), draft.pins), label)


def _pinned(case: Case, history: History, pin: Pin) -> History:
    tasks = [task_at(case, position) for position in pin.tasks]
    names = {task.name for task in tasks}
    draft = history.draft()
    if pin.pinned:
        pins = draft.pins.union(names - case.known_outages.keys())
        return history.leading_to(Draft(draft.schedule, pins), f"pinning {_named(case, tasks)}")
    freed = Draft(draft.schedule, draft.pins - names)
    return history.leading_to(freed, f"unpinning {_named(case, tasks)}")


def _named(case: Case, tasks: list[Task]) -> str:
    if len(tasks) == 1:
        return called(case, tasks[0])
    return counted(len(tasks), "outage")
