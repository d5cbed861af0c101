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
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...models import InputError
from ...models.text import number
from ..notes import option, quoted
from ..tables.dates import YEARS, titled_by_year
from ..tables.header import key
from . import titles
from .zones import (
    FAR_BELOW,
    MOST_FOR_A_SUM,
    FleetFacts,
    Series,
    are_named_as_places,
    are_numbered,
    are_proportional,
    are_twins,
    doubt_about_zones,
    move_together,
    parts_of,
    sum_peak_mw,
)


class LoadParts(NamedTuple):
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


def choose_load(
    series: list[Series], fleet: FleetFacts, *, called_zones: bool = False
) -> LoadParts:
    """Decide which series make the load.

    Args:
        series: Every series of numbers that is not the time.
        fleet: The fleet that is to serve the load.
        called_zones: Whether the series are the labels of a column with a title such as "zone".

    Raises:
        UnsettledError: If the evidence does not settle it.
    """
    _refuse_years(series, fleet)
    measured = _measured(series)
    possible = _possible(measured)
    if not possible:
        raise UnsettledError("no title or course is like a load's", series, may_be_zones=False)
    named = _named_outright(possible)
    if named:
        return LoadParts([named])
    choice = _from_evidence(possible, fleet, called_zones)
    _check_for_a_larger(choice.parts, measured, fleet)
    return choice


def _refuse_years(series: list[Series], fleet: FleetFacts) -> None:
    """Ask which year is meant, unless another series is called the load outright."""
    years = titled_by_year(each.title for each in series)
    years = [title for title in years if title not in fleet.areas]
    others = [each for each in series if each.title not in years]
    if years and not any(titles.says_only_load(each.title) for each in others):
        why = "they are titled with years, and the loads of different years are not added up"
        candidates = [each for each in series if each.title in years]
        raise UnsettledError(why, candidates + _possible(_measured(others)), may_be_zones=False)


def _from_evidence(possible: list[Series], fleet: FleetFacts, called_zones: bool) -> LoadParts:
    """The load among series of which none is plainly called so."""
    forecasts = [each for each in possible if titles.says_forecast(each.title)]
    if forecasts and len(forecasts) < len(possible):
        raise UnsettledError("there are both readings and a forecast", possible, may_be_zones=False)
    varying = [each for each in possible if each.varies] or possible
    if len(varying) == 1 and not are_named_as_places(possible, fleet):
        return LoadParts(varying)
    choice = _total_among(possible) or _only_one_called_load(varying)
    if choice:
        return choice
    zones = [each for each in possible if each.given.any()] or possible
    doubt = doubt_about_zones(zones, fleet, called_zones)
    if doubt:
        raise UnsettledError(doubt, zones)
    return LoadParts(zones)


def _check_for_a_larger(chosen: list[Series], series: list[Series], fleet: FleetFacts) -> None:
    """Ask, if what was chosen is far below the fleet's capacity and another series suits it."""
    peak_mw = sum_peak_mw(chosen)
    if peak_mw >= FAR_BELOW * fleet.capacity_mw:
        return
    peers = [
        each
        for each in series
        if each.varies
        and each.is_absolute
        and 2 * peak_mw < each.peak_mw <= MOST_FOR_A_SUM * fleet.capacity_mw
    ]
    if titles.says_load(chosen[0].title):
        peers = [each for each in peers if not titles.says_other(each.title)]
    if peers:
        why = f"{quoted(chosen[0].title)} is far below the fleet's capacity"
        raise UnsettledError(why, [*peers, *chosen], may_be_zones=False)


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
    if titles.says_only_total(largest.title) and not any(are_twins(largest, x) for x in loads):
        return largest
    return None


def _total_among(possible: list[Series]) -> LoadParts | None:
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
        is_titled = titles.says_total(total.title) and total is largest_first[0]
        # Where every zone is a fixed share of one curve, some add up to another by chance.
        shares = [each for each in others if are_proportional(total, each)]
        if not is_titled and set(parts) < set(shares):
            continue
        if not is_titled and set(parts) == set(shares) and are_numbered(possible):
            raise UnsettledError(f"{quoted(total.title)} may be a zone, or their total", possible)
        rest = [each for each in others if each not in parts]
        rest = [each for each in rest if _may_add_to(total, each)]
        has_peer = any(each.mean_mw > 0.75 * total.mean_mw for each in rest)
        if not rest or (not has_peer and (is_titled or parts_of(total, rest))):
            return LoadParts([total], parts)
        why = f"{quoted(total.title)} is the sum of some of them, but not of all"
        raise UnsettledError(why, [total, *rest, *parts])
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
    for other in possible:
        is_large = other.mean_mw > 0.5 * load.mean_mw
        if other is not load and is_large and move_together([load, other]):
            return None
    return LoadParts([load])


# Asking the user which series is the load, where the evidence does not say.


_MOST_OFFERED = 8
_MOST_IN_A_SUM = 24


class Question(NamedTuple):
    """A choice among a file's columns or zones.

    Attributes:
        place: The file, as messages name it.
        noun: What is to be chosen, such as "column".
        flag: The option that chooses, such as "--column".
        name: What stands before the = in that option.
    """

    place: str
    noun: str
    flag: str
    name: str

    def error(
        self, doubt: UnsettledError, names: Mapping[Series, str], capacity_mw: float
    ) -> InputError:
        """One message with the candidates, each as the option that chooses it.

        Args:
            doubt: Why the matter is open, and the candidates.
            names: What the option calls each of the file's series.
            capacity_mw: The fleet's capacity.
        """
        lines = [
            f"{self.place}: it is not clear which {self.noun} is the load, as {doubt}. "
            f"The fleet has {number(capacity_mw, 1)} MW. Add one of these:"
        ]

        def drawbacks(series: Series) -> tuple[bool, bool, bool]:
            fits = FAR_BELOW * capacity_mw <= series.peak_mw <= 1.1 * capacity_mw
            return titles.says_forecast(series.title), not fits, not titles.says_load(series.title)

        offered = doubt.candidates
        if len(offered) > _MOST_OFFERED:
            offered = sorted(offered, key=lambda series: -series.peak_mw)
        offered = sorted(offered, key=drawbacks)[:_MOST_OFFERED]
        for series in offered:
            lines.append(f"  {self._option(names[series])}  (peak {number(series.peak_mw, 1)})")
        if len(offered) < len(doubt.candidates):
            lines.append(f"  or likewise one of {len(doubt.candidates) - len(offered)} more")
        if doubt.may_be_zones:
            lines.append(self._offer_to_add_up(doubt.candidates, names))
        elif titled_by_year(names.values()):
            lines.append("Or, to plan for all of them as weather years: --weather-years all")
        elif len(doubt.candidates) > 2:
            lines.append(self._how_to_add_up())
        return InputError("\n".join(lines))

    def _offer_to_add_up(self, zones: list[Series], names: Mapping[Series, str]) -> str:
        values = [names[series] for series in zones]
        if len(zones) == len(names) > 3:
            values = ["*"]
        if len(values) > _MOST_IN_A_SUM:
            return self._how_to_add_up()
        options = " ".join(map(self._option, values))
        return f"Or, only if they are zones, all (peak {number(sum_peak_mw(zones), 1)}): {options}"

    def _how_to_add_up(self) -> str:
        return f"To add several up, repeat {self.flag}; a * in a name stands for any text."

    def _option(self, value: str) -> str:
        return option(self.flag, self.name, value)
