"""When each row of a case's load table is: it counts periods, weeks, days or hours, or is dated."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from ...models import InputError
from ...models.errors import MAX_PERIODS
from ..layouts import LOAD, TIME_COLUMNS
from ..notes import note
from ..tables.dates import YEARS, date_readings
from ..tables.grid import Grid, cell_at
from ..tables.header import DEEPEST_HEADER
from ..tables.numbers import is_number
from ..tables.row import TableRow
from ..tables.table import Table
from .periods import PeriodMap, Steps, map_rows
from .timeline import Timeline

_COUNTERS = ("period", "week", "day", "hour")
_PARTS_OF_A_DAY = ("hour", "minute", "period")
_DATE_PARTS = ("year", "month", "day")
_DIGITS = re.compile(r"[0-9]{1,9}")
_ISO_MOMENT = re.compile(r"20\d\d-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d(?::\d\d)?")
_IF_HOURS = "If these are hours, name the column hour."
_MIDNIGHT = time()
_SUNDAY = 6
_SPREAD_ROWS = 200


class _Times(NamedTuple):
    """The times of a table's rows.

    Attributes:
        steps: What the rows' steps are.
        column: The column that gives them.
        step_of: The step of each row that is to be read, by the row's index.
        when: Each row's number or moment.
        parts: The other columns that tell apart the rows of one such time, such as an hour.
    """

    steps: Steps
    column: str
    step_of: dict[int, int]
    when: Sequence[int | datetime | None]
    parts: Sequence[str]


def rows_by_period(table: Table, timeline: Timeline) -> tuple[Timeline, PeriodMap | None]:
    """The calendar with what the table adds to it, and its periods unless a time is unreadable."""
    if len(table.header.body) <= MAX_PERIODS and not table.rows:
        raise InputError(f"{table.grid.place}: there are no rows of load")

    column = _dated_column(table)
    times = _from_dates(table, timeline, column) if column else _from_counter(table, timeline)
    if times is None:
        return timeline, None

    rows = _in_order(table, times)
    if any(row.failed for row in table):
        return times.steps.timeline, None
    return times.steps.timeline, map_rows(times.steps, rows, [times.step_of[row] for row in rows])


def refuse_long_load(first_rows: Grid) -> None:
    """Refuse a load sheet whose first rows already count more periods than a case may have."""
    for index, (_, cells) in enumerate(first_rows.rows[:DEEPEST_HEADER]):
        found = enumerate(map(LOAD.match, cells))
        matches = {match.column.name: position for position, match in found if match}
        times = [column.name for column in TIME_COLUMNS if column.name in matches]
        if times in (["period"], ["week"]):
            counts = {cell_at(below, matches[times[0]]) for _, below in first_rows.rows[index:]}
            if sum(map(str.isdecimal, counts)) > MAX_PERIODS:
                raise InputError(
                    f"{first_rows.place}: there are more periods than the limit of "
                    f"{MAX_PERIODS:,}. {_IF_HOURS}"
                )
        if times:
            return


def _in_order(table: Table, times: _Times) -> list[int]:
    """The rows in order of time. A time that appears twice is reported."""
    parts = list(zip(*map(table.cells, times.parts), strict=True)) or [()] * len(table.rows)
    first_rows: dict[object, int] = {}
    for index, step in times.step_of.items():
        when = times.when[index]
        first = first_rows.setdefault((when, parts[index]), index)
        row = table.rows[index]
        if first != index and not (isinstance(when, datetime) and _may_repeat(when, row)):
            where = f"here and in row {table.rows[first].line}"
            row.fail(times.column, f"{times.steps.name(step)} appears twice, {where}")

    keys = list(zip(times.when, map(_order, parts), strict=True))
    return sorted(times.step_of, key=keys.__getitem__)


@lru_cache(maxsize=4096)
def _order(parts: tuple[str, ...]) -> tuple[int, ...]:
    """The numbers in the cells. If one has none, as "Monday", the file's own order is kept."""
    numbers: list[str] = []
    for part in filter(None, parts):
        found = re.findall(r"[0-9]{1,9}", part)
        if not found:
            return ()
        numbers += found
    return tuple(map(int, numbers))


def _may_repeat(moment: datetime, row: TableRow) -> bool:
    """One small hour comes twice on a Sunday when summer time ends, in either hemisphere."""
    if moment.weekday() != _SUNDAY or moment.month not in (3, 4, 10, 11):
        return False
    hour_beside = re.match(r"\d\d?\b", row.raw("hour"))
    if not hour_beside and moment.time() == _MIDNIGHT:
        return False
    hour = moment.hour
    if hour == 0 and hour_beside and not date_readings(row.raw("hour")):
        hour = int(hour_beside[0])
    return hour <= 3


def _from_counter(table: Table, timeline: Timeline) -> _Times | None:
    """The times of a table that numbers its periods, weeks, days or hours."""
    column = _leading_counter(table, timeline)
    if column is None:
        table.header.report_missing("period")
        return None
    if column == "week" and timeline.period == "day":
        raise InputError(
            f"{table.place_of(column)}: the load is by week, but the case's periods are days"
        )
    if column in ("week", "day") and not timeline.period:
        timeline = replace(timeline, period=column)
    if column == "hour" and not timeline.period:
        _report_no_period(table, timeline)
        return None

    steps = Steps(table.place_of(column), timeline, noun=column)
    if column in ("day", "hour"):
        steps = replace(steps, per_period=timeline.days, noun="day")
    elif column == "period":
        steps = replace(steps, if_too_long=_IF_HOURS)
    counts_per_step = 24 if column == "hour" else 1
    sampled = [int(cell) for cell in _spread_sample(table, column) if _DIGITS.fullmatch(cell)]
    steps.refuse_too_many(max(sampled, default=0) // counts_per_step)

    numbers = [
        int(cell) if _DIGITS.fullmatch(cell) else row.whole(column, needed=True)
        for row, cell in zip(table, table.cells(column), strict=True)
    ]
    first = 0 if column == "hour" and 0 in numbers else 1
    step_of = {}
    for index, number in enumerate(numbers):
        if number is not None:
            step_of[index] = (number - first) // counts_per_step
            if number < first:
                table.rows[index].fail(column, f"{column}s count from 1")

    present = [each.name for each in TIME_COLUMNS if each.name in table]
    parts = [name for name in present if name not in (column, "year", "month")]
    parts.sort(key=lambda name: name in _PARTS_OF_A_DAY)
    return _Times(steps, column, step_of, numbers, parts)


def _leading_counter(table: Table, timeline: Timeline) -> str | None:
    """The column that counts the steps, of those that count something."""
    present = [column for column in _COUNTERS if column in table]
    if not present:
        return None
    # In "day, period, load" the periods repeat, as they are parts of a day.
    if present[0] == "period" and len(present) > 1:
        periods = list(filter(None, table.peek("period", slice(None))))
        if len(set(periods)) < len(periods):
            present.sort(key=lambda column: column in _PARTS_OF_A_DAY)
    # In "week, day, load" the case's own period leads.
    if present[0] != "period" and timeline.period in present:
        return timeline.period
    return present[0]


def _dated_column(table: Table) -> str | None:
    """The column that holds dates, or "day" if they are in three columns, or None."""
    for column in ("date", *_COUNTERS):
        cells = _first_cells(table, column)
        if any(map(date_readings, cells)) or (column == "date" and cells):
            return column
    if all(part in table for part in _DATE_PARTS):
        return "day"
    return None


def _from_dates(table: Table, timeline: Timeline, column: str) -> _Times | None:
    """The steps are weeks if no two dates share a week, and otherwise days."""
    if timeline.period:
        _refuse_long_span(table, timeline, column)
    moments = list(filter(None, _moments(table, column)))
    if not moments or len(moments) < len(table.rows):
        return None

    # Readings from 01:00 to the next midnight are stamped with the end of their hour.
    if min(moments).time() != _MIDNIGHT and max(moments).time() == _MIDNIGHT:
        moments = [moment - timedelta(seconds=1) for moment in moments]
    dates = list(map(datetime.date, moments))
    days = sorted(set(dates))
    if not timeline.period:
        if len(days) < 2 or any((day - days[0]).days % 7 for day in days):
            _report_no_period(table, timeline)
            return None
        timeline = replace(timeline, period="week")
    start = _start_date(table, timeline, column, days)
    timeline = replace(timeline, start_date=start)

    steps = Steps(table.place_of(column), timeline, per_period=timeline.days)
    is_weekly = timeline.days > 1 and len(set(map(timeline.period_of, days))) == len(days)
    if is_weekly:
        steps = replace(steps, per_period=1, noun="week")
    step_on = {day: (day - start).days // steps.days for day in days}
    step_of = {index: step_on[day] for index, day in enumerate(dates) if day >= start}

    parts = []
    if len(days) < len(moments):
        parts = [part for part in _PARTS_OF_A_DAY if part != column and part in table]
    elif steps.per_period == 1 and "month" not in table:
        counter = "week" if is_weekly and "week" in table else "period"
        for index, step in step_of.items():
            _check_number_beside(table.rows[index], counter, column, step + 1)
    return _Times(steps, column, step_of, moments, parts)


def _first_cells(table: Table, column: str) -> list[str]:
    return list(filter(None, table.peek(column, slice(20))))


def _refuse_long_span(table: Table, timeline: Timeline, column: str) -> None:
    """Refuse dates that span too many periods, from a sample and so without reading them all."""
    moments: list[datetime] = []
    if _is_in_parts(table, column):
        cells = [f"{year}-01-01" for year in _spread_sample(table, "year")]
    else:
        cells = _spread_sample(table, column)
    for cell in cells:
        moments += date_readings(cell).values()
    if moments:
        first = timeline.start_date or min(moments).date()
        span = (max(moments).date() - first).days + 1
        # The order of day and month may still be open, which can lengthen the span by two years.
        if span > MAX_PERIODS * timeline.days + 2 * 366:
            Steps(table.place_of(column), timeline, timeline.days).refuse_too_many(span)


def _is_in_parts(table: Table, column: str) -> bool:
    """Whether the year, month and day have a column each."""
    has_dates = any(map(date_readings, _first_cells(table, "day")))
    return column == "day" and "month" in table and not has_dates


def _moments(table: Table, column: str) -> list[datetime | None]:
    """Each row's moment, or None if it is unreadable."""
    if _is_in_parts(table, column):
        return table.read_distinct(_DATE_PARTS, _from_parts)

    def read(row: TableRow) -> datetime | None:
        cell = row.raw(column)
        if _ISO_MOMENT.fullmatch(cell):  # a shortcut for the commonest form
            with suppress(ValueError):
                return datetime.fromisoformat(cell)
        return row.moment(column)

    return table.read_distinct([column], read)


def _from_parts(row: TableRow) -> datetime | None:
    year, month, day = (row.whole(part, needed=True) for part in _DATE_PARTS)
    if year is None or month is None or day is None:
        return None
    if year not in YEARS:
        row.fail("year", f"{year} is outside the years {YEARS[0]} to {YEARS[-1]}")
        return None
    try:
        return datetime(year, month, day)
    except (ValueError, OverflowError):
        row.fail("day", f"year {year}, month {month}, day {day} is not a date")
        return None


def _start_date(table: Table, timeline: Timeline, column: str, days: list[date]) -> date:
    """The case's start date, or else the load's first day."""
    start = timeline.start_date or days[0]
    if days[-1] < start:
        raise InputError(
            f"{table.place_of(column)}: the load ends on {days[-1]}, before the start_date, {start}"
        )
    if days[0] < start:
        note(f"{table.grid.place}: the rows before the start_date, {start}, are left out")
    return start


def _check_number_beside(row: TableRow, counter: str, dated: str, period: int) -> None:
    """A period's number that stands beside its date must agree with it."""
    if is_number(row.raw(counter)) and row.whole(counter) not in (None, period):
        fault = f"{row.raw(counter)} disagrees with {row.raw(dated)}"
        row.fail(counter, f"{fault}, which is in period {period}")


def _spread_sample(table: Table, column: str) -> list[str]:
    """Cells from all through a table, and its last, if it may have too many periods."""
    length = len(table.header.body)
    if length <= MAX_PERIODS:
        return []
    return table.peek(column, slice(None, None, -(length // _SPREAD_ROWS)))


def _report_no_period(table: Table, timeline: Timeline) -> None:
    """Report load by the day or hour in a case that does not say how long a period is."""
    if not timeline.in_doubt:
        table.problems.add(
            f"{table.grid.place}: the load is by the day or hour, so the case needs a period: "
            'set period to "week" or "day"'
        )
