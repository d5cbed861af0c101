"""The steps of a case's load table that gives dates."""

import re
from dataclasses import replace
from datetime import date, datetime, time, timedelta

from ...models import InputError
from ...models.limits import MAX_PERIODS
from ..notes import note
from ..tables.dates import YEARS, date_readings
from ..tables.numbers import is_number
from ..tables.row import TableRow
from ..tables.table import Table
from .load_steps import (
    COUNTERS,
    PARTS_OF_A_DAY,
    Reading,
    Steps,
    refuse_too_many_periods,
    report_no_period,
    spread_sample,
)
from .timeline import Timeline

_DATE_PARTS = ("year", "month", "day")
_MIDNIGHT = time()
_SUNDAY = 6


def dated_column(table: Table) -> str | None:
    """The column that holds dates, or "day" if they are in three columns, or None."""
    for column in ("date", *COUNTERS):
        cells = _first_cells(table, column)
        if any(map(date_readings, cells)) or (column == "date" and cells):
            return column
    if all(part in table for part in _DATE_PARTS):
        return "day"
    return None


def steps_from_dates(table: Table, timeline: Timeline, column: str) -> Steps | None:
    """The steps are weeks if no two dates share a week, and otherwise days."""
    if timeline.period:
        _refuse_long_span(table, timeline, column)
    moments = _moments(table, column)
    if not moments or len(moments) < len(table.rows):
        return None
    # Readings from 01:00 to the next midnight are stamped with the end of their hour.
    if min(moments.values()).time() != _MIDNIGHT and max(moments.values()).time() == _MIDNIGHT:
        moments = {row: moment - timedelta(seconds=1) for row, moment in moments.items()}

    days = sorted({moment.date() for moment in moments.values()})
    if not timeline.period:
        if len(days) < 2 or any((day - days[0]).days % 7 for day in days):
            report_no_period(table, timeline)
            return None
        timeline = replace(timeline, period="week")
    start = _start_date(table, timeline, column, days)
    timeline = replace(timeline, start_date=start)

    is_weekly = timeline.days > 1 and len(set(map(timeline.period_of, days))) == len(days)
    if is_weekly:
        steps = Steps([], timeline, column, per_period=1, noun="week")
    else:
        steps = Steps([], timeline, column, per_period=timeline.days)
    step_days = timeline.days // steps.per_period
    has_one_row_a_day = len(days) == len(moments)
    part_columns = []
    if not has_one_row_a_day:
        part_columns = [part for part in PARTS_OF_A_DAY if part != column and part in table]
    for row, moment in moments.items():
        if moment.date() >= start:
            step = (moment.date() - start).days // step_days
            parts = tuple(map(row.raw, part_columns))
            steps.readings.append(Reading(step, moment, parts, row, _may_repeat(moment, row)))

    if has_one_row_a_day and steps.per_period == 1 and "month" not in table:
        counter = "period"
        if is_weekly and "week" in table:
            counter = "week"
        _check_numbers_beside(steps, counter)
    return steps


def _first_cells(table: Table, column: str) -> list[str]:
    return list(filter(None, table.peek(column, slice(20))))


def _refuse_long_span(table: Table, timeline: Timeline, column: str) -> None:
    """Refuse dates that span too many periods, from a sample and so without reading them all."""
    moments: list[datetime] = []
    if _is_in_parts(table, column):
        cells = [f"{year}-01-01" for year in spread_sample(table, "year")]
    else:
        cells = spread_sample(table, column)
    for cell in cells:
        moments += date_readings(cell).values()
    if moments:
        first = timeline.start_date or min(moments).date()
        span = (max(moments).date() - first).days + 1
        # The order of day and month may still be open, which can lengthen the span by two years.
        if span > MAX_PERIODS * timeline.days + 2 * 366:
            refuse_too_many_periods(table, Steps([], timeline, column, timeline.days), span)


def _is_in_parts(table: Table, column: str) -> bool:
    """Whether the year, month and day have a column each."""
    has_dates = any(map(date_readings, _first_cells(table, "day")))
    return column == "day" and "month" in table and not has_dates


def _moments(table: Table, column: str) -> dict[TableRow, datetime]:
    """The moment of each row that has a readable one."""
    if _is_in_parts(table, column):
        moments = {row: _from_parts(row) for row in table}
    else:
        moments = {row: row.moment(column) for row in table}
    return {row: moment for row, moment in moments.items() if moment}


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


def _check_numbers_beside(steps: Steps, counter: str) -> None:
    """A period's number that stands beside its date must agree with it."""
    for reading in steps.readings:
        row = reading.row
        period = reading.step + 1
        if is_number(row.raw(counter)) and row.whole(counter) not in (None, period):
            fault = f"{row.raw(counter)} disagrees with {row.raw(steps.column)}"
            row.fail(counter, f"{fault}, which is in period {period}")
