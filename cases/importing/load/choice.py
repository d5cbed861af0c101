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
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ....models.text import counted, number
from ...notes import option, quoted
from ...tables.dates import YEARS, titled_by_year
from ...tables.header import key, split_measure
from .. import titles
from ..options import FAR_BELOW
from .series import Series, correlation, move_together, parts_of, sum_peak_mw
from .sheet import Sheet

# Peaks, as shares of the fleet's capacity.
_LEAST_FOR_A_SUM = 0.15
_LEAST_FOR_A_SYSTEM = 0.4  # a series this large may be the whole load by itself
_MOST_FOR_A_SUM = 1.25
_MOST_OFFERED = 8
_MOST_OFFERED_AS_A_SUM = 24


class FleetFacts(NamedTuple):
    """What the fleet says about the load: its size, and the names of its areas."""

    capacity_mw: float = 0.0
    areas: Collection[str] = ()


class LoadParts(NamedTuple):
    """The series that add up to the load, and any that the chosen one is the total of."""

    parts: list[Series]
    total_of: Sequence[Series] = ()

    def remark(self, noun: str) -> str:
        """Words to follow the name of a total, in which `noun` is what its parts are."""
        return f", the total of {counted(len(self.total_of), noun)}" if self.total_of else ""


class _UnsettledError(Exception):
    """Why the evidence does not say which is the load, and whether to offer the candidates' sum."""

    def __init__(self, why: str, candidates: list[Series], *, may_be_zones: bool = False) -> None:
        super().__init__(why)
        self.candidates = candidates
        self.may_be_zones = may_be_zones


def choose_load(
    sheet: Sheet, names: Mapping[Series, str], fleet: FleetFacts, key: str | None = None
) -> LoadParts:
    """Decide which series make the load.

    Args:
        sheet: The file.
        names: Every series of numbers that is not the time, and what an option calls it.
        fleet: The fleet that is to serve the load.
        key: The title of the column whose labels the series are, unless they are columns.

    Raises:
        InputError: With the candidates, if the evidence does not settle it.
    """
    series = list(names)
    try:
        _refuse_years(series, fleet)
        measured = _measured(series)
        possible = _possible(measured)
        if not possible:
            raise _UnsettledError("no title or course is like a load's", series)
        if named := _named_outright(possible):
            return LoadParts([named])
        choice = _from_evidence(possible, fleet, titles.says_place(key or ""))
        _check_for_a_larger(choice.parts, measured, fleet)
    except _UnsettledError as doubt:
        raise sheet.error("\n".join(_question(doubt, names, fleet.capacity_mw, key))) from None
    return choice


def _question(
    doubt: _UnsettledError, names: Mapping[Series, str], capacity_mw: float, key: str | None
) -> Iterator[str]:
    """The lines of one message with the candidates, each as the option that chooses it."""
    noun, flag = (f"{quoted(key)} value", "--only") if key else ("column", "--column")
    choose = partial(option, flag, key or "load_mw")
    yield (
        f"it is not clear which {noun} is the load, as {doubt}. "
        f"The fleet has {number(capacity_mw, 1)} MW. Add one of these:"
    )

    def drawbacks(series: Series) -> tuple[bool, bool, bool]:
        fits = FAR_BELOW * capacity_mw <= series.peak_mw <= 1.1 * capacity_mw
        return titles.says_forecast(series.title), not fits, not titles.says_load(series.title)

    offered = candidates = doubt.candidates
    if len(candidates) > _MOST_OFFERED:
        offered = sorted(candidates, key=lambda series: -series.peak_mw)
    for series in sorted(offered, key=drawbacks)[:_MOST_OFFERED]:
        yield f"  {choose(names[series])}  (peak {number(series.peak_mw, 1)})"
    if len(candidates) > _MOST_OFFERED:
        yield f"  or likewise one of {len(candidates) - _MOST_OFFERED} more"

    in_sum = ["*"] if len(candidates) == len(names) > 3 else [names[each] for each in candidates]
    if doubt.may_be_zones and len(in_sum) <= _MOST_OFFERED_AS_A_SUM:
        peak = number(sum_peak_mw(candidates), 1)
        yield f"Or, only if they are zones, all (peak {peak}): {' '.join(map(choose, in_sum))}"
    elif not doubt.may_be_zones and titled_by_year(names.values()):
        yield "Or, to plan for all of them as weather years: --weather-years all"
    elif len(candidates) > 2:
        yield f"To add several up, repeat {flag}; a * in a name stands for any text."


def _refuse_years(series: list[Series], fleet: FleetFacts) -> None:
    """Ask which year is meant, unless another series is called the load outright."""
    years = titled_by_year(each.title for each in series)
    years = [title for title in years if title not in fleet.areas]
    others = [each for each in series if each.title not in years]
    if years and not any(titles.says_only_load(each.title) for each in others):
        why = "they are titled with years, and the loads of different years are not added up"
        candidates = [each for each in series if each.title in years]
        raise _UnsettledError(why, candidates + _possible(_measured(others)))


def _from_evidence(possible: list[Series], fleet: FleetFacts, called_zones: bool) -> LoadParts:
    """The load among series of which none is plainly called so."""
    forecasts = [each for each in possible if titles.says_forecast(each.title)]
    if forecasts and len(forecasts) < len(possible):
        raise _UnsettledError("there are both readings and a forecast", possible)
    varying = [each for each in possible if each.varies] or possible
    if len(varying) == 1 and not _are_named_as_places(possible, fleet):
        return LoadParts(varying)
    if choice := _total_among(possible) or _only_one_called_load(varying):
        return choice
    zones = [each for each in possible if each.given.any()] or possible
    if doubt := _doubt_about_zones(zones, fleet, called_zones):
        raise _UnsettledError(doubt, zones, may_be_zones=True)
    return LoadParts(zones)


def _check_for_a_larger(chosen: list[Series], series: list[Series], fleet: FleetFacts) -> None:
    """Ask, if what was chosen is far below the fleet's capacity and another series suits it."""
    peak_mw = sum_peak_mw(chosen)
    if peak_mw >= FAR_BELOW * fleet.capacity_mw:
        return
    most_mw = _MOST_FOR_A_SUM * fleet.capacity_mw
    peers = [s for s in series if s.varies and s.is_absolute and 2 * peak_mw < s.peak_mw <= most_mw]
    if titles.says_load(chosen[0].title):
        peers = [each for each in peers if not titles.says_other(each.title)]
    if peers:
        why = f"{quoted(chosen[0].title)} is far below the fleet's capacity"
        raise _UnsettledError(why, [*peers, *chosen])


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
    if len(series) > 2 and all(re.fullmatch("[A-Z]{2}", each.title) for each in series):
        return series  # these are the codes of states or countries, in which ID is no word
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
    loads = [each for each in possible if each is not largest and titles.says_load(each.title)]
    if titles.says_only_total(largest.title) and not any(_too_alike(largest, x) for x in loads):
        return largest
    return None


def _total_among(possible: list[Series]) -> LoadParts | None:
    """The series that is the sum of the others. One that is the sum of only some is a doubt."""
    largest_first = sorted(possible, key=lambda each: -each.mean_mw)
    for total in largest_first[:3]:
        others = [each for each in possible if each is not total]
        parts = parts_of(total, others)
        if not parts:
            continue
        is_titled = titles.says_total(total.title) and total is largest_first[0]
        # Where every zone is a fixed share of one curve, some add up to another by chance.
        shares = [each for each in others if correlation(total, each) > 0.9995]
        if not is_titled and set(parts) < set(shares):
            continue
        if not is_titled and set(parts) == set(shares) and _are_numbered(possible):
            why = f"{quoted(total.title)} may be a zone, or their total"
            raise _UnsettledError(why, possible, may_be_zones=True)
        rest = [each for each in others if each not in parts and _may_add_to(total, each)]
        has_peer = any(each.mean_mw > 0.75 * total.mean_mw for each in rest)
        if not rest or (not has_peer and (is_titled or parts_of(total, rest))):
            return LoadParts([total], parts)
        why = f"{quoted(total.title)} is the sum of some of them, but not of all"
        raise _UnsettledError(why, [total, *rest, *parts], may_be_zones=True)
    return None


def _may_add_to(total: Series, other: Series) -> bool:
    """Whether a series may be load that the total lacks: it is no trifle, year or copy of it."""
    is_year = not other.varies and other.mean_mw / other.to_mw in YEARS
    is_copy = np.array_equal(other.values, total.values, equal_nan=True)
    return abs(other.mean_mw) > 0.02 * total.mean_mw and not is_year and not is_copy


def _only_one_called_load(possible: list[Series]) -> LoadParts | None:
    """The one series with a word for load, if every other is much smaller or unlike it."""
    called = [each for each in possible if titles.says_load(each.title)]
    if len(called) != 1 or titles.says_place(called[0].title):
        return None
    load = called[0]
    large = [each for each in possible if each is not load and each.mean_mw > 0.5 * load.mean_mw]
    return None if any(move_together([load, each]) for each in large) else LoadParts([load])


# Whether several series are zones of one load. The plainer their titles are, the less is asked of
# their numbers: the names of the units' own areas need no more, and unknown names need the most.


def _doubt_about_zones(zones: list[Series], fleet: FleetFacts, called_zones: bool) -> str | None:
    """Why the series may not be zones of one load; None if the evidence is that they are."""
    if len(zones) == 1:
        return None
    doubt = _doubt_from_titles(zones)
    if doubt or _are_the_units_areas(zones, fleet):
        return doubt
    share = sum_peak_mw(zones) / max(fleet.capacity_mw, 1e-9)
    if share > _MOST_FOR_A_SUM:
        return "their sum is far above the fleet's capacity"

    largest, second, *_ = sorted(zones, key=lambda each: -each.mean_mw)
    rest_mw = sum(each.mean_mw for each in zones) - largest.mean_mw
    may_be_whole = largest.peak_mw >= _LEAST_FOR_A_SYSTEM * fleet.capacity_mw
    is_whole = f"{quoted(largest.title)} is large enough to be the fleet's whole load"
    are_places = _are_named_as_places(zones, fleet)
    if _are_numbered(zones):  # as zones are, and as versions of one load are
        if called_zones or are_places or (not may_be_whole and len(zones) > 2):
            return None
        return is_whole if may_be_whole and share > 1 else _too_alike(largest, second, 0.9)

    # A total that has the grid's losses in it is a little more than the sum of its zones.
    is_near_total = len(zones) > 2 and 0.97 * rest_mw <= largest.mean_mw <= 1.15 * rest_mw
    if is_near_total and not all(titles.compass_points(each.title) for each in zones):
        return f"{quoted(largest.title)} is about the sum of the others, and may be their total"
    if are_places:
        return _doubt_about_places(zones)
    if called_zones:  # such a column may list the fleet's own among others, or beside its parts
        if may_be_whole and (share > 1 or largest.mean_mw > 0.95 * rest_mw):
            return is_whole
        return _too_alike(largest, second) if may_be_whole else None

    # Where the titles say nothing, the numbers alone must show zones.
    if len(zones) <= 4 and (doubt := _too_alike(largest, second, 0.9 if zones[2:] else 0.75)):
        return doubt
    if may_be_whole:
        return is_whole
    if rest_mw < 0.15 * largest.mean_mw or not move_together(zones):
        return "they do not rise and fall together as zones of one load do"
    return "even their sum is far below the fleet's capacity" if share < _LEAST_FOR_A_SUM else None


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
    points = {each: titles.compass_points(each.title) for each in zones}
    uses = Counter(points.values())
    if () not in uses and min(uses.values()) > 1:
        return "each place has several of them"
    pairs = ((a, b) for a, b in combinations(zones, 2) if points[a] and points[a] == points[b])
    return next(filter(None, (_too_alike(*pair) for pair in pairs)), None)


def _too_alike(first: Series, second: Series, least_ratio: float = 0.75) -> str | None:
    """The doubt that two series raise if they have nearly one size and one course."""
    smaller, larger = sorted([first.mean_mw, second.mean_mw])
    if smaller < least_ratio * larger or correlation(first, second) <= 0.85:
        return None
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
