"""Opening a file as a grid of cells, whatever it was saved as, and reading and writing CSV."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from fractions import Fraction
from itertools import dropwhile, islice, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from ...models import InputError
from ...models.text import near_match
from ..notes import note, quoted
from .grid import (
    BLANK_CHARACTERS,
    MAX_COLUMNS,
    Grid,
    Hints,
    NumberedRow,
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

if TYPE_CHECKING:
    from .workbooks import Workbook

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_ARCHIVE_SUFFIXES = (".zip", ".gz", ".7z")
_XLSX_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_OTHER_SIGNATURES = (b"%PDF", b"\x1f\x8b", b"\x89PNG")
_MARKUP = re.compile(rb'(?:\xef\xbb\xbf)?\s*(?:<(?:html|table|!doctype|\?xml)|\[?\s*\{\s*")', re.I)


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
    return _parse_delimited(decode(content, path, hints), str(path), layout, hints)


def open_workbook(content: bytes, path: Path) -> "Workbook":
    """Open a workbook by what it holds, whatever its name ends in."""
    from .workbooks import XlsWorkbook, XlsxWorkbook

    if content.startswith(_XLS_SIGNATURE):
        return XlsWorkbook(content, path)
    return XlsxWorkbook(content, path)


def _choose_sheet(book: "Workbook", path: Path, layout: Layout, hints: Hints) -> Grid:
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
        return is_table, score, 0 if score else len(grid.rows)

    grids = [book.grid(name) for name in book.sheet_names]
    best = max(grids, key=fit)
    if sum(bool(grid.rows) for grid in grids) > 1:
        message = f"{best.place}: read as the {layout.name}; the other sheets are ignored"
        if hints.foreign:
            message += f" (--{layout.name}-sheet NAME reads another)"
        note(message)
    return best


# From bytes to text, in whichever encoding the file was saved.


_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins with the mark of UTF-16
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 200_000
_SAMPLE_NAMES = 500


def decode(content: bytes, path: Path, hints: Hints) -> str:
    """The text of a file: by its byte-order mark, the user's encoding, UTF-8 or a code page."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = marked or hints.encoding or _unmarked_utf16(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"unknown encoding '{encoding}'. Name one such as utf-8 or cp1252."
        ) from None
    except UnicodeDecodeError as error:
        if not encoding and not _is_mostly_utf8(content):
            text = _from_code_page(content, path, hints)
            if text:
                return text
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {error.encoding.upper()}. "
            "Retype it and save as UTF-8."
        ) from None


def _unmarked_utf16(content: bytes) -> str | None:
    """UTF-16 without a byte-order mark shows by every other byte being zero."""
    even, odd = content[:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    """A UTF-8 file with a stray byte would be garbled by any code page."""
    words = re.findall(rb"[\x80-\xff]+", content[:_SAMPLE_BYTES])
    valid = sum(_attempt(word, "utf-8") is not None for word in words)
    return bool(words) and 2 * valid >= len(words)


def _from_code_page(content: bytes, path: Path, hints: Hints) -> str | None:
    """The text in the code page that gives the most known names, or else in a guessed one."""
    lines = b"\n".join(line for line in content.splitlines() if not line.isascii())
    fields = dict.fromkeys(re.split(rb'[,;\t\n"]', lines))
    sample = b"\n".join([field for field in fields if not field.isascii()][:_SAMPLE_NAMES])
    attempts = {page: _attempt(sample, page) for page in _PAGES}
    readings = {page: text for page, text in attempts.items() if text}
    if not readings:
        return None

    names = [name for name in hints.names if not name.isascii()][:_SAMPLE_NAMES]

    def names_found(page: str) -> int:
        return sum(name in readings[page] for name in names)

    page = max(readings, key=names_found)
    if not names_found(page):
        page = _guess_page(sample, readings)
        remedy = "name the right one with --encoding" if hints.foreign else "save the file as UTF-8"
        note(
            f"{path} is not UTF-8, and is read as the Windows code page {page}, which gives "
            f"{quoted(readings[page].splitlines()[0])}. If that is wrong, {remedy}."
        )
    return _attempt(content, page)


def _attempt(content: bytes, page: str) -> str | None:
    """The text, if the bytes are valid in this encoding."""
    try:
        return content.decode(page)
    except UnicodeDecodeError:
        return None


# Guessing the Windows code page of a file from the few names in it that are not ASCII.


# The letters that each language adds to ASCII. A page is likely if it gives those of one language.
_LATIN = {
    "cp1252": (
        "äöüß",
        "àâçéèêëîïôùûüœ",
        "áéíñóúü",
        "àáâãçéêíóôõú",
        "àèéìòù",
        "åäöæøé",
        "áéíóúýðþæö",
    ),
    "cp1250": ("ąćęłńóśźż", "áäčďéěíĺľňóôŕřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
    "cp1254": ("çğıöşü",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
# The byte pairs of each East Asian page's everyday characters. Nearly any bytes decode in these
# pages, but to rare characters.
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "gbk": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1-\xc6][\x40-\xfe]",
}
# The commonest letters of the other alphabets.
_ALPHABETIC = {
    "cp1251": ("оеаинтсрвлкяэ",),
    "cp1253": ("αοιετσνηρπμλςάέίόή",),
    "cp1255": ("יוהלארתמבשנ",),
    "cp1256": ("اليمونرتبةعد",),
    "cp874": ("านรอกเงมยลวฟ",),
}
_NOT_LATIN = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x9f].){3}|(?<![A-Za-z])[\x80-\xff]{3}")

_PAGES = (*_LATIN, *_EVERYDAY, *_ALPHABETIC)


def _guess_page(sample: bytes, pages: Collection[str]) -> str:
    """The likeliest of the pages in which the sample can be decoded."""
    # A few accents among ASCII letters are too little for statistics, which pick an exotic page.
    latin = [page for page in _LATIN if page in pages]
    if latin and not _NOT_LATIN.search(sample):
        return max(latin, key=lambda page: _letters_of_one_language(sample, page))
    east_asian = [page for page in _EVERYDAY if page in pages and _is_everyday(sample, page)]
    alphabetic = [page for page in _ALPHABETIC if page in pages]
    if alphabetic and not east_asian:
        return max(alphabetic, key=lambda page: _letters_of_one_language(sample, page))
    return _by_statistics(sample, east_asian or list(pages))


def _letters_of_one_language(sample: bytes, page: str) -> int:
    """The most letters of any one language that the sample has in this page."""
    lowered = sample.decode(page).lower()
    alphabets = (_LATIN | _ALPHABETIC)[page]
    return max(sum(map(lowered.count, alphabet)) for alphabet in alphabets)


def _is_everyday(sample: bytes, page: str) -> bool:
    """Whether nearly all of the sample's characters are common ones in an East Asian page."""
    pairs = re.findall(rb"[\x80-\xff].?", sample)
    if page == "cp950" and all(pair[-1] > 0xA0 for pair in pairs):
        return False  # two in five of its characters end in an ASCII byte
    everyday = sum(re.match(_EVERYDAY[page], pair) is not None for pair in pairs)
    return everyday >= 0.85 * len(pairs)


def _by_statistics(sample: bytes, pages: list[str]) -> str:
    """The choice of charset-normalizer, which is given the words repeated to a useful length."""
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]?)+", sample))
    repeats = 1 + 200 // len(words)
    best = from_bytes(b" ".join([words] * repeats), cp_isolation=pages).best()
    return best.encoding if best and best.encoding in pages else pages[0]


# CSV and its relatives with semicolons, tabs or bars.


# Where two fit equally well the first is taken: a comma may be a decimal mark, a semicolon not.
_SEPARATORS = ";\t,|"
_SAMPLE_CHARACTERS = 50_000
_OPENING_LINE = re.compile(r'(?:"?sep=.?"?|```\w*)(?=[\r\n])')  # Excel's hint, or a code fence
_NEEDS_QUOTES = re.compile('[,;\t"\r\n]')


@collector_paused()
def _parse_delimited(text: str, place: str, layout: Layout, hints: Hints) -> Grid:
    """Split the text at the separator under which it has the best header."""
    check_limit(place, max(text.count("\n"), text.count("\r")), hints.limits.rows, "rows")
    text = _without_wrapping(text)
    separator = _choose_separator(text[:_SAMPLE_CHARACTERS], place, layout, hints)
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


def _choose_separator(sample: str, place: str, layout: Layout, hints: Hints) -> str:
    """The separator that gives the best header, and then the most rows of one width."""
    lines = list(islice(filter(str.strip, sample.splitlines()), DEEPEST_HEADER))
    if hints.foreign and _is_one_column(lines, place, hints.decimal):
        return ";"
    if hints.foreign and not any(each in sample for each in _SEPARATORS) and _is_spaced(lines):
        return " "
    fits = {}
    for separator in _SEPARATORS:
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))[:MAX_COLUMNS]
            for line in lines
        ]
        rows = [row for row in rows if len(row) > 1]
        if rows:
            score = max(header_score(row, layout, hints) for row in rows)
            fits[separator] = (score, max(Counter(map(len, rows)).values()))
    return max(fits, key=fits.__getitem__, default=",")


def _is_spaced(lines: list[str]) -> bool:
    """Whether spaces part each line into as many cells, and are not for thousands."""
    widths = {len(line.split()) for line in lines}
    return len(widths) == 1 and widths != {1} and not all(map(is_number, lines[1:]))


def _is_one_column(lines: list[str], place: str, decimal: str | None) -> bool:
    """Whether each line is one number with a comma in it, such as 520,83.

    Raises:
        InputError: If they may as well be two columns, and the user has not said.
    """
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
    return encode("".join(",".join(map(_field, row)) + "\n" for row in rows))


def encode(text: str) -> bytes:
    """The content of a CSV file, in UTF-8."""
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
