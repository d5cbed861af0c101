"""One column of a load file: what it holds, and its cells as arrays."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..notes import quoted
from ..tables.grid import NO_VALUE, CellError, Stored, Unreadable
from ..tables.numbers import FLOAT_DIGITS, is_number, parse_number
from .stamps import is_clock, is_stamp, month_number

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
