"""Whether several series are zones of one load, by their titles, their sizes and the fleet's.

The plainer the titles are, the less is asked of the numbers: the names of the units' own areas need
no more evidence, and unknown names need the most.
"""

import re
from collections import Counter
from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

from ..notes import quoted
from ..tables.layout import key, split_measure
from . import titles
from .sums import Series, are_twins, move_together, sum_peak_mw

# Peaks, as shares of the fleet's capacity.
_LEAST_FOR_A_SYSTEM = 0.4  # a series this large may be the whole load by itself
_LEAST_FOR_A_SUM = 0.15
MOST_FOR_A_SUM = 1.25
FAR_BELOW = 0.3  # a load under this is likely only a part of the whole


class FleetFacts(NamedTuple):
    """What the fleet says about the load: its size, and the names of its areas."""

    capacity_mw: float = 0.0
    areas: Collection[str] = ()


def doubt_about_zones(zones: list[Series], fleet: FleetFacts, called_zones: bool) -> str | None:
    """Why the series may not be zones of one load; None if the evidence is that they are."""
    if len(zones) == 1:
        return None
    doubt = _doubt_from_titles(zones)
    if doubt or _are_the_units_areas(zones, fleet):
        return doubt
    sizes = _Sizes(zones, fleet)
    if sizes.share > MOST_FOR_A_SUM:
        return "their sum is far above the fleet's capacity"
    if are_numbered(zones):
        return _doubt_about_numbered(sizes, called_zones or are_named_as_places(zones, fleet))
    are_compass_points = all(titles.compass_points(each.title) for each in zones)
    if sizes.largest_is_near_total and not are_compass_points:
        title = quoted(sizes.largest.title)
        return f"{title} is about the sum of the others, and may be their total"
    if are_named_as_places(zones, fleet):
        return _doubt_about_places(zones)
    if called_zones:
        return _doubt_about_listed_zones(sizes)
    return _doubt_about_unknown_names(sizes)


class _Sizes:
    """How large some series are, beside each other and beside the fleet.

    Attributes:
        zones: The series.
        largest: The one with the highest mean.
        second: The next.
        rest_mw: The mean of the sum of all but the largest.
        share: The peak of the sum of all, as a share of the fleet's capacity.
        may_be_whole: Whether the largest may be the fleet's load by itself.
    """

    def __init__(self, zones: list[Series], fleet: FleetFacts) -> None:
        self.zones = zones
        self.largest, self.second, *_ = sorted(zones, key=lambda each: -each.mean_mw)
        self.rest_mw = sum(each.mean_mw for each in zones) - self.largest.mean_mw
        self.share = sum_peak_mw(zones) / max(fleet.capacity_mw, 1e-9)
        self.may_be_whole = self.largest.peak_mw >= _LEAST_FOR_A_SYSTEM * fleet.capacity_mw

    @property
    def largest_is_near_total(self) -> bool:
        """A total that has the grid's losses in it is a little more than the sum of its zones."""
        is_near = 0.97 * self.rest_mw <= self.largest.mean_mw <= 1.15 * self.rest_mw
        return is_near and len(self.zones) > 2

    def twins(self, least_ratio: float) -> str | None:
        """The doubt that the two largest raise, if they are alike."""
        if are_twins(self.largest, self.second, least_ratio):
            return _too_alike(self.largest, self.second)
        return None

    def whole(self) -> str:
        """The doubt that the largest raises by its size."""
        return f"{quoted(self.largest.title)} is large enough to be the fleet's whole load"


def _doubt_about_numbered(sizes: _Sizes, are_places: bool) -> str | None:
    """Numbered series are zones, or else versions of one load, such as its weather years."""
    if are_places:
        return None
    if sizes.may_be_whole and sizes.share > 1:
        return sizes.whole()
    if sizes.may_be_whole or len(sizes.zones) == 2:
        return sizes.twins(least_ratio=0.9)
    return None


def _doubt_about_listed_zones(sizes: _Sizes) -> str | None:
    """A column of zones may list the fleet's own among others, or beside its parts."""
    if sizes.may_be_whole and (sizes.share > 1 or sizes.largest.mean_mw > 0.95 * sizes.rest_mw):
        return sizes.whole()
    if sizes.may_be_whole:
        return sizes.twins(least_ratio=0.75)
    return None


def _doubt_about_unknown_names(sizes: _Sizes) -> str | None:
    """Where the titles say nothing, the numbers alone must show zones."""
    doubt = None
    if len(sizes.zones) == 2:
        doubt = sizes.twins(least_ratio=0.75)
    elif len(sizes.zones) <= 4:
        doubt = sizes.twins(least_ratio=0.9)
    if doubt:
        return doubt
    if sizes.may_be_whole:
        return sizes.whole()
    if sizes.rest_mw < 0.15 * sizes.largest.mean_mw or not move_together(sizes.zones):
        return "they do not rise and fall together as zones of one load do"
    if sizes.share < _LEAST_FOR_A_SUM:
        return "even their sum is far below the fleet's capacity"
    return None


def _doubt_from_titles(zones: list[Series]) -> str | None:
    """Zones are titled alike: in one measure, and none as a total or a variant of another."""
    measures = {each.measure for each in zones} - {None}
    if len(measures) > 1 or not all(each.is_absolute for each in zones):
        return "they are not all in MW"
    for evidence in (titles.says_load, titles.says_total, titles.variant_words):
        if len({evidence(each.title) for each in zones}) > 1:
            return "their titles are not alike, as those of zones are"
    if len({each.title for each in zones}) < len(zones):
        return "some have the same title"
    if any(titles.says(each.title, titles.SCENARIO) for each in zones):
        return "they are titled as scenarios"
    return None


def _doubt_about_places(zones: list[Series]) -> str | None:
    """Series such as "North DA" and "North RT" are of one place."""
    uses = Counter(titles.compass_points(each.title) for each in zones)
    if () not in uses and min(uses.values()) > 1:
        return "each place has several of them"
    for first, second in combinations(zones, 2):
        points = titles.compass_points(first.title)
        if points and points == titles.compass_points(second.title) and are_twins(first, second):
            return _too_alike(first, second)
    return None


def _too_alike(first: Series, second: Series) -> str:
    pair = f"{quoted(first.title)} and {quoted(second.title)}"
    return f"{pair} are so alike that they may be two measures of one demand"


def are_named_as_places(zones: list[Series], fleet: FleetFacts) -> bool:
    """Whether every title is one of the units' areas, or every one a zone or compass point."""
    are_places = all(titles.names_a_place(each.title) for each in zones)
    return are_places or _are_the_units_areas(zones, fleet)


def _are_the_units_areas(zones: list[Series], fleet: FleetFacts) -> bool:
    stems = [split_measure(each.title)[0] for each in zones]
    names = [stem.replace("load", "").replace("demand", "") for stem in stems]
    return set(map(key, fleet.areas)).issuperset(names)


def are_numbered(zones: list[Series]) -> bool:
    """Whether the titles differ only in a number, or in a last letter."""
    stems = {re.sub(r"\d+|\b[a-z]$", "", titles.spaced(each.title)) for each in zones}
    return len(stems) == 1 and stems != {"#"}
