"""The objective `ssr`."""

from fractions import Fraction

from ..availability import reserves
from ..schedule import Schedule
from ..system import System
from .forms import Form, SquaredReserve
from .objective import Objective


class SumOfSquares(Objective):
    """The sum of the periods' squared reserves, which is least when they are level."""

    name = "ssr"
    description = "sum of squared reserves"
    cut_first = False

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """The sum of the squares."""
        return sum((reserve * reserve for reserve in reserves(system, schedule)), Fraction(0))

    def form(self, system: System) -> Form:
        """A convex function of each period's MW out."""
        return SquaredReserve()

    def unit(self, system: System) -> str:
        """MW squared."""
        return "MW²"
