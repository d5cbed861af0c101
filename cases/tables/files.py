"""Opening a file as a table, whatever it was saved as."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...models import InputError
from ...models.text import near_match
from ..notes import note
from .decoding import decode
from .delimited import parse_delimited
from .grid import Grid
from .header import header_score
from .hints import Hints
from .layout import Layout, key
from .limits import read_bytes

if TYPE_CHECKING:
    from .workbook import Workbook

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_grid(path: Path, layout: Layout, hints: Hints) -> Grid:
    """The cells of a text file, or of the workbook's sheet that fits the layout."""
    content = read_bytes(path)
    if content.startswith((_ZIP, _OLE)) or path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _choose_sheet(open_workbook(content, path), path, layout, hints)
    if b"\0\0\0\0\0" in content[:200] or content.startswith((b"%PDF", b"\x1f\x8b", b"\x89PNG")):
        raise InputError(f"{path} is not a table; save it as CSV or .xlsx")
    text = decode(content, path, hints)
    return parse_delimited(
        text, str(path), lambda cells: header_score(list(cells), layout, hints), hints.most_rows
    )


def open_workbook(content: bytes, path: Path) -> "Workbook":
    if content.startswith(_OLE):
        raise InputError(
            f"{path} is an old .xls workbook or has a password; save it as .xlsx, with no password"
        )
    from .workbook import Workbook

    return Workbook(content, path)


def _choose_sheet(book: "Workbook", path: Path, layout: Layout, hints: Hints) -> Grid:
    wanted = hints.sheet or layout.name
    if named := [name for name in book.sheet_names if key(name) == key(wanted)]:
        return book.grid(named[0], hints.most_rows)
    if hints.sheet or not book.sheet_names:
        raise InputError(
            f"{path}: there is no sheet '{wanted}'. {near_match(wanted, book.sheet_names)}"
        )
    grids = [book.grid(name) for name in book.sheet_names]
    scores = [
        max((header_score(cells, layout, hints) for _, cells in grid.rows[:40]), default=0)
        for grid in grids
    ]
    best = grids[scores.index(max(scores))]
    if sum(bool(grid.rows) for grid in grids) > 1:
        note(f"{best.place}: read as the {layout.name}; the other sheets are ignored")
    return best
