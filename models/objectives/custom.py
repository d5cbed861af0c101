"""A user's own objective: any function of a schedule, or a cost for each period."""

from collections.abc import Callable
from fractions import Fraction

from ..schedule import Schedule
from ..system import System
from .objective import Objective, PeriodCost, SumOverPeriods, finite


class CustomObjective(Objective):
    """Any function of a schedule. It is minimised as it stands, with no factor for lost work."""

    name = "custom"
    description = "your own objective"
    cut_first = False
    counts_cut = False

    def __init__(self, function: Callable[[Schedule], float]) -> None:
        self._function = function

    def value(self, system: System, schedule: Schedule) -> Fraction:
        """What the function returns, which must be a finite number."""
        return finite(self._function(schedule), "the objective function")


class CustomPeriodCost(SumOverPeriods):
    """The sum of a user's `PeriodCost`."""

    name = "custom"
    description = "your own cost"

    def __init__(self, cost: PeriodCost) -> None:
        self._cost = cost

    def period_cost(self, system: System) -> PeriodCost:
        """The user's."""
        return self._cost
