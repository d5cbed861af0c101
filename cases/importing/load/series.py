"""Series of readings: how they compare, what turns them into MW, and what looks wrong in them.

An unknown measure is never taken as MW.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ....models import InputError
from ....models.text import counted, listing, number
from ...notes import note, option, quoted
from ...tables.numbers import Measure
from .. import titles
from ..options import MINUTES_A_DAY
from .sheet import Content, Floats, Ints, Sheet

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
    measure: Measure | None = None
    to_mw: float = 1.0

    @property
    def is_absolute(self) -> bool:
        """Whether it is, or may be, in MW or a multiple of them."""
        return self.measure is None or self.measure.dimension in titles.ABSOLUTE

    @property
    def mw(self) -> Floats:
        """The readings in MW."""
        return self.values * self.to_mw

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
    return Series("", np.nansum([each.mw for each in series], axis=0)).peak_mw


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
    suggested = np.linalg.lstsq(parts.T, target, rcond=None)[0] > 0.5
    for subset in [np.ones(len(others), bool), *_runs_that_fit(target, parts), suggested]:
        if subset.sum() >= 2 and _adds_up(target, parts[subset]):
            return list(compress(others, subset))
    return []


def _runs_that_fit(target: Floats, parts: Floats) -> list[NDArray[np.bool_]]:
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


def correlation(first: Series, second: Series) -> float:
    """How alike the courses of two series are. It is 1 if one is a fixed multiple of the other."""
    return _correlation(*_complete([first, second]))


def move_together(zones: Sequence[Series]) -> bool:
    """Whether each series is hardly ever negative, and rises and falls with the rest."""
    table = _complete(zones)
    total = table.sum(axis=0)
    return all((row < 0).mean() < 0.05 and _correlation(row, total - row) > 0.4 for row in table)


def _sample(series: Sequence[Series]) -> Floats:
    """The MW of each series at a spread of times."""
    stride = (len(series[0].values) // _SAMPLE_TIMES) | 1
    return np.array([each.values[::stride] * each.to_mw for each in series])


def _complete(series: Sequence[Series]) -> Floats:
    """Their sample, at the times at which none is blank."""
    table = _sample(series)
    return table[:, ~np.isnan(table).any(axis=0)]


def _correlation(first: Floats, second: Floats) -> float:
    if first.size < 2 or not np.ptp(first) or not np.ptp(second):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


# From the file's measure to MW.

_HIGHEST_PER_UNIT = 1.5
_UNIT_REMEDY = 'Add --load-unit with what it is in, such as MW, GW, kW or "10 MW".'
_PEAK_REMEDY = "Give the year's peak in MW, as in --annual-peak 2000."


class Scale:
    """What a file's load is measured in. Where nothing settles that, it names the option to add.

    Args:
        sheet: The file.
        capacity_mw: The fleet's capacity, against which a load without a measure is judged.
    """

    def __init__(self, sheet: Sheet, capacity_mw: float) -> None:
        self._sheet = sheet
        self._capacity_mw = capacity_mw
        unit = sheet.options.load_unit
        self._given = None if unit is None else titles.measure_of(unit)
        if unit is not None and (self._given is None or self._given.dimension == "unusable"):
            raise InputError(
                f"--load-unit: unknown measure '{unit}'. "
                'Give one such as MW, GW, kW, MWh, "10 MW", percent or pu.'
            )
        self._stated = None if self._given else _stated_measure(sheet)

    def of_load(self, own: Measure | None) -> Measure | None:
        """A column's measure: the user's, its own, or the one that the file gives for all."""
        return self._given or own or self._stated

    def factor(self, load: Floats, parts: Sequence[Series], origin: str, step: int) -> float:
        """What turns the load, which is the sum of the parts' `mw`, into positive MW.

        Args:
            load: That sum.
            parts: The series that make it.
            origin: Those in words.
            step: The minutes that a reading lasts.
        """
        place, annual_peak = f"{self._sheet.place}, {origin}", self._sheet.options.annual_peak
        sign = 1 if np.nanmax(load) > 0 or np.nanmin(load) == 0 else -1
        if sign < 0:
            self._sheet.note("the load is negative throughout, so its sign is dropped")
        peak = float(np.nanmax(sign * load))
        measure = next((part.measure for part in parts if part.measure), None)
        factor = 1.0
        if annual_peak is None:
            self._check_measure(place, peak, measure, step)
        else:
            factor = _to_annual_peak(place, peak, measure, annual_peak)
        if measure and measure is self._stated:  # from elsewhere, it may not be the load's
            if measure.name != "MW":
                note(f"{place}: read as {measure.name}, as the file says; or give --load-unit")
            if annual_peak is None:
                self._check_size(place, peak)
        return sign * factor

    def _check_measure(self, place: str, peak: float, measure: Measure | None, step: int) -> None:
        """Refuse what gives no MW. Energy gives the mean, which is a peak only of a short time."""
        if measure is None:
            self._check_size(place, peak)
        elif measure.dimension == "share":
            raise InputError(f"{place}: the load is in {measure.name}, not in MW. {_PEAK_REMEDY}")
        elif measure.dimension == "unusable":
            fault = f"'{measure.name}' is not a known measure of load"
            raise InputError(f"{place}: {fault}. {_UNIT_REMEDY}")
        elif measure.dimension == "power":
            if not self._given and peak > 200 * self._capacity_mw:
                self._check_size(place, peak)
        elif step > 60 and not self._given:
            remedy = f"--load-unit {measure.name}"
            raise InputError(
                f"{place}: the load is in {measure.name} over more than an hour, which does not "
                f"give its peak in MW. To plan against the mean load, add {remedy}."
            )
        elif step != 60:
            note(f"{place}: {measure.name} in {step:,} minutes is converted to mean MW")

    def _check_size(self, place: str, peak: float) -> None:
        """Refuse to take as MW what is of quite another size than the fleet."""
        capacity = self._capacity_mw
        if not capacity or peak <= 0:
            return
        beside = f"the load peaks at {number(peak, 3)}, beside a fleet of {number(capacity, 1)} MW"
        is_per_unit = peak <= _HIGHEST_PER_UNIT and capacity > 20
        is_percent = 99.5 <= peak <= 100 and capacity > 400
        if is_per_unit or is_percent:
            raise InputError(
                f"{place}: {beside}, so it may be a share of the annual peak. {_PEAK_REMEDY} "
                "If it is in MW or GW, say so with --load-unit."
            )
        if peak < capacity / 200 or peak > capacity * 20:
            remedy = f"{_UNIT_REMEDY} If it is the fleet that is not in MW, add --capacity-unit."
            if peak > capacity * 200:
                remedy += ' If 1,234 is a little over 1, add --decimal ",".'
            raise InputError(f"{place}: {beside}, so it may not be in MW. {remedy}")


def factor_to_mw(measure: Measure | None, step: int) -> float:
    """What turns a reading of `step` minutes into MW; 1 if it is no power or energy."""
    if measure is None or measure.dimension not in titles.ABSOLUTE:
        return 1.0
    return float(measure.size) * 60 / step if measure.dimension == "energy" else float(measure.size)


def _stated_measure(sheet: Sheet) -> Measure | None:
    """The measure that the file gives for all its numbers: in a column of its own, or a title."""
    for column in sheet.holding(Content.TEXT):
        if titles.says_place(column.title) or not any(map(titles.is_measure, set(column.sample))):
            continue  # among countries, TW is Taiwan
        labels = list(filter(None, column.labels))
        if len(labels) == 1:
            return titles.measure_of(labels[0])
        measures = list(filter(titles.is_measure, labels))
        if any(titles.measure_of(label) != titles.measure_of("MW") for label in measures):
            choices = ", or ".join(option("--only", column.title, label) for label in measures[:8])
            raise sheet.error(f"the rows are in several measures. Keep the load's: {choices}.")
    return titles.measure_in_remarks(sheet.remarks)


def _to_annual_peak(place: str, peak: float, measure: Measure | None, annual_peak: float) -> float:
    """Shares are multiplied by the peak. Other load is scaled so that it reaches it."""
    if measure and measure.dimension == "share":
        return float(measure.size) * annual_peak
    if measure is None and peak <= _HIGHEST_PER_UNIT:
        return annual_peak
    if peak <= 0:
        raise InputError(f"{place}: the load is never above 0, so it cannot be scaled to a peak")
    note(f"{place}: scaled so that its highest reading is {number(annual_peak)} MW")
    return annual_peak / peak


# What looks wrong in a load's readings: meter dropouts, spikes and holes.


_MOST_DROPOUTS = 0.02  # of the readings; more zeros than this are taken to be meant
_LEAST_TROUGH = 0.15  # of the peak; a load that falls lower may well reach 0


def add_up(place: str, parts: Sequence[Series]) -> Floats:
    """The sum of some series in MW. It is blank where any of them is, which a note points out."""
    table = np.array([part.mw for part in parts])
    is_blank = np.isnan(table)
    holes = is_blank & ~is_blank.all(axis=0)
    if holes.any():
        names = [quoted(part.title) for part in compress(parts, holes.any(axis=1))]
        readings = counted(int(holes.any(axis=0).sum()), "reading")
        note(f"{place}: the sum is taken as blank in {readings}, for want of {listing(names, 4)}")
    return np.asarray(table.sum(axis=0))


def without_dropouts(place: str, load_mw: Floats, times: Ints) -> Floats:
    """The load, blank where a 0 or a code such as -9999 stands among a day's ordinary readings."""
    ordinary = load_mw > 0
    days = times // MINUTES_A_DAY
    dropouts = (load_mw <= 0) & np.isin(days, days[ordinary])
    if not 0 < dropouts.mean() <= _MOST_DROPOUTS:
        return load_mw
    trough, peak = np.quantile(load_mw[ordinary], [0.01, 0.99])
    if trough < _LEAST_TROUGH * peak:
        return load_mw
    note(f"{place}: took {counted(int(dropouts.sum()), 'reading')} of 0 or less as blank")
    return np.where(dropouts, np.nan, load_mw)


def check_periods(place: str, by_period: Floats) -> None:
    """Refuse a period whose load is all negative. Point out one without load, and a lone spike."""
    peaks = by_period.max(axis=1)
    if peaks.min() < 0:
        raise InputError(f"{place}: the load is negative throughout period {peaks.argmin() + 1}")
    if peaks.min() == 0 < peaks.max():
        note(
            f"{place}: the load is 0 throughout {counted(int((peaks == 0).sum()), 'period')}, from "
            f"period {peaks.argmin() + 1}, so any outage will fit there"
        )
    if by_period.size > 100 and peaks.max() > 2 * np.quantile(by_period, 0.99) > 0:
        note(
            f"{place}: the reading of {number(peaks.max(), 1)} MW in period "
            f"{peaks.argmax() + 1} is over twice nearly all the others, and may be an error"
        )
