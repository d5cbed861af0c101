"""A grid read as a table with known columns."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from ...models.text import counted, listing
from ..notes import Problems, note, quoted
from .context import TableContext
from .grid import Grid, Stored, cell_at, collector_paused
from .header import Binding, named
from .hints import Hints
from .layout import Column, Layout
from .measures import Measure
from .numbers import plain_decimal
from .row import TableRow
from .totals import without_totals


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
        self._check_shifted_cells(rows)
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

    def numbers(
        self, column: str, *, needed: bool = False, signed: bool = False
    ) -> list[Fraction | None]:
        """`TableRow.number` of every row, many times faster on a long column of plain decimals."""
        binding = self.header.bindings.get(column)
        if binding is None and not needed:
            return [None] * len(self.rows)
        is_unscaled = binding is not None and (
            binding.measure is None or binding.measure.name in ("MW", "MWh")
        )
        values = []
        for row in self.rows:
            cell = row.raw(column)
            value = None
            if is_unscaled and (isinstance(cell, Stored) or self.decimal_mark == "."):
                value = plain_decimal(cell)
            if value is None:
                value = row.number(column, needed=needed, signed=signed)
            values.append(value)
        return values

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

    def _check_shifted_cells(self, rows: list[TableRow]) -> None:
        """A cell past the header of a text file most likely comes of a separator inside a value."""
        place = self.grid.place
        width = len(self.header.titles)
        for row in rows:
            if len(row.cells) > width and self.grid.separator and any(row.cells[width:]):
                beyond = next(filter(None, row.cells[width:]))
                self.problems.add(
                    f"{place}, row {row.line}: {quoted(beyond)} is past the last column of the "
                    "header. Put quotation marks around a value that holds "
                    f"{quoted(self.grid.separator)}.",
                    kind=place,
                )

    def _note_headless_cells(self) -> None:
        """Name the rows that have cells with no title above them, which nothing has read."""
        titles = self.header.titles
        bound = {binding.position for binding in self.header.bindings.values()}
        untitled = [at for at, title in enumerate(titles) if not title and at not in bound]
        unread = []
        for line, cells in self.header.body:
            is_beyond = not self.grid.separator and any(cells[len(titles) :])
            if is_beyond or any(cell_at(cells, position) for position in untitled):
                unread.append(str(line))
        if unread:
            note(f"{self.grid.place}: ignored the cells without a header in {named('row', unread)}")


def _rows_named(lines: list[int]) -> str:
    """One row by its number, or several by their count."""
    if len(lines) == 1:
        return f"row {lines[0]}"
    return counted(len(lines), "row")
