"""Reading the sheets of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time
from functools import cached_property
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from ...models import InputError
from .grid import UNCALCULATED, Grid, Preview, Unreadable, Verbatim, tidy
from .limits import MAX_CELLS, MAX_ROWS, MAX_UNPACKED_BYTES, check_limit, check_rows
from .sheet_cells import MergedRange, finished_rows, moment_text, number_text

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
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            # zipfile never unpacks more than a member declares, so these sizes can be trusted.
            unpacked = sum(member.file_size for member in self._archive.infolist())
            check_limit(path, unpacked, MAX_UNPACKED_BYTES, "bytes unpacked")
            self._values = self._open(data_only=True)
        self.sheet_names: list[str] = [sheet.title for sheet in self._values.worksheets]

    def grid(self, name: str, most_rows: int = MAX_ROWS, preview: Preview | None = None) -> Grid:
        """The cells of a sheet, as `Workbook.grid` describes."""
        place = f"{self._path}, sheet {name}"
        with self._reading():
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
            return Grid(place, finished_rows(rows, _merged_ranges(xml), place))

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

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Report a damaged file, which can raise nearly anything from zipfile, XML or openpyxl."""
        try:
            with warnings.catch_warnings():
                # About styles and extensions, which are not read.
                warnings.filterwarnings("ignore", module="openpyxl")
                yield
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{self._path} is damaged, or is not an .xlsx workbook ({error})"
            ) from error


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


def _merged_ranges(xml: bytes) -> Iterator[MergedRange]:
    for letters, top, bottom in _MERGED.findall(xml):
        yield MergedRange(column_index_from_string(letters.decode()) - 1, int(top), int(bottom))


def _text(cell: Any) -> str:
    """An openpyxl cell as text."""
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(f"the cell holds the error {value}")
    if isinstance(value, str):
        text = tidy(_ESCAPED.sub(lambda code: chr(int(code[1], 16)), value))
        if cell.style_array.quotePrefix:
            return Verbatim(text)
        return text
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return number_text(value, cell.number_format or "")
    if isinstance(value, date | time):
        return moment_text(value)
    return str(value)
