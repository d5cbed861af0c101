"""Whether several series are zones of one load, by their titles, their sizes and the fleet's.

The plainer the titles are, the less is asked of the numbers: the names of the units' own areas need
no more evidence, and unknown names need the most.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..notes import quoted
from ..tables.header import key, split_measure
from . import titles
from .sheet import Flags, Floats
from .titles import LoadMeasure, MeasureKind

# Numerical evidence on series of load: which is the total of which, and which move together.


_SAMPLE_TIMES = 2_000


@dataclass(eq=False)
class Series:
    """A column's or a zone's readings.

    Attributes:
        title: Its header, or its label in the column of zones.
        values: Its readings as they are written; NaN where blank.
        measure: What they are measured in, if anything says so.
        to_mw: What they are multiplied by to compare them with the fleet.
    """

    title: str
    values: Floats
    measure: LoadMeasure | None = None
    to_mw: float = 1.0

    @property
    def is_absolute(self) -> bool:
        """Whether it is, or may be, in MW or a multiple of them."""
        return self.measure is None or self.measure.kind in (MeasureKind.POWER, MeasureKind.ENERGY)

    @cached_property
    def given(self) -> Floats:
        """The readings that are not blank."""
        return self.values[~np.isnan(self.values)]

    @cached_property
    def peak_mw(self) -> float:
        """The highest reading, or the lowest without its sign if consumption is negative."""
        return float(self.given.max(initial=0) or -self.given.min(initial=0)) * self.to_mw

    @cached_property
    def varies(self) -> bool:
        """Whether its readings are not all the same."""
        return bool(self.given.size and np.ptp(self.given) > 0)

    @cached_property
    def mean_mw(self) -> float:
        """The mean reading."""
        return float(self.given.sum()) / max(1, self.given.size) * self.to_mw


def sum_peak_mw(series: Sequence[Series]) -> float:
    """The peak of their sum."""
    return Series("", np.nansum([each.values * each.to_mw for each in series], axis=0)).peak_mw


def parts_of(total: Series, others: Sequence[Series]) -> list[Series]:
    """Two or more of the others whose sum is the total, to within rounding; or none.

    All of them are tried first, then each run of neighbours, and then the subset that a
    least-squares fit suggests.
    """
    if len(others) < 2:
        return []
    table = _sample([total, *others])
    table = np.nan_to_num(table[:, ~np.isnan(table[0])])
    target, parts = table[0], table[1:]
    if not target.size:
        return []
    subsets = [np.ones(len(others), bool)]
    subsets += _runs_that_fit(target, parts)
    subsets.append(np.linalg.lstsq(parts.T, target, rcond=None)[0] > 0.5)
    for subset in subsets:
        if subset.sum() >= 2 and _adds_up(target, parts[subset]):
            return [series for series, is_part in zip(others, subset, strict=True) if is_part]
    return []


def _runs_that_fit(target: Floats, parts: Floats) -> list[Flags]:
    """The runs of neighbouring series whose means add up to the target's."""
    running = np.concatenate([[0], np.cumsum(parts.mean(axis=1))])
    misses = np.abs(running[None, :] - running[:, None] - target.mean())
    positions = np.arange(len(parts))
    fitting = np.argwhere(misses <= 0.005 * abs(target.mean()))[:50]
    return [(first <= positions) & (positions < stop) for first, stop in fitting]


def _adds_up(target: Floats, parts: Floats) -> bool:
    """Whether the sum is right at nearly all times. Whole numbers may each have been rounded."""
    tolerance = 0.001 * np.abs(target)
    if (parts == np.round(parts)).all():
        tolerance += np.minimum(0.5 * (len(parts) + 1), 0.01 * np.abs(target))
    return bool((np.abs(parts.sum(axis=0) - target) <= tolerance).mean() >= 0.95)


def are_twins(first: Series, second: Series, least_ratio: float = 0.75) -> bool:
    """Whether two series have nearly one size and one course, as two measures of a demand do."""
    smaller, larger = sorted([first.mean_mw, second.mean_mw])
    table = _complete(_sample([first, second]))
    return smaller >= least_ratio * larger and _correlation(table[0], table[1]) > 0.85


def are_proportional(first: Series, second: Series) -> bool:
    """Whether one series is a fixed multiple of the other, to within rounding."""
    table = _complete(_sample([first, second]))
    return _correlation(table[0], table[1]) > 0.9995


def move_together(zones: Sequence[Series]) -> bool:
    """Whether each series is hardly ever negative, and rises and falls with the rest."""
    table = _complete(_sample(zones))
    total = table.sum(axis=0)
    return all((row < 0).mean() < 0.05 and _correlation(row, total - row) > 0.4 for row in table)


def _sample(series: Sequence[Series]) -> Floats:
    """The MW of each series at a spread of times."""
    stride = (len(series[0].values) // _SAMPLE_TIMES) | 1
    return np.array([each.values[::stride] * each.to_mw for each in series])


def _complete(table: Floats) -> Floats:
    """The times at which no series is blank."""
    return table[:, ~np.isnan(table).any(axis=0)]


def _correlation(first: Floats, second: Floats) -> float:
    if first.size < 2 or not np.ptp(first) or not np.ptp(second):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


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
