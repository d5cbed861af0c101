"""Putting a user's text on a matplotlib figure as it was written."""

from functools import cache
from typing import Any

from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font

from .palette import INK
from .wording import one_line


def literal(*texts: str, size: float = 9, colour: str = INK) -> dict[str, Any]:
    """Text properties under which `$a_b$` is not mathematics, with fonts for all of `texts`."""
    letters = frozenset(letter for letter in one_line("".join(texts)) if not letter.isascii())
    main_font = FontProperties()
    families = [*main_font.get_family(), *_fallbacks(letters, findfont(main_font))]
    return {
        "parse_math": False,
        "usetex": False,
        "fontfamily": families,
        "fontsize": size,
        "color": colour,
    }


@cache
def _fallbacks(letters: frozenset[str], main_font: str) -> tuple[str, ...]:
    """Installed families that have the letters which the main font lacks."""
    missing = letters - _covered(letters, main_font)
    families = []
    for font in sorted(fontManager.ttflist, key=lambda font: ("Sans" not in font.name, font.name)):
        if not missing:
            break
        is_regular = font.style == "normal" and font.weight in (400, "normal")
        # Last Resort claims every letter, and draws a box for each.
        if not is_regular or "Last Resort" in font.name:
            continue
        found = _covered(missing, font.fname)
        if found:
            families.append(font.name)
            missing -= found
    return tuple(families)


def _covered(letters: frozenset[str], font_file: str) -> set[str]:
    """Those of the letters that a font has."""
    try:
        font = get_font(font_file)
    except (OSError, RuntimeError):  # listed in matplotlib's cache, but since removed or unreadable
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}
