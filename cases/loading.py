"""Finding a case by its bundled name or its path, and its tables among its files or sheets."""

import logging
import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..models import Case, InputError
from ..models.errors import MAX_UNITS
from ..models.text import near_match
from ..models.validation import validate
from .layouts import CASE_TABLES, LATER_TABLES, LOAD, LOGGED
from .notes import Problems, merging_notes, note, quoted
from .reading.assembly import Source, read_case
from .reading.load import refuse_long_load
from .reading.settings import Entry, sheet_entries, toml_entries
from .tables.files import WORKBOOK_SUFFIXES, open_workbook, read_grid
from .tables.grid import LOAD_SERIES_LIMITS, MAX_ROWS, Grid, Hints, read_bytes
from .tables.header import Layout, key, misspelling_of, named, resembling
from .tables.table import Table

logger = logging.getLogger(__name__)

_DATA = Path(__file__).parent / "data"


def bundled_cases() -> list[str]:
    """List the cases that ship with the package.

    Returns:
        Their names, in alphabetical order. `load_case` takes each.
    """
    return sorted(path.parent.name for path in _DATA.glob("*/case.toml"))


def load_case(source: str | Path, *, objective: str | None = None) -> Case:
    """Read a case. What was ignored or rounded is warned of as an `InputNote`.

    Args:
        source: The name of a bundled case, or the path of a case's folder, its `case.toml`, an
            `.xlsx` workbook, or a `.json` instance of the ROADEF/EURO 2020 challenge.
        objective: The name of an objective to use in place of the case's own.

    Returns:
        The case, validated.

    Raises:
        InputError: With every fault that was found, and the file, row and column of each.
    """
    path = _locate(str(source))
    logger.info("reading the case %s", source)
    if path.suffix.lower() == ".json" and not path.is_dir():
        from .roadef.instance import read_instance

        with merging_notes():
            case = read_instance(path)
        return validate(replace(case, objective=objective)) if objective else case
    return read_tables(path, objective)


def read_tables(path: Path, objective: str | None = None) -> Case:
    """Read the case in a folder or a workbook."""
    problems = Problems()
    return read_case(_open(path, problems), problems, objective)


def load_bundled(name: str) -> Case:
    """Read a bundled case, even where the working folder has one of the same name."""
    return load_case(_DATA / name)


def _locate(source: str) -> Path:
    path = Path(os.path.expanduser(source))
    if source in bundled_cases():
        if not os.path.isfile(path / "case.toml"):
            return _DATA / source
        note(f"reading the folder {path}{os.sep}, not the bundled case of that name")
    if not source or not os.path.exists(path):
        hint = near_match(source, [*bundled_cases(), *_cases_in(path.parent)])
        raise InputError(
            f"unknown case '{source}': no bundled case, folder or file has that name. {hint}"
        )
    return path


def _cases_in(folder: Path) -> list[str]:
    try:
        paths = sorted(folder.iterdir())
    except (OSError, ValueError):
        return []
    return [
        str(path)
        for path in paths
        if path.suffix.lower() in WORKBOOK_SUFFIXES or os.path.isfile(path / "case.toml")
    ]


def _open(path: Path, problems: Problems) -> Source:
    suffix = path.suffix.lower()
    if path.is_dir():
        return _folder_source(path, None, problems)
    if suffix == ".toml":
        return _folder_source(path.parent, path, problems)
    if suffix in (*WORKBOOK_SUFFIXES, ".xls"):
        return _workbook_source(path, problems)
    raise InputError(
        f"{path} is not a case. Give a case's folder or an .xlsx workbook; "
        "`compare import` makes one from your tables."
    )


# Where a case's settings and tables are: the files of a folder, or the sheets of a workbook.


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


def _folder_source(folder: Path, settings: Path | None, problems: Problems) -> Source:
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
    _account_for(others, found, folder, problems)

    def read_settings() -> list[Entry]:
        if settings is None:
            close = resembling("case.toml", files)
            hint = f" Did you mean it by '{close}'?" if close else ""
            raise InputError(f"{folder}: there is no file case.toml.{hint}")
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


def _workbook_source(path: Path, problems: Problems) -> Source:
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
    _account_for(others, found, path, problems)
    settings_sheet = found.pop("settings", None)

    def read_settings() -> list[Entry]:
        if settings_sheet is None:
            raise InputError(f"{path}: there is no sheet settings")
        return sheet_entries(book.grid(settings_sheet))

    def open_sheet(name: str, layout: Layout, names: Collection[str]) -> Table:
        hints = _hints(layout, names)
        preview = refuse_long_load if layout.name == LOAD.name else None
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


def _hints(layout: Layout, names: Collection[str]) -> Hints:
    if layout.name == LOAD.name:
        return Hints(names=names, most_rows=LOAD_SERIES_LIMITS.rows, limits=LOAD_SERIES_LIMITS)
    return Hints(names=names, most_rows=_MOST_ROWS.get(layout.name, MAX_ROWS))


def _account_for(
    others: Mapping[str, str], found: Collection[str], place: Path, problems: Problems
) -> None:
    """Name the files or sheets that are not read, and those that are missing.

    One whose name is a slip for an absent table is an error, as its rules would be lost.
    A slip for a table that older cases could not have is only noted, so that they still open.

    Args:
        others: The name of each file or sheet that is not read, and that name without a suffix.
        found: The tables that are there.
        place: The folder or workbook.
        problems: Where errors go.
    """
    noun, suffix = ("file", ".csv") if place.is_dir() else ("sheet", "")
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
    if ignored:
        note(f"{place}: ignored {named(noun, ignored, most=20)}")
