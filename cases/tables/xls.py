"""Reading the sheets of an .xls workbook, the format of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xlrd

from ...models import InputError
from .grid import UNCALCULATED, Grid, Preview, Unreadable, tidy
from .limits import MAX_CELLS, MAX_ROWS, check_limit, check_rows
from .sheet_cells import MergedRange, finished_rows, moment_text, number_text

# xlwt cannot calculate, and saves an empty text for each formula. This record is its signature.
_XLWT_AUTHOR = b"\x5c\x00\x70\x00None "


class XlsWorkbook:
    """Gives the same cells as the workbook would if it were saved as .xlsx."""

    def __init__(self, content: bytes, path: Path) -> None:
        self._path = path
        self._is_from_xlwt = _XLWT_AUTHOR in content
        with self._reading():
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
        with self._reading():
            sheet = self._book.sheet_by_name(name)
            check_limit(place, sum(map(sheet.row_len, range(sheet.nrows))), MAX_CELLS, "cells")
            rows = {
                line: list(map(self._text, cells)) for line, cells in enumerate(sheet.get_rows(), 1)
            }
            merged = [
                MergedRange(left, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells
            ]
            grid = Grid(place, finished_rows(rows, merged, place))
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
                return moment_text(moment.time())
            return moment_text(moment)
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            format_key = self._book.xf_list[cell.xf_index].format_key
            return number_text(cell.value, self._book.format_map[format_key].format_str or "")
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value and self._is_from_xlwt:
            return UNCALCULATED
        return tidy(cell.value)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Report a damaged file. An .xlsx workbook with a password looks like one from outside."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"{self._path} is damaged or has a password; save it as .xlsx, with no password"
            ) from error
