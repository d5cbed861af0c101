"""Periods, amounts and names as the report writes them."""

import unicodedata
from fractions import Fraction

from ...models import Case
from ...models.text import number, printable

# Line and paragraph separators, halves of characters, and the marks that reverse the text after them.
_DISRUPTIVE_CATEGORIES = ("Zl", "Zp", "Cs")
_DIRECTION_MARKS = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def amount(value: Fraction | float) -> str:
    """MW or a resource, to the precision at which a planner reads them."""
    return number(value, 3 if -100 < value < 100 else 1)


def chance(value: float) -> str:
    """A probability or an expectation, which may be tiny."""
    return (
        number(value, 1) if value >= 1000 else f"{value:.4g}" if value >= 1e-4 else f"{value:.3g}"
    )


def moment(case: Case, period: int) -> str:
    """The day on which a period begins, or its number if the case has no dates."""
    return str(case.first_day(period) or period)


def stretch(case: Case, periods: range) -> str:
    """Such as "2027-01-04 to 2027-01-24", or "weeks 1–3" if the case has no dates."""
    first, last = periods[0], periods[-1]
    begin, end = case.first_day(first), case.last_day(last)
    if begin is not None:
        return str(begin) if begin == end else f"{begin} to {end}"
    return f"{case.period_noun} {first}" if first == last else f"{case.period_noun}s {first}–{last}"


def when(case: Case, index: int) -> str:
    """Such as "in week 3", for a position in a series."""
    day = case.first_day(index + 1)
    if day is None:
        return f"in {case.period_noun} {index + 1}"
    return f"on {day}" if case.period == "day" else f"in the week of {day}"


def one_line(name: str) -> str:
    """Spell out whatever would break a name over lines or disturb the text beside it."""
    return "".join(
        ascii(letter)[1:-1] if _disrupts(letter) else letter for letter in printable(name)
    )


def _disrupts(letter: str) -> bool:
    return (
        letter == "\n"
        or unicodedata.category(letter) in _DISRUPTIVE_CATEGORIES
        or unicodedata.bidirectional(letter) in _DIRECTION_MARKS
    )
