"""Wording shared by messages: numbers, lists and near matches."""

import difflib
from collections.abc import Iterable, Sequence
from fractions import Fraction

MOST_HINTS = 20

# Every control character but the line feed.
_CONTROLS = {code: f"\\x{code:02x}" for code in [*range(10), *range(11, 32), *range(127, 160)]}


def number(value: Fraction | float, decimals: int = 6) -> str:
    """Write 1234.5 as 1,234.5. A value too small for the decimals keeps three digits."""
    if value and abs(float(value)) < 100 * 10.0**-decimals:
        return f"{float(value):.3g}"
    text = f"{float(value):,.{decimals}f}"
    if "." in text:
        return text.rstrip("0").rstrip(".")
    return text


def listing(items: Sequence[str], most: int = 8) -> str:
    """Join items as "a, b and c", counting those past `most`."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def counted(count: int, noun: str) -> str:
    """Such as "1 week" or "3 weeks"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"


def runs(periods: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last of each stretch of consecutive periods."""
    stretches: list[tuple[int, int]] = []
    for period in sorted(set(periods)):
        first = period
        if stretches and stretches[-1][1] == period - 1:
            first, _ = stretches.pop()
        stretches.append((first, period))
    return stretches


def near_match(name: str, known: Iterable[str]) -> str:
    """A sentence to follow "unknown name": the closest known one, or else the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    if not by_folded:
        return "None is known."
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    return f"Known: {listing(list(by_folded.values()), most=14)}."


class Hints:
    """Near matches for the first few unknown names only, as each takes a pass over all names."""

    def __init__(self, known: Iterable[str]) -> None:
        self._known = known
        self._given = 0

    def unknown(self, kind: str, name: str) -> str:
        """The message for an unknown name of this kind."""
        message = f"unknown {kind} '{name}'."
        self._given += 1
        if self._given > MOST_HINTS:
            return message
        return f"{message} {near_match(name, self._known)}"


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot drive a terminal."""
    return text.translate(_CONTROLS)
