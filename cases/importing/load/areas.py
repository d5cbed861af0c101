"""Matching what the files call their areas, for a case with links."""

import re
from collections.abc import Collection, Sequence

from ....models import InputError
from ...notes import option, quoted
from ...tables.header import key
from .. import titles
from ..options import fits_pattern, listed
from .series import Series, parts_of

_FILLER = re.compile(r"\b(?:load|demand|actual|zone|area|region|bzn|in|[kmg]wh?)\b")
_MOST_LISTED = 12


class AreaNames:
    """The case's areas, and which of them a name in one of the files stands for.

    Args:
        given: The user's pairs of a name or pattern and its area, which is empty to leave it out.

    Attributes:
        known: The areas so far, as the first file that had each spells it.
        loaded: Those that the load has readings for.
    """

    def __init__(self, given: Sequence[tuple[str, str]]) -> None:
        self._given = given
        self._used: set[str] = set()
        self.known: list[str] = []
        self.loaded: set[str] = set()

    def given_for(self, name: str) -> str | None:
        """The area that the user has given for a name. A whole name wins over a pattern."""
        pairs = [pair for pair in self._given if key(pair[0]) == key(name) and "*" not in pair[0]]
        pairs += [pair for pair in self._given if fits_pattern(name, pair[0])]
        self._used.update(pattern for pattern, _ in pairs)
        return pairs[0][1] if pairs else None

    def find(self, name: str) -> str | None:
        """The area for a name such as "NORTH" or "Zone North (MW)"; empty if it is left out."""
        given = self.given_for(name)
        if given == "":
            return ""
        for spelling in (str, key, _bare):
            wanted = spelling(given or name)
            found = [area for area in self.known if spelling(area) == wanted]
            if wanted and len(found) == 1:
                return found[0]
        return None

    def add(self, name: str) -> str:
        """As `find`, but a name that fits no area makes a new one."""
        area = self.find(name)
        if area is None:
            area = self.given_for(name) or name
            self.known.append(area)
        return area

    def within(self, title: str) -> str | None:
        """As `find`, for a title that says more, such as "North wind". The longest name wins."""
        found = self.find(title)
        if found is not None or self.given_for(title):
            return found
        inside = [area for area in self.known if _words(area) in _words(title)]
        longest = max(inside, key=len, default="")
        return longest if inside and all(_words(a) in _words(longest) for a in inside) else None

    def is_vouched_for(self, area: str) -> bool:
        """Whether the user has named the area as one."""
        return any(key(area) == key(target) for _, target in self._given)

    def unused(self) -> list[str]:
        """The names that the user has given and no file has."""
        return [name for name, _ in self._given if name not in self._used]

    def question(self, place: str, what: str, names: Sequence[str], more: str = "") -> InputError:
        """The error that lists the names which fit no area, and the options that settle them."""
        areas = [area for area in self.known if area not in names]
        return InputError(
            f"{place}: no area is known for {what} {listed(names, _MOST_LISTED)}. The areas are "
            f"{listed(areas, _MOST_LISTED)}. For each, add {option('--area', names[0], 'AREA')} to "
            f"put it in one, or {option('--area', names[0], '')} to leave it out{more}. A * in a "
            "name stands for any text."
        )


def zones_by_area(
    place: str, zones: Sequence[Series], names: AreaNames, *, are_chosen: bool
) -> dict[str, str]:
    """The area of each series that is the load of one, by its title.

    Args:
        place: The file, as messages name it.
        zones: The file's columns of numbers, or its zones.
        names: The case's areas.
        are_chosen: Whether the user has said that they are all load.

    Raises:
        InputError: If one that may be load fits no area, or an area has several unasked.
    """
    found = {zone: names.find(zone.title) for zone in zones}
    open_ = [zone for zone, area in found.items() if area is None]
    if not are_chosen:
        open_ = [zone for zone in open_ if names.given_for(zone.title) or _may_be_zone(zone, zones)]
    found |= {zone: names.within(zone.title) for zone in open_}
    unknown = [zone.title for zone in open_ if found[zone] is None]
    if unknown:
        raise names.question(place, "the load of", unknown)
    matched = {zone.title: area for zone, area in found.items() if area}
    if not matched:
        in_one = option("--area", zones[0].title, "AREA")
        raise InputError(
            f"{place}: with --links, the load needs a column or rows for each area. The areas are "
            f"{listed(names.known, _MOST_LISTED)}. If it is all in one, add {in_one}."
        )
    for area in dict.fromkeys(() if are_chosen else matched.values()):
        own = [zone.title for zone in zones if found[zone] == area]
        if sum(names.given_for(title) is None for title in own) > 1:
            raise InputError(
                f"{place}: {listed(own, _MOST_LISTED)} may each be the load of {quoted(area)}. "
                f"Leave one out, as with {option('--area', own[-1], '')}, or add it to the rest "
                f"with {option('--area', own[-1], area)}."
            )
    names.loaded.update(matched.values())
    return matched


def _may_be_zone(series: Series, among: Collection[Series]) -> bool:
    """Whether a series is neither something other than load, nor the total of the zones."""
    title = series.title
    if titles.says_other(title) or titles.says_only_load(title) or titles.says_only_total(title):
        return False
    others = [each for each in among if each is not series and not titles.says_other(each.title)]
    is_total = len(others) > 1 and len(parts_of(series, others)) == len(others)
    return series.is_absolute and bool(series.given.any()) and not is_total


def _words(name: str) -> str:
    words = re.findall(r"[^\W_]+", titles.spaced(name))
    return f" {' '.join(words)} "


def _bare(name: str) -> str:
    return key(_FILLER.sub("", _words(name)))
