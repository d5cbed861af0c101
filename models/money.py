"""What a schedule costs in each period, in exact arithmetic.

Production cost serves each reading's net load in merit order, and the rest at the value of lost
load. It has no network, commitment, ramping or forced outages. Lost profit takes the prices as
given.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate, chain
from typing import NamedTuple

from .availability import megawatts_out_by_unit
from .lattice import common_step, in_steps
from .schedule import Outage
from .system import System


class DurationCurve:
    """One period's readings in ascending order, as whole numbers."""

    def __init__(self, readings: Iterable[int]) -> None:
        self.readings = sorted(readings)
        self._sums = [0, *accumulate(self.readings)]

    def above(self, level: int) -> int:
        """The sum over the readings of how far each is above a level."""
        below = bisect_right(self.readings, level)
        return self._sums[-1] - self._sums[below] - level * (len(self.readings) - below)


class Curves(NamedTuple):
    """A duration curve for each period, in multiples of `step`, and the hours of one reading."""

    step: Fraction
    hours: Fraction
    by_period: list[DurationCurve]


class MeritOrder(NamedTuple):
    """The fleet by marginal cost. Units of one cost share a level."""

    costs: list[Fraction]  # of each level, ascending
    capacities_mw: list[Fraction]  # of each level
    level_of: dict[str, int]  # by the unit's name


def has_costs(system: System) -> bool:
    """Whether a production cost can be computed: every unit has a cost, and the hours are known."""
    return system.readings is not None and all(
        unit.marginal_cost is not None for unit in system.units
    )


def has_prices(system: System) -> bool:
    """Whether a lost profit can be computed: there are prices, and each due unit has a cost."""
    if system.readings is None or not system.readings.price:
        return False
    return all(system.unit_by_name[task.unit].marginal_cost is not None for task in system.tasks)


def production_costs(system: System, outages: Iterable[Outage] = ()) -> list[Fraction]:
    """Each period's cost of serving its net load while these outages take place."""
    merit = system.derived(merit_order)
    loads = system.derived(load_curves)
    cost_step = common_step([*merit.costs, system.value_of_lost_load])
    *costs, lost_load_cost = in_steps([*merit.costs, system.value_of_lost_load], cost_step)
    capacities = in_steps(merit.capacities_mw, loads.step)

    out: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for unit, by_period in megawatts_out_by_unit(system, outages).items():
        for period, lost in zip(by_period, in_steps(by_period.values(), loads.step), strict=True):
            out[period][merit.level_of[unit]] += lost

    totals = []
    for period, curve in enumerate(loads.by_period, 1):
        total = dispatched = 0
        unserved = curve.above(0)
        for level, cost in enumerate(costs):
            if not unserved:
                break
            dispatched += capacities[level] - out[period].get(level, 0)
            served = unserved - curve.above(dispatched)
            total += cost * served
            unserved -= served
        totals.append(total + lost_load_cost * unserved)
    unit_cost = cost_step * loads.step * loads.hours
    return [total * unit_cost for total in totals]


def lost_profits(system: System, outages: Iterable[Outage] = ()) -> list[Fraction]:
    """Each period's sum, over the hours of these outages, of MW out × price above marginal cost."""
    prices = system.derived(price_curves)
    totals = [Fraction(0)] * system.periods
    for unit, by_period in megawatts_out_by_unit(system, outages).items():
        cost = (system.unit_by_name[unit].marginal_cost or 0) // prices.step
        for period, lost in by_period.items():
            totals[period - 1] += lost * prices.by_period[period - 1].above(cost)
    return [total * prices.step * prices.hours for total in totals]


def merit_order(system: System) -> MeritOrder:
    """The levels of the fleet's marginal costs."""
    cost_of = {unit.name: unit.marginal_cost or Fraction(0) for unit in system.units}
    costs = sorted(set(cost_of.values()))
    position = {cost: level for level, cost in enumerate(costs)}
    level_of = {name: position[cost] for name, cost in cost_of.items()}
    capacities = [Fraction(0)] * len(costs)
    for unit in system.units:
        capacities[level_of[unit.name]] += unit.capacity_mw
    return MeritOrder(costs, capacities, level_of)


def load_curves(system: System) -> Curves:
    """The net load, in a step that also divides every capacity and outage."""
    assert system.readings is not None
    net = system.readings.net_load()
    capacities = [unit.capacity_mw for unit in system.units]
    step = common_step([net.step, *capacities, *map(system.outage_mw, system.tasks)])
    scale = net.step // step
    curves = [DurationCurve(load * scale for load in loads) for loads in net.by_period]
    return Curves(step, system.readings.hours, curves)


def price_curves(system: System) -> Curves:
    """The prices, in a step that also divides every marginal cost."""
    assert system.readings is not None
    costs = [unit.marginal_cost or 0 for unit in system.units]
    step = common_step(chain(costs, *system.readings.price))
    curves = [DurationCurve(in_steps(prices, step)) for prices in system.readings.price]
    return Curves(step, system.readings.hours, curves)
