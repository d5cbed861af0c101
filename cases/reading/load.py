"""A case's load table: which of its columns hold the load, and their values.

A table without a load_mw column is a table of areas, whose columns of numbers are added up. That is
part of the case format. `compare import` asks for more evidence of a file that was not made for us.
"""

from collections.abc import Collection, Mapping
from fractions import Fraction
from itertools import chain

from ...models import InputError
from ...models.text import listing
from ..layouts import LOAD
from ..notes import note, quoted
from ..tables.dates import titled_by_year
from ..tables.grid import cell_at, collector_paused
from ..tables.layout import Column, Kind, key, misspelling_of, split_measure
from ..tables.measures import MWH
from ..tables.numbers import is_ambiguous, is_number, parse_number
from ..tables.table import Table
from .load_times import rows_by_period
from .periods import Load, PeriodMap, Scaled
from .timeline import Timeline

_SAMPLE_ROWS = 50
_GUARDED_NAMES = [column.name for column in LOAD.columns if column.near_miss_is_error]


@collector_paused()
def read_load(
    table: Table, timeline: Timeline, limits: Mapping[str, Fraction], areas: Collection[str]
) -> Load:
    """Read a load table.

    Args:
        table: The table, opened with a column for each resource.
        timeline: The calendar that the settings give.
        limits: Each resource's limit where the table gives none.
        areas: The units' areas, whose columns are kept apart as well.
    """
    area_positions = _area_positions(table, areas)
    parts = ["load_mw"]
    if "load_mw" not in table:
        parts = [_claim(table, position) for position in _part_positions(table, areas)]
    of_area = {area: _claim(table, position) for area, position in area_positions.items()}
    timeline, periods = rows_by_period(table, timeline)

    # The cells are read even without the periods, so that all of their faults are reported.
    columns = dict.fromkeys([*parts, *of_area.values()])
    loads = {column: table.scaled(column, needed=True, signed=True) for column in columns}
    series = {
        name: table.scaled(name)
        for name in ("renewable_mw", "min_reserve_mw")
        if name in table and name not in limits
    }
    by_resource = {
        name: table.scaled(name, default=limit) for name, limit in limits.items() if name in table
    }
    if periods is None or not parts:
        return Load(timeline)

    series["load_mw"] = list(map(sum, zip(*map(loads.__getitem__, parts), strict=True)))
    if "price" in table and "price" not in limits and _has_plain_prices(table, periods):
        series["price"] = table.scaled("price", signed=True)
    if any(table.header.bindings[column].measure == MWH for column in parts):
        _check_hourly(table, periods)
    _check_sign(table, periods, parts[0], series["load_mw"])
    for column in of_area.values():
        _check_sign(table, periods, column, loads[column])
    return periods.load(series, by_resource, {area: loads[of_area[area]] for area in of_area})


def _area_positions(table: Table, areas: Collection[str]) -> dict[str, int]:
    """The columns that are named after an area, such as "North", or "North load (MW)"."""
    by_key = {key(area): area for area in areas}
    positions = {}
    for position, title in table.header.spare.items():
        stem, _ = split_measure(title)
        for spelling in (key(title), stem, stem.removesuffix("load"), stem.removeprefix("load")):
            if spelling in by_key:
                positions[by_key[spelling]] = position
    return positions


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
            "Choose one, and change its header to load_mw."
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


def _check_sign(table: Table, periods: PeriodMap, column: str, load: Scaled) -> None:
    """Load may dip below zero in some hours, but not throughout a period."""
    for rows in periods.rows:
        highest = max(rows, key=load.__getitem__)
        if load[highest] < 0 and column not in table.rows[highest].failed:
            table.rows[highest].fail(column, "the load must not be negative")


def _has_plain_prices(table: Table, periods: PeriodMap) -> bool:
    """Whether each price is a bare number. If not, a note says so: the case may not need them."""
    cells = table.cells("price")
    first_rows = {cells[index]: index for index in reversed(list(chain(*periods.rows)))}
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


def _check_hourly(table: Table, periods: PeriodMap) -> None:
    """Energy is the mean power only over one hour."""
    if abs(len(periods.rows[0]) - 24 * periods.timeline.days) > 1:
        table.problems.add(
            f"{table.header.place}: the load is in MWh, which gives MW only if each row is one hour"
        )
