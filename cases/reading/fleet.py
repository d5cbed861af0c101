"""The units and their tasks, from the units, tasks and shortened tables."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from ...models import Mode, Task, Unit
from ...models.text import near_match
from ..notes import quoted
from ..tables.numbers import is_number
from ..tables.row import Row
from ..tables.table import Table
from ..timeline import Edge, Timeline

# Stands in for a capacity that could not be read, so that no outage is also blamed for exceeding it.
_UNREAD_CAPACITY = Fraction(10**15)


@dataclass
class Fleet:
    """Each unit and task, with the row that gave it. A task has a row for each of its durations."""

    timeline: Timeline
    resources: Sequence[str]
    units: list[Unit] = field(default_factory=list)
    unit_rows: list[Row] = field(default_factory=list)
    tasks: list[Task] = field(default_factory=list)
    task_rows: list[list[Row]] = field(default_factory=list)

    def add_units(self, rows: Iterable[Row]) -> None:
        for row in rows:
            name, capacity = row.text("unit", needed=True), row.number("capacity_mw", needed=True)
            rate, area = row.number("forced_outage_rate"), row.text("area") or None
            duration = self.timeline.read_span(row, "duration")
            if name:
                self.units.append(
                    Unit(name, _UNREAD_CAPACITY if capacity is None else capacity, rate, area)
                )
                self.unit_rows.append(row)
            if duration or "duration" in row.failed:
                self._add_task(row, name, name, duration)
            else:
                for column in ("fixed_start", "outage_mw"):
                    if row.raw(column):
                        row.remark(
                            column, "ignored, as the unit has no duration", quoted(row.raw(column))
                        )

    def add_tasks(self, rows: Iterable[Row]) -> None:
        for row in rows:
            name, unit = row.text("task", needed=True), row.text("unit", needed=True)
            duration = self.timeline.read_span(row, "duration", needed=True)
            if duration == 0:
                row.remark("duration", "not due, with a duration of 0", quoted(name))
            else:
                self._add_task(row, name, unit, duration)

    def add_shortened(self, table: Table, *, all_tasks_known: bool) -> None:
        if "unit" not in table and "task" not in table:
            table.header.report_missing("unit")
        positions = {task.name: position for position, task in enumerate(self.tasks)}
        for row in table:
            column = "task" if row.raw("task") or "unit" not in table else "unit"
            name, duration = (
                row.text(column, needed=True),
                self.timeline.read_span(row, "duration", needed=True),
            )
            mode = self._mode(row, duration or 0)
            if name in positions and duration is not None:
                self._shorten(positions[name], mode, row, column)
            elif name and name not in positions and all_tasks_known:
                # A near match among thousands of names is slow, so none is sought for an error that is only counted.
                unlisted = table.problems.is_full(table.place_of(column))
                row.fail(column, "" if unlisted else self._no_such_task(name))

    def _add_task(self, row: Row, name: str, unit: str, duration: int | None) -> None:
        earliest = self.timeline.read_period(row, "earliest", Edge.OPENS)
        if earliest is None or (earliest < 1 and not is_number(row.raw("earliest"))):
            earliest = 1
        task = Task(
            name,
            unit,
            (self._mode(row, duration or 1),),
            earliest,
            self.timeline.read_period(row, "latest", Edge.CLOSES),
            row.flag("can_defer"),
            outage_mw=row.number("outage_mw"),
            fixed_start=self.timeline.read_period(row, "fixed_start", Edge.FIRST),
        )
        if name and unit:
            self.tasks.append(task)
            self.task_rows.append([row])

    def _mode(self, row: Row, duration: int) -> Mode:
        profiles = ((name, row.profile(name)) for name in self.resources if row.raw(name))
        return Mode(duration, tuple((name, profile) for name, profile in profiles if profile))

    def _shorten(self, position: int, mode: Mode, row: Row, column: str) -> None:
        task = self.tasks[position]
        if column == "task" and row.raw("unit") not in ("", task.unit):
            row.fail("unit", f"task {task.name} is on unit {task.unit}")
        for resource, _ in task.modes[0].usage:
            if not row.raw(resource):
                row.remark(
                    resource,
                    "empty, so read as 0, though the normal duration needs some",
                    task.label,
                )
        self.tasks[position] = replace(task, modes=(*task.modes, mode))
        self.task_rows[position].append(row)

    def _no_such_task(self, name: str) -> str:
        if any(unit.name == name for unit in self.units):
            return f"unit {name} has no task of that name due"
        return f"unknown unit or task {quoted(name)}. {near_match(name, (task.name for task in self.tasks))}"
