"""Guessing the Windows code page of a file from the few names in it that are not ASCII."""

import re
from collections.abc import Collection

# The letters that each language adds to ASCII. A page is likely if it gives the words of one language.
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
# The byte pairs of each page's everyday characters. Nearly any bytes decode in these pages, but to rare ones.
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
    # A few accents among ASCII letters are too little for statistics, which then pick an exotic page.
    latin = [page for page in _LATIN if page in pages]
    if latin and not _NOT_LATIN.search(sample):
        return max(latin, key=lambda page: _letters_of_one_language(sample, page))
    pairs = re.findall(rb"[\x80-\xff].?", sample)
    likely = [
        page
        for page, everyday in _EVERYDAY.items()
        if page in pages
        and sum(bool(re.match(everyday, pair)) for pair in pairs) >= 0.85 * len(pairs)
    ]
    if "cp950" in likely and all(pair[-1] > 0xA0 for pair in pairs):
        likely.remove("cp950")  # two in five of its characters end in an ASCII byte
    alphabetic = [page for page in _ALPHABETIC if page in pages]
    if alphabetic and not likely:
        return max(alphabetic, key=lambda page: _letters_of_one_language(sample, page))
    from charset_normalizer import from_bytes

    likely = likely or list(pages)
    words = b" ".join(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]?)+", sample))
    best = from_bytes(b" ".join([words] * (1 + 200 // len(words))), cp_isolation=likely).best()
    return best.encoding if best and best.encoding in likely else likely[0]


def _letters_of_one_language(sample: bytes, page: str) -> int:
    lowered = sample.decode(page).lower()
    return max(sum(map(lowered.count, alphabet)) for alphabet in (_LATIN | _ALPHABETIC)[page])
