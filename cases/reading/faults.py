"""Giving each fault that validation finds in a case its file, row and column."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ...models import Case, Task
from ...models.objectives import OBJECTIVES
from ...models.validation import Fault, find_faults
from ..notes import Problems
from ..tables.row import TableRow
from .known_outages import dated_columns
from .settings import Settings

_NAME_COLUMNS = {"units": "unit", "tasks": "task", "groups": "group", "areas": "area"}


@dataclass(frozen=True)
class Origins:
    """Where each part of a case was read.

    Attributes:
        settings: The settings, which know the place of each key.
        units_place: The file or sheet of the units.
        rows: For each of the case's collections but its tasks, the row of each item.
        task_rows: For each task, the row of each of its modes.
        unread: The tables that could not be read, whose absence from the case is no further fault.
    """

    settings: Settings
    units_place: str
    rows: Mapping[str, Sequence[TableRow]]
    task_rows: Sequence[Sequence[TableRow]]
    unread: Collection[str]


def report_faults(case: Case, origins: Origins, problems: Problems) -> None:
    """Validate the case, and report each fault that does not follow from an earlier error."""
    has_unread_cells = problems.has_errors
    for fault in find_faults(case):
        if has_unread_cells and fault.field == "objective" and case.objective in OBJECTIVES:
            continue  # the data that the objective lacks may be in those cells
        if _follows_from_unread_table(fault, origins.unread):
            continue
        if fault.index is not None and not case.units:
            continue
        if fault.index is not None and fault.collection == "tasks":
            _report_task(case, case.tasks[fault.index], origins.task_rows[fault.index], fault)
        elif fault.index is not None and fault.collection in origins.rows:
            item = getattr(case, fault.collection)[fault.index]
            row = origins.rows[fault.collection][fault.index]
            _fail(row, _column_of(fault), fault.message, getattr(item, "name", ""))
        elif fault.collection == "units":
            problems.add(f"{origins.units_place}: {fault.message}")
        else:
            place = origins.settings.places.get(fault.field, origins.settings.place)
            problems.add(f"{place}: {fault.message}")


def _follows_from_unread_table(fault: Fault, unread: Collection[str]) -> bool:
    if fault.collection == "settings":
        return False
    if "units" in unread:
        return True
    return "tasks" in unread and fault.field in ("before", "after")


def _column_of(fault: Fault) -> str:
    if fault.field == "name":
        return _NAME_COLUMNS[fault.collection]
    return fault.field


def _report_task(case: Case, task: Task, rows: Sequence[TableRow], fault: Fault) -> None:
    row = rows[0]
    column = _column_of(fault)
    if column == "task" and "task" not in row.table:
        column = "unit"  # a unit's own task, whose repeated name has been reported for the unit
    elif column not in ("task", "unit"):
        if "duration" in row.failed:
            return  # the task has a stand-in for its duration
        row = rows[_mode_at_fault(case, task, fault)]
    if column == "modes":
        column = "duration"
    elif column == "fixed_start":
        column, _ = dated_columns(row)
    _fail(row, column, fault.message, task.label)


def _fail(row: TableRow, column: str, message: str, subject: str) -> None:
    """Report a cell's first fault. Faults that differ only in their subject have one cause."""
    if column not in row.failed:
        row.fail(column, message, message.replace(subject, ""))


def _mode_at_fault(case: Case, task: Task, fault: Fault) -> int:
    """Which mode brings the fault, found by validating the task with ever more of its modes."""
    if len(task.modes) == 1:
        return 0
    unit = case.unit_by_name[task.unit]
    alone = Case(
        case.name,
        (unit,),
        (),
        case.load_mw,
        resources=case.resources,
        period=case.period,
        start_date=case.start_date,
    )
    for count in range(1, len(task.modes)):
        trial = replace(alone, tasks=(replace(task, modes=task.modes[:count]),))
        if any(each.message == fault.message for each in find_faults(trial)):
            return count - 1
    return len(task.modes) - 1
