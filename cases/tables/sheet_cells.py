"""A spreadsheet's cells as text, for both formats of workbook."""

import re
from collections.abc import Iterable
from datetime import date, datetime, time
from decimal import Decimal
from typing import NamedTuple

from .grid import Stored
from .limits import MAX_CELLS, MAX_COLUMNS, check_limit
from .numbers import FLOAT_DIGITS

# Quoted text, a currency or a colour, and a character that is escaped, padded for or repeated.
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\[[^]]*]|[\\_*].')


class MergedRange(NamedTuple):
    """Merged cells: the position of their first column, and their first and last row numbers."""

    position: int
    top: int
    bottom: int


def number_text(value: float, number_format: str) -> Stored:
    """The number as the sheet shows it, where that carries meaning: 007, or 5%."""
    digits = Decimal(f"{value:.{FLOAT_DIGITS}g}")
    sections = _LITERAL_IN_FORMAT.sub("", number_format).split(";")
    if "%" in sections[value < 0 and len(sections) > 1]:  # the second is for negative numbers
        return Stored(f"{digits.scaleb(2):f}%")
    if set(number_format) == {"0"}:
        return Stored(f"{digits:f}".zfill(len(number_format)))
    return Stored(f"{digits:f}")


def moment_text(value: date | time) -> str:
    """A date or a time in ISO form. Midnight is left off."""
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat()


def finished_rows(
    rows: dict[int, list[str]], merged: Iterable[MergedRange], place: str
) -> list[tuple[int, list[str]]]:
    """The rows with content, in which a cell that is merged down holds for each of its rows."""
    rows = {line: cells for line, cells in rows.items() if any(cells)}
    for cells in rows.values():
        while not cells[-1]:
            cells.pop()
        check_limit(place, len(cells), MAX_COLUMNS, "columns")
    cells_left = MAX_CELLS  # ranges cannot overlap, except in a damaged file
    for position, top, bottom in merged:
        first = rows.get(top, [])
        if position >= len(first):
            continue
        below = range(top + 1, bottom + 1)
        cells_left -= len(below)
        if cells_left < 0:
            raise ValueError("its merged cells overlap")
        for cells in filter(None, map(rows.get, below)):
            cells.extend([""] * (position + 1 - len(cells)))
            cells[position] = first[position]
    return list(rows.items())
