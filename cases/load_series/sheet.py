"""A load file as columns of data under their titles."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

from ...models import InputError
from ...models.text import near_match
from ..notes import quoted
from ..tables.grid import UNCALCULATED, AmbiguousCellError, CellError
from ..tables.header import position_of
from ..tables.hints import Hints
from ..tables.numbers import decimal_mark
from .columns import (
    Content,
    Ints,
    Numbers,
    RawColumn,
    parse_count,
    parse_numbers,
)
from .options import fits_pattern, option


@dataclass
class Sheet:
    """The columns of a load file.

    Attributes:
        place: The file, as messages name it.
        lines: The number in the file of each row of data.
        columns: Its columns, from the left.
        hints: What the user has said of how it is written.
        separator: The character between its cells; empty for a workbook.
        remarks: The texts above the header, such as the file's title.
        selected_by: The titles of the columns whose values the user has listed with --only.
    """

    place: str
    lines: Sequence[int]
    columns: list[RawColumn]
    hints: Hints
    separator: str = ""
    remarks: Sequence[str] = ()
    selected_by: set[str] = field(default_factory=set)
    _numbers: dict[RawColumn, Numbers] = field(default_factory=dict)

    def column(self, title: str) -> RawColumn | None:
        """The column with a title, or with a number such as "#3"."""
        titles = [column.title for column in self.columns]
        numbered = [f"#{number}" for number in range(1, len(titles) + 1)]
        if title in numbered and title not in titles:
            titles = numbered
        position = position_of(title, titles)
        if position is None:
            return None
        return self.columns[position]

    def find(self, title: str) -> list[RawColumn]:
        """The column that the user has named, or the columns of numbers that fit a pattern."""
        titles = [column.title for column in self.columns]
        if "*" in title and title not in titles:
            numeric = self.holding(Content.NUMBER)
            found = [column for column in numeric if fits_pattern(column.title, title)]
        else:
            found = list(filter(None, [self.column(title)]))
        if not found:
            suggestion = near_match(title, titles)
            raise InputError(f"{self.place}: there is no column {quoted(title)}. {suggestion}")
        return found

    def named(self, titles: Sequence[str]) -> list[RawColumn]:
        """The columns that `find` gives for any of the titles, each once."""
        return list(dict.fromkeys(column for title in titles for column in self.find(title)))

    def handle(self, column: RawColumn) -> str:
        """What names a column in an option: its title, or its number if the title is shared."""
        if self.column(column.title) is column:
            return column.title
        return f"#{self.columns.index(column) + 1}"

    def holding(self, *contents: Content) -> list[RawColumn]:
        """The columns that hold one of these things."""
        return [column for column in self.columns if column.content in contents]

    def keep(self, wanted: Sequence[bool]) -> None:
        """Keep only the rows that are wanted."""
        self.lines = list(compress(self.lines, wanted))
        self.columns = [
            RawColumn(column.title, list(compress(column.cells, wanted))) for column in self.columns
        ]
        self._numbers.clear()

    def numbers(self, column: RawColumn) -> Numbers:
        """A column's numbers. Its faults matter only if it is used: see `check_numbers`."""
        if column not in self._numbers:
            self._numbers[column] = parse_numbers(column, self._decimal_mark)
        return self._numbers[column]

    def check_numbers(self, column: RawColumn) -> None:
        """Refuse a column that has a cell that is neither a number nor blank."""
        if UNCALCULATED in column.cells:
            line = self.lines[column.cells.index(UNCALCULATED)]
            raise InputError(f"{self.place}, row {line}, column {column.title}: {UNCALCULATED}")
        for cell, error in self.numbers(column).faults.items():
            raise self.fault(column, cell, error)

    def fault(self, column: RawColumn, cell: str, error: CellError) -> InputError:
        """The error for a bad cell, at the first row that has it, with the option that mends it."""
        line = self.lines[column.cells.index(cell)]
        place = f"{self.place}, row {line}, column {column.title}"
        if isinstance(error, AmbiguousCellError):
            return InputError(f"{place}: {error.remedy}")
        if column.content is Content.TEXT:
            return InputError(f"{place}: {error}")
        skip = option("--skip", column.title, cell)
        return InputError(f"{place}: {error}. Correct it, or leave such rows out with {skip}.")

    def counts(self, column: RawColumn) -> Ints:
        """The whole numbers of a column that must have one in every row."""
        if column.counts is None:
            cells = column.codes.labels
            cell = next((cell for cell in cells if parse_count(cell) is None), cells[0])
            raise self.fault(column, cell, CellError(f"{quoted(cell)} is not a whole number"))
        return column.counts

    def row_fault(self, row: int, message: str) -> InputError:
        """The error for the row of data at this index."""
        return InputError(f"{self.place}, row {self.lines[row]}: {message}")

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The user's decimal mark, or the one that the numbers show."""
        numeric = self.holding(Content.NUMBER)
        sample = [cell for column in numeric for cell in column.sample]
        mark = self.hints.decimal or decimal_mark(sample, self.separator)
        if mark is None and self.separator in (",", ""):
            # Decimal commas go with semicolons. A wrong guess is 1,000 times too large, and the
            # comparison with the fleet then stops the import.
            return "."
        if mark is None:
            cells = [cell for column in numeric for cell in column.cells[:20_000]]
            return decimal_mark(cells, self.separator)
        return mark
