"""Which columns of a case's load table hold the load.

A table without a load_mw column is a table of areas, whose columns of numbers are added up. That is
part of the case format. `compare import` asks for more evidence of a file that was not made for us.
"""

from collections.abc import Collection
from typing import NamedTuple

from ...models import InputError
from ...models.text import listing
from ..layouts import LOAD
from ..notes import note, quoted
from ..tables.dates import titled_by_year
from ..tables.grid import cell_at
from ..tables.layout import Column, Kind, key, misspelling_of, split_measure
from ..tables.numbers import is_number
from ..tables.table import Table

_SAMPLE_ROWS = 50
_GUARDED_NAMES = [column.name for column in LOAD.columns if column.near_miss_is_error]


class LoadColumns(NamedTuple):
    """The names of the columns that add up to the load, and of each area's own column."""

    parts: list[str]
    of_area: dict[str, str]


def claim_load_columns(table: Table, areas: Collection[str]) -> LoadColumns:
    """Bind the columns of load that the layout does not know by name."""
    area_positions = _area_positions(table, areas)
    if "load_mw" in table:
        parts = ["load_mw"]
    else:
        parts = [_claim(table, position) for position in _part_positions(table, areas)]
    of_area = {area: _claim(table, position) for area, position in area_positions.items()}
    return LoadColumns(parts, of_area)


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
