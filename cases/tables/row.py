"""The rows of a table. A cell that cannot be read is reported with its place, and reads as None."""

from collections.abc import Callable, Iterator
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, TypeVar

from ..notes import Problems, quoted
from .dates import is_ambiguous_date, parse_moment, shows_day_first
from .grid import (
    NO_VALUE,
    AmbiguousCellError,
    CellError,
    Grid,
    Hints,
    MissingValueError,
    Unreadable,
    cell_at,
)
from .header import Header, Kind, Layout, key
from .numbers import (
    DECIMALS,
    Measure,
    decimal_mark,
    decimal_text,
    fits_decimals,
    is_ambiguous,
    is_number,
    parse_number,
)

# What the rows of one table share.


class Remark(NamedTuple):
    """Something that was done to cells of a column, such as rounding them."""

    column: str
    what: str


class TableContext:
    """A table's header, its conventions for numbers and dates, and where its faults are reported.

    `column in context` says whether the table has that column.

    Attributes:
        remarks: For each remark, the changes that it covers and the rows that had each.
    """

    def __init__(self, grid: Grid, layout: Layout, hints: Hints, problems: Problems) -> None:
        self.grid = grid
        self.hints = hints
        self.problems = problems
        self.header = Header(grid, layout, hints, problems)
        self.remarks: dict[Remark, dict[str, list[int]]] = {}
        self.remedies_given: set[str] = set()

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
        cells = self._cells_of(Kind.AMOUNT, Kind.POWER, Kind.SHARE, Kind.SPAN)
        return self.hints.decimal or decimal_mark(cells, self.grid.separator)

    @cached_property
    def day_first(self) -> bool | None:
        """The order of day and month that the user has given, or that the table's dates show."""
        if self.hints.day_first is not None:
            return self.hints.day_first
        return shows_day_first(self._cells_of(Kind.MOMENT))

    def _cells_of(self, *kinds: Kind) -> Iterator[str]:
        """The cells of every column of these kinds."""
        for binding in self.header.bindings.values():
            if binding.column.kind in kinds:
                at = binding.position
                yield from [cells[at] for _, cells in self.header.body if at < len(cells)]


# One row of a table. A cell that cannot be read is reported with its place, and reads as None.


_Parsed = TypeVar("_Parsed")
_YES = {"yes", "y", "true", "1", "x", "ja", "oui", "si", "sí", "wahr", "vrai"}
_NO = {"no", "n", "false", "0", "nein", "non", "falsch", "faux"}
_NO_NUMBER = NO_VALUE | {"nan"}
_TICKS = ("✓", "✔")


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

    def __init__(self, table: TableContext, line: int, cells: list[str]) -> None:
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
        if binding is None:
            return ""
        return cell_at(self.cells, binding.position)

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
        changes = self.table.remarks.setdefault(Remark(column, what), {})
        changes.setdefault(change, []).append(self.line)

    def read(
        self, column: str, parse: Callable[[str], _Parsed], *, needed: bool = False
    ) -> _Parsed | None:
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
                    raise MissingValueError("the value is missing")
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

        def parse(cell: str) -> Fraction:
            return self._scaled(column, cell, signed=signed)

        return self.read(column, parse, needed=needed)

    def whole(self, column: str, *, needed: bool = False) -> int | None:
        """A whole number that is not negative."""

        def parse(cell: str) -> int:
            value, _ = self.quantity(column, cell)
            return whole(value, cell)

        return self.read(column, parse, needed=needed)

    def profile(self, column: str) -> tuple[Fraction, ...] | None:
        """One amount, or several joined by +."""
        return self.read(column, lambda cell: self._profile(column, cell))

    def moment(self, column: str) -> datetime | None:
        """A date, with any time of day. The cell must not be empty."""
        return self.read(column, self.parse_moment, needed=True)

    def peek_number(self, column: str | int) -> Fraction | None:
        """The bare number in a column or at a position, as evidence. A fault is not reported."""
        cell = self.raw(column) if isinstance(column, str) else self.at(column)
        try:
            return parse_number(cell, self.table.decimal_mark)[0]
        except CellError:
            return None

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
        mark = None
        if is_ambiguous(cell):
            mark = self.table.decimal_mark or usual_mark
        value, measure = parse_number(cell, mark)
        binding = self.table.header.bindings[column]
        measure = measure or binding.measure
        if measure and measure.dimension != binding.column.kind.dimension:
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
            if isinstance(error, MissingValueError) or self.raw(column).lower() in _NO_NUMBER:
                message += f". To leave out such rows, add {skip}."
            elif not needed:
                message += f'. To leave the column out, add --column "{column}=".'
            self.fail(column, message, cause=type(error).__name__)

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
            self.remark(column, f"rounded to {DECIMALS} decimals", change)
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
