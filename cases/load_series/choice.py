"""Which of a file's series is the load, or which of them are its zones.

Series are added up only on evidence that they are zones of one load. The evidence is tried in this
order, and where none of it settles the matter the user is asked.

1. Series that are titled as something else, or are nearly empty, are set aside.
2. A series that is called the load and nothing narrower is the load.
3. A series that is the sum of the others is their total.
4. The one series with a word for load is the load, if no other could be a measure of it too.
5. The series are zones if their titles and their numbers show it, and their sum fits the fleet.

What steps 3 to 5 choose is still asked about if it is small, and a larger series fits the fleet.
"""

import re
from collections.abc import Collection, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..notes import quoted
from ..tables.dates import YEARS
from ..tables.layout import key, split_measure
from . import titles
from .sums import Series, are_twins, move_together, parts_of, sum_peak_mw

# Peaks, as shares of the fleet's capacity.
_LEAST_FOR_A_SYSTEM = 0.4  # a series this large may be the whole load by itself
_LEAST_FOR_A_SUM = 0.15
_MOST_FOR_A_SUM = 1.25
FAR_BELOW = 0.3  # a load under this is likely only a part of the whole


class FleetFacts(NamedTuple):
    """What the fleet says about the load: its size, and the names of its areas."""

    capacity_mw: float = 0.0
    areas: Collection[str] = ()


class Choice(NamedTuple):
    """The series that add up to the load, and any that the chosen one is the total of."""

    parts: list[Series]
    total_of: Sequence[Series] = ()


class UnsettledError(Exception):
    """The evidence does not say which series is the load. The text says why.

    Attributes:
        candidates: The series that may be.
        may_be_zones: Whether adding them all up is a possibility to offer.
    """

    def __init__(self, why: str, candidates: list[Series], *, may_be_zones: bool = True) -> None:
        super().__init__(why)
        self.candidates = candidates
        self.may_be_zones = may_be_zones


def choose_load(series: list[Series], fleet: FleetFacts, *, called_zones: bool = False) -> Choice:
    """Decide which series make the load.

    Args:
        series: Every series of numbers that is not the time.
        fleet: The fleet that is to serve the load.
        called_zones: Whether the series are the labels of a column with a title such as "zone".

    Raises:
        UnsettledError: If the evidence does not settle it.
    """
    measured = _measured(series)
    possible = _possible(measured)
    if not possible:
        raise UnsettledError("no title or course is like a load's", series, may_be_zones=False)
    named = _named_outright(possible)
    if named:
        return Choice([named])
    choice = _from_evidence(possible, fleet, called_zones)
    _check_for_a_larger(choice.parts, measured, fleet)
    return choice


def _from_evidence(possible: list[Series], fleet: FleetFacts, called_zones: bool) -> Choice:
    """The load among series of which none is plainly called so."""
    forecasts = [each for each in possible if titles.says_forecast(each.title)]
    if forecasts and len(forecasts) < len(possible):
        raise UnsettledError("there are both readings and a forecast", possible, may_be_zones=False)
    varying = [each for each in possible if each.varies] or possible
    if len(varying) == 1 and not _are_named_as_places(possible, fleet):
        return Choice(varying)
    choice = _total_among(possible) or _only_one_called_load(varying)
    if choice:
        return choice
    zones = [each for each in possible if each.given.any()] or possible
    doubt = _doubt_about_zones(zones, fleet, called_zones)
    if doubt:
        raise UnsettledError(doubt, zones)
    return Choice(zones)


def _check_for_a_larger(chosen: list[Series], series: list[Series], fleet: FleetFacts) -> None:
    """Ask, if what was chosen is far below the fleet's capacity and another series suits it."""
    peak_mw = sum_peak_mw(chosen)
    if peak_mw >= FAR_BELOW * fleet.capacity_mw:
        return
    rivals = [
        each
        for each in series
        if each.varies
        and each.is_absolute
        and 2 * peak_mw < each.peak_mw <= _MOST_FOR_A_SUM * fleet.capacity_mw
    ]
    if titles.says_load(chosen[0].title):
        rivals = [each for each in rivals if not titles.says_other(each.title)]
    if rivals:
        why = f"{quoted(chosen[0].title)} is far below the fleet's capacity"
        raise UnsettledError(why, [*rivals, *chosen], may_be_zones=False)


def _measured(series: list[Series]) -> list[Series]:
    """The series that are neither nearly empty nor the numbers of the rows."""
    fullest = max((each.given.size for each in series), default=0)
    measured = []
    for each in series:
        counts_rows = each.given.size > 3 and (np.diff(each.given) == 1).all()
        if each.given.size > 0.05 * fullest and (not counts_rows or titles.says_load(each.title)):
            measured.append(each)
    return measured


def _possible(series: list[Series]) -> list[Series]:
    """The series that may be load, by their titles and measures."""
    possible = [each for each in series if not titles.says_other(each.title)]
    # Beside a series in MW, one in percent or degrees is something else.
    absolute = [each for each in possible if each.is_absolute]
    if any(each.measure for each in absolute):
        return absolute
    likely = [each for each in possible if each.is_absolute or titles.says_load(each.title)]
    return likely or possible


def _named_outright(possible: list[Series]) -> Series | None:
    """The one series that is called "Load", or else the largest if it is called "Total"."""
    named = [each for each in possible if titles.says_only_load(each.title)]
    if len(named) == 1:
        stems = [re.sub(r"\d", "", key(each.title)) for each in possible]
        if stems.count(key(named[0].title)) < 2:  # "Load" beside "Load 2" is one of several
            return named[0]
    if named:
        return None
    largest = max(possible, key=lambda each: each.mean_mw)
    rivals = [each for each in possible if each is not largest and titles.says_load(each.title)]
    if titles.says_only_total(largest.title) and not any(are_twins(largest, r) for r in rivals):
        return largest
    return None


def _total_among(possible: list[Series]) -> Choice | None:
    """The series that is the sum of the others, if there is one.

    Raises:
        UnsettledError: If one is the sum of some, but that leaves others unexplained.
    """
    largest_first = sorted(possible, key=lambda each: -each.mean_mw)
    for total in largest_first[:3]:
        others = [each for each in possible if each is not total]
        parts = parts_of(total, others)
        if not parts:
            continue
        rest = [each for each in others if each not in parts]
        rest = [each for each in rest if _may_add_to(total, each)]
        is_titled = titles.says_total(total.title) and total is largest_first[0]
        has_rival = any(each.mean_mw > 0.75 * total.mean_mw for each in rest)
        if not rest or (not has_rival and (is_titled or parts_of(total, rest))):
            return Choice([total], parts)
        why = f"{quoted(total.title)} is the sum of some of them, but not of all"
        raise UnsettledError(why, [total, *rest], may_be_zones=False)
    return None


def _may_add_to(total: Series, other: Series) -> bool:
    """Whether a series may be load that the total lacks: it is no trifle, year or copy of it."""
    is_year = not other.varies and other.mean_mw / other.to_mw in YEARS
    is_copy = np.array_equal(other.values, total.values, equal_nan=True)
    return abs(other.mean_mw) > 0.02 * total.mean_mw and not is_year and not is_copy


def _only_one_called_load(possible: list[Series]) -> Choice | None:
    """The one series with a word for load, if every other is much smaller or unlike it."""
    called = [each for each in possible if titles.says_load(each.title)]
    if len(called) != 1 or titles.says_place(called[0].title):
        return None
    load = called[0]
    for other in possible:
        is_large = other.mean_mw > 0.5 * load.mean_mw
        if other is not load and is_large and move_together([load, other]):
            return None
    return Choice([load])


def _doubt_about_zones(zones: list[Series], fleet: FleetFacts, called_zones: bool) -> str | None:
    """Why the series may not be zones of one load; None if the evidence is that they are."""
    if len(zones) == 1:
        return None
    doubt = _doubt_from_titles(zones)
    if doubt or _are_the_units_areas(zones, fleet):
        return doubt

    largest, second, *_ = sorted(zones, key=lambda each: -each.mean_mw)
    rest_mw = sum(each.mean_mw for each in zones) - largest.mean_mw
    share = sum_peak_mw(zones) / max(fleet.capacity_mw, 1e-9)
    may_be_whole = largest.peak_mw >= _LEAST_FOR_A_SYSTEM * fleet.capacity_mw
    if share > _MOST_FOR_A_SUM:
        return "their sum is far above the fleet's capacity"
    # A total that has the grid's losses in it is a little more than the sum of its zones.
    is_near_total = len(zones) > 2 and 0.97 * rest_mw <= largest.mean_mw <= 1.15 * rest_mw
    are_compass_points = all(titles.compass_points(each.title) for each in zones)
    if is_near_total and not (are_compass_points or _are_numbered(zones)):
        return f"{quoted(largest.title)} is about the sum of the others, and may be their total"
    if _are_named_as_places(zones, fleet):
        return _doubt_about_places(zones)
    if are_twins(largest, second) and (may_be_whole or (len(zones) == 2 and not called_zones)):
        return _too_alike(largest, second)
    is_numbered = called_zones or _are_numbered(zones)
    if may_be_whole and (not is_numbered or share > 1 or largest.mean_mw > 0.95 * rest_mw):
        return f"{quoted(largest.title)} is large enough to be the fleet's whole load"
    if is_numbered:
        return None
    if len(zones) <= 4 and are_twins(largest, second, least_ratio=0.9):
        return _too_alike(largest, second)
    if rest_mw < 0.15 * largest.mean_mw or not move_together(zones):
        return "they do not rise and fall together as zones of one load do"
    if share < _LEAST_FOR_A_SUM:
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
    if all(re.search(r"(?<!\d)(?:19|20)\d\d(?!\d)", each.title) for each in zones):
        return "their titles look like years"
    if any(titles.says(each.title, titles.SCENARIO) for each in zones):
        return "they are titled as scenarios"
    return None


def _doubt_about_places(zones: list[Series]) -> str | None:
    """Series such as "North DA" and "North RT" are of one place."""
    if _are_numbered(zones):
        return None
    for first, second in combinations(zones, 2):
        points = titles.compass_points(first.title)
        if points and points == titles.compass_points(second.title) and are_twins(first, second):
            return _too_alike(first, second)
    return None


def _too_alike(first: Series, second: Series) -> str:
    pair = f"{quoted(first.title)} and {quoted(second.title)}"
    return f"{pair} are so alike that they may be two measures of one demand"


def _are_named_as_places(zones: list[Series], fleet: FleetFacts) -> bool:
    """Whether every title is one of the units' areas, or every one a zone or compass point."""
    are_places = all(titles.names_a_place(each.title) for each in zones)
    return are_places or _are_the_units_areas(zones, fleet)


def _are_the_units_areas(zones: list[Series], fleet: FleetFacts) -> bool:
    stems = [split_measure(each.title)[0] for each in zones]
    names = [stem.replace("load", "").replace("demand", "") for stem in stems]
    return set(map(key, fleet.areas)).issuperset(names)


def _are_numbered(zones: list[Series]) -> bool:
    """Whether the titles differ only in a number, or in a last letter."""
    stems = {re.sub(r"\d+|\b[a-z]$", "", titles.spaced(each.title)) for each in zones}
    return len(stems) == 1 and stems != {"#"}
