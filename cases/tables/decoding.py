"""From bytes to text, in whichever encoding the file was saved."""

import codecs
import re
from collections.abc import Collection
from pathlib import Path

from ...models import InputError
from ..notes import note, quoted
from .code_pages import PAGES, guess_page
from .hints import Hints

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins with the mark of UTF-16
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 200_000


def decode(content: bytes, path: Path, hints: Hints) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    encoding = encoding or hints.encoding or _unmarked_utf16(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"unknown encoding '{encoding}'. Name one such as utf-8 or cp1252."
        ) from None
    except UnicodeDecodeError as error:
        if (
            not encoding
            and not _is_mostly_utf8(content)
            and (text := _from_code_page(content, path, hints.names))
        ):
            return text
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {error.encoding.upper()}. Retype it and save as UTF-8."
        ) from None


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:200]
    for encoding, high, low in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if high.count(0) > len(high) / 2 > low.count(0):
            return encoding
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    """A UTF-8 file with a stray byte would be garbled by any code page."""
    words = re.findall(rb"[\x80-\xff]+", content[:_SAMPLE_BYTES])
    return (
        2 * sum("\ufffd" not in word.decode(errors="replace") for word in words) >= len(words) > 0
    )


def _from_code_page(content: bytes, path: Path, names: Collection[str]) -> str | None:
    fields = dict.fromkeys(
        field for field in re.split(rb'[,;\t\r\n"]', content) if not field.isascii()
    )
    sample = b"\n".join(list(fields)[:500])
    readings = {page: text for page in PAGES if (text := _attempt(sample, page))}
    if not readings:
        return None
    foreign_names = [name for name in names if not name.isascii()][:500]
    known = {page: sum(name in text for name in foreign_names) for page, text in readings.items()}
    page = max(known, key=known.__getitem__)
    if not known[page]:
        page = guess_page(sample, readings)
        note(
            f"{path} is not UTF-8, and is read as the Windows code page {page}, which gives "
            f"{quoted(readings[page].splitlines()[0])}. If that is wrong, save the file as UTF-8."
        )
    return _attempt(content, page)


def _attempt(content: bytes, page: str) -> str | None:
    try:
        return content.decode(page)
    except UnicodeDecodeError:
        return None
