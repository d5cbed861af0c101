"""The objective `min_reserve`."""

from fractions import Fraction

from ..availability import reserves
from ..schedule import Schedule
from ..system import System
from .forms import Form, LeastReserve
from .objective import Objective


class SmallestReserve(Objective):
    """The reserve of the tightest period, which is to be as great as it can."""

    name = "min_reserve"
    description = "smallest reserve"
    maximise = True

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """The least of the reserves."""
        return min(reserves(system, schedule))

    def form(self, system: System) -> Form:
        """A bottleneck over the periods."""
        return LeastReserve()

    def unit(self, system: System) -> str:
        """MW."""
        return "MW"
