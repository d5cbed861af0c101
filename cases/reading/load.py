"""The load table: each period's peak, reserve requirement and resource limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from ...models import InputError
from ...models.text import listing
from ..layouts import LOAD
from ..notes import note, quoted
from ..tables.layout import Column, Kind, key, misspelling_of, split_measure
from ..tables.measures import MWH
from ..tables.numbers import is_number
from ..tables.row import Row
from ..tables.table import Table
from ..timeline import Timeline
from .clock import rows_by_period

PART = "part of the load"  # what `Hints.headers` maps a header to, to have it added up with others
_ZERO = Fraction(0)


@dataclass(frozen=True)
class Load:
    """No peaks means that the periods could not be read."""

    timeline: Timeline
    peaks: tuple[Fraction, ...] = ()
    min_reserve_mw: tuple[Fraction, ...] = ()
    limits: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)
    area_peaks: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)


def read_load(
    table: Table, timeline: Timeline, limits: Mapping[str, Fraction], areas: set[str]
) -> Load:
    """Where a period has several rows, the strictest of each value holds."""
    parts, area_columns = _claim_load_columns(table, areas)
    periods: list[list[Row]] = []
    with table.problems.gathering():
        periods, timeline = rows_by_period(table, timeline)
    values = {
        column: {row: row.number(column, needed=True, signed=True) or _ZERO for row in table}
        for column in dict.fromkeys([*parts, *area_columns.values()])
    }
    totals = {row: sum((values[column][row] for column in parts), _ZERO) for row in table}
    floors = {row: row.number("min_reserve_mw") or _ZERO for row in table}
    given = {name: {row: row.number(name) for row in table} for name in limits if name in table}
    if any(table.header.bindings[column].measure == MWH for column in parts):
        _check_hourly(table, periods, timeline)

    def strictest_limit(name: str, rows: list[Row]) -> Fraction:
        return min(limits[name] if (limit := given[name][row]) is None else limit for row in rows)

    return Load(
        timeline,
        tuple(_peak(totals, rows, parts[0]) if parts else _ZERO for rows in periods),
        tuple(max(floors[row] for row in rows) for rows in periods),
        {name: tuple(strictest_limit(name, rows) for rows in periods) for name in given},
        {
            area: tuple(_peak(values[column], rows, column) for rows in periods)
            for area, column in area_columns.items()
        },
    )


def _peak(values: Mapping[Row, Fraction], rows: list[Row], column: str) -> Fraction:
    """Net load may dip below zero in some hours, but not for a whole period."""
    row = max(rows, key=values.__getitem__)
    if values[row] < 0 and column not in row.failed:
        row.fail(column, "the load must not be negative")
    return max(values[row], _ZERO)


def _claim_load_columns(table: Table, areas: set[str]) -> tuple[list[str], dict[str, str]]:
    """The columns that add up to the load, and the column of each area that has one."""
    header = table.header
    by_key = {key(area): area for area in areas}
    named = {
        by_key[spelling]: position
        for position, title in header.spare.items()
        for stem in [split_measure(title)[0]]
        for spelling in (key(title), stem, stem.removesuffix("load"), stem.removeprefix("load"))
        if spelling in by_key
    }
    positions = [
        header.find(title) for title, column in table.hints.headers.items() if column == PART
    ]
    if not positions and "load_mw" not in table:
        positions = [position for position in header.spare if _may_be_load(table, position)]
        titles = [quoted(header.titles[position]) for position in positions]
        if not positions:
            header.report_missing("load_mw")
        else:
            source = (
                f"the sum of columns {listing(titles, most=30)}"
                if titles[1:]
                else f"column {titles[0]}"
            )
            note(f"{table.grid.place}: the load is {source}")
    columns = {position: f"{PART} {position}" for position in [*positions, *named.values()]}
    for position, column in columns.items():
        if position not in header.spare and position != getattr(
            header.bindings.get("load_mw"), "position", None
        ):
            raise InputError(
                f"{header.place}: column {quoted(header.titles[position])} cannot also be load"
            )
        header.spare.setdefault(position, "")
        header.claim(position, Column(column, Kind.POWER))
    parts = [columns[position] for position in positions] or ["load_mw"] * ("load_mw" in table)
    return parts, {area: columns[position] for area, position in named.items()}


def _may_be_load(table: Table, position: int) -> bool:
    title = table.header.titles[position]
    measure = split_measure(title)[1]
    if (measure and measure.dimension != "power") or misspelling_of(title, LOAD.by_name):
        return False
    cells = [cell for row in table.rows[:50] if (cell := row.at(position))]
    return any(map(is_number, cells))


def _check_hourly(table: Table, periods: list[list[Row]], timeline: Timeline) -> None:
    if periods and abs(len(periods[0]) - 24 * timeline.days) > 1:
        table.problems.add(
            f"{table.header.place}: the load is in MWh, which gives MW only if each row is one hour"
        )
