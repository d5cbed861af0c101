"""A register's dates of commissioning and retirement, as the first and last day in service."""

import calendar
import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from ...models import InputError
from ...models.text import counted, listing, number
from ..layouts import UNITS
from ..load_series.sheet import is_blank
from ..load_series.stamps import month_number
from ..load_series.titles import MONTH, YEAR, says, spaced
from ..notes import note, option, quoted
from ..reading.timeline import Timeline
from ..tables.dates import date_readings, far_year, parse_moment, shows_day_first
from ..tables.grid import AmbiguousCellError
from ..tables.row import TableRow
from ..tables.table import Table
from .capacities import capacity_in, count_in
from .columns import full_titles, handle, position_named

FIRST, LAST = "first_in_service", "last_in_service"
_WORDS = {
    FIRST: re.compile(
        r"(?<!de)(?<!de-)commiss?ion|(?<!last )in.?service|commercial|\bcod\b|on.?line|\bbuil[td]"
        r"|(?:operat\w+|start|effective|installation|opening) (?:year|month)|operat\w+ date"
        r"|(?:date|year) ?in\b|year opened|inbetriebnahme|(?:mise en|puesta en) servi"
    ),
    LAST: re.compile(
        r"retire|de-?commiss?ion|clos(?:ure|ing|ed)|shut.?down|deactivat|(?:date|year) ?out\b"
        r"|\bend (?:year|of (?:life|service|operation))|last in.?service|stilll?egung|fermeture"
    ),
}
_OTHER_EVENTS = re.compile(
    r"maint|outage|overhaul|uprate|derate|repower|retrofit|cost|fuel|\b[kmg]wh?\b"
)
_YEAR = r"((?:18|19|20|21)\d\d)"
_YEARS = re.compile(rf"{_YEAR}(?:[.,]\d+|(?: ?[-–/,&] ?(?:\d\d|{_YEAR}))*)")  # or 1967-1971
_YEAR_AND_MONTH = re.compile(rf"{_YEAR}[-/](0?[1-9]|1[0-2])")
_MONTH_AND_YEAR = re.compile(rf"(\d\d?|[A-Za-z]+)[-/. ]{_YEAR}")
_PERIOD_NUMBER = re.compile(r"[1-9]\d{0,2}")
_NO_DATE_UNTIL = 1900  # spreadsheets and databases put such a year in a date that has no value
_LONGEST_LEAD = 20  # years; so a unit that is commissioned in '68 was so in 1968


class _Days(NamedTuple):
    """The days that a cell may mean: one, or those of a month or a year."""

    first: date
    last: date


class _Source(NamedTuple):
    """A column of dates or years, and any of months that goes with it."""

    position: int
    month: int | None


def settle_service(
    table: Table,
    named: Mapping[str, Sequence[str]],
    timeline: Timeline,
    periods: int,
    flag: str = "--column",
) -> None:
    """Read the dates of service, and leave out the rows that are in service in no period.

    Args:
        table: The units or the links.
        named: The headers that the user has given for our columns.
        timeline: The plan's calendar.
        periods: Its length.
        flag: The option that names this table's columns.
    """
    sources = {name: found for name in _WORDS if (found := _sources(table, name, named))}
    if not sources:
        return
    titles = listing([quoted(_title(table, each)) for found in sources.values() for each in found])
    if timeline.start_date is None:
        note(f"{table.grid.place}: to read {titles} as dates of service, add --start-date")
        return
    start, length = timeline.start_date, timeline.days
    plan = _Days(start, start + timedelta(periods * length - 1))
    days = {FIRST: dict.fromkeys(table, plan.first), LAST: dict.fromkeys(table, plan.last)}
    day_first = table.hints.day_first
    if day_first is None:
        positions = [each.position for found in sources.values() for each in found]
        day_first = shows_day_first(row.at(position) for row in table for position in positions)
    for name, found in sources.items():
        days[name] = _ServiceColumn(table, name, found, plan, flag, day_first).read()

    def is_in_service(row: TableRow) -> bool:
        periods_before = -((start - days[FIRST][row]).days // length)
        return periods_before < ((days[LAST][row] - start).days + 1) // length

    never = [row for row in table if not is_in_service(row)]
    if never:
        undo = " ".join(option(flag, name, "") for name in sources)
        why = f"by {titles} not in service from {plan.first} to {plan.last}"
        if len(never) == len(table.rows):
            raise InputError(f"{table.grid.place}: every row is {why}. To keep them, add {undo}.")
        mw = number(sum(count_in(row) * capacity_in(row) for row in never), 1)
        note(
            f"{table.grid.place}: left out {counted(len(never), 'row')} of {mw} MW, {why}: "
            f"{_names(never)}. To keep them, add {undo}."
        )
        table.keep(list(filter(is_in_service, table)))
    for name, found in sources.items():
        end = plan.first if name == FIRST else plan.last
        cells = ["" if days[name][row] == end else str(days[name][row]) for row in table]
        table.derive(UNITS.by_name[name], _title(table, found[0]), cells)


class _ServiceColumn:
    """Reads one end of the rows' service. Only what bears on the plan has to be plain."""

    def __init__(
        self,
        table: Table,
        name: str,
        sources: Sequence[_Source],
        plan: _Days,
        flag: str,
        day_first: bool | None,
    ) -> None:
        self._table = table
        self._name = name
        self._sources = sources
        self._plan = plan
        self._flag = flag
        self._day_first = day_first
        self._unread: list[str] = []
        self._vague: list[TableRow] = []
        for source in sources:
            for position in source:
                if position is not None:
                    table.header.spare.pop(position, None)

    def read(self) -> dict[TableRow, date]:
        """Each row's day. That of a row which is in service beyond the plan is the plan's own."""
        days = {row: self._day(row) for row in self._table}
        place = f"{self._table.grid.place}, column {_title(self._table, self._sources[0])}"
        if self._unread:
            cells = listing(list(map(quoted, dict.fromkeys(self._unread))), most=4)
            note(f"{place}: read as empty, being no date or year: {cells}")
        if self._vague:
            how = "from its first day" if self._name == FIRST else "to its last day"
            note(f"{place}: a year or a month is taken {how}, for {_names(self._vague)}")
        return days

    def _day(self, row: TableRow) -> date:
        """The day on which the row's columns agree, such as a year and a date within it."""
        given = [days for source in self._sources if (days := self._days(row, source))]
        if not given:
            return self._plan.first if self._name == FIRST else self._plan.last
        first = self._near_plan(max(days.first for days in given))
        last = self._near_plan(min(days.last for days in given))
        if last < first:
            choices = [
                option(self._flag, self._name, handle(self._table, source.position))
                for source in self._sources
            ]
            raise InputError(
                f"{self._table.grid.place}, row {row.line}: the columns disagree on "
                f"{self._name}. Add one of these:\n  " + "\n  ".join(choices)
            )
        if first < last:
            self._vague.append(row)
        return first if self._name == FIRST else last

    def _near_plan(self, day: date) -> date:
        """The day, or the one nearest to the plan that has the same effect on it."""
        first, last = self._plan
        if self._name == FIRST:
            return min(max(day, first), last + timedelta(1))
        return min(max(day, first - timedelta(1)), last)

    def _days(self, row: TableRow, source: _Source) -> _Days | None:
        cell = row.at(source.position)
        if _is_empty(cell):
            return None
        readings = {self._in_century(each.date(), cell) for each in date_readings(cell).values()}
        if len(set(map(self._near_plan, readings))) > 1:
            try:
                readings = {self._in_century(parse_moment(cell, self._day_first).date(), cell)}
            except AmbiguousCellError as error:
                place = f"{self._table.grid.place}, row {row.line}"
                title = _title(self._table, source)
                raise InputError(f"{place}, column {title}: {error.remedy}") from None
        if readings:
            day = readings.pop()
            return _Days(day, day) if day.year > _NO_DATE_UNTIL else None
        days = _month_or_year(cell, "" if source.month is None else row.at(source.month))
        if days is None:
            self._unread.append(cell)
        return days if days and days.last.year > _NO_DATE_UNTIL else None

    def _in_century(self, day: date, cell: str) -> date:
        """The day, a century earlier if its year has two digits and it lies too far ahead."""
        is_far = self._name == FIRST and day.year > self._plan.last.year + _LONGEST_LEAD
        if is_far and str(day.year) not in cell:
            return date(day.year - 100, day.month, 1)
        return day


def _sources(table: Table, name: str, named: Mapping[str, Sequence[str]]) -> list[_Source]:
    """The column that the user or the case format names, or else those that are titled for it."""
    header = table.header
    titles = full_titles(table)
    if name in named:
        positions = [position_named(table, title) for title in named[name]]
    elif table.own(name):
        positions = [header.bindings[name].position]
    else:
        positions = [
            at
            for at in header.spare
            if says(titles[at], _WORDS[name])
            and not says(titles[at], _OTHER_EVENTS)
            and _holds_dates(table, at)
        ]
    if positions and (name in named or table.own(name)):
        if any(_PERIOD_NUMBER.fullmatch(row.at(positions[0])) for row in table):
            header.claim(positions[0], UNITS.by_name[name])
            return []  # periods, as a case has them
        if table.own(name):
            header.release(name)

    def month_beside(position: int) -> int | None:
        stem = YEAR.sub("", spaced(titles[position])).split()
        months = (at for at in header.spare if at != position and says(titles[at], MONTH))
        return next(
            (at for at in months if MONTH.sub("", spaced(titles[at])).split() == stem), None
        )

    return [_Source(position, month_beside(position)) for position in positions]


def _holds_dates(table: Table, position: int) -> bool:
    cells = {row.at(position) for row in table if not _is_empty(row.at(position))}
    dates = sum(bool(date_readings(cell) or _month_or_year(cell, "")) for cell in cells)
    serials = sum(len(cell) == 5 and cell.isdecimal() for cell in cells)  # these get a note
    return 0 < len(cells) <= 3 * (dates + serials)


def _is_empty(cell: str) -> bool:
    return is_blank(cell) or cell in ("0", "0.0", "9999") or far_year(cell) is not None


def _month_or_year(cell: str, month_cell: str) -> _Days | None:
    """The days of a cell such as 2027, 2027-06 or June 2027, with any month from beside it."""
    if match := _YEAR_AND_MONTH.fullmatch(cell):
        cell, month_cell = match.groups()
    elif match := _MONTH_AND_YEAR.fullmatch(cell):
        month_cell, cell = match.groups()
    years = _YEARS.fullmatch(cell)
    if years is None:
        return None
    year = int(years[1])
    digits = re.fullmatch(r"(\d\d?)(?:[.,]0+)?", month_cell)
    month = int(digits[1]) if digits else month_number(month_cell)
    if month is None or not 1 <= month <= 12:
        return _Days(date(year, 1, 1), date(max(year, int(years[2] or year)), 12, 31))
    return _Days(date(year, month, 1), date(year, month, calendar.monthrange(year, month)[1]))


def _title(table: Table, source: _Source) -> str:
    return full_titles(table)[source.position]


def _names(rows: Sequence[TableRow]) -> str:
    return listing([quoted(row.raw("unit") or row.raw("link")) for row in rows], most=4)
