"""Joining a fleet, its load and any links, as other programs saved them, into a case."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ...models import Case, InputError
from ..layouts import LINKS, LOAD
from ..load_series.areas import AreaNames
from ..load_series.header_finding import read_sheet
from ..load_series.options import LoadOptions
from ..load_series.reader import LoadReader
from ..load_series.sheet import Sheet
from ..notes import Problems
from ..reading.assembly import read_case
from ..reading.fleet import Units, count_units
from ..reading.periods import Load
from ..reading.settings import RESOURCE_PREFIX, Entry, parse_settings
from ..reading.source import Opener, Source
from ..reading.timeline import Timeline
from ..tables.dates import parse_moment
from ..tables.files import read_grid
from ..tables.grid import LOAD_SERIES_LIMITS, CellError, Hints, tidy
from ..tables.header import Layout
from ..tables.numbers import is_number, parse_number
from ..tables.table import Table
from .fleet import Fleet, note_what_is_not_firm, open_table, settle_fleet, settle_percent
from .links import (
    LINK_COLUMN,
    check_areas,
    open_links,
    settle_links,
    settle_unit_areas,
    with_link_options,
)
from .options import ImportOptions, named_columns
from .service import settle_service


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
    entries = setting_entries(settings, options.day_first)
    for resource, limit in options.resources:
        entries.append(Entry(RESOURCE_PREFIX + resource, limit, f"--resource {resource}"))
    given = parse_settings(entries, "the options", Problems())  # its faults are reported below
    timeline = Timeline(given.period, given.start_date, in_doubt=given.failed)
    importer = _Importer(units, load, options, timeline, problems)
    tables: dict[str, Opener] = {"units": importer.open_units}
    if options.links:
        tables["links"] = importer.open_links
    source = Source(name, str(units), "the options", lambda: entries, tables, importer.read_load)
    try:
        case = read_case(source, problems)
    except InputError as error:
        raise with_link_options(error, None if options.links == units else options.links) from None
    return Imported(importer.with_ratings(case), importer.load_origin)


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
    """Opens the files for the reader of cases. The fleet is evidence on the load."""

    def __init__(
        self,
        units: Path,
        load: Path,
        options: ImportOptions,
        timeline: Timeline,
        problems: Problems,
    ) -> None:
        self._units = units
        self._load = load
        self._options = options
        self._timeline = timeline
        self._problems = problems
        self._named = named_columns(options)
        self._hints = Hints(
            encoding=options.encoding,
            decimal=options.decimal,
            day_first=options.day_first,
            foreign=True,
        )
        self._loaded: Load | None = None
        self._links: Table | None = None
        self._fleet: Fleet | None = None
        self.load_origin = ""

    def open_units(self, layout: Layout, _names: Collection[str]) -> Table:
        """The fleet's table, with a name, a capacity and a duration in each row.

        The load is read here too, as its dates settle which units are in service.
        """
        options, problems = self._options, self._problems
        sheet = None
        with problems.gathering():
            sheet = self._open_load()
        table = open_table(self._units, layout, self._hints, options, problems)
        links = None
        if options.links:
            hints = replace(self._hints, sheet=options.links_sheet)
            of_links = LINKS.with_amounts(name for name, _ in options.resources)
            links = open_links(options.links, of_links, hints, self._named.of_links, problems)
        fleet = self._fleet = settle_fleet(table, sheet, links, options, self._timeline.period)
        areas = None
        if links:
            areas = AreaNames(options.areas)
            settle_unit_areas(table, areas)
            settle_links(links, areas, self._named.of_links, options.link_rows)
            settle_percent(links)
        if sheet and not self._timeline.in_doubt:
            with problems.gathering():
                self._loaded = self._read_load(sheet, fleet, areas)
        if self._loaded:
            plan = self._loaded.timeline, len(self._loaded.peaks)
            if links and areas:
                check_areas(links, table.cells("area"), areas)
                settle_service(links, self._named.of_links, *plan, LINK_COLUMN)
            settle_service(table, self._named.of_units, *plan)
            self._links = links
        note_what_is_not_firm(table)
        return table

    def open_links(self, _layout: Layout, _names: Collection[str]) -> Table:
        """The table of links, as `open_units` has left it. It is not judged without the load."""
        if self._links is None:
            raise InputError()
        return self._links

    def read_load(self, timeline: Timeline) -> Load:
        """The load. It is not judged while the fleet or the settings have faults of their own."""
        return self._loaded or Load(timeline)

    def with_ratings(self, case: Case) -> Case:
        """The case that was read, with any seasonal capacities."""
        if self._fleet is None or self._fleet.seasonal is None:
            return case
        rows = count_units(self._fleet.table.rows, dict(self._options.resources))
        return self._fleet.seasonal.rated(case, Units(rows).names_in)

    def _read_load(self, sheet: Sheet, fleet: Fleet, areas: AreaNames | None) -> Load:
        resources = {
            name: parse_number(limit, ".")[0]
            for name, limit in self._options.resources
            if is_number(limit)
        }
        options = self._load_options()
        reader = LoadReader(sheet, options, fleet.facts, self._timeline, resources, areas)
        load, self.load_origin = reader.read()
        if fleet.row_totals:
            fleet.row_totals.check(float(max(load.peaks)), fleet.facts.capacity_mw)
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
            weather_years=options.weather_years,
            weekdays=options.weekdays,
        )
