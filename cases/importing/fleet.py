"""Making another program's table of a fleet ready for the ordinary reader of cases."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...models import InputError
from ...models.text import counted, number
from ..load_series.sheet import Sheet
from ..load_series.zones import FleetFacts
from ..notes import Problems, note, option
from ..tables.files import read_grid
from ..tables.grid import TOTAL_WORDS, Hints
from ..tables.header import Layout, named
from ..tables.numbers import MEASURES, is_number
from ..tables.row import TableRow
from ..tables.table import Table, without_totals
from .capacities import (
    RowTotals,
    capacity_in,
    count_in,
    drop_station_totals,
    find_capacity_column,
    find_count_column,
    settle_capacity,
)
from .durations import check_guessed_durations, settle_durations
from .names import find_name_column, is_kind, is_name, settle_names
from .options import FOUND_LATER, ROW_NUMBER, TOTAL_MW, ImportOptions, named_columns
from .seasons import SeasonalCapacities, find_seasons, offer_of_seasons
from .selection import select_rows
from .storage import settle_storage

_MOST_ROWS = 100_000  # a national register is longer than any case, until --only is applied
_MOST_LABELS = 12  # a column with more words for wind than this holds names
_SAYS_TOTAL = re.compile(rf"\b(?:{TOTAL_WORDS})\b", re.IGNORECASE)
# What a register lists that is not firm capacity, and the labels that show it.
_NOT_FIRM = {
    "wind and solar": r".*\b(?:(?:on|off)?wind|solar|r?t?pv|photovoltaic)\b",
    "units that are not in operation": (
        r"(?:retired|cancell?ed|shelved|mothballed|decommissioned|shut ?down|planned|proposed"
        r"|announced|(?:pre-|under )?construction|out of service)$"
    ),
}


class Fleet(NamedTuple):
    """A fleet's rows, what they say of the load, any other reading of their counts, and seasons."""

    table: Table
    facts: FleetFacts
    row_totals: RowTotals | None
    seasonal: SeasonalCapacities | None


def open_table(
    path: Path, layout: Layout, hints: Hints, options: ImportOptions, problems: Problems
) -> Table:
    """The rows of a file under their header, with the columns that the user has named."""
    columns = named_columns(options).of_units
    given = {
        name: titles[0]
        for name, titles in columns.items()
        if name not in (TOTAL_MW, *FOUND_LATER)
        and titles
        and (name, titles[0]) != ("unit", ROW_NUMBER)
    }
    headers = {title: name for name, title in given.items()}
    hints = replace(hints, sheet=options.units_sheet, headers=headers, most_rows=_MOST_ROWS)
    unwanted = [name for name, titles in columns.items() if not titles]
    # Totals are told by their capacity, so they are dropped only once its column is known.
    layout = replace(layout.with_optional("unit", "capacity_mw"), may_have_totals=False)
    layout = replace(layout, columns=tuple(c for c in layout.columns if c.name not in unwanted))
    table = Table(read_grid(path, layout, hints), layout, hints, problems)
    for name, title in given.items():
        if headers[title] != name:  # the user reads one column as two of ours
            table.header.claim(table.header.find(title), layout.by_name[name])
    _release_lookalikes(table, columns)
    if table.rows:
        _drop_headings(table)
    if not table.rows:
        raise InputError(f"{table.grid.place}: there are no rows of units")
    return table


def settle_fleet(
    table: Table,
    load: Sheet | None,
    links: Table | None,
    options: ImportOptions,
    period: str | None,
) -> Fleet:
    """Keep the rows that are wanted, and give each a name, a capacity and a duration.

    Args:
        table: The fleet, from `open_table`.
        load: The load's columns, to which --skip and --only apply too; None if it is unreadable.
        links: The table of links, likewise.
        options: The user's options.
        period: The length of the case's periods, if the user has given it.
    """
    columns = named_columns(options).of_units
    name_headers = columns.get("unit", ())
    faults = Problems()
    if "count" not in columns and "count" not in dict(options.resources):
        find_count_column(table)
    seasonal = None
    with faults.gathering():
        seasonal = find_seasons(table, columns, options)
        if TOTAL_MW not in columns:
            find_capacity_column(table, offer_of_seasons(table, columns))
        is_chosen = seasonal or "capacity_mw" in columns or TOTAL_MW in columns
        if not is_chosen and (offer := offer_of_seasons(table, columns)):
            note(f"{table.place_of('capacity_mw')}: this capacity holds all year. {offer}")
    with faults.gathering():
        if not name_headers:
            find_name_column(table)
    table.keep(without_totals(table.rows, ()))
    select_rows(table, load, options, links)

    drop_station_totals(table, options.station_totals)
    row_totals = None
    with faults.gathering():
        if "capacity_mw" in table or TOTAL_MW in columns:
            row_totals = settle_capacity(table, columns, options.capacity_unit)
            if seasonal:
                seasonal.settle(columns, options.capacity_unit)
    with faults.gathering():
        if "unit" in table or name_headers:
            settle_names(table, name_headers)
    with faults.gathering():
        check_guessed_durations(table, options)
        settle_durations(table, options, period)
    faults.raise_any()
    settle_storage(table, columns)
    settle_percent(table)
    capacity = sum(count_in(row) * capacity_in(row) for row in table)
    facts = FleetFacts(float(capacity), {row.raw("area") for row in table} - {""})
    return Fleet(table, facts, row_totals, seasonal)


def note_what_is_not_firm(table: Table) -> None:
    """Point out wind, solar and units that are not in operation, as every unit counts as firm."""
    for what, pattern in _NOT_FIRM.items():
        _note_labels(table, what, re.compile(pattern, re.IGNORECASE))


def _release_lookalikes(table: Table, named: Collection[str]) -> None:
    """In a register, "Available (MW)" is a capacity and "Energy (MWh)" a year's output.

    Such columns are read only under our exact names, or where the user names them.
    """
    doubtful = ["available_mw", "energy_mwh"]
    if "capacity_mw" not in table:
        doubtful.append("firm_mw")
    for name in doubtful:
        title = table.header.title(name)
        if table.own(name) and name not in named and title.lower() != name:
            table.header.release(name, f"if it is {name}, add {option('--column', name, title)}")


def _drop_headings(table: Table) -> None:
    """Drop a second header, headings, footnotes, and totals that fill few cells."""
    titled = [position for position, title in enumerate(table.header.titles) if title]
    filled = {row: list(filter(None, map(row.at, titled))) for row in table}
    typical = sorted(filled.values(), key=len)[len(filled) * 3 // 4]
    usual_width = len(typical)
    usual_numbers = sum(map(is_number, typical))

    def is_heading(row: TableRow) -> bool:
        cells = filled[row]
        texts = [cell for cell in cells if not is_number(cell)]
        if len(cells) == 1 and texts:
            return usual_width > 3 or len(texts[0].split()) > 3
        if len(texts) == 1 and len(cells) <= usual_width - 3:
            return _SAYS_TOTAL.search(texts[0]) is not None
        is_full_of_text = len(texts) == len(titled)
        return row is table.rows[0] and is_full_of_text and usual_numbers > 2

    headings = dict.fromkeys(filter(is_heading, table))
    if headings:
        lines = named("row", [str(row.line) for row in headings])
        note(f"{table.grid.place}: skipped {lines}: a heading, a total or a remark")
        table.keep([row for row in table if row not in headings])


def settle_percent(table: Table) -> None:
    """A column of rates or shares is in percent if one of them is above 1."""
    for column in ("forced_outage_rate", "efficiency", "overrun_chance"):
        binding = table.header.bindings.get(table.own(column))
        if (
            binding is None
            or binding.measure
            or (column == "efficiency" and "energy_mwh" not in table)
        ):
            continue
        if any((row.peek_number(column) or 0) > 1 and "%" not in row.raw(column) for row in table):
            table.header.bindings[column] = binding._replace(measure=MEASURES["%"])
            note(f"{table.place_of(column)}: read as percent, as some of the rates are above 1")


def _note_labels(table: Table, what: str, pattern: re.Pattern[str]) -> None:
    """Point out the rows with such labels, as every unit counts as firm.

    A column of fuels is the best evidence, and one of names is none: "Gale Wind Ltd" may burn gas.
    """
    bound = {binding.position for binding in table.header.bindings.values()}
    found = {}
    for position, title in enumerate(table.header.titles):
        labels = {row.at(position) for row in table}
        is_label = len(labels) < len(table.rows) and not is_name(title)
        if title and position not in bound and (is_kind(title) or is_label):
            matching = set(filter(pattern.match, labels))
            if 0 < len(matching) <= _MOST_LABELS:
                found[position] = [row for row in table if row.at(position) in matching]
    if not found:
        return
    titles = table.header.titles
    position = max(found, key=lambda at: (is_kind(titles[at]), len(found[at])))
    rows = found[position]
    capacity = number(sum(count_in(row) * capacity_in(row) for row in rows), 1)
    values = dict.fromkeys(row.at(position) for row in rows)
    skips = " ".join(option("--skip", titles[position], value) for value in values)
    note(
        f"{table.grid.place}: {what} ({counted(len(rows), 'row')}, {capacity} MW) count as firm "
        f"capacity. To leave them out, add {skips}."
    )
