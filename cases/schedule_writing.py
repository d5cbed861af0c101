"""Writing a schedule for people and for other programs."""

import json
from collections.abc import Sequence
from pathlib import Path

from ..models import Case, InputError, Schedule
from .atomic import write_atomically
from .layouts import NAME_COLUMNS, SCHEDULE
from .tables.delimited import render_delimited
from .tables.grid import Value
from .version import FORMAT


def write_schedule(case: Case, schedule: Schedule, path: str | Path) -> None:
    """Write a workbook if the path ends in .xlsx, JSON if in .json, and otherwise CSV. An old file is replaced."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix in (".xls", ".xlsm", ".ods") or not path.name:
        raise InputError(f"cannot write {path}: a schedule's name ends in .csv, .xlsx or .json")
    if suffix == ".json":
        write_atomically(
            path,
            json.dumps(
                {"format": FORMAT, "schedule": schedule.to_records()}, indent=1, default=int
            ),
        )
    elif suffix == ".xlsx":
        from .tables.workbook_writing import render_workbook

        write_atomically(
            path, render_workbook({SCHEDULE.name: _rows(case, schedule)}, NAME_COLUMNS)
        )
    else:
        write_atomically(path, render_delimited(_rows(case, schedule)))


def _rows(case: Case, schedule: Schedule) -> list[Sequence[Value]]:
    columns: dict[str, list[Value]] = {
        "unit": [outage.unit for outage in schedule],
        "start": [outage.start for outage in schedule],
        "duration": [outage.duration for outage in schedule],
    }
    if any(outage.task != outage.unit for outage in schedule):
        columns["task"] = [outage.task for outage in schedule]
    if case.start_date:
        spans = [outage.periods for outage in schedule]
        columns["start_date"] = [case.first_day(span[0]) if span else None for span in spans]
        columns["end_date"] = [case.last_day(span[-1]) if span else None for span in spans]
    return [list(columns), *zip(*columns.values(), strict=True)]
