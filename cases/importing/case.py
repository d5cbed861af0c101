"""Making a fleet's table ready for the reader of cases, and joining it with the imported load."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ...models import Case, InputError
from ...models.text import counted, number
from ..layouts import LOAD
from ..load_series.header_finding import read_sheet
from ..load_series.options import LoadOptions, option
from ..load_series.reader import LoadReader
from ..load_series.sheet import Sheet
from ..load_series.zones import FleetFacts
from ..notes import Problems, note
from ..reading.assembly import read_case
from ..reading.periods import Load
from ..reading.settings import RESOURCE_PREFIX, Entry
from ..reading.source import Source
from ..reading.timeline import Timeline
from ..tables.dates import parse_moment
from ..tables.files import read_grid
from ..tables.grid import LOAD_SERIES_LIMITS, TOTAL_WORDS, CellError, Hints, tidy
from ..tables.header import Layout, named
from ..tables.numbers import MEASURES, is_number, parse_number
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
from .options import ROW_NUMBER, TOTAL_MW, ImportOptions, named_columns
from .selection import select_rows


class Imported(NamedTuple):
    """An imported case, and what in its files made the load, in words."""

    case: Case
    load_origin: str


def import_case(
    name: str, units: Path, load: Path, settings: Mapping[str, str], options: ImportOptions
) -> Imported:
    """Make a case from two files.

    Args:
        name: The case's name.
        units: The table of the fleet.
        load: The table of the load.
        settings: The keys of case.toml, as text.
        options: What the user says about the files.

    Raises:
        InputError: With every fault, and for each cause the option that mends it.
    """
    problems = Problems()
    importer = _Importer(units, load, options, settings.get("period"), problems)
    entries = setting_entries(settings, options.day_first)
    for resource, limit in options.resources:
        entries.append(Entry(RESOURCE_PREFIX + resource, limit, f"--resource {resource}"))
    tables = {"units": importer.open_units}
    source = Source(name, str(units), "the options", lambda: entries, tables, importer.read_load)
    return Imported(read_case(source, problems), importer.load_origin)


def setting_entries(settings: Mapping[str, str], day_first: bool | None = None) -> list[Entry]:
    """The settings that options give, each placed at its option."""
    entries = []
    for key, text in settings.items():
        flag = f"--{key.replace('_', '-')}"
        value = tidy(text)
        if key == "start_date" and day_first is not None:
            value = str(_date_option(flag, value, day_first))
        entries.append(Entry(key, value, flag))
    return entries


def _date_option(flag: str, text: str, day_first: bool | None) -> date:
    try:
        return parse_moment(tidy(text), day_first).date()
    except CellError as error:
        raise InputError(f"{flag}: {error}") from None


class _Importer:
    """Opens the two files for the reader of cases. The fleet is evidence on the load."""

    def __init__(
        self,
        units: Path,
        load: Path,
        options: ImportOptions,
        period: str | None,
        problems: Problems,
    ) -> None:
        self._units = units
        self._load = load
        self._options = options
        self._period = period
        self._problems = problems
        self._named = named_columns(options)
        self._hints = Hints(
            encoding=options.encoding,
            decimal=options.decimal,
            day_first=options.day_first,
            foreign=True,
        )
        self._sheet: Sheet | None = None
        self._fleet: Fleet | None = None
        self.load_origin = ""

    def open_units(self, layout: Layout, _names: Collection[str]) -> Table:
        """The fleet's table, with a name, a capacity and a duration in each row."""
        with self._problems.gathering():
            self._sheet = self._open_load()
        table = open_table(self._units, layout, self._hints, self._options, self._problems)
        self._fleet = settle_fleet(table, self._sheet, self._options, self._period)
        return table

    def read_load(self, timeline: Timeline) -> Load:
        """The load. It is not judged while the fleet or the settings have faults of their own."""
        if self._sheet is None or self._fleet is None or timeline.in_doubt:
            return Load(timeline)
        resources = {
            name: parse_number(limit, ".")[0]
            for name, limit in self._options.resources
            if is_number(limit)
        }
        facts, row_totals = self._fleet
        reader = LoadReader(self._sheet, self._load_options(), facts, timeline, resources)
        load, self.load_origin = reader.read()
        if row_totals:
            row_totals.check(float(max(load.peaks)), facts.capacity_mw)
        return load

    def _open_load(self) -> Sheet:
        named = self._named.of_load
        hints = replace(
            self._hints,
            sheet=self._options.load_sheet,
            headers={title: name for name, titles in named.items() for title in titles},
            limits=LOAD_SERIES_LIMITS,
            most_rows=LOAD_SERIES_LIMITS.rows,
        )
        return read_sheet(read_grid(self._load, LOAD, hints), hints)

    def _load_options(self) -> LoadOptions:
        options = self._options
        end_date = None
        if options.end_date:
            end_date = _date_option("--end-date", options.end_date, options.day_first)
        return LoadOptions(
            columns=self._named.of_load,
            unit=options.load_unit,
            annual_peak=options.annual_peak,
            step=options.load_step,
            end_date=end_date,
            fill_gaps=options.fill_gaps,
        )


# Making another program's table of a fleet ready for the ordinary reader of cases.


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
    """What a fleet says about the load, and any other reading of its counts."""

    facts: FleetFacts
    row_totals: RowTotals | None


def open_table(
    path: Path, layout: Layout, hints: Hints, options: ImportOptions, problems: Problems
) -> Table:
    """The rows of a file under their header, with the columns that the user has named."""
    columns = named_columns(options).of_units
    given = {
        name: titles[0]
        for name, titles in columns.items()
        if name != TOTAL_MW and titles and (name, titles[0]) != ("unit", ROW_NUMBER)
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
    if table.rows:
        _drop_headings(table)
    if not table.rows:
        raise InputError(f"{table.grid.place}: there are no rows of units")
    return table


def settle_fleet(
    table: Table, load: Sheet | None, options: ImportOptions, period: str | None
) -> Fleet:
    """Keep the rows that are wanted, and give each a name, a capacity and a duration.

    Args:
        table: The fleet, from `open_table`.
        load: The load's columns, to which --skip and --only apply too; None if it is unreadable.
        options: The user's options.
        period: The length of the case's periods, if the user has given it.
    """
    columns = named_columns(options).of_units
    name_headers = columns.get("unit", ())
    faults = Problems()
    if "count" not in columns and "count" not in dict(options.resources):
        find_count_column(table)
    with faults.gathering():
        if TOTAL_MW not in columns:
            find_capacity_column(table)
    with faults.gathering():
        if not name_headers:
            find_name_column(table)
    table.keep(without_totals(table.rows, ()))
    select_rows(table, load, options)

    drop_station_totals(table, options.station_totals)
    row_totals = None
    with faults.gathering():
        if "capacity_mw" in table or TOTAL_MW in columns:
            row_totals = settle_capacity(table, columns, options.capacity_unit)
    with faults.gathering():
        if "unit" in table or name_headers:
            settle_names(table, name_headers)
    with faults.gathering():
        check_guessed_durations(table, options)
        settle_durations(table, options, period)
    faults.raise_any()
    _settle_outage_rates(table)
    for what, pattern in _NOT_FIRM.items():
        _note_labels(table, what, re.compile(pattern, re.IGNORECASE))
    capacity = sum(count_in(row) * capacity_in(row) for row in table)
    facts = FleetFacts(float(capacity), {row.raw("area") for row in table} - {""})
    return Fleet(facts, row_totals)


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


def _settle_outage_rates(table: Table) -> None:
    """A column of forced outage rates is in percent if one of them is above 1."""
    column = "forced_outage_rate"
    binding = table.header.bindings.get(column)
    if binding is None or binding.measure:
        return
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
