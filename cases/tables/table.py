"""A grid read as a table with known columns, without its comments and totals.

A cell that cannot be read is reported with its place, and reads as None.
"""

import re
from array import array
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, TypeVar

from ...models.text import counted, listing
from ..notes import Problems, note, quoted
from .dates import is_ambiguous_date, parse_moment, shows_day_first
from .grid import (
    NO_VALUE,
    TOTAL_WORDS,
    AmbiguousCellError,
    CellError,
    Grid,
    Hints,
    Unreadable,
    Verbatim,
    cell_at,
    collector_paused,
    is_filled,
    is_total_label,
)
from .header import Binding, Column, Header, Kind, Layout, key, named
from .numbers import (
    DECIMALS,
    SCALE,
    Measure,
    decimal_mark,
    decimal_text,
    fits_decimals,
    is_ambiguous,
    is_number,
    parse_number,
)

_Value = TypeVar("_Value")

_YES = {"yes", "y", "true", "1", "x", "ja", "oui", "si", "sí", "wahr", "vrai"}
_NO = {"no", "n", "false", "0", "nein", "non", "falsch", "faux"}
_TICKS = ("✓", "✔")

# By a table's decimal mark, the numbers that it leaves in no doubt and a float holds to DECIMALS.
_PLAIN = {
    ".": re.compile(r"[0-9]{1,6}(?:\.[0-9]{1,20})?"),
    ",": re.compile(r"[0-9]{1,6}(?:,[0-9]{1,20})?"),
    None: re.compile(r"[0-9]{1,6}(?:\.(?![0-9]{3}$)[0-9]{1,20})?"),
}
_SHORT_DECIMALS = re.compile(r"(?:[0-9]{1,6}+(?:\.[0-9]{1,8}+)?+\n)*+")  # each ends a line
_SCALE = float(SCALE)
_ROUNDED = f"rounded to {DECIMALS} decimals"
_FLOAT_ERROR = 1e-14  # relative; more than is lost by keeping a spreadsheet's 15 digits


class TableRow:
    """A row whose cells are read by the names of their columns.

    Each reading method gives None for an empty or unreadable cell. With `needed`, an empty cell
    is an error.

    Attributes:
        table: What it shares with the table's other rows.
        line: Its number in the file.
        cells: Its cells, as text.
        failed: The columns in which it has a fault.
    """

    __slots__ = ("cells", "failed", "line", "table")

    def __init__(self, table: "Table", line: int, cells: list[str]) -> None:
        self.table = table
        self.line = line
        self.cells = cells
        self.failed: set[str] = set()

    def at(self, position: int) -> str:
        """The cell at a position."""
        return cell_at(self.cells, position)

    def raw(self, column: str) -> str:
        """A column's cell as it stands; empty if the table has no such column."""
        binding = self.table.header.bindings.get(column)
        return cell_at(self.cells, binding.position) if binding else ""

    def fail(self, column: str, message: str, cause: str = "") -> None:
        """Report a fault in a cell. Those of one column and `cause` make one message."""
        self.failed.add(column)
        grid = self.table.grid
        title = self.table.header.title(column)
        self.table.problems.add(
            f"{grid.place}, {grid.row_noun} {self.line}, column {title}: {message}",
            kind=self.table.place_of(column),
            cause=cause,
            row=self.line,
        )

    def remark(self, column: str, what: str, change: str) -> None:
        """Record how a cell was read. A column's remarks make one note."""
        changes = self.table.remarks.setdefault((column, what), {})
        changes.setdefault(change, []).append(self.line)

    def read(
        self, column: str, parse: Callable[[str], _Value], *, needed: bool = False
    ) -> _Value | None:
        """The cell's value under `parse`, which raises a CellError for a bad one."""
        binding = self.table.header.bindings.get(column)
        if binding is None:
            if needed:
                self.failed.add(column)  # the missing column is reported once, not for each row
            return None
        cell = self.at(binding.position)
        try:
            if isinstance(cell, Unreadable):
                raise CellError(cell)
            if not cell:
                if needed:
                    raise CellError("the value is missing")
                return None
            if not needed and binding.column.kind is not Kind.TEXT and cell.lower() in NO_VALUE:
                self.remark(column, "read as empty", quoted(cell))
                return None
            return parse(cell)
        except CellError as error:
            self._report(column, error, needed)
            return None

    def text(self, column: str, *, needed: bool = False) -> str:
        """A name, or other text."""
        return self.read(column, str, needed=needed) or ""

    def flag(self, column: str) -> bool:
        """Yes or no. An empty cell is no."""
        return bool(self.read(column, _parse_flag))

    def number(self, column: str, *, needed: bool = False, signed: bool = False) -> Fraction | None:
        """An amount, a power in MW or a share of 1."""
        return self.read(column, partial(self._scaled, column, signed=signed), needed=needed)

    def numbers(self, *columns: str, signed: bool = False) -> dict[str, Any]:
        """Those of these optional numbers that the row gives, to be passed on as keywords."""
        given = {name: self.number(name, signed=signed) for name in filter(self.table.own, columns)}
        return {name: value for name, value in given.items() if value is not None}

    def whole(self, column: str, *, needed: bool = False) -> int | None:
        """A whole number that is not negative."""
        return self.read(
            column, lambda cell: whole(self.quantity(column, cell)[0], cell), needed=needed
        )

    def profile(self, column: str) -> tuple[Fraction, ...] | None:
        """One amount, or several joined by +."""
        return self.read(column, partial(self._profile, column))

    def peek_number(self, column: str | int) -> Fraction | None:
        """The bare number in a column or at a position, as evidence. A fault is not reported."""
        cell = self.raw(column) if isinstance(column, str) else self.at(column)
        try:
            return parse_number(cell, self.table.decimal_mark)[0]
        except CellError:
            return None

    def has_measure(self, column: str) -> bool:
        """Whether a number that has been read names its measure, such as %, or its header does."""
        return self.quantity(column, self.raw(column))[1] is not None

    def plain_whole(self, column: str) -> int | None:
        """A shortcut for a cell of a few bare digits, as most periods and durations are."""
        binding = self.table.header.bindings.get(column)
        if binding is None or binding.measure:
            return None
        cell = self.at(binding.position)
        if len(cell) <= 3 and cell.isdecimal():
            return int(cell)
        return None

    def parse_moment(self, cell: str) -> datetime:
        """A date in the table's order of day and month, which is worked out only if needed."""
        if is_ambiguous_date(cell):
            return parse_moment(cell, self.table.day_first)
        return parse_moment(cell, self.table.hints.day_first)

    def quantity(
        self, column: str, cell: str, *, signed: bool = False, usual_mark: str | None = None
    ) -> tuple[Fraction, Measure | None]:
        """The cell's number, and the measure that the cell or else its header gives it.

        `usual_mark` is the decimal mark to assume if the table does not show one.
        """
        mark = (self.table.decimal_mark or usual_mark) if is_ambiguous(cell) else None
        value, measure = parse_number(cell, mark)
        binding = self.table.header.bindings[column]
        measure = measure or binding.measure
        if measure and not binding.column.kind.fits(measure):
            raise CellError(f"{quoted(cell)} is in {measure.name}, which does not fit this column")
        if value.numerator < 0 and not signed:
            raise CellError(f"{cell} must not be negative")
        return value, measure

    def _report(self, column: str, error: CellError, needed: bool) -> None:
        """Report a bad cell. An import names the option that mends all such cells, once."""
        if not self.table.hints.foreign:
            self.fail(column, str(error))
        elif isinstance(error, AmbiguousCellError):
            option = error.remedy.partition("--")[2].split()[0]
            if option not in self.table.remedies_given:
                self.table.remedies_given.add(option)
                self.fail(column, error.remedy)
            self.failed.add(column)
        else:
            skip = f'--skip "{self.table.header.title(column)}={self.raw(column)}"'
            message = str(error)
            if not is_filled(self.raw(column)):
                message += f". To leave out such rows, add {skip}."
            elif not needed:
                message += f'. To leave the column out, add --column "{column}=".'
            self.fail(column, message, cause="unread" if self.raw(column) else "missing")

    def _scaled(
        self, column: str, cell: str, *, signed: bool = False, usual_mark: str | None = None
    ) -> Fraction:
        """The cell's number in the column's own measure, to at most DECIMALS places."""
        value, measure = self.quantity(column, cell, signed=signed, usual_mark=usual_mark)
        if measure:
            value *= measure.size
        if not fits_decimals(value):
            value = round(value, DECIMALS)
            change = f"{cell} to {decimal_text(value)}"
            self.remark(column, _ROUNDED, change)
        return value

    def _profile(self, column: str, cell: str) -> tuple[Fraction, ...]:
        if "+" not in cell or is_number(cell):
            return (self._scaled(column, cell),)
        parts = cell.split("+")
        if not all(map(str.strip, parts)):
            raise CellError(
                f"{quoted(cell)} is not an amount such as 10, or a profile such as 10+10+5"
            )
        # No spreadsheet puts thousands marks into a profile. Each distinct amount is parsed once.
        amounts = {
            part: self._scaled(column, part, usual_mark=".") for part in dict.fromkeys(parts)
        }
        return tuple(amounts[part] for part in parts)


def whole(value: Fraction, cell: str) -> int:
    """The value of a cell that must be a whole number."""
    if value.denominator != 1:
        raise CellError(f"{quoted(cell)} is not a whole number")
    return value.numerator


def _parse_flag(cell: str) -> bool:
    word = key(cell.removesuffix(".0"))
    if cell in _TICKS or word in _YES:
        return True
    if word in _NO:
        return False
    raise CellError(f"{quoted(cell)} is not yes or no")


class Table:
    """The rows of data under a header, without comments and totals.

    Read its rows, then `finish` it to report what was passed over or rounded. `column in table`
    says whether it has that column.

    Attributes:
        remarks: For each column and what was done to its cells, the changes and the rows of each.
    """

    def __init__(self, grid: Grid, layout: Layout, hints: Hints, problems: Problems) -> None:
        self.grid = grid
        self.hints = hints
        self.problems = problems
        self.header = Header(grid, layout, hints, problems)
        self.remarks: dict[tuple[str, str], dict[str, list[int]]] = {}
        self.remedies_given: set[str] = set()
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

    def __contains__(self, column: str) -> bool:
        return column in self.header.bindings

    def own(self, column: str) -> str:
        """The name to read a column by, which is empty if it is absent or a resource has it."""
        binding = self.header.bindings.get(column)
        return column if binding and not binding.column.is_resource else ""

    def place_of(self, column: str) -> str:
        """A column as messages name it."""
        return f"{self.grid.place}, column {self.header.title(column)}"

    @cached_property
    def decimal_mark(self) -> str | None:
        """The decimal mark that the user has given, or that the table's numbers show."""
        cells = self._cells_of(Kind.AMOUNT, Kind.POWER, Kind.SHARE, Kind.SPAN, Kind.INTERVAL)
        return self.hints.decimal or decimal_mark(cells, self.grid.separator)

    @cached_property
    def day_first(self) -> bool | None:
        """The order of day and month that the user has given, or that the table's dates show."""
        if self.hints.day_first is not None:
            return self.hints.day_first
        return shows_day_first(self._cells_of(Kind.MOMENT))

    def _cells_of(self, *kinds: Kind) -> Iterator[str]:
        """The cells of every column of these kinds."""
        for column, at, _ in self.header.bindings.values():
            if column.kind in kinds:
                yield from [cells[at] for _, cells in self.header.body if at < len(cells)]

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
        return [row.at(position) for row in self.rows]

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
            self.remarks.setdefault((column, _ROUNDED), {})["the longer numbers"] = lines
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
        for (column, what), changes in self.remarks.items():
            shown = [f"{change} ({_rows_named(lines)})" for change, lines in changes.items()]
            if shown:
                note(f"{self.place_of(column)}: {what}: {listing(shown, most=6)}")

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
            finder.section_start = len(finder.kept)
        else:
            finder.kept.append(row)
    return finder.kept


class _TotalsFinder:
    """Knows a totals row by its label, or by its being the sum of the rows kept so far."""

    def __init__(self, table: Table, names: Collection[str]) -> None:
        self.kept: list[TableRow] = []
        self._names = names
        columns: dict[Kind, list[str]] = {kind: [] for kind in Kind}
        for name, binding in table.header.bindings.items():
            if name not in ("area", "weather", "from", "to"):
                columns[binding.column.kind].append(name)
        self._has_names = bool(columns[Kind.TEXT])
        self._label_columns = columns[Kind.TEXT] or columns[Kind.MOMENT]
        self._power_column = next(iter(columns[Kind.POWER]), "")
        # For a column, the sum of the first so many kept rows. It is extended only when asked for.
        self._running: dict[str, list[Fraction]] = {}
        self.section_start = 0  # of the rows that the next subtotal would add up

    def is_total(self, row: TableRow) -> bool:
        """Whether the row after those kept is a total or a subtotal."""
        labels = list(filter(None, map(row.raw, self._label_columns)))
        if labels and all(label[0].isdigit() and label[-1].isdigit() for label in labels):
            return False  # a period or a date, as in each of a long table's rows
        ends = {row.raw("from"), row.raw("to")}
        if len(ends) == 2 and all(map(is_filled, ends)):
            return False  # a link between two areas, even if it is named "Total East"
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
        return self._is_sum_from(0, row) or self._is_sum_from(self.section_start, row)

    def _is_sum_from(self, start: int, row: TableRow) -> bool:
        power = self._sum(self._power_column, start)
        tolerance = min(power / 100, Fraction(1, 2))
        if not power or abs((row.peek_number(self._power_column) or 0) - power) > tolerance:
            return False
        if not row.raw("duration"):
            return True
        duration = row.peek_number("duration") or 0
        return len(self.kept) - start > 1 and duration == self._sum("duration", start)

    def _sum(self, column: str, start: int) -> Fraction:
        running = self._running.setdefault(column, [Fraction(0)])
        for row in self.kept[len(running) - 1 :]:
            running.append(running[-1] + (row.peek_number(column) or 0))
        return running[-1] - running[start]
