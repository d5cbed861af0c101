"""The objectives of a level reserve: `ssr`, `lvl` and `min_reserve`."""

from fractions import Fraction

from ..availability import reserves
from ..schedule import Schedule
from ..system import System
from .objective import Objective, SumOverPeriods


class SumOfSquares(SumOverPeriods):
    """The sum of the periods' squared reserves, which is least when they are level."""

    name = "ssr"
    description = "sum of squared reserves"
    cut_first = False

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """The squares."""
        return [reserve * reserve for reserve in reserves(system, schedule)]

    def unit(self, system: System) -> str:
        """MW squared."""
        return "MW²"


class MeanDeviation(SumOverPeriods):
    """How far a period's reserve is from the mean reserve, on average."""

    name = "lvl"
    description = "mean deviation of reserve"
    cut_first = False

    def by_period(self, system: System, schedule: Schedule) -> list[Fraction]:
        """Each period's share of the mean absolute deviation."""
        by_period = reserves(system, schedule)
        mean = sum(by_period, Fraction(0)) / system.periods
        return [abs(reserve - mean) / system.periods for reserve in by_period]

    def unit(self, system: System) -> str:
        """MW."""
        return "MW"


class SmallestReserve(Objective):
    """The reserve of the tightest period, which is to be as great as it can."""

    name = "min_reserve"
    description = "smallest reserve"
    maximise = True

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """The least of the reserves."""
        return min(reserves(system, schedule))

    def unit(self, system: System) -> str:
        """MW."""
        return "MW"
