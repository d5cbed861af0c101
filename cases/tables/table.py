"""A grid read as a table with known columns."""

from collections.abc import Iterator
from functools import cached_property

from ...models.text import counted, listing
from ..notes import Problems, note, quoted
from .dates import shows_day_first
from .grid import Grid
from .header import Header
from .hints import Hints
from .layout import Kind, Layout
from .numbers import decimal_mark
from .row import Row
from .totals import without_totals


class Table:
    """Read its rows, then `finish` it to report what was passed over or rounded."""

    def __init__(self, grid: Grid, layout: Layout, hints: Hints, problems: Problems) -> None:
        self.grid, self.hints, self.problems = grid, hints, problems
        self.header = Header(grid, layout, hints, problems)
        self.remarks: dict[tuple[str, str], dict[str, list[int]]] = {}
        for column in layout.columns:
            if column.required and column.name not in self:
                self.header.report_missing(column.name)
        self.rows = [
            Row(self, line, cells)
            for line, cells in self.header.body
            if not self._is_comment(line, cells)
        ]
        self._check_headless_cells()
        if layout.may_have_totals:
            self.rows = without_totals(self.rows, hints.names)

    def __contains__(self, column: str) -> bool:
        return column in self.header.bindings

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def place_of(self, column: str) -> str:
        return f"{self.grid.place}, column {self.header.title(column)}"

    @cached_property
    def decimal_mark(self) -> str | None:
        cells = self._cells_of(Kind.AMOUNT, Kind.POWER, Kind.SHARE, Kind.SPAN)
        return self.hints.decimal or decimal_mark(cells, self.grid.separator)

    @cached_property
    def day_first(self) -> bool | None:
        return (
            shows_day_first(self._cells_of(Kind.MOMENT))
            if self.hints.day_first is None
            else self.hints.day_first
        )

    def finish(self) -> None:
        self.header.report_spare()
        for (column, what), changes in self.remarks.items():
            shown = [
                f"{change} ({counted(len(lines), 'row') if len(lines) > 1 else f'row {lines[0]}'})"
                for change, lines in changes.items()
            ]
            note(f"{self.place_of(column)}: {what}: {listing(shown, most=6)}")

    def _cells_of(self, *kinds: Kind) -> Iterator[str]:
        positions = [
            binding.position
            for binding in self.header.bindings.values()
            if binding.column.kind in kinds
        ]
        return (row.at(position) for row in self.rows for position in positions)

    def _is_comment(self, line: int, cells: list[str]) -> bool:
        if not cells[0].startswith("# ") or any(cells[1:]):
            return False
        note(f"{self.grid.place}, row {line}: skipped as a comment")
        return True

    def _check_headless_cells(self) -> None:
        titles, place = self.header.titles, self.grid.place
        untitled = [position for position, title in enumerate(titles) if not title]
        unread = []
        for row in self.rows:
            beyond = next(filter(None, row.cells[len(titles) :]), None)
            if beyond and self.grid.separator:
                # Most likely a separator inside a value has shifted the cells after it.
                self.problems.add(
                    f"{place}, row {row.line}: {quoted(beyond)} is past the last column of the header. "
                    f"Put quotation marks around a value that holds {quoted(self.grid.separator)}.",
                    kind=place,
                )
            elif beyond or any(map(row.at, untitled)):
                unread.append(str(row.line))
        if unread:
            note(
                f"{place}: ignored the cells without a header in row{'s' * (len(unread) > 1)} {listing(unread)}"
            )
