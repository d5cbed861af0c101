"""Pins as a case of their own, which any solver can take.

A pinned task keeps its normal duration, and its window shrinks to its outage. Its lost work
therefore counts as before, and a schedule scores the same in both cases.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...models import Case, Mode, Outage, Schedule, Task, Violation, evaluate
from .edits import Draft, outage_at, with_outages


class Collision(NamedTuple):
    """Pins that cannot all stay, though any fewer of them could, and the rules that they break."""

    pins: list[str]
    broken: list[Violation]


def pinned_case(case: Case, draft: Draft) -> Case:
    """The case in which each pinned task can only be where the draft has it.

    The pins must not be in any of the `collisions`, as a pin would lift the window that it breaks.
    """
    tasks = []
    for task in case.tasks:
        if task.name in draft.pins and task.name not in case.known_outages:
            task = _pinned_task(task, draft.schedule.by_task[task.name])
        tasks.append(task)
    return replace(case, tasks=tuple(tasks))


def in_whole_periods(draft: Draft) -> Schedule:
    """The draft as a schedule of its pinned case, in which no outage begins in mid-period.

    A pinned one that did keeps every period that it touches. Any other moves to the first day.
    """
    outages = []
    for outage in draft.schedule:
        if outage.task not in draft.pins:
            outage = replace(outage, duration=outage.work)
        outages.append(replace(outage, spills=False))
    return Schedule(outages)


def with_pins_restored(draft: Draft, solved: Schedule) -> Schedule:
    """A schedule of the pinned case as one of the case itself, in the draft's order."""
    free = [outage for outage in solved if outage.task not in draft.pins]
    return with_outages(draft.schedule, *free)


def collisions(case: Case, draft: Draft) -> Iterator[Collision]:
    """The collisions that need no solver to be seen. No two of them share a pin."""
    # The rules are the same under any objective, and this one is quick.
    case = replace(case, objective="ssr")

    def broken_by(pins: list[str]) -> list[Violation]:
        return _broken_by_pins(case, Draft(draft.schedule, frozenset(pins)))

    remaining = [name for name in case.task_by_name if name in draft.pins]
    while broken := broken_by(remaining):
        suspects = [name for name in remaining if name in broken[0].tasks]
        culprits = next(([name] for name in suspects if broken_by([name])), None)
        if culprits is None:
            culprits = suspects
            for name in suspects:  # a deletion filter
                fewer = [other for other in culprits if other != name]
                if broken_by(fewer):
                    culprits = fewer
        yield Collision(culprits, broken_by(culprits))
        remaining = [name for name in remaining if name not in culprits]


def _broken_by_pins(case: Case, draft: Draft) -> list[Violation]:
    """The rules that the pins break with no other outage in the plan but the fixed ones."""
    outages = []
    for task in case.tasks:
        if task.name in draft.pins:
            outages.append(draft.schedule.by_task[task.name])
        else:
            outages.append(case.known(task) or outage_at(task, None, 0))
    score = evaluate(case, Schedule(outages))
    return [each for each in score.violations if draft.pins.intersection(each.tasks)]


def _pinned_task(task: Task, outage: Outage) -> Task:
    if outage.start is None:
        return _always_deferred(task)
    mode = task.mode_at(outage.start, outage.work)
    assert mode is not None  # a draft can always be scored
    if outage.spills:
        mode = mode.spilled()
    held = replace(task, earliest=outage.start, latest=outage.periods[-1], can_defer=False)
    if task.by_start:
        return replace(held, by_start=((outage.start, mode),))
    lost_work = task.cut(outage.work)
    if lost_work:
        return replace(held, modes=(Mode(mode.duration + lost_work), mode))
    return replace(held, modes=(mode,))


def _always_deferred(task: Task) -> Task:
    """The task with a window that holds none of its outages."""
    nowhere = replace(task, modes=task.modes[:1], earliest=1, latest=1)
    if min(nowhere.durations) > 1:
        return nowhere
    return replace(nowhere, by_start=((2, task.modes[0]),))
