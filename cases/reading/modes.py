"""A task's other modes: the tables shortened and by_start."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from ...models import Mode, Task
from ..tables.row import TableRow
from .tasks import TaskEntry, Tasks
from .timeline import Edge, Timeline


def add_shortened(rows: Iterable[TableRow], tasks: Tasks, timeline: Timeline) -> None:
    """Give each task the shorter durations that it may take."""
    for row in rows:
        length = timeline.read_length(row, "duration", needed=True)
        duration = timeline.round_length(row, "duration", length or Fraction(0))
        mode = tasks.read_mode(row, duration)
        for entry in tasks.entries_in(row):
            if length is not None:
                _shorten(entry, mode, row, was_rounded=length != duration)


def _shorten(entry: TaskEntry, mode: Mode, row: TableRow, *, was_rounded: bool) -> None:
    task = entry.task
    if task.fixed_start is not None and mode.duration >= task.duration:
        row.remark("duration", "ignored, as the outage is fixed", task.label)
        return
    if was_rounded and task.mode(mode.duration):
        what = "ignored, as the task already has that duration once it is rounded"
        row.remark("duration", what, task.label)
        return
    for resource, _ in task.modes[0].usage:
        if not row.raw(resource):
            what = "empty, so read as 0, though the normal duration needs some"
            row.remark(resource, what, task.label)
    entry.task = replace(task, modes=(*task.modes, mode))
    entry.rows.append(row)


def add_starts(rows: Iterable[TableRow], tasks: Tasks, timeline: Timeline, horizon: int) -> None:
    """Give each listed task the starts that it may take, with a mode and a cost for each."""
    modes: dict[str, dict[int, Mode]] = {}
    for row in rows:
        entries = tasks.entries_in(row)
        start = timeline.read_period(row, "start", Edge.WITHIN, needed=True)
        duration = timeline.read_span(row, "duration")
        cost = None
        if "cost" not in tasks.resources:
            cost = row.number("cost", signed=True)
        if duration == 0:
            row.fail("duration", "a duration is at least 1; leave out a start that is not allowed")
        if start is not None and not 1 <= start <= horizon:
            row.fail("start", f"{row.raw('start')} is outside {timeline.noun}s 1-{horizon}")
        if start is None or row.failed:
            continue
        for entry in entries:
            task = entry.task
            by_start = modes.setdefault(task.name, {})
            if start in by_start:
                row.fail("start", f"this start of {task.label} is given twice", "twice")
            given = tasks.read_mode(row, duration or task.duration)
            by_start[start] = _mode_at_start(row, task, given)
            if cost is not None:
                entry.costs[start] = float(cost)
    for entry in tasks.entries:
        if entry.task.name in modes:
            entry.task = replace(entry.task, by_start=tuple(modes[entry.task.name].items()))


def _mode_at_start(row: TableRow, task: Task, given: Mode) -> Mode:
    """The row's mode, with the task's usual need of each resource whose cell is empty."""
    usage = dict(given.usage)
    for resource, amounts in task.modes[0].usage:
        if row.raw(resource):
            continue
        if len(set(amounts)) == 1:
            amounts = amounts[:1] * given.duration
        usage[resource] = amounts
    fitting = []
    for resource, amounts in usage.items():
        if len(amounts) == given.duration:
            fitting.append((resource, amounts))
        else:
            fault = f"has {len(amounts)} {resource} amounts for a duration of {given.duration}"
            row.fail(resource, f"{task.label} {fault}", fault)
    return Mode(given.duration, tuple(fitting))
