"""From rows to periods: the one mapper, for a case's own load table and for an import.

A reader gives each row a *step*, which is a day or a whole period, and puts the rows in order of
time. `map_rows` gathers the steps into periods, and `PeriodMap` cuts any column along them.

Columns are handled whole, as lists of whole numbers (see `SCALE`). That is exact at any size, and
a case that has only its peaks opens without NumPy.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction
from itertools import accumulate, pairwise
from operator import sub
from statistics import median_high

from ...models import InputError
from ...models.chronology import Chronology, Readings, whole_array
from ...models.limits import MAX_PERIODS, size_faults
from ...models.text import counted, listing
from ..notes import note
from ..tables.numbers import SCALE
from .timeline import Timeline

Scaled = Sequence[int]  # a column's value in each row, times SCALE


@dataclass(frozen=True)
class Load:
    """What a load table gives a case.

    Attributes:
        timeline: The case's calendar, with what the table adds to it.
        peaks: Each period's peak net load. Empty if the periods could not be read.
        min_reserve_mw: The least reserve in each period.
        limits: For each resource that has a column, its limit in each period.
        area_peaks: For each area that has a column, its peak in each period.
        chronology: The readings, if they say more than the peaks do.
    """

    timeline: Timeline
    peaks: tuple[Fraction, ...] = ()
    min_reserve_mw: tuple[Fraction, ...] = ()
    limits: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)
    area_peaks: Mapping[str, tuple[Fraction, ...]] = field(default_factory=dict)
    chronology: Chronology | None = None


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
        if not stretches:
            return None
        return f"{self.place}: there is no load for {listing(stretches)}"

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
    ) -> Load:
        """The case's load. Where a period has several rows, the strictest of each value holds.

        Args:
            series: The column load_mw, and any of renewable_mw, price and min_reserve_mw.
            limits: The column of each resource that has one.
            areas: The load of each area that has a column.
        """
        net_load = series["load_mw"]
        if "renewable_mw" in series:
            net_load = list(map(sub, net_load, series["renewable_mw"]))
        reserves = (Fraction(0),) * len(self.rows)
        if "min_reserve_mw" in series:
            reserves = self._each(max, series["min_reserve_mw"])
        return Load(
            self.timeline,
            self._each(max, net_load),
            reserves,
            {name: self._each(min, values) for name, values in limits.items()},
            {area: self._each(max, values) for area, values in areas.items()},
            self._chronology(series),
        )

    def _each(self, pick: Callable[[Iterable[int]], int], values: Scaled) -> tuple[Fraction, ...]:
        """The value that is picked from each period's, and never below 0."""
        picked = (pick(map(values.__getitem__, rows)) for rows in self.rows)
        return tuple(Fraction(max(0, value), SCALE) for value in picked)

    def _readings(self, values: Scaled) -> Readings:
        """Each period's values, as multiples of the widest step that they share."""
        in_order = [values[row] for rows in self.rows for row in rows]
        step = math.gcd(*in_order) or SCALE
        whole = whole_array(in_order, max(map(abs, in_order))) // step
        return Readings(Fraction(step, SCALE), whole, map(len, self.rows))

    def _chronology(self, series: Mapping[str, Scaled]) -> Chronology | None:
        """The readings. The usual number of rows in a step says how long each lasts."""
        beside = {
            name: self._readings(series[name])
            for name in ("renewable_mw", "price")
            if name in series
        }
        has_detail = self.timeline.period is not None and max(map(len, self.rows)) > 1
        if not has_detail and not beside:
            return None

        usual = median_high(self._counts)
        days: tuple[tuple[int, ...], ...] = ()
        if self._steps.days == 1 and len(set(self._counts)) > 1:
            length = self._steps.per_period
            firsts = range(0, len(self._counts), length)
            days = tuple(tuple(self._counts[first : first + length]) for first in firsts)
        return Chronology(
            self._readings([max(0, value) for value in series["load_mw"]]),
            Fraction(24 * self._steps.days, usual),
            renewable_mw=beside.get("renewable_mw", ()),
            price=beside.get("price", ()),
            days=days,
        )
