"""The objectives of money: `production_cost`, `total_cost` and `lost_profit`."""

from collections.abc import Iterator
from fractions import Fraction
from operator import add

from ..money import lost_profits, production_costs, work_costs
from ..schedule import Schedule
from ..system import System
from ..text import listing, number
from .objective import SumOverPeriods, lacks_readings


class ProductionCost(SumOverPeriods):
    """The least cost of serving the net load, with what is not served at the value of lost load."""

    name = "production_cost"
    description = "production cost"
    reads_costs = True

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """The cost of each period's dispatch."""
        return production_costs(system, schedule)

    def lacks(self, system: System) -> Iterator[str]:
        """Every unit's marginal cost, the hours of the load, and lost load that is the dearest."""
        generators = [unit for unit in system.units if not unit.is_store]
        costless = [unit.name for unit in generators if unit.marginal_cost is None]
        if costless:
            yield f"a marginal_cost for {listing(costless)}"
        dearest = max((unit.marginal_cost or 0 for unit in system.units), default=0)
        if system.value_of_lost_load < dearest:
            yield f"a value_of_lost_load of at least the highest marginal cost, {number(dearest)}"
        yield from lacks_readings(system)

    def reads_chronology(self, system: System) -> bool:
        """Every reading is dispatched."""
        return True


class TotalCost(ProductionCost):
    """The production cost and the cost of the work, which falls in the period of its start."""

    name = "total_cost"
    description = "cost of production and of the work"
    reads_work_costs = True

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """Both costs of each period."""
        return list(map(add, production_costs(system, schedule), work_costs(system, schedule)))


class LostProfit(SumOverPeriods):
    """The sum, over the hours of the outages, of the MW out × the price above marginal cost."""

    name = "lost_profit"
    description = "lost profit"
    reads_costs = True

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """The profit that is lost in each period."""
        return lost_profits(system, schedule)

    def lacks(self, system: System) -> Iterator[str]:
        """Prices, and the marginal cost of each unit that has work."""
        due = {task.unit for task in system.tasks}
        costless = [unit.name for unit in system.units if unit.marginal_cost is None]
        costless = [name for name in costless if name in due]
        if costless:
            yield f"a marginal_cost for {listing(costless)}"
        if system.chronology is None or not system.chronology.price:
            yield "a price beside the load, and the length of a period"
        else:
            yield from lacks_readings(system)

    def reads_chronology(self, system: System) -> bool:
        """The prices are part of it."""
        return True
