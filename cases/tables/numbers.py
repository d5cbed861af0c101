"""Numbers and their units of measure as people write them, read and written exactly."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ..notes import quoted
from .grid import AmbiguousCellError, CellError, Stored, agreed

# Units of measure, as a header or a cell may name them.


class Measure(NamedTuple):
    """A unit of measure. Its size is in MW for a power, days for a time and wholes for a share."""

    name: str
    dimension: str
    size: Fraction


MWH = Measure("MWh", "power", Fraction(1))  # an hour's energy is its mean power
_SPELLINGS = {
    Measure("MW", "power", Fraction(1)): "mw mwe",
    Measure("GW", "power", Fraction(1000)): "gw",
    Measure("kW", "power", Fraction(1, 1000)): "kw",
    MWH: "mwh",
    Measure("weeks", "time", Fraction(7)): "week weeks wk wks w",
    Measure("days", "time", Fraction(1)): "day days d",
    Measure("hours", "time", Fraction(1, 24)): "hour hours hr hrs h",
    Measure("%", "share", Fraction(1, 100)): "% pct percent",
    Measure("months", "calendar", Fraction("365.25") / 12): "month months",
    Measure("years", "calendar", Fraction("365.25")): "year years",
    # Known so that a column in them is never taken for one in ours.
    Measure("minutes", "unusable", Fraction(1)): "minutes",
    Measure("energy", "unusable", Fraction(1)): "kwh gwh twh",
    Measure("MVA", "unusable", Fraction(1)): "mva mvar",
}
MEASURES = {word: measure for measure, words in _SPELLINGS.items() for word in words.split()}


# Numbers as people write them, read and written exactly.


DECIMALS = 9
FLOAT_DIGITS = 15  # what a spreadsheet's numbers hold; digits past these are binary noise
SCALE: int = 10**DECIMALS  # any number of a case is whole once it is multiplied by this
_LARGEST = 10**FLOAT_DIGITS
_LONGEST_TEXT = 64


def _number_form(mark: str, thousands: str) -> re.Pattern[str]:
    """The numbers that can be written with this decimal mark and this mark for thousands."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+(?:[{mark}]\d*)?"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d{{1,3}})?"
    return re.compile(rf"[+-]?(?:{grouped}|{plain})")


_FORMS = {".": _number_form(".", thousands=","), ",": _number_form(",", thousands=".")}
_WITH_SUFFIX = re.compile(r"(.*?) ?([a-z%]+)")
_TYPOGRAPHIC = str.maketrans("\u2212\u2019", "-'")


class _Readings(NamedTuple):
    """A text's value under each decimal mark that fits it, and the measure typed after it."""

    by_mark: dict[str, Fraction]
    measure: Measure | None = None


@lru_cache(maxsize=4096)
def _readings(text: str) -> _Readings:
    if len(text) > _LONGEST_TEXT:
        return _Readings({})
    text = unicodedata.normalize("NFKC", text).lower().translate(_TYPOGRAPHIC).strip()
    measure = None
    suffixed = _WITH_SUFFIX.fullmatch(text)
    if suffixed and suffixed[2] in MEASURES:
        text = suffixed[1]
        measure = MEASURES[suffixed[2]]
    by_mark = {}
    for mark, form in _FORMS.items():
        if form.fullmatch(text):
            ungrouped = re.sub(rf"[^\de+\-{mark}]", "", text)
            by_mark[mark] = Fraction(Decimal(ungrouped.replace(",", ".")))
    return _Readings(by_mark, measure)


def is_number(text: str) -> bool:
    """Whether the text is a number under either decimal mark."""
    return bool(_readings(text).by_mark)


def is_ambiguous(text: str) -> bool:
    """Whether the text's value depends on the decimal mark, as that of 1,234 does."""
    if text.isdecimal() or isinstance(text, Stored):
        return False
    return len(set(_readings(text).by_mark.values())) > 1


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that a table's own numbers show it to use, if they agree."""
    cells = list(cells)
    if separator == "," and "," not in "".join(cells):
        return "."
    typed = {
        cell for cell in cells if not isinstance(cell, Stored) and ("," in cell or "." in cell)
    }
    return agreed(_readings(part).by_mark for cell in typed for part in cell.split("+"))


@lru_cache(maxsize=4096, typed=True)
def parse_number(text: str, mark: str | None) -> tuple[Fraction, Measure | None]:
    """The value, without binary noise, and any measure typed after it.

    Args:
        text: The cell.
        mark: The decimal mark, which settles 1,234 and 1.234; None if it is not known.

    Raises:
        CellError: If the text is no number, is ambiguous or is too large.
    """
    by_mark, measure = _readings(text)
    if not by_mark:
        raise CellError(f"{quoted(text)} is not a number")
    value, *others = by_mark.values()
    if others and others[0] != value:
        if isinstance(text, Stored):
            mark = "."
        if mark is None:
            raise _ambiguity(text, by_mark)
        value = by_mark[mark]
    if abs(value.numerator) >= _LARGEST * value.denominator:
        raise CellError(f"{quoted(text)} is too large")
    if not fits_decimals(value):
        value = Fraction(Context(prec=FLOAT_DIGITS).divide(value.numerator, value.denominator))
    return value, measure


def _ambiguity(text: str, by_mark: dict[str, Fraction]) -> AmbiguousCellError:
    """The error for a number such as 1,234, with both of its readings."""
    fault = (
        f"{quoted(text)} is ambiguous: nothing shows whether its mark is for thousands or decimals."
    )
    small, large = sorted(by_mark.values())
    options = [f'--decimal "{mark}" to read {decimal_text(by_mark[mark])}' for mark in by_mark]
    return AmbiguousCellError(
        f"{fault} Write {decimal_text(large)} or {float(small):.4f}.",
        remedy=f"{fault} Add {', or '.join(options)}.",
    )


def fits_decimals(value: Fraction) -> bool:
    """Whether the value can be written exactly in DECIMALS places."""
    return SCALE % value.denominator == 0


def decimal_text(value: Fraction) -> str:
    """The value in plain digits, to at most DECIMALS places."""
    numerator, denominator = value.as_integer_ratio()
    if denominator == 1:
        return str(numerator)
    scaled, remainder = divmod(abs(numerator) * SCALE, denominator)
    if remainder:
        scaled = abs(round(value * SCALE))
    digits = str(scaled).zfill(DECIMALS + 1)
    text = f"{digits[:-DECIMALS]}.{digits[-DECIMALS:]}".rstrip("0").rstrip(".")
    return f"-{text}" if numerator < 0 else text
