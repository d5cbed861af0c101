"""The starts and ends of an outage log, counted in minutes from the start of the horizon."""

import math
import re
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cache

from ...models.text import counted
from ..notes import quoted
from ..tables.dates import date_readings, parse_moment, shows_day_first
from ..tables.grid import CellError, Midnight
from ..tables.row import TableRow
from ..tables.table import Table
from .log_columns import LogColumns, Stamp, day_and_clock
from .timeline import BESIDE_DURATION, NO_LIMIT, Edge, KnownOutage, Timeline, agrees

DAY = 24 * 60
NEVER = 10**12  # stands for a time that a row does not give


def handle(position: int) -> str:
    """The name under which a log's column is bound. No resource can have it."""
    return f" {position}"


class LogTimes:
    """Reads a log's times as minutes from the start of the horizon, and writes them back."""

    def __init__(self, table: Table, columns: LogColumns, timeline: Timeline) -> None:
        self._columns = columns
        self._timeline = timeline
        self._period = timeline.days * DAY
        self._is_dated = bool(timeline.start_date and timeline.period)
        self._parts = cache(day_and_clock)
        self._day = cache(self._parse_day)
        self._clock = cache(_minute_of_day)
        stamps = [*columns.starts, *columns.ends]
        if columns.published is not None:
            stamps.append(Stamp(columns.published))
        texts = {each.text(row.cells) for each in stamps for row in table}
        self._day_first = table.hints.day_first
        if self._day_first is None:
            self._day_first = shows_day_first(self._parts(text)[0] for text in texts)
        if self._day_first is not None:
            table.day_first = self._day_first
        # Plain dates may have been saved with 00:00. Then a day's outage ends when it starts.
        first, last = columns.starts[0], (columns.ends or columns.starts)[0]
        same = sum(first.text(row.cells) == last.text(row.cells) for row in table)
        clocks = {self._parts(text)[1] for text in texts}
        self._has_clocks = 2 * same <= len(table.rows) or any(each.strip("0:") for each in clocks)

    def has_start(self, row: TableRow) -> bool:
        """Whether the row gives a start."""
        return any(each.text(row.cells) for each in self._columns.starts)

    def has_end(self, row: TableRow) -> bool:
        """Whether the row gives an end."""
        return any(each.text(row.cells) for each in self._columns.ends)

    def ends_with_a_day(self, row: TableRow) -> bool:
        """Whether the row's end is a whole day or period, with no time of day."""
        texts = filter(None, (each.text(row.cells) for each in self._columns.ends))
        text = next(texts, "")
        return not (self._parts(text)[1] or isinstance(text, Midnight))

    def start(self, row: TableRow, *, quietly: bool) -> int | None:
        """When the row's outage begins. Unless `quietly`, a fault is reported."""
        return self._read(row, self._columns.starts, Edge.FIRST, quietly)

    def end(self, row: TableRow, *, quietly: bool) -> int | None:
        """When it ends. A date without a time of day counts whole."""
        return self._read(row, self._columns.ends, Edge.LAST, quietly)

    def length(self, row: TableRow) -> int | None:
        """The row's duration."""
        periods = self._timeline.read_length(row, "duration")
        return None if periods is None else math.ceil(periods * self._period)

    def published(self, row: TableRow) -> int:
        """When the row was written, as far as that can be read."""
        at = self._columns.published
        if at is None or not self._is_dated:
            return 0
        day, clock = self._parts(row.at(at))
        seconds = re.search(r":\d\d:(\d\d)", clock)
        try:
            return 60 * (self._day(day) + self._clock(clock)) + int(seconds[1] if seconds else 0)
        except CellError:
            return -NEVER

    def span_is_duration(self, row: TableRow, *, exactly: bool) -> bool:
        """Whether the duration is the time from the start to the end.

        A log's bare number may count periods, days or hours, unless it is to fit `exactly`.
        """
        begins, ends = self.start(row, quietly=True), self.end(row, quietly=True)
        try:
            amount, measure = row.quantity("duration", row.raw("duration"))
        except CellError:
            return False
        if begins is None or ends is None:
            return False
        sizes = [measure.size * DAY if measure and self._timeline.period else self._period]
        if not measure and not exactly and self._is_dated:
            sizes += [size for size in (DAY, 60) if abs(amount * size - ends + begins) <= size]
        outage = KnownOutage(Fraction(begins, self._period), Fraction(ends, self._period))
        return any(agrees(outage, amount * size / self._period, self._timeline) for size in sizes)

    def remark_on_window(self, row: TableRow) -> None:
        """Say that a row's start and end are not used."""
        start = self._columns.starts[0]
        row.remark(handle(start.position), BESIDE_DURATION, quoted(start.text(row.cells)))

    def report_missing_end(self, row: TableRow) -> None:
        """Refuse a row without an end."""
        fault = "the value is missing. If no end is known yet, write 9999-12-31"
        row.fail(handle(self._columns.ends[0].position), fault)

    def start_text(self, minute: int) -> str:
        """The cell for a start."""
        if not self._is_dated:
            return str(minute // self._period + 1)
        assert self._timeline.start_date
        origin = datetime.combine(self._timeline.start_date, datetime.min.time())
        return (origin + timedelta(minutes=minute)).isoformat(" ", "minutes").removesuffix(" 00:00")

    def end_text(self, minute: int) -> str:
        """The cell for an end. Midnight is written as the day that it ends."""
        if minute >= NO_LIMIT * self._period:
            return "9999-12-31"
        if not self._is_dated:
            return str(-(-minute // self._period))
        return self.start_text(minute if minute % DAY else minute - DAY)

    def length_text(self, periods: int) -> str:
        """The cell for a duration."""
        return counted(periods, self._timeline.period) if self._timeline.period else str(periods)

    def _read(self, row: TableRow, stamps: list[Stamp], edge: Edge, quietly: bool) -> int | None:
        for stamp in stamps:
            text = stamp.text(row.cells)
            if text:
                break
        else:
            if not quietly:
                row.text(handle(stamps[0].position), needed=True)
                row.failed.add("start")
            return None
        column = handle(stamp.position)
        try:
            return self._minute(row, column, text, edge)
        except CellError:
            if quietly:
                return None
            return row.read(column, lambda _: self._minute(row, column, text, edge), needed=True)

    def _minute(self, row: TableRow, column: str, text: str, edge: Edge) -> int | None:
        day, clock = self._parts(text)
        if not self._is_dated or not date_readings(day):
            instant = self._timeline.parse_instant(row, column, text, edge)
            return None if instant is None else math.floor(instant * self._period)
        minutes = self._clock(clock)
        is_exact = self._has_clocks and (clock or isinstance(text, Midnight))
        if edge.is_end and (minutes == DAY - 1 or not (minutes or is_exact)):
            minutes = DAY
        return self._day(day) + minutes

    def _parse_day(self, text: str) -> int:
        assert self._timeline.start_date
        moment = parse_moment(text, self._day_first)
        days = (moment.date() - self._timeline.start_date).days
        return days * DAY + 60 * moment.hour + moment.minute


def _minute_of_day(clock: str) -> int:
    try:
        moment = parse_moment(f"2000-01-01 {clock}".strip(), None)
    except CellError:
        raise CellError(f"{quoted(clock)} is not a time of day such as 14:30") from None
    if clock.startswith("24"):
        return DAY
    return 60 * moment.hour + moment.minute
