"""A grid read as a table with known columns, without its comments and totals."""

import re
from array import array
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeVar

from ...models.text import counted, listing
from ..notes import Problems, note, quoted
from .grid import (
    TOTAL_WORDS,
    Grid,
    Hints,
    Verbatim,
    cell_at,
    collector_paused,
    is_total_label,
)
from .header import Binding, Column, Kind, Layout, named
from .numbers import DECIMALS, SCALE, Measure
from .row import Remark, TableContext, TableRow

_Value = TypeVar("_Value")

# By a table's decimal mark, the numbers that it leaves in no doubt and a float holds to DECIMALS.
_PLAIN = {
    ".": re.compile(r"[0-9]{1,6}(?:\.[0-9]{1,20})?"),
    ",": re.compile(r"[0-9]{1,6}(?:,[0-9]{1,20})?"),
    None: re.compile(r"[0-9]{1,6}(?:\.(?![0-9]{3}$)[0-9]{1,20})?"),
}
_SHORT_DECIMALS = re.compile(r"(?:[0-9]{1,6}+(?:\.[0-9]{1,8}+)?+\n)*+")  # each ends a line
_SCALE = float(SCALE)
_FLOAT_ERROR = 1e-14  # relative; more than is lost by keeping a spreadsheet's 15 digits


class Table(TableContext):
    """The rows of data under a header, without comments and totals.

    Read its rows, then `finish` it to report what was passed over or rounded.
    """

    def __init__(self, grid: Grid, layout: Layout, hints: Hints, problems: Problems) -> None:
        super().__init__(grid, layout, hints, problems)
        for column in layout.columns:
            if column.required and column.name not in self:
                self.header.report_missing(column.name)
        self._may_have_totals = layout.may_have_totals

    @cached_property
    def rows(self) -> list[TableRow]:
        """The rows of data. They are made on first use, so a long table can be refused first."""
        with collector_paused():
            rows = [
                TableRow(self, line, cells)
                for line, cells in self.header.body
                if not self._is_comment(line, cells)
            ]
        for fault in self.grid.shifted_cells(self.header.body, len(self.header.titles)):
            self.problems.add(fault, kind=self.grid.place)
        if self._may_have_totals:
            rows = without_totals(rows, self.hints.names)
        self.keep(rows)
        return rows

    def __iter__(self) -> Iterator[TableRow]:
        return iter(self.rows)

    def peek(self, column: str, rows: slice) -> list[str]:
        """A column's cells in some of the rows below the header, totals and comments included."""
        if column not in self:
            return []
        position = self.header.bindings[column].position
        return [cell_at(cells, position) for _, cells in self.header.body[rows]]

    def keep(self, rows: list[TableRow]) -> None:
        """Keep only these rows. The others no longer show how numbers and dates are written."""
        if len(rows) < len(self.header.body):
            self.header.body = [(row.line, row.cells) for row in rows]
            kept = {row.line for row in rows}
            for remark, changes in list(self.remarks.items()):
                self.remarks[remark] = {
                    change: lines for change, lines in changes.items() if kept.intersection(lines)
                }
        self.rows = rows

    def part(self, name: str, indexes: Sequence[int]) -> "Table":
        """Some of the rows as a table of their own, which messages call by this name."""
        part = copy(self)
        part.grid = replace(self.grid, place=f"{self.grid.place}, {name}")
        part.rows = [self.rows[index] for index in indexes]
        part.header = copy(self.header)
        part.header.body = [(row.line, row.cells) for row in part.rows]
        return part

    def cells(self, column: str) -> list[str]:
        """A column's cell in each row."""
        position = self.header.bindings[column].position
        with suppress(IndexError):
            return [row.cells[position] for row in self.rows]
        return [row.cells[position] if position < len(row.cells) else "" for row in self.rows]

    def read_distinct(
        self, columns: Sequence[str], read: Callable[[TableRow], _Value | None]
    ) -> list[_Value | None]:
        """`read` of every row. Rows with the same cells in these columns share one reading."""
        known: dict[tuple[str, ...], _Value | None] = {}
        values = []
        for row, cells in zip(self.rows, zip(*map(self.cells, columns), strict=True), strict=True):
            value = known.get(cells)
            if value is None:  # a fault is reported in each of its rows
                value = known[cells] = read(row)
            values.append(value)
        return values

    def scaled(
        self,
        column: str,
        *,
        needed: bool = False,
        signed: bool = False,
        default: Fraction = Fraction(0),
    ) -> Sequence[int]:
        """`TableRow.number` of every row times SCALE, or the default where that gives None.

        Plain decimals are converted in bulk, which is many times quicker.
        """
        cells = self.cells(column)
        measure = self.header.bindings[column].measure
        known: dict[str, int] = {}
        rounded = set()
        if measure is None or measure.name in ("MW", "MWh"):
            if self.decimal_mark == "." and _are_short_decimals(cells):
                return array("q", [round(number * _SCALE) for number in map(float, cells)])
            for cell in filter(_PLAIN[self.decimal_mark].fullmatch, set(cells)):
                number = float(cell.replace(",", ".")) * SCALE
                known[cell] = round(number)
                if len(cell) > DECIMALS + 2:  # it may have too many decimals
                    change, error = abs(number - known[cell]), number * _FLOAT_ERROR
                    if change > 0.5 - error:
                        del known[cell]  # only exact arithmetic can tell which way it rounds
                    elif change > error:
                        rounded.add(cell)
        if rounded:
            lines = [row.line for row in self.rows if row.raw(column) in rounded]
            remark = Remark(column, f"rounded to {DECIMALS} decimals")
            self.remarks.setdefault(remark, {})["the longer numbers"] = lines
        if not needed:
            known[""] = round(default * SCALE)
        with suppress(KeyError):
            return list(map(known.__getitem__, cells))

        def read(row: TableRow) -> int:
            value = row.number(column, needed=needed, signed=signed)
            return round((default if value is None else value) * SCALE)

        pairs = zip(self.rows, cells, strict=True)
        return [known[cell] if cell in known else read(row) for row, cell in pairs]

    def derive(
        self, column: Column, title: str, cells: Sequence[str], measure: Measure | None = None
    ) -> None:
        """Read a column from these cells, one for each row, in place of any that the file has."""
        position = max([len(self.header.titles), *(len(row.cells) for row in self.rows)])
        self.header.titles += [""] * (position - len(self.header.titles)) + [title]
        self.header.bindings[column.name] = Binding(column, position, measure)
        for row, cell in zip(self.rows, cells, strict=True):
            row.cells += [""] * (position - len(row.cells)) + [cell]

    def finish(self) -> None:
        """Report the columns that were not read, and the remarks on those that were."""
        self._note_headless_cells()
        self.header.report_spare()
        for remark, changes in self.remarks.items():
            shown = [f"{change} ({_rows_named(lines)})" for change, lines in changes.items()]
            if shown:
                note(f"{self.place_of(remark.column)}: {remark.what}: {listing(shown, most=6)}")

    def _is_comment(self, line: int, cells: list[str]) -> bool:
        if not cells[0].startswith("# ") or any(cells[1:]):
            return False
        note(f"{self.grid.place}, row {line}: skipped as a comment")
        return True

    def _note_headless_cells(self) -> None:
        """Name the rows that have cells with no title above them, which nothing has read."""
        titles = self.header.titles
        bound = {binding.position for binding in self.header.bindings.values()}
        untitled = [at for at, title in enumerate(titles) if not title and at not in bound]
        if self.grid.separator and not untitled:
            return
        unread = []
        for line, cells in self.header.body:
            is_beyond = not self.grid.separator and any(cells[len(titles) :])
            if is_beyond or any(cell_at(cells, position) for position in untitled):
                unread.append(str(line))
        if unread:
            note(f"{self.grid.place}: ignored the cells without a header in {named('row', unread)}")


def _are_short_decimals(cells: list[str]) -> bool:
    """Whether a float gives each cell exactly, as in most long columns. One pass shows it."""
    text = "\n".join(cells) + "\n"
    return text.count("\n") == len(cells) and _SHORT_DECIMALS.fullmatch(text) is not None


def _rows_named(lines: list[int]) -> str:
    """One row by its number, or several by their count."""
    count = len(set(lines))
    return f"row {lines[0]}" if count == 1 else counted(count, "row")


# Telling a table's totals from its data.


STATISTIC = re.compile(r"(?:average|avg|mean|max|maximum|min|minimum|peak|total)\b", re.IGNORECASE)
_MAY_BE_TOTAL = re.compile(
    rf"\b(?:{TOTAL_WORDS})\b|^(?:all\b.*|fleet|system|overall)$", re.IGNORECASE
)


def without_totals(rows: list[TableRow], names: Collection[str]) -> list[TableRow]:
    """Drop each totals row, with a note. One of `names` is never the label of one."""
    if not rows:
        return rows
    finder = _TotalsFinder(rows[0].table, names)
    for row in rows:
        if finder.is_total(row):
            note(f"{row.table.grid.place}, row {row.line}: skipped as a totals row")
            finder.begin_section()
        else:
            finder.kept.append(row)
    return finder.kept


class _Sum(NamedTuple):
    """The MW and the durations of some rows."""

    power: Fraction = Fraction(0)
    duration: Fraction = Fraction(0)


class _TotalsFinder:
    """Knows a totals row by its label, or by its being the sum of the rows kept so far."""

    def __init__(self, table: TableContext, names: Collection[str]) -> None:
        self.kept: list[TableRow] = []
        self._names = names
        columns: dict[Kind, list[str]] = {kind: [] for kind in Kind}
        for name, binding in table.header.bindings.items():
            if name not in ("area", "weather"):
                columns[binding.column.kind].append(name)
        self._has_names = bool(columns[Kind.TEXT])
        self._label_columns = columns[Kind.TEXT] or columns[Kind.MOMENT]
        self._power_column = next(iter(columns[Kind.POWER]), "")
        self._running = [_Sum()]  # of the first so many kept rows; extended only when asked for
        self._section_start = 0

    def begin_section(self) -> None:
        """Begin the rows that the next subtotal would add up."""
        self._section_start = len(self.kept)

    def is_total(self, row: TableRow) -> bool:
        """Whether the row after those kept is a total or a subtotal."""
        labels = list(filter(None, map(row.raw, self._label_columns)))
        if labels and all(label[0].isdigit() and label[-1].isdigit() for label in labels):
            return False  # a period or a date, as in each of a long table's rows
        if any(label in self._names or isinstance(label, Verbatim) for label in labels):
            return False
        if any(map(is_total_label, labels or row.cells)):
            return True
        if not self._has_names and any(map(STATISTIC.match, labels)):
            return True
        if not labels:
            # Where no column of labels is known, an empty label says nothing.
            return bool(self._label_columns) and self._is_sum(row)
        if not any(map(_MAY_BE_TOTAL.search, labels)):
            return False
        if self._is_sum(row):  # "Total Energy 1" may be a unit
            return True
        if not row.raw("duration"):
            reason = "not taken for a total, as it is not the sum of the rows above"
            row.remark(self._label_columns[0], reason, quoted(labels[0]))
        return False

    def _is_sum(self, row: TableRow) -> bool:
        """Whether the row sums all the rows above, or those since the last subtotal."""
        for each in self.kept[len(self._running) - 1 :]:
            before = self._running[-1]
            power = before.power + (each.peek_number(self._power_column) or 0)
            self._running.append(_Sum(power, before.duration + (each.peek_number("duration") or 0)))
        return self._is_sum_from(0, row) or self._is_sum_from(self._section_start, row)

    def _is_sum_from(self, start: int, row: TableRow) -> bool:
        power = self._running[-1].power - self._running[start].power
        tolerance = min(power / 100, Fraction(1, 2))
        if not power or abs((row.peek_number(self._power_column) or 0) - power) > tolerance:
            return False
        if not row.raw("duration"):
            return True
        duration = self._running[-1].duration - self._running[start].duration
        return len(self.kept) - start > 1 and (row.peek_number("duration") or 0) == duration
