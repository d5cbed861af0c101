"""Reading cells as periods, from numbers or dates, and as lengths in periods.

A case has only whole periods, so a date or a length between two of them is rounded, always to the
safe side: a window shrinks, while an outage or a blackout grows. Each rounding gets a note.
"""

import math
from dataclasses import dataclass
from datetime import date, datetime, time
from enum import Enum, auto
from fractions import Fraction

from ...models.limits import MAX_PERIODS
from ...models.system import PERIOD_DAYS
from ..notes import quoted
from ..tables.dates import YEARS, date_readings, far_year, refuse_serial
from ..tables.grid import CellError
from ..tables.numbers import decimal_text, is_number
from ..tables.row import TableRow, whole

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
        return row.read(
            column, lambda cell: self.parse_period(row, column, cell, edge), needed=needed
        )

    def read_instant(self, row: TableRow, column: str, edge: Edge) -> Fraction | None:
        """The instant at which a period or a date begins, or ends if `edge` is an end."""
        return row.read(column, lambda cell: self._parse_instant(row, column, cell, edge))

    def peek_instant(self, row: TableRow, column: str, edge: Edge) -> Fraction | None:
        """As `read_instant`, but a cell that cannot be read is no error."""
        try:
            return self._parse_instant(row, column, row.raw(column), edge)
        except CellError:
            return None

    def read_span(
        self, row: TableRow, column: str, *, needed: bool = False, down: bool = False
    ) -> int | None:
        """A length in whole periods, rounded up unless `down`."""
        length = self.read_length(row, column, needed=needed)
        if length is None:
            return None
        return self.round_length(row, column, length, down=down)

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
        if down:
            periods, direction = math.floor(length), "down"
        else:
            periods, direction = math.ceil(length), "up"
        value, measure = row.quantity(column, row.raw(column))
        given = decimal_text(value)
        if measure:
            given += f" {measure.name}"
        row.remark(column, f"rounded {direction} to whole {self.noun}s", f"{given} to {periods}")
        return periods

    def parse_period(self, row: TableRow, column: str, cell: str, edge: Edge) -> int | None:
        """As `read_period`, for a cell or a part of one. Raises `CellError`."""
        instant = self._parse_instant(row, column, cell, edge)
        if instant is None:
            return None
        period = _round_instant(instant, edge)
        if instant.denominator > 1 and instant > 0 and edge is not Edge.WITHIN:
            what = _ROUNDING_NOTES[edge].format(self.noun)
            given = _moment_text(row.parse_moment(cell))
            row.remark(column, what, f"{given} to {self.noun} {period}")
        return period

    def _days_before(self, day: date) -> int:
        if self.start_date is None or self.period is None:
            raise CellError(
                f'{day} is a date, so the case needs a start_date and a period, "day" or "week"'
            )
        return (day - self.start_date).days

    def _parse_instant(self, row: TableRow, column: str, cell: str, edge: Edge) -> Fraction | None:
        if is_number(cell):
            period = self._parse_number(row, column, cell)
            if edge.is_end:
                return Fraction(period)
            return Fraction(period - 1)
        if not date_readings(cell):
            return _unbounded_instant(row, column, cell, edge)
        moment = row.parse_moment(cell)
        if self.in_doubt and not (self.start_date and self.period):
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


def _round_instant(instant: Fraction, edge: Edge) -> int:
    if edge is Edge.OPENS:
        return math.ceil(instant) + 1
    if edge is Edge.CLOSES:
        return math.floor(instant)
    if edge is Edge.LAST:
        return math.ceil(instant)
    return math.floor(instant) + 1


def _unbounded_instant(row: TableRow, column: str, cell: str, edge: Edge) -> Fraction:
    """An instant beyond any horizon, for a date such as 9999-12-31 that stands for "no limit"."""
    year = far_year(cell)
    if year is None:
        raise CellError(f"{quoted(cell)} is not a period's number, or a date such as 2027-03-31")
    if edge.is_end and year in _FAR_FUTURE:
        row.remark(column, "read as no limit", cell)
        return Fraction(NO_LIMIT)
    if edge is Edge.OPENS and year in _FAR_PAST:
        row.remark(column, "read as no limit", cell)
        return Fraction(0)
    raise CellError(f"{quoted(cell)} is outside the years {YEARS[0]} to {YEARS[-1]}")


def _moment_text(moment: datetime) -> str:
    if moment.time() == time():
        return str(moment.date())
    return f"{moment:%Y-%m-%d %H:%M}"
