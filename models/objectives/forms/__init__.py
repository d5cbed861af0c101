"""The mathematical shapes in which objectives reach the solvers.

There are fewer forms than objectives. A solver knows forms, never an objective's name, and declines
a form that it does not know. Importing them loads no NumPy.
"""

from .black_box import BlackBox
from .convex_costs import ConvexCosts
from .expected_loss import ExpectedLoss
from .form import Form
from .period_costs import PeriodCosts
from .placement_costs import CostForm, PlacementCosts
from .reserve import LeastReserve, ReserveDeviation, ReserveForm, SquaredReserve
from .scenario_quantile import ScenarioQuantile

__all__ = [
    "BlackBox",
    "ConvexCosts",
    "CostForm",
    "ExpectedLoss",
    "Form",
    "LeastReserve",
    "PeriodCosts",
    "PlacementCosts",
    "ReserveDeviation",
    "ReserveForm",
    "ScenarioQuantile",
    "SquaredReserve",
]
