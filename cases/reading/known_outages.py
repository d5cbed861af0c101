"""Outages whose dates are known, which need not respect the case's periods or its horizon.

Such an outage covers every period that it touches, and only the part inside the horizon is kept.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..notes import quoted
from ..tables.context import TableContext
from ..tables.grid import NO_VALUE
from ..tables.layout import Column, Kind, key
from ..tables.row import TableRow
from ..tables.table import Table
from .timeline import Edge, Timeline

# An outage log's own headers. They may also head a window or a unit's years of service, so they
# are read only in a row that has no duration.
_LOG_HEADERS = {
    "start": (
        "outage start, outage start date, maintenance start, planned start, actual start, "
        "start, start date, start time, start week, start day, start period, begin, from"
    ),
    "end": (
        "outage end, outage end date, maintenance end, planned end, actual end, end, end date, "
        "end time, end week, end day, end period, finish, finish date, return date, to, until"
    ),
}
_LONGEST_LOGGED_DAYS = 2 * 366  # in the units table, a longer span is a unit's service life


@dataclass(frozen=True)
class KnownOutage:
    """An outage from one instant to another (see `Timeline`)."""

    begins: Fraction
    ends: Fraction

    @property
    def periods(self) -> range:
        """Every period that the outage touches."""
        return range(math.floor(self.begins) + 1, math.ceil(self.ends) + 1)

    @property
    def whole_length(self) -> int:
        """The periods that it would take if it began at the start of one."""
        return math.ceil(self.ends - self.begins)

    def within(self, horizon: int) -> range:
        """The periods that it touches, of periods 1 to `horizon`."""
        return range(max(1, self.periods.start), min(horizon + 1, self.periods.stop))

    def needs_within(self, profile: Sequence[Fraction], horizon: int) -> tuple[Fraction, ...]:
        """A resource's profile, stretched over the periods touched and cut to the horizon.

        If the outage begins in mid-week, each week of work lies in two weeks of the case, and a
        week of the case takes the greater need of the two. A profile that has an amount for each
        period touched needs no stretching. One of any other length is left for validation.
        """
        kept = self.within(horizon)
        if len(profile) != self.whole_length:
            if len(profile) == len(self.periods):
                return tuple(profile[period - self.periods.start] for period in kept)
            return tuple(profile)
        needs = dict.fromkeys(self.periods, Fraction(0))
        for step, amount in enumerate(profile):
            begins = self.begins + step
            for period in KnownOutage(begins, min(begins + 1, self.ends)).periods:
                needs[period] = max(needs[period], amount)
        return tuple(needs[period] for period in kept)


def claim_log_columns(table: Table) -> None:
    """Bind the columns "start" and "end", if the table has a pair of headers for them."""
    spare = {key(title): position for position, title in table.header.spare.items()}
    found = {}
    for name, headers in _LOG_HEADERS.items():
        positions = [spare[key(each)] for each in headers.split(",") if key(each) in spare]
        if positions and name not in table:
            found[name] = positions[0]
    if "start" in found and ("end" in found or "duration" in table):
        for name, position in found.items():
            table.header.claim(position, Column(_logged(name), Kind.MOMENT))


def _logged(name: str) -> str:
    """The name under which a log's column is bound. No resource can have it."""
    return f" {name}"


def has_end_column(table: TableContext) -> bool:
    """Whether the table can give an outage's length by its end, in place of a duration."""
    return "fixed_end" in table or _logged("end") in table


def dated_columns(row: TableRow) -> tuple[str, str]:
    """The columns that hold the row's known start and end, if it has them."""
    start, end = _logged("start"), _logged("end")
    is_logged = _is_filled(row, start) and not (
        _is_filled(row, "duration") or _is_filled(row, "fixed_start")
    )
    if is_logged and end in row.table:
        return start, end
    return "fixed_start", "fixed_end"


def _is_filled(row: TableRow, column: str) -> bool:
    cell = row.raw(column)
    return bool(cell) and cell.lower() not in NO_VALUE


def read_known_outage(
    row: TableRow, timeline: Timeline, length: Fraction | None, *, in_units: bool
) -> KnownOutage | None:
    """The row's outage, if its dates are known.

    Args:
        row: A row of the units or the tasks.
        timeline: The case's calendar.
        length: The row's duration in periods, not rounded.
        in_units: The row is a unit's, in which a start and an end may be its service life.
    """
    start_column, end_column = dated_columns(row)
    is_logged = start_column != "fixed_start"
    if not is_logged and _is_filled(row, _logged("start")):
        what = (
            "ignored beside a duration. For a known outage, name the columns fixed_start and "
            "fixed_end; for a window, earliest and latest"
        )
        row.remark(_logged("start"), what, quoted(row.raw(_logged("start"))))
    if is_logged and in_units and not _is_logged_outage(row, timeline):
        what = "ignored, as it is no outage of up to two years. If it is, name it fixed_start"
        row.remark(start_column, what, quoted(row.raw(start_column)))
        return None

    begins = timeline.read_instant(row, start_column, Edge.FIRST)
    ends = timeline.read_instant(row, end_column, Edge.LAST)
    if begins is None:
        if ends is not None and start_column not in row.failed:
            row.fail(end_column, "an end needs a fixed_start beside it")
        return None
    if ends is None:
        if length:
            return KnownOutage(begins, begins + length)
        if is_logged and end_column not in row.failed:
            row.fail(end_column, "the value is missing")
        return None
    if ends <= begins:
        row.fail(end_column, "the outage ends before it starts")
        return None
    outage = KnownOutage(begins, ends)
    if length and not _agrees(outage, length, timeline):
        row.fail(
            end_column,
            f"{quoted(row.raw(end_column))} disagrees with the duration, {row.raw('duration')}; "
            "clear one of the two",
        )
    return outage


def _is_logged_outage(row: TableRow, timeline: Timeline) -> bool:
    """Whether a unit's start and end can be read, and are close enough to be an outage's."""
    begins = timeline.peek_instant(row, _logged("start"), Edge.FIRST)
    ends = timeline.peek_instant(row, _logged("end"), Edge.LAST)
    if begins is None or ends is None:
        return False
    return (ends - begins) * timeline.days <= _LONGEST_LOGGED_DAYS


def _agrees(outage: KnownOutage, length: Fraction, timeline: Timeline) -> bool:
    """Whether a duration fits the dates beside it. A log may not count the last day."""
    days_apart = abs(outage.ends - outage.begins - length) * timeline.days
    return days_apart <= 1 or math.ceil(length) in (outage.whole_length, len(outage.periods))
