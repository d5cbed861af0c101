"""Reading cells as periods, from numbers or dates, and as lengths in periods."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from enum import Enum
from fractions import Fraction

from ..models.case import PERIOD_DAYS
from ..models.limits import MAX_PERIODS
from .notes import quoted
from .tables.dates import date_readings, refuse_serial
from .tables.grid import CellError
from .tables.numbers import decimal_text, is_number
from .tables.row import Row, whole


class Edge(Enum):
    """Which period a date inside a week stands for. The value is what the user is told of it."""

    OPENS = "moved on to the next whole week"
    CLOSES = "moved back to the last whole week"
    FIRST = "taken from the start of its week"
    LAST = "taken to the end of its week"
    WITHIN = ""


@dataclass(frozen=True)
class Timeline:
    period: str | None = None
    start_date: date | None = None
    in_doubt: bool = False  # an error elsewhere has left the calendar unknown, so its absence is no further error

    @property
    def days(self) -> int:
        return PERIOD_DAYS[self.period] if self.period else 1

    def period_of(self, day: date) -> int:
        if self.start_date is None or self.period is None:
            raise CellError(
                f'{day} is a date, so the case needs a start_date and a period, "day" or "week"'
            )
        return (day - self.start_date).days // self.days + 1

    def read_period(self, row: Row, column: str, edge: Edge, *, needed: bool = False) -> int | None:
        """A period's number. A date before the first period gives 0 or less."""
        return row.plain_whole(column) or row.read(
            column, lambda cell: self._period(row, column, cell, edge), needed=needed
        )

    def read_span(
        self, row: Row, column: str, *, needed: bool = False, down: bool = False
    ) -> int | None:
        """A length in whole periods, rounded up unless `down`."""
        return row.plain_whole(column) or row.read(
            column, lambda cell: self._span(row, column, cell, down), needed=needed
        )

    def _period(self, row: Row, column: str, cell: str, edge: Edge) -> int | None:
        if is_number(cell):
            refuse_serial(cell)
            value, measure = row.quantity(column, cell, signed=True)
            if measure and self.period and measure.size != self.days:
                raise CellError(
                    f"{cell} counts {measure.name}, but the case's periods are {self.period}s"
                )
            if abs(value.numerator) > 99_999 * value.denominator:
                raise CellError(f"{cell} is not a period's number, or a date such as 2027-03-31")
            return whole(value, cell)
        if not date_readings(cell):
            raise CellError(
                f"{quoted(cell)} is not a period's number, or a date such as 2027-03-31"
            )
        day = row.parse_moment(cell).date()
        if self.in_doubt and not (self.start_date and self.period):
            row.failed.add(column)
            return None
        period = self.period_of(day)
        beyond = day + timedelta(days=-1 if edge in (Edge.OPENS, Edge.FIRST) else 1)
        if edge is not Edge.WITHIN and self.period_of(beyond) == period >= 1:
            period += {Edge.OPENS: 1, Edge.CLOSES: -1}.get(edge, 0)
            row.remark(column, edge.value, f"{day} to week {period}")
        return period

    def _span(self, row: Row, column: str, cell: str, down: bool) -> int:
        value, measure = row.quantity(column, cell)
        exact: Fraction = value * measure.size / self.days if measure and self.period else value
        periods = math.floor(exact) if down else math.ceil(exact)
        if periods > MAX_PERIODS:
            raise CellError(f"{cell} is past the limit of {MAX_PERIODS:,} periods")
        if measure and not self.period and not self.in_doubt:
            row.remark(
                column, "the case sets no period length, so these count as periods", measure.name
            )
        if periods != exact:
            given = decimal_text(value) + (f" {measure.name}" if measure else "")
            what = f"rounded {'down' if down else 'up'} to whole {self.period or 'period'}s"
            row.remark(column, what, f"{given} to {periods}")
        return periods
