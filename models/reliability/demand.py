"""The loads against which risk is counted: each period's peak, each day's peak, or every hour.

Load uncertainty turns each load into seven, from three standard deviations below it to three above,
with the usual probabilities. It scales the load before renewable output is taken off.
"""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..chronology import Chronology
from ..lattice import common_step
from ..system import System
from .basis import Basis
from .outage_table import Floats, Steps

SEVEN_STEPS = {-3: 0.006, -2: 0.061, -1: 0.242, 0: 0.382, 1: 0.242, 2: 0.061, 3: 0.006}
LARGEST_INT64 = 2**61  # with room for a sum of two


class Demand(NamedTuple):
    """The loads of one period. Load is lost when the capacity available is below one of them."""

    megawatts: Floats
    needed: Steps  # the least capacity that meets each load, in the system's `finest_step`
    weights: Floats  # each load's probability, times its hours where hours are counted


def demands(system: System, basis: Basis) -> list[Demand]:
    """Each period's loads. Days and hours need `system.readings` that are at least that fine."""
    computations: dict[Basis, Callable[[System], list[Demand]]] = {
        Basis.PERIOD_PEAKS: _period_peaks,
        Basis.DAILY_PEAKS: _daily_peaks,
        Basis.HOURS: _hours,
    }
    return system.derived(computations[basis])


def finest_step(system: System) -> Fraction:
    """The MW of which every amount of capacity in service is a whole multiple."""
    capacities = [unit.capacity_mw for unit in system.units]
    return common_step([*capacities, *map(system.outage_mw, system.tasks)])


def whole_array(values: list[int], largest: int) -> Steps:
    """Whole numbers in an array on which sums up to `largest` are exact."""
    return np.array(values, dtype=np.int64 if largest < LARGEST_INT64 else object)


def _period_peaks(system: System) -> list[Demand]:
    readings = system.readings if system.load_uncertainty else None
    if readings is None:
        readings = Chronology(tuple((load,) for load in system.load_mw))
    return _tabulate(system, readings, lambda _, loads: [max(loads)], weight=1.0)


def _daily_peaks(system: System) -> list[Demand]:
    readings = system.readings
    assert readings is not None

    def peaks(index: int, loads: list[int]) -> list[int]:
        return [max(loads[day]) for day in readings.day_slices(index) if loads[day]]

    return _tabulate(system, readings, peaks, weight=1.0)


def _hours(system: System) -> list[Demand]:
    readings = system.readings
    assert readings is not None
    return _tabulate(system, readings, lambda _, loads: loads, weight=float(readings.hours))


def _tabulate(
    system: System,
    readings: Chronology,
    select: Callable[[int, list[int]], list[int]],
    weight: float,
) -> list[Demand]:
    """The demands from the net loads that `select` picks out of each period's."""
    step = system.derived(finest_step)
    more_than_any = int(system.capacity_mw / step) * 2 + 1
    megawatts: list[list[float]] = [[] for _ in range(system.periods)]
    needed: list[list[int]] = [[] for _ in range(system.periods)]
    weights: list[list[float]] = [[] for _ in range(system.periods)]
    for deviations, probability in (SEVEN_STEPS if system.load_uncertainty else {0: 1.0}).items():
        net = readings.net_load(1 + deviations * system.load_uncertainty)
        over, under = (net.step / step).as_integer_ratio()
        each_mw = float(net.step)
        for index, period_loads in enumerate(net.by_period):
            loads = select(index, period_loads)
            megawatts[index] += [load * each_mw for load in loads]
            needed[index] += [min(-(-load * over // under), more_than_any) for load in loads]
            weights[index] += [probability * weight] * len(loads)
    return [
        Demand(np.array(loads), whole_array(least, more_than_any), np.array(shares))
        for loads, least, shares in zip(megawatts, needed, weights, strict=True)
    ]
