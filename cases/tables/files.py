"""Opening a file as a grid of cells, whatever it was saved as."""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from ...models import InputError
from ...models.text import near_match
from ..notes import note
from .decoding import decode
from .delimited import parse_delimited
from .grid import Grid
from .header import DEEPEST_HEADER, header_score
from .hints import Hints
from .layout import Layout, key
from .limits import MAX_ROWS, read_bytes

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_OTHER_SIGNATURES = (b"%PDF", b"\x1f\x8b", b"\x89PNG")


class Workbook(Protocol):
    """A workbook in either of Excel's formats."""

    sheet_names: list[str]

    def grid(self, name: str, most_rows: int = MAX_ROWS) -> Grid:
        """The cells of a sheet, which is refused if it has more than `most_rows` with content."""


def read_grid(path: Path, layout: Layout, hints: Hints) -> Grid:
    """The cells of a text file, or of the workbook's sheet that fits the layout."""
    content = read_bytes(path, hints.limits.size)
    is_workbook = content.startswith((_XLSX_SIGNATURE, _XLS_SIGNATURE))
    if is_workbook or path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _choose_sheet(open_workbook(content, path), path, layout, hints)
    if b"\0\0\0\0\0" in content[:200] or content.startswith(_OTHER_SIGNATURES):
        raise InputError(f"{path} is not a table; save it as CSV or .xlsx")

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

    def fit(grid: Grid) -> tuple[int, int]:
        """The best header's score. Where no header is known, the longest sheet is likeliest."""
        scores = [header_score(cells, layout, hints) for _, cells in grid.rows[:DEEPEST_HEADER]]
        if any(scores):
            return max(scores), 0
        return 0, len(grid.rows)

    grids = [book.grid(name) for name in book.sheet_names]
    best = max(grids, key=fit)
    if sum(bool(grid.rows) for grid in grids) > 1:
        message = f"{best.place}: read as the {layout.name}; the other sheets are ignored"
        if hints.foreign:
            message += f" (--{layout.name}-sheet NAME reads another)"
        note(message)
    return best
