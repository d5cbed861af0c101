"""Numerical evidence on series of load: which is the total of which, and which move together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .columns import Flags, Floats
from .titles import LoadMeasure, MeasureKind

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
