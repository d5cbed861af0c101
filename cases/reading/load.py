"""A case's load table: which of its columns hold the load, and which rows each weather year has.

A table without a load_mw column is a table of areas, whose columns of numbers are added up. That is
part of the case format. `compare import` asks for more evidence of a file that was not made for us.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import chain
from typing import NamedTuple

from ...models import InputError
from ...models.text import listing, near_match, number
from ..layouts import LOAD, RENEWABLE_SUFFIX, TIME_COLUMNS
from ..notes import note, quoted
from ..tables.dates import titled_by_year
from ..tables.grid import cell_at, collector_paused
from ..tables.header import Column, Kind, key, misspelling_of, named, split_measure
from ..tables.numbers import MWH, SCALE, is_ambiguous, is_number, parse_number
from ..tables.table import Table
from .load_times import rows_by_period
from .periods import Load, PeriodMap, Scaled, join_weather
from .timeline import Timeline

_SAMPLE_ROWS = 50
_GUARDED_NAMES = [column.name for column in LOAD.columns if column.near_miss_is_error]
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

    def cut(self, columns: Mapping[str, Scaled]) -> dict[str, Scaled]:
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
    rows_of = _weather_rows(table)
    columns = _claim_columns(table, areas, linked=linked)
    years = {}
    for name, indexes in rows_of.items():
        part = table.part(f"weather year {quoted(name)}", indexes) if name else table
        timeline, periods = rows_by_period(part, timeline)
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
        own = map(year.cut, (series, by_resource, by_area, renewables))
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
    if (
        times
        and others
        and {times[at] for at in first}.isdisjoint(times[at] for at in chain(*others))
    ):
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
                header = "North" + RENEWABLE_SUFFIX * (column != "load_mw")
                row.fail(
                    column, f"{fault}. With links, all of it is in columns such as '{header}'."
                )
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
    if (measure and measure.dimension != "power") or misspelling_of(title, _GUARDED_NAMES):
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
