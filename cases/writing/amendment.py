"""Changing some cells of a planner's own table, and leaving the rest of its file as it is."""

import csv
import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

from ..notes import note
from ..tables.files import encode
from ..tables.grid import Grid, Value, Verbatim, needs_guard
from ..tables.numbers import decimal_text

Cell = Value | datetime
Changes = Mapping[tuple[int, int], Cell]  # by a row's number and a column's position

_FORMULA_CELL = re.compile(
    r'<c r="([A-Z]+\d+)"([^>]*)>(<f\b[^>]*?(?:/>|>[^<]*</f>))<v ?(?:/>|></v>)'
)


class NewSheet(NamedTuple):
    """A sheet that takes the place of any of its name."""

    name: str
    rows: Sequence[Sequence[Value]]


def amended_text(grid: Grid, changes: Changes, decimal_mark: str | None) -> bytes:
    """A text file with the changes, in its own separator and decimal mark."""
    rows = {line: [_as_typed(cell) for cell in cells] for line, cells in grid.rows}
    for (line, at), value in changes.items():
        cells = rows.setdefault(line, [])
        cells += [""] * (at + 1 - len(cells))
        cells[at] = _cell_text(value, decimal_mark)
    width = max(map(len, rows.values()))
    out = io.StringIO()
    writer = csv.writer(out, delimiter=grid.separator or ",", lineterminator="\n")
    quoting = csv.writer(out, writer.dialect, quoting=csv.QUOTE_ALL)
    for _, cells in sorted(rows.items()):
        if any(cells):
            # A spreadsheet that splits at another separator could find a formula after it.
            is_risky = any(re.search(r"[,;\t] *[-=+@]", cell) for cell in cells)
            (quoting if is_risky else writer).writerow(cells + [""] * (width - len(cells)))
    return encode(out.getvalue())


def _as_typed(cell: str) -> str:
    return f"'{cell}" if isinstance(cell, Verbatim) else cell


def _cell_text(value: Cell, decimal_mark: str | None) -> str:
    if isinstance(value, Fraction):
        text = decimal_text(value)
        if re.search(r"\.\d{3}$", text):
            text += "0"  # 1.234 could be thousands
        return text.replace(".", decimal_mark or ".")
    if isinstance(value, datetime):
        return value.isoformat(" ", "minutes")
    if isinstance(value, str) and needs_guard(value):
        return f"'{value}"
    return "" if value is None else str(value)


def amended_workbook(
    path: Path, content: bytes, sheet: str, changes: Changes, other: NewSheet | None
) -> bytes:
    """A workbook with the changes in one sheet, which is added if need be. No row moves."""
    import openpyxl

    from ..tables.workbooks import fill

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if any(re.match("xl/(charts|media)/", name) for name in archive.namelist()):
            note(f"{path}: its charts and pictures may not all carry over; compare the earlier one")
    is_macro = path.suffix.lower() == ".xlsm"
    book: Any = openpyxl.load_workbook(io.BytesIO(content), keep_vba=is_macro, rich_text=True)
    target = book[sheet] if sheet in book else book.create_sheet(sheet)
    for merged in list(target.merged_cells.ranges):
        if merged.max_row > merged.min_row:  # it holds for each of its rows, which may now differ
            target.unmerge_cells(merged.coord)
            for line in range(merged.min_row + 1, merged.max_row + 1):
                target.cell(line, merged.min_col, target.cell(merged.min_row, merged.min_col).value)
    for (line, at), value in changes.items():
        cell = target.cell(line, at + 1)
        cell.number_format = "General"
        fill(cell, value)
        if isinstance(value, datetime):
            cell.number_format = "yyyy-mm-dd hh:mm"
        if value is not None and not isinstance(value, str | int | Fraction):
            column = target.column_dimensions[cell.column_letter]
            column.width = max(column.width, 18)  # a date that does not fit shows as ####
    if other:
        if other.name in book:
            book.remove(book[other.name])
        added = book.create_sheet(other.name)
        added.sheet_state = "hidden"
        for line, row in enumerate(other.rows, 1):
            for column_number, text in enumerate(row, 1):
                if text:
                    fill(added.cell(line, column_number), text)
    book.calculation.fullCalcOnLoad = False  # or else a formula's 0 would count as no value
    saved = io.BytesIO()
    book.save(saved)
    values = openpyxl.load_workbook(io.BytesIO(content), data_only=True, read_only=True)
    return _with_saved_values(saved, book, values)


def _with_saved_values(saved: io.BytesIO, book: Any, values: Any) -> bytes:
    """Put back each formula's value, which openpyxl drops and a case cannot be read without."""
    sheets = {each.path[1:]: each.title for each in book.worksheets}
    result = io.BytesIO()
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            part = old.read(name)
            if sheets.get(name) in values.sheetnames and b"<f" in part:
                part = _with_values(part.decode(), values[sheets[name]]).encode()
            new.writestr(name, part)
    return result.getvalue()


def _with_values(xml: str, sheet: Any) -> str:
    from openpyxl.utils.datetime import to_excel

    sheet.reset_dimensions()
    cells = (cell for row in sheet.iter_rows() for cell in row if hasattr(cell, "coordinate"))
    saved = {cell.coordinate: (cell.data_type, cell.value) for cell in cells}

    def restored(found: re.Match[str]) -> str:
        kind, value = saved.get(found[1], ("n", None))
        if value is None and kind == "n":
            return found[0]
        if kind == "d":
            kind, value = "n", to_excel(value, sheet.parent.epoch)  # type: ignore[no-untyped-call]
        elif kind == "b":
            value = int(value)
        attributes = re.sub(r' t="\w*"', "", found[2])
        kind = kind if kind in ("n", "b", "e") else "str"
        text = escape("" if value is None else str(value))
        return f'<c r="{found[1]}"{attributes} t="{kind}">{found[3]}<v>{text}</v>'

    return _FORMULA_CELL.sub(restored, xml)
