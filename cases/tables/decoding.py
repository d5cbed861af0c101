"""From bytes to text, in whichever encoding the file was saved."""

import codecs
import re
from collections.abc import Collection
from pathlib import Path

from ...models import InputError
from ..notes import note, quoted
from .grid import Hints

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
    attempts = {page: _attempt(sample, page) for page in PAGES}
    readings = {page: text for page, text in attempts.items() if text}
    if not readings:
        return None

    names = [name for name in hints.names if not name.isascii()][:_SAMPLE_NAMES]

    def names_found(page: str) -> int:
        return sum(name in readings[page] for name in names)

    page = max(readings, key=names_found)
    if not names_found(page):
        page = guess_page(sample, readings)
        remedy = "save the file as UTF-8"
        if hints.foreign:
            remedy = "name the right one with --encoding"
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

PAGES = (*_LATIN, *_EVERYDAY, *_ALPHABETIC)


def guess_page(sample: bytes, pages: Collection[str]) -> str:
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
    if best and best.encoding in pages:
        return best.encoding
    return pages[0]
