"""Reading cells as periods, from numbers or dates, and as lengths in periods.

A case has only whole periods, so a date or a length between two of them is rounded, always to the
safe side: a window shrinks, while an outage or a no-outage period grows. Each rounding gets
a note.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from enum import Enum, auto
from fractions import Fraction
from functools import partial

from ...models.errors import MAX_PERIODS
from ...models.system import PERIOD_DAYS
from ..notes import quoted
from ..tables.dates import (
    YearlyDay,
    YearlyDays,
    date_readings,
    far_year,
    outside_years,
    refuse_serial,
)
from ..tables.grid import CellError, Midnight, is_filled
from ..tables.header import Column, Kind, key
from ..tables.numbers import decimal_text, is_number
from ..tables.table import Table, TableRow, whole

NO_LIMIT = MAX_PERIODS + 1  # the period that a date such as 9999-12-31 stands for
_LARGEST_PERIOD = 99_999
_MINUTES_IN_A_DAY = 24 * 60
# Asset databases put these years in a date that has no value.
_FAR_FUTURE = (2999, 9999)
_FAR_PAST = (1, 1753, 1899)


class Edge(Enum):
    """Which period a date inside a period stands for."""

    OPENS = auto()  # a window's start: the next whole period
    CLOSES = auto()  # a window's end: the last whole period
    FIRST = auto()  # the start of something that covers each period that it touches
    LAST = auto()  # its end
    WITHIN = auto()  # simply the period that holds the date

    @property
    def is_end(self) -> bool:
        """Whether a date without a time of day stands for the end of that day."""
        return self in (Edge.CLOSES, Edge.LAST)

    def period_at(self, instant: Fraction) -> int:
        """The period that an instant (see `Timeline`) stands for."""
        rounded = math.ceil(instant) if self in (Edge.OPENS, Edge.LAST) else math.floor(instant)
        return rounded if self.is_end else rounded + 1


_ROUNDING_NOTES = {
    Edge.OPENS: "moved on to the next whole {}",
    Edge.CLOSES: "moved back to the last whole {}",
    Edge.FIRST: "taken from the start of its {}",
    Edge.LAST: "taken to the end of its {}",
}


@dataclass(frozen=True)
class Timeline:
    """A case's calendar.

    An *instant* is an exact time, counted in periods from the start of the horizon: period 1 runs
    from instant 0 to instant 1, and a Thursday of week 1 begins at 3/7.

    Attributes:
        period: "day" or "week", if the length of a period is known.
        start_date: The first day of period 1, if the case has dates.
        in_doubt: An error elsewhere has left the calendar unknown, so that a date which cannot be
            placed is no further error.
    """

    period: str | None = None
    start_date: date | None = None
    in_doubt: bool = False

    @property
    def days(self) -> int:
        """The days in a period."""
        return PERIOD_DAYS.get(self.period or "day", 1)

    @property
    def noun(self) -> str:
        """What a period is called in messages."""
        return self.period or "period"

    @property
    def has_dates(self) -> bool:
        """Whether a date can be placed in a period."""
        return bool(self.start_date and self.period)

    def period_of(self, day: date) -> int:
        """The period that holds the day. A day before the horizon gives 0 or less."""
        return self._days_before(day) // self.days + 1

    def instant_of(self, moment: datetime, edge: Edge) -> Fraction:
        """The moment as an instant."""
        minutes = 60 * moment.hour + moment.minute
        # Nobody means the start of a day by its last day's date, or a minute of it by 23:59.
        if edge.is_end and minutes in (0, _MINUTES_IN_A_DAY - 1):
            minutes = _MINUTES_IN_A_DAY
        days = self._days_before(moment.date()) + Fraction(minutes, _MINUTES_IN_A_DAY)
        return days / self.days

    def read_period(
        self, row: TableRow, column: str, edge: Edge, *, needed: bool = False
    ) -> int | None:
        """The period that a number or a date stands for. A date before period 1 gives 0 or less."""
        plain = row.plain_whole(column)
        if plain:
            return plain
        return row.read(column, partial(self.parse_period, row, column, edge=edge), needed=needed)

    def read_stretches(
        self, row: TableRow, edges: tuple[Edge, Edge], days: YearlyDays, horizon: int
    ) -> list[range]:
        """The periods of the horizon from a row's first to its last, either of which may be empty.

        Days without a year give a stretch in each year, which may span New Year.
        """

        def read(column: str, edge: Edge) -> YearlyDay | Fraction | None:
            def parse(cell: str) -> YearlyDay | Fraction | None:
                yearly = days.parse(cell, is_end=edge.is_end)
                if yearly and not self.has_dates and not self.in_doubt:
                    raise CellError(f"{cell} is a day, so the case needs a start_date and a period")
                return yearly or self.parse_instant(row, column, cell, edge)

            return row.read(column, parse)

        first, last = read("first", edges[0]), read("last", edges[1])
        if row.failed & {"first", "last"}:
            return []
        spans = []
        if isinstance(first, YearlyDay) and isinstance(last, YearlyDay):
            spans = self._each_year(first, last, horizon)
        elif isinstance(first, YearlyDay) or isinstance(last, YearlyDay):
            row.fail("last", "give first and last both with a year, or both without")
        elif first is not None and last is not None and last <= first:
            row.fail("last", "it ends before it starts. Days without a year may span New Year.")
        else:
            spans = [(first or Fraction(0), Fraction(horizon) if last is None else last)]
        stretches = []
        for begins, ends in spans:
            start, stop = edges[0].period_at(begins), edges[1].period_at(ends) + 1
            periods = range(max(1, start), min(horizon + 1, stop))
            if periods:
                stretches.append(periods)
            if periods and ((begins > 0 and begins % 1) or (ends < horizon and ends % 1)):
                how = "that it touches" if edges[0] is Edge.FIRST else "that lies wholly inside it"
                given = f"{row.raw('first')} to {row.raw('last')}"
                row.remark("first", f"holds in each {self.noun} {how}", given)
        return stretches

    def _each_year(
        self, first: YearlyDay, last: YearlyDay, horizon: int
    ) -> list[tuple[Fraction, Fraction]]:
        """The instants at which a season begins and ends, in each year near the horizon."""
        if self.start_date is None or self.period is None:
            return []
        spans = []
        first_year = self.start_date.year
        for year in range(first_year - 1, first_year + horizon * self.days // 365 + 2):
            begins = self._days_before(first.in_year(year, is_end=False))
            ends = self._days_before(last.in_year(year + (last < first), is_end=True)) + 1
            if begins < ends:
                spans.append((Fraction(begins, self.days), Fraction(ends, self.days)))
        return spans

    def read_instant(self, row: TableRow, column: str, edge: Edge) -> Fraction | None:
        """The instant at which a period or a date begins, or ends if `edge` is an end."""
        return row.read(column, lambda cell: self.parse_instant(row, column, cell, edge))

    def day_within_period(self, row: TableRow, column: str) -> date | None:
        """The day that a cell names, unless it is the first of its period."""
        if self.start_date is None or column in row.failed or not date_readings(row.raw(column)):
            return None
        day = row.parse_moment(row.raw(column)).date()
        return day if (day - self.start_date).days % self.days else None

    def read_span(self, row: TableRow, column: str, *, down: bool = False) -> int | None:
        """A length in whole periods, rounded up unless `down`."""
        length = self.read_length(row, column)
        return None if length is None else self.round_length(row, column, length, down=down)

    def read_length(self, row: TableRow, column: str, *, needed: bool = False) -> Fraction | None:
        """A length in periods, not yet rounded."""
        plain = row.plain_whole(column)
        if plain is not None:
            return Fraction(plain)
        return row.read(column, lambda cell: self._parse_length(row, column, cell), needed=needed)

    def round_length(
        self, row: TableRow, column: str, length: Fraction, *, down: bool = False
    ) -> int:
        """Round the length that was read from a cell, with a note if that changes it."""
        if length.denominator == 1:
            return length.numerator
        periods = math.floor(length) if down else math.ceil(length)
        value, measure = row.quantity(column, row.raw(column))
        given = decimal_text(value) + (f" {measure.name}" if measure else "")
        return self.rounded(row, column, given, length, periods)

    def rounded(self, row: TableRow, column: str, given: str, length: Fraction, to: int) -> int:
        """The whole periods that are taken for a length, with a note if they differ from it."""
        if to != length:
            what = f"rounded {'down' if to < length else 'up'} to whole {self.noun}s"
            row.remark(column, what, f"{given} to {to}")
        return to

    def parse_period(self, row: TableRow, column: str, cell: str, edge: Edge) -> int | None:
        """As `read_period`, for a cell or a part of one. Raises `CellError`."""
        instant = self.parse_instant(row, column, cell, edge)
        if instant is None:
            return None
        period = edge.period_at(instant)
        if instant.denominator > 1 and instant > 0 and edge is not Edge.WITHIN:
            what = _ROUNDING_NOTES[edge].format(self.noun)
            given = f"{row.parse_moment(cell):%Y-%m-%d %H:%M}".removesuffix(" 00:00")
            row.remark(column, what, f"{given} to {self.noun} {period}")
        return period

    def _days_before(self, day: date) -> int:
        if self.start_date is None or self.period is None:
            raise CellError(
                f'{day} is a date, so the case needs a start_date and a period, "day" or "week"'
            )
        return (day - self.start_date).days

    def parse_instant(self, row: TableRow, column: str, cell: str, edge: Edge) -> Fraction | None:
        """As `read_instant`, for a cell or a part of one. Raises `CellError`."""
        if is_number(cell):
            period = self._parse_number(row, column, cell)
            return Fraction(period if edge.is_end else period - 1)
        if not date_readings(cell):
            return _unbounded_instant(row, column, cell, edge)
        moment = row.parse_moment(cell)
        if self.in_doubt and not self.has_dates:
            row.failed.add(column)
            return None
        return self.instant_of(moment, edge)

    def _parse_number(self, row: TableRow, column: str, cell: str) -> int:
        refuse_serial(cell)
        value, measure = row.quantity(column, cell, signed=True)
        if measure and self.period and measure.size != self.days:
            raise CellError(
                f"{cell} counts {measure.name}, but the case's periods are {self.period}s"
            )
        if abs(value) > _LARGEST_PERIOD:
            raise CellError(f"{cell} is not a period's number, or a date such as 2027-03-31")
        return whole(value, cell)

    def _parse_length(self, row: TableRow, column: str, cell: str) -> Fraction:
        length, measure = row.quantity(column, cell)
        if measure and self.period:
            length = length * measure.size / self.days
        elif measure and not self.in_doubt:
            what = "the case sets no period length, so these count as periods"
            row.remark(column, what, measure.name)
        if length > MAX_PERIODS:
            raise CellError(f"{cell} is past the limit of {MAX_PERIODS:,} periods")
        return length


def is_dated(row: TableRow, column: str) -> bool:
    """Whether a cell that was read as a period holds a date rather than a number."""
    cell = row.raw(column)
    return bool(cell) and not is_number(cell)


def _unbounded_instant(row: TableRow, column: str, cell: str, edge: Edge) -> Fraction:
    """An instant beyond any horizon, for a date such as 9999-12-31 that stands for "no limit"."""
    year = far_year(cell)
    if year is None:
        raise CellError(f"{quoted(cell)} is not a period's number, or a date such as 2027-03-31")
    if not (edge.is_end and year in _FAR_FUTURE) and not (edge is Edge.OPENS and year in _FAR_PAST):
        raise outside_years(quoted(cell))
    row.remark(column, "read as no limit", cell)
    return Fraction(NO_LIMIT if edge.is_end else 0)


# Outages whose dates are known, which need not respect the case's periods or its horizon.
#
# Such an outage covers every period that it touches, and only the part inside the horizon is kept.


# An outage log's own headers. They may also head a window or a unit's years of service, so they
# are read only in a row that has no duration.
LOG_HEADERS = {
    "start": (
        "outage start, outage start date, maintenance start, planned start, actual start, "
        "start, start date, start time, start week, start day, start period, begin, from"
    ),
    "end": (
        "outage end, outage end date, maintenance end, planned end, actual end, end, end date, "
        "end time, end week, end day, end period, finish, finish date, return date, to, until"
    ),
}
_START, _END = " start", " end"  # the names that they are read by, which no resource can have
BESIDE_DURATION = (
    "ignored beside a duration. For a known outage, name the columns fixed_start and fixed_end; "
    "for a window, earliest and latest"
)
_MIDNIGHT = re.compile(r"[T ](?:0?0:00(?::00)?(?![:\d])|12:00(?::00)? ?AM)", re.IGNORECASE)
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
    def is_whole(self) -> bool:
        """Whether it begins and ends with a period."""
        return self.begins.denominator == self.ends.denominator == 1

    @property
    def whole_length(self) -> int:
        """The periods that it would take if it began at the start of one."""
        return math.ceil(self.ends - self.begins)

    def within(self, horizon: int) -> range:
        """The periods that it touches, of periods 1 to `horizon`."""
        return range(max(1, self.periods.start), min(horizon + 1, self.periods.stop))

    def needs_within(self, profile: Sequence[Fraction], horizon: int) -> tuple[Fraction, ...]:
        """A resource's profile, stretched over the periods touched and clipped to the horizon.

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
    for name, headers in LOG_HEADERS.items():
        positions = [spare[key(each)] for each in headers.split(",") if key(each) in spare]
        if positions and name not in table:
            found[name] = positions[0]
    if "start" in found and ("end" in found or "duration" in table):
        for name, position in found.items():
            table.header.claim(position, Column(f" {name}", Kind.MOMENT))


def has_end_column(table: Table) -> bool:
    """Whether the table can give an outage's length by its end, in place of a duration."""
    return "fixed_end" in table or _END in table


def dated_columns(row: TableRow) -> tuple[str, str]:
    """The columns that hold the row's known start and end, if it has them."""
    is_logged = _END in row.table and is_filled(row.raw(_START))
    if is_logged and not is_filled(row.raw("duration")) and not is_filled(row.raw("fixed_start")):
        return _START, _END
    return "fixed_start", "fixed_end"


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
    if not is_logged and is_filled(row.raw(_START)):
        row.remark(_START, BESIDE_DURATION, quoted(row.raw(_START)))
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
    day = Fraction(1, timeline.days)
    end_cell = row.raw(end_column)
    if (isinstance(end_cell, Midnight) or _MIDNIGHT.search(end_cell)) and ends - day > begins:
        ends -= day  # the day that begins then is not part of the outage
    if ends <= begins:
        is_empty = ends == begins and ":" in end_cell
        when = "as soon as it starts; delete the row" if is_empty else "before it starts"
        row.fail(end_column, f"the outage ends {when}")
        return None
    outage = KnownOutage(begins, ends)
    if length and not agrees(outage, length, timeline):
        fault = f"{quoted(end_cell)} disagrees with the duration, {row.raw('duration')}"
        row.fail(end_column, f"{fault}; clear one of the two")
    return outage


def _is_logged_outage(row: TableRow, timeline: Timeline) -> bool:
    """Whether a unit's start and end can be read, and are close enough to be an outage's."""
    try:
        begins = timeline.parse_instant(row, _START, row.raw(_START), Edge.FIRST)
        ends = timeline.parse_instant(row, _END, row.raw(_END), Edge.LAST)
    except CellError:
        return False
    if begins is None or ends is None:
        return False
    return (ends - begins) * timeline.days <= _LONGEST_LOGGED_DAYS


def agrees(outage: KnownOutage, length: Fraction, timeline: Timeline) -> bool:
    """Whether a duration fits the dates beside it. A log may not count the last day."""
    days_apart = abs(outage.ends - outage.begins - length) * timeline.days
    return days_apart <= 1 or math.ceil(length) in (outage.whole_length, len(outage.periods))
