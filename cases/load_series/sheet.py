"""A load file as columns of data under their titles: what each holds, and its cells as arrays."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ...models import InputError
from ...models.text import near_match
from ..notes import option, quoted
from ..tables.grid import (
    NO_VALUE,
    UNCALCULATED,
    AmbiguousCellError,
    CellError,
    Hints,
    Stored,
    Unreadable,
)
from ..tables.header import position_of
from ..tables.numbers import FLOAT_DIGITS, decimal_mark, is_number, parse_number
from .options import fits_pattern
from .stamps import is_clock, is_stamp, month_number

# One column of a load file: what it holds, and its cells as arrays.


Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_SAMPLE_CELLS = 60
_FAILED_FORMULAS = {"#n/a", "#div/0!", "#value!", "#ref!", "#num!"}
_MISSING_MARKS = {"", "nan", "nd", "n/e", "n.a.", "--", "---", ".", "..", "...", "?"}
_BLANKS = NO_VALUE | _FAILED_FORMULAS | _MISSING_MARKS
_LABELLED_COUNT = re.compile(r"[^\d-]{0,12}([0-9]{1,9})(?:\.0+)?(?: ?-.{1,5}|[^\d.,]{0,6})")
_WHOLE_WITH_EXPONENT = re.compile(r"[0-9](?:\.[0-9]+)?[eE]\+?0?[0-8]")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


class Content(Enum):
    """What most of a column's cells are."""

    STAMP = auto()  # a date, with or without a time of day
    CLOCK = auto()  # a time of day alone
    NUMBER = auto()
    TEXT = auto()
    EMPTY = auto()


@dataclass(frozen=True)
class Codes:
    """A column's distinct cells in order of appearance, and which of them each row has."""

    labels: list[str]
    of_row: Ints


@dataclass
class Numbers:
    """A column's numbers.

    Attributes:
        values: One for each row; NaN where the cell is blank or unreadable.
        faults: For each unreadable text, why.
        measure: The measure typed after the numbers, "MW" or "%", if any is.
    """

    values: Floats
    faults: dict[str, CellError] = field(default_factory=dict)
    measure: str = ""


@dataclass(eq=False)
class RawColumn:
    """A column's cells, one for each row of data. Without a header, its title is like "#3"."""

    title: str
    cells: Sequence[str]

    @cached_property
    def sample(self) -> list[str]:
        """Some of the cells that are not blank, from all through the column."""
        stride = (len(self.cells) // _SAMPLE_CELLS) | 1
        cells = [*self.cells[::stride], *self.cells[1 :: 2 * stride], *self.cells[:5]]
        return [cell for cell in cells if not is_blank(cell)]

    @cached_property
    def content(self) -> Content:
        """What most of the cells are."""
        return common_content(self.sample)

    @cached_property
    def codes(self) -> Codes:
        """The distinct cells, so that each is parsed only once."""
        index = {label: code for code, label in enumerate(dict.fromkeys(self.cells))}
        of_row = np.fromiter(map(index.__getitem__, self.cells), np.int64, len(self.cells))
        return Codes(list(index), of_row)

    @cached_property
    def is_mostly_counts(self) -> bool:
        """Whether the column counts something, though a cell or two may be mistyped."""
        if self.content not in (Content.NUMBER, Content.TEXT):
            return False
        counted = sum(parse_count(cell) is not None for cell in self.sample)
        return counted > 0.6 * len(self.sample)

    @cached_property
    def counts(self) -> Ints | None:
        """The whole number in each cell, as in 7, "H07", "02X", "Monday" or "May"; or None."""
        if not self.is_mostly_counts or None in map(parse_count, self.sample):
            return None
        if all(self.cells) and "".join(self.cells).isdecimal() and max(map(len, self.cells)) < 10:
            return np.fromiter(map(int, self.cells), np.int64, len(self.cells))
        counts = list(map(parse_count, self.codes.labels))
        if None in counts:
            return None
        return np.array(counts, np.int64)[self.codes.of_row]


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or holds one of the usual marks for a missing reading."""
    return cell.lower() in _BLANKS or isinstance(cell, Unreadable)


def content_of(cell: str) -> Content:
    """What one cell holds."""
    if is_blank(cell):
        return Content.EMPTY
    if len(cell) < 8 and is_number(cell):
        return Content.NUMBER
    if is_clock(cell):
        return Content.CLOCK
    if is_stamp(cell):
        return Content.STAMP
    if is_number(cell):
        return Content.NUMBER
    return Content.TEXT


def common_content(cells: Sequence[str]) -> Content:
    """What most of these cells hold, leaving the blank ones aside."""
    found = Counter(map(content_of, cells))
    del found[Content.EMPTY]
    if not found:
        return Content.EMPTY
    return found.most_common(1)[0][0]


def parse_count(cell: str) -> int | None:
    """The whole number in a cell that counts something."""
    if cell.isdecimal() and len(cell) < 10:
        return int(cell)
    match = _LABELLED_COUNT.fullmatch(cell)
    if match:
        return int(match[1])
    if _WHOLE_WITH_EXPONENT.fullmatch(cell) and float(cell).is_integer():
        return int(float(cell))
    name = cell.lower()
    if name[:3] in _WEEKDAYS and (len(name) == 3 or name.endswith("day")):
        return 1 + _WEEKDAYS.index(name[:3])
    return month_number(name)


def parse_numbers(column: RawColumn, mark: str | None) -> Numbers:
    """A column's numbers under a decimal mark, which is None if nothing shows it."""
    values = _all_at_once(column.cells, mark)
    if values is not None:
        return Numbers(values)
    numbers = Numbers(np.full(len(column.codes.labels), np.nan))
    for code, cell in enumerate(column.codes.labels):
        if not is_blank(cell):
            try:
                numbers.values[code] = _one_number(cell, mark, numbers)
            except CellError as error:
                numbers.faults[cell] = error
    numbers.values = numbers.values[column.codes.of_row]
    return numbers


def _all_at_once(cells: Sequence[str], mark: str | None) -> Floats | None:
    """The numbers of a column whose cells are all well formed or blank; otherwise None."""
    text = "\n".join(cells)
    length = len(text)
    if "_" in text or (mark is None and ("," in text or "." in text)):
        return None
    if mark == "," and any(isinstance(cell, Stored) for cell in cells):
        return None
    for thousands in {",", ".", " ", "'"} - {mark}:
        if thousands in text:
            if re.search(rf"[{thousands}](?!\d{{3}}(?!\d))", text):
                return None
            text = text.replace(thousands, "")
    parts = cells
    if "," in text or len(text) < length:
        parts = text.replace(",", ".").split("\n")
    try:
        values = np.fromiter(map(float, parts), np.float64, len(parts))
    except ValueError:
        blanks = dict.fromkeys(filter(is_blank, set(parts)), "nan")
        try:
            values = np.array([blanks.get(part, part) for part in parts], np.float64)
        except ValueError:
            return None
    if len(values) != len(cells) or (np.abs(values) >= 10**FLOAT_DIGITS).any():
        return None
    return values


def _one_number(cell: str, mark: str | None, numbers: Numbers) -> float:
    """A cell's number. A power typed after it is converted to MW, and a percent sign recorded."""
    value, measure = parse_number(cell, mark)
    if measure is None:
        return float(value)
    if measure.name == "%":
        numbers.measure = "%"
        return float(value)
    if measure.name not in ("kW", "MW", "GW"):
        raise CellError(f"{quoted(cell)} is in {measure.name}, which does not fit this column")
    numbers.measure = "MW"
    return float(value * measure.size)


# A load file as columns of data under their titles.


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
