"""Periods, amounts and names as the report writes them."""

import unicodedata
from collections.abc import Iterable
from fractions import Fraction

from ...models import Case, Outage
from ...models.text import counted, number, printable

# Line and paragraph separators, and halves of characters.
_DISRUPTIVE_CATEGORIES = ("Zl", "Zp", "Cs")
# The marks that reverse the text after them.
_DIRECTION_MARKS = ("LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI")


def amount(value: Fraction | float) -> str:
    """MW or a resource, to the precision at which a planner reads them."""
    if -100 < value < 100:
        return number(value, 3)
    return number(value, 1)


def amount_range(values: Iterable[Fraction]) -> str:
    """Such as "90–100", or "100" if they are all the same."""
    least, *_, most = sorted([*values] * 2)
    return "–".join(dict.fromkeys([amount(least), amount(most)]))


def amounts_apart(value: Fraction, limit: Fraction) -> tuple[str, str]:
    """A value and its limit, with more decimals if they would otherwise look equal."""
    texts = amount(value), amount(limit)
    for decimals in range(4, 13):
        if value == limit or texts[0] != texts[1]:
            break
        texts = number(value, decimals), number(limit, decimals)
    return texts


def chance(value: float) -> str:
    """A probability or an expectation, which may be tiny."""
    if abs(value) >= 1000:
        return number(value, 1)
    if abs(value) >= 1e-4:
        return f"{value:.4g}"
    return f"{value:.3g}"


def money(value: float) -> str:
    """A sum of money, whose fractions matter only if it is small."""
    if abs(value) < 10_000:
        return number(value, 2)
    return number(value, 0)


def sentence_case(text: str) -> str:
    """Begin with a capital, and leave the other letters as they are."""
    return text[:1].upper() + text[1:]


def moment(case: Case, period: int) -> str:
    """The day on which a period begins, or its number if the case has no dates."""
    return str(case.first_day(period) or period)


def stretch(case: Case, periods: range) -> str:
    """Such as "2027-01-04 to 2027-01-24", or "weeks 1–3" if the case has no dates."""
    if not periods:
        return "-"
    first, last = periods[0], periods[-1]
    begin, end = case.first_day(first), case.last_day(last)
    if begin is None and first == last:
        return f"{case.period_noun} {first}"
    if begin is None:
        return f"{case.period_noun}s {first}–{last}"
    if begin == end:
        return str(begin)
    return f"{begin} to {end}"


def when(case: Case, index: int) -> str:
    """Such as "in week 3", for a position in a series."""
    day = case.first_day(index + 1)
    if day is None:
        return f"in {case.period_noun} {index + 1}"
    if case.period == "day":
        return f"on {day}"
    return f"in the week of {day}"


def shift(case: Case, periods: int) -> str:
    """A change of start, such as "2 weeks earlier" for -2."""
    distance = counted(abs(periods), case.period_noun)
    if periods < 0:
        return f"{distance} earlier"
    return f"{distance} later"


def one_line(name: str) -> str:
    """Spell out whatever would break a name over lines or disturb the text beside it."""
    return "".join(map(_spelled_out, printable(name)))


def shorten(name: str, most: int = 40) -> str:
    """Cut the middle out of a name that would crowd out the chart."""
    line = one_line(name)
    if len(line) <= most:
        return line
    half = most // 2
    return f"{line[:half]}…{line[1 - half :]}"


def _spelled_out(letter: str) -> str:
    """The letter itself if it is harmless, and otherwise its escape."""
    disrupts = (
        letter == "\n"
        or unicodedata.category(letter) in _DISRUPTIVE_CATEGORIES
        or unicodedata.bidirectional(letter) in _DIRECTION_MARKS
    )
    if disrupts:
        return letter.encode("unicode_escape").decode()
    return letter


def change_summary(case: Case, before: Outage, after: Outage) -> str:
    """How an outage has changed, such as "5 weeks later, 2 weeks shorter"."""
    if after.start is None:
        return "deferred"
    if before.start is None:
        return "brought back"
    parts = []
    if after.start != before.start:
        parts.append(shift(case, after.start - before.start))
    length = counted(abs(after.work - before.work), case.period_noun)
    if after.work < before.work:
        parts.append(f"{length} shorter")
    if after.work > before.work:
        parts.append(f"{length} longer")
    if parts:
        return ", ".join(parts)
    if after.spills:
        return f"starts in mid-{case.period_noun}"
    return f"starts on the {case.period_noun}'s first day"
