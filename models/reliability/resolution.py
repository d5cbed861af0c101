"""How finely a case's capacity outage tables count MW.

A table is exact wherever it fits. Otherwise the MW in service of each unit that can fail are
rounded to a coarser step. That step depends on the case alone, never on the schedule, so every
schedule is scored on the same rounded fleet, and taking a unit out can never lower the risk.
"""

import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

from ..fleet import Unit
from ..lattice import common_step
from ..system import System
from .basis import Basis
from .demand import demands

MAX_WORK = 200_000_000  # table entries × units, a few seconds
MAX_ENTRIES = 4_000_000
MAX_OUTCOMES = 2**16  # of a sparse table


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
