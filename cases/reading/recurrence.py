"""The columns that make a row's work recur. An interval is in time, or in running hours."""

import math
import re
from fractions import Fraction
from functools import partial

from ...models.recurrence import Recurrence
from ..notes import quoted
from ..tables.grid import CellError
from ..tables.header import split_measure
from ..tables.numbers import MEASURES, Measure, decimal_text, is_ambiguous, parse_number
from ..tables.row import TableRow
from .timeline import Edge, Timeline, is_dated

BESIDE_INTERVAL = ("min_interval", "last_done", "durations")  # of no use without a max_interval

_DAYS_IN_A_YEAR = Fraction("365.25")
_DAYS_IN = {"years": _DAYS_IN_A_YEAR, "months": _DAYS_IN_A_YEAR / 12}
_MOST_HOURS_IN_A_YEAR = 366 * 24
_LIKELY_HOURS = {"week": 1_000, "day": 4_000}  # more periods than any interval has
_RUNNING_HOURS = re.compile(r"(?:running|run|operating|fired) ?h(?:ou)?r?s?$|e?oh$", re.IGNORECASE)


def read_recurrence(
    row: TableRow, name: str, timeline: Timeline, unit_row: TableRow | None
) -> Recurrence | None:
    """How the row's work recurs, as yet without its window. None if it does not, or is unreadable.

    Args:
        row: A row of the units, the links or the tasks.
        name: The name of its work.
        timeline: The case's calendar.
        unit_row: The row of its unit, which may give the running hours in a year.
    """
    own = row.table.own
    longest, shortest = (
        row.read(own(column), partial(_parse_interval, row, column, timeline, unit_row))
        for column in ("max_interval", "min_interval")
    )
    if longest is None:
        for column in BESIDE_INTERVAL:
            if row.raw(own(column)) and "max_interval" not in row.failed:
                if column == "durations":
                    row.fail(
                        "max_interval", "work with durations recurs, so it needs a max_interval"
                    )
                else:
                    row.remark(column, "ignored without a max_interval", quoted(name))
        return None

    durations = row.read(own("durations"), partial(_parse_durations, row, timeline))
    duration = timeline.read_span(row, "duration")
    if durations and duration and duration not in durations:
        row.remark("duration", "ignored beside durations", quoted(name))
    if not durations and not duration and not row.failed:
        row.fail("duration", "recurring work needs a duration, or durations such as 2+2+6")
    last_done = _read_last_done(row, name, timeline)
    if row.failed:
        return None

    max_interval = _rounded(row, "max_interval", longest, math.floor(longest), timeline)
    min_interval = 0
    if shortest is not None:
        # Two intervals within one period must not come to contradict each other.
        whole = (
            min(math.ceil(shortest), max_interval) if shortest <= longest else math.ceil(shortest)
        )
        min_interval = _rounded(row, "min_interval", shortest, whole, timeline)
    return Recurrence(name, durations or (duration or 1,), max_interval, min_interval, last_done)


def _rounded(row: TableRow, column: str, length: Fraction, whole: int, timeline: Timeline) -> int:
    if whole != length:
        what = f"rounded {'down' if whole < length else 'up'} to whole {timeline.noun}s"
        row.remark(column, what, f"{row.raw(column)} to {whole}")
    return whole


def _read_last_done(row: TableRow, name: str, timeline: Timeline) -> int | None:
    last_done = timeline.read_period(row, row.table.own("last_done"), Edge.WITHIN)
    if last_done is None and "last_done" not in row.failed:
        what = (
            "without a last_done, it counts from when the unit is first in service in the horizon"
        )
        row.remark("max_interval", what, quoted(name))
    if last_done is not None and last_done > 0 and not is_dated(row, "last_done"):
        example = f"-9 is ten {timeline.noun}s before the first"
        row.fail(
            "last_done", f"it is a date such as 2026-03-31, or a period of 0 or less: {example}"
        )
    return last_done


def _parse_durations(row: TableRow, timeline: Timeline, cell: str) -> tuple[int, ...]:
    """Lengths joined by +. A measure after the last, as in "10+10+40 days", holds for all."""
    parts = [part.strip() for part in cell.split("+")]
    if not all(parts):
        raise CellError(f"{quoted(cell)} is not a cycle of durations, such as 2+2+6")
    _, last_measure = _quantity(row, "durations", parts[-1])
    durations = []
    for part in parts:
        value, measure = _quantity(row, "durations", part)
        length = _in_periods(value, measure or last_measure, timeline, cell)
        durations.append(math.ceil(length))
        if length.denominator > 1:
            change = f"{part} to {durations[-1]}"
            row.remark("durations", f"rounded up to whole {timeline.noun}s", change)
    return tuple(durations)


def _parse_interval(
    row: TableRow, column: str, timeline: Timeline, unit_row: TableRow | None, cell: str
) -> Fraction:
    """An interval in periods, not yet rounded. Hours are running hours."""
    text = _RUNNING_HOURS.sub("h", cell) if _RUNNING_HOURS.search(cell) else cell
    value, measure = _quantity(row, column, text)
    if measure is None and value >= _LIKELY_HOURS.get(timeline.noun, math.inf):
        raise CellError(f"{cell} would count {timeline.noun}s. For running hours, write {cell} h.")
    if measure and measure.name == "hours":
        value, measure = value / _hours_per_year(unit_row, cell), MEASURES["years"]
    return _in_periods(value, measure, timeline, cell)


def _hours_per_year(unit_row: TableRow | None, interval: str) -> Fraction:
    hours = unit_row.number(unit_row.table.own("hours_per_year")) if unit_row else None
    if unit_row is None or hours is None:
        raise CellError(
            f"{interval} counts running hours, so the unit needs hours_per_year. "
            "An interval in time is in days, weeks, months or years."
        )
    if not 0 < hours <= _MOST_HOURS_IN_A_YEAR:
        given = decimal_text(hours)
        raise CellError(f"hours_per_year must be above 0 and at most 8784, not {given}")
    return hours


def _quantity(row: TableRow, column: str, cell: str) -> tuple[Fraction, Measure | None]:
    """As `TableRow.quantity`, which knows no months or years."""
    value, measure = parse_number(cell, row.table.decimal_mark if is_ambiguous(cell) else None)
    if value < 0:
        raise CellError(f"{cell} must not be negative")
    header = row.table.header
    return value, measure or header.bindings[column].measure or split_measure(header.title(column))[
        1
    ]


def _in_periods(
    value: Fraction, measure: Measure | None, timeline: Timeline, cell: str
) -> Fraction:
    if measure is None:
        return value
    if measure.dimension != "time" and measure.name not in _DAYS_IN:
        raise CellError(f"{quoted(cell)} is in {measure.name}, which does not fit this column")
    if timeline.period is None and not timeline.in_doubt:
        raise CellError(f'{cell} is a length of time, so the case needs a period, "day" or "week"')
    return value * _DAYS_IN.get(measure.name, measure.size) / timeline.days
