"""How one plan differs from another, in a planner's words."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...models import Case, Outage, Schedule, Task
from ...models.text import counted, listing
from ..report.wording import change_summary


class Change(NamedTuple):
    """One task's change.

    Attributes:
        task: Its position in the case.
        kind: What matters most about it: "moved", "deferred", "shortened" and so on.
        summary: Such as "2 weeks later, 1 week shorter".
        before: Where it was.
        after: Where it is.
    """

    task: int
    kind: str
    summary: str
    before: Outage
    after: Outage


def changes_between(case: Case, old: Schedule, new: Schedule) -> list[Change]:
    """A change for each task whose outage differs, in the case's order."""
    changes = []
    for position, task in enumerate(case.tasks):
        before, after = old.by_task[task.name], new.by_task[task.name]
        if before != after:
            kind, summary = _kind(task, before, after), change_summary(case, before, after)
            changes.append(Change(position, kind, summary, before, after))
    return changes


def count_changes(changes: Sequence[Change]) -> str:
    """Such as "2 outages moved and 1 deferred"."""
    if not changes:
        return "nothing moved"
    (kind, count), *others = Counter(change.kind for change in changes).most_common()
    rest = [f"{count:,} {kind}" for kind, count in others]
    return listing([f"{counted(count, 'outage')} {kind}", *rest])


def _kind(task: Task, before: Outage, after: Outage) -> str:
    if after.start is None:
        return "deferred"
    if before.start is None:
        return "brought back"
    if task.cut(after.work) > task.cut(before.work):
        return "shortened"
    if task.cut(after.work) < task.cut(before.work):
        return "lengthened"
    return "moved"
