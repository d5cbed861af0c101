"""The tasks, from the tables units, links, tasks, shortened and by_start."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from ...models import InputError, Mode, Precedence, Task
from ...models.errors import size_faults
from ...models.recurrence import Occurrence, Recurrence, RecurrenceError
from ...models.text import counted, near_match
from ..notes import quoted
from ..tables.row import TableRow
from ..tables.table import Table
from .fleet import Units
from .recurrence import read_recurrence
from .remarks import remarks_in
from .timeline import (
    NO_LIMIT,
    Edge,
    KnownOutage,
    Timeline,
    dated_columns,
    has_end_column,
    is_dated,
    read_known_outage,
)

# These are of no use to a unit that is not due.
_TASK_COLUMNS = ("fixed_start", "outage_mw", "requested_start", "available_mw", "cost")


@dataclass
class TaskEntry:
    """A task, and the row that gave each of its modes. The first row also gave its window."""

    task: Task
    rows: list[TableRow]


class _Recurring(NamedTuple):
    """A row's work that recurs: what each occurrence is like, and when they fall due."""

    task: Task
    recurrence: Recurrence


_Work = Task | KnownOutage | _Recurring | None  # None is not due


class Tasks:
    """Gathers the tasks of a case, table by table.

    Attributes:
        entries: The tasks so far.
        outside: The periods of each known outage that was left out for lying outside the horizon.
        not_due: The tasks that were left out, as their units are not in service for long enough.
        recurring: The names of the recurring work, each of which stands for its occurrences.
        precedences: Those that keep the intervals of that work, each with its row.
        resources: The names of the case's resources.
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
        self._by_name: dict[str, TaskEntry] = {}
        self._units = units
        self._timeline = timeline
        self._horizon = horizon
        self.resources = resources
        self._alike = {stem: list(names) for stem, names in units.alike.items()}
        self._assets = {asset.name: asset for asset in units.assets}
        self._unit_rows = {name: row for row, names in units.names_in.items() for name in names}
        self._idle_rows: dict[str, TableRow] = {}  # of the units that have no task in their row

    @property
    def names(self) -> set[str]:
        """Every name by which another table may refer to tasks."""
        return {*self._by_name, *self._alike, *self.outside}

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
            task = self._read_task(row, names[0], names[0], in_units=True)
            for name in filter(None, names):
                self._add(task, row, name, name)
                if task is None:
                    self._idle_rows[name] = row
        due = {*self._by_name, *self.outside, *self.recurring}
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
            task = self._read_task(row, name, self._units.named(unit)[0], in_units=False)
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
            if len(service) == self._horizon or row.failed or isinstance(task, Occurrence):
                continue
            first = task.fixed_start or task.earliest
            last = first + task.duration - 1 if task.fixed_start else task.latest or self._horizon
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
            return range(1, self._horizon + 1)
        last = self._horizon if asset.last_in_service is None else asset.last_in_service
        return range(asset.first_in_service, min(last, self._horizon) + 1)

    def entries_in(self, row: TableRow) -> list[TaskEntry]:
        """The tasks that a row names in its task column, or else in its unit column."""
        column = "unit"
        if row.raw("task") or "unit" not in row.table:
            column = "task"
        given = row.text(column, needed=True)
        names = [name for name in self.named(given) if name not in self.outside]
        names = [name for name in names if name not in self.not_due]
        entries = [self._by_name[name] for name in names if name in self._by_name]
        if given and len(entries) < len(names) and self.are_all_read:
            row.fail(column, self._no_such_task(given, row, column))
        if column == "task" and entries and row.raw("unit"):
            task = entries[0].task
            if task.unit not in self._units.named(row.raw("unit")):
                row.fail("unit", f"task {task.name} is on unit {task.unit}")
        return entries

    def read_mode(self, row: TableRow, duration: int, known: KnownOutage | None = None) -> Mode:
        """The row's needs of each resource. Those of a known outage follow its dates."""
        usage = []
        for resource in self.resources:
            profile = row.profile(resource)
            if profile and len(profile) > 1 and known:
                profile = known.needs_within(profile, self._horizon)
            if profile:
                usage.append((resource, profile))
        return Mode(duration, tuple(usage))

    def _add(self, task: _Work, row: TableRow, name: str, unit: str) -> None:
        if isinstance(task, KnownOutage):
            self.outside[name] = task.periods
        elif isinstance(task, _Recurring):
            model = self._named(task.task, row, name, unit)
            self._add_occurrences(model, replace(task.recurrence, name=name), row)
        elif task:
            self._enter(self._named(task, row, name, unit), row)

    def _named(self, task: Task, row: TableRow, name: str, unit: str) -> Task:
        # The remarks in a row without a task, such as an owner, are about the unit.
        remarks = remarks_in(self._idle_rows.get(unit)) | remarks_in(row)
        if remarks or (task.name, task.unit) != (name, unit):
            return replace(task, name=name, unit=unit, remarks=tuple(remarks.items()))
        return task

    def _enter(self, task: Task, row: TableRow) -> None:
        self._by_name[task.name] = TaskEntry(task, [row])
        self.entries.append(self._by_name[task.name])

    def _add_occurrences(self, model: Task, recurrence: Recurrence, row: TableRow) -> None:
        service = self._service(model.unit)
        self.recurring.add(model.name)
        self._alike[model.name] = []
        try:
            count = len(self.entries) + len(recurrence.starts(service))
            for fault in size_faults(0, count, self._horizon):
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

    def _read_task(self, row: TableRow, name: str, unit: str, *, in_units: bool) -> _Work:
        """The row's task or recurring work, or its known outage if that is outside the horizon."""
        recurrence = read_recurrence(row, name, self._timeline, self._unit_rows.get(unit))
        if recurrence:
            for column in filter(row.raw, dated_columns(row)):
                fault = "recurring work has no dates of its own; give the known outage another row"
                row.fail(column, fault)
            task = self._task(row, name, self.read_mode(row, recurrence.duration(1)))
            return _Recurring(task, replace(recurrence, earliest=task.earliest, latest=task.latest))
        if row.failed and row.raw(row.table.own("max_interval")):
            self.are_all_read = False
            return None

        start_column, end_column = dated_columns(row)
        needed = not in_units and not row.raw(end_column) and start_column == "fixed_start"
        length = self._timeline.read_length(row, "duration", needed=needed)
        if needed and "duration" not in row.table and has_end_column(row.table):
            row.fail(end_column, "the task needs a start and an end, or a duration")
        if length == 0 and not row.raw(end_column):
            self._remark_not_due(row, name, in_units=in_units)
            return None
        known = read_known_outage(row, self._timeline, length, in_units=in_units)
        if known:
            return self._known_task(row, name, known)
        if row.failed & {"duration", end_column} or (row.raw(end_column) and row.failed):
            row.failed.add("duration")  # the task is kept, so that other tables can refer to it
            return self._task(row, name, self.read_mode(row, 1))
        if not length:
            self._remark_not_due(row, name, in_units=in_units)
            return None
        duration = self._timeline.round_length(row, "duration", length)
        return self._task(row, name, self.read_mode(row, duration))

    def _remark_not_due(self, row: TableRow, name: str, *, in_units: bool) -> None:
        if not in_units:
            row.remark("duration", "not due, with a duration of 0", quoted(name))
            return
        for column in _TASK_COLUMNS:
            if row.raw(row.table.own(column)):
                row.remark(column, "ignored, as the unit has no duration", quoted(row.raw(column)))

    def _known_task(self, row: TableRow, name: str, known: KnownOutage) -> Task | KnownOutage:
        column, _ = dated_columns(row)
        noun = self._timeline.noun
        kept = known.within(self._horizon)
        if not kept:
            row.remark(column, "left out, as the outage is outside the horizon", quoted(name))
            return known
        change = f"{quoted(name)}, {counted(len(kept), noun)} from {noun} {kept.start}"
        if kept != known.periods:
            row.remark(column, "only the part inside the horizon is kept", change)
        if known.begins.denominator > 1 or known.ends.denominator > 1:
            row.remark(column, f"a known outage covers every {noun} that it touches", change)
        return self._task(row, name, self.read_mode(row, len(kept), known), kept.start)

    def _task(self, row: TableRow, name: str, mode: Mode, fixed_start: int | None = None) -> Task:
        opens, closes = Edge.OPENS, Edge.CLOSES
        if fixed_start is not None:
            # The outage has grown to whole periods, and its window must still hold it.
            opens, closes = Edge.FIRST, Edge.LAST
        earliest = self._timeline.read_period(row, "earliest", opens)
        if earliest is None or (earliest < 1 and is_dated(row, "earliest")):
            earliest = 1
        latest = self._timeline.read_period(row, "latest", closes)
        if latest == NO_LIMIT and is_dated(row, "latest"):
            latest = None
        weight = row.number("request_weight")
        if weight is None:
            weight = Fraction(1)
        own = row.table.own
        return Task(
            name,
            name,
            (mode,),
            earliest,
            latest,
            row.flag("can_defer"),
            outage_mw=row.number("outage_mw"),
            fixed_start=fixed_start,
            requested_start=self._timeline.read_period(row, "requested_start", Edge.FIRST),
            requested_date=self._timeline.day_within_period(row, "requested_start"),
            request_weight=weight,
            available_mw=row.number(own("available_mw")),
            cost=row.number(own("cost"), signed=True) or Fraction(0),
            overrun_chance=row.number(own("overrun_chance")) or Fraction(0),
            overrun=self._timeline.read_length(row, own("overrun")) or Fraction(0),
        )

    def _no_such_task(self, name: str, row: TableRow, column: str) -> str:
        fault = f"unknown unit or task {quoted(name)}."
        if row.table.problems.is_full(row.table.place_of(column)):
            return fault  # a near match among thousands of names is slow
        if name in self._units.names:
            return f"unit {name} has no task of that name due"
        return f"{fault} {near_match(name, [*self._by_name, *self._alike])}"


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
        row.remark(
            "last_done", "inside the horizon, so it is a known outage, with the number 0", name
        )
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


def add_starts(rows: Iterable[TableRow], tasks: Tasks, timeline: Timeline, horizon: int) -> None:
    """Give each listed task the starts that it may take, with a mode and a cost for each."""
    modes: dict[str, dict[int, Mode]] = {}
    costs: dict[str, list[tuple[int, Fraction]]] = {}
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
            task = entry.task
            by_start = modes.setdefault(task.name, {})
            if start in by_start:
                row.fail("start", f"this start of {task.label} is given twice", "twice")
            if isinstance(task, Occurrence) and duration not in (None, task.duration):
                fault = f"{task.recurrence.name} recurs, so its duration cannot depend on its start"
                row.fail("duration", fault, "recurs")
            given = tasks.read_mode(row, duration or task.duration)
            by_start[start] = _mode_at_start(row, task, given)
            if cost is not None:
                costs.setdefault(task.name, []).append((start, cost))
    for entry in tasks.entries:
        name = entry.task.name
        if name in modes:
            starts = tuple(modes[name].items())
            entry.task = replace(
                entry.task, by_start=starts, start_costs=tuple(costs.get(name, ()))
            )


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
