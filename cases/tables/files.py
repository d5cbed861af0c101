"""Opening a file as a grid of cells, whatever it was saved as."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from ...models import InputError
from ...models.text import near_match
from ..notes import note
from .decoding import decode
from .delimited import parse_delimited
from .grid import Grid, Preview
from .header import DEEPEST_HEADER, header_score
from .hints import Hints
from .layout import Layout, key
from .limits import MAX_ROWS, read_bytes
from .numbers import is_number

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_ARCHIVE_SUFFIXES = (".zip", ".gz", ".7z")
_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_OTHER_SIGNATURES = (b"%PDF", b"\x1f\x8b", b"\x89PNG")
_MARKUP = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:<(?:html|table|!doctype|\?xml)|\[?\s*\{\s*")', re.I)


class Workbook(Protocol):
    """A workbook in either of Excel's formats."""

    sheet_names: list[str]

    def grid(self, name: str, most_rows: int = MAX_ROWS, preview: Preview | None = None) -> Grid:
        """The cells of a sheet.

        Args:
            name: The sheet.
            most_rows: The most rows with content that it may have.
            preview: Is shown the first rows of a long sheet, and may refuse it from those.
        """


def read_grid(path: Path, layout: Layout, hints: Hints) -> Grid:
    """The cells of a text file, or of the workbook's sheet that fits the layout."""
    content = read_bytes(path, hints.limits.size)
    if path.suffix.lower() in _ARCHIVE_SUFFIXES:
        raise InputError(f"{path} is an archive; unpack it, and give the table that it holds")
    is_workbook = content.startswith((_XLSX_SIGNATURE, _XLS_SIGNATURE))
    if is_workbook or path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _choose_sheet(open_workbook(content, path), path, layout, hints)
    if b"\0\0\0\0\0" in content[:200] or content.startswith(_OTHER_SIGNATURES):
        raise InputError(f"{path} is not a table; save it as CSV or .xlsx")
    if _MARKUP.match(content):
        raise InputError(f"{path} holds HTML, XML or JSON, not a table; save it as CSV or .xlsx")

    def score(cells: Sequence[str]) -> int:
        return header_score(cells, layout, hints)

    return parse_delimited(decode(content, path, hints), str(path), score, hints)


def open_workbook(content: bytes, path: Path) -> Workbook:
    """Open a workbook by what it holds, whatever its name ends in."""
    if content.startswith(_XLS_SIGNATURE):
        from .xls import XlsWorkbook

        return XlsWorkbook(content, path)
    from .xlsx import XlsxWorkbook

    return XlsxWorkbook(content, path)


def _choose_sheet(book: Workbook, path: Path, layout: Layout, hints: Hints) -> Grid:
    """The sheet that the user or the layout names, or else the one with the best header."""
    wanted = hints.sheet or layout.name
    for name in book.sheet_names:
        if key(name) == key(wanted):
            return book.grid(name, hints.most_rows)
    if hints.sheet or not book.sheet_names:
        suggestion = near_match(wanted, book.sheet_names)
        raise InputError(f"{path}: there is no sheet '{wanted}'. {suggestion}")

    def fit(grid: Grid) -> tuple[bool, int, int]:
        """A sheet of numbers beats one of notes. Without a known header, the longest is best."""
        top = [cells for _, cells in grid.rows[:DEEPEST_HEADER]]
        with_numbers = sum(any(map(is_number, cells)) for cells in top)
        is_table = with_numbers >= max(1, len(top) // 3)
        score = max((header_score(cells, layout, hints) for cells in top), default=0)
        if score:
            return is_table, score, 0
        return is_table, 0, len(grid.rows)

    grids = [book.grid(name) for name in book.sheet_names]
    best = max(grids, key=fit)
    if sum(bool(grid.rows) for grid in grids) > 1:
        message = f"{best.place}: read as the {layout.name}; the other sheets are ignored"
        if hints.foreign:
            message += f" (--{layout.name}-sheet NAME reads another)"
        note(message)
    return best
