"""The rows of a case's load table as a series of steps: days, or whole periods."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from statistics import median_high
from typing import NamedTuple

from ...models import InputError
from ...models.limits import MAX_PERIODS, size_faults
from ...models.text import counted, listing
from ..notes import note
from ..tables.row import TableRow
from ..tables.table import Table
from .timeline import Timeline

COUNTERS = ("period", "week", "day", "hour")
PARTS_OF_A_DAY = ("hour", "minute", "period")
_SAMPLE_ROWS = 200


class Reading(NamedTuple):
    """One row, placed in time.

    Attributes:
        step: Its day or period, from 0.
        when: Its number or its date.
        parts: The other cells that tell it from rows with the same `when`, such as an hour.
        row: The row itself.
        may_repeat: Whether it is in the hour that comes twice when summer time ends.
    """

    step: int
    when: int | datetime
    parts: tuple[str, ...]
    row: TableRow
    may_repeat: bool = False


class Steps(NamedTuple):
    """A table's readings, and how its steps make periods.

    Attributes:
        readings: One for each row that has a time.
        timeline: The case's calendar, with what the table adds to it.
        column: The column to name in errors.
        per_period: The steps in a period.
        noun: What a step is called; empty where steps are days with dates.
    """

    readings: list[Reading]
    timeline: Timeline
    column: str
    per_period: int = 1
    noun: str = ""

    def name(self, step: int) -> str:
        """A step as messages name it."""
        if self.noun or self.timeline.start_date is None:
            return f"{self.noun} {step + 1}"
        return str(self.timeline.start_date + timedelta(days=step))


def rows_by_step(steps: Steps) -> dict[int, list[TableRow]]:
    """The rows of each step, in order of time. A time that appears twice is reported."""
    first_rows: dict[object, TableRow] = {}
    for reading in steps.readings:
        first = first_rows.setdefault((reading.when, reading.parts), reading.row)
        if first is not reading.row and not reading.may_repeat:
            fault = f"{steps.name(reading.step)} appears twice, here and in row {first.line}"
            reading.row.fail(steps.column, fault)
    rows: dict[int, list[TableRow]] = {}
    for reading in sorted(steps.readings, key=lambda each: (each.when, _order(each.parts))):
        rows.setdefault(reading.step, []).append(reading.row)
    return rows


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


def check_coverage(table: Table, steps: Steps, rows: dict[int, list[TableRow]]) -> None:
    """Refuse missing steps and too few or too many periods. Note steps that lack readings."""
    place = table.place_of(steps.column)
    gaps = []
    for before, after in pairwise([-1, *sorted(rows)]):
        if after - before == 2:
            gaps.append(steps.name(before + 1))
        elif after - before > 2:
            gaps.append(f"{steps.name(before + 1)} to {steps.name(after - 1)}")
    if gaps:
        raise InputError(f"{place}: there is no load for {listing(gaps)}")
    refuse_too_many_periods(table, steps, len(rows))
    if len(rows) < steps.per_period:
        raise InputError(f"{place}: {counted(len(rows), 'day')} of load cannot fill a week")

    usual = median_high(map(len, rows.values()))
    fewest = usual - usual // 24  # a day loses an hour when summer time begins
    short = [steps.name(step) for step in sorted(rows) if len(rows[step]) < fewest]
    if short:
        note(
            f"{place}: {listing(short)}: fewer than the usual {usual} readings, "
            "so the peak may be too low"
        )


def spread_sample(table: Table, column: str) -> list[str]:
    """Cells from all through a table, and its last, if it may have too many periods."""
    length = len(table.header.body)
    if length <= MAX_PERIODS:
        return []
    return table.peek(column, slice(None, None, -(length // _SAMPLE_ROWS)))


def refuse_too_many_periods(table: Table, steps: Steps, step_count: int) -> None:
    """Refuse a table with this many steps if they make more periods than a case may have."""
    periods = step_count // steps.per_period
    if periods > MAX_PERIODS:
        fault = f"{table.place_of(steps.column)}: {size_faults(0, 0, periods)[0]}."
        if steps.noun == "period":
            fault += " If these are hours, name the column hour."
        raise InputError(fault)


def report_no_period(table: Table, timeline: Timeline) -> None:
    """Report load by the day or hour in a case that does not say how long a period is."""
    if not timeline.in_doubt:
        table.problems.add(
            f"{table.grid.place}: the load is by the day or hour, so the case needs a period: "
            'set period to "week" or "day"'
        )
