"""Writing tables as the sheets of an .xlsx workbook."""

import io
import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from fractions import Fraction
from typing import Any

import openpyxl
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter

from ...models import InputError
from .grid import Value, needs_guard
from .numbers import FLOAT_DIGITS, decimal_text

_TEXT_FORMAT = "@"
_LONGEST_TEXT = 32_767


def render_workbook(
    sheets: Mapping[str, Sequence[Sequence[Value]]], text_columns: Collection[str]
) -> bytes:
    """The first row of each sheet is its header. What is typed into `text_columns` later stays text, like 007."""
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(rows, 1):
            for index, value in enumerate(row, 1):
                if value is not None:
                    _fill(sheet.cell(number, index), value)
        sheet.freeze_panes = "A2"
        for index, header in enumerate(rows[0]):
            cell, column = (
                sheet.cell(1, index + 1),
                sheet.column_dimensions[get_column_letter(index + 1)],
            )
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE5F0")
            column.width = min(80, 3 + max(9, *(len(str(row[index])) for row in rows[:200])))
            if header in text_columns:
                column.number_format = _TEXT_FORMAT
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _fill(cell: Any, value: Value) -> None:
    if isinstance(value, Fraction):
        digits = decimal_text(value)
        cell.value = float(digits) if len(digits.replace(".", "")) <= FLOAT_DIGITS else digits
    elif isinstance(value, str):
        if len(value) > _LONGEST_TEXT:
            raise InputError(
                f"a workbook's cell holds {_LONGEST_TEXT:,} characters, too few for '{value[:30]}...'"
            )
        cell.value = re.sub(
            "[\0-\x08\x0b-\x1f]", lambda control: f"_x{ord(control[0]):04X}_", value
        )
        cell.data_type = "s"  # openpyxl takes =1+1 for a formula and #N/A for an error
        cell.number_format = _TEXT_FORMAT
        if needs_guard(value):
            cell.quotePrefix = True
    else:
        cell.value = value
        if isinstance(value, date):
            cell.number_format = "yyyy-mm-dd"
