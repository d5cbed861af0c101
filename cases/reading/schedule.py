"""Reading anyone's schedule. Whether it keeps the case's rules is for the evaluator to say."""

import json
import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from ...models import Case, InputError, Outage, Schedule, Task
from ...models.errors import MAX_TASKS
from ..layouts import FORMAT, SCHEDULE, check_format, remark_header
from ..notes import Problems, merging_notes, quoted
from ..roadef import is_solution, solution_grid
from ..tables.dates import date_readings, is_ambiguous_date
from ..tables.files import WORKBOOK_SUFFIXES, decode, read_grid
from ..tables.grid import Grid, Hints, as_cell, check_limit, read_bytes, tidy
from ..tables.table import Table, TableRow, whole
from .timeline import Edge, KnownOutage, Timeline, is_dated

_MOST_ROWS = MAX_TASKS + 1_000  # with space for titles and totals
_MOST_JSON_KEYS = 250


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
        _pass_over_remarks(table, case)
        table.finish()
    problems.raise_any()
    return schedule


def _pass_over_remarks(table: Table, case: Case) -> None:
    """The case's own remarks were written with the schedule, and need no note."""
    titles = {title for task in case.tasks for title, _ in task.remarks}
    headers = {remark_header(title, SCHEDULE) for title in titles}
    table.header.accounted = {at for at, title in table.header.spare.items() if title in headers}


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
        self.names = {tidy(name): name for name in (*case.asset_by_name, *case.task_by_name)}
        self._tasks_of = defaultdict(list)
        for task in case.tasks:
            self._tasks_of[task.unit].append(task.name)

    def read(self, row: TableRow) -> Outage | None:
        """The row's outage, or None if it has no place in this horizon."""
        unit, name = self._unit_and_task(row)
        task = self._case.task_by_name.get(name)
        outage = _OutageTimes(row, self._case, self._timeline, task).outage(unit, name)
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
    keys = dict.fromkeys(name for record in records for name in record)
    header = list(filter(None, keys)) or ["unit", "start"]
    check_limit(path, len(header), _MOST_JSON_KEYS, "keys")
    rows = [(0, header)]
    for number, record in enumerate(records, 1):
        rows.append((number, [as_cell(record.get(name)) for name in header]))
    return Grid(str(path), rows, row_noun="entry")


def _json_records(path: Path) -> list[dict[str, Any]]:
    text = decode(read_bytes(path), path, Hints())
    try:
        document = json.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from error
    if not isinstance(document, dict):
        document = {}
    check_format(str(document.get("format", FORMAT)), path)
    records = document.get("schedule")
    if not isinstance(records, list) or not all(isinstance(each, dict) for each in records):
        raise InputError(
            f'{path} holds no schedule: it needs a "schedule" list of '
            '{"unit", "start", "duration"}'
        )
    return records


# The times in a row, which may have been changed by hand.


_AS_WRITTEN = re.compile(r"(-?\d{1,6}) to (-?\d{1,6})")
_LARGEST_DATED_PERIOD = 10_000


def as_written(outage: Outage) -> str:
    """The outage's cell in the column `as_written`. A spreadsheet would take 3-5 for a date."""
    return f"{outage.periods[0]} to {outage.periods[-1]}"


@dataclass(frozen=True)
class _Cells:
    """What a row's cells say, in periods and instants (see `Timeline`), by column."""

    starts: dict[str, Fraction]
    ends: dict[str, Fraction]
    length: Fraction | None


class _OutageTimes:
    """Reads the times in one row. `task` is the case's task of that name, if it has one.

    A written schedule gives them twice, in periods and in dates, and a planner who moves an outage
    changes only one of the cells. So the changed cells must be told from those left as they were:

    - The column `as_written` holds the periods that the row was written with. A cell that differs
      from it has been changed.
    - Without that column, a start date that disagrees with the rest of the row has been changed.
      Any other disagreement can have two causes, and is an error that names the cells to mend.

    The changed cells then decide, and the outage keeps its start or length if none gives it.
    """

    def __init__(self, row: TableRow, case: Case, timeline: Timeline, task: Task | None) -> None:
        self._row = row
        self._case = case
        self._timeline = timeline
        self._task = task
        # The periods of a spilling outage hold one period less of work.
        self._spills = row.flag("spills")
        self._counts_days = False  # whether the duration is in another measure than periods

    def outage(self, unit: str, name: str) -> Outage:
        """The row's outage. If the row has errors, they are reported and this is a stand-in."""
        row = self._row
        written = row.read("as_written", _parse_as_written)
        cells = self._read_cells(written)
        if written and not row.failed:
            cells = self._changed_since(written, cells)
        elif not row.failed:
            cells = self._follow_start_date(cells)
        begins = self._start(cells)
        if begins is None or row.failed:
            return Outage(unit, None, math.ceil(cells.length or 0), name)
        if cells.length is not None and cells.length <= 0:
            if cells.length == 0 and begins >= 0:
                row.remark("duration", "taken as deferred by hand, as it is 0", quoted(name))
            return Outage(unit, math.floor(begins) + 1, int(cells.length), name)
        span = KnownOutage(begins, self._end(begins, cells))
        if not written and self._lacks_last_week(span):
            what = "extended by a week, to the end of the case's known outage"
            row.remark("end_date", what, quoted(name))
            span = KnownOutage(span.begins, span.ends + 1)
        outage = self._outage_over(span, unit, name)
        if written and outage.periods != written:
            change = f"{quoted(name)} to {self._name_periods(outage.periods)}"
            row.remark("start", "moved by hand", change)
        return outage

    def _read_cells(self, written: range | None) -> _Cells:
        length = self._row.read("duration", self._parse_length)
        first = written.start if written else None
        starts = self._read_instants(("start", "start_date"), Edge.FIRST, first)
        last = None
        if written:
            last = written[-1]
        elif starts and length:
            last = math.floor(next(iter(starts.values()))) + math.ceil(length)
        return _Cells(starts, self._read_instants(("end", "end_date"), Edge.LAST, last), length)

    def _parse_length(self, cell: str) -> Fraction | None:
        value, measure = self._row.quantity("duration", cell, signed=True)
        if measure and self._case.period and measure.size != self._timeline.days:
            self._counts_days = True
            return self._timeline.read_length(self._row, "duration")
        return Fraction(whole(value, cell))

    def _read_instants(
        self, columns: tuple[str, str], edge: Edge, expected: int | None
    ) -> dict[str, Fraction]:
        """The instants in a pair of columns. `expected` is the period that the row suggests."""
        instants = {}
        for column in columns:
            instant = self._read_instant(column, edge, expected)
            if instant is not None:
                instants[column] = instant
                expected = expected or edge.period_at(instant)
        return instants

    def _read_instant(self, column: str, edge: Edge, expected: int | None) -> Fraction | None:
        row = self._row
        cell = row.raw(column)
        if expected is not None and date_readings(cell):
            if not self._case.start_date:
                row.remark(column, "ignored", "the case has no start_date to check it against")
                return None
            if is_ambiguous_date(cell) and row.table.day_first is None:
                # The period beside 03/04/2027 settles which date it is.
                for moment in date_readings(cell).values():
                    if self._timeline.period_of(moment.date()) == expected:
                        return self._timeline.instant_of(moment, edge)
        return self._timeline.read_instant(row, column, edge)

    def _changed_since(self, written: range, cells: _Cells) -> _Cells:
        """The cells that differ from what was written, and what they leave as it was."""
        starts = {column: at for column, at in cells.starts.items() if at != written.start - 1}
        ends = {column: at for column, at in cells.ends.items() if at != written[-1]}
        length = cells.length
        follows_start = bool(self._task and self._task.by_start)
        if (ends or (starts and follows_start)) and length == len(written):
            length = None
        elif not ends and length is None and cells.starts:
            length = Fraction(len(written))
        return _Cells(starts or cells.starts, ends, length)

    def _follow_start_date(self, cells: _Cells) -> _Cells:
        """Without `as_written`: drop the other cells where the dates are plainly what changed."""
        if len(cells.starts) < 2 or not cells.length or "end_date" not in cells.ends:
            return cells
        start, start_date = cells.starts["start"], cells.starts["start_date"]
        end_date = cells.ends["end_date"]
        if start == start_date or not is_dated(self._row, "start_date"):
            return cells
        if end_date == start + cells.length:
            if self._is_fixed_to(KnownOutage(start_date, end_date)):
                return cells
            moved = _Cells({"start_date": start_date}, {}, cells.length)
        elif start_date.denominator > 1 and math.floor(start_date) != start:
            moved = replace(cells, starts={"start_date": start_date})  # we write only whole periods
        else:
            return cells
        change = f"{self._row.raw('start_date')}, though start is {self._row.raw('start')}"
        self._row.remark("start_date", "taken as moved by hand", change)
        return moved

    def _start(self, cells: _Cells) -> Fraction | None:
        """The instant at which the outage begins. A date is more exact than a period."""
        if not cells.starts:
            return None
        begins = max(cells.starts.values())
        if len({math.floor(at) for at in cells.starts.values()}) > 1:
            period = math.floor(cells.starts["start"]) + 1
            dated = math.floor(cells.starts["start_date"]) + 1
            self._row.fail(
                "start_date",
                f"{quoted(self._row.raw('start_date'))} disagrees with the column start, by which "
                f"the outage starts in {self._name_periods(range(period, period + 1))}, and "
                f"nothing shows which was changed. To keep the date, change start to {dated}. "
                "To keep the start, clear start_date and end_date.",
            )
        return begins

    def _end(self, begins: Fraction, cells: _Cells) -> Fraction:
        """The instant at which the outage ends, on which its end and its length must agree."""
        row = self._row
        if not cells.ends:
            return begins + self._length(begins, cells)
        column, ends = min(cells.ends.items(), key=lambda end: end[1])
        span = KnownOutage(begins, ends)
        if ends <= begins:
            row.fail(column, "the outage ends before it starts")
        elif len({math.ceil(at) for at in cells.ends.values()}) > 1:
            fault = f"{quoted(row.raw('end_date'))} disagrees with the column end"
            row.fail("end_date", f"{fault}. Clear the one that is out of date.")
        elif cells.length and math.ceil(cells.length) not in (len(span.periods), span.whole_length):
            last = math.ceil(begins + cells.length)
            row.fail(
                column,
                f"{quoted(row.raw(column))} disagrees with the duration, by which the outage ends "
                f"in {self._name_periods(range(last, last + 1))}. "
                "Clear the one of the two that is out of date.",
            )
        return ends

    def _length(self, begins: Fraction, cells: _Cells) -> Fraction:
        """The periods of work in an outage that has no end."""
        length = cells.length
        is_by_date = begins.denominator > 1 or "start" not in cells.starts
        if length is None:
            length = Fraction(self._normal_duration(math.floor(begins) + 1))
        elif self._spills and length > 1 and is_by_date:
            # A date says exactly when the work starts, and so whether it still spills.
            self._spills = False
            length -= 1
        # A fixed task's duration in periods already counts every period that it touches.
        aligned = Fraction(math.floor(begins))
        if self._is_fixed_to(KnownOutage(aligned, aligned + length)) and not self._counts_days:
            return aligned + length - begins
        return length

    def _normal_duration(self, start: int) -> int:
        task = self._task
        if task is None:
            return 1
        if not task.by_start:
            self._row.remark("duration", "not given", "taken as the task's normal duration")
        return task.normal_duration(start)

    def _is_fixed_to(self, span: KnownOutage) -> bool:
        """Whether the task is a known outage, and the span's part in the horizon is that outage."""
        task = self._task
        if task is None or task.fixed_start is None:
            return False
        fixed = range(task.fixed_start, task.fixed_start + task.normal_duration(task.fixed_start))
        return span.within(self._case.periods) == fixed

    def _lacks_last_week(self, span: KnownOutage) -> bool:
        """Whether this is a known outage as version 1.0 wrote it, moved back to start its week."""
        task = self._task
        if task is None or self._case.period != "week" or not self._row.raw("end_date"):
            return False
        if not span.is_whole or not self._row.raw("start") or span.whole_length in task.durations:
            return False
        return not self._is_fixed_to(span) and self._is_fixed_to(replace(span, ends=span.ends + 1))

    def _outage_over(self, span: KnownOutage, unit: str, name: str) -> Outage:
        """The outage that covers every period which the span touches."""
        periods = span.periods
        if self._is_fixed_to(span):
            periods = span.within(self._case.periods)
            return Outage(unit, periods.start, len(periods), name)
        spills = self._spills or len(periods) > span.whole_length
        if spills and self._task:
            # Work that is too short to spill out of one of the task's durations may fill another.
            durations = [mode.duration for mode in self._task.modes_at(periods.start)]
            spills = len(periods) - 1 in durations or len(periods) not in durations
        if not span.is_whole:
            what = f"an outage is scored on every {self._timeline.noun} that it touches"
            column = "start_date" if self._row.raw("start_date") else "start"
            self._row.remark(column, what, f"{quoted(name)} on {self._name_periods(periods)}")
        return Outage(unit, periods.start, len(periods), name, spills=spills)

    def _name_periods(self, periods: range) -> str:
        if not periods or max(-periods.start, periods.stop) > _LARGEST_DATED_PERIOD:
            return f"period {periods.start}"
        return self._case.name_periods(periods)


def _parse_as_written(cell: str) -> range | None:
    """A cell that is not as we write it is no evidence, and no error either."""
    match = _AS_WRITTEN.fullmatch(cell)
    return range(int(match[1]), int(match[2]) + 1) if match else None
