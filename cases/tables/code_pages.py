"""Guessing the Windows code page of a file from the few names in it that are not ASCII."""

import re
from collections.abc import Collection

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
