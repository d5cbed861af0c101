"""Wording shared by messages: numbers, lists and near matches."""

import difflib
from collections.abc import Iterable, Sequence
from fractions import Fraction


def number(value: Fraction | float, decimals: int = 6) -> str:
    """Write 1234.5 as 1,234.5. A value too small for the decimals keeps three digits."""
    if value and abs(float(value)) < 100 * 10.0**-decimals:
        return f"{float(value):.3g}"
    text = f"{float(value):,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def listing(items: Sequence[str], most: int = 8) -> str:
    """Join items as "a, b and c", counting those past `most`."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def runs(periods: Iterable[int]) -> list[tuple[int, int]]:
    """The first and last of each stretch of consecutive periods."""
    found: list[tuple[int, int]] = []
    for period in sorted(set(periods)):
        first = found.pop()[0] if found and found[-1][1] == period - 1 else period
        found.append((first, period))
    return found


def near_match(name: str, known: Iterable[str]) -> str:
    """A sentence to follow "unknown name": the closest known one, or else the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    return (
        f"Known: {listing(list(by_folded.values()), most=14)}." if by_folded else "None is known."
    )


class Hints:
    """Near matches for the first few unknown names only: each takes a pass over all the known ones."""

    def __init__(self, known: Iterable[str]) -> None:
        self._known, self._left = known, 20

    def unknown(self, kind: str, name: str) -> str:
        self._left -= 1
        return f"unknown {kind} '{name}'." + (
            f" {near_match(name, self._known)}" if self._left >= 0 else ""
        )


def printable(text: str) -> str:
    """Spell out control characters, so that a user's text cannot drive a terminal."""
    controls = [*range(10), *range(11, 32), *range(127, 160)]
    return text.translate({code: f"\\x{code:02x}" for code in controls})
