"""The load, renewable output and price within each period, usually by the hour."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

from .frozen import freeze_numbers
from .lattice import common_step, exact, in_steps

Readings = tuple[tuple[Fraction, ...], ...]  # for each period, its readings in order of time


class WholeReadings(NamedTuple):
    """Readings as whole multiples of `step`, for arithmetic that is both exact and quick."""

    step: Fraction
    by_period: list[list[int]]


@dataclass(frozen=True, repr=False)
class Chronology:
    """The readings within each period. A case's `load_mw` must equal its `peaks_mw`.

    Args:
        load_mw: For each period, its readings of the load in order of time.
        hours: The hours that each reading stands for, such as 1, 1/2, 24 or 168.
        renewable_mw: Output that is taken off the load, down to 0, in the same shape.
        price: Money for each MWh, in the same shape.
        days: For each period, the number of readings in each of its days. It is needed only where
            a day has other than 24 hours of them.
    """

    load_mw: Readings
    hours: Fraction = Fraction(1)
    _: KW_ONLY
    renewable_mw: Readings = ()
    price: Readings = ()
    days: tuple[tuple[int, ...], ...] = ()

    def __post_init__(self) -> None:
        freeze_numbers(self, "hours")
        for name in ("load_mw", "renewable_mw", "price"):
            readings = tuple(tuple(map(exact, period)) for period in getattr(self, name))
            object.__setattr__(self, name, readings)
        object.__setattr__(self, "days", tuple(map(tuple, self.days)))

    def __repr__(self) -> str:
        count = sum(map(len, self.load_mw))
        return f"<Chronology: {count} readings of {self.hours} h in {len(self.load_mw)} periods>"

    @cached_property
    def peaks_mw(self) -> tuple[Fraction, ...]:
        """Each period's peak net load."""
        net = self.net_load()
        return tuple(max(readings, default=0) * net.step for readings in net.by_period)

    def net_load(self, factor: Fraction = Fraction(1)) -> WholeReadings:
        """The load less the renewable output, and never below 0.

        Args:
            factor: What the load is multiplied by first.
        """
        load, renewable = self._whole_load, self._whole_renewable
        step = common_step([load.step * factor, renewable.step])
        load_scale, renewable_scale = in_steps([load.step * factor, renewable.step], step)
        by_period = []
        for loads, outputs in zip(load.by_period, renewable.by_period, strict=True):
            pairs = zip(loads, outputs, strict=True)
            by_period.append([max(0, mw * load_scale - own * renewable_scale) for mw, own in pairs])
        return WholeReadings(step, by_period)

    def day_slices(self, index: int) -> list[slice]:
        """Where each day lies among the readings of the period at this position."""
        if self.days:
            edges = [0, *accumulate(self.days[index])]
            return [slice(first, stop) for first, stop in pairwise(edges)]
        each_day = math.ceil(24 / self.hours)
        firsts = range(0, len(self.load_mw[index]), each_day)
        return [slice(first, first + each_day) for first in firsts]

    @cached_property
    def _whole_load(self) -> WholeReadings:
        return whole_readings(self.load_mw)

    @cached_property
    def _whole_renewable(self) -> WholeReadings:
        if self.renewable_mw:
            return whole_readings(self.renewable_mw)
        zeros = [[0] * len(period) for period in self.load_mw]
        return WholeReadings(self._whole_load.step, zeros)


def whole_readings(readings: Sequence[Sequence[Fraction]]) -> WholeReadings:
    """The readings as multiples of their common step."""
    step = common_step(chain.from_iterable(readings))
    return WholeReadings(step, [in_steps(period, step) for period in readings])
