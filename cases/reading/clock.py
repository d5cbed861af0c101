"""Which period each row of a load table belongs to, whether it counts periods, days or hours, or gives dates."""

import re
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from statistics import median_high
from typing import NamedTuple

from ...models import InputError
from ...models.limits import size_faults
from ...models.text import counted, listing
from ..layouts import TIME_COLUMNS
from ..notes import note
from ..tables.dates import YEARS, date_readings
from ..tables.numbers import is_number
from ..tables.row import Row
from ..tables.table import Table
from ..timeline import Timeline

_COUNTERS = ("period", "week", "day", "hour")
_PARTS_OF_A_DAY = ("hour", "minute", "period")


class _Reading(NamedTuple):
    step: int  # the day or period, from 0
    slot: tuple[object, ...]  # what tells it from the step's other readings
    row: Row
    may_repeat: bool = False


class _Series(NamedTuple):
    readings: list[_Reading]
    timeline: Timeline
    column: str  # the one to name in errors
    steps_per_period: int = 1
    noun: str = ""  # of a step; empty where steps are days with dates

    def name(self, step: int) -> str:
        if self.noun or self.timeline.start_date is None:
            return f"{self.noun} {step + 1}"
        return str(self.timeline.start_date + timedelta(days=step))


def rows_by_period(table: Table, timeline: Timeline) -> tuple[list[list[Row]], Timeline]:
    """The rows of each period, and the timeline with what the table adds to it. No periods, if a time is unreadable."""
    if not table.rows:
        raise InputError(f"{table.grid.place}: there are no rows of load")
    dated = _dated_column(table)
    series = _from_dates(table, timeline, dated) if dated else _from_counter(table, timeline)
    if series is None:
        return [], timeline
    steps = _gather(series)
    if any(row.failed for row in table):
        return [], series.timeline
    periods, left_over = divmod(max(steps) + 1, series.steps_per_period)
    _check_coverage(table, series, steps, periods)
    if left_over:
        rest = f"{counted(left_over, 'day')}, from {series.name(max(steps) + 1 - left_over)}"
        note(f"{table.grid.place}: left out the last {rest}: the case has only whole weeks")
    size = series.steps_per_period
    rows = [
        [row for step in range(n * size, (n + 1) * size) for row in steps[step]]
        for n in range(periods)
    ]
    if len(table.rows) > periods and any(len(each) > 1 for each in rows):
        peaks = f"the peaks of {counted(periods, series.timeline.period or 'period')}"
        note(f"{table.grid.place}: {counted(sum(map(len, rows)), 'row')} of load became {peaks}")
    return rows, series.timeline


def _dated_column(table: Table) -> str | None:
    for column in ("date", *_COUNTERS):
        cells = [cell for row in table.rows[:20] if (cell := row.raw(column))]
        if any(map(date_readings, cells)) or (column == "date" and cells):
            return column
    return "day" if all(part in table for part in ("year", "month", "day")) else None


def _from_counter(table: Table, timeline: Timeline) -> _Series | None:
    present = [column for column in _COUNTERS if column in table]
    if not present:
        table.header.report_missing("period")
        return None
    # In "day, period, load" the periods are parts of a day; in "week, day, load" the case's own period leads.
    if (
        present[0] == "period"
        and present[1:]
        and len({row.raw("period") for row in table}) < len(table.rows)
    ):
        present = sorted(present, key=lambda column: column in _PARTS_OF_A_DAY)
    column = (
        timeline.period if timeline.period in present and present[0] != "period" else present[0]
    )
    assert column is not None
    if column == "week" and timeline.period == "day":
        raise InputError(
            f"{table.place_of(column)}: the load is by week, but the case's periods are days"
        )
    if column in ("week", "day") and not timeline.period:
        timeline = replace(timeline, period=column)
    if column == "hour" and not timeline.period:
        return _needs_period(table, timeline)
    numbers = [
        (row, number) for row in table if (number := row.whole(column, needed=True)) is not None
    ]
    first = 0 if column == "hour" and any(number == 0 for _, number in numbers) else 1
    others = [
        each.name
        for each in TIME_COLUMNS
        if each.name in table and each.name not in (column, "year", "month")
    ]
    readings = []
    for row, number in numbers:
        if number < first:
            row.fail(column, f"{column}s count from 1")
        step = (number - first) // (24 if column == "hour" else 1)
        readings.append(_Reading(step, (number, *map(row.raw, others)), row))
    if column in ("day", "hour"):
        return _Series(readings, timeline, column, timeline.days, "day")
    return _Series(readings, timeline, column, 1, column)


def _from_dates(table: Table, timeline: Timeline, column: str) -> _Series | None:
    in_parts = (
        column == "day"
        and "month" in table
        and not any(date_readings(row.raw("day")) for row in table.rows[:20])
    )
    moments = {
        row: moment
        for row in table
        if (moment := _from_parts(row) if in_parts else row.moment(column))
    }
    if len(moments) < len(table.rows):
        return None
    # Readings from 01:00 to the next midnight are stamped with the end of their hour.
    if min(moments.values()).time() != time() == max(moments.values()).time():
        moments = {row: moment - timedelta(seconds=1) for row, moment in moments.items()}
    days = sorted({moment.date() for moment in moments.values()})
    if not timeline.period:
        if len(days) < 2 or any((day - days[0]).days % 7 for day in days):
            return _needs_period(table, timeline)
        timeline = replace(timeline, period="week")
    start = timeline.start_date or days[0]
    timeline = replace(timeline, start_date=start)
    if days[-1] < start:
        raise InputError(
            f"{table.place_of(column)}: the load ends on {days[-1]}, before the start_date, {start}"
        )
    if days[0] < start:
        note(f"{table.grid.place}: the rows before the start_date, {start}, are left out")
    weekly = timeline.days > 1 and len(set(map(timeline.period_of, days))) == len(days)
    parts = [part for part in _PARTS_OF_A_DAY if part != column and len(days) < len(moments)]
    readings = [
        _Reading(
            (moment.date() - start).days // (timeline.days if weekly else 1),
            (moment, *map(row.raw, parts)),
            row,
            _clocks_may_go_back(moment, row),
        )
        for row, moment in moments.items()
        if moment.date() >= start
    ]
    if len(days) == len(moments) and (weekly or timeline.days == 1):
        _check_numbers_beside(readings, "week" if weekly and "week" in table else "period", column)
    return (
        _Series(readings, timeline, column, 1, "week")
        if weekly
        else _Series(readings, timeline, column, timeline.days)
    )


def _from_parts(row: Row) -> datetime | None:
    year, month, day = (row.whole(part, needed=True) for part in ("year", "month", "day"))
    if year is None or month is None or day is None:
        return None
    try:
        if year in YEARS:
            return datetime.combine(date(year, month, day), time())
    except (ValueError, OverflowError):
        pass
    row.fail("day", f"year {year}, month {month}, day {day} is not a date")
    return None


def _clocks_may_go_back(moment: datetime, row: Row) -> bool:
    """One small hour comes twice on a Sunday when summer time ends, in either hemisphere."""
    beside = re.match(r"\d\d?\b", row.raw("hour"))
    hour = moment.hour or (int(beside[0]) if beside and not date_readings(row.raw("hour")) else 0)
    return (
        hour <= 3
        and (bool(beside) or moment.time() != time())
        and moment.weekday() == 6
        and moment.month in (3, 4, 10, 11)
    )


def _needs_period(table: Table, timeline: Timeline) -> _Series | None:
    if not timeline.in_doubt:
        remedy = (
            "give --period week or --period day"
            if table.hints.foreign
            else 'set period to "week" or "day"'
        )
        table.problems.add(
            f"{table.grid.place}: the load is by the day or hour, so the case needs a period: {remedy}"
        )
    return None


def _check_numbers_beside(readings: list[_Reading], counter: str, dated: str) -> None:
    for step, _, row, _ in readings:
        if (
            "month" not in row.table
            and is_number(row.raw(counter))
            and row.whole(counter) not in (None, step + 1)
        ):
            row.fail(
                counter,
                f"{row.raw(counter)} disagrees with {row.raw(dated)}, which is in period {step + 1}",
            )


def _gather(series: _Series) -> dict[int, list[Row]]:
    steps: dict[int, list[Row]] = {}
    seen: dict[tuple[object, ...], Row] = {}
    for step, slot, row, may_repeat in series.readings:
        if (first := seen.setdefault(slot, row)) is not row and not may_repeat:
            row.fail(
                series.column, f"{series.name(step)} appears twice, here and in row {first.line}"
            )
        steps.setdefault(step, []).append(row)
    return steps


def _check_coverage(
    table: Table, series: _Series, steps: dict[int, list[Row]], periods: int
) -> None:
    place = table.place_of(series.column)
    gaps = [
        series.name(one + 1) + (f" to {series.name(other - 1)}" if other - one > 2 else "")
        for one, other in pairwise([-1, *sorted(steps)])
        if other - one > 1
    ]
    if gaps:
        raise InputError(f"{place}: there is no load for {listing(gaps)}")
    if faults := size_faults(0, 0, periods):
        raise InputError(
            f"{place}: {faults[0]}."
            + " If these are hours, name the column hour." * (series.noun == "period")
        )
    if not periods:
        raise InputError(f"{place}: {counted(len(steps), 'day')} of load cannot fill a week")
    usual = median_high(map(len, steps.values()))
    # A day loses an hour when summer time begins.
    if short := [
        series.name(step) for step, rows in sorted(steps.items()) if len(rows) < usual - usual // 24
    ]:
        note(
            f"{place}: {listing(short)}: fewer than the usual {usual} readings, so the peak may be too low"
        )
