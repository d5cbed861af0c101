"""Capacity outage probability tables, the loads that they are asked about, and their resolution.

Units fail independently, so the distribution of the capacity lost to forced outages is built by
convolving them one at a time, in whole steps. Only sums of positive terms are taken, so even a tiny
probability keeps its digits.

The loads are each period's peak, each day's peak, or every hour. Load uncertainty turns each into
seven, from three standard deviations below it to three above, with the usual probabilities. It
scales the load before renewable output is taken off.

A table is exact wherever it fits. Otherwise the MW in service of each unit that can fail are
rounded to a coarser step. That step depends on the case alone, never on the schedule, so every
schedule is scored on the same rounded fleet, and taking a unit out can never lower the risk.

"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..chronology import Chronology, whole_array
from ..fleet import Unit
from ..lattice import common_step
from ..system import System
from . import Basis

SEVEN_STEPS = {-3: 0.006, -2: 0.061, -1: 0.242, 0: 0.382, 1: 0.242, 2: 0.061, 3: 0.006}

MAX_WORK = 200_000_000  # table entries × units, a few seconds
MAX_ENTRIES = 4_000_000
MAX_OUTCOMES = 2**16  # of a sparse table

Floats = NDArray[np.float64]
Steps = NDArray[Any]  # whole numbers: int64, or Python's own where those would overflow


class Tail(NamedTuple):
    """What lies beyond each of some margins of lost capacity."""

    probability: Floats  # P(lost > margin)
    excess: Floats  # E[max(lost − margin, 0)]


class OutageTable(Protocol):
    """The distribution of the capacity that is lost, for margins from 0 up to some top."""

    def up_to(self, top: int) -> "OutageTable":
        """A copy that need only answer for margins up to `top`."""

    def add_unit(self, size: int, rate: float) -> None:
        """Convolve a unit that loses `size` steps with probability `rate`."""

    def tail(self, margins: Steps) -> Tail:
        """The tail beyond each margin."""


@dataclass
class DenseTable:
    """A table with an entry for every step, which suits a fleet of many units."""

    beyond: Floats  # P(lost > x), for x from 0 to the top
    excess: float = 0.0  # E[max(lost − top, 0)]

    def up_to(self, top: int) -> "DenseTable":
        """A copy that ends at `top`."""
        return DenseTable(self.beyond[: top + 1].copy(), self._excess_over(top))

    def add_unit(self, size: int, rate: float) -> None:
        """Convolve a unit that loses `size` steps with probability `rate`."""
        entries = len(self.beyond)
        self.excess = (1 - rate) * self.excess + rate * self._excess_over(entries - 1 - size)
        shift = min(size, entries)
        failed = rate * self.beyond[: entries - shift]
        self.beyond *= 1 - rate
        self.beyond[shift:] += failed
        self.beyond[:shift] += rate

    def tail(self, margins: Steps) -> Tail:
        """The tail beyond each margin."""
        lowest = int(margins.min())
        from_top = np.cumsum(self.beyond[lowest:-1][::-1])
        excess = self.excess + np.append(from_top[::-1], 0.0)
        positions = margins.astype(np.int64)
        return Tail(self.beyond[positions], excess[positions - lowest])

    def _excess_over(self, margin: int) -> float:
        return self.excess + float(self.beyond[max(margin, 0) : -1].sum()) + max(-margin, 0)


@dataclass
class SparseTable:
    """A list of the outcomes, which stays exact for a few units however many decimals they have."""

    lost: Steps  # ascending
    probabilities: Floats

    def up_to(self, top: int) -> "SparseTable":
        """A copy. It keeps every outcome."""
        return SparseTable(self.lost, self.probabilities)

    def add_unit(self, size: int, rate: float) -> None:
        """Convolve a unit that loses `size` steps with probability `rate`."""
        outcomes = np.concatenate([self.lost, self.lost + size])
        weights = np.concatenate([(1 - rate) * self.probabilities, rate * self.probabilities])
        self.lost, position = np.unique(outcomes, return_inverse=True)
        self.probabilities = np.bincount(position, weights).astype(np.float64)

    def tail(self, margins: Steps) -> Tail:
        """The tail beyond each margin."""
        at_least = _sums_from_each(self.probabilities)
        rises = np.diff(self.lost).astype(np.float64)
        excess_at_outcome = np.append(_sums_from_each(rises * at_least[1:-1]), 0.0)
        following = np.searchsorted(self.lost, margins, side="right")
        distance = self.lost[np.minimum(following, len(self.lost) - 1)] - margins
        probability = at_least[following]
        excess = excess_at_outcome[following] + probability * distance.astype(np.float64)
        return Tail(probability, excess)


def _sums_from_each(values: Floats) -> Floats:
    """The sum of the values from each position on, and then a 0."""
    return np.append(np.cumsum(values[::-1])[::-1], 0.0)


class Demand(NamedTuple):
    """The loads of one period. Load is lost when the capacity available is below one of them."""

    megawatts: Floats
    needed: Steps  # the least capacity that meets each load, in the system's `mw_step`
    weights: Floats  # each load's probability, times its hours where hours are counted
    years: Steps  # the position of each load's weather year


def demands(system: System, basis: Basis) -> list[Demand]:
    """Each period's loads. Days and hours need `system.readings` that are at least that fine."""
    computations: dict[Basis, Callable[[System], list[Demand]]] = {
        Basis.PERIOD_PEAKS: _period_peaks,
        Basis.DAILY_PEAKS: _daily_peaks,
        Basis.HOURS: _hours,
    }
    return system.derived(computations[basis])


def _period_peaks(system: System) -> list[Demand]:
    readings = system.readings if system.load_uncertainty or system.weather else None
    if readings is None:
        readings = Chronology(tuple((load,) for load in system.load_mw))
    years = readings.years
    return _tabulate(system, readings, lambda _, loads: loads.reshape(years, -1).max(axis=1), 1.0)


def _daily_peaks(system: System) -> list[Demand]:
    readings = system.readings
    assert readings is not None

    def peaks(index: int, loads: Steps) -> Steps:
        firsts = [day.start for day in readings.day_slices(index) if day.start < day.stop]
        return np.maximum.reduceat(loads, firsts)

    return _tabulate(system, readings, peaks, weight=1.0)


def _hours(system: System) -> list[Demand]:
    readings = system.readings
    assert readings is not None
    return _tabulate(system, readings, lambda _, loads: loads, weight=float(readings.hours))


def _tabulate(
    system: System, readings: Chronology, select: Callable[[int, Steps], Steps], weight: float
) -> list[Demand]:
    """The demands from the net loads that `select` picks out of each period's, year by year."""
    step = system.mw_step
    ratings = sum(rating.capacity_mw for rating in system.ratings)
    more_than_any = int((system.capacity_mw + ratings) / step) * 2 + 1
    parts: list[list[Demand]] = [[] for _ in range(system.periods)]
    for deviations, probability in (SEVEN_STEPS if system.load_uncertainty else {0: 1.0}).items():
        net = readings.net_load(1 + deviations * system.load_uncertainty)
        over, under = (net.step / step).as_integer_ratio()
        largest = max(more_than_any, under, over * max(net.largest, 1))
        for index, period_loads in enumerate(net.arrays):
            loads = whole_array(select(index, period_loads), largest)
            needed = np.minimum(-(-loads * over // under), whole_array([more_than_any], largest))
            demand = Demand(
                megawatts=loads.astype(np.float64) * float(net.step),
                needed=whole_array(needed, more_than_any),
                weights=np.full(len(loads), probability * weight / readings.years),
                years=np.arange(readings.years).repeat(len(loads) // readings.years),
            )
            parts[index].append(demand)
    return [Demand(*map(np.concatenate, zip(*each, strict=True))) for each in parts]


class Resolution(NamedTuple):
    """The step of the tables, and their kind."""

    step: Fraction
    rounded: bool = False
    sparse: bool = False

    def counted_mw(self, unit: Unit, in_service: Fraction) -> Fraction:
        """A unit's MW in service as the tables count them."""
        if self.rounded and unit.forced_outage_rate:
            return round(in_service / self.step) * self.step
        return in_service


def resolution(system: System, basis: Basis) -> Resolution:
    """The resolution for loads of this basis. Days and hours share one."""
    if basis is Basis.PERIOD_PEAKS:
        return system.derived(_for_peaks)
    return system.derived(_for_readings)


def _for_peaks(system: System) -> Resolution:
    return _choose(system, Basis.PERIOD_PEAKS)


def _for_readings(system: System) -> Resolution:
    return _choose(system, Basis.HOURS)


def _choose(system: System, basis: Basis) -> Resolution:
    generators = [unit for unit in system.units if not unit.is_store]
    fallible = {unit.name: unit.capacity_mw for unit in generators if unit.forced_outage_rate}
    tasks = [task for task in system.tasks if task.unit in fallible]
    partial = [(task.unit, task.available_mw or task.outage_mw) for task in tasks]
    rated = [(each.unit, each.capacity_mw) for each in system.ratings if each.unit in fallible]
    other_sizes = [(unit, size) for unit, size in (*partial, *rated) if size]
    exact_step = common_step([*fallible.values(), *(size for _, size in other_sizes)])
    highest = {unit.name: unit.capacity_mw for unit in system.units}
    for unit, rating in rated:
        highest[unit] = max(highest[unit], rating)

    # A table need not reach past the greatest reserve, nor past all that can fail.
    finest = system.mw_step
    lowest_load = finest * min(int(demand.needed.min()) for demand in demands(system, basis))
    span = min(sum(highest.values()) - lowest_load, sum(map(highest.__getitem__, fallible)))

    derated = {unit for unit, _ in other_sizes}
    alike = Counter(size for name, size in fallible.items() if name not in derated)
    outcomes = math.prod(count + 1 for count in alike.values()) * 2 ** len(derated)
    entries = min(MAX_ENTRIES, MAX_WORK // len(system.units))
    fits = span / exact_step <= entries
    if outcomes <= MAX_OUTCOMES and (not fits or 100 * outcomes < span / exact_step):
        return Resolution(exact_step, sparse=True)
    if fits:
        return Resolution(exact_step)
    power_of_ten = Fraction(10) ** math.ceil(math.log10(span / entries))
    return Resolution(math.ceil(power_of_ten / finest) * finest, rounded=True)
