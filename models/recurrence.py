"""Recurring work, spelled out as ordinary tasks with windows and precedences.

No solver knows of it. With the last start s(0) given, the starts s(1), ..., s(n) must keep

    min_interval <= s(k) - s(k-1) <= max_interval,

and the occurrence after the last must not be overdue: begun at s(n) + max_interval, it would end
after the horizon. The number n is the least for which such starts exist.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise

from .case import Case
from .errors import InputError, size_faults
from .fleet import Mode, Task
from .rules import Precedence
from .text import Hints


class RecurrenceError(InputError):
    """Recurring work that cannot be spelled out. `column` names the figure that is at fault."""

    def __init__(self, message: str, column: str = "max_interval") -> None:
        super().__init__(message)
        self.column = column


@dataclass(frozen=True)
class Recurrence:
    """How one piece of work recurs. All figures are in periods.

    Attributes:
        name: The work's name, to which each occurrence adds its number.
        durations: The occurrences take these in turn.
        max_interval: The longest time from one start to the next.
        min_interval: The shortest.
        last_done: The start of the last one. If that is inside the horizon, it is a known outage
            with the number 0. None counts from when the unit is first in service.
        earliest: The first period that any occurrence may occupy.
        latest: The last such period, if there is one.
    """

    name: str
    durations: tuple[int, ...]
    max_interval: int
    min_interval: int = 0
    last_done: int | None = None
    earliest: int = 1
    latest: int | None = None

    def duration(self, number: int) -> int:
        """The duration of the occurrence with this number."""
        return self.durations[(number - 1) % len(self.durations)]

    def is_overdue(self, service: range) -> bool:
        """Whether the interval ran out before the unit's first period in service."""
        return self.last_done is not None and self.last_done + self.max_interval < service.start

    def starts(self, service: range) -> list[range]:
        """For each occurrence, exactly those starts that some valid sequence gives it.

        Args:
            service: The periods of the horizon in which the unit is in service.
        """
        self._check()
        first = max(service.start, self.earliest)
        if self.last_done is None:
            soonest, due = first, service.start - 1 + self.max_interval
        else:
            spacing = self._spacing(0) if self.last_done >= 1 else self.min_interval
            soonest, due = max(first, self.last_done + spacing), self.last_done + self.max_interval
        if self.is_overdue(service):
            due = first  # it cannot be on time, so it is done at once

        # Starting each as late as it may takes the fewest.
        bounds: list[tuple[int, int]] = []
        while due + self.duration(len(bounds) + 1) <= service.stop:
            number = len(bounds) + 1
            if self.latest is not None:
                due = min(due, self.latest + 1 - self.duration(number))
            if due < soonest:
                message = f"{self.name} {number} cannot be done on time between earliest and latest"
                raise RecurrenceError(message, "earliest" if due < first else "latest")
            bounds.append((soonest, due))
            soonest, due = soonest + self._spacing(number), due + self.max_interval

        # Backwards, each must be late enough for the next to be reached, or not to fall due.
        next_starts = range(service.stop + 1 - self.duration(len(bounds) + 1), due + 1)
        starts = []
        for number, (soonest, due) in reversed(list(enumerate(bounds, 1))):
            soonest = max(soonest, next_starts.start - self.max_interval)
            next_starts = range(soonest, min(due, next_starts[-1] - self._spacing(number)) + 1)
            starts.append(next_starts)
        return starts[::-1]

    def spell_out(self, task: Task, service: range) -> list[Task]:
        """The occurrences, each of which is like the task but for its name, window and length."""
        _check_task(task, self.durations)
        like = {each.name: getattr(task, each.name) for each in fields(Task)}
        model = Occurrence(**like, recurrence=self)

        def occurrence(number: int, starts: range) -> Occurrence:
            mode = _stretched(task.modes[0], self.duration(number))
            name, latest = f"{self.name} {number}", starts[-1] + mode.duration - 1
            return replace(model, name=name, modes=(mode,), earliest=starts[0], latest=latest)

        tasks: list[Task] = [occurrence(*each) for each in enumerate(self.starts(service), 1)]
        if self.last_done is not None and self.last_done in service:
            done = occurrence(0, range(self.last_done, self.last_done + 1))
            length = min(done.duration, service.stop - self.last_done)
            mode = Mode(length, tuple((name, need[:length]) for name, need in done.modes[0].usage))
            tasks.insert(0, replace(done, modes=(mode,), fixed_start=self.last_done))
        return tasks

    def precedences(self, occurrences: Iterable[Task]) -> list[Precedence]:
        """The intervals, as the gaps between one occurrence's end and the next one's start."""
        return [
            Precedence(
                before.name,
                after.name,
                max(0, self.min_interval - before.duration),
                self.max_interval - before.duration,
            )
            for before, after in pairwise(occurrences)
        ]

    def _spacing(self, number: int) -> int:
        """The least time from this occurrence's start to the next one's."""
        return max(self.min_interval, self.duration(number))

    def _check(self) -> None:
        if min(self.durations) < 1:
            raise RecurrenceError(f"each duration of {self.name} must be at least 1", "durations")
        if self.max_interval < max(self.durations):
            raise RecurrenceError(
                f"the max_interval of {self.name} runs from one start to the next, so it must be "
                f"at least the duration, {max(self.durations)}"
            )
        if not 0 <= self.min_interval <= self.max_interval:
            message = f"the min_interval of {self.name} must be from 0 to its max_interval"
            raise RecurrenceError(message, "min_interval")


@dataclass(frozen=True, eq=False)
class Occurrence(Task):
    """A task that remembers of which recurring work it is part. It equals the plain task."""

    recurrence: Recurrence = field(kw_only=True, repr=False)

    def __eq__(self, other: object) -> bool:
        names = [each.name for each in fields(Task) if each.compare]
        return isinstance(other, Task) and all(
            getattr(self, name) == getattr(other, name) for name in names
        )

    __hash__ = Task.__hash__


def make_recurring(
    case: Case,
    task: str,
    max_interval: int,
    *,
    min_interval: int = 0,
    last_done: int | None = None,
    durations: Iterable[int] = (),
) -> Case:
    """Make one of a case's tasks recur. All figures are in periods.

    Args:
        case: The case.
        task: The name of the task. Each occurrence has its needs and cost, and lies in its window.
        max_interval: The longest time from one start to the next.
        min_interval: The shortest.
        last_done: The start of the last one, usually 0 or less. By default the first interval
            counts from when the unit is first in service.
        durations: The occurrences take these in turn. By default each takes the task's duration.

    Returns:
        The case with the tasks "NAME 1", "NAME 2" and so on in place of that task. They are as few
        as leave none overdue.

    Raises:
        InputError: If the figures contradict each other, or such a task cannot recur.
    """
    if task not in case.task_by_name:
        raise InputError(Hints(case.task_by_name).unknown("task", task))
    model = case.task_by_name[task]
    cycle = tuple(durations) or (model.duration,)
    recurrence = Recurrence(
        task, cycle, max_interval, min_interval, last_done, model.earliest, model.latest
    )
    service = case.service(model.unit)
    faults = size_faults(0, len(case.tasks) - 1 + len(recurrence.starts(service)), case.periods)
    if faults:
        raise InputError(*faults)
    occurrences = recurrence.spell_out(model, service)
    position = case.tasks.index(model)
    return replace(
        case,
        tasks=(*case.tasks[:position], *occurrences, *case.tasks[position + 1 :]),
        precedences=(*case.precedences, *recurrence.precedences(occurrences)),
    )


def series_of(case: Case) -> dict[Recurrence, list[Task]]:
    """The occurrences of each piece of recurring work in a case."""
    series: dict[Recurrence, list[Task]] = {}
    for task in case.tasks:
        if isinstance(task, Occurrence):
            series.setdefault(task.recurrence, []).append(task)
    return series


def _check_task(task: Task, durations: tuple[int, ...]) -> None:
    """Refuse what would leave the intervals in doubt, or holds for a single outage only."""
    stated = {
        "can_defer": task.can_defer,
        "fixed_start": task.fixed_start is not None,
        "requested_start": task.requested_start is not None,
        "shortened durations": len(task.modes) > 1,
        "durations by start": any(mode.duration != task.duration for _, mode in task.by_start),
    }
    for what in filter(stated.get, stated):
        raise RecurrenceError(f"{task.label} recurs, so it cannot have {what}", what)
    if set(durations) == {task.duration}:
        return
    if task.by_start:
        raise RecurrenceError(
            f"{task.label} has several durations, and so none by start", "durations"
        )
    for resource, amounts in task.modes[0].usage:
        if len(set(amounts)) > 1:
            message = f"{task.label} has several durations, so it takes one amount of {resource}"
            raise RecurrenceError(message, resource)


def _stretched(mode: Mode, duration: int) -> Mode:
    """The same steady needs over another duration."""
    if duration == mode.duration:
        return mode
    return Mode(duration, tuple((resource, amounts[:1]) for resource, amounts in mode.usage))
