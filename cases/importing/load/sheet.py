"""A load file as columns of data under their titles: finding them, and reading their cells."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from itertools import chain, compress, zip_longest
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ....models import InputError
from ...layouts import LOAD
from ...notes import note, option, quoted
from ...tables.files import read_grid
from ...tables.grid import (
    LOAD_SERIES_LIMITS,
    NO_VALUE,
    UNCALCULATED,
    AmbiguousCellError,
    CellError,
    Grid,
    Hints,
    NumberedRow,
    Stored,
    Unreadable,
    cell_at,
    filled_down,
    is_total_label,
)
from ...tables.header import DEEPEST_HEADER, header_score, is_wide, key, named
from ...tables.numbers import FLOAT_DIGITS, MEASURES, decimal_mark, is_number, parse_number
from ...tables.table import STATISTIC
from ..options import ImportOptions, Named, fits_pattern, no_column, position_or_number
from ..titles import says, says_load
from .stamps import is_clock, is_stamp, month_number

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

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


@dataclass
class Numbers:
    """A column's numbers.

    Attributes:
        values: One for each row; NaN where the cell is blank or unreadable.
        faults: For each unreadable text, why.
        typed: For each cell with a measure after its number, "%" or else "MW", which it is now in.
    """

    values: Floats
    faults: dict[str, CellError] = field(default_factory=dict)
    typed: dict[str, str] = field(default_factory=dict)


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
    def labels(self) -> list[str]:
        """The distinct cells in order of appearance, so that each is parsed only once."""
        return list(dict.fromkeys(self.cells))

    @cached_property
    def codes(self) -> Ints:
        """Which of the labels each row has."""
        index = {label: code for code, label in enumerate(self.labels)}
        return np.fromiter(map(index.__getitem__, self.cells), np.int64, len(self.cells))

    @property
    def is_called_load(self) -> bool:
        """Whether its title has a word for load."""
        return says_load(self.title)

    def says(self, words: re.Pattern[str]) -> bool:
        """Whether its title has one of these words."""
        return says(self.title, words)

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
        counts = list(map(parse_count, self.labels))
        return None if None in counts else np.array(counts, np.int64)[self.codes]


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
    return Content.NUMBER if is_number(cell) else Content.TEXT


def common_content(cells: Sequence[str]) -> Content:
    """What most of these cells hold, leaving the blank ones aside."""
    found = Counter(map(content_of, cells))
    del found[Content.EMPTY]
    return found.most_common(1)[0][0] if found else Content.EMPTY


def parse_count(cell: str) -> int | None:
    """The whole number in a cell that counts something."""
    if cell.isdecimal() and len(cell) < 10:
        return int(cell)
    if match := _LABELLED_COUNT.fullmatch(cell):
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
    numbers = Numbers(np.full(len(column.labels), np.nan))
    for code, cell in enumerate(column.labels):
        if not is_blank(cell):
            try:
                numbers.values[code] = _one_number(cell, mark, numbers)
            except CellError as error:
                numbers.faults[cell] = error
    numbers.values = numbers.values[column.codes]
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
        numbers.typed[cell] = "%"
        return float(value)
    if measure.name not in ("kW", "MW", "GW"):
        raise CellError(f"{quoted(cell)} is in {measure.name}, which does not fit this column")
    numbers.typed[cell] = "MW"
    return float(value * measure.size)


@dataclass
class Sheet:
    """The columns of a load file.

    Attributes:
        place: The file, as messages name it.
        lines: The number in the file of each row of data.
        columns: Its columns, from the left.
        options: The user's options.
        headers: Those that the user has given for our columns.
        separator: The character between its cells; empty for a workbook.
        remarks: The texts above the header, such as the file's title.
        selected_by: The titles of the columns whose values the user has listed with --only.
    """

    place: str
    lines: Sequence[int]
    columns: list[RawColumn]
    options: ImportOptions
    headers: Named
    separator: str
    remarks: Sequence[str]
    selected_by: Collection[str] = ()
    _numbers: dict[RawColumn, Numbers] = field(default_factory=dict, init=False)

    @property
    def titles(self) -> list[str]:
        """The title of each column."""
        return [column.title for column in self.columns]

    def column(self, title: str) -> RawColumn | None:
        """The column with a title, or with a number such as "#3"."""
        position = position_or_number(title, self.titles)
        return None if position is None else self.columns[position]

    def find(self, title: str) -> list[RawColumn]:
        """The column that the user has named, or the columns of numbers that fit a pattern."""
        found = list(filter(None, [self.column(title)]))
        if "*" in title and title not in self.titles:
            found = [c for c in self.holding(Content.NUMBER) if fits_pattern(c.title, title)]
        if not found:
            raise self.error(no_column(title, self.titles))
        return found

    def named(self, name: str) -> list[RawColumn]:
        """The columns that the user has named for one of ours, each once."""
        return list(dict.fromkeys(chain(*map(self.find, self.headers.get(name, ())))))

    def handle(self, column: RawColumn) -> str:
        """What names a column in an option: its title, or its number if the title is shared."""
        is_own = self.column(column.title) is column
        return column.title if is_own else f"#{self.columns.index(column) + 1}"

    def holding(self, *contents: Content) -> list[RawColumn]:
        """The columns that hold one of these things."""
        return [column for column in self.columns if column.content in contents]

    def keep(self, wanted: Sequence[bool]) -> None:
        """Keep only the rows that are wanted, before any of their numbers is read."""
        if not all(wanted):
            self.lines = list(compress(self.lines, wanted))
            self.columns = [RawColumn(c.title, [*compress(c.cells, wanted)]) for c in self.columns]

    def numbers(self, column: RawColumn) -> Numbers:
        """A column's numbers. Its faults matter only if it is used: see `check_numbers`."""
        if column not in self._numbers:
            self._numbers[column] = parse_numbers(column, self._decimal_mark)
        return self._numbers[column]

    def check_numbers(self, *columns: RawColumn) -> None:
        """Refuse a column that has a cell that is neither a number nor blank."""
        for column in columns:
            if UNCALCULATED in column.cells:
                raise InputError(f"{self.place_of(column, UNCALCULATED)}: {UNCALCULATED}")
            for cell, error in self.numbers(column).faults.items():
                raise self.fault(column, cell, error)

    def counts(self, column: RawColumn) -> Ints:
        """The whole numbers of a column that must have one in every row."""
        if column.counts is None:
            cell = next((c for c in column.labels if parse_count(c) is None), column.labels[0])
            raise self.fault(column, cell, f"{quoted(cell)} is not a whole number")
        return column.counts

    def note(self, message: str) -> None:
        """Say how the file was read."""
        note(f"{self.place}: {message}")

    def error(self, message: str, row: int | None = None) -> InputError:
        """The error for the file, or for the row of data at an index."""
        place = self.place if row is None else f"{self.place}, row {self.lines[row]}"
        return InputError(f"{place}: {message}")

    def place_of(self, column: RawColumn, cell: str) -> str:
        """The first cell that has this text, as messages name it."""
        return f"{self.place}, row {self.lines[column.cells.index(cell)]}, column {column.title}"

    def fault(self, column: RawColumn, cell: str, why: CellError | str) -> InputError:
        """The error for a bad cell, with the option that mends it."""
        if isinstance(why, AmbiguousCellError):
            why = why.remedy
        elif column.content is not Content.TEXT:
            skip = option("--skip", column.title, cell)
            why = f"{why}. Correct it, or leave such rows out with {skip}."
        return InputError(f"{self.place_of(column, cell)}: {why}")

    @cached_property
    def _decimal_mark(self) -> str | None:
        """The user's decimal mark, or the one that the numbers show."""
        numeric = self.holding(Content.NUMBER)
        sample = [cell for column in numeric for cell in column.sample]
        mark = self.options.decimal or decimal_mark(sample, self.separator)
        if mark is None and self.separator in (",", ""):
            # Decimal commas go with semicolons. A wrong guess is 1,000 times too large, and the
            # comparison with the fleet then stops the import.
            return "."
        cells = (cell for column in numeric for cell in column.cells[:20_000])
        return mark or decimal_mark(cells, self.separator)


# The rows of data are found by their contents, so the header may use any words or be absent. One
# column, the anchor, is the first that holds dates or else numbers. The data run from the first row
# to the last in which it does.

_NUMBERED_WEEK = re.compile(r"(?:week|wk) ?\d\d?", re.IGNORECASE)
_TIME_OR_NUMBER = (Content.STAMP, Content.CLOCK, Content.NUMBER)
_NO_ROWS = "there are no rows of load"


def open_sheet(path: Path, options: ImportOptions, headers: Named) -> Sheet:
    """Find the titles and the rows of data in a load file."""
    given = {title: name for name, titles in headers.items() for title in titles}
    hints = options.hints(options.load_sheet, given)
    hints = replace(hints, limits=LOAD_SERIES_LIMITS, most_rows=LOAD_SERIES_LIMITS.rows)
    grid = _with_time_down(read_grid(path, LOAD, hints))
    rows = [row for row in grid.rows if not row[1][0].startswith("# ")]
    anchor, contents = _anchor(rows, grid.place)
    first = _first_row_of_data(rows, anchor, contents)
    above = [cells for _, cells in rows[:first]]
    titles = _titles(above, contents, hints)
    body = _without_summaries(rows[first:], anchor, contents[anchor], titles, grid.place)
    shifted = next(grid.shifted_cells(body, len(titles)), None)
    if shifted and any(titles):
        raise InputError(shifted)

    cells_by_column = zip_longest(*(cells for _, cells in body), fillvalue="")
    columns = [
        RawColumn(cell_at(titles, position) or f"#{position + 1}", cells)
        for position, cells in enumerate(cells_by_column)
    ]
    if contents[anchor] is Content.STAMP and "" in columns[anchor].cells:
        columns[anchor].cells = filled_down(columns[anchor].cells)
    header = "\n".join(titles)
    remarks = [cell for cells in above for cell in cells if " ".join(cell.split()) not in header]
    remarks += [cells[0] for _, cells in grid.rows[:DEEPEST_HEADER] if cells[0].startswith("# ")]
    lines = [line for line, _ in body]
    return Sheet(grid.place, lines, columns, options, headers, grid.separator, remarks)


def _with_time_down(grid: Grid) -> Grid:
    """The grid, turned if its header is a row of dates or weeks."""
    for index, (_, cells) in enumerate(grid.rows[:5]):
        times = [c for c in cells if content_of(c) is Content.STAMP or _NUMBERED_WEEK.fullmatch(c)]
        if len(times) >= max(7, len(cells) - 2):
            columns = zip_longest(*(cells for _, cells in grid.rows[index:]), fillvalue="")
            rows = [(line, list(cells)) for line, cells in enumerate(columns, 1) if any(cells)]
            return Grid(f"{grid.place} (its columns read as rows)", rows, grid.separator)
    return grid


def _anchor(rows: list[NumberedRow], place: str) -> tuple[int, list[Content]]:
    """The anchor's position, and what each column holds in the latter part of the file."""
    latter = rows[min(len(rows) // 2, DEEPEST_HEADER) :]
    sample = [cells for _, cells in latter[:: (len(latter) // 30) | 1] + latter[:30]]
    columns = list(zip_longest(*sample, fillvalue=""))
    contents = [common_content(cells) for cells in columns]
    if contents[:1] == [Content.EMPTY]:  # a date may stand only in the first row of its day
        contents[0] = common_content([cells[0] for _, cells in latter[:600]])
    if Content.NUMBER not in contents:
        has_formulas = any(UNCALCULATED in cells for cells in columns)
        raise InputError(f"{place}: {UNCALCULATED if has_formulas else _NO_ROWS}")
    if Content.STAMP in contents:
        return contents.index(Content.STAMP), contents
    numeric = [at for at, content in enumerate(contents) if content is Content.NUMBER]
    filled = {at: sum(map(bool, columns[at])) for at in numeric}
    return next(at for at in numeric if filled[at] >= 0.7 * max(filled.values())), contents


def _first_row_of_data(rows: list[NumberedRow], anchor: int, contents: list[Content]) -> int:
    """The first row whose anchor is right, and which no row of titles follows."""
    top = [cells for _, cells in rows[: 2 * DEEPEST_HEADER]]
    typed = [position for position, content in enumerate(contents) if content in _TIME_OR_NUMBER]

    def misfits(cells: list[str]) -> int:
        return sum(content_of(cell_at(cells, position)) is Content.TEXT for position in typed)

    def is_data(cells: list[str]) -> bool:
        is_full = is_wide(cells) or len(contents) == 1
        return is_full and content_of(cell_at(cells, anchor)) is contents[anchor]

    def is_titles(cells: list[str]) -> bool:
        return not is_data(cells) and misfits(cells) > 0

    for index, cells in enumerate(top):
        # A title such as "Created, 2027-01-01" may look like data, but the header comes after it.
        header_is_behind = any(is_wide(above) and is_titles(above) for above in top[:index])
        header_is_ahead = any(is_titles(below) for below in top[index + 1 : index + 4])
        is_numbered_header = index == 0 and len(typed) > 1 and misfits(cells) == 1
        if is_data(cells) and not is_numbered_header and (header_is_behind or not header_is_ahead):
            return index
        if header_is_behind and _is_bad_row(cells, anchor, typed):
            return index
    return min(1, len(rows) - 1)


def _is_bad_row(cells: list[str], anchor: int, typed: list[int]) -> bool:
    """Whether a row is data with a mistyped time: its anchor has digits, and the rest numbers."""
    others = [content_of(cell_at(cells, position)) for position in typed if position != anchor]
    has_digits = any(map(str.isdigit, cell_at(cells, anchor)))
    return has_digits and Content.NUMBER in others and Content.TEXT not in others


def _titles(above: list[list[str]], contents: list[Content], hints: Hints) -> list[str]:
    """Each column's title, from the rows above the data.

    The fullest row is the header. Rows below it, such as units of measure, are joined to it, and
    so are those above it for as long as its titles repeat.
    """
    if not above:
        return []
    width = len(contents) - contents.count(Content.EMPTY)

    def fit(index: int) -> tuple[bool, int, int, int, int]:
        cells = list(filter(None, above[index]))
        is_titles = not all(key(cell) in MEASURES or not key(cell) for cell in cells)
        is_header = is_titles and len(cells) >= min(2, width - 1)
        score = header_score(cells, LOAD, hints)
        return is_header, min(len(cells), width), score, min(len(set(cells)), width), index

    main = max(range(len(above)), key=fit)
    titles = above[main]
    for cells in above[main + 1 :]:
        titles = _joined(titles, cells)
    for cells in reversed(above[:main]):
        given = list(filter(None, titles))
        if len(set(given)) < len(given) and is_wide(cells):
            titles = _joined(filled_down(cells + [""] * (len(titles) - len(cells))), titles)
    return [" ".join(title.split()) for title in titles]


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    pairs = zip_longest(upper, lower, fillvalue="")
    return [" ".join(dict.fromkeys(pair)).strip() for pair in pairs]


def _without_summaries(
    rows: list[NumberedRow], anchor: int, content: Content, titles: list[str], place: str
) -> list[NumberedRow]:
    """Drop totals, footnotes and the repeated headers of files that were joined."""
    anchor_title = cell_at(titles, anchor)
    usual_width = sum(map(bool, rows[len(rows) // 2][1]))
    blank_anchors = sum(not cell_at(cells, anchor) for _, cells in rows[:200])
    dates_are_merged = content is Content.STAMP and blank_anchors > len(rows[:200]) / 2

    def is_data(cells: list[str]) -> bool:
        label, is_last = cell_at(cells, anchor), cells is rows[-1][1]
        is_summary = any(is_total_label(c) or STATISTIC.match(c) for c in (cells[0], label))
        if content_of(label) is content:
            return not (is_summary and content is Content.NUMBER)
        is_trailer = is_last and Content.NUMBER not in map(content_of, cells)
        is_footnote = is_trailer or (not is_wide(cells) and usual_width > 1)
        is_header = bool(label) and anchor_title.startswith(label)
        is_unlabelled_total = not label and is_last and not dates_are_merged
        return not (is_summary or is_footnote or is_header or is_unlabelled_total)

    # Nearly all rows of a long file begin with a digit, and need no closer look.
    doubtful = [
        (line, cells)
        for line, cells in rows[:-1]
        if not (cells[0][:1].isdigit() and cell_at(cells, anchor)[:1].isdigit())
    ]
    skipped = {line for line, cells in [*doubtful, rows[-1]] if not is_data(cells)}
    kept = [row for row in rows if row[0] not in skipped] if skipped else rows
    if skipped:
        lines = named("row", list(map(str, sorted(skipped))))
        note(f"{place}: skipped {lines}: a total, a header or a remark")
    if not kept:
        raise InputError(f"{place}: {_NO_ROWS}")
    return kept
