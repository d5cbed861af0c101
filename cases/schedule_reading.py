"""Reading anyone's schedule. Whether it keeps the case's rules is for the evaluator to say."""

import json
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from ..models import Case, InputError, Outage, Schedule
from .layouts import SCHEDULE
from .notes import Problems, quoted
from .tables.dates import date_readings
from .tables.decoding import decode
from .tables.files import read_grid
from .tables.grid import Grid, Stored, Unreadable, Verbatim, tidy
from .tables.hints import Hints
from .tables.limits import MAX_COLUMNS, MAX_ROWS, check_limit, read_bytes
from .tables.row import Row, whole
from .tables.table import Table
from .timeline import Edge, Timeline
from .version import FORMAT, format_fault


def read_schedule(case: Case, path: str | Path) -> Schedule:
    """Read a schedule from CSV, a workbook or a JSON result. Starts are periods, or dates if the case has them."""
    path, problems = Path(path), Problems()
    names = {tidy(name): name for name in (*case.unit_by_name, *case.task_by_name)}
    hints = Hints(names=names)
    grid = _json_grid(path) if path.suffix.lower() == ".json" else read_grid(path, SCHEDULE, hints)
    table = Table(grid, SCHEDULE, hints, problems)
    for choices in (("unit", "task"), ("start", "start_date")):
        if not any(column in table for column in choices):
            table.header.report_missing(choices[0])
    reader = _OutageReader(case, names)
    schedule = Schedule([reader.read(row) for row in table])
    table.finish()
    problems.raise_any()
    return schedule


class _OutageReader:
    def __init__(self, case: Case, names: Mapping[str, str]) -> None:
        self._case, self._names = case, names
        self._timeline = Timeline(case.period, case.start_date)
        self._tasks_of: dict[str, list[str]] = {}
        for task in case.tasks:
            self._tasks_of.setdefault(task.unit, []).append(task.name)

    def read(self, row: Row) -> Outage:
        unit, task = self._unit_and_task(row)
        start = self._agreed(row, ("start", "start_date"), Edge.FIRST, None)
        duration = row.read("duration", lambda cell: self._duration(row, cell))
        implied = start + duration - 1 if start is not None and duration else None
        end = self._agreed(row, ("end", "end_date"), Edge.LAST, implied)
        if duration is None and start is not None and not row.failed:
            if end is not None:
                duration = end - start + 1
                if duration < 1:
                    row.fail(
                        "end" if row.raw("end") else "end_date", "the outage ends before it starts"
                    )
            else:
                due = self._case.task_by_name.get(task)
                duration = due.duration if due else 1
                row.remark("duration", "not given", "taken as the task's normal duration")
        return Outage(unit, start, duration or 0, task)

    def _unit_and_task(self, row: Row) -> tuple[str, str]:
        task = row.text("task", needed="unit" not in row.table)
        unit = row.text("unit", needed=not task)
        unit, task = self._names.get(unit, unit), self._names.get(task, task)
        if not task:
            own = self._tasks_of.get(unit, [])
            task = own[0] if len(own) == 1 else unit
        due = self._case.task_by_name.get(task)
        return unit or (due.unit if due else task), task

    def _duration(self, row: Row, cell: str) -> int | None:
        value, measure = row.quantity("duration", cell, signed=True)
        if measure and measure.size != self._timeline.days and self._case.period:
            return self._timeline.read_span(row, "duration")
        return whole(value, cell)

    def _agreed(
        self, row: Row, columns: tuple[str, str], edge: Edge, period: int | None
    ) -> int | None:
        """The period that the columns give. Each must agree with `period`, if that is known, and with the other."""
        for column in columns:
            cell = row.raw(column)
            dates = date_readings(cell).values()
            if period is not None and dates and not self._case.start_date:
                row.remark(column, "ignored", "the case has no start_date to check it against")
            # The period beside 03/04/2027 settles which date it is.
            elif period is None or not any(
                self._timeline.period_of(each.date()) == period for each in dates
            ):
                given = self._timeline.read_period(
                    row, column, edge if period is None else Edge.WITHIN
                )
                if period is None:
                    period = given
                elif given is not None and given != period:
                    verb = "starts" if edge is Edge.FIRST else "ends"
                    named = (
                        self._case.name_periods([period])
                        if abs(period) < 10_000
                        else f"period {period}"
                    )
                    row.fail(
                        column,
                        f"{quoted(cell)} disagrees with the rest of the row, which {verb} in {named}",
                    )
        return period


def _json_grid(path: Path) -> Grid:
    try:
        document = json.loads(decode(read_bytes(path), path, Hints()), parse_float=Decimal)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error
    if isinstance(document, dict) and (
        fault := format_fault(str(document.get("format", FORMAT)).removesuffix(".0"))
    ):
        raise InputError(f"{path}: {fault}")
    records = document.get("schedule") if isinstance(document, dict) else None
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(
            f'{path} holds no schedule: it needs a "schedule" list of {{"unit", "start", "duration"}}'
        )
    check_limit(path, len(records), MAX_ROWS, "entries")
    header = list(dict.fromkeys(name for record in records for name in record if name)) or [
        "unit",
        "start",
    ]
    check_limit(path, len(header), MAX_COLUMNS // 20, "keys")
    rows = [
        (line, [_json_cell(record.get(name)) for name in header])
        for line, record in enumerate(records, 1)
    ]
    return Grid(str(path), [(0, header), *rows], row_noun="entry")


def _json_cell(value: Any) -> str:
    if isinstance(value, list | dict):
        return Unreadable("it takes a single value")
    return (
        "" if value is None else Verbatim(tidy(value)) if isinstance(value, str) else Stored(value)
    )
