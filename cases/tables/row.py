"""One row of a table. A cell that cannot be read is reported with its place, and reads as None."""

from collections.abc import Callable
from datetime import datetime
from fractions import Fraction
from typing import TYPE_CHECKING, TypeVar

from ..notes import quoted
from .dates import is_ambiguous_date, parse_moment
from .grid import CellError, Unreadable
from .layout import Kind, key
from .measures import Measure
from .numbers import DECIMALS, decimal_text, fits_decimals, is_ambiguous, is_number, parse_number

if TYPE_CHECKING:
    from .table import Table

_Parsed = TypeVar("_Parsed")
_NOTHING = {"-", "–", "—", "n/a", "na", "none", "null"}
_FLAGS = dict.fromkeys(
    ["yes", "y", "true", "1", "x", "ja", "oui", "si", "sí", "wahr", "vrai"], True
)
_FLAGS |= dict.fromkeys(["no", "n", "false", "0", "nein", "non", "falsch", "faux"], False)


class Row:
    def __init__(self, table: "Table", line: int, cells: list[str]) -> None:
        self.table, self.line, self.cells = table, line, cells
        self.failed: set[str] = set()

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    def raw(self, column: str) -> str:
        binding = self.table.header.bindings.get(column)
        return self.at(binding.position) if binding else ""

    def fail(self, column: str, message: str) -> None:
        self.failed.add(column)
        grid, title = self.table.grid, self.table.header.title(column)
        place = f"{grid.place}, {grid.row_noun} {self.line}, column {title}"
        self.table.problems.add(f"{place}: {message}", kind=self.table.place_of(column))

    def remark(self, column: str, what: str, change: str) -> None:
        """Record how a cell was read. A column's remarks make one note."""
        self.table.remarks.setdefault((column, what), {}).setdefault(change, []).append(self.line)

    def read(
        self, column: str, parse: Callable[[str], _Parsed], *, needed: bool = False
    ) -> _Parsed | None:
        binding = self.table.header.bindings.get(column)
        if binding is None:
            if needed:
                self.failed.add(column)  # the missing column is reported once, not for each row
            return None
        cell = self.at(binding.position)
        try:
            if isinstance(cell, Unreadable):
                raise CellError(cell)
            if not cell and needed:
                raise CellError("the value is missing")
            if (
                cell
                and not needed
                and binding.column.kind is not Kind.TEXT
                and cell.lower() in _NOTHING
            ):
                self.remark(column, "read as empty", quoted(cell))
                return None
            return parse(cell) if cell else None
        except CellError as error:
            self.fail(column, str(error))
            return None

    def text(self, column: str, *, needed: bool = False) -> str:
        return self.read(column, str, needed=needed) or ""

    def flag(self, column: str) -> bool:
        return bool(self.read(column, _parse_flag))

    def number(self, column: str, *, needed: bool = False, signed: bool = False) -> Fraction | None:
        """An amount, a power in MW or a share of 1."""
        return self.read(
            column, lambda cell: self._scaled(column, cell, signed=signed), needed=needed
        )

    def whole(self, column: str, *, needed: bool = False) -> int | None:
        return self.read(
            column, lambda cell: whole(self.quantity(column, cell)[0], cell), needed=needed
        )

    def profile(self, column: str) -> tuple[Fraction, ...] | None:
        """One amount, or several joined by +."""
        return self.read(column, lambda cell: self._profile(column, cell))

    def moment(self, column: str) -> datetime | None:
        return self.read(column, self.parse_moment, needed=True)

    def plain_whole(self, column: str) -> int | None:
        """The cell's value if it is a few bare digits, as most periods and durations are. A short cut for speed."""
        binding = self.table.header.bindings.get(column)
        cell = self.at(binding.position) if binding and not binding.measure else ""
        return int(cell) if len(cell) <= 3 and cell.isdecimal() else None

    def parse_moment(self, cell: str) -> datetime:
        return parse_moment(cell, self.table.day_first if is_ambiguous_date(cell) else None)

    def quantity(
        self, column: str, cell: str, *, signed: bool = False, usual_mark: str | None = None
    ) -> tuple[Fraction, Measure | None]:
        """The cell's number, and the measure that the cell or else its header gives it."""
        value, measure = parse_number(
            cell, (self.table.decimal_mark or usual_mark) if is_ambiguous(cell) else None
        )
        binding = self.table.header.bindings[column]
        measure = measure or binding.measure
        if measure and measure.dimension != binding.column.kind.dimension:
            raise CellError(f"{quoted(cell)} is in {measure.name}, which does not fit this column")
        if value.numerator < 0 and not signed:
            raise CellError(f"{cell} must not be negative")
        return value, measure

    def _scaled(
        self, column: str, cell: str, *, signed: bool = False, usual_mark: str | None = None
    ) -> Fraction:
        value, measure = self.quantity(column, cell, signed=signed, usual_mark=usual_mark)
        value = value * measure.size if measure else value
        if not fits_decimals(value):
            value = round(value, DECIMALS)
            self.remark(
                column, f"rounded to {DECIMALS} decimals", f"{cell} to {decimal_text(value)}"
            )
        return value

    def _profile(self, column: str, cell: str) -> tuple[Fraction, ...]:
        if "+" not in cell or is_number(cell):
            return (self._scaled(column, cell),)
        parts = cell.split("+")
        if not all(map(str.strip, parts)):
            raise CellError(
                f"{quoted(cell)} is not an amount such as 10, or a profile such as 10+10+5"
            )
        # No spreadsheet puts thousands marks into a profile. Its amounts repeat, so each is parsed once.
        amounts = {
            part: self._scaled(column, part, usual_mark=".") for part in dict.fromkeys(parts)
        }
        return tuple(map(amounts.__getitem__, parts))


def whole(value: Fraction, cell: str) -> int:
    if value.denominator != 1:
        raise CellError(f"{quoted(cell)} is not a whole number")
    return value.numerator


def _parse_flag(cell: str) -> bool:
    word = "x" if cell in ("✓", "✔") else key(cell.removesuffix(".0"))
    if word not in _FLAGS:
        raise CellError(f"{quoted(cell)} is not yes or no")
    return _FLAGS[word]
