"""Writing a schedule, for people and for other programs."""

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from ...models import Case, InputError, Outage, Schedule
from ..layouts import FORMAT, NAME_COLUMNS, SCHEDULE, remark_header
from ..output import write_atomically
from ..reading.schedule import as_written
from ..roadef.solution import can_hold, render_solution
from ..tables.files import render_delimited
from ..tables.grid import MAX_COLUMNS, Value
from .calendars import DATED_FORMATS, render_dated

SCHEDULE_SUFFIXES = (".csv", ".xlsx", ".txt", ".json", *DATED_FORMATS)


def write_schedule(case: Case, schedule: Schedule, path: str | Path) -> None:
    """Write a schedule, replacing an old file in one step.

    Args:
        case: The schedule's case, which gives its periods their dates.
        schedule: The schedule.
        path: A name that ends in `.xlsx` gives a workbook, `.json` JSON, `.ics` iCalendar, `.xml`
            Microsoft Project XML, and any other CSV. For a ROADEF/EURO 2020 instance, `.txt` gives
            the challenge's solution file.

    Raises:
        InputError: If the file cannot be written, or needs dates that the case does not have.
    """
    path = Path(path)
    if path.suffix.lower() in (".xls", ".xlsm", ".ods", ".mpp") or not path.name:
        endings = ".csv, .xlsx or .json, or in .ics or .xml"
        raise InputError(f"cannot write {path}: a schedule's name ends in {endings}")
    write_atomically(path, render_schedule(case, schedule, path.suffix))


def render_schedule(
    case: Case,
    schedule: Schedule,
    suffix: str,
    *,
    sheets: Mapping[str, Sequence[Sequence[Value]]] | None = None,
) -> bytes:
    """The content of a schedule's file.

    Args:
        case: The schedule's case.
        schedule: The schedule.
        suffix: The end of the file's name, such as ".csv".
        sheets: Further sheets for a workbook, each with its header first. No reader looks at them.
    """
    suffix = suffix.lower()
    if suffix in DATED_FORMATS:
        return render_dated(case, schedule, suffix)
    if suffix == ".json":
        records = zip(schedule.to_records(), schedule, strict=True)
        rows = [record | _remarks(case, outage) for record, outage in records]
        document = {"format": FORMAT, "schedule": rows}
        return json.dumps(document, indent=1, default=int).encode()
    if suffix == ".txt" and _is_challenge_instance(case) and can_hold(schedule):
        return render_solution(schedule)
    if suffix == ".xlsx":
        from ..tables.workbooks import render_workbook

        tables = {SCHEDULE.name: _rows(case, schedule), **(sheets or {})}
        return render_workbook(tables, NAME_COLUMNS)
    return render_delimited(_rows(case, schedule))


def _is_challenge_instance(case: Case) -> bool:
    """Whether the case is of the ROADEF/EURO 2020 kind, in which a start settles the duration."""
    return case.scenarios is not None and all(task.by_start for task in case.tasks)


def _rows(case: Case, schedule: Schedule) -> list[Sequence[Value]]:
    header = ["unit", "start", "duration"]
    if any(outage.task != outage.unit for outage in schedule):
        header.append("task")
    if case.start_date:
        header += ["start_date", "end_date", "as_written"]
    if any(outage.spills for outage in schedule):
        header.append("spills")
    header += dict.fromkeys(title for outage in schedule for title in _remarks(case, outage))
    rows: list[Sequence[Value]] = [header]
    for outage in schedule:
        cells = _cells(case, outage) | _remarks(case, outage)
        rows.append([cells.get(column) for column in header])
    return rows


def _remarks(case: Case, outage: Outage) -> dict[str, Value]:
    task = case.task_by_name.get(outage.task)
    return {_header(title): text for title, text in task.remarks} if task else {}


@lru_cache(maxsize=MAX_COLUMNS)
def _header(title: str) -> str:
    return remark_header(title, SCHEDULE)


def _cells(case: Case, outage: Outage) -> dict[str, Value]:
    cells: dict[str, Value] = {
        "unit": outage.unit,
        "start": outage.start,
        "duration": outage.duration,
        "task": outage.task,
    }
    if outage.periods:
        cells["start_date"] = case.first_day(outage.periods[0])
        cells["end_date"] = case.last_day(outage.periods[-1])
        cells["as_written"] = as_written(outage)
    if outage.spills:
        cells["spills"] = "yes"
    return cells
