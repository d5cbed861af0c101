"""What the rows of one table share."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from ..notes import Problems
from .dates import shows_day_first
from .grid import Grid, cell_at
from .header import Header
from .hints import Hints
from .layout import Kind, Layout
from .numbers import decimal_mark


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
                yield from (cell_at(cells, binding.position) for _, cells in self.header.body)
