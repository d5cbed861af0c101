"""Reading .xlsx and .xls workbooks, and writing the former."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl
import xlrd
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import column_index_from_string, get_column_letter
from openpyxl.worksheet._writer import WorksheetWriter
from openpyxl.writer.excel import ExcelWriter

from ...models import InputError
from .grid import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_ROWS,
    MAX_UNPACKED_BYTES,
    UNCALCULATED,
    Grid,
    Midnight,
    Preview,
    Stored,
    Unreadable,
    Value,
    Verbatim,
    check_limit,
    check_rows,
    needs_guard,
    tidy,
)
from .numbers import FLOAT_DIGITS, decimal_text

# A spreadsheet's cells as text, for both formats of workbook.


# Quoted text, a currency or a colour, and a character that is escaped, padded for or repeated.
_LITERAL_IN_FORMAT = re.compile(r'"[^"]*"|\[[^]]*]|[\\_*].')


class _MergedRange(NamedTuple):
    """Merged cells: the position of their first column, and their first and last row numbers."""

    position: int
    top: int
    bottom: int


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Report a damaged file, which can raise nearly anything. A password looks like damage."""
    try:
        with warnings.catch_warnings():
            # About styles and extensions, which are not read.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged or has a password, or is not an .xlsx workbook ({error}). "
            "Save it as .xlsx, with no password."
        ) from error


def _number_text(value: float, number_format: str) -> Stored:
    """The number as the sheet shows it, where that carries meaning: 007, or 5%."""
    digits = Decimal(f"{value:.{FLOAT_DIGITS}g}")
    sections = _LITERAL_IN_FORMAT.sub("", number_format).split(";")
    if "%" in sections[value < 0 and len(sections) > 1]:  # the second is for negative numbers
        return Stored(f"{digits.scaleb(2):f}%")
    if set(number_format) == {"0"}:
        return Stored(f"{digits:f}".zfill(len(number_format)))
    return Stored(f"{digits:f}")


def _moment_text(value: date | time, number_format: str = "") -> str:
    """A date or a time in ISO form. Midnight is left off."""
    if isinstance(value, datetime) and value.time() == time():
        shows_time = "h" in _LITERAL_IN_FORMAT.sub("", number_format).lower()
        return (Midnight if shows_time else str)(value.date().isoformat())
    return value.isoformat()


def _finished_rows(
    rows: dict[int, list[str]], merged: Iterable[_MergedRange], place: str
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


# Reading the sheets of an .xlsx workbook.


_LAST_ROW = 1_048_576  # of any worksheet
_PREVIEW_ROWS = 5_000
_ZEROS = (0, time())  # 0, and 0 in a cell that is formatted as a date
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_FORMULA = re.compile(rb"[<:]f[ >/]")
_ESCAPED = re.compile("_x(00[01][0-9A-F]|005F|FFF[EF])_")
_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


class XlsxWorkbook:
    """Sheets are parsed only when asked for, so a large one of the user's own costs nothing."""

    def __init__(self, content: bytes, path: Path) -> None:
        self._content = content
        self._path = path
        with _reading(self._path):
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            # zipfile never unpacks more than a member declares, so these sizes can be trusted.
            unpacked = sum(member.file_size for member in self._archive.infolist())
            check_limit(path, unpacked, MAX_UNPACKED_BYTES, "bytes unpacked")
            self._values = self._open(data_only=True)
        self.sheet_names: list[str] = [sheet.title for sheet in self._values.worksheets]

    def grid(self, name: str, most_rows: int = MAX_ROWS, preview: Preview | None = None) -> Grid:
        """The cells of a sheet.

        Args:
            name: The sheet.
            most_rows: The most rows with content that it may have.
            preview: Is shown the first rows of a long sheet, and may refuse it from those.
        """
        place = f"{self._path}, sheet {name}"
        with _reading(self._path):
            # openpyxl's streaming reader hides merged cells, and counting is quicker than parsing.
            xml = self._archive.read(self._values[name]._worksheet_path)
            check_limit(place, xml.count(b"row>"), MAX_ROWS, "rows")
            check_limit(place, xml.count(b"c>"), MAX_CELLS, "cells")
            rows = {}
            filled = 0
            for line, cells in _numbered_rows(self._values[name], place):
                rows[line] = [_text(cell) for cell in cells]
                filled += any(rows[line])
                check_rows(place, filled, most_rows)
                if preview and len(rows) == _PREVIEW_ROWS:
                    preview(Grid(place, [row for row in rows.items() if any(row[1])]))
            if _FORMULA.search(xml):
                self._mark_uncalculated(name, place, rows)
            return Grid(place, _finished_rows(rows, _merged_ranges(xml), place))

    def _open(self, *, data_only: bool) -> Any:
        return openpyxl.load_workbook(
            io.BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False
        )

    @cached_property
    def _formulas(self) -> Any:
        """The workbook with each formula in place of its saved value."""
        return self._open(data_only=False)

    def _mark_uncalculated(self, name: str, place: str, rows: dict[int, list[str]]) -> None:
        """Mark formulas that were never calculated: as empty cells they would drop a rule.

        A program that cannot calculate saves nothing, or saves 0 and asks the spreadsheet to do it.
        """
        parts = [part for part in self._archive.namelist() if part.endswith("workbook.xml")]
        zero_is_blank = any(_TO_BE_CALCULATED.search(self._archive.read(part)) for part in parts)
        formula_rows = _numbered_rows(self._formulas[name], place)
        value_rows = _numbered_rows(self._values[name], place)
        for (line, formulas), (_, values) in zip(formula_rows, value_rows, strict=True):
            for position, (formula, value) in enumerate(zip(formulas, values, strict=True)):
                is_blank = value.value is None or (zero_is_blank and value.value in _ZEROS)
                if formula.data_type == "f" and is_blank and value.data_type in ("n", "d"):
                    rows[line][position] = UNCALCULATED


def _numbered_rows(sheet: Any, place: str) -> Iterator[tuple[int, Any]]:
    """The openpyxl cells of each row that has any."""
    sheet.reset_dimensions()  # some programs declare the wrong size
    cells_so_far = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        cells_so_far += len(cells)
        check_limit(place, line, _LAST_ROW, "rows")
        check_limit(place, cells_so_far, MAX_CELLS, "cells")
        if cells:
            yield line, cells


def _merged_ranges(xml: bytes) -> Iterator[_MergedRange]:
    for letters, top, bottom in _MERGED.findall(xml):
        yield _MergedRange(column_index_from_string(letters.decode()) - 1, int(top), int(bottom))


def _text(cell: Any) -> str:
    """An openpyxl cell as text."""
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(f"the cell holds the error {value}")
    if isinstance(value, str):
        text = tidy(_ESCAPED.sub(lambda code: chr(int(code[1], 16)), value))
        return Verbatim(text) if cell.style_array.quotePrefix else text
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number_text(value, cell.number_format or "")
    if isinstance(value, date | time):
        return _moment_text(value, cell.number_format or "")
    return str(value)


# Reading the sheets of an .xls workbook, the format of Excel 97 to 2003.


# xlwt cannot calculate, and saves an empty text for each formula. This record is its signature.
_XLWT_AUTHOR = b"\x5c\x00\x70\x00None "


class XlsWorkbook:
    """Gives the same cells as the workbook would if it were saved as .xlsx."""

    def __init__(self, content: bytes, path: Path) -> None:
        self._path = path
        self._is_from_xlwt = _XLWT_AUTHOR in content
        with _reading(self._path):
            self._book = xlrd.open_workbook(
                file_contents=content,
                formatting_info=True,
                on_demand=True,
                ragged_rows=True,
                logfile=io.StringIO(),  # xlrd would print its remarks
            )
        self.sheet_names: list[str] = self._book.sheet_names()

    def grid(self, name: str, most_rows: int = MAX_ROWS, preview: Preview | None = None) -> Grid:
        """The cells of a sheet. This format holds few rows and is quick, so it needs no preview."""
        place = f"{self._path}, sheet {name}"
        with _reading(self._path):
            sheet = self._book.sheet_by_name(name)
            check_limit(place, sum(map(sheet.row_len, range(sheet.nrows))), MAX_CELLS, "cells")
            rows = {
                line: list(map(self._text, cells)) for line, cells in enumerate(sheet.get_rows(), 1)
            }
            merged = [
                _MergedRange(left, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells
            ]
            grid = Grid(place, _finished_rows(rows, merged, place))
        check_rows(place, len(grid.rows), most_rows)
        return grid

    def _text(self, cell: Any) -> str:
        """An xlrd cell as text."""
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return Unreadable(f"the cell holds the error {xlrd.error_text_from_code[cell.value]}")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value)).upper()
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            if cell.value < 1:
                return _moment_text(moment.time())
            return _moment_text(moment, self._format_of(cell))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return _number_text(cell.value, self._format_of(cell))
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and self._is_from_xlwt:
            return UNCALCULATED
        return tidy(cell.value)

    def _format_of(self, cell: Any) -> str:
        format_key = self._book.xf_list[cell.xf_index].format_key
        return self._book.format_map[format_key].format_str or ""


Workbook = XlsxWorkbook | XlsWorkbook


# Writing tables as the sheets of an .xlsx workbook.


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
                    fill(sheet.cell(line, column), value)
        _format_columns(sheet, rows, text_columns)
    content = io.BytesIO()
    _MemoryWriter(book, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED)).save()
    return content.getvalue()


class _MemoryWriter(ExcelWriter):
    """Saves without openpyxl's temporary files, which a full disk would break half-way."""

    _archive: zipfile.ZipFile

    def write_worksheet(self, ws: Any) -> None:
        writer: Any = WorksheetWriter(ws, out=io.BytesIO())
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


def fill(cell: Any, value: Value) -> None:
    """Write a value so that it reads back the same."""
    if isinstance(value, str):
        _fill_text(cell, value)
    elif isinstance(value, Fraction):
        digits = decimal_text(value)
        cell.value = float(digits) if len(digits.replace(".", "")) <= FLOAT_DIGITS else digits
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
