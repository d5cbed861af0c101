"""The objectives. Each is one object that knows its value, unit, sense and solver form.

To add one, write a subclass of `Objective` in a file of its own and put it in the table below.
"""

from collections.abc import Callable, Mapping

from ..schedule import Schedule
from .custom import CustomObjective
from .eue import UnservedEnergy
from .lole import LossOfLoadPeriods
from .lole_days import LossOfLoadDays
from .lole_hours import LossOfLoadHours
from .lost_profit import LostProfit
from .lvl import MeanDeviation
from .min_reserve import SmallestReserve
from .objective import Objective
from .production_cost import ProductionCost
from .requests import Requests
from .scenario_risk import ScenarioRisk
from .ssr import SumOfSquares

__all__ = ["OBJECTIVES", "Objective", "find_objective"]

_TABLE = (
    SumOfSquares(),
    MeanDeviation(),
    SmallestReserve(),
    LossOfLoadPeriods(),
    Requests(),
    LossOfLoadDays(),
    LossOfLoadHours(),
    UnservedEnergy(),
    ProductionCost(),
    LostProfit(),
    ScenarioRisk(),
)

OBJECTIVES: Mapping[str, Objective] = {objective.name: objective for objective in _TABLE}


def find_objective(wanted: str | Callable[[Schedule], float]) -> Objective:
    """The objective of this name, or the one that a user's function states."""
    if isinstance(wanted, str):
        return OBJECTIVES[wanted]
    return CustomObjective(wanted)
