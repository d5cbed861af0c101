"""Making a schedule fit a case well enough to be scored and drawn. It may still break rules."""

from collections import Counter

from ...cases.notes import note
from ...models import Case, InputError, Outage, Schedule, Task
from ...models.text import listing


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
