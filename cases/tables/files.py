"""Opening a file as a grid of cells, whatever it was saved as, and reading and writing CSV."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import dropwhile, islice, pairwise
from pathlib import Path
from typing import Protocol

from ...models import InputError
from ...models.text import near_match
from ..notes import note, quoted
from .decoding import decode
from .grid import (
    BLANK_CHARACTERS,
    MAX_COLUMNS,
    MAX_ROWS,
    Grid,
    Hints,
    NumberedRow,
    Preview,
    Value,
    Verbatim,
    check_limit,
    check_rows,
    collector_paused,
    needs_guard,
    read_bytes,
    tidy,
)
from .header import DEEPEST_HEADER, Layout, header_score, key
from .numbers import decimal_text, is_ambiguous, is_number

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_ARCHIVE_SUFFIXES = (".zip", ".gz", ".7z")
_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_OTHER_SIGNATURES = (b"%PDF", b"\x1f\x8b", b"\x89PNG")
_MARKUP = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:<(?:html|table|!doctype|\?xml)|\[?\s*\{\s*")', re.I)


class Workbook(Protocol):
    """A workbook in either of Excel's formats."""

    sheet_names: list[str]

    def grid(self, name: str, most_rows: int = MAX_ROWS, preview: Preview | None = None) -> Grid:
        """The cells of a sheet.

        Args:
            name: The sheet.
            most_rows: The most rows with content that it may have.
            preview: Is shown the first rows of a long sheet, and may refuse it from those.
        """


def read_grid(path: Path, layout: Layout, hints: Hints) -> Grid:
    """The cells of a text file, or of the workbook's sheet that fits the layout."""
    content = read_bytes(path, hints.limits.size)
    if path.suffix.lower() in _ARCHIVE_SUFFIXES:
        raise InputError(f"{path} is an archive; unpack it, and give the table that it holds")
    is_workbook = content.startswith((_XLSX_SIGNATURE, _XLS_SIGNATURE))
    if is_workbook or path.suffix.lower() in WORKBOOK_SUFFIXES:
        return _choose_sheet(open_workbook(content, path), path, layout, hints)
    if b"\0\0\0\0\0" in content[:200] or content.startswith(_OTHER_SIGNATURES):
        raise InputError(f"{path} is not a table; save it as CSV or .xlsx")
    if _MARKUP.match(content):
        raise InputError(f"{path} holds HTML, XML or JSON, not a table; save it as CSV or .xlsx")

    def score(cells: Sequence[str]) -> int:
        return header_score(cells, layout, hints)

    return parse_delimited(decode(content, path, hints), str(path), score, hints)


def open_workbook(content: bytes, path: Path) -> Workbook:
    """Open a workbook by what it holds, whatever its name ends in."""
    if content.startswith(_XLS_SIGNATURE):
        from .workbooks import XlsWorkbook

        return XlsWorkbook(content, path)
    from .workbooks import XlsxWorkbook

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

    def fit(grid: Grid) -> tuple[bool, int, int]:
        """A sheet of numbers beats one of notes. Without a known header, the longest is best."""
        top = [cells for _, cells in grid.rows[:DEEPEST_HEADER]]
        with_numbers = sum(any(map(is_number, cells)) for cells in top)
        is_table = with_numbers >= max(1, len(top) // 3)
        score = max((header_score(cells, layout, hints) for cells in top), default=0)
        if score:
            return is_table, score, 0
        return is_table, 0, len(grid.rows)

    grids = [book.grid(name) for name in book.sheet_names]
    best = max(grids, key=fit)
    if sum(bool(grid.rows) for grid in grids) > 1:
        message = f"{best.place}: read as the {layout.name}; the other sheets are ignored"
        if hints.foreign:
            message += f" (--{layout.name}-sheet NAME reads another)"
        note(message)
    return best


# CSV and its relatives with semicolons, tabs or bars.


HeaderScore = Callable[[Sequence[str]], int]

# Where two fit equally well the first is taken: a comma may be a decimal mark, a semicolon not.
_SEPARATORS = ";\t,|"
_SAMPLE_CHARACTERS = 50_000
_OPENING_LINE = re.compile(r'(?:"?sep=.?"?|```\w*)(?=[\r\n])')  # Excel's hint, or a code fence
_NEEDS_QUOTES = re.compile('[,;\t"\r\n]')


@collector_paused()
def parse_delimited(text: str, place: str, header_score: HeaderScore, hints: Hints) -> Grid:
    """Split the text at the separator under which it has the best header."""
    check_limit(place, max(text.count("\n"), text.count("\r")), hints.limits.rows, "rows")
    text = _without_wrapping(text)
    separator = _choose_separator(text[:_SAMPLE_CHARACTERS], header_score)
    if hints.foreign and _is_spaced(text[:_SAMPLE_CHARACTERS]):
        separator = " "
    if hints.foreign and _is_one_column(text[:_SAMPLE_CHARACTERS], place, hints.decimal):
        separator = ";"
    check_limit(place, text.count(separator), hints.limits.cells, "cells")
    try:
        rows = _split(text, separator, place, hints.most_rows, strict=True)
    except _QuotationError:
        # A stray quotation mark is harmless, unless it swallows the rows after it.
        rows = _split(text, separator, place, hints.most_rows, strict=False)
        if any(re.search("[\r\n]", "".join(cells)) for _, cells in rows):
            raise
    if _may_be_untidy(text, separator):
        rows = [(line, _tidied(cells)) for line, cells in rows]
        rows = [(line, cells) for line, cells in rows if any(cells)]
    return Grid(place, rows, separator)


class _QuotationError(InputError):
    """Text that the csv module cannot split."""


def _without_wrapping(text: str) -> str:
    """Blank Excel's separator hint and a pasted code fence. The rows keep their numbers."""
    opening = _OPENING_LINE.match(text)
    if opening:
        text = text[opening.end() :]
    if text[-100:].rstrip().endswith(("\n```", "\r```")):
        text = text.rstrip().removesuffix("```")
    return text


def _choose_separator(sample: str, header_score: HeaderScore) -> str:
    """The separator that gives the best header, and then the most rows of one width."""
    lines = list(islice(filter(str.strip, sample.splitlines()), DEEPEST_HEADER))
    fits = {}
    for separator in _SEPARATORS:
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))[:MAX_COLUMNS]
            for line in lines
        ]
        rows = [row for row in rows if len(row) > 1]
        if rows:
            widths = Counter(map(len, rows))
            fits[separator] = (max(map(header_score, rows)), max(widths.values()))
    return max(fits, key=fits.__getitem__, default=",")


def _is_spaced(sample: str) -> bool:
    """Whether only spaces part the cells, into as many in each line, and are not for thousands."""
    lines = list(islice(filter(str.strip, sample.splitlines()), DEEPEST_HEADER))
    if any(separator in sample for separator in _SEPARATORS) or all(map(is_number, lines[1:])):
        return False
    widths = {len(line.split()) for line in lines}
    return len(widths) == 1 and widths != {1}


def _is_one_column(sample: str, place: str, decimal: str | None) -> bool:
    """Whether each line is one number with a comma in it, such as 520,83.

    Raises:
        InputError: If they may as well be two columns, and the user has not said.
    """
    lines = list(islice(filter(str.strip, sample.splitlines()), DEEPEST_HEADER))
    numbers = list(dropwhile(lambda line: not is_number(line), lines))
    titles = lines[: len(lines) - len(numbers)]
    with_commas = [line.strip() for line in numbers if "," in line]
    if not with_commas or not all(map(is_number, numbers)):
        return False
    if any(re.search(r",\S", title) for title in titles[-1:]):
        return False
    firsts = [int(re.sub(r"\D", "", line.partition(",")[0]) or 0) for line in with_commas]
    if 2 * sum(after == before + 1 for before, after in pairwise(firsts)) >= len(firsts):
        return False  # the first of two columns counts the rows
    may_be_thousands = all(map(is_ambiguous, with_commas))
    if decimal:
        return decimal == "," or may_be_thousands
    other = "marks thousands" if may_be_thousands else "parts two columns"
    raise InputError(
        f"{place}: the comma in {quoted(with_commas[0])} may be a decimal mark. "
        f'If it is, add --decimal ","; if it {other}, add --decimal ".".'
    )


def _split(
    text: str, separator: str, place: str, most_rows: int, *, strict: bool
) -> list[NumberedRow]:
    """The rows that are not empty, each with the number of the line on which it begins."""
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    rows = []
    line = 1
    try:
        for cells in reader:
            if any(cells):
                rows.append((line, cells))
                if len(cells) > MAX_COLUMNS or len(rows) > most_rows:
                    check_limit(place, len(cells), MAX_COLUMNS, "columns")
                    check_rows(place, len(rows), most_rows)
            line = reader.line_num + 1
    except csv.Error as error:
        raise _QuotationError(
            f"{place}, row {line}: a quotation mark is not closed, or a cell is too long"
        ) from error
    return rows


def _may_be_untidy(text: str, separator: str) -> bool:
    """Whether any cell can need tidying. Most long files have none, which is quick to see."""
    suspects = ['"', "'", "\0", f" {separator}", " \n", " \r"]
    if separator != "\t":
        suspects.append("\t")
    return not text.isascii() or text.endswith(" ") or any(each in text for each in suspects)


def _tidied(cells: list[str]) -> list[str]:
    """A row's cells without invisible differences, or the apostrophes that guard them."""
    joined = "".join(cells)
    if joined.isascii() and "'" not in joined:
        return [cell.strip(BLANK_CHARACTERS) for cell in cells]
    return [_unguarded(tidy(cell)) for cell in cells]


def _unguarded(cell: str) -> str:
    if cell.startswith("'") and needs_guard(cell):
        return Verbatim(cell[1:])
    return cell


def render_delimited(rows: Iterable[Sequence[Value]]) -> bytes:
    """The rows as a CSV file, in which no text can be taken for a formula."""
    text = "".join(",".join(map(_field, row)) + "\n" for row in rows)
    if text.isascii():
        return text.encode()  # simple readers take a byte-order mark for part of the first header
    # Without the mark, Excel reads UTF-8 as a code page.
    return codecs.BOM_UTF8 + text.encode(errors="backslashreplace")


def _field(value: Value) -> str:
    """A value as it stands between the commas."""
    if value is None:
        return ""
    if type(value) is float:
        return repr(value)
    if type(value) is Fraction:
        return decimal_text(value)
    if not isinstance(value, str):
        return str(value)
    if needs_guard(value):
        value = f"'{value}"
    # Semicolons and tabs too: a spreadsheet that splits at them could find a formula after one.
    if _NEEDS_QUOTES.search(value):
        return '"' + value.replace('"', '""') + '"'
    return value
