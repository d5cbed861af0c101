"""From rows to periods: the one mapper, for a case's own load table and for an import.

A reader gives each row a *step*, which is a day or a whole period, and puts the rows in order of
time. `map_rows` gathers the steps into periods, and `PeriodMap` cuts any column along them.

Columns are handled whole, as lists of whole numbers (see `SCALE`). That is exact at any size, and
a case that has only its peaks opens without NumPy.
"""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, chain, pairwise
from operator import sub
from statistics import median_high

from ...models import InputError
from ...models.chronology import Chronology, Readings, Series, Whole, whole_array
from ...models.errors import MAX_PERIODS, size_faults
from ...models.text import counted, listing
from ..notes import note, quoted
from ..tables.numbers import SCALE
from .timeline import Timeline

Scaled = Sequence[int]  # a column's value in each row, times SCALE
ByPeriod = tuple[Fraction, ...]


@dataclass(frozen=True)
class Load:
    """What a load table gives a case.

    Attributes:
        timeline: The case's calendar, with what the table adds to it.
        peaks: Each period's peak net load. Empty if the periods could not be read.
        min_reserve_mw: The least reserve in each period.
        limits: For each resource that has a column, its limit in each period.
        area_peaks: For each area that has a column, its peak net load in each period.
        chronology: The readings, if they say more than the peaks do.
    """

    timeline: Timeline
    peaks: tuple[Fraction, ...] = ()
    min_reserve_mw: tuple[Fraction, ...] = ()
    limits: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)
    area_peaks: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)
    chronology: Chronology | None = None


def join_weather(place: str, years: Mapping[str, Load]) -> Load:
    """One load for several weather years, in which the strictest of each value holds.

    Args:
        place: The table, as messages name it.
        years: Each year's load, by its name, with a chronology (see `PeriodMap.load`).

    Raises:
        InputError: If a year lacks periods or readings that another has.
    """
    first, *_ = loads = list(years.values())
    readings = {name: load.chronology for name, load in years.items() if load.chronology}
    _check_cover(place, readings, first.timeline.noun)

    def each(pick: Callable[..., Fraction], series: Iterable[ByPeriod]) -> ByPeriod:
        return tuple(map(pick, zip(*series, strict=True)))

    return replace(
        first,
        peaks=each(max, (load.peaks for load in loads)),
        min_reserve_mw=each(max, (load.min_reserve_mw for load in loads)),
        limits={name: each(min, (load.limits[name] for load in loads)) for name in first.limits},
        area_peaks={
            area: each(max, (load.area_peaks[area] for load in loads)) for area in first.area_peaks
        },
        chronology=Chronology.of_weather(readings),
    )


def _check_cover(place: str, years: Mapping[str, Chronology], noun: str) -> None:
    """Refuse each weather year that has other readings than most of them."""
    shapes = {name: (year.load.counts, year.days) for name, year in years.items()}
    alike = Counter(shapes.values())
    model = max(shapes, key=lambda name: (alike[shapes[name]], sum(shapes[name][0])))
    usual, _ = shapes[model]
    faults = []
    for name, (counts, _) in shapes.items():
        if shapes[name] == shapes[model]:
            continue
        own, other = "days of unlike length", "not the same ones"
        if len(counts) != len(usual):
            own, other = counted(len(counts), noun), str(len(usual))
        elif counts != usual:
            index = next(at for at, count in enumerate(counts) if count != usual[at])
            own = f"{counted(counts[index], 'reading')} in {noun} {index + 1}"
            other = str(usual[index])
        faults.append(
            f"{place}: weather year {quoted(name)} has {own}, but {quoted(model)} has {other}. "
            "Each must cover the whole horizon, with the same times."
        )
    if faults:
        raise InputError(*faults)


@dataclass(frozen=True)
class Steps:
    """How a table's steps, which count from 0, make periods.

    Attributes:
        place: The table, or its column of times, as messages name it.
        timeline: The case's calendar, with what the table adds to it.
        per_period: The steps in a period.
        noun: What a step is called; empty if it goes by its date.
        if_too_long: What to do about too many periods.
    """

    place: str
    timeline: Timeline
    per_period: int = 1
    noun: str = ""
    if_too_long: str = ""

    @property
    def days(self) -> int:
        """The days in a step."""
        return self.timeline.days // self.per_period

    def name(self, step: int) -> str:
        """A step as messages name it."""
        if self.noun or self.timeline.start_date is None:
            return f"{self.noun} {step + 1}"
        return str(self.timeline.start_date + timedelta(days=step * self.days))

    def gaps(self, present: Iterable[int], count: int) -> str | None:
        """A message if any of the first `count` steps is not among those present, in order."""
        stretches = [
            " to ".join(dict.fromkeys([self.name(before + 1), self.name(after - 1)]))
            for before, after in pairwise([-1, *present, count])
            if after - before > 1
        ]
        return f"{self.place}: there is no load for {listing(stretches)}" if stretches else None

    def refuse_too_many(self, count: int) -> None:
        """Refuse this many steps if they make more periods than a case may have."""
        periods = count // self.per_period
        if periods > MAX_PERIODS:
            fault = size_faults(0, 0, periods)[0]
            raise InputError(f"{self.place}: {fault}. {self.if_too_long}".rstrip())

    def in_whole_periods(self, count: int) -> int:
        """How many of this many steps fill whole periods. A note names the others."""
        self.refuse_too_many(count)
        if count < self.per_period:
            raise InputError(
                f"{self.place}: {counted(count, 'day')} of load cannot fill a week; "
                "make the period a day"
            )
        left_over = count % self.per_period
        if left_over:
            rest = f"{counted(left_over, 'day')}, from {self.name(count - left_over)}"
            note(f"{self.place}: left out the last {rest}: the case has only whole weeks")
        return count - left_over


def map_rows(steps: Steps, rows: Sequence[int], step_of: Sequence[int]) -> "PeriodMap":
    """Gather rows into periods. A step without any is an error, and one with too few is noted.

    Args:
        steps: What the steps are.
        rows: The index of each row that is to be read, in order of time.
        step_of: The step of each of those rows.
    """
    by_step = Counter(step_of)
    gaps = steps.gaps(by_step, step_of[-1] + 1)
    if gaps:
        raise InputError(gaps)
    counts = list(by_step.values())[: steps.in_whole_periods(len(by_step))]

    usual = median_high(counts)
    fewest = usual - usual // 24  # a day loses an hour when summer time begins
    short = [steps.name(step) for step, count in enumerate(counts) if count < fewest]
    if short:
        note(
            f"{steps.place}: {listing(short)}: fewer than the usual {usual} readings, "
            "so the peak may be too low"
        )
    return PeriodMap(steps, rows, counts)


class PeriodMap:
    """Which rows make each period.

    Attributes:
        timeline: The case's calendar.
        rows: For each period, the index of each of its rows, in order of time.
    """

    def __init__(self, steps: Steps, rows: Sequence[int], counts: Sequence[int]) -> None:
        self.timeline = steps.timeline
        self._steps = steps
        self._counts = counts
        edges = list(accumulate(counts, initial=0))[:: steps.per_period]
        self.rows = [rows[first:stop] for first, stop in pairwise(edges)]

    def load(
        self,
        series: Mapping[str, Scaled],
        limits: Mapping[str, Scaled],
        areas: Mapping[str, Scaled],
        renewables: Mapping[str, Scaled] | None = None,
        *,
        linked: bool = False,
        keep_readings: bool = False,
    ) -> Load:
        """The case's load. Where a period has several rows, the strictest of each value holds.

        Args:
            series: The column load_mw, and any of renewable_mw, price and min_reserve_mw.
            limits: The column of each resource that has one.
            areas: The load of each area that has a column.
            renewables: The renewable output of those of them that have any.
            linked: The areas make up the system, and each keeps its own readings. The load_mw and
                renewable_mw of `series` are then not looked at.
            keep_readings: Give a chronology even if it has only the peaks, as a weather year needs.
        """
        renewables = renewables or {}
        reserves = (Fraction(0),) * len(self.rows)
        if "min_reserve_mw" in series:
            reserves = self._each(max, series["min_reserve_mw"])
        by_resource = {name: self._each(min, values) for name, values in limits.items()}
        price = self._readings(series["price"]) if "price" in series else ()
        if linked and areas:
            own = {area: self._chronology(areas[area], renewables.get(area)) for area in areas}
            system = Chronology.of_areas(own, price)
            peaks = {area: each.peaks_mw for area, each in own.items()}
            return Load(self.timeline, system.peaks_mw, reserves, by_resource, peaks, system)

        load, renewable = series["load_mw"], series.get("renewable_mw")
        has_detail = self.timeline.period is not None and max(map(len, self.rows)) > 1
        chronology = None
        if keep_readings or has_detail or renewable or price:
            chronology = self._chronology([max(0, value) for value in load], renewable, price)
        peaks = {area: self._peaks(areas[area], renewables.get(area)) for area in areas}
        system_peaks = self._peaks(load, renewable)
        return Load(self.timeline, system_peaks, reserves, by_resource, peaks, chronology)

    def _peaks(self, load: Scaled, renewable: Scaled | None) -> ByPeriod:
        return self._each(max, list(map(sub, load, renewable)) if renewable else load)

    def _each(self, pick: Callable[[Iterable[int]], int], values: Scaled) -> tuple[Fraction, ...]:
        """The value that is picked from each period's, and never below 0."""
        picked = (pick(map(values.__getitem__, rows)) for rows in self.rows)
        return tuple(Fraction(max(0, value), SCALE) for value in picked)

    def _readings(self, values: Scaled) -> Readings:
        """Each period's values, as multiples of the widest step that they share."""
        import numpy as np

        largest = 0 if isinstance(values, array) else max(map(abs, values))
        in_order = whole_array(values, largest)[self._order]
        step = abs(int(np.gcd.reduce(in_order))) or SCALE
        return Readings(Fraction(step, SCALE), in_order // step, map(len, self.rows))

    @cached_property
    def _order(self) -> Whole:
        return whole_array(list(chain(*self.rows)), 0)

    def _chronology(self, load: Scaled, renewable: Scaled | None, price: Series = ()) -> Chronology:
        """The readings. The usual number of rows in a step says how long each lasts."""
        usual = median_high(self._counts)
        days: tuple[tuple[int, ...], ...] = ()
        if self._steps.days == 1 and len(set(self._counts)) > 1:
            length = self._steps.per_period
            firsts = range(0, len(self._counts), length)
            days = tuple(tuple(self._counts[first : first + length]) for first in firsts)
        return Chronology(
            self._readings(load),
            Fraction(24 * self._steps.days, usual),
            renewable_mw=self._readings(renewable) if renewable else (),
            price=price,
            days=days,
        )
