"""The objective `lost_profit`."""

from collections.abc import Iterator
from fractions import Fraction

from ..lattice import common_step
from ..money import lost_profits, price_curves
from ..schedule import Schedule
from ..system import System
from ..text import listing
from .forms import Form, PlacementCosts
from .objective import Objective, lacks_readings


class LostProfit(Objective):
    """The sum, over the hours of the outages, of the MW out × the price above marginal cost."""

    name = "lost_profit"
    description = "lost profit"
    reads_costs = True

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """The sum over the periods."""
        return sum(lost_profits(system, schedule), Fraction(0))

    def form(self, system: System) -> Form:
        """A cost for each placement. Known outages, which may overlap, are a constant."""
        import numpy as np

        prices = system.derived(price_curves)
        unit_profit = prices.step * prices.hours
        margins = {}  # for each marginal cost, what one MW earns in each period
        by_period = []
        for task in system.tasks:
            cost = (system.unit_by_name[task.unit].marginal_cost or 0) // prices.step
            if cost not in margins:
                margins[cost] = np.array([float(curve.above(cost)) for curve in prices.by_period])
            lost = 0 if task.name in system.known_outages else system.outage_mw(task)
            by_period.append(float(lost * unit_profit) * margins[cost])
        return PlacementCosts.from_periods(
            by_period,
            [task.durations for task in system.tasks],
            offset=float(sum(lost_profits(system, system.known_outages.values()))),
            step=unit_profit * common_step(map(system.outage_mw, system.tasks)),
        )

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
