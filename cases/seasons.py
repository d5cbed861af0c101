"""A set of periods in one cell, such as "1 to 13+44 to 52"."""

import re
from collections.abc import Iterable, Iterator

from ..models.text import runs

NEVER = "never"  # no period at all; an empty cell means every period
# A hyphen parts two numbers. Dates have hyphens of their own, so they need a word or spaces.
_RANGE_MARK = re.compile(r"\s+(?:to|-|–)\s+|\.\.|–", re.IGNORECASE)
_NUMBER_RANGE = re.compile(r"(\d+)-(\d+)")


def season_text(periods: Iterable[int]) -> str:
    """The cell for these periods. A spreadsheet would take 1-13 for a date."""
    stretches = [f"{first} to {last}" for first, last in runs(periods)]
    return "+".join(stretches) or NEVER


def split_season(cell: str) -> Iterator[tuple[str, str]]:
    """The text of the first and of the last period of each stretch."""
    if cell.lower() == NEVER:
        return
    for stretch in map(str.strip, re.split("[+;]", cell)):
        numbers = _NUMBER_RANGE.fullmatch(stretch)
        if numbers:
            yield numbers[1], numbers[2]
        else:
            ends = _RANGE_MARK.split(stretch, maxsplit=1)
            yield ends[0], ends[-1]
