"""Numbers as people write them, read and written exactly."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction
from functools import lru_cache

from ..notes import quoted
from .grid import CellError, Stored
from .measures import MEASURES, Measure

DECIMALS = 9
FLOAT_DIGITS = 15  # what a spreadsheet's numbers hold; digits past these are binary noise
_LARGEST = 10**FLOAT_DIGITS
_LONGEST = 64

_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+(?:[{mark}]\d*)?"
        rf"|(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d{{1,3}})?)"
    )
    for mark, thousands in ((".", ","), (",", "."))
}
_SUFFIX = re.compile(r"(.*?) ?([a-z%]+)")


@lru_cache(maxsize=4096)
def _readings(text: str) -> tuple[dict[str, Fraction], Measure | None]:
    """The text's value under each decimal mark that fits it, and the measure typed after it."""
    if len(text) > _LONGEST:
        return {}, None
    text = (
        unicodedata.normalize("NFKC", text)
        .lower()
        .replace("\u2212", "-")
        .replace("\u2019", "'")
        .strip()
    )
    measure = None
    if (suffixed := _SUFFIX.fullmatch(text)) and suffixed[2] in MEASURES:
        text, measure = suffixed[1], MEASURES[suffixed[2]]
    return {
        mark: Fraction(Decimal(re.sub(rf"[^\de+\-{mark}]", "", text).replace(",", ".")))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }, measure


def is_number(text: str) -> bool:
    return bool(_readings(text)[0])


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that a table's own numbers show it to use, if they agree."""
    typed = {
        cell for cell in cells if not isinstance(cell, Stored) and ("," in cell or "." in cell)
    }
    fits = [_readings(part)[0] for cell in typed for part in cell.split("+")]
    shown = {mark for marks in fits if len(marks) == 1 for mark in marks}
    if not shown and separator == "," and not any("," in cell for cell in typed):
        return "."
    return shown.pop() if len(shown) == 1 else None


@lru_cache(maxsize=4096, typed=True)
def parse_number(text: str, mark: str | None) -> tuple[Fraction, Measure | None]:
    """The value, without binary noise, and any measure typed after it. `mark` settles 1,234 and 1.234."""
    values, measure = _readings(text)
    if not values:
        raise CellError(f"{quoted(text)} is not a number")
    value, *others = values.values()
    if others and others[0] != value:
        mark = "." if isinstance(text, Stored) else mark
        if mark is None:
            small, large = sorted(values.values())
            raise CellError(
                f"{quoted(text)} is ambiguous: nothing shows whether its mark is for thousands or decimals. "
                f"Write {decimal_text(large)} or {float(small):.4f}."
            )
        value = values[mark]
    if abs(value.numerator) >= _LARGEST * value.denominator:
        raise CellError(f"{quoted(text)} is too large")
    if not fits_decimals(value):
        value = Fraction(Context(prec=FLOAT_DIGITS).divide(value.numerator, value.denominator))
    return value, measure


def is_ambiguous(text: str) -> bool:
    return (
        not text.isdecimal()
        and not isinstance(text, Stored)
        and len(set(_readings(text)[0].values())) > 1
    )


def fits_decimals(value: Fraction) -> bool:
    return not 10**DECIMALS % value.denominator


def decimal_text(value: Fraction) -> str:
    """The value in plain digits, to at most DECIMALS places."""
    if value.denominator == 1:
        return str(value.numerator)
    whole, part = divmod(abs(round(value * 10**DECIMALS)), 10**DECIMALS)
    return f"{'-' * (value < 0)}{whole}.{part:0{DECIMALS}}".rstrip("0").rstrip(".")
