"""How one plan differs from another, in a planner's words."""

from typing import NamedTuple

from ...models import Case, Outage, Schedule
from ...models.text import counted
from ..report.wording import shift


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
            changes.append(Change(position, _summary(case, before, after), before, after))
    return changes


def _summary(case: Case, before: Outage, after: Outage) -> str:
    if after.start is None:
        return "deferred"
    if before.start is None:
        return "no longer deferred"
    parts = []
    if after.start != before.start:
        parts.append(shift(case, after.start - before.start))
    length = counted(abs(after.work - before.work), case.period_noun)
    if after.work < before.work:
        parts.append(f"{length} shorter")
    if after.work > before.work:
        parts.append(f"{length} longer")
    if parts:
        return ", ".join(parts)
    if after.spills:
        return f"starts in mid-{case.period_noun}"
    return f"starts on the {case.period_noun}'s first day"
