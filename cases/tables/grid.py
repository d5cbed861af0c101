"""The cells of one file or sheet, all as text, before anything is known of its header."""

import gc
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

Value = str | int | Fraction | date | None  # what can be written to a cell
NumberedRow = tuple[int, list[str]]  # a row's number in its file, and its cells

BLANK_CHARACTERS = " \t\r\n\0\u200b\ufeff\u3000"
NO_VALUE = frozenset({"-", "–", "—", "n/a", "na", "none", "null"})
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


class Unreadable(str):
    """A cell without a value, such as a failed formula. The text says why."""


UNCALCULATED = Unreadable("the formula has no value; open the workbook and save it again")


class CellError(ValueError):
    """A cell that cannot be read. Whoever catches it adds the place."""


class MissingValueError(CellError):
    """An empty cell where a value is needed."""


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
    if position < len(cells):
        return cells[position]
    return ""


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


def is_total_label(text: str) -> bool:
    """Whether the text is a word for "total" and little else."""
    return not isinstance(text, Verbatim) and _TOTAL_LABEL.fullmatch(text) is not None


def needs_guard(text: str) -> bool:
    """Whether a spreadsheet would take the text for a formula, or we for a totals row's label."""
    bare = text.lstrip("'")
    return bare.startswith(("=", "+", "-", "@")) or is_total_label(bare)
