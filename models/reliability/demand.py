"""The loads against which risk is counted: each period's peak, each day's peak, or every hour.

Load uncertainty turns each load into seven, from three standard deviations below it to three above,
with the usual probabilities. It scales the load before renewable output is taken off.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..chronology import Chronology, whole_array
from ..system import System
from .basis import Basis
from .outage_table import Floats, Steps

SEVEN_STEPS = {-3: 0.006, -2: 0.061, -1: 0.242, 0: 0.382, 1: 0.242, 2: 0.061, 3: 0.006}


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
