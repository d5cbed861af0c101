"""Which period each row of a case's load table belongs to.

The table may count periods, weeks, days or hours, or give dates. Each row is first given a step,
which is a day or a whole period, and the steps are then gathered into periods.
"""

import re
from dataclasses import replace
from typing import NamedTuple

from ...models import InputError
from ...models.limits import MAX_PERIODS
from ...models.text import counted
from ..layouts import LOAD, TIME_COLUMNS
from ..notes import note
from ..tables.grid import Grid, cell_at
from ..tables.header import DEEPEST_HEADER
from ..tables.row import TableRow
from ..tables.table import Table
from .load_dates import dated_column, steps_from_dates
from .load_steps import (
    COUNTERS,
    PARTS_OF_A_DAY,
    Reading,
    Steps,
    check_coverage,
    refuse_too_many_periods,
    report_no_period,
    rows_by_step,
    spread_sample,
)
from .timeline import Timeline

_DIGITS = re.compile(r"[0-9]{1,9}")


class TimedRows(NamedTuple):
    """A load table's rows in order of time.

    Attributes:
        timeline: The case's calendar, with what the table adds to it.
        periods: For each period, the rows of each of its steps. Empty if a time is unreadable.
        step_days: The days in a step.
    """

    timeline: Timeline
    periods: list[list[list[TableRow]]]
    step_days: int = 1


def rows_by_period(table: Table, timeline: Timeline) -> TimedRows:
    """Sort the rows into periods. Days after the last whole week are left out, with a note."""
    if len(table.header.body) <= MAX_PERIODS and not table.rows:
        raise InputError(f"{table.grid.place}: there are no rows of load")
    column = dated_column(table)
    if column:
        steps = steps_from_dates(table, timeline, column)
    else:
        steps = _steps_from_counter(table, timeline)
    if steps is None:
        return TimedRows(timeline, [])
    rows = rows_by_step(steps)
    if any(row.failed for row in table):
        return TimedRows(steps.timeline, [])

    check_coverage(table, steps, rows)
    count, left_over = divmod(len(rows), steps.per_period)
    if left_over:
        rest = f"{counted(left_over, 'day')}, from {steps.name(len(rows) - left_over)}"
        note(f"{table.grid.place}: left out the last {rest}: the case has only whole weeks")
    periods = []
    for first in range(0, count * steps.per_period, steps.per_period):
        periods.append([rows[step] for step in range(first, first + steps.per_period)])
    return TimedRows(steps.timeline, periods, steps.timeline.days // steps.per_period)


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
                    f"{MAX_PERIODS:,}. If these are hours, name the column hour."
                )
        if times:
            return


def _steps_from_counter(table: Table, timeline: Timeline) -> Steps | None:
    """The steps of a table that numbers its periods, weeks, days or hours."""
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
        report_no_period(table, timeline)
        return None

    if column in ("day", "hour"):
        steps = Steps([], timeline, column, per_period=timeline.days, noun="day")
    else:
        steps = Steps([], timeline, column, per_period=1, noun=column)
    counts_per_step = 1
    if column == "hour":
        counts_per_step = 24
    sampled = [int(cell) for cell in spread_sample(table, column) if _DIGITS.fullmatch(cell)]
    refuse_too_many_periods(table, steps, max(sampled, default=0) // counts_per_step)

    numbers = _counts(table, column)
    first = 1
    if column == "hour" and 0 in numbers.values():
        first = 0
    others = _other_time_columns(table, column)
    for row, number in numbers.items():
        if number < first:
            row.fail(column, f"{column}s count from 1")
        step = (number - first) // counts_per_step
        steps.readings.append(Reading(step, number, tuple(map(row.raw, others)), row))
    return steps


def _leading_counter(table: Table, timeline: Timeline) -> str | None:
    """The column that counts the steps, of those that count something."""
    present = [column for column in COUNTERS if column in table]
    if not present:
        return None
    # In "day, period, load" the periods repeat, as they are parts of a day.
    if present[0] == "period" and len(present) > 1:
        periods = list(filter(None, table.peek("period", slice(None))))
        if len(set(periods)) < len(periods):
            present.sort(key=lambda column: column in PARTS_OF_A_DAY)
    # In "week, day, load" the case's own period leads.
    if present[0] != "period" and timeline.period in present:
        return timeline.period
    return present[0]


def _counts(table: Table, column: str) -> dict[TableRow, int]:
    """The number in each row that has a readable one."""
    numbers = {}
    for row in table:
        cell = row.raw(column)
        if _DIGITS.fullmatch(cell):
            numbers[row] = int(cell)
            continue
        number = row.whole(column, needed=True)
        if number is not None:
            numbers[row] = number
    return numbers


def _other_time_columns(table: Table, column: str) -> list[str]:
    """The columns that tell apart the rows of one count, with the parts of a day last."""
    present = [each.name for each in TIME_COLUMNS if each.name in table]
    others = [name for name in present if name not in (column, "year", "month")]
    return sorted(others, key=lambda name: name in PARTS_OF_A_DAY)
