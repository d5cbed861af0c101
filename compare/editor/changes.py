"""How one plan differs from another, in a planner's words."""

from typing import NamedTuple

from ...models import Case, Outage, Schedule
from ..report.wording import change_summary


class Change(NamedTuple):
    """One task's change.

    Attributes:
        task: Its position in the case.
        summary: Such as "2 weeks later, 1 week shorter".
        before: Where it was.
        after: Where it is.
    """

    task: int
    summary: str
    before: Outage
    after: Outage


def changes_between(case: Case, old: Schedule, new: Schedule) -> list[Change]:
    """A change for each task whose outage differs, in the case's order."""
    changes = []
    for position, task in enumerate(case.tasks):
        before, after = old.by_task[task.name], new.by_task[task.name]
        if before != after:
            changes.append(Change(position, change_summary(case, before, after), before, after))
    return changes
