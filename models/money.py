"""What a schedule costs in each period.

Production cost serves each reading's net load in merit order, and the rest at the value of lost
load, in exact arithmetic. With links, stores or limits on energy it is the least cost of the whole
period, from `grid.dispatch`. It has no commitment, ramping or forced outages. Lost profit takes the
prices as given. With weather years, each is the mean over them.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from .availability import megawatts_out_by_unit
from .chronology import Readings
from .lattice import common_step, in_steps
from .schedule import Outage
from .system import System


class DurationCurve:
    """One period's readings in ascending order, as whole numbers."""

    def __init__(self, readings: Iterable[int]) -> None:
        self.readings = sorted(readings)
        self._sums = [0, *accumulate(self.readings)]

    def above(self, height: int) -> int:
        """The sum over the readings of how far each is above a height."""
        below = bisect_right(self.readings, height)
        return self._sums[-1] - self._sums[below] - height * (len(self.readings) - below)


class Curves(NamedTuple):
    """A duration curve for each period, in multiples of `step`, and a reading's hours."""

    step: Fraction
    hours: Fraction
    by_period: list[DurationCurve]


class MeritOrder(NamedTuple):
    """The fleet by marginal cost. Units of one cost share a tier."""

    costs: list[Fraction]  # of each tier, ascending
    capacities: list[list[int]]  # of each tier in each period, in the steps of `load_curves`
    tier_of: dict[str, int]  # by the unit's name


def has_costs(system: System) -> bool:
    """Whether a production cost can be computed: every unit has a cost, and the hours are known."""
    return system.readings is not None and all(
        unit.marginal_cost is not None or unit.is_store for unit in system.units
    )


def has_prices(system: System) -> bool:
    """Whether a lost profit can be computed: there are prices, and each due unit has a cost."""
    if system.readings is None or not system.readings.price:
        return False
    due = {task.unit for task in system.tasks}
    return all(unit.marginal_cost is not None for unit in system.units if unit.name in due)


def production_costs(system: System, outages: Iterable[Outage] = ()) -> list[Fraction]:
    """Each period's cost of serving its net load while these outages take place."""
    if not system.is_copper_plate:
        from .grid.dispatch import dispatches

        return [period.cost for period in dispatches(system, outages)]
    merit = system.derived(merit_order)
    loads = system.derived(load_curves)
    cost_step = common_step([*merit.costs, system.value_of_lost_load])
    *costs, lost_load_cost = in_steps([*merit.costs, system.value_of_lost_load], cost_step)

    out: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for unit, by_period in megawatts_out_by_unit(system, outages).items():
        for period, lost in zip(by_period, in_steps(by_period.values(), loads.step), strict=True):
            out[period][merit.tier_of[unit]] += lost

    totals = []
    for period, curve in enumerate(loads.by_period, 1):
        total = dispatched = 0
        unserved = curve.above(0)
        for tier, cost in enumerate(costs):
            if not unserved:
                break
            dispatched += merit.capacities[period - 1][tier] - out[period].get(tier, 0)
            served = unserved - curve.above(dispatched)
            total += cost * served
            unserved -= served
        totals.append(total + lost_load_cost * unserved)
    unit_cost = cost_step * loads.step * loads.hours
    return [total * unit_cost for total in totals]


def full_link_hours(system: System, outages: Iterable[Outage] = ()) -> dict[str, list[float]]:
    """For each link by name, the hours of each period in which it is full.

    An hour counts if the link is in service and more of it would have made the dispatch cheaper.
    """
    if not system.links:
        return {}
    from .grid.dispatch import dispatches

    by_link = zip(*(period.full_hours for period in dispatches(system, outages)), strict=True)
    return dict(zip(system.link_by_name, map(list, by_link), strict=True))


def lost_profits(system: System, outages: Iterable[Outage] = ()) -> list[Fraction]:
    """Each period's sum, over the hours of these outages, of MW out × price above marginal cost."""
    prices = system.derived(price_curves)
    totals = [Fraction(0)] * system.periods
    for unit, by_period in megawatts_out_by_unit(system, outages).items():
        if unit in system.link_by_name:
            continue
        cost = (system.unit_by_name[unit].marginal_cost or 0) // prices.step
        for period, lost in by_period.items():
            totals[period - 1] += lost * prices.by_period[period - 1].above(cost)
    return [total * prices.step * prices.hours for total in totals]


def work_costs(system: System, outages: Iterable[Outage] = ()) -> list[Fraction]:
    """What the work that starts in each period costs."""
    totals = [Fraction(0)] * system.periods
    for outage in outages:
        if outage.start is not None:
            totals[outage.start - 1] += system.task_by_name[outage.task].cost_at(outage.start)
    return totals


def has_work_costs(system: System) -> bool:
    """Whether any task has a cost."""
    return any(task.cost or task.start_costs for task in system.tasks)


def merit_order(system: System) -> MeritOrder:
    """The tiers of the fleet's marginal costs."""
    step = system.derived(load_curves).step
    cost_of = {unit.name: unit.marginal_cost or Fraction(0) for unit in system.units}
    costs = sorted(set(cost_of.values()))
    position = {cost: tier for tier, cost in enumerate(costs)}
    tier_of = {name: position[cost] for name, cost in cost_of.items()}
    changes: list[Counter[int]] = [Counter() for _ in range(system.periods + 1)]
    for name, tier in tier_of.items():
        for periods, rating in system.rated_stretches(name):
            changes[periods.start - 1][tier] += rating // step
            changes[periods.stop - 1][tier] -= rating // step
    capacities = []
    latest = [0] * len(costs)
    for change in changes[:-1]:
        if change:
            latest = [capacity + change[tier] for tier, capacity in enumerate(latest)]
        capacities.append(latest)
    return MeritOrder(costs, capacities, tier_of)


def load_curves(system: System) -> Curves:
    """The net load, in a step that also divides every capacity and outage."""
    assert system.readings is not None
    return _curves(system.readings.net_load(), system.mw_step, system.readings.weight)


def price_curves(system: System) -> Curves:
    """The prices, in a step that also divides every marginal cost."""
    assert system.readings is not None
    cost_step = common_step(unit.marginal_cost or 0 for unit in system.units)
    return _curves(Readings.of(system.readings.price), cost_step, system.readings.weight)


def _curves(readings: Readings, also_divides: Fraction, hours: Fraction) -> Curves:
    step = common_step([readings.step, also_divides])
    scaled = Readings(step, readings.in_steps(step), readings.counts)
    return Curves(step, hours, list(map(DurationCurve, scaled.by_period)))
