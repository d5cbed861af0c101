"""Looking at a fleet's cells for evidence. Faults are reported later, when the table is read."""

from fractions import Fraction

from ..tables.grid import CellError
from ..tables.numbers import is_number, parse_number
from ..tables.row import TableRow
from ..tables.table import Table


def is_numeric(table: Table, position: int) -> bool:
    """Whether most of a column's filled cells are numbers."""
    cells = [row.at(position) for row in table.rows[:200] if row.at(position)]
    return 2 * sum(map(is_number, cells)) > len(cells)


def number_at(row: TableRow, position: int) -> Fraction | None:
    """A cell's number, or None if it has none."""
    try:
        value, _ = parse_number(row.at(position), row.table.decimal_mark)
    except CellError:
        return None
    return value


def number_in(row: TableRow, column: str) -> Fraction | None:
    """The number in one of our columns, or None if the row has none."""
    if column not in row.table:
        return None
    return number_at(row, row.table.header.bindings[column].position)


def count_in(row: TableRow) -> Fraction:
    """How many units the row stands for."""
    count = number_in(row, "count")
    if count is None:
        return Fraction(1)
    return count


def capacity_in(row: TableRow) -> Fraction:
    """The row's capacity in MW, or 0 if it cannot be read."""
    if "capacity_mw" not in row.table:
        return Fraction(0)
    try:
        value, measure = row.quantity("capacity_mw", row.raw("capacity_mw"))
    except CellError:
        return Fraction(0)
    if measure:
        return value * measure.size
    return value
