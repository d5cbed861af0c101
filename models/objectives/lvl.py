"""The objective `lvl`."""

from fractions import Fraction

from ..availability import reserves
from ..schedule import Schedule
from ..system import System
from .forms import Form, ReserveDeviation
from .objective import Objective


class MeanDeviation(Objective):
    """How far a period's reserve is from the mean reserve, on average."""

    name = "lvl"
    description = "mean deviation of reserve"
    cut_first = False

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """The mean absolute deviation."""
        by_period = reserves(system, schedule)
        mean = sum(by_period, Fraction(0)) / system.periods
        return sum((abs(reserve - mean) for reserve in by_period), Fraction(0)) / system.periods

    def form(self, system: System) -> Form:
        """A convex function of each period's MW out, once the mean is known."""
        return ReserveDeviation()

    def unit(self, system: System) -> str:
        """MW."""
        return "MW"
