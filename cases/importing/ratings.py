"""When a unit has which capacity: its summer and winter ratings, and its dates of service."""

import calendar
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from fractions import Fraction
from itertools import chain, groupby
from typing import NamedTuple, TypeVar

from ...models import Case, InputError, Rating
from ...models.system import PERIOD_DAYS
from ...models.text import counted, listing, number
from ..notes import note, quoted
from ..reading.fleet import Units, count_units
from ..reading.timeline import Timeline
from ..tables.dates import (
    YearlyDay,
    YearlyDays,
    date_readings,
    far_year,
    parse_moment,
    shows_day_first,
)
from ..tables.grid import AmbiguousCellError, CellError, tidy
from ..tables.table import TableRow
from .capacities import OF_ALL_COUNTED, may_be_capacity
from .load.sheet import is_blank
from .load.stamps import month_number
from .options import TOTAL_MW, ImportOptions, Named, listed
from .register import Field, Register, capacity_in, count_in, number_cell, total_mw
from .titles import MONTH, YEAR, says, spaced

_SEASON_WORDS = {
    "summer": re.compile(r"summer|sommer|verano|\bete\b"),
    "winter": re.compile(r"winter|invierno|hiver|\bwin\b"),
}
_SHORT_FOR_SUMMER = re.compile(r"\bsum\b")  # only beside a column for winter
_NO_CAPACITY = re.compile(
    r"rate\b|derat|ramp|heat|cost|price|factor|\bp?min|temp|efor|outage|maint|[kmg]wh|mvar|%|year\b"
)
_FROM_TO = re.compile(r"\s+(?:to|-)\s+|\.\.|–|(?<=[a-z])-(?=\d* ?[a-z])|(?<=[a-z]\s\d\d)-", re.I)
_EXAMPLES = {"summer": "1 May to 31 Oct", "winter": "1 Nov to 30 Apr"}
_OTHER = {"summer": "winter", "winter": "summer"}
_LEAP_YEAR = [date(2000, 1, 1) + timedelta(days) for days in range(366)]


_Value = TypeVar("_Value")


class Season(NamedTuple):
    """Some days of each year, which may span New Year."""

    first: YearlyDay
    last: YearlyDay

    def holds(self, day: date) -> bool:
        """Whether the day lies in the season."""
        when = day.month, day.day
        if self.first <= self.last:
            return self.first <= when <= self.last
        return when >= self.first or when <= self.last


@dataclass
class SeasonalCapacities:
    """The columns of a fleet's seasonal capacities, and the days on which each holds.

    Attributes:
        table: The fleet.
        fields: The column of each season.
        seasons: The seasons that the user has given. One alone leaves the other the rest.
    """

    table: Register
    fields: Mapping[str, Field]
    seasons: Mapping[str, Season]

    def season_of(self, day: date) -> str | None:
        """The season that a day lies in, if any."""
        rest = _OTHER[next(iter(self.seasons))] if len(self.seasons) == 1 else None
        return next((name for name, season in self.seasons.items() if season.holds(day)), rest)

    def settle(self, unit: str | None) -> None:
        """Give each row the MW of one unit in each season, once its capacity is known.

        Where the seasons fill the year, a nameplate holds on no day. The higher of the two then
        stands as the capacity, unless the user has named another column for that.
        """
        table, own_title = self.table, self.table.header.title("capacity_mw")
        by_season = {name: self._each_unit(name, unit) for name in self.fields}
        is_own_column = all(own_title.split() != f.title.split() for f in self.fields.values())
        has_other_days = not set(map(self.season_of, _LEAP_YEAR)) <= set(self.fields)
        is_named = "capacity_mw" in table.named or TOTAL_MW in table.named
        rest = f"column {quoted(own_title)}"
        if not (is_own_column and (has_other_days or is_named)):
            rest = "the higher of them" if len(self.fields) > 1 else "the same"
            cells = []
            for row, *mw in zip(table, *by_season.values(), strict=True):
                # A blank season takes the nameplate, or else the other season.
                highest = max(capacity_in(row) if each is None else each for each in mw)
                is_unread = all(each is None for each in mw) and not highest
                cells.append(row.raw("capacity_mw") if is_unread else number_cell(highest))
            table.rewrite("capacity_mw", cells)
            table.set_measure("capacity_mw", None)
        for name, mw in by_season.items():
            table.set_numbers(f"{name}_mw", mw)
        read = listing([f"{quoted(field.title)} in {name}" for name, field in self.fields.items()])
        others = f", and on other days {rest}" if has_other_days else ""
        table.note(f"the ratings are {read}{others}")

    def rated(self, case: Case) -> Case:
        """The case with its ratings. A week that lies in two seasons takes the lower."""
        start = case.start_date
        if start is None or case.period is None:
            flag = f"--{next(iter(self.seasons))}"
            raise InputError(f"{flag} needs a case with dates. Add --start-date.")
        length = PERIOD_DAYS[case.period]
        days = [self.season_of(start + timedelta(day)) for day in range(case.periods * length)]
        seasons_in = [frozenset(days[at : at + length]) for at in range(0, len(days), length)]
        by_seasons = list(stretches(seasons_in))
        ratings: list[Rating] = []
        resources = [resource.name for resource in case.resources]
        for row, names in Units(count_units(self.table.rows, resources)).names_in.items():
            capacity = capacity_in(row)
            given = {name: row.number(f"{name}_mw") for name in self.fields}
            mw: dict[str | None, Fraction] = {s: v for s, v in given.items() if v is not None}
            lowest = [min(mw.get(s, capacity) for s in seasons) for seasons, _, _ in by_seasons]
            for rating, first, last in stretches(lowest):
                if rating != capacity:
                    periods = by_seasons[first - 1][1], by_seasons[last - 1][2]
                    ratings += [Rating(name, *periods, rating) for name in names]
        return replace(case, ratings=tuple(ratings))

    def _each_unit(self, season: str, unit: str | None) -> list[Fraction | None]:
        """A season's MW in each row, divided by the count if they are plainly the rows' totals."""
        table, column = self.table, f"{season}_mw"
        self.fields[season].claim(column)
        table.settle_measure(column, unit=unit)
        mw = {row: row.number(column) for row in table}
        several = [row for row in table if count_in(row) > 1 and mw[row]]
        given = sum(mw[row] or 0 for row in several)
        if given**2 <= sum(map(capacity_in, several)) * total_mw(several):
            return list(mw.values())
        table.note(OF_ALL_COUNTED, column)
        return [value and round(value / (count_in(row) or 1), 3) for row, value in mw.items()]


def stretches(values: Iterable[_Value]) -> Iterator[tuple[_Value, int, int]]:
    """Each run of equal values, with the numbers of its first and its last, counted from 1."""
    last = 0
    for value, alike in groupby(values):
        first, last = last + 1, last + len(list(alike))
        yield value, first, last


def find_seasons(table: Register, options: ImportOptions) -> SeasonalCapacities | None:
    """The seasonal capacities, if the user has given a season. One may stand in as capacity."""
    texts = {"summer": options.summer, "winter": options.winter}
    seasons = {name: _season(name, text) for name, text in texts.items() if text is not None}
    if not seasons:
        for name in texts:
            if table.named.get(f"{name}_mw"):
                raise InputError(f"--column {name}_mw needs its season. Add {_example(name)}.")
        return None
    if any(sum(season.holds(day) for season in seasons.values()) > 1 for day in _LEAP_YEAR):
        raise InputError("--summer and --winter have days in common")
    found = _candidates(table, table.named)
    if unclear := {name: [f.handle for f in found[name]] for name in found if found[name][1:]}:
        raise InputError(*(table.question(f"{name}_mw", each) for name, each in unclear.items()))
    if not found:
        raise InputError(
            f"{table.header.place}: no column is titled as a capacity in summer or winter. Name "
            'them with --column "summer_mw=HEADER" --column "winter_mw=HEADER".'
        )
    fields = {name: field for name, (field,) in found.items()}
    for field in fields.values():
        field.use()
    if "capacity_mw" not in table and TOTAL_MW not in table.named:
        seasonal = set(chain(*_candidates(table, {}).values()))
        others = [field for field in filter(may_be_capacity, table.spare) if field not in seasonal]
        (others[0] if len(others) == 1 else next(iter(fields.values()))).claim("capacity_mw")
    return SeasonalCapacities(table, fields, seasons)


def offer_of_seasons(table: Register) -> str:
    """How to have the table's seasonal capacities read; empty if it has none that are unread."""
    found = _candidates(table, table.named)
    if set(table.spare).isdisjoint(chain(*found.values())):
        return ""
    titles, season = listed(fields[0].title for fields in found.values()), next(iter(found))
    remedy = f"say when {season} is, as with {_example(season)}"
    return f"To read {titles} as ratings by season, {remedy}."


def _candidates(table: Register, named: Named) -> dict[str, list[Field]]:
    """For each season that has any, the column that the user names, or those titled for it."""

    def titled(words: re.Pattern[str]) -> list[Field]:
        fields = [field for field in table.fields if says(field.full_title, words)]
        return [f for f in fields if not says(f.full_title, _NO_CAPACITY) and f.is_numeric]

    found = {name: titled(words) for name, words in _SEASON_WORDS.items()}
    if found["winter"] and not found["summer"]:
        found["summer"] = titled(_SHORT_FOR_SUMMER)
    for name in found:
        if f"{name}_mw" in named:
            found[name] = list(map(table.find, named[f"{name}_mw"]))
    return {name: fields for name, fields in found.items() if fields}


def _season(name: str, text: str) -> Season:
    ends = _FROM_TO.split(tidy(text), maxsplit=1)
    days = YearlyDays(ends)
    try:
        first, last = days.parse(ends[0], is_end=False), days.parse(ends[-1], is_end=True)
    except CellError as error:
        raise InputError(f"--{name}: {error}") from None
    if first is None or last is None:
        raise InputError(f"--{name}: {quoted(text)} is no season such as '{_EXAMPLES[name]}'")
    return Season(first, last)


def _example(season: str) -> str:
    return f'--{season} "{_EXAMPLES[season]}"'


# Dates of commissioning and retirement, as the first and last day in service.

_FIRST, _LAST = "first_in_service", "last_in_service"
_SERVICE_WORDS = {
    _FIRST: re.compile(
        r"(?<!de)(?<!de-)commiss?ion|(?<!last )in.?service|commercial|\bcod\b|on.?line|\bbuil[td]"
        r"|(?:operat\w+|start|effective|installation|opening) (?:year|month)|operat\w+ date"
        r"|(?:date|year) ?in\b|year opened|inbetriebnahme|(?:mise en|puesta en) servi"
    ),
    _LAST: re.compile(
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


_Sources = dict[Field, Field | None]  # each column of dates or years, and any of months beside it


class _Days(NamedTuple):
    """The days that a cell may mean: one, or those of a month or a year."""

    first: date
    last: date


def settle_service(table: Register, timeline: Timeline, periods: int) -> None:
    """Read the dates of service, and leave out the rows that are in service in no period."""
    sources = {name: found for name in _SERVICE_WORDS if (found := _sources(table, name))}
    if not sources:
        return
    fields = list(chain(*sources.values()))
    titles = listed(field.full_title for field in fields)
    if timeline.start_date is None:
        table.note(f"to read {titles} as dates of service, add --start-date")
        return
    start, length = timeline.start_date, timeline.days
    plan = _Days(start, start + timedelta(periods * length - 1))
    day_first = table.hints.day_first
    if day_first is None:
        day_first = shows_day_first(cell for field in fields for cell in field.labels)
    ends = {_FIRST: plan.first, _LAST: plan.last}
    days = {n: _ServiceEnd(n, plan, day_first).read(table, sources.get(n, {})) for n in ends}

    def is_in_service(row: TableRow) -> bool:
        periods_before = -((start - days[_FIRST][row]).days // length)
        return periods_before < ((days[_LAST][row] - start).days + 1) // length

    if never := [row for row in table if not is_in_service(row)]:
        undo = "To keep them, add " + " ".join(table.option(name, "") for name in sources)
        why = f"by {titles} not in service from {plan.first} to {plan.last}"
        if len(never) == len(table.rows):
            raise InputError(f"{table.place}: every row is {why}. {undo}.")
        rows = f"{counted(len(never), 'row')} of {number(total_mw(never), 1)} MW"
        table.note(f"left out {rows}, {why}: {_names(never)}. {undo}.")
        table.keep(list(filter(is_in_service, table)))
    for name, (field, *_) in sources.items():
        cells = ["" if days[name][row] == ends[name] else str(days[name][row]) for row in table]
        table.rewrite(name, cells, field.full_title)
        table.set_measure(name, None)


@dataclass
class _ServiceEnd:
    """Reads one end of the rows' service. Only what bears on the plan has to be plain."""

    name: str
    plan: _Days
    day_first: bool | None

    def read(self, table: Register, sources: _Sources) -> dict[TableRow, date]:
        """The day on which each row's columns agree, such as a year and a date within it.

        That of a row which is in service beyond the plan is the plan's own.
        """
        is_first = self.name == _FIRST
        days = dict.fromkeys(table, self.plan.first if is_first else self.plan.last)
        if not sources:
            return days
        for field in filter(None, chain(sources, sources.values())):
            field.use()
        unread, vague = [], []
        for row in table:
            given = []
            for field, months in sources.items():
                if not _is_empty(cell := row.at(field.position)):
                    month = row.at(months.position) if months else ""
                    meant = self._date(row, field) or _month_or_year(cell, month)
                    if meant is None:
                        unread.append(cell)
                    elif meant.last.year > _NO_DATE_UNTIL:
                        given.append(meant)
            if not given:
                continue
            first = self._near_plan(max(each.first for each in given))
            last = self._near_plan(min(each.last for each in given))
            if last < first:
                choices = table.choices(self.name, (field.handle for field in sources))
                fault = f"the columns disagree on {self.name}. {choices}"
                raise InputError(f"{table.place}, row {row.line}: {fault}")
            if first < last:
                vague.append(row)
            days[row] = first if is_first else last

        place = f"{table.place}, column {next(iter(sources)).full_title}"
        if unread:
            cells = listed(dict.fromkeys(unread), most=4)
            note(f"{place}: read as empty, being no date or year: {cells}")
        if vague:
            how = "from its first day" if is_first else "to its last day"
            note(f"{place}: a year or a month is taken {how}, for {_names(vague)}")
        return days

    def _near_plan(self, day: date) -> date:
        """The day, or the one nearest to the plan that has the same effect on it."""
        first, last = self.plan
        if self.name == _FIRST:
            return min(max(day, first), last + timedelta(1))
        return min(max(day, first - timedelta(1)), last)

    def _date(self, row: TableRow, field: Field) -> _Days | None:
        """The one day in a cell that is a whole date."""
        cell = row.at(field.position)
        days = [self._in_century(each.date(), cell) for each in date_readings(cell).values()]
        if len(set(map(self._near_plan, days))) > 1:
            try:
                days = [self._in_century(parse_moment(cell, self.day_first).date(), cell)]
            except AmbiguousCellError as error:
                place = f"{field.table.place}, row {row.line}, column {field.full_title}"
                raise InputError(f"{place}: {error.remedy}") from None
        return _Days(days[0], days[0]) if days else None

    def _in_century(self, day: date, cell: str) -> date:
        """The day, a century earlier if its year has two digits and it lies too far ahead."""
        is_far = self.name == _FIRST and day.year > self.plan.last.year + _LONGEST_LEAD
        return date(day.year - 100, day.month, 1) if is_far and str(day.year) not in cell else day


def _sources(table: Register, name: str) -> _Sources:
    """The column that the user or the case format names, or else those that are titled for it."""
    if name in table.named or table.own(name):
        titles = table.named.get(name)
        fields = [table.field(name)] if titles is None else list(map(table.find, titles))
        if fields and any(map(_PERIOD_NUMBER.fullmatch, fields[0].labels)):
            fields[0].claim(name)
            return {}  # periods, as a case has them
        if fields and table.own(name):
            table.header.release(name)
    else:
        fields = [field for field in table.spare if says(field.full_title, _SERVICE_WORDS[name])]
        fields = [f for f in fields if not says(f.full_title, _OTHER_EVENTS) and _holds_dates(f)]

    def stem(field: Field, part: re.Pattern[str]) -> list[str]:
        return part.sub("", spaced(field.full_title)).split()

    def month_beside(years: Field) -> Field | None:
        months = (each for each in table.spare if each != years and says(each.full_title, MONTH))
        return next((each for each in months if stem(each, MONTH) == stem(years, YEAR)), None)

    return {field: month_beside(field) for field in fields}


def _holds_dates(field: Field) -> bool:
    cells = [cell for cell in field.labels if not _is_empty(cell)]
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


def _names(rows: Sequence[TableRow]) -> str:
    return listed((row.raw("unit") or row.raw("link") for row in rows), most=4)
