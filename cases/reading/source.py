"""Where a case's settings and tables are: the files of a folder, or the sheets of a workbook."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ...models import InputError
from ...models.limits import MAX_TASKS, MAX_UNITS
from ...models.text import listing
from ..layouts import CASE_TABLES
from ..notes import Problems, note, quoted
from ..tables.files import WORKBOOK_SUFFIXES, open_workbook, read_grid
from ..tables.grid import Grid
from ..tables.hints import Hints
from ..tables.layout import Layout, key, misspelling_of, resembling
from ..tables.limits import MAX_ROWS, read_bytes
from ..tables.table import Table
from .settings import Entry, sheet_entries, toml_entries

_TABLES = [layout.name for layout in CASE_TABLES]
_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".csv.csv",
    ".csv.txt",
    *WORKBOOK_SUFFIXES,
)  # the first that is there is read
_TABLE_LIKE = (*_SUFFIXES, ".xls", ".ods", ".numbers")
# A table is given up as soon as it is too long for any case, with room left for titles and totals.
_MOST_ROWS = {"units": MAX_UNITS + 1_000, "tasks": MAX_TASKS + 1_000}

Opener = Callable[
    [Layout, Collection[str]], Table
]  # takes the names that the table is likely to hold


@dataclass(frozen=True)
class Source:
    name: str
    place: str
    settings_place: str
    settings: Callable[[], list[Entry]]
    tables: Mapping[str, Opener]


def folder_source(folder: Path, settings: Path | None, problems: Problems) -> Source:
    try:
        files = sorted(
            path.name for path in folder.iterdir() if path.name[0] not in ".~" and not path.is_dir()
        )
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror or error}") from error
    settings = settings or next(
        (folder / name for name in files if name.lower() == "case.toml"), None
    )
    by_lowered = {name.lower(): name for name in reversed(files)} | {name: name for name in files}
    found = {
        table: by_lowered[table + suffix]
        for suffix in reversed(_SUFFIXES)
        for table in _TABLES
        if table + suffix in by_lowered
    }
    if settings is None and not found:
        raise InputError(f"{folder} is not a case: it has no case.toml, units.csv or load.csv")
    others = {
        name: name.split(".")[0]
        for name in files
        if name not in found.values()
        and (
            name.lower().endswith(_TABLE_LIKE)
            or key(name.split(".")[0]) in _TABLES
            or "." not in name
        )
    }
    _account_for(others, found, str(folder), "file", ".csv", problems)

    def read_settings() -> list[Entry]:
        if settings is None:
            close = resembling("case.toml", files)
            raise InputError(
                f"{folder}: there is no file case.toml."
                + f" Did you mean it by '{close}'?" * bool(close)
            )
        return toml_entries(settings)

    def open_file(path: Path, layout: Layout, names: Collection[str]) -> Table:
        hints = _hints(layout, names)
        return Table(read_grid(path, layout, hints), layout, hints, problems)

    tables = {table: partial(open_file, folder / name) for table, name in found.items()}
    return Source(
        folder.resolve().name, str(folder), str(settings or folder), read_settings, tables
    )


def workbook_source(path: Path, problems: Problems) -> Source:
    book = open_workbook(read_bytes(path), path)
    expected = {spelling: table for table in _TABLES for spelling in (table, f"{table}csv")} | {
        "settings": "settings"
    }
    found = {
        expected[key(name)]: name for name in reversed(book.sheet_names) if key(name) in expected
    }
    if not found:
        raise InputError(
            f"{path} is not a case: it has no sheet named settings, units or load. "
            "`compare import` makes a case from your own tables."
        )
    others = {name: name for name in book.sheet_names if name not in found.values()}
    _account_for(others, found, str(path), "sheet", "", problems)

    def read_settings() -> list[Entry]:
        if "settings" not in found:
            raise InputError(f"{path}: there is no sheet settings")
        return sheet_entries(book.grid(found["settings"]))

    def open_sheet(name: str, layout: Layout, names: Collection[str]) -> Table:
        hints = _hints(layout, names)
        return Table(
            _with_header(book.grid(name, hints.most_rows), layout), layout, hints, problems
        )

    tables = {
        table: partial(open_sheet, name) for table, name in found.items() if table != "settings"
    }
    return Source(
        path.stem, str(path), f"{path}, sheet {found.get('settings')}", read_settings, tables
    )


def _hints(layout: Layout, names: Collection[str]) -> Hints:
    return Hints(names=names, most_rows=_MOST_ROWS.get(layout.name, MAX_ROWS))


def _with_header(grid: Grid, layout: Layout) -> Grid:
    """A sheet that was cleared has no rows. (An empty file is more likely a failed export, and is an error.)"""
    return grid if grid.rows else Grid(grid.place, [(1, list(layout.by_name))])


def _account_for(
    others: Mapping[str, str],
    found: Iterable[str],
    place: str,
    noun: str,
    suffix: str,
    problems: Problems,
) -> None:
    """Name the files or sheets that are not read. One that is a slip for an absent table would drop its rules."""
    absent = [table for table in _TABLES if table not in found]
    ignored = []
    for name, stem in others.items():
        set_aside = re.search(r"(\.bak|\.old|\.orig|~)$", name, re.IGNORECASE)
        if not set_aside and (meant := misspelling_of(stem, absent)):
            problems.add(
                f"{place}: unknown {noun} {quoted(name)}. Did you mean '{meant}{suffix}'? "
                "If not, give it a name that is less like it."
            )
            absent.remove(meant)
        elif not key(stem).startswith(("readme", "license", "notice", "schedule")):
            meant = resembling(stem, absent)
            ignored.append(quoted(name) + (f" (did you mean '{meant}{suffix}'?)" if meant else ""))
    for table in ("units", "load"):
        if table in absent:
            problems.add(f"{place}: there is no {noun} {table}{suffix}")
    if ignored:
        note(f"{place}: ignored {noun}{'s' * (len(ignored) > 1)} {listing(ignored, most=20)}")
