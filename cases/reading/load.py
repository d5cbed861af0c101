"""A case's load table: which of its columns hold the load, and when each of its rows is.

A table without a load_mw column is a table of areas, whose columns of numbers are added up. That is
part of the case format. `compare import` asks for more evidence of a file that was not made for us.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from ...models import InputError
from ...models.errors import MAX_PERIODS
from ...models.text import listing, near_match, number
from ..layouts import LOAD, RENEWABLE_SUFFIX, TIME_COLUMNS
from ..notes import note, quoted
from ..tables.dates import YEARS, date_readings, outside_years, titled_by_year
from ..tables.grid import Grid, cell_at, collector_paused
from ..tables.header import DEEPEST_HEADER, Column, Kind, key, misspelling_of, named, split_measure
from ..tables.numbers import MWH, SCALE, is_ambiguous, is_number, parse_number
from ..tables.table import Table, TableRow
from .periods import Load, PeriodMap, Scaled, Steps, join_weather, map_rows
from .timeline import Timeline

_SAMPLE_ROWS = 50
_RENEWABLE = re.compile(r"(.+?)renewables?(?:mw|gw|kw|mwh)?")  # the key of an area's column
_YEAR = re.compile(r"\D*(?:19|20)\d\d\D*")
_ROUNDING = 200  # a total may miss the sum of its areas by one part in so many, or by 1 MW


class _Columns(NamedTuple):
    """The names under which the columns of load and of renewable output are read."""

    parts: list[str]  # which add up to the system's load
    loads: dict[str, str]  # by area
    renewables: dict[str, str]


class _Year(NamedTuple):
    """One weather year's rows, and the periods that they make."""

    indexes: Sequence[int]
    periods: PeriodMap

    def part(self, columns: Mapping[str, Scaled]) -> dict[str, Scaled]:
        """Its part of each of the table's columns."""
        first, last = self.indexes[0], self.indexes[-1]
        if last - first + 1 == len(self.indexes):
            return {name: values[first : last + 1] for name, values in columns.items()}
        return {name: [values[at] for at in self.indexes] for name, values in columns.items()}


@collector_paused()
def read_load(
    table: Table,
    timeline: Timeline,
    limits: Mapping[str, Fraction],
    areas: Collection[str],
    *,
    linked: bool = False,
) -> Load:
    """Read a load table.

    Args:
        table: The table, opened with a column for each resource.
        timeline: The calendar that the settings give.
        limits: Each resource's limit where the table gives none.
        areas: The case's areas, whose columns are kept apart as well.
        linked: The case has links, so that all load and renewable output must be in some area.
    """
    _release_areas(table, areas, linked=linked)
    try:
        rows_of = _weather_rows(table)
        columns = _claim_columns(table, areas, linked=linked)
    except InputError:
        # No column of numbers has been ignored while it is open which of them are load.
        table.header.accounted.update(at for at in table.header.spare if _may_be_load(table, at))
        raise
    years = {}
    for name, indexes in rows_of.items():
        part = table.part(f"weather year {quoted(name)}", indexes) if name else table
        timeline, periods = _rows_by_period(part, timeline)
        if periods:
            years[name] = _Year(indexes or range(len(table.rows)), periods)

    # The cells are read even without the periods, so that all of their faults are reported.
    of_load = dict.fromkeys([*columns.parts, *columns.loads.values()])
    loads = {column: table.scaled(column, needed=True, signed=True) for column in of_load}
    by_area = {area: loads[column] for area, column in columns.loads.items()}
    renewables = {area: table.scaled(column) for area, column in columns.renewables.items()}
    series: dict[str, Scaled] = {
        name: table.scaled(name) for name in ("renewable_mw", "min_reserve_mw") if table.own(name)
    }
    by_resource = {
        name: table.scaled(name, default=limit) for name, limit in limits.items() if name in table
    }
    if len(years) < len(rows_of) or not columns.parts:
        return Load(timeline)

    series["load_mw"] = _total(loads[column] for column in columns.parts)
    if linked and by_area:
        _check_totals(table, series, by_area, renewables)
        by_area = {area: by_area.get(area) or [0] * len(table.rows) for area in areas}
    elif renewables and "renewable_mw" not in series:
        series["renewable_mw"] = _total(renewables.values())
    by_period = [
        [year.indexes[at] for at in rows] for year in years.values() for rows in year.periods.rows
    ]
    if table.own("price") and _has_plain_prices(table, by_period):
        series["price"] = table.scaled("price", signed=True)
    if any(table.header.bindings[column].measure == MWH for column in columns.parts):
        _check_hourly(table, len(by_period[0]), timeline)
    _check_sign(table, by_period, columns.parts[0], series["load_mw"])
    for column in columns.loads.values():
        _check_sign(table, by_period, column, loads[column])

    if "" in years:
        return years[""].periods.load(series, by_resource, by_area, renewables, linked=linked)
    by_year = {}
    for name, year in years.items():
        own = map(year.part, (series, by_resource, by_area, renewables))
        by_year[name] = year.periods.load(*own, linked=linked, keep_readings=True)
    return join_weather(table.grid.place, by_year)


def _total(columns: Iterable[Scaled]) -> list[int]:
    return list(map(sum, zip(*columns, strict=True)))


def _weather_rows(table: Table) -> dict[str, list[int]]:
    """The indexes of each weather year's rows. Without weather years, there is one with no name.

    A column that only describes the weather, as "cold" does, is known by its times not repeating.
    """
    if not table.own("weather") or not any(table.cells("weather")):
        return {"": []}
    rows_of: dict[str, list[int]] = {}
    for index, name in enumerate(table.cells("weather")):
        rows_of.setdefault(name, []).append(index)
    first, *others = rows_of.values()
    columns = [table.cells(column.name) for column in TIME_COLUMNS if column.name in table]
    times = list(zip(*columns, strict=True))
    later = (times[at] for at in chain(*others))
    if times and others and {times[at] for at in first}.isdisjoint(later):
        if all(map(_YEAR.fullmatch, rows_of)):
            raise InputError(
                f"{table.place_of('weather')}: each weather year has times of its own. Give them "
                "all the plan's dates, or number the hours of each from 1. "
                "`compare import` lays a history of load onto the plan's year."
            )
        table.header.release("weather", "weather years would each have the same times")
        return {"": []}
    for index in rows_of.pop("", []):
        table.rows[index].text("weather", needed=True)
    return rows_of


def _release_areas(table: Table, areas: Collection[str], *, linked: bool) -> None:
    """A column that has the very name of an area is that area's, if it is not surely another's."""
    for column in list(table.header.bindings):
        title = table.header.title(column)
        is_open = column == "weather" or (linked and title != column)
        if title in areas and is_open and table.own(column):
            table.header.release(column)


def _claim_columns(table: Table, areas: Collection[str], *, linked: bool) -> _Columns:
    load_at, renewable_at = _area_positions(table, areas)
    for area, position in renewable_at.items():
        if linked and area not in areas:
            fault = f"column {quoted(table.header.titles[position])} is for no area of the case"
            raise InputError(f"{table.header.place}: {fault}. {near_match(area, areas)}")
    renewables = {area: _claim(table, position) for area, position in renewable_at.items()}
    parts = ["load_mw"]
    if linked and (load_at or renewables or "load_mw" not in table):
        _check_linked_columns(table, areas, load_at)
        parts = [_claim(table, position) for position in load_at.values()]
    elif "load_mw" not in table:
        parts = [_claim(table, position) for position in _part_positions(table, areas)]
    loads = {area: _claim(table, position) for area, position in load_at.items()}
    return _Columns(parts, loads, renewables)


def _area_positions(table: Table, areas: Collection[str]) -> tuple[dict[str, int], dict[str, int]]:
    """Each area's column of load, such as "North load (MW)", and its column of renewable output."""
    by_key = {key(area): area for area in areas}
    loads, renewables = {}, {}
    for position, title in table.header.spare.items():
        stem, _ = split_measure(title)
        spellings = (key(title), stem, stem.removesuffix("load"), stem.removeprefix("load"))
        alike = [by_key[spelling] for spelling in spellings if spelling in by_key]
        renewable = _RENEWABLE.fullmatch(key(title))
        if title in areas:
            loads[title] = position
        elif title.removesuffix(RENEWABLE_SUFFIX) in areas:
            renewables[title.removesuffix(RENEWABLE_SUFFIX)] = position
        elif alike:
            loads[alike[0]] = position
        elif renewable and (renewable[1] in by_key or title.endswith(RENEWABLE_SUFFIX)):
            renewables[by_key.get(renewable[1], title.removesuffix(RENEWABLE_SUFFIX))] = position
    return loads, renewables


def _check_linked_columns(table: Table, areas: Collection[str], load_at: Mapping[str, int]) -> None:
    """With links, load that is in no area would be lost."""
    header = table.header
    if not load_at:
        raise InputError(
            f"{header.place}: a case with links needs a column of load for each area, "
            f"named {listing(list(map(quoted, areas)))}"
        )
    lacking = [area for area in areas if area not in load_at]
    for position, title in header.spare.items():
        is_stray = position not in load_at.values() and _may_be_load(table, position)
        if is_stray and "load_mw" not in table:
            raise InputError(
                f"{header.place}: column {quoted(title)} is no area of the units or the links. "
                f"{near_match(title, lacking or areas)} If it is not load, remove it."
            )
    if lacking:
        note(
            f"{table.grid.place}: there is no column, and so no load, for {named('area', lacking)}"
        )


def _check_totals(
    table: Table,
    series: Mapping[str, Scaled],
    loads: Mapping[str, Scaled],
    renewables: Mapping[str, Scaled],
) -> None:
    """With links, a column for the whole system must be the sum of those for the areas."""
    for column, parts in (("load_mw", loads), ("renewable_mw", renewables)):
        if not table.own(column):
            continue
        given = series[column] if column != "load_mw" else table.scaled(column, signed=True)
        totals = _total(parts.values()) or [0] * len(given)
        for row, stated, total in zip(table, given, totals, strict=True):
            if abs(stated - total) > max(SCALE, total // _ROUNDING):
                fault = f"the areas' columns add up to {number(Fraction(total, SCALE))}"
                title = "North" if column == "load_mw" else "North" + RENEWABLE_SUFFIX
                row.fail(column, f"{fault}. With links, all of it is in columns such as '{title}'.")
                break


def _part_positions(table: Table, areas: Collection[str]) -> list[int]:
    """The columns to add up, which a note names."""
    header = table.header
    positions = [position for position in header.spare if _may_be_load(table, position)]
    titles = [quoted(header.titles[position]) for position in positions]
    years = titled_by_year(header.titles[position] for position in positions)
    if not set(years) <= set(areas):
        raise InputError(
            f"{header.place}: columns {listing(list(map(quoted, years)), most=4)} are titled with "
            "years, so each is a whole load and they are not added up. "
            "Choose one, and change its header to load_mw. To use them all as weather years, put "
            "one below the other in load_mw, and name each row's year in a column weather."
        )
    if not titles:
        header.report_missing("load_mw")
    elif len(titles) == 1:
        note(f"{table.grid.place}: the load is column {titles[0]}")
    else:
        note(
            f"{table.grid.place}: the load is the sum of columns {listing(titles, most=30)}. "
            "If one of them is the total, name it load_mw."
        )
    return positions


def _may_be_load(table: Table, position: int) -> bool:
    """Whether a column holds numbers, and its title shows nothing else."""
    header = table.header
    title = header.titles[position]
    _, measure = split_measure(title)
    if (measure and measure.dimension != "power") or misspelling_of(title, LOAD.guarded):
        return False
    return any(is_number(cell_at(cells, position)) for _, cells in header.body[:_SAMPLE_ROWS])


def _claim(table: Table, position: int) -> str:
    """Bind a column of load once, and give the name under which it is read."""
    name = f"load in position {position}"
    if name not in table:
        if position not in table.header.spare:
            title = quoted(table.header.titles[position])
            raise InputError(f"{table.header.place}: column {title} cannot also be load")
        table.header.claim(position, Column(name, Kind.POWER))
    return name


def _check_sign(table: Table, by_period: list[list[int]], column: str, load: Scaled) -> None:
    """Load may dip below zero in some hours, but not throughout a period."""
    for rows in by_period:
        if load[rows[0]] >= 0:
            continue
        highest = max(rows, key=load.__getitem__)
        if load[highest] < 0 and column not in table.rows[highest].failed:
            table.rows[highest].fail(column, "the load must not be negative")


def _has_plain_prices(table: Table, by_period: list[list[int]]) -> bool:
    """Whether each price is a bare number. If not, a note says so: the case may not need them."""
    cells = table.cells("price")
    first_rows = {cells[index]: index for index in reversed(list(chain(*by_period)))}
    for index in sorted(first_rows.values()):
        cell = cells[index]
        is_open = is_ambiguous(cell) and table.decimal_mark is None
        if not is_number(cell) or is_open or parse_number(cell, ".")[1]:
            note(
                f"{table.place_of('price')}: ignored, as {quoted(cell)} in row "
                f"{table.rows[index].line} is not a plain number"
            )
            return False
    return True


def _check_hourly(table: Table, rows_in_a_period: int, timeline: Timeline) -> None:
    """Energy is the mean power only over one hour."""
    if abs(rows_in_a_period - 24 * timeline.days) > 1:
        table.problems.add(
            f"{table.header.place}: the load is in MWh, which gives MW only if each row is one hour"
        )


# When each row is: the table counts periods, weeks, days or hours, or is dated.


_COUNTERS = ("period", "week", "day", "hour")
_PARTS_OF_A_DAY = ("hour", "minute", "period")
_DATE_PARTS = ("year", "month", "day")
_DIGITS = re.compile(r"[0-9]{1,9}")
_ISO_MOMENT = re.compile(r"20\d\d-\d\d-\d\d[T ](?:[01]\d|2[0-3]):\d\d(?::\d\d)?")
_IF_HOURS = "If these are hours, name the column hour."
_MIDNIGHT = time()
_SUNDAY = 6
_SPREAD_ROWS = 200


class _Times(NamedTuple):
    """The times of a table's rows.

    Attributes:
        steps: What the rows' steps are.
        column: The column that gives them.
        step_of: The step of each row that is to be read, by the row's index.
        when: Each row's number or moment.
        parts: The other columns that tell apart the rows of one such time, such as an hour.
    """

    steps: Steps
    column: str
    step_of: dict[int, int]
    when: Sequence[int | datetime | None]
    parts: Sequence[str]


def _rows_by_period(table: Table, timeline: Timeline) -> tuple[Timeline, PeriodMap | None]:
    """The calendar with what the table adds to it, and its periods unless a time is unreadable."""
    if len(table.header.body) <= MAX_PERIODS and not table.rows:
        raise InputError(f"{table.grid.place}: there are no rows of load")

    column = _dated_column(table)
    times = _from_dates(table, timeline, column) if column else _from_counter(table, timeline)
    if times is None:
        return timeline, None

    rows = _in_order(table, times)
    if any(row.failed for row in table):
        return times.steps.timeline, None
    return times.steps.timeline, map_rows(times.steps, rows, [times.step_of[row] for row in rows])


def refuse_long_load(first_rows: Grid) -> None:
    """Refuse a load sheet whose first rows already count more periods than a case may have."""
    for index, (_, cells) in enumerate(first_rows.rows[:DEEPEST_HEADER]):
        found = enumerate(map(LOAD.match, cells))
        matches = {match.column.name: position for position, match in found if match}
        times = [column.name for column in TIME_COLUMNS if column.name in matches]
        if times in (["period"], ["week"]):
            counts = {cell_at(below, matches[times[0]]) for _, below in first_rows.rows[index:]}
            if sum(map(str.isdecimal, counts)) > MAX_PERIODS:
                raise InputError(
                    f"{first_rows.place}: there are more periods than the limit of "
                    f"{MAX_PERIODS:,}. {_IF_HOURS}"
                )
        if times:
            return


def _in_order(table: Table, times: _Times) -> list[int]:
    """The rows in order of time. A time that appears twice is reported."""
    parts = list(zip(*map(table.cells, times.parts), strict=True)) or [()] * len(table.rows)
    first_rows: dict[object, int] = {}
    for index, step in times.step_of.items():
        when = times.when[index]
        first = first_rows.setdefault((when, parts[index]), index)
        row = table.rows[index]
        if first != index and not (isinstance(when, datetime) and _may_repeat(when, row)):
            where = f"here and in row {table.rows[first].line}"
            row.fail(times.column, f"{times.steps.name(step)} appears twice, {where}")

    keys = list(zip(times.when, map(_order, parts), strict=True))
    return sorted(times.step_of, key=keys.__getitem__)


@lru_cache(maxsize=4096)
def _order(parts: tuple[str, ...]) -> tuple[int, ...]:
    """The numbers in the cells. If one has none, as "Monday", the file's own order is kept."""
    numbers: list[str] = []
    for part in filter(None, parts):
        found = re.findall(r"[0-9]{1,9}", part)
        if not found:
            return ()
        numbers += found
    return tuple(map(int, numbers))


def _may_repeat(moment: datetime, row: TableRow) -> bool:
    """One small hour comes twice on a Sunday when summer time ends, in either hemisphere."""
    if moment.weekday() != _SUNDAY or moment.month not in (3, 4, 10, 11):
        return False
    hour_beside = re.match(r"\d\d?\b", row.raw("hour"))
    if not hour_beside and moment.time() == _MIDNIGHT:
        return False
    hour = moment.hour
    if hour == 0 and hour_beside and not date_readings(row.raw("hour")):
        hour = int(hour_beside[0])
    return hour <= 3


def _from_counter(table: Table, timeline: Timeline) -> _Times | None:
    """The times of a table that numbers its periods, weeks, days or hours."""
    column = _leading_counter(table, timeline)
    if column is None:
        table.header.report_missing("period")
        return None
    if column == "week" and timeline.period == "day":
        raise InputError(
            f"{table.place_of(column)}: the load is by week, but the case's periods are days"
        )
    if column in ("week", "day") and not timeline.period:
        timeline = replace(timeline, period=column)
    if column == "hour" and not timeline.period:
        _report_no_period(table, timeline)
        return None

    steps = Steps(table.place_of(column), timeline, noun=column)
    if column in ("day", "hour"):
        steps = replace(steps, per_period=timeline.days, noun="day")
    elif column == "period":
        steps = replace(steps, if_too_long=_IF_HOURS)
    counts_per_step = 24 if column == "hour" else 1
    sampled = [int(cell) for cell in _spread_sample(table, column) if _DIGITS.fullmatch(cell)]
    steps.refuse_too_many(max(sampled, default=0) // counts_per_step)

    numbers = [
        int(cell) if _DIGITS.fullmatch(cell) else row.whole(column, needed=True)
        for row, cell in zip(table, table.cells(column), strict=True)
    ]
    first = 0 if column == "hour" and 0 in numbers else 1
    step_of = {}
    for index, count in enumerate(numbers):
        if count is not None:
            step_of[index] = (count - first) // counts_per_step
            if count < first:
                table.rows[index].fail(column, f"{column}s count from 1")

    present = [each.name for each in TIME_COLUMNS if each.name in table]
    parts = [name for name in present if name not in (column, "year", "month")]
    parts.sort(key=lambda name: name in _PARTS_OF_A_DAY)
    return _Times(steps, column, step_of, numbers, parts)


def _leading_counter(table: Table, timeline: Timeline) -> str | None:
    """The column that counts the steps, of those that count something."""
    present = [column for column in _COUNTERS if column in table]
    if not present:
        return None
    # In "day, period, load" the periods repeat, as they are parts of a day.
    if present[0] == "period" and len(present) > 1:
        periods = list(filter(None, table.peek("period", slice(None))))
        if len(set(periods)) < len(periods):
            present.sort(key=lambda column: column in _PARTS_OF_A_DAY)
    # In "week, day, load" the case's own period leads.
    if present[0] != "period" and timeline.period in present:
        return timeline.period
    return present[0]


def _dated_column(table: Table) -> str | None:
    """The column that holds dates, or "day" if they are in three columns, or None."""
    for column in ("date", *_COUNTERS):
        cells = _first_cells(table, column)
        if any(map(date_readings, cells)) or (column == "date" and cells):
            return column
    if all(part in table for part in _DATE_PARTS):
        return "day"
    return None


def _from_dates(table: Table, timeline: Timeline, column: str) -> _Times | None:
    """The steps are weeks if no two dates share a week, and otherwise days."""
    if timeline.period:
        _refuse_long_span(table, timeline, column)
    moments = list(filter(None, _moments(table, column)))
    if not moments or len(moments) < len(table.rows):
        return None

    # Readings from 01:00 to the next midnight are stamped with the end of their hour.
    if min(moments).time() != _MIDNIGHT and max(moments).time() == _MIDNIGHT:
        moments = [moment - timedelta(seconds=1) for moment in moments]
    dates = list(map(datetime.date, moments))
    days = sorted(set(dates))
    if not timeline.period:
        if len(days) < 2 or any((day - days[0]).days % 7 for day in days):
            _report_no_period(table, timeline)
            return None
        timeline = replace(timeline, period="week")
    start = _start_date(table, timeline, column, days)
    timeline = replace(timeline, start_date=start)

    steps = Steps(table.place_of(column), timeline, per_period=timeline.days)
    is_weekly = timeline.days > 1 and len(set(map(timeline.period_of, days))) == len(days)
    if is_weekly:
        steps = replace(steps, per_period=1, noun="week")
    step_on = {day: (day - start).days // steps.days for day in days}
    step_of = {index: step_on[day] for index, day in enumerate(dates) if day >= start}

    parts = []
    if len(days) < len(moments):
        parts = [part for part in _PARTS_OF_A_DAY if part != column and part in table]
    elif steps.per_period == 1 and "month" not in table:
        counter = "week" if is_weekly and "week" in table else "period"
        for index, step in step_of.items():
            _check_number_beside(table.rows[index], counter, column, step + 1)
    return _Times(steps, column, step_of, moments, parts)


def _first_cells(table: Table, column: str) -> list[str]:
    return list(filter(None, table.peek(column, slice(20))))


def _refuse_long_span(table: Table, timeline: Timeline, column: str) -> None:
    """Refuse dates that span too many periods, from a sample and so without reading them all."""
    if _is_in_parts(table, column):
        cells = [f"{year}-01-01" for year in _spread_sample(table, "year")]
    else:
        cells = _spread_sample(table, column)
    moments = [moment for cell in cells for moment in date_readings(cell).values()]
    if moments:
        first = timeline.start_date or min(moments).date()
        span = (max(moments).date() - first).days + 1
        # The order of day and month may still be open, which can lengthen the span by two years.
        if span > MAX_PERIODS * timeline.days + 2 * 366:
            Steps(table.place_of(column), timeline, timeline.days).refuse_too_many(span)


def _is_in_parts(table: Table, column: str) -> bool:
    """Whether the year, month and day have a column each."""
    has_dates = any(map(date_readings, _first_cells(table, "day")))
    return column == "day" and "month" in table and not has_dates


def _moments(table: Table, column: str) -> list[datetime | None]:
    """Each row's moment, or None if it is unreadable."""
    if _is_in_parts(table, column):
        return table.read_distinct(_DATE_PARTS, _from_parts)

    def read(row: TableRow) -> datetime | None:
        cell = row.raw(column)
        if _ISO_MOMENT.fullmatch(cell):  # a shortcut for the commonest form
            with suppress(ValueError):
                return datetime.fromisoformat(cell)
        return row.read(column, row.parse_moment, needed=True)

    return table.read_distinct([column], read)


def _from_parts(row: TableRow) -> datetime | None:
    year, month, day = (row.whole(part, needed=True) for part in _DATE_PARTS)
    if year is None or month is None or day is None:
        return None
    if year not in YEARS:
        row.fail("year", str(outside_years(year)))
        return None
    try:
        return datetime(year, month, day)
    except (ValueError, OverflowError):
        row.fail("day", f"year {year}, month {month}, day {day} is not a date")
        return None


def _start_date(table: Table, timeline: Timeline, column: str, days: list[date]) -> date:
    """The case's start date, or else the load's first day."""
    start = timeline.start_date or days[0]
    if days[-1] < start:
        raise InputError(
            f"{table.place_of(column)}: the load ends on {days[-1]}, before the start_date, {start}"
        )
    if days[0] < start:
        note(f"{table.grid.place}: the rows before the start_date, {start}, are left out")
    return start


def _check_number_beside(row: TableRow, counter: str, dated: str, period: int) -> None:
    """A period's number that stands beside its date must agree with it."""
    if is_number(row.raw(counter)) and row.whole(counter) not in (None, period):
        fault = f"{row.raw(counter)} disagrees with {row.raw(dated)}"
        row.fail(counter, f"{fault}, which is in period {period}")


def _spread_sample(table: Table, column: str) -> list[str]:
    """Cells from all through a table, and its last, if it may have too many periods."""
    length = len(table.header.body)
    if length <= MAX_PERIODS:
        return []
    return table.peek(column, slice(None, None, -(length // _SPREAD_ROWS)))


def _report_no_period(table: Table, timeline: Timeline) -> None:
    """Report load by the day or hour in a case that does not say how long a period is."""
    if not timeline.in_doubt:
        table.problems.add(
            f"{table.grid.place}: the load is by the day or hour, so the case needs a period: "
            'set period to "week" or "day"'
        )
