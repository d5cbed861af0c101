"""Joining a fleet, its load and any links, as other programs saved them, into a case.

The tables of units and links are completed until the ordinary reader of cases can read them.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from ...models import Case, InputError
from ...models.text import counted, number
from ..notes import Problems, option
from ..reading.assembly import Opener, Source, read_case
from ..reading.periods import Load
from ..reading.settings import RESOURCE_PREFIX, Entry, parse_settings
from ..reading.timeline import Timeline
from ..tables.files import read_grid
from ..tables.grid import TOTAL_WORDS, tidy
from ..tables.header import Layout, named
from ..tables.numbers import MEASURES, is_number
from ..tables.table import Table, TableRow, without_totals
from .capacities import (
    RowTotals,
    drop_station_totals,
    find_capacity_column,
    find_count_column,
    settle_capacity,
    settle_storage,
)
from .durations import check_guessed_durations, settle_durations
from .links import check_areas, open_links, settle_links, settle_unit_areas, with_link_options
from .load.areas import AreaNames
from .load.choice import FleetFacts
from .load.reader import LoadReader
from .load.sheet import Sheet, open_sheet
from .names import find_name_column, is_name, settle_names
from .options import FOUND_LATER, ROW_NUMBER, TOTAL_MW, ImportOptions, Named
from .ratings import SeasonalCapacities, find_seasons, offer_of_seasons, settle_service
from .register import Register, Selection, total_mw, unmet
from .titles import KIND_WORDS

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
    entries = setting_entries(settings, options)
    given = parse_settings(entries, "the options", Problems())  # its faults are reported below
    timeline = Timeline(given.period, given.start_date, in_doubt=given.failed)
    files = _Files((units, load), options, timeline, problems)
    tables: dict[str, Opener] = {"units": files.open_units}
    if options.links:
        tables["links"] = files.open_links
    source = Source(name, str(units), "the options", lambda: entries, tables, files.read_load)
    try:
        case = read_case(source, problems)
    except InputError as error:
        if not options.links or options.links == units:
            raise
        raise InputError(*(with_link_options(p, options.links) for p in error.problems)) from None
    return Imported(files.seasonal.rated(case) if files.seasonal else case, files.load_origin)


def setting_entries(settings: Mapping[str, str], options: ImportOptions) -> list[Entry]:
    """The settings that options give, each placed at its option."""
    entries = []
    for key, text in settings.items():
        flag = f"--{key.replace('_', '-')}"
        is_ordered = key == "start_date" and options.date_order
        entries.append(Entry(key, str(options.day(flag, text)) if is_ordered else tidy(text), flag))
    for name, limit in options.resources:
        entries.append(Entry(RESOURCE_PREFIX + name, limit, f"--resource {name}"))
    return entries


class _Files:
    """Opens the files for the reader of cases. Each is evidence on the others.

    Attributes:
        seasonal: The fleet's capacities by season, if it has any.
        load_origin: What made the load, in words.
    """

    def __init__(
        self, paths: Sequence[Path], options: ImportOptions, timeline: Timeline, problems: Problems
    ) -> None:
        self._paths = paths
        self._options = options
        self._timeline = timeline
        self._problems = problems
        self._named = options.named_columns()
        self._load: Load | None = None
        self._links: Table | None = None
        self.seasonal: SeasonalCapacities | None = None
        self.load_origin = ""

    def open_units(self, layout: Layout, _names: Collection[str]) -> Table:
        """The fleet's table, with a name, a capacity and a duration in each row.

        The load is read here too, as its dates settle which units are in service.
        """
        options, problems = self._options, self._problems
        (units, load), (of_units, of_load, of_links) = self._paths, self._named
        sheet = areas = None
        with problems.gathering():
            sheet = open_sheet(load, options, of_load)
        table = _open_fleet(units, layout, options, of_units, problems)
        links = open_links(options.links, options, of_links, problems) if options.links else None
        row_totals = self._settle_fleet(table, sheet, links)
        fleet = FleetFacts(float(total_mw(table)), {row.raw("area") for row in table} - {""})
        if links:
            areas = AreaNames(options.areas)
            settle_unit_areas(table, areas)
            settle_links(links, areas, options.link_rows)
            _settle_percent(links)
        if sheet and not self._timeline.in_doubt:
            with problems.gathering():
                loaded, self.load_origin = LoadReader(sheet, fleet, self._timeline, areas).read()
                if row_totals:
                    row_totals.check(float(max(loaded.peaks)), fleet.capacity_mw)
                self._load = loaded
        if self._load:
            if links and areas:
                check_areas(links, table.cells("area"), areas)
            for each in filter(None, (links, table)):
                settle_service(each, self._load.timeline, len(self._load.peaks))
            self._links = links
        for what, pattern in _NOT_FIRM.items():
            _note_not_firm(table, what, re.compile(pattern, re.IGNORECASE))
        return table

    def open_links(self, _layout: Layout, _names: Collection[str]) -> Table:
        """The table of links, as `open_units` has left it. It is not judged without the load."""
        if self._links is None:
            raise InputError()
        return self._links

    def read_load(self, timeline: Timeline) -> Load:
        """The load. It is not judged while the fleet or the settings have faults of their own."""
        return self._load or Load(timeline)

    def _settle_fleet(
        self, table: Register, load: Sheet | None, links: Register | None
    ) -> RowTotals | None:
        """Keep the rows that are wanted, and give each a name, a capacity and a duration.

        Returns:
            Any other reading of the rows' counts, which only the load can settle.
        """
        options, faults = self._options, Problems()
        if "count" not in dict(options.resources):
            find_count_column(table)
        with faults.gathering():
            self.seasonal = find_seasons(table, options)
            find_capacity_column(table, offer_of_seasons(table))
            is_chosen = self.seasonal or table.named.keys() & {"capacity_mw", TOTAL_MW}
            if not is_chosen and (offer := offer_of_seasons(table)):
                table.note(f"this capacity holds all year. {offer}", "capacity_mw")
        with faults.gathering():
            find_name_column(table)
        table.keep(without_totals(table.rows, ()))
        self._select_rows([table, *filter(None, [links])], load)

        drop_station_totals(table, options.station_totals)
        row_totals = None
        with faults.gathering():
            if "capacity_mw" in table or TOTAL_MW in table.named:
                row_totals = settle_capacity(table, options.capacity_unit)
                if self.seasonal:
                    self.seasonal.settle(options.capacity_unit)
        with faults.gathering():
            settle_names(table)
        with faults.gathering():
            check_guessed_durations(table, options)
            settle_durations(table, options, self._timeline.period)
        faults.raise_any()
        settle_storage(table)
        _settle_percent(table)
        return row_totals

    def _select_rows(self, tables: list[Register], load: Sheet | None) -> None:
        """Apply --skip and --only to each file that has the header and the value."""
        options = self._options
        pairs = [pair for pair in (*options.skip, *options.only) if pair not in options.met_by_log]
        files = [Selection(each.place, each.header.titles, each.column, options) for each in tables]
        if load:
            files.append(Selection(load.place, load.titles, load.column, options))
        else:  # it could not be read, and may have any header that the others lack
            pairs = [pair for pair in pairs if any(pair in file.columns for file in files)]
        for fault in unmet(pairs, files):
            self._problems.add(fault)
        for table, selection in zip(tables, files, strict=False):
            table.keep(list(compress(table, selection.wanted(len(table.rows)))))
        if load:
            load.keep(files[-1].wanted(len(load.lines)))
            load.selected_by = {column.title for column in files[-1].only}


def _open_fleet(
    path: Path, layout: Layout, options: ImportOptions, columns: Named, problems: Problems
) -> Register:
    """The rows of a file under their header, with the columns that the user has named."""
    given = {name: titles[0] for name, titles in columns.items() if titles}
    given = {name: title for name, title in given.items() if name not in (TOTAL_MW, *FOUND_LATER)}
    if given.get("unit") == ROW_NUMBER:
        del given["unit"]
    headers = {title: name for name, title in given.items()}
    hints = replace(options.hints(options.units_sheet, headers), most_rows=_MOST_ROWS)
    layout = layout.with_optional("unit", "capacity_mw")
    wanted = [column for column in layout.columns if columns.get(column.name, True)]
    # Totals are told by their capacity, so they are dropped only once its column is known.
    layout = replace(layout, columns=tuple(wanted), may_have_totals=False)
    table = Register(read_grid(path, layout, hints), layout, hints, problems, columns)
    for name, title in given.items():
        if headers[title] != name:  # the user reads one column as two of ours
            table.header.claim(table.header.find(title), layout.by_name[name])
    _release_lookalikes(table)
    if table.rows:
        _drop_headings(table)
    if not table.rows:
        raise InputError(f"{table.place}: there are no rows of units")
    return table


def _release_lookalikes(table: Register) -> None:
    """In a register, "Available (MW)" is a capacity and "Energy (MWh)" a year's output.

    Such columns are read only under our exact names, or where the user names them.
    """
    doubtful = ["available_mw", "energy_mwh"]
    if "capacity_mw" not in table:
        doubtful.append("firm_mw")
    for name in doubtful:
        title = table.header.title(name)
        if table.own(name) and name not in table.named and title.lower() != name:
            table.header.release(name, f"if it is {name}, add {table.option(name, title)}")


def _drop_headings(table: Register) -> None:
    """Drop a second header, headings, footnotes, and totals that fill few cells."""
    titled = [position for position, title in enumerate(table.header.titles) if title]
    filled = {row: list(filter(None, map(row.at, titled))) for row in table}
    typical = sorted(filled.values(), key=len)[len(filled) * 3 // 4]
    usual_width = len(typical)
    usual_numbers = sum(map(is_number, typical))

    def is_heading(row: TableRow) -> bool:
        cells = filled[row]
        if len(cells) > max(1, usual_width - 3) and row is not table.rows[0]:
            return False
        texts = [cell for cell in cells if not is_number(cell)]
        if len(cells) == 1 and texts:
            return usual_width > 3 or len(texts[0].split()) > 3
        if len(texts) == 1 and len(cells) <= usual_width - 3:
            return _SAYS_TOTAL.search(texts[0]) is not None
        is_full_of_text = len(texts) == len(titled)
        return row is table.rows[0] and is_full_of_text and usual_numbers > 2

    if headings := dict.fromkeys(filter(is_heading, table)):
        lines = named("row", [str(row.line) for row in headings])
        table.note(f"skipped {lines}: a heading, a total or a remark")
        table.keep([row for row in table if row not in headings])


def _settle_percent(table: Register) -> None:
    """A column of rates or shares is in percent if one of them is above 1."""
    for column in filter(table.own, ("forced_outage_rate", "efficiency", "overrun_chance")):
        if table.measure(column) or (column == "efficiency" and "energy_mwh" not in table):
            continue
        if any((row.peek_number(column) or 0) > 1 and "%" not in row.raw(column) for row in table):
            table.set_measure(column, MEASURES["%"])
            table.note("read as percent, as some of the rates are above 1", column)


def _note_not_firm(table: Register, what: str, pattern: re.Pattern[str]) -> None:
    """Point out the rows with such labels, as every unit counts as firm.

    A column of fuels is the best evidence, and one of names is none: "Gale Wind Ltd" may burn gas.
    """
    bound = set(map(table.field, table.header.bindings))
    found = {}
    for field in (field for field in table.fields if field.title and field not in bound):
        labels = dict.fromkeys(field.cells)
        if field.says(KIND_WORDS) or (len(labels) < len(table.rows) and not is_name(field)):
            matching = list(filter(pattern.match, labels))
            if 0 < len(matching) <= _MOST_LABELS:
                found[field] = [row for row in table if row.at(field.position) in matching]
    if found:
        field = max(found, key=lambda field: (field.says(KIND_WORDS), len(found[field])))
        rows = found[field]
        values = dict.fromkeys(row.at(field.position) for row in rows)
        skips = " ".join(option("--skip", field.title, value) for value in values)
        table.note(
            f"{what} ({counted(len(rows), 'row')}, {number(total_mw(rows), 1)} MW) count as firm "
            f"capacity. To leave them out, add {skips}."
        )
