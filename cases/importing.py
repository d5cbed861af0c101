"""Making a case from a table of units and a table of load that were saved for another purpose."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..models import Case, InputError
from ..models.text import counted, near_match
from .layouts import LOAD, UNITS
from .notes import Problems, note, quoted
from .reading.assembly import read_case
from .reading.load import PART
from .reading.settings import RESOURCE_PREFIX, Entry
from .reading.source import Source
from .tables.files import read_grid
from .tables.grid import CellError, tidy
from .tables.hints import Hints
from .tables.layout import Layout
from .tables.measures import MEASURES
from .tables.numbers import parse_number
from .tables.table import Table

Pairs = Sequence[tuple[str, str]]


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    columns: Pairs = ()  # our column and the file's header; several for load_mw are added up
    skip: Pairs = ()  # a header of the units, and a value whose rows are left out
    only: Pairs = ()  # a header of the units, and a value whose rows are kept
    resources: Pairs = ()  # a name and its limit
    duration_unit: str | None = None
    units_sheet: str | None = None
    load_sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None


def import_case(
    name: str, units: Path, load: Path, settings: Mapping[str, str], options: ImportOptions
) -> Case:
    """`settings` holds the keys of case.toml, as text."""
    problems = Problems()
    unit_headers, load_headers = _split_columns(options)
    hints = Hints(
        encoding=options.encoding,
        decimal=options.decimal,
        day_first=options.day_first,
        foreign=True,
    )
    entries = [
        Entry(key, tidy(value), f"--{key.replace('_', '-')}") for key, value in settings.items()
    ]
    entries += [
        Entry(RESOURCE_PREFIX + key, limit, f"--resource {key}") for key, limit in options.resources
    ]

    def open_table(
        path: Path, layout: Layout, sheet: str | None, headers: Mapping[str, str]
    ) -> Table:
        own = replace(hints, sheet=sheet, headers=headers)
        return Table(read_grid(path, layout, own), layout, own, problems)

    def open_units(layout: Layout, _: Collection[str]) -> Table:
        table = open_table(units, layout, options.units_sheet, unit_headers)
        if options.duration_unit and (binding := table.header.bindings.get("duration")):
            table.header.bindings["duration"] = binding._replace(
                measure=MEASURES[options.duration_unit]
            )
        _select_rows(table, options)
        return table

    def open_load(layout: Layout, _: Collection[str]) -> Table:
        return open_table(load, layout, options.load_sheet, load_headers)

    source = Source(
        name, str(units), "the options", lambda: entries, {"units": open_units, "load": open_load}
    )
    return read_case(source, problems)


def _split_columns(options: ImportOptions) -> tuple[dict[str, str], dict[str, str]]:
    """For the units and for the load, the column that each named header stands for."""
    of_units = [*UNITS.by_name, *(name for name, _ in options.resources)]
    names = [name for name, _ in options.columns]
    known = [*of_units, *LOAD.by_name]
    faults = [
        f"--column: unknown column {quoted(name)}. {near_match(name, known)}"
        for name in names
        if name not in known
    ]
    faults += [
        f"--column: {name} is given twice"
        for name in sorted(set(names) - {"load_mw"})
        if names.count(name) > 1
    ]
    if faults:
        raise InputError(*faults)
    added = names.count("load_mw") > 1
    return (
        {header: name for name, header in options.columns if name in of_units},
        {
            header: PART if added and name == "load_mw" else name
            for name, header in options.columns
            if name not in of_units
        },
    )


def _select_rows(table: Table, options: ImportOptions) -> None:
    """Keep the rows that match no `skip` and, for each column that has any, one of its `only`."""
    left_out: set[int] = set()
    wanted: dict[int, set[int]] = {}
    for header, value in options.skip:
        left_out |= _lines_with(table, header, value)
    for header, value in options.only:
        wanted.setdefault(table.header.find(header), set()).update(
            _lines_with(table, header, value)
        )
    kept = [
        row
        for row in table
        if row.line not in left_out and all(row.line in lines for lines in wanted.values())
    ]
    if len(kept) < len(table.rows):
        note(
            f"{table.grid.place}: left out {len(table.rows) - len(kept):,} of {counted(len(table.rows), 'row')}"
        )
    table.rows = kept


def _lines_with(table: Table, header: str, value: str) -> set[int]:
    position, wanted = table.header.find(header), _comparable(value)
    table.header.spare.pop(position, None)
    lines = {row.line for row in table if _comparable(row.at(position)) == wanted}
    if not lines:
        values = filter(None, (row.at(position) for row in table))
        table.problems.add(
            f"{table.grid.place}, column {header}: no row has {quoted(value)}. {near_match(value, values)}"
        )
    return lines


def _comparable(cell: str) -> object:
    """Letter case makes no difference, and 0 is 0.0; but 007 is a name."""
    try:
        return cell if cell.isdecimal() and cell != str(int(cell)) else parse_number(cell, ".")
    except (CellError, ValueError):
        return tidy(cell).casefold()
