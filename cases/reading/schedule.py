"""Reading anyone's schedule. Whether it keeps the case's rules is for the evaluator to say."""

import json
from collections import defaultdict
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...models import Case, InputError, Outage, Schedule
from ...models.limits import MAX_TASKS
from ..layouts import SCHEDULE
from ..notes import Problems, merging_notes, quoted
from ..roadef.solution import is_solution, solution_grid
from ..tables.decoding import decode
from ..tables.files import WORKBOOK_SUFFIXES, read_grid
from ..tables.grid import Grid, Stored, Unreadable, Verbatim, tidy
from ..tables.hints import Hints
from ..tables.limits import check_limit, read_bytes
from ..tables.row import TableRow
from ..tables.table import Table
from ..version import FORMAT, format_fault
from .outage_times import OutageTimes
from .timeline import Timeline

_MOST_ROWS = MAX_TASKS + 1_000  # with room for titles and totals
_MOST_JSON_KEYS = 50


def read_schedule(case: Case, path: str | Path) -> Schedule:
    """Read a schedule. What was moved by hand or rounded is warned of as an `InputNote`.

    Args:
        case: The case that the schedule is for, which gives dates and names their meaning.
        path: A CSV file, a workbook, a JSON result, or a solution of a ROADEF/EURO 2020 instance.

    Returns:
        The schedule, which may break the case's rules: `evaluate` says whether it does.

    Raises:
        InputError: With every cell that cannot be read, and its place.
    """
    path = Path(path)
    problems = Problems()
    reader = _OutageReader(case)
    hints = Hints(names=reader.names, most_rows=_MOST_ROWS)
    with merging_notes():
        table = Table(_read_cells(case, path, hints), SCHEDULE, hints, problems)
        if "unit" not in table and "task" not in table:
            table.header.report_missing("unit")
        if "start" not in table and "start_date" not in table:
            table.header.report_missing("start")
        schedule = Schedule(filter(None, map(reader.read, table)))
        table.finish()
    problems.raise_any()
    return schedule


def _read_cells(case: Case, path: Path, hints: Hints) -> Grid:
    if path.suffix.lower() == ".json":
        return _json_grid(path)
    if case.scenarios is not None and path.suffix.lower() not in WORKBOOK_SUFFIXES:
        text = decode(read_bytes(path), path, hints)
        if is_solution(text, case.task_by_name):
            return solution_grid(text, str(path))
    return read_grid(path, SCHEDULE, hints)


class _OutageReader:
    """Reads the rows of a schedule for one case."""

    def __init__(self, case: Case) -> None:
        self._case = case
        self._timeline = Timeline(case.period, case.start_date)
        # The case's names, by the text that a cell holding one is read as.
        self.names = {tidy(name): name for name in (*case.unit_by_name, *case.task_by_name)}
        self._tasks_of = defaultdict(list)
        for task in case.tasks:
            self._tasks_of[task.unit].append(task.name)

    def read(self, row: TableRow) -> Outage | None:
        """The row's outage, or None if it has no place in this horizon."""
        unit, name = self._unit_and_task(row)
        task = self._case.task_by_name.get(name)
        outage = OutageTimes(row, self._case, self._timeline, task).outage(unit, name)
        periods = outage.periods
        if task is None and periods and (periods[-1] < 1 or periods[0] > self._case.periods):
            # The case leaves out such a known outage too.
            row.remark("unit", "left out, as the outage is outside the horizon", quoted(name))
            return None
        return outage

    def _unit_and_task(self, row: TableRow) -> tuple[str, str]:
        """Either name may be left out where the other settles it."""
        task = row.text("task", needed="unit" not in row.table)
        unit = row.text("unit", needed=not task)
        task = self.names.get(task, task)
        unit = self.names.get(unit, unit)
        if not task and len(self._tasks_of[unit]) == 1:
            task = self._tasks_of[unit][0]
        if not unit and task in self._case.task_by_name:
            unit = self._case.task_by_name[task].unit
        return unit or task, task or unit


def _json_grid(path: Path) -> Grid:
    """The "schedule" list of a JSON file, as a table with a row for each entry."""
    records = _json_records(path)
    check_limit(path, len(records), _MOST_ROWS, "entries")
    keys: dict[str, Any] = {}
    for record in records:
        keys.update(record)
    header = list(filter(None, keys)) or ["unit", "start"]
    check_limit(path, len(header), _MOST_JSON_KEYS, "keys")
    rows = [(0, header)]
    for number, record in enumerate(records, 1):
        rows.append((number, [_json_cell(record.get(name)) for name in header]))
    return Grid(str(path), rows, row_noun="entry")


def _json_records(path: Path) -> list[dict[str, Any]]:
    text = decode(read_bytes(path), path, Hints())
    try:
        document = json.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error
    if not isinstance(document, dict):
        document = {}
    fault = format_fault(str(document.get("format", FORMAT)))
    if fault:
        raise InputError(f"{path}: {fault}")
    records = document.get("schedule")
    if not isinstance(records, list) or not all(isinstance(each, dict) for each in records):
        raise InputError(
            f'{path} holds no schedule: it needs a "schedule" list of '
            '{"unit", "start", "duration"}'
        )
    return records


def _json_cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, list | dict):
        return Unreadable("it takes a single value")
    if isinstance(value, str):
        return Verbatim(tidy(value))
    return Stored(value)
