"""The cells of one file or sheet as text, what a reader is told of it, and how large it may be."""

import gc
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, TypeVar

from ...models import InputError
from ..notes import quoted

# The largest files accepted. Each limit is checked before the work that it bounds.


MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 500_000
MAX_COLUMNS = 1_000
MAX_CELLS = 5_000_000
MAX_RISKS = 300_000_000  # over all tasks, starts, periods and scenarios; each takes 8 bytes


class FileLimits(NamedTuple):
    """The largest text file that a reader accepts."""

    size: int = MAX_FILE_BYTES
    rows: int = MAX_ROWS
    cells: int = MAX_CELLS


# Load is converted a column at a time, so it may be larger than the other tables.
LOAD_SERIES_LIMITS = FileLimits(size=150_000_000, rows=1_500_000, cells=12_000_000)


def check_limit(place: str | Path, size: int, limit: int, what: str) -> None:
    """Refuse a size that is past its limit."""
    if size > limit:
        raise InputError(f"{place}: {size:,} {what} is past the limit of {limit:,}")


def check_rows(place: str, rows_so_far: int, limit: int) -> None:
    """Refuse a table as soon as it is too long, before its full length is known."""
    if rows_so_far > limit:
        raise InputError(f"{place}: there are more rows than the limit of {limit:,}")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file of at most `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file")
        check_limit(path, path.stat().st_size, limit, "bytes")
        with path.open("rb") as file:
            content = file.read(limit + 1)  # a pipe has no size to check first
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    check_limit(path, len(content), limit, "bytes")
    return content


# What the reader is told about a file, where the file itself may not say.


@dataclass(frozen=True, kw_only=True)
class Hints:
    """How to read one file.

    Attributes:
        encoding: The encoding of a text file that has no byte-order mark.
        decimal: The decimal mark, "." or ",".
        day_first: Whether 03/04/2027 is in April.
        sheet: The sheet to read, if the file is a workbook.
        most_rows: The most rows with content that the table can use.
        limits: The largest text file to open.
        headers: For each header that the user has named, the column that it stands for.
        names: Names that the file is likely to hold, which settle its code page.
        foreign: Whether the file was made for another program and is being imported. A header
            close to one of ours is then no misspelling, and errors name the import's options.
    """

    encoding: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    sheet: str | None = None
    most_rows: int = MAX_ROWS
    limits: FileLimits = field(default_factory=FileLimits)
    headers: Mapping[str, str] = field(default_factory=dict)
    names: Collection[str] = ()
    foreign: bool = False


# The cells of one file or sheet, all as text, before anything is known of its header.


Value = str | int | float | Fraction | date | None  # what can be written to a cell
_Convention = TypeVar("_Convention")
NumberedRow = tuple[int, list[str]]  # a row's number in its file, and its cells

BLANK_CHARACTERS = " \t\r\n\0\u200b\ufeff\u3000"
NO_VALUE = frozenset({"-", "–", "—", "n/a", "na", "none", "null"})
_UNFILLED = NO_VALUE | {"", "nan", "nat"}
TOTAL_WORDS = (
    "(?:sub|grand )?totals?|sum|summe|gesamt|totale|totaal|suma|summa|somme|razem"
    "|итого|всего|合计|总计|合計|합계"
)
_TOTAL_LABEL = re.compile(rf"(?:{TOTAL_WORDS})(?: \(?(?:mw|capacity)\)?)? ?:?", re.IGNORECASE)
_HARD_SPACES = str.maketrans("\u00a0\u202f\u2009", "   ")


class Stored(str):
    """A number that its file stores as one, so a point in it is a decimal point."""


class Verbatim(str):
    """Text that was marked with an apostrophe, as spreadsheets do it, to be taken as it stands."""


class Midnight(str):
    """A date that its workbook shows with the time 00:00, which the text leaves off."""


class Unreadable(str):
    """A cell without a value, such as a failed formula. The text says why."""


UNCALCULATED = Unreadable("the formula has no value; open the workbook and save it again")


class CellError(ValueError):
    """A cell that cannot be read. Whoever catches it adds the place."""


class AmbiguousCellError(CellError):
    """A cell with two readings. `remedy` says so too, and names the import's option for it."""

    def __init__(self, message: str, remedy: str) -> None:
        super().__init__(message)
        self.remedy = remedy


@dataclass(frozen=True)
class Grid:
    """The rows of a file or sheet that hold anything.

    Attributes:
        place: The file, or the file and sheet, as messages name it.
        rows: Each row with its number.
        separator: The character between the cells of a text file; empty for a workbook.
        row_noun: What messages call a row.
    """

    place: str
    rows: list[NumberedRow]
    separator: str = ""
    row_noun: str = "row"

    def shifted_cells(self, rows: Iterable[NumberedRow], width: int) -> Iterator[str]:
        """An error for each row of a text file that goes past a header of this width."""
        for line, cells in rows:
            if len(cells) > width and self.separator and any(cells[width:]):
                beyond = next(filter(None, cells[width:]))
                yield (
                    f"{self.place}, row {line}: {quoted(beyond)} is past the last column of the "
                    f"header. Put quotation marks around a value that holds '{self.separator}'."
                )


Preview = Callable[[Grid], None]  # may raise an InputError on seeing a long table's first rows


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, whose passes over a growing table take most of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def cell_at(cells: list[str], position: int) -> str:
    """A row's cell, which is empty if the row ends before it."""
    return cells[position] if position < len(cells) else ""


def filled_down(cells: Sequence[str]) -> list[str]:
    """Each empty cell takes the one before it, as when merged cells are saved as text."""
    filled = list(cells)
    for index in range(1, len(filled)):
        filled[index] = filled[index] or filled[index - 1]
    return filled


def tidy(text: str) -> str:
    """Remove the differences that the eye cannot see."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_HARD_SPACES)
    return text.strip(BLANK_CHARACTERS)


def agreed(readings: Iterable[Collection[_Convention]]) -> _Convention | None:
    """The convention, such as a decimal mark, that a table's cells show, if they agree on one.

    Args:
        readings: For each cell, the conventions under which it can be read.
    """
    shown = {next(iter(each)) for each in readings if len(each) == 1}
    return shown.pop() if len(shown) == 1 else None


def is_filled(cell: str) -> bool:
    """Whether a cell holds a value. Data frames save a missing one as NaN or NaT."""
    return len(cell) > 4 or cell.lower() not in _UNFILLED


def as_cell(value: object) -> str:
    """A value of a JSON or TOML document, as a cell would hold it."""
    if isinstance(value, list | dict):
        return Unreadable("it takes a single value")
    if isinstance(value, str):
        return Verbatim(tidy(value))
    return "" if value is None else Stored(value)


def is_total_label(text: str) -> bool:
    """Whether the text is a word for "total" and little else."""
    return not isinstance(text, Verbatim) and _TOTAL_LABEL.fullmatch(text) is not None


def needs_guard(text: str) -> bool:
    """Whether a spreadsheet would take the text for a formula, or we for a totals row's label."""
    bare = text.lstrip("'")
    return bare.startswith(("=", "+", "-", "@")) or is_total_label(bare)
