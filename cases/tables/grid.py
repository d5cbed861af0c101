"""The cells of one file or sheet, all as text, before anything is known of its header."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date
from fractions import Fraction

Value = str | int | Fraction | date | None  # what can be written to a cell

_BLANK = " \t\r\n\0\u200b\ufeff\u3000"
_HARD_SPACES = str.maketrans("\u00a0\u202f\u2009", "   ")
TOTAL_WORDS = "(?:sub|grand )?totals?|sum|summe|gesamt|totale|totaal|suma|summa|somme|razem|итого|всего|合计|总计|合計|합계"
_TOTAL = re.compile(rf"(?:{TOTAL_WORDS})(?: \(?(?:mw|capacity)\)?)? ?:?", re.IGNORECASE)


class Stored(str):
    """A number that its file stores as one, so a point in it is a decimal point."""


class Verbatim(str):
    """Text that was marked with an apostrophe, as spreadsheets do it, to be taken as it stands."""


class Unreadable(str):
    """A cell without a value, such as a failed formula. The text says why."""


class CellError(ValueError):
    """A cell that cannot be read. Whoever catches it adds the place."""


@dataclass(frozen=True)
class Grid:
    place: str  # the file, or the file and sheet, as messages name it
    rows: list[tuple[int, list[str]]]  # each row that holds anything, with its number
    separator: str = ""  # of a text file
    row_noun: str = "row"


def tidy(text: str) -> str:
    """Remove the differences that the eye cannot see."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_HARD_SPACES)
    return text.strip(_BLANK)


def is_total_label(text: str) -> bool:
    return not isinstance(text, Verbatim) and _TOTAL.fullmatch(text) is not None


def needs_guard(text: str) -> bool:
    """Whether a spreadsheet would take the text for a formula, or we would take it for the label of a totals row."""
    bare = text.lstrip("'")
    return bare.startswith(("=", "+", "-", "@")) or is_total_label(bare)
