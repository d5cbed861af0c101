"""Laying several years of readings onto the plan, as its weather years.

A file has them as one long history, as rows with a label, or as columns that are titled with years.
Such columns are stacked into labelled rows, and each label's times are moved onto a track of their
own. From there on every file is one series, whose days are then picked for the plan's.
"""

import calendar
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from ....models import InputError
from ....models.text import listing, near_match, runs
from ...notes import quoted
from ...reading.periods import Steps
from ...reading.timeline import Timeline
from ...tables.dates import YEARS, titled_by_year
from ...tables.header import key
from .. import titles
from ..options import MINUTES_A_WEEK, listed
from .periods import DayTable, Slots
from .sheet import Content, Ints, RawColumn, Sheet
from .time_axis import TRACK_DAYS, TimeAxis

_WEATHER_WORDS = re.compile(r"weather|climat|ref\w* ?year|\b[wc]y\b")
_YEAR_IN_NAME = re.compile(r"(?:\b[wcf]y|year)?[ _]?(?<!\d)((?:19|20)\d\d)(?!\d)", re.IGNORECASE)
_SHORT_YEAR = re.compile(r"(?:\b[wcf]y|year)[ _]?\d+", re.IGNORECASE)
_ALL_YEARS = "all"
_LOAD_TITLE = "Load"
_MOST_YEARS = 200
_MOST_FILLED_DAYS = 31  # a year that lacks more is not that year's weather
_MEAN_YEAR = 365.2425
_NO_DAY = date(YEARS[0], 1, 1).toordinal()  # on which a year without any load begins
_LEAP_DAY = 59  # days after 1 January


def with_weather(sheet: Sheet, areas: Collection[str]) -> tuple[Sheet, RawColumn | None]:
    """The sheet with one weather year below another, and the column that may name each row's.

    "North 2015" and "North 2016" become one column, "North". Columns of other titles are stacked
    too, if the user names several as the weather.
    """
    versions = sheet.named("weather")
    found = {each: (_LOAD_TITLE, each.title) for each in versions if versions[1:]}
    years = [year for _, year in found.values()]
    if sheet.options.weather_years and not found:
        sheet = sheet if versions else _under_years(sheet)
        by_year = titled_by_year(each.title for each in sheet.holding(Content.NUMBER))
        found = {c: _year_in(c.title) for c in sheet.holding(Content.NUMBER, Content.EMPTY)}
        years = list(dict.fromkeys(y for each, (_, y) in found.items() if each.title in by_year))
    by_stem: dict[str, dict[str, Sequence[str]]] = {}
    stem_of = {}
    for column, (stem, year) in found.items():
        if year and year in years and column.title not in areas:
            by_stem.setdefault(stem, {})[year] = column.cells
            stem_of[column] = stem
    if not by_stem:
        return sheet, _weather_column(sheet)

    blank = [""] * len(sheet.lines)
    shared = [column for column in sheet.columns if column not in stem_of]
    columns = [RawColumn(column.title, list(column.cells) * len(years)) for column in shared]
    for stem, own in by_stem.items():
        columns.append(RawColumn(stem, [cell for year in years for cell in own.get(year, blank)]))
    headers = dict(sheet.headers)
    for name in headers.keys() & {"load_mw", "renewable_mw"}:
        headers[name] = [stem_of.get(column, column.title) for column in sheet.named(name)]
    labels = RawColumn("weather", [year for year in years for _ in sheet.lines])
    lines = list(sheet.lines) * len(years)
    return replace(sheet, lines=lines, columns=columns, headers=headers), labels


def _under_years(sheet: Sheet) -> Sheet:
    """The sheet with its first row as the header, if it has none and that row counts years."""
    firsts = [column.cells[0] for column in sheet.columns]
    if not all(column.title.startswith("#") for column in sheet.columns) or len(sheet.lines) < 2:
        return sheet
    first = _year_named(firsts[0]) or 0
    if len(firsts) < 2 or firsts != [str(first + years) for years in range(len(firsts))]:
        return sheet
    columns = [RawColumn(column.cells[0], column.cells[1:]) for column in sheet.columns]
    return replace(sheet, lines=sheet.lines[1:], columns=columns)


def _year_in(title: str) -> tuple[str, str]:
    """A title without its year, and that year, which is empty if it has none."""
    year = _YEAR_IN_NAME.search(title) or _SHORT_YEAR.search(title)
    if year is None:
        return title, ""
    stem = " ".join(title.replace(year[0], " ").split()).strip("_-")
    return stem or _LOAD_TITLE, year[year.lastindex or 0]


def _weather_column(sheet: Sheet) -> RawColumn | None:
    """The column that may name each row's weather year. Unasked, only the case format's own."""
    if "weather" in sheet.headers:
        return next(iter(sheet.named("weather")), None)
    found = [each for each in sheet.columns if key(each.title) in ("weather", "weatheryear")]
    for words in (_WEATHER_WORDS, titles.YEAR) if sheet.options.weather_years else ():
        found += [each for each in sheet.columns if each.says(words)]
    return next((each for each in found if 1 < len(each.labels) <= _MOST_YEARS), None)


@dataclass(frozen=True)
class _Year:
    """The days that one weather year has.

    Attributes:
        name: Its name in the case.
        begins: The day on which it begins, whether or not that has load.
        row_of: For the ordinal of each day that has load, its row among the file's days.
        length: The days that it has if it is complete.
    """

    name: str
    begins: date
    row_of: Mapping[int, int]
    length: int = 365

    def days_for(self, plan: Sequence[date], slack: int) -> list[int]:
        """The day that stands for each of the plan's: the same weekday, at that time of year.

        A year is moved by whole weeks, so its days run on, and 29 February is one like any other.
        A day beyond its ends, of which it may lack `slack` days, is taken from a week further in.
        """
        begins = self.begins.toordinal()
        ends = begins + self.length - 1
        first, last = min(self.row_of, default=begins), max(self.row_of, default=ends)
        first = begins if first > begins + slack else first
        last = ends if last < ends - slack else last
        days = []
        for day in plan:
            ordinal = day.toordinal()
            if not first <= ordinal <= last:
                ordinal -= 7 * round(_years_from(self.begins, day) * _MEAN_YEAR / 7)
            days.append(ordinal + 7 * (ordinal < first) - 7 * (ordinal > last))
        return days


class WeatherYears:
    """Picks the file's days for the plan's. What it does is told in notes.

    Args:
        sheet: The file.
        axis: Its time axis.
        labels: The name of each track, or none if the file is one history.
    """

    def __init__(self, sheet: Sheet, axis: TimeAxis, labels: Sequence[str]) -> None:
        self._sheet = sheet
        self._axis = axis
        self._labels = labels
        self._options = sheet.options
        self._wanted = sheet.options.weather_years or _ALL_YEARS

    def lay(self, table: DayTable) -> dict[str, Slots]:
        """The readings that stand for the plan's intervals in each weather year."""
        timeline, is_weekly = table.timeline, table.minutes == MINUTES_A_WEEK
        years = self._chosen(self._years(table))
        plan = self._plan(years, timeline)
        if self._axis.is_dated:
            timeline = replace(timeline, start_date=plan[0])
        if is_weekly:
            plan = plan[3::7]
        rows_in = self._complete(years, plan, 6 if is_weekly else 2)
        years = [year for year in years if year.name in rows_in]

        # Years of history follow one another. Other labels, such as "hot", hold throughout.
        rows = np.array(list(rows_in.values()))
        plan_years = np.array([_years_from(plan[0], day) for day in plan])
        walks = all(_year_named(each.name) and len(each.row_of) < 2 * 364 for each in years)
        if walks:
            following = (np.arange(len(years))[:, None] + plan_years) % len(years)
            rows = np.take_along_axis(rows, following, axis=0)
        self._note_method(years, plan, is_long=bool(plan_years[-1]), walks=walks)
        periods = len(plan) if is_weekly else len(plan) // timeline.days
        return {
            name: Slots(timeline, table.minutes, table.reading[own].reshape(periods, -1))
            for name, own in zip(rows_in, rows, strict=True)
        }

    def _years(self, table: DayTable) -> list[_Year]:
        """The file's labels, or the calendar years of its history."""
        start = table.timeline.start_date
        tracks: dict[int, dict[int, int]] = {}
        for row, day in enumerate(table.days.tolist()):
            track, ordinal = divmod(day, TRACK_DAYS)
            if not self._labels and self._axis.is_dated:
                track = date.fromordinal(ordinal).year
            tracks.setdefault(track, {})[ordinal] = row
        if self._labels:
            pairs = enumerate(self._labels)
            return _alike([self._labelled(name, tracks.get(at, {}), start) for at, name in pairs])
        if not self._axis.is_dated:
            raise self._sheet.error(
                "--weather-years needs dates with their years, columns that are "
                'titled with years, or a column that names them: --column "weather=HEADER".'
            )
        years = range(min(tracks), max(tracks) + 1)
        return [_Year(str(year), date(year, 1, 1), tracks.get(year, {})) for year in years]

    def _labelled(self, name: str, row_of: dict[int, int], start: date | None) -> _Year:
        """A label's days, on the calendar whose weekdays they have."""
        axis, weekdays, year = self._axis, self._options.weekdays, _year_named(name)
        if self._options.weather_years and year and start and not weekdays and not axis.is_dated:
            raise self._sheet.error(
                f"the rows have no year, so their weekdays are not known. Add "
                f"--weekdays own if {quoted(name)} has those of the year {year}, as a history "
                "does, or --weekdays plan if every weather year already has the plan's."
            )
        if weekdays == "own" and not year:
            raise self._sheet.error(f"--weekdays own needs years, and {quoted(name)} is none")
        first = min(row_of, default=0)
        if axis.is_dated and (weekdays is None or not row_of):
            return _Year(name, date.fromordinal(first or _NO_DAY), row_of)

        begins = date(year, 1, 1) if weekdays == "own" and year else start or date(YEARS[0], 1, 1)
        origin = 0 if axis.is_dated else axis.origin
        if origin is None:  # the days are only counted
            if weekdays == "own" and _LEAP_DAY not in row_of and not calendar.isleap(begins.year):
                row_of = {day - (day > _LEAP_DAY): row for day, row in row_of.items()}
            return _Year(name, begins, {begins.toordinal() + d: row for d, row in row_of.items()})
        moved = {}
        years_on = begins.year - date.fromordinal(origin + first).year
        for ordinal, row in row_of.items():
            day = date.fromordinal(origin + ordinal)
            if not _is_leap_day(day) or calendar.isleap(day.year + years_on):
                moved[day.replace(year=day.year + years_on).toordinal()] = row
        return _Year(name, date.fromordinal(min(moved, default=_NO_DAY)), moved)

    def _chosen(self, years: list[_Year]) -> list[_Year]:
        """The years that the user has asked for."""
        if self._wanted.lower() == _ALL_YEARS:
            return years
        by_name = {year.name: year for year in years}
        names: list[str] = []
        for part in map(str.strip, self._wanted.split(",")):
            ends = re.fullmatch(r"(\d{4}) ?(?:-|–|to) ?(\d{4})", part)
            if ends and part not in by_name and ends[1] <= ends[2]:
                names += map(str, range(int(ends[1]), int(ends[2]) + 1))
            else:
                names.append(part)
        for name in names:
            if name not in by_name:
                known = f"It has {_named(list(by_name))}."
                hint = known if name.isdecimal() else near_match(name, [_ALL_YEARS, *by_name])
                raise self._sheet.error(f"there is no weather year {quoted(name)}. {hint}")
        return [year for year in years if year.name in names]

    def _plan(self, years: Sequence[_Year], timeline: Timeline) -> list[date]:
        """The plan's days: a year, or as many as the rows have if they are on its calendar."""
        start, end = timeline.start_date, self._options.last_day
        longest = max(years, key=lambda year: len(year.row_of))
        shares_calendar = self._labels and len({y.begins.year for y in years if y.row_of}) == 1
        if start is None and ((end and not self._axis.is_dated) or not shares_calendar):
            raise self._sheet.error(
                "weather years are laid onto a plan. Add --start-date with its "
                "first day, and --end-date unless it lasts a year."
            )
        start = start or longest.begins
        if end is None and shares_calendar and start.toordinal() in longest.row_of:
            end = date.fromordinal(max(longest.row_of))
        if end is None:
            a_year = (date(start.year + 1, start.month, 1) - start.replace(day=1)).days
            end = start + timedelta(a_year - a_year % timeline.days - 1)
        if end < start:
            raise InputError(f"--end-date: {end} is before the plan's first day, {start}")
        steps = Steps(
            self._sheet.place, timeline, timeline.days, "day", "Give an earlier --end-date."
        )
        if self._axis.is_dated or timeline.start_date:
            steps = replace(steps, timeline=replace(timeline, start_date=start), noun="")
        days = steps.in_whole_periods((end - start).days + 1)
        return [start + timedelta(day) for day in range(days)]

    def _complete(
        self, years: Sequence[_Year], plan: Sequence[date], slack: int
    ) -> dict[str, Ints]:
        """For each year that has the days which the plan needs, their rows."""
        rows_in, lacking, filled = {}, {}, {}
        for year in years:
            days = year.days_for(plan, slack)
            missing = {day for day in days if day not in year.row_of}
            gaps = [day for day in missing if not _is_leap_day(date.fromordinal(day))]
            nearest = {day: _nearest_weekday(day, year.row_of) for day in missing}
            may_fill = self._options.fill_gaps and len(gaps) <= _MOST_FILLED_DAYS
            if None in nearest.values() or (gaps and not may_fill):
                lacking[year.name] = len(gaps)
                continue
            if missing:
                filled[year.name] = len(missing)
            rows_in[year.name] = np.array([year.row_of[nearest.get(day) or day] for day in days])
        if filled:
            self._sheet.note(f"days without load take that of the nearest week: {_days(filled)}")
        if lacking:
            fault = f"weather years that lack days which the plan needs: {_days(lacking)}"
            if min(lacking.values()) <= _MOST_FILLED_DAYS and not self._options.fill_gaps:
                fault += f". --fill-gaps fills up to {_MOST_FILLED_DAYS} from the nearest week"
            if not rows_in or self._wanted.lower() != _ALL_YEARS:
                raise self._sheet.error(f"there are {fault}")
            self._sheet.note(f"left out {fault}")
        return rows_in

    def _note_method(
        self, years: Sequence[_Year], plan: Sequence[date], *, is_long: bool, walks: bool
    ) -> None:
        how = f"the weather years are {_named([year.name for year in years])}"
        if any(day.toordinal() not in year.row_of for year in years for day in plan):
            how += ". Each day takes the load of the same weekday at that time of year"
        if is_long and walks and len(years) > 1:
            how += (
                ". Each further year of the plan takes the next weather year, and after the last "
                "comes the first"
            )
        elif is_long and any(len(year.row_of) < len(plan) for year in years):
            how += ". Each is repeated in the further years of the plan"
        self._sheet.note(f"{how}")


def _alike(years: list[_Year]) -> list[_Year]:
    """The years, each expected to begin with the first on its calendar and last as the longest."""
    loaded = [year for year in years if year.row_of]
    begins = {each.year: each for each in sorted((year.begins for year in loaded), reverse=True)}
    years = [replace(year, begins=begins.get(year.begins.year, year.begins)) for year in years]
    length = max(max(year.row_of) + 1 - year.begins.toordinal() for year in years if year.row_of)
    return [replace(year, length=length) for year in years]


def _years_from(begins: date, day: date) -> int:
    """The whole years from one day to another."""
    return day.year - begins.year - ((day.month, day.day) < (begins.month, begins.day))


def _year_named(name: str) -> int | None:
    found = _YEAR_IN_NAME.search(name)
    return int(found[1]) if found else None


def _is_leap_day(day: date) -> bool:
    return (day.month, day.day) == (2, 29)


def _nearest_weekday(day: int, present: Collection[int]) -> int | None:
    weeks = range(7, _MOST_FILLED_DAYS + 14, 7)
    nearby = (day + sign * days for days in weeks for sign in (-1, 1))
    return next((other for other in nearby if other in present), None)


def _named(names: Sequence[str]) -> str:
    """Names of weather years, such as "1990 to 2009 and 2012"."""
    if not all(name.isdecimal() and int(name) in YEARS for name in names):
        return listed(names)
    stretches = runs(sorted(map(int, names)))
    return listing([" to ".join(map(str, dict.fromkeys(ends))) for ends in stretches])


def _days(counts: Mapping[str, int]) -> str:
    return listing([f"{days:,} in {quoted(name)}" for name, days in counts.items()])
