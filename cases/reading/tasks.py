"""Gathering a case's tasks, and what the tables shortened, by_start and scenario_risks add."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from ...models import InputError, Link, Mode, Precedence, Scenarios, Task, TaskRisk
from ...models.errors import size_faults
from ...models.recurrence import Occurrence, Recurrence, RecurrenceError
from ...models.text import near_match
from ..notes import quoted
from ..tables.grid import MAX_RISKS, CellError, check_limit
from ..tables.table import Table, TableRow
from .fleet import Units
from .settings import Settings
from .timeline import (
    Edge,
    KnownOutage,
    Timeline,
    dated_columns,
    is_dated,
)
from .work import Recurring, Work, WorkReader, remarks_in


@dataclass(eq=False)
class TaskEntry:
    """A task, and the row that gave each of its modes. The first row also gave its window."""

    task: Task
    rows: list[TableRow]


class Tasks:
    """Gathers the tasks of a case, table by table.

    Attributes:
        entries: The tasks so far.
        work: Reads a row's work.
        outside: The periods of each known outage that was left out for lying outside the horizon.
        not_due: The tasks that were left out, as their units are not in service for long enough.
        recurring: The names of the recurring work, each of which stands for its occurrences.
        precedences: Those that keep the intervals of that work, each with its row.
        are_all_read: False if a table of tasks could not be read, so that a name which is not
            among these is no further error.
    """

    def __init__(
        self, units: Units, timeline: Timeline, horizon: int, resources: Sequence[str]
    ) -> None:
        self.entries: list[TaskEntry] = []
        self.outside: dict[str, range] = {}
        self.not_due: set[str] = set()
        self.recurring: set[str] = set()
        self.precedences: list[tuple[Precedence, TableRow]] = []
        self.are_all_read = bool(units.units)
        self.by_name: dict[str, TaskEntry] = {}
        self._units = units
        self.timeline = timeline
        self.horizon = horizon
        self.work = WorkReader(timeline, horizon, resources)
        self._alike = {stem: list(names) for stem, names in units.alike.items()}
        self._assets = {asset.name: asset for asset in units.assets}
        self._unit_rows = {name: row for row, names in units.names_in.items() for name in names}
        self._idle_rows: dict[str, TableRow] = {}  # of the units that have no task in their row

    @property
    def names(self) -> set[str]:
        """Every name by which another table may refer to tasks."""
        return {*self.by_name, *self._alike, *self.outside}

    def named(self, name: str) -> Sequence[str]:
        """The tasks that a name stands for: several, if they are on alike units."""
        names = self._alike.get(name, [name])
        if self.recurring.isdisjoint(names):
            return names
        return [each for work in names for each in self._alike.get(work, [work])]

    def recurs(self, name: str) -> bool:
        """Whether a name stands for recurring work, and not for one of its occurrences."""
        return not self.recurring.isdisjoint([name, *self._alike.get(name, ())])

    def add_own(self) -> None:
        """Add a task for each unit whose row has a duration or a known outage."""
        for row, names in self._units.names_in.items():
            task = self._read(row, names[0], names[0], in_units=True)
            for name in filter(None, names):
                self._add(task, row, name, name)
                if task is None:
                    self._idle_rows[name] = row
        due = {*self.by_name, *self.outside, *self.recurring}
        for stem, alike in self._units.alike.items():
            # If none of them is due, the first stays, for a rule that names them to be refused.
            self._alike[stem] = [name for name in alike if name in due] or [alike[0]]

    def add_further(self, table: Table) -> None:
        """Add the tasks table. A row for alike units gives each of them a task."""
        numbers: Counter[str] = Counter()
        for row in table:
            unit = row.text("unit", needed=True)
            if "task" in table:
                name = row.text("task", needed=True)
            else:
                numbers[unit] += 1
                name = f"{unit} outage {numbers[unit]}"
            task = self._read(row, name, self._units.named(unit)[0], in_units=False)
            if not name or not unit:
                continue
            self._alike.pop(name, None)  # a task's own name always means that task
            if unit not in self._units.alike:
                self._add(task, row, name, unit)
                continue
            self._alike[name] = []
            for number, each in enumerate(self._units.named(unit), 1):
                self._alike[name].append(f"{name}-{number}")
                self._add(task, row, f"{name}-{number}", each)

    def fit_to_service(self) -> None:
        """Leave out the work for which a unit is not in service, once all its modes are known."""
        for entry in self.entries:
            task, row = entry.task, entry.rows[0]
            service = self._service(task.unit)
            if len(service) == self.horizon or row.failed or isinstance(task, Occurrence):
                continue
            first = task.fixed_start or task.earliest
            last = first + task.duration - 1 if task.fixed_start else task.latest or self.horizon
            kept = range(max(first, service.start), min(last + 1, service.stop))
            shortest = min(task.durations)
            if task.fixed_start and 0 < len(kept) < task.duration:
                entry.task = _clipped(task, kept)
                what = "only the part in which the unit is in service is kept"
                row.remark(dated_columns(row)[0], what, quoted(task.name))
            elif len(kept) < shortest <= last - first + 1:
                what = "not due, as the unit is not in service for long enough"
                row.remark("duration", what, quoted(task.name))
                self.not_due.add(task.name)
        self.entries = [entry for entry in self.entries if entry.task.name not in self.not_due]

    def _service(self, unit: str) -> range:
        asset = self._assets.get(unit)
        if asset is None:
            return range(1, self.horizon + 1)
        last = self.horizon if asset.last_in_service is None else asset.last_in_service
        return range(asset.first_in_service, min(last, self.horizon) + 1)

    def entries_in(self, row: TableRow) -> list[TaskEntry]:
        """The tasks that a row names in its task column, or else in its unit column."""
        column = "task" if row.raw("task") or "unit" not in row.table else "unit"
        given = row.text(column, needed=True)
        names = [name for name in self.named(given) if name not in self.outside]
        names = [name for name in names if name not in self.not_due]
        entries = [self.by_name[name] for name in names if name in self.by_name]
        if given and len(entries) < len(names) and self.are_all_read:
            row.fail(column, self._no_such_task(given, row, column))
        if column == "task" and entries and row.raw("unit"):
            task = entries[0].task
            if task.unit not in self._units.named(row.raw("unit")):
                row.fail("unit", f"task {task.name} is on unit {task.unit}")
        return entries

    def _read(self, row: TableRow, name: str, unit: str, *, in_units: bool) -> Work:
        work = self.work.read(row, name, self._unit_rows.get(unit), in_units=in_units)
        if work is None and row.failed and row.raw(row.table.own("max_interval")):
            self.are_all_read = False  # its occurrences are not known
        return work

    def _add(self, task: Work, row: TableRow, name: str, unit: str) -> None:
        if isinstance(task, KnownOutage):
            self.outside[name] = task.periods
        elif isinstance(task, Recurring):
            model = self._named(task.task, row, name, unit)
            self._add_occurrences(model, replace(task.recurrence, name=name), row)
        elif task:
            self._enter(self._named(task, row, name, unit), row)

    def _named(self, task: Task, row: TableRow, name: str, unit: str) -> Task:
        # The remarks in a row without a task, such as an owner, are about the unit.
        remarks = remarks_in(self._idle_rows.get(unit)) | remarks_in(row)
        if isinstance(self._assets.get(unit), Link):
            task = replace(task, on_link=True)
        if remarks or (task.name, task.unit) != (name, unit):
            return replace(task, name=name, unit=unit, remarks=tuple(remarks.items()))
        return task

    def _enter(self, task: Task, row: TableRow) -> None:
        self.by_name[task.name] = TaskEntry(task, [row])
        self.entries.append(self.by_name[task.name])

    def _add_occurrences(self, model: Task, recurrence: Recurrence, row: TableRow) -> None:
        service = self._service(model.unit)
        self.recurring.add(model.name)
        self._alike[model.name] = []
        try:
            count = len(self.entries) + len(recurrence.starts(service))
            for fault in size_faults(0, count, self.horizon):
                place = f"{row.table.grid.place}, row {row.line}"
                raise InputError(f"{place}: with the recurring work so far, {fault}")
            occurrences = recurrence.spell_out(model, service)
        except RecurrenceError as error:
            column = error.column if row.raw(error.column) else "max_interval"
            if column not in row.failed:
                row.fail(column, str(error), str(error).replace(model.name, ""))
            self.are_all_read = False
            return
        for occurrence in occurrences:
            self._alike[model.name].append(occurrence.name)
            self._enter(occurrence, row)
        self.precedences += [(each, row) for each in recurrence.precedences(occurrences)]
        _remark_on_series(row, recurrence, service, len(occurrences))

    def _no_such_task(self, name: str, row: TableRow, column: str) -> str:
        fault = f"unknown unit or task {quoted(name)}."
        if row.table.problems.is_full(row.table.place_of(column)):
            return fault  # a near match among thousands of names is slow
        if name in self._units.names:
            return f"unit {name} has no task of that name due"
        return f"{fault} {near_match(name, [*self.by_name, *self._alike])}"


def _remark_on_series(row: TableRow, recurrence: Recurrence, service: range, count: int) -> None:
    """Say what a planner would not expect of recurring work."""
    name, last_done = quoted(recurrence.name), recurrence.last_done
    if not count:
        row.remark("max_interval", "not due while the unit is in service in the horizon", name)
    elif recurrence.is_overdue(service):
        row.remark("last_done", "already overdue, so it starts at once, or at its earliest", name)
    if last_done is None or not is_dated(row, "last_done"):
        return
    if last_done in service:
        what = "inside the horizon, so it is a known outage, with the number 0"
        row.remark("last_done", what, name)
    elif last_done < 1 < last_done + recurrence.duration(0):
        what = "taken to have ended. If it is still under way, add a known outage for the rest"
        row.remark("last_done", what, name)


def _clipped(task: Task, kept: range) -> Task:
    """A known outage in only these of its periods."""
    assert task.fixed_start is not None
    part = slice(kept.start - task.fixed_start, kept.stop - task.fixed_start)
    usage = tuple((resource, amounts[part]) for resource, amounts in task.modes[0].usage)
    return replace(task, modes=(Mode(len(kept), usage),), fixed_start=kept.start)


# A task's other modes: the tables shortened and by_start.


def add_shortened(rows: Iterable[TableRow], tasks: Tasks) -> None:
    """Give each task the shorter durations that it may take."""
    timeline = tasks.timeline
    for row in rows:
        length = timeline.read_length(row, "duration", needed=True)
        duration = timeline.round_length(row, "duration", length or Fraction(0))
        mode = tasks.work.read_mode(row, duration)
        for entry in tasks.entries_in(row):
            if length is not None:
                _shorten(entry, mode, row, was_rounded=length != duration)


def _shorten(entry: TaskEntry, mode: Mode, row: TableRow, *, was_rounded: bool) -> None:
    task = entry.task
    if isinstance(task, Occurrence):
        row.fail("duration", f"{task.recurrence.name} recurs, so it cannot be shortened", "recurs")
        return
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


def add_starts(rows: Iterable[TableRow], tasks: Tasks) -> None:
    """Give each listed task the starts that it may take, with a mode and a cost for each."""
    timeline, horizon = tasks.timeline, tasks.horizon
    modes: dict[TaskEntry, dict[int, Mode]] = defaultdict(dict)
    costs: dict[TaskEntry, list[tuple[int, Fraction]]] = defaultdict(list)
    for row in rows:
        entries = tasks.entries_in(row)
        start = timeline.read_period(row, "start", Edge.WITHIN, needed=True)
        duration = timeline.read_span(row, "duration")
        cost = row.number(row.table.own("cost"), signed=True)
        if duration == 0:
            row.fail("duration", "a duration is at least 1; leave out a start that is not allowed")
        if start is not None and not 1 <= start <= horizon:
            row.fail("start", f"{row.raw('start')} is outside {timeline.noun}s 1-{horizon}")
        if start is None or row.failed:
            continue
        for entry in entries:
            task, by_start = entry.task, modes[entry]
            if start in by_start:
                row.fail("start", f"this start of {task.label} is given twice", "twice")
            if isinstance(task, Occurrence) and duration not in (None, task.duration):
                fault = f"{task.recurrence.name} recurs, so its duration cannot depend on its start"
                row.fail("duration", fault, "recurs")
            given = tasks.work.read_mode(row, duration or task.duration)
            by_start[start] = _mode_at_start(row, task, given)
            if cost is not None:
                costs[entry].append((start, cost))
    for entry, by_start in modes.items():
        starts = tuple(by_start.items())
        entry.task = replace(entry.task, by_start=starts, start_costs=tuple(costs[entry]))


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


# What each outage costs: the table scenario_risks, and the column `cost` of the table by_start.


class _Slot(NamedTuple):
    """One period of an outage."""

    start: int | None  # None is every start from which the outage occupies the period
    period: int


class Risks:
    """Gathers the risks of a case. The rows of a period show how many scenarios it has."""

    def __init__(self, tasks: Tasks, rows: Iterable[TableRow]) -> None:
        self._tasks = tasks
        self.timeline, self.horizon = tasks.timeline, tasks.horizon
        self._risks: dict[str, dict[_Slot, list[float]]] = defaultdict(dict)
        self._counts: dict[int, int] = {}
        for row in rows:
            entries = self._tasks.entries_in(row)
            start = self.timeline.read_period(row, "start", Edge.WITHIN)
            period = self.timeline.read_period(row, "period", Edge.WITHIN, needed=True)
            risks = row.read("risk", partial(_parse_risks, row), needed=True)
            if period is None or risks is None or row.failed:
                continue
            count = self._counts.setdefault(period, len(risks))
            if len(risks) != count:
                row.fail("risk", f"there are {len(risks)} values, but its period has {count} above")
                continue
            for entry in entries:
                self._add_one(entry.task, _Slot(start, period), risks, row)

    def scenarios(self, settings: Settings, place: str) -> Scenarios | None:
        """The risks and the costs together, or None if there are neither."""
        counts = [self._counts.get(period, 1) for period in range(1, self.horizon + 1)]
        tasks = [entry.task for entry in self._tasks.entries]
        tasks = [task for task in tasks if task.start_costs or task.name in self._risks]
        # Under total_cost the costs are money for the work, and alone make no scenario.
        are_money = settings.objective == "total_cost" and "scenario_risk" not in settings.caps
        if not tasks or (are_money and not self._risks):
            return None
        longest_total = sum(max(task.durations) for task in tasks)
        check_limit(place, longest_total * sum(counts), MAX_RISKS, "risk values")
        risks = {task.name: self._pack(task, counts) for task in tasks}
        return Scenarios(tuple(counts), risks, settings.quantile, settings.mean_weight)

    def _add_one(self, task: Task, slot: _Slot, risks: list[float], row: TableRow) -> None:
        noun = self.timeline.noun
        if not 1 <= slot.period <= self.horizon:
            row.fail("period", f"{row.raw('period')} is outside {noun}s 1-{self.horizon}")
        elif slot.start is not None and slot.period not in self._occupied(task, slot.start):
            fault = f"is not out in {noun} {slot.period} if it starts in {noun} {slot.start}"
            row.fail("period", f"{task.label} {fault}", fault)
        elif slot in self._risks[task.name]:
            row.fail("period", f"the risk of {task.label} is given twice", "twice")
        else:
            self._risks[task.name][slot] = risks

    def _occupied(self, task: Task, start: int) -> range:
        if start < 1 or not task.modes_at(start):
            return range(0)
        return range(start, min(start + task.normal_duration(start), self.horizon + 1))

    def _pack(self, task: Task, counts: list[int]) -> TaskRisk:
        """A period without a row has no risk. A start's cost falls in its first period."""
        given = self._risks.get(task.name, {})
        costs = {start: float(cost) for start, cost in task.start_costs}
        by_start = {}
        for start in range(1, self.horizon + 1):
            periods = self._occupied(task, start)
            found = [given.get(_Slot(start, t)) or given.get(_Slot(None, t)) for t in periods]
            if not any(found) and start not in costs:
                continue
            risks = [
                values or [0.0] * counts[period - 1]
                for period, values in zip(periods, found, strict=True)
            ]
            if start in costs:
                risks[0] = [value + costs[start] for value in risks[0]]
            by_start[start] = risks
        return TaskRisk.from_starts(by_start)


def _parse_risks(row: TableRow, cell: str) -> list[float]:
    """One number for each scenario, joined by +."""
    parts = re.split(r"(?<![eE])\+", cell)
    if "," in cell or row.table.grid.separator == ";":
        # The table's other numbers must show which mark is the decimal one.
        return [float(row.quantity("risk", part, signed=True, usual_mark=".")[0]) for part in parts]
    fault = f"{quoted(cell)} is not a risk for each scenario, such as 4+7.5+2"
    try:
        risks = list(map(float, parts))
    except ValueError:
        raise CellError(fault) from None
    if not all(map(math.isfinite, risks)):
        raise CellError(fault)
    return risks
