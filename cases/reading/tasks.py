"""The tasks, from the units, tasks and shortened tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from ...models import Mode, Task
from ...models.text import counted, near_match
from ..notes import quoted
from ..tables.row import TableRow
from ..tables.table import Table
from .known_outages import KnownOutage, dated_columns, has_end_column, read_known_outage
from .timeline import NO_LIMIT, Edge, Timeline, is_dated
from .units import Units

_TASK_COLUMNS = ("fixed_start", "outage_mw")  # of no use in the row of a unit that is not due


@dataclass
class TaskEntry:
    """A task, and the row that gave each of its modes. The first row also gave its window."""

    task: Task
    rows: list[TableRow]


class Tasks:
    """Gathers the tasks of a case, table by table.

    Attributes:
        entries: The tasks so far.
        outside: The periods of each known outage that was left out for lying outside the horizon.
    """

    def __init__(
        self, units: Units, timeline: Timeline, horizon: int, resources: Sequence[str]
    ) -> None:
        self.entries: list[TaskEntry] = []
        self.outside: dict[str, range] = {}
        self._units = units
        self._timeline = timeline
        self._horizon = horizon
        self._resources = resources
        self._alike = dict(units.alike)

    @property
    def names(self) -> set[str]:
        """Every name by which another table may refer to tasks."""
        return {entry.task.name for entry in self.entries} | {*self._alike, *self.outside}

    def named(self, name: str) -> Sequence[str]:
        """The tasks that a name stands for: several, if they are on alike units."""
        return self._alike.get(name, [name])

    def add_own(self) -> None:
        """Add a task for each unit whose row has a duration or a known outage."""
        for row, names in self._units.names_in.items():
            task = self._read_task(row, names[0], in_units=True)
            for name in filter(None, names):
                self._add(task, row, name, name)
        due = {entry.task.name for entry in self.entries} | set(self.outside)
        for stem, names in self._units.alike.items():
            self._alike[stem] = [name for name in names if name in due] or names[:1]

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
            task = self._read_task(row, name, in_units=False)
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

    def add_shortened(self, table: Table, *, all_tasks_known: bool) -> None:
        """Add the shorter modes. An unknown task is no error unless `all_tasks_known`."""
        by_name = {entry.task.name: entry for entry in self.entries}
        for row in table:
            length = self._timeline.read_length(row, "duration", needed=True)
            duration = self._timeline.round_length(row, "duration", length or Fraction(0))
            mode = self.read_mode(row, duration)
            for entry in self.entries_in(row, by_name, all_tasks_known=all_tasks_known):
                if length is not None:
                    self._shorten(entry, mode, row, was_rounded=length != duration)

    def entries_in(
        self, row: TableRow, by_name: dict[str, TaskEntry], *, all_tasks_known: bool
    ) -> list[TaskEntry]:
        """The tasks that a row names in its task column, or else in its unit column."""
        column = "unit"
        if row.raw("task") or "unit" not in row.table:
            column = "task"
        given = row.text(column, needed=True)
        names = [name for name in self.named(given) if name not in self.outside]
        entries = [by_name[name] for name in names if name in by_name]
        if given and len(entries) < len(names) and all_tasks_known:
            row.fail(column, self._no_such_task(given, row, column))
        if column == "task" and entries and row.raw("unit"):
            task = entries[0].task
            if task.unit not in self._units.named(row.raw("unit")):
                row.fail("unit", f"task {task.name} is on unit {task.unit}")
        return entries

    def read_mode(self, row: TableRow, duration: int, known: KnownOutage | None = None) -> Mode:
        """The row's needs of each resource. Those of a known outage follow its dates."""
        usage = []
        for resource in self._resources:
            profile = row.profile(resource)
            if profile and len(profile) > 1 and known:
                profile = known.needs_within(profile, self._horizon)
            if profile:
                usage.append((resource, profile))
        return Mode(duration, tuple(usage))

    def _add(self, task: Task | KnownOutage | None, row: TableRow, name: str, unit: str) -> None:
        if isinstance(task, KnownOutage):
            self.outside[name] = task.periods
        elif task:
            if (task.name, task.unit) != (name, unit):
                task = replace(task, name=name, unit=unit)
            self.entries.append(TaskEntry(task, [row]))

    def _read_task(self, row: TableRow, name: str, *, in_units: bool) -> Task | KnownOutage | None:
        """The row's task, its known outage if that is outside the horizon, or None if not due."""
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
            if row.raw(column):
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
        return Task(
            name,
            name,
            (mode,),
            earliest,
            latest,
            row.flag("can_defer"),
            outage_mw=row.number("outage_mw"),
            fixed_start=fixed_start,
        )

    def _shorten(self, entry: TaskEntry, mode: Mode, row: TableRow, *, was_rounded: bool) -> None:
        task = entry.task
        if task.fixed_start is not None and mode.duration >= task.duration:
            row.remark("duration", "ignored, as the outage is fixed", task.label)
            return
        if was_rounded and task.mode(mode.duration):
            what = f"ignored, as the task already has that duration in whole {self._timeline.noun}s"
            row.remark("duration", what, task.label)
            return
        for resource, _ in task.modes[0].usage:
            if not row.raw(resource):
                what = "empty, so read as 0, though the normal duration needs some"
                row.remark(resource, what, task.label)
        entry.task = replace(task, modes=(*task.modes, mode))
        entry.rows.append(row)

    def _no_such_task(self, name: str, row: TableRow, column: str) -> str:
        fault = f"unknown unit or task {quoted(name)}."
        if row.table.problems.is_full(row.table.place_of(column)):
            return fault  # a near match among thousands of names is slow
        if name in self._units.names:
            return f"unit {name} has no task of that name due"
        return f"{fault} {near_match(name, (entry.task.name for entry in self.entries))}"
