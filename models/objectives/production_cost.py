"""The objective `production_cost`."""

from collections.abc import Iterator
from fractions import Fraction

from ..money import production_costs
from ..schedule import Schedule
from ..system import System
from ..text import listing, number
from .forms import ConvexCosts, Form
from .objective import Objective, lacks_readings


class ProductionCost(Objective):
    """The cost of serving the net load in merit order, and the rest at the value of lost load."""

    name = "production_cost"
    description = "production cost"
    reads_costs = True

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """The sum over the periods."""
        return sum(production_costs(system, schedule), Fraction(0))

    def form(self, system: System) -> Form:
        """For each period and level of cost, a convex function of the MW out up to that level."""
        return ConvexCosts(system)

    def lacks(self, system: System) -> Iterator[str]:
        """Every unit's marginal cost, the hours of the load, and lost load that is the dearest."""
        costless = [unit.name for unit in system.units if unit.marginal_cost is None]
        if costless:
            yield f"a marginal_cost for {listing(costless)}"
        dearest = max((unit.marginal_cost or 0 for unit in system.units), default=0)
        if system.value_of_lost_load < dearest:
            yield f"a value_of_lost_load of at least the highest marginal cost, {number(dearest)}"
        yield from lacks_readings(system)

    def reads_chronology(self, system: System) -> bool:
        """Every reading is dispatched."""
        return True
