"""Reading the sheets of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import column_index_from_string

from ...models import InputError
from .grid import Grid, Stored, Unreadable, Verbatim, tidy
from .limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED_BYTES, check_limit, check_rows
from .numbers import FLOAT_DIGITS

_LAST_ROW = 1_048_576  # of any worksheet
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")
_ESCAPED_CONTROL = re.compile("_x(00[01][0-9A-F])_")


class Workbook:
    """Sheets are parsed only when asked for, so a large one of the user's own costs nothing."""

    def __init__(self, content: bytes, path: Path) -> None:
        self._content, self._path = content, path
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
            unpacked = sum(member.file_size for member in self._archive.infolist())
            check_limit(path, unpacked, MAX_UNPACKED_BYTES, "bytes unpacked")
            self._values = self._open(data_only=True)
        self.sheet_names: list[str] = [sheet.title for sheet in self._values.worksheets]

    def grid(self, name: str, most_rows: int = MAX_ROWS) -> Grid:
        place = f"{self._path}, sheet {name}"
        with self._reading():
            # Merged cells are hidden from openpyxl's streaming reader, and counting here is far quicker than parsing.
            xml = self._archive.read(self._values[name]._worksheet_path)
            check_limit(place, xml.count(b"row>"), MAX_ROWS, "rows")
            check_limit(place, xml.count(b"c>"), MAX_CELLS, "cells")
            rows, filled = {}, 0
            for number, cells in _rows(self._values[name], place):
                rows[number] = list(map(_text, cells))
                filled += any(rows[number])
                check_rows(place, filled, most_rows)
            if re.search(rb"[<:]f[ >/]", xml):
                self._mark_uncalculated(name, place, rows)
            rows = {number: _trimmed(cells, place) for number, cells in rows.items() if any(cells)}
            _fill_merged(rows, xml)
        return Grid(place, list(rows.items()))

    def _open(self, *, data_only: bool) -> Any:
        return openpyxl.load_workbook(
            io.BytesIO(self._content), read_only=True, data_only=data_only, keep_links=False
        )

    @cached_property
    def _formulas(self) -> Any:
        return self._open(data_only=False)

    def _mark_uncalculated(self, name: str, place: str, rows: dict[int, list[str]]) -> None:
        """A formula that no spreadsheet has calculated reads as an empty cell, which would drop a rule unseen."""
        pairs = zip(
            _rows(self._formulas[name], place), _rows(self._values[name], place), strict=True
        )
        for (number, formulas), (_, values) in pairs:
            for index, (formula, value) in enumerate(zip(formulas, values, strict=True)):
                if formula.data_type == "f" and value.value is None and value.data_type == "n":
                    rows[number][index] = Unreadable(
                        "the formula has no value; open the workbook and save it again"
                    )

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which are not read
                yield
        except InputError:
            raise
        except (
            Exception
        ) as error:  # a damaged file can raise nearly anything from zipfile, zlib, XML or openpyxl
            raise InputError(
                f"{self._path} is damaged, or is not an .xlsx workbook ({error})"
            ) from error


def _rows(sheet: Any, place: str) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs declare the wrong size
    count = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        count += len(cells)
        check_limit(place, number, _LAST_ROW, "rows")
        check_limit(place, count, MAX_CELLS, "cells")
        if cells:
            yield number, cells


def _trimmed(cells: list[str], place: str) -> list[str]:
    while not cells[-1]:
        cells.pop()
    check_limit(place, len(cells), MAX_COLUMNS, "columns")
    return cells


def _fill_merged(rows: dict[int, list[str]], xml: bytes) -> None:
    """A cell merged down over several rows holds for each of them."""
    budget = MAX_CELLS  # ranges cannot overlap, except in a damaged file
    for letters, top, bottom in _MERGED.findall(xml):
        index, first = column_index_from_string(letters.decode()) - 1, rows.get(int(top), [])
        below = range(int(top) + 1, int(bottom) + 1) if index < len(first) else range(0)
        if (budget := budget - len(below)) < 0:
            raise ValueError("its merged cells overlap")
        for cells in filter(None, map(rows.get, below)):
            cells.extend([""] * (index + 1 - len(cells)))
            cells[index] = first[index]


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return Unreadable(f"the cell holds the error {value}")
    if isinstance(value, str):
        text = tidy(_ESCAPED_CONTROL.sub(lambda code: chr(int(code[1], 16)), value))
        return Verbatim(text) if cell.style_array.quotePrefix else text
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return _number(value, cell.number_format or "")
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _number(value: float, shown_as: str) -> Stored:
    """The number as the sheet shows it, where that carries meaning: 007, or 5%."""
    digits = Decimal(f"{value:.{FLOAT_DIGITS}g}")
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown_as):
        return Stored(f"{digits.scaleb(2):f}%")
    return Stored(f"{digits:f}".zfill(len(shown_as) if set(shown_as) == {"0"} else 0))
