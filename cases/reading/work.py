"""The work in one row of the units, the links or the tasks: a task, or work that recurs."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from ...models import Mode, Task
from ...models.recurrence import Recurrence
from ...models.text import counted
from ..notes import note, quoted
from ..tables.grid import NO_VALUE, CellError, Unreadable
from ..tables.numbers import MEASURES, Measure, decimal_text, is_number
from ..tables.table import Table, TableRow
from .timeline import (
    NO_LIMIT,
    Edge,
    KnownOutage,
    Timeline,
    dated_columns,
    has_end_column,
    is_dated,
    read_known_outage,
)

_BESIDE_INTERVAL = ("min_interval", "last_done", "durations")
_MOST_HOURS_IN_A_YEAR = 366 * 24
_LIKELY_HOURS = {"week": 1_000, "day": 4_000}  # more periods than any interval has
_RUNNING_HOURS = re.compile(r"(?:running|run|operating|fired) ?h(?:ou)?r?s?$|e?oh$", re.IGNORECASE)

# These are of no use to a unit that is not due.
_TASK_COLUMNS = ("fixed_start", "outage_mw", "requested_start", "available_mw", "cost")


class Recurring(NamedTuple):
    """A row's work that recurs: what each occurrence is like, and when they fall due."""

    task: Task
    recurrence: Recurrence


Work = Task | KnownOutage | Recurring | None  # None is not due


@dataclass(frozen=True)
class WorkReader:
    """Reads rows of work for a case with this calendar, number of periods and resources."""

    timeline: Timeline
    horizon: int
    resources: Sequence[str]

    def read(self, row: TableRow, name: str, unit_row: TableRow | None, *, in_units: bool) -> Work:
        """The row's task or recurring work, or its known outage if that is outside the horizon."""
        recurrence = _read_recurrence(row, name, self.timeline, unit_row)
        if recurrence:
            for column in filter(row.raw, dated_columns(row)):
                fault = "recurring work has no dates of its own; give the known outage another row"
                row.fail(column, fault)
            task = self._task(row, name, self.read_mode(row, recurrence.duration(1)))
            return Recurring(task, replace(recurrence, earliest=task.earliest, latest=task.latest))
        if row.failed and row.raw(row.table.own("max_interval")):
            return None

        start_column, end_column = dated_columns(row)
        needed = not in_units and not row.raw(end_column) and start_column == "fixed_start"
        length = self.timeline.read_length(row, "duration", needed=needed)
        if needed and "duration" not in row.table and has_end_column(row.table):
            row.fail(end_column, "the task needs a start and an end, or a duration")
        if length == 0 and not row.raw(end_column):
            _remark_not_due(row, name, in_units=in_units)
            return None
        known = read_known_outage(row, self.timeline, length, in_units=in_units)
        if known:
            return self._known_task(row, name, known)
        if row.failed & {"duration", end_column} or (row.raw(end_column) and row.failed):
            row.failed.add("duration")  # the task is kept, so that other tables can refer to it
            return self._task(row, name, self.read_mode(row, 1))
        if not length:
            _remark_not_due(row, name, in_units=in_units)
            return None
        duration = self.timeline.round_length(row, "duration", length)
        return self._task(row, name, self.read_mode(row, duration))

    def read_mode(self, row: TableRow, duration: int, known: KnownOutage | None = None) -> Mode:
        """The row's needs of each resource. Those of a known outage follow its dates."""
        usage = []
        for resource in self.resources:
            profile = row.profile(resource)
            if profile and len(profile) > 1 and known:
                profile = known.needs_within(profile, self.horizon)
            if profile:
                usage.append((resource, profile))
        return Mode(duration, tuple(usage))

    def _known_task(self, row: TableRow, name: str, known: KnownOutage) -> Task | KnownOutage:
        column, _ = dated_columns(row)
        noun = self.timeline.noun
        kept = known.within(self.horizon)
        if not kept:
            row.remark(column, "left out, as the outage is outside the horizon", quoted(name))
            return known
        change = f"{quoted(name)}, {counted(len(kept), noun)} from {noun} {kept.start}"
        if kept != known.periods:
            row.remark(column, "only the part inside the horizon is kept", change)
        if not known.is_whole:
            row.remark(column, f"a known outage covers every {noun} that it touches", change)
        return self._task(row, name, self.read_mode(row, len(kept), known), kept.start)

    def _task(self, row: TableRow, name: str, mode: Mode, fixed_start: int | None = None) -> Task:
        opens, closes = Edge.OPENS, Edge.CLOSES
        if fixed_start is not None:
            # The outage has grown to whole periods, and its window must still hold it.
            opens, closes = Edge.FIRST, Edge.LAST
        earliest = self.timeline.read_period(row, "earliest", opens)
        if earliest is None or (earliest < 1 and is_dated(row, "earliest")):
            earliest = 1
        latest = self.timeline.read_period(row, "latest", closes)
        if latest == NO_LIMIT and is_dated(row, "latest"):
            latest = None
        requested = row.table.own("requested_start")
        return Task(
            name,
            name,
            (mode,),
            earliest,
            latest,
            row.flag("can_defer"),
            fixed_start=fixed_start,
            requested_start=self.timeline.read_period(row, requested, Edge.FIRST),
            requested_date=self.timeline.day_within_period(row, requested),
            **row.numbers("outage_mw", "request_weight", "available_mw", "overrun_chance"),
            **row.numbers("cost", signed=True),
            overrun=self.timeline.read_length(row, row.table.own("overrun")) or Fraction(0),
        )


def _remark_not_due(row: TableRow, name: str, *, in_units: bool) -> None:
    if not in_units:
        row.remark("duration", "not due, with a duration of 0", quoted(name))
        return
    for column in _TASK_COLUMNS:
        if row.raw(row.table.own(column)):
            row.remark(column, "ignored, as the unit has no duration", quoted(row.raw(column)))


# The columns that make a row's work recur. An interval is in time, or in running hours.


def _read_recurrence(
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
        for column in filter(row.raw, map(own, _BESIDE_INTERVAL)):
            if "max_interval" in row.failed:
                break
            if column == "durations":
                row.fail("max_interval", "work with durations recurs, so it needs a max_interval")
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

    def rounded(column: str, length: Fraction, to: int) -> int:
        return timeline.rounded(row, column, row.raw(column), length, to)

    max_interval = rounded("max_interval", longest, math.floor(longest))
    min_interval = 0
    if shortest is not None:
        # Two intervals within one period must not come to contradict each other.
        is_close = max_interval < shortest <= longest
        whole = max_interval if is_close else math.ceil(shortest)
        min_interval = rounded("min_interval", shortest, whole)
    return Recurrence(name, durations or (duration or 1,), max_interval, min_interval, last_done)


def _read_last_done(row: TableRow, name: str, timeline: Timeline) -> int | None:
    last_done = timeline.read_period(row, row.table.own("last_done"), Edge.WITHIN)
    if last_done is None and "last_done" not in row.failed:
        since = "when the unit is first in service in the horizon"
        row.remark("max_interval", f"without a last_done, it counts from {since}", quoted(name))
    if last_done is not None and last_done > 0 and not is_dated(row, "last_done"):
        fault = "it is a date such as 2026-03-31, or a period of 0 or less"
        row.fail("last_done", f"{fault}: -9 is ten {timeline.noun}s before the first")
    return last_done


def _parse_durations(row: TableRow, timeline: Timeline, cell: str) -> tuple[int, ...]:
    """Lengths joined by +. A measure after the last, as in "10+10+40 days", holds for all."""
    parts = [part.strip() for part in cell.split("+")]
    if not all(parts):
        raise CellError(f"{quoted(cell)} is not a cycle of durations, such as 2+2+6")
    _, last_measure = row.quantity("durations", parts[-1])
    durations = []
    for part in parts:
        value, measure = row.quantity("durations", part)
        length = _in_periods(value, measure or last_measure, timeline, cell)
        durations.append(timeline.rounded(row, "durations", part, length, math.ceil(length)))
    return tuple(durations)


def _parse_interval(
    row: TableRow, column: str, timeline: Timeline, unit_row: TableRow | None, cell: str
) -> Fraction:
    """An interval in periods, not yet rounded. Hours are running hours."""
    value, measure = row.quantity(column, _RUNNING_HOURS.sub("h", cell))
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


def _in_periods(
    value: Fraction, measure: Measure | None, timeline: Timeline, cell: str
) -> Fraction:
    if measure and timeline.period is None and not timeline.in_doubt:
        raise CellError(f'{cell} is a length of time, so the case needs a period, "day" or "week"')
    return value * measure.size / timeline.days if measure else value


# The columns that we do not use, which travel with the tasks as their remarks.


# Each of these columns means nothing without another.
COMPANIONS = {"efficiency": "energy_mwh", "overrun": "overrun_chance"}
COMPANIONS |= dict.fromkeys(_BESIDE_INTERVAL, "max_interval")
# What each of these is read as. A fleet's register may have such a header for something else.
_MEANINGS = {
    "energy_mwh": "the size of a store, which gives back only what it has taken in",
    "available_mw": "the MW that remain during the outage",
    "cost": "money for the work, in the same measure as all other money",
}
_PER_SOMETHING = re.compile(r"/|\bper\b|wh\b", re.IGNORECASE)


def release_lookalikes(table: Table, *, needs_costs: bool) -> None:
    """Leave as remarks the columns that have one of our headers, but plainly hold something else.

    Format 1 has not always had these columns, and a case that was stored with one must still open.

    Args:
        table: The units, the links or the tasks.
        needs_costs: Whether the objective or a cap uses the cost of the work.
    """
    header = table.header
    if table.own("cost"):
        texts = [cell for cell in table.cells("cost") if cell and cell.lower() not in NO_VALUE]
        if _PER_SOMETHING.search(header.title("cost")):
            header.release("cost", "it is no sum for the work; did you mean 'marginal_cost'?")
        elif not needs_costs and not all(map(is_number, texts)):
            header.release("cost", "not all of it is plain numbers")
    sizes = (row.peek_number("energy_mwh") for row in table)
    if table.own("energy_mwh") and table.rows and all(sizes):
        header.release("energy_mwh", "it would make every unit a store")
    for column, companion in COMPANIONS.items():
        if table.own(column) and not table.own(companion):
            header.release(column, f"there is no column {companion}")
    for column, meaning in _MEANINGS.items():
        if table.own(column) and header.title(column) != column and any(table.cells(column)):
            remedy = f'add --column "{column}="' if table.hints.foreign else "rename the column"
            note(f"{table.place_of(column)}: read as {meaning}. If it is not, {remedy}.")


def remarks_in(row: TableRow | None) -> dict[str, str]:
    """The row's text in each column that we do not use, by its title."""
    if row is None or not row.table.header.keeps_spare:
        return {}
    remarks: dict[str, str] = {}
    for position, title in row.table.header.spare.items():
        cell = row.at(position)
        if cell and not isinstance(cell, Unreadable):
            remarks[title] = f"{remarks[title]}; {cell}" if title in remarks else str(cell)
    return remarks
