"""Leaving rows out with --skip and --only, in whichever of the files has the column."""

from collections.abc import Sequence
from typing import NamedTuple

from ...models import InputError
from ...models.text import counted, listing, near_match
from ..load_series.options import fits_pattern
from ..load_series.sheet import Sheet
from ..notes import note, quoted
from ..tables.grid import CellError, tidy
from ..tables.header import position_of
from ..tables.numbers import parse_number
from ..tables.table import Table
from .options import ImportOptions, Pair


class _Cells(NamedTuple):
    """A column of one of the files: its title there, and its cell in each row."""

    title: str
    cells: Sequence[str]


class _Filter:
    """The rows of one file that match no --skip and, for each column that has any, an --only."""

    def __init__(self, place: str, rows: int) -> None:
        self.place = place
        self.only: dict[str, list[bool]] = {}
        self._unskipped = [True] * rows

    def add(self, column: _Cells, value: str, *, keep: bool) -> bool:
        """Add a condition, unless no row has the value. Returns whether one has."""
        labels = labels_matching(column.cells, value)
        if not labels:
            return False
        matches = [cell in labels for cell in column.cells]
        if keep:
            earlier = self.only.get(column.title, matches)
            self.only[column.title] = list(map(any, zip(earlier, matches, strict=True)))
        else:
            pairs = zip(self._unskipped, matches, strict=True)
            self._unskipped = [unskipped and not match for unskipped, match in pairs]
        return True

    def wanted(self) -> list[bool]:
        """Whether each row is kept. A note counts those that are not."""
        wanted = list(map(all, zip(self._unskipped, *self.only.values(), strict=True)))
        left_out = wanted.count(False)
        if wanted and left_out == len(wanted):
            raise InputError(f"{self.place}: --skip and --only leave none of its rows")
        if left_out:
            note(f"{self.place}: left out {left_out:,} of {counted(len(wanted), 'row')}")
        return wanted


def select_rows(
    units: Table,
    load: Sheet | None,
    options: ImportOptions,
    links: Table | None = None,
    *,
    alone: bool = False,
) -> None:
    """Apply --skip and --only to each file that has the header and the value.

    Args:
        units: The units' table.
        load: The load's columns; None if that file could not be read.
        options: The user's options.
        links: The links' table, if there is one.
        alone: Whether there is no file of load that might have a header that the units lack.
    """
    if not options.skip and not options.only:
        return
    tables = {_Filter(each.grid.place, len(each.rows)): each for each in (units, links) if each}
    of_load = _Filter("", 0)
    headers = [title for table in tables.values() for title in table.header.titles]
    if load:
        of_load = _Filter(load.place, len(load.lines))
        headers += [column.title for column in load.columns]

    def apply(pair: Pair, *, keep: bool) -> None:
        found = {rows: _table_cells(table, pair.name) for rows, table in tables.items()}
        found[of_load] = _load_cells(load, pair.name)
        columns = {rows: column for rows, column in found.items() if column}
        applied = [rows.add(column, pair.value, keep=keep) for rows, column in columns.items()]
        if any(applied) or pair in options.of_log:
            return
        if columns:
            rows, column = next(iter(columns.items()))
            suggestion = near_match(pair.value, filter(None, dict.fromkeys(column.cells[:50_000])))
            fault = f"no row has {quoted(pair.value)}. {suggestion}"
            units.problems.add(f"{rows.place}, column {pair.name}: {fault}")
        elif load or alone:
            suggestion = near_match(pair.name, filter(None, headers))
            fault = f"there is no column {quoted(pair.name)}. {suggestion}"
            places = listing([rows.place for rows in found if rows.place])
            units.problems.add(f"{places}: {fault}")

    for pair in options.skip:
        apply(pair, keep=False)
    for pair in options.only:
        apply(pair, keep=True)
    for rows, table in tables.items():
        table.keep([row for row, keep in zip(table, rows.wanted(), strict=True) if keep])
    if load:
        wanted = of_load.wanted()
        if not all(wanted):
            load.keep(wanted)
        load.selected_by.update(of_load.only)


def _table_cells(table: Table, header: str) -> _Cells | None:
    """A column of the units or the links, which no longer counts as ignored."""
    position = position_of(header, table.header.titles)
    if position is None:
        return None
    table.header.spare.pop(position, None)
    return _Cells(table.header.titles[position], [row.at(position) for row in table])


def _load_cells(load: Sheet | None, header: str) -> _Cells | None:
    column = load and load.column(header)
    if not column:
        return None
    return _Cells(column.title, column.cells)


def labels_matching(cells: Sequence[str], value: str) -> set[str]:
    """The cells that equal the value, or else those that fit it as a pattern with *."""
    labels = set(cells)
    if value in labels and len(labels) > 5_000:
        return {value}  # a reading or a time, copied from a message
    wanted = _comparable(value)
    equal = {label for label in labels if _comparable(label) == wanted}
    return equal or {label for label in labels if fits_pattern(label, value)}


def _comparable(cell: str) -> object:
    """Letter case makes no difference, and 0 is 0.0; but 007 is a name."""
    if cell.isdecimal() and cell.startswith("0") and cell != "0":
        return cell
    try:
        return parse_number(cell, ".")
    except CellError:
        return " ".join(tidy(cell).casefold().split())
