"""The tasks, from the units and the tasks tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ...models import Mode, Task
from ...models.text import counted, near_match
from ..notes import quoted
from ..tables.row import TableRow
from ..tables.table import Table
from .known_outages import KnownOutage, dated_columns, has_end_column, read_known_outage
from .timeline import NO_LIMIT, Edge, Timeline, is_dated
from .units import Units

_TASK_COLUMNS = ("fixed_start", "outage_mw", "requested_start")  # of no use to a unit not due


@dataclass
class TaskEntry:
    """A task, and the row that gave each of its modes. The first row also gave its window."""

    task: Task
    rows: list[TableRow]
    costs: dict[int, float] = field(default_factory=dict)  # by start


class Tasks:
    """Gathers the tasks of a case, table by table.

    Attributes:
        entries: The tasks so far.
        outside: The periods of each known outage that was left out for lying outside the horizon.
        resources: The names of the case's resources.
        are_all_read: False if a table of tasks could not be read, so that a name which is not
            among these is no further error.
    """

    def __init__(
        self, units: Units, timeline: Timeline, horizon: int, resources: Sequence[str]
    ) -> None:
        self.entries: list[TaskEntry] = []
        self.outside: dict[str, range] = {}
        self.are_all_read = bool(units.units)
        self._by_name: dict[str, TaskEntry] = {}
        self._units = units
        self._timeline = timeline
        self._horizon = horizon
        self.resources = resources
        self._alike = {stem: list(names) for stem, names in units.alike.items()}

    @property
    def names(self) -> set[str]:
        """Every name by which another table may refer to tasks."""
        return {*self._by_name, *self._alike, *self.outside}

    def named(self, name: str) -> Sequence[str]:
        """The tasks that a name stands for: several, if they are on alike units."""
        return self._alike.get(name, [name])

    def add_own(self) -> None:
        """Add a task for each unit whose row has a duration or a known outage."""
        for row, names in self._units.names_in.items():
            task = self._read_task(row, names[0], in_units=True)
            for name in filter(None, names):
                self._add(task, row, name, name)
        due = {*self._by_name, *self.outside}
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

    def entries_in(self, row: TableRow) -> list[TaskEntry]:
        """The tasks that a row names in its task column, or else in its unit column."""
        column = "unit"
        if row.raw("task") or "unit" not in row.table:
            column = "task"
        given = row.text(column, needed=True)
        names = [name for name in self.named(given) if name not in self.outside]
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

    def _add(self, task: Task | KnownOutage | None, row: TableRow, name: str, unit: str) -> None:
        if isinstance(task, KnownOutage):
            self.outside[name] = task.periods
        elif task:
            if (task.name, task.unit) != (name, unit):
                task = replace(task, name=name, unit=unit)
            self._by_name[name] = TaskEntry(task, [row])
            self.entries.append(self._by_name[name])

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
        weight = row.number("request_weight")
        if weight is None:
            weight = Fraction(1)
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
            request_weight=weight,
        )

    def _no_such_task(self, name: str, row: TableRow, column: str) -> str:
        fault = f"unknown unit or task {quoted(name)}."
        if row.table.problems.is_full(row.table.place_of(column)):
            return fault  # a near match among thousands of names is slow
        if name in self._units.names:
            return f"unit {name} has no task of that name due"
        return f"{fault} {near_match(name, [*self._by_name, *self._alike])}"
