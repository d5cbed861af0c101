"""Putting an imported fleet and an imported load together as a case."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

from ...models import Case, InputError
from ..layouts import LOAD
from ..load_series.header_finding import read_sheet
from ..load_series.options import LoadOptions
from ..load_series.reader import LoadReader
from ..load_series.sheet import Sheet
from ..notes import Problems
from ..reading.assembly import read_case
from ..reading.periods import Load
from ..reading.settings import RESOURCE_PREFIX, Entry
from ..reading.source import Source
from ..reading.timeline import Timeline
from ..tables.dates import parse_moment
from ..tables.files import read_grid
from ..tables.grid import CellError, tidy
from ..tables.hints import Hints
from ..tables.layout import Layout
from ..tables.limits import LOAD_SERIES_LIMITS
from ..tables.numbers import is_number, parse_number
from ..tables.table import Table
from .fleet import Fleet, open_table, settle_fleet
from .options import ImportOptions, named_columns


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
        facts, station_totals = self._fleet
        reader = LoadReader(self._sheet, self._load_options(), facts, timeline, resources)
        load, self.load_origin = reader.read()
        if station_totals:
            station_totals.check(float(max(load.peaks)), facts.capacity_mw)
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
