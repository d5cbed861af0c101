"""Writing tables as the sheets of an .xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import Any

import openpyxl
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

from ...models import InputError
from .grid import Value, needs_guard
from .numbers import FLOAT_DIGITS, decimal_text

_TEXT_FORMAT = "@"
_LONGEST_TEXT = 32_767
# What XML cannot hold is written as _x000D_, and so is the _ of a text that looks like that.
_NEEDS_ESCAPE = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_HEADER_COLOUR = "DDE5F0"

Rows = Sequence[Sequence[Value]]


def render_workbook(sheets: Mapping[str, Rows], text_columns: Collection[str]) -> bytes:
    """The content of a workbook.

    Args:
        sheets: The rows of each sheet, its header first.
        text_columns: The headers under which what is typed later stays text, like 007.
    """
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for line, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                if value is not None:
                    _fill(sheet.cell(line, column), value)
        _format_columns(sheet, rows, text_columns)
    content = io.BytesIO()
    _MemoryWriter(book, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED)).save()
    return content.getvalue()


class _MemoryWriter(ExcelWriter):  # type: ignore[misc]
    """Saves without openpyxl's temporary files, which a full disk would break half-way."""

    def write_worksheet(self, ws: Any) -> None:
        writer = WorksheetWriter(ws, out=io.BytesIO())
        writer.write()
        ws._rels = writer._rels
        self._archive.writestr(ws.path[1:], writer.read())
        self.manifest.append(ws)


def _format_columns(sheet: Any, rows: Rows, text_columns: Collection[str]) -> None:
    """Set off the header, and make each column wide enough for its first rows."""
    sheet.freeze_panes = "A2"
    for position, header in enumerate(rows[0]):
        cell = sheet.cell(1, position + 1)
        cell.font = Font(bold=True)
        cell.fill = PatternFill("solid", fgColor=_HEADER_COLOUR)
        column = sheet.column_dimensions[get_column_letter(position + 1)]
        longest = max(len(str(row[position])) for row in rows[:200])
        column.width = min(80, 3 + max(9, longest))
        if header in text_columns:
            column.number_format = _TEXT_FORMAT


def _fill(cell: Any, value: Value) -> None:
    """Write a value so that it reads back the same."""
    if isinstance(value, str):
        _fill_text(cell, value)
    elif isinstance(value, Fraction):
        digits = decimal_text(value)
        if len(digits.replace(".", "")) <= FLOAT_DIGITS:
            cell.value = float(digits)
        else:
            cell.value = digits
    else:
        cell.value = value
        if isinstance(value, date):
            cell.number_format = "yyyy-mm-dd"


def _fill_text(cell: Any, text: str) -> None:
    escaped = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    if len(escaped) > _LONGEST_TEXT:
        raise InputError(
            f"a workbook's cell holds {_LONGEST_TEXT:,} characters, too few for '{text[:30]}...'"
        )
    cell.value = escaped
    cell.data_type = "s"  # openpyxl takes =1+1 for a formula and #N/A for an error
    cell.number_format = _TEXT_FORMAT
    if needs_guard(text):
        cell.quotePrefix = True
