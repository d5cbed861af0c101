"""Giving each fault that validation finds its file, row and column."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...models import Case
from ...models.validation import Fault, find_faults
from ..notes import Problems
from ..tables.row import Row
from .settings import Settings

_NAME_COLUMNS = {"units": "unit", "tasks": "task", "groups": "group", "areas": "area"}
_WINDOW = {"earliest", "latest", "fixed_start"}


@dataclass(frozen=True)
class Origins:
    settings: Settings
    units_place: str
    rows: Mapping[str, Sequence[Row]]  # for each of the case's collections, the row of each item
    mode_rows: Sequence[Sequence[Row]]  # for each task, the row of each duration
    unread: set[
        str
    ]  # tables that could not be read, and whose absence from the case is therefore no fault


def report_faults(case: Case, origins: Origins, problems: Problems) -> None:
    for fault in find_faults(case):
        if _follows_from_unread_table(fault, origins.unread) or (
            not case.units and fault.index is not None
        ):
            continue
        if fault.index is not None and fault.collection in origins.rows:
            _report_at_row(case, fault, origins)
        elif fault.collection == "units":
            problems.add(f"{origins.units_place}: {fault.message}")
        else:
            problems.add(
                f"{origins.settings.places.get(fault.field, origins.settings.place)}: {fault.message}"
            )


def _follows_from_unread_table(fault: Fault, unread: set[str]) -> bool:
    if fault.collection == "settings":
        return (
            fault.field == "objective"
            and "forced_outage_rate" in fault.message
            and "units" in unread
        )
    return "units" in unread or ("tasks" in unread and fault.field in ("before", "after"))


def _report_at_row(case: Case, fault: Fault, origins: Origins) -> None:
    assert fault.index is not None
    row = origins.rows[fault.collection][fault.index]
    column = _NAME_COLUMNS[fault.collection] if fault.field == "name" else fault.field
    if fault.collection == "tasks":
        if column == "task" and "task" not in row.table:
            column = "unit"  # a unit's own task, whose repeated name is reported already
        elif "duration" in row.failed and column not in ("task", "unit"):
            return
        elif column not in _WINDOW:
            row = origins.mode_rows[fault.index][_mode_at_fault(case, fault)]
        column = "duration" if column == "modes" else column
    if column not in row.failed:
        row.fail(column, fault.message)


def _mode_at_fault(case: Case, fault: Fault) -> int:
    """Which of a task's durations brings the fault, found by validating the task with ever more of them."""
    assert fault.index is not None
    task = case.tasks[fault.index]
    if len(task.modes) == 1 or fault.field in ("name", "unit"):
        return 0
    alone = replace(
        case,
        units=(case.unit_by_name[task.unit],),
        precedences=(),
        groups=(),
        blackouts=(),
        areas=(),
    )
    for count in range(1, len(task.modes)):
        trial = replace(alone, tasks=(replace(task, modes=task.modes[:count]),))
        if any(each.message == fault.message for each in find_faults(trial)):
            return count - 1
    return len(task.modes) - 1
