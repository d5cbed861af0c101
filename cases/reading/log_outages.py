"""The outages of a log: reading their times, joining them, and the account of every row."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import TypeVar

from ...models.errors import MAX_TASK_PERIODS, MAX_TASKS
from ...models.text import counted
from ..notes import quoted
from ..tables.dates import date_readings, parse_moment, shows_day_first
from ..tables.grid import CellError, Midnight
from ..tables.header import named
from ..tables.table import Table, TableRow
from .log_columns import LogColumns, Stamp, Standing, day_and_clock
from .timeline import NO_LIMIT, Edge, KnownOutage, Timeline, agrees

DAY = 24 * 60
NEVER = 10**12  # stands for a time that a row does not give

_Key = TypeVar("_Key")

LONGEST_BREAK = 60  # minutes between rows of one outage; a row may end at its last interval's start


def handle(position: int) -> str:
    """The name under which a log's column is bound. No resource can have it."""
    return f" {position}"


class LogTimes:
    """Reads a log's times as minutes from the start of the horizon, and writes them back."""

    def __init__(self, table: Table, columns: LogColumns, timeline: Timeline) -> None:
        self._columns = columns
        self._timeline = timeline
        self._period = timeline.days * DAY
        self._is_dated = timeline.has_dates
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
        return bool(_first_filled(row, self._columns.starts)[1])

    def end_cell(self, row: TableRow) -> str:
        """The row's end as it stands, or nothing."""
        return _first_filled(row, self._columns.ends)[1]

    def has_clock(self, text: str) -> bool:
        """Whether a cell has a time of day, as against a whole day or period."""
        return bool(self._parts(text)[1]) or isinstance(text, Midnight)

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
        column, text = _first_filled(row, stamps)
        if not text:
            if not quietly:
                row.text(handle(stamps[0].position), needed=True)
                row.failed.add("start")
            return None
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
        is_whole_day = not minutes and not (self._has_clocks and self.has_clock(text))
        if edge.is_end and (minutes == DAY - 1 or is_whole_day):
            minutes = DAY
        return self._day(day) + minutes

    def _parse_day(self, text: str) -> int:
        assert self._timeline.start_date
        moment = parse_moment(text, self._day_first)
        days = (moment.date() - self._timeline.start_date).days
        return days * DAY + 60 * moment.hour + moment.minute


def _first_filled(row: TableRow, stamps: list[Stamp]) -> tuple[str, str]:
    """The column and the text of the most telling time that a row gives."""
    for stamp in stamps:
        text = stamp.text(row.cells)
        if text:
            return handle(stamp.position), text
    return "", ""


def _minute_of_day(clock: str) -> int:
    try:
        moment = parse_moment(f"2000-01-01 {clock}".strip(), None)
    except CellError:
        raise CellError(f"{quoted(clock)} is not a time of day such as 14:30") from None
    return DAY if clock.startswith("24") else 60 * moment.hour + moment.minute


# The outages once their rows are read.


# Why a row is left out.
SUPERSEDED = "replaced by a later revision"
CANCELLED = "cancelled or refused"
WAITING = "not yet approved"
UNKNOWN = "for a unit that is not in the fleet"
UNWANTED = "for a name that is to be left out"
NO_DATA = "no outage, such as a heading or a footnote"
OUTSIDE = "outside the horizon"
EMPTY = "ending as soon as it starts"
BACKWARDS = "ending before it starts"
HARMLESS = "taking no MW"
REPEATED = "a repeat of another row"
COVERED = "never worse than the unit's other rows in the same periods"


@dataclass(slots=True, eq=False)
class Logged:
    """One outage of a log. Without MW lost or remaining, it takes the whole unit."""

    row: TableRow
    unit: str
    event: str
    standing: Standing | None
    begins: int = 0
    ends: int = 0
    is_open: bool = False
    lost: Fraction | None = None
    remaining: Fraction | None = None
    joined: list["Logged"] = field(default_factory=list)


@dataclass
class LogReport:
    """What was made of a log.

    Attributes:
        rows: How many were read.
        outages: What they came to, in the order of the table's rows once it is settled.
        events: Every event that the log speaks of, even to cancel it.
        dropped: The rows that were left out, by the reason.
        joined: How many rows went on with the outage of another.
        matched: How many rows, of the last revisions, are about one of the fleet.
        unknown: The number of rows for each name that is not the fleet's.
        renamed: The fleet's name for each that the log spells otherwise.
        columns: The header that was read for each thing.
        remarks: The rows that were not taken quite as they stand, by what was done.
        overlaps: How often a unit has partial outages at the same time.
        adds_overlaps: Whether each such time has an outage for their sum.
    """

    rows: int = 0
    outages: list[Logged] = field(default_factory=list)
    events: set[str] = field(default_factory=set)
    dropped: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    joined: int = 0
    matched: int = 0
    unknown: Counter[str] = field(default_factory=Counter)
    renamed: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    overlaps: int = 0
    adds_overlaps: bool = False


def rows_text(lines: Iterable[int]) -> str:
    """Such as "rows 3, 4 and 12 more"."""
    return named("row", [str(line) for line in sorted(lines)], most=6)


def grouped(outages: Iterable[Logged], key: Callable[[Logged], _Key]) -> dict[_Key, list[Logged]]:
    """The outages that share each key."""
    groups = defaultdict(list)
    for each in outages:
        groups[key(each)].append(each)
    return groups


@dataclass(frozen=True)
class Joiner:
    """Makes a log's rows into as few outages as take the same MW in each period.

    Attributes:
        report: Where what it does is counted.
        capacities: The most MW of each unit.
        period: The minutes in a period.
        horizon: The number of periods.
        is_import: If not, the rows are a case's own, whose names its schedules may use.
    """

    report: LogReport
    capacities: Mapping[str, Fraction | None]
    period: int
    horizon: int
    is_import: bool

    def joined(self, outages: Iterable[Logged], needs: Sequence[int]) -> list[Logged]:
        """Join the rows that follow on with the same MW: those of one event, or of a day each.

        Rows must also agree in the columns at the positions `needs`.
        """
        kept = []

        def kind(each: Logged) -> tuple[object, ...]:
            sizes = (each.lost, each.remaining)
            mw = [size and size.as_integer_ratio() for size in sizes]  # quicker to hash
            return each.unit, each.standing, *mw, *map(each.row.at, needs)

        for group in grouped(outages, kind).values():
            group.sort(key=lambda each: each.begins)
            latest: dict[str | None, Logged] = {}  # by event, and under None of the days' rows
            for each in group:
                is_day = each.ends - each.begins <= DAY + LONGEST_BREAK
                is_day &= self.period > DAY or bool(self.is_import or each.event)
                first = latest.get(each.event) if each.event else None
                if not first or each.begins > first.ends + LONGEST_BREAK:
                    first = latest.get(None) if is_day else None
                    if first and not 0 <= each.begins - first.ends <= LONGEST_BREAK:
                        first = None
                if first:
                    self._join(first, each)
                else:
                    kept.append(each)
                latest[each.event] = first or each
                if is_day:
                    latest[None] = first or each
        return kept

    def condensed(self, outages: list[Logged]) -> list[Logged]:
        """Leave out what changes no period: within an event, or anywhere in too long a log."""
        most = min(MAX_TASKS, MAX_TASK_PERIODS // self.horizon)
        is_long = len(outages) > (most * 0.9 if self.is_import else most)  # the case has others
        if self.report.adds_overlaps:
            return outages

        def owner(each: Logged) -> tuple[object, ...]:
            if each.standing is Standing.KNOWN and (is_long or (each.event and self.is_import)):
                return each.unit, is_long or each.event
            return (each,)

        kept = []
        for group in grouped(outages, owner).values():
            covered: set[int] = set()
            if len(group) > 1:
                group.sort(key=lambda each: (-float(self._taken(each)), each.begins - each.ends))
            for each in group:
                periods = self.periods(each)
                if covered.issuperset(periods):
                    self.report.dropped[COVERED].append(each.row.line)
                else:
                    covered.update(periods)
                    kept.append(each)
        return self._joined_by_period(kept) if is_long else kept

    def _joined_by_period(self, outages: Iterable[Logged]) -> list[Logged]:
        """Join a unit's known outages of the same MW that have no free period between them."""
        kept: list[Logged] = []
        alike = grouped(outages, lambda e: (e.unit, e.lost, e.remaining, e.standing))
        for group in alike.values():
            first, *others = sorted(group, key=lambda each: each.begins)
            kept.append(first)
            for each in others:
                follows = self.periods(each).start <= self.periods(kept[-1]).stop
                if follows and each.standing is Standing.KNOWN:
                    self._join(kept[-1], each)
                else:
                    kept.append(each)
        return kept

    def _join(self, first: Logged, later: Logged) -> None:
        first.ends = max(first.ends, later.ends)
        first.is_open |= later.is_open
        first.joined += [later, *later.joined]
        self.report.joined += 1

    def periods(self, outage: Logged) -> range:
        """The periods of the horizon that an outage touches, counted from 0."""
        first = max(0, outage.begins // self.period)
        return range(first, min(self.horizon, -(-outage.ends // self.period)))

    def _taken(self, outage: Logged) -> Fraction:
        if outage.lost is not None:
            return outage.lost
        return (self.capacities.get(outage.unit) or 0) - (outage.remaining or Fraction(0))

    def overlaps(self, outages: Iterable[Logged]) -> list[Logged]:
        """Count where a unit loses MW twice over. If they add up, give an outage for each sum."""
        partial = [each for each in outages if each.lost and each.standing is Standing.KNOWN]
        sums = []
        for unit, group in grouped(partial, lambda each: each.unit).items():
            changes: dict[int, list[Logged]] = defaultdict(list)
            for each in group:
                changes[each.begins].append(each)
                changes[each.ends].append(each)
            running: set[Logged] = set()
            for begins, ends in pairwise(sorted(changes)):
                running.symmetric_difference_update(changes[begins])
                if len(running) < 2 or ends <= 0 or begins >= self.horizon * self.period:
                    continue
                self.report.overlaps += 1
                if self.report.adds_overlaps:
                    first, *rest = sorted(running, key=lambda each: each.row.line)
                    row = TableRow(first.row.table, first.row.line, list(first.row.cells))
                    total = sum(map(self._taken, running), Fraction(0))
                    both = replace(first, row=row, begins=begins, ends=ends, joined=rest)
                    both.event = " and ".join(filter(None, (e.event for e in [first, *rest])))
                    both.lost = min(total, self.capacities.get(unit) or total)
                    sums.append(both)
        return sums
