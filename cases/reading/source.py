"""Where a case's settings and tables are: the files of a folder, or the sheets of a workbook."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...models import InputError
from ...models.errors import MAX_UNITS
from ...models.text import listing
from ..layouts import CASE_TABLES, LATER_TABLES, LOAD, LOGGED
from ..notes import Problems, note, quoted
from ..tables.files import WORKBOOK_SUFFIXES, open_workbook, read_grid
from ..tables.grid import LOAD_SERIES_LIMITS, MAX_ROWS, Grid, Hints, read_bytes
from ..tables.header import Layout, key, misspelling_of, resembling
from ..tables.table import Table
from .load_times import refuse_long_load
from .periods import Load
from .settings import Entry, sheet_entries, toml_entries
from .timeline import Timeline

_REQUIRED_TABLES = ("units", "load")
_TABLES = [layout.name for layout in CASE_TABLES]
# Of several files for one table, the first in this order is read.
_SUFFIXES = (".csv", ".tsv", ".txt", ".csv.csv", ".csv.txt", *WORKBOOK_SUFFIXES)
_TABLE_LIKE = (*_SUFFIXES, ".xls", ".ods", ".numbers")
_BACKUP = re.compile(r"(\.bak|\.old|\.orig|~)$", re.IGNORECASE)
_EXPECTED_BESIDE = ("readme", "license", "notice", "schedule", LOGGED, "previous")
# A table is given up as soon as it is too long for any case, with space for titles and totals.
# The tasks may be an outage log, with many rows to a task.
_MOST_ROWS = {"units": MAX_UNITS + 1_000}

# Opens a table, given its layout and the names that it is likely to hold.
Opener = Callable[[Layout, Collection[str]], Table]


@dataclass(frozen=True)
class Source:
    """A case's settings and tables, each of which is read only when it is called for.

    Attributes:
        name: The case's name.
        place: The folder or workbook, as messages name it.
        settings_place: Where the settings are, likewise.
        settings: Reads the settings.
        tables: For each table that is there, the function that opens it.
        read_load: Takes the place of a load table, for load that comes in another form.
    """

    name: str
    place: str
    settings_place: str
    settings: Callable[[], list[Entry]]
    tables: Mapping[str, Opener]
    read_load: Callable[[Timeline], Load] | None = None


class _Container(NamedTuple):
    """How messages speak of a folder's files, or of a workbook's sheets."""

    place: str
    noun: str
    suffix: str


def folder_source(folder: Path, settings: Path | None, problems: Problems) -> Source:
    """The case in a folder. `settings` is its TOML file, if that need not be case.toml."""
    files = _file_names(folder)
    by_lowered = _by_lowered(files)
    if settings is None and "case.toml" in by_lowered:
        settings = folder / by_lowered["case.toml"]
    found = table_files(folder)
    if settings is None and not found:
        raise InputError(f"{folder} is not a case: it has no case.toml, units.csv or load.csv")
    others = {
        name: name.split(".")[0]
        for name in files
        if name not in found.values() and _may_be_table(name)
    }
    _account_for(others, found, _Container(str(folder), "file", ".csv"), problems)

    def read_settings() -> list[Entry]:
        if settings is None:
            raise InputError(_no_settings_file(folder, files))
        return toml_entries(settings)

    def open_file(path: Path, layout: Layout, names: Collection[str]) -> Table:
        hints = _hints(layout, names)
        return Table(read_grid(path, layout, hints), layout, hints, problems)

    tables = {table: partial(open_file, folder / name) for table, name in found.items()}
    settings_place = str(settings or folder)
    return Source(folder.resolve().name, str(folder), settings_place, read_settings, tables)


def table_files(folder: Path) -> dict[str, str]:
    """The name of the file that is read for each table that a folder has."""
    by_lowered = _by_lowered(_file_names(folder))
    found: dict[str, str] = {}
    for table in _TABLES:
        for suffix in _SUFFIXES:
            if table + suffix in by_lowered:
                found.setdefault(table, by_lowered[table + suffix])
    return found


def _by_lowered(files: Sequence[str]) -> dict[str, str]:
    """A name in lower case wins over the same name in another case."""
    return {name.lower(): name for name in reversed(files)} | {name: name for name in files}


def workbook_source(path: Path, problems: Problems) -> Source:
    """The case in a workbook."""
    book = open_workbook(read_bytes(path), path)
    by_spelling = {"settings": "settings"}
    for table in _TABLES:
        by_spelling[key(table)] = table
        by_spelling[key(f"{table}.csv")] = table  # the name of a sheet made from a CSV file
    found: dict[str, str] = {}
    for name in book.sheet_names:
        if key(name) in by_spelling:
            found.setdefault(by_spelling[key(name)], name)
    if not found:
        raise InputError(
            f"{path} is not a case: it has no sheet named settings, units or load. "
            "`compare import` makes a case from your own tables."
        )
    others = {name: name for name in book.sheet_names if name not in found.values()}
    _account_for(others, found, _Container(str(path), "sheet", ""), problems)
    settings_sheet = found.pop("settings", None)

    def read_settings() -> list[Entry]:
        if settings_sheet is None:
            raise InputError(f"{path}: there is no sheet settings")
        return sheet_entries(book.grid(settings_sheet))

    def open_sheet(name: str, layout: Layout, names: Collection[str]) -> Table:
        hints = _hints(layout, names)
        preview = None
        if layout.name == LOAD.name:
            preview = refuse_long_load
        grid = book.grid(name, hints.most_rows, preview)
        if not grid.rows:
            # The sheet was cleared. An empty file is more likely a failed export, and is an error.
            grid = Grid(grid.place, [(1, list(layout.by_name))])
        return Table(grid, layout, hints, problems)

    tables = {table: partial(open_sheet, name) for table, name in found.items()}
    return Source(path.stem, str(path), f"{path}, sheet {settings_sheet}", read_settings, tables)


def _file_names(folder: Path) -> list[str]:
    """The folder's files, without hidden ones and the lock files of spreadsheets."""
    try:
        names = [path.name for path in folder.iterdir() if not path.is_dir()]
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror or error}") from error
    return sorted(name for name in names if not name.startswith((".", "~")))


def _may_be_table(name: str) -> bool:
    stem, dot, _ = name.partition(".")
    return not dot or name.lower().endswith(_TABLE_LIKE) or key(stem) in map(key, _TABLES)


def _no_settings_file(folder: Path, files: Sequence[str]) -> str:
    message = f"{folder}: there is no file case.toml."
    close = resembling("case.toml", files)
    if close:
        message += f" Did you mean it by '{close}'?"
    return message


def _hints(layout: Layout, names: Collection[str]) -> Hints:
    if layout.name == LOAD.name:
        return Hints(names=names, most_rows=LOAD_SERIES_LIMITS.rows, limits=LOAD_SERIES_LIMITS)
    return Hints(names=names, most_rows=_MOST_ROWS.get(layout.name, MAX_ROWS))


def _account_for(
    others: Mapping[str, str], found: Collection[str], container: _Container, problems: Problems
) -> None:
    """Name the files or sheets that are not read, and those that are missing.

    One whose name is a slip for an absent table is an error, as its rules would be lost.
    A slip for a table that older cases could not have is only noted, so that they still open.

    Args:
        others: The name of each file or sheet that is not read, and that name without a suffix.
        found: The tables that are there.
        container: The folder or workbook.
        problems: Where errors go.
    """
    place, noun, suffix = container
    absent = [table for table in _TABLES if table not in found]
    later = [layout.name for layout in LATER_TABLES]
    ignored = []
    for name, stem in others.items():
        meant = misspelling_of(stem, absent)
        if meant and meant not in later and not _BACKUP.search(name):
            problems.add(
                f"{place}: unknown {noun} {quoted(name)}. Did you mean '{meant}{suffix}'? "
                "If not, give it a name that is less like it."
            )
            absent.remove(meant)
        elif not key(stem).startswith(_EXPECTED_BESIDE):
            mention = quoted(name)
            similar = meant or resembling(stem, set(absent).difference(later))
            if similar:
                mention += f" (did you mean '{similar}{suffix}'?)"
            ignored.append(mention)
    for table in _REQUIRED_TABLES:
        if table in absent:
            problems.add(f"{place}: there is no {noun} {table}{suffix}")
    if len(ignored) > 1:
        noun += "s"
    if ignored:
        note(f"{place}: ignored {noun} {listing(ignored, most=20)}")
