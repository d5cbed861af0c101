"""The objectives. Each is one object that knows its value, unit and sense.

To add one, write a subclass of `SumOverPeriods` or `Objective`, and put it in the table below.
"""

from collections.abc import Callable, Mapping

from ..schedule import Schedule
from .built_in import (
    LossOfLoadDays,
    LossOfLoadHours,
    LossOfLoadPeriods,
    LostProfit,
    MeanDeviation,
    ProductionCost,
    Requests,
    ScenarioRisk,
    SmallestReserve,
    SumOfSquares,
    TotalCost,
    UnservedEnergy,
)
from .objective import CustomObjective, CustomPeriodCost, Objective, PeriodCost, SumOverPeriods

__all__ = ["OBJECTIVES", "Objective", "PeriodCost", "SumOverPeriods", "find_objective"]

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
    TotalCost(),
    LostProfit(),
    ScenarioRisk(),
)

OBJECTIVES: Mapping[str, Objective] = {objective.name: objective for objective in _TABLE}


def find_objective(wanted: str | PeriodCost | Callable[[Schedule], float]) -> Objective:
    """The objective of this name, or the one that a user's cost or function states."""
    if isinstance(wanted, str):
        return OBJECTIVES[wanted]
    if isinstance(wanted, PeriodCost):
        return CustomPeriodCost(wanted)
    return CustomObjective(wanted)
