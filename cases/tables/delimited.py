"""CSV and its relatives with semicolons, tabs or bars."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import islice

from ...models import InputError
from .grid import Grid, Value, Verbatim, needs_guard, tidy
from .limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_limit, check_rows
from .numbers import decimal_text

_SEPARATORS = ",;\t|"
_SAMPLE_CHARACTERS = 50_000


def parse_delimited(
    text: str, place: str, header_score: Callable[[Sequence[str]], int], most_rows: int
) -> Grid:
    """Split the text at the separator under which it has the best header."""
    check_limit(place, max(text.count("\n"), text.count("\r")), MAX_ROWS, "rows")
    # Excel's hint and a pasted code fence are blanked, not removed, to keep the row numbers.
    text = re.sub(r'\A"?sep=.?"?(?=[\r\n])|\A```\w*(?=[\r\n])|(?<=[\r\n])```\s*\Z', "", text)
    separator = max(
        _SEPARATORS, key=lambda each: _fit(text[:_SAMPLE_CHARACTERS], each, header_score)
    )
    check_limit(place, text.count(separator), MAX_CELLS, "cells")
    try:
        records = list(_records(text, separator, place, most_rows, strict=True))
    except InputError:
        # A stray quotation mark is harmless, unless it swallows the rows after it.
        records = list(_records(text, separator, place, most_rows, strict=False))
        if any("\n" in cell or "\r" in cell for _, cells in records for cell in cells):
            raise
    rows = [(number, [_unguard(tidy(cell)) for cell in cells]) for number, cells in records]
    return Grid(place, [(number, cells) for number, cells in rows if any(cells)], separator)


def _records(
    text: str, separator: str, place: str, most_rows: int, *, strict: bool
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict
    )
    number, filled = 1, 0
    try:
        for cells in reader:
            check_limit(place, len(cells), MAX_COLUMNS, "columns")
            filled += any(cells)
            check_rows(place, filled, most_rows)
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{place}, row {number}: a quotation mark is not closed, or a cell is too long"
        ) from error


def _fit(
    sample: str, separator: str, header_score: Callable[[Sequence[str]], int]
) -> tuple[int, int]:
    lines = islice(filter(str.strip, sample.splitlines()), 40)
    rows = [
        next(csv.reader([line], delimiter=separator, skipinitialspace=True))[:MAX_COLUMNS]
        for line in lines
    ]
    rows = [row for row in rows if len(row) > 1]
    return max(map(header_score, rows), default=0), max(Counter(map(len, rows)).values(), default=0)


def _unguard(cell: str) -> str:
    return Verbatim(cell[1:]) if cell.startswith("'") and needs_guard(cell) else cell


def render_delimited(rows: Iterable[Sequence[Value]]) -> bytes:
    lines = [",".join(map(_field, row)) + "\n" for row in rows]
    text = "".join(lines)
    # Without the mark, Excel reads UTF-8 as a code page. With it, simple readers misread the first header.
    return (b"" if text.isascii() else codecs.BOM_UTF8) + text.encode()


def _field(value: Value) -> str:
    if not isinstance(value, str):
        return (
            ""
            if value is None
            else decimal_text(value)
            if isinstance(value, Fraction)
            else str(value)
        )
    text = f"'{value}" if needs_guard(value) else value
    # Semicolons and tabs are quoted too: a spreadsheet that splits at them could find a formula after one.
    return '"' + text.replace('"', '""') + '"' if re.search('[,;\t"\r\n]', text) else text
