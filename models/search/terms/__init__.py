"""The level of each form as a sum of the few kinds of term that the engines can state.

A form has a file here, and each kind of term a method in `mip/objective` and `cp/objective`. So a
new form that is made of known terms needs no change to an engine.
"""

from ...objectives.forms import (
    ConvexCosts,
    LeastReserve,
    PlacementCosts,
    ReserveDeviation,
    ScenarioQuantile,
    SquaredReserve,
)
from ..subproblem import Subproblem
from .convex import Amount, ConvexTerm, Square
from .convex_costs import dispatch_terms
from .level import LevelTerms, PeakTerm
from .period_cuts import PeriodPlane
from .placement_costs import placement_terms
from .quantile import QuantileTerm
from .reserve import deviation_terms, least_reserve_terms, square_terms
from .scenario_quantile import scenario_terms

__all__ = [
    "Amount",
    "ConvexTerm",
    "LevelTerms",
    "PeakTerm",
    "PeriodPlane",
    "QuantileTerm",
    "Square",
    "level_terms",
]


def level_terms(subproblem: Subproblem) -> LevelTerms:
    """The terms of a subproblem's level. Their sum is never above it.

    Args:
        subproblem: Its form, its placements, and the plans at which the terms must be exact.
    """
    match subproblem.problem.form:
        case SquaredReserve():
            terms = square_terms(subproblem)
        case ReserveDeviation():
            terms = deviation_terms(subproblem)
        case LeastReserve():
            terms = least_reserve_terms(subproblem)
        case PlacementCosts() as form:
            terms = placement_terms(subproblem, form)
        case ConvexCosts() as form:
            terms = dispatch_terms(subproblem, form)
        case ScenarioQuantile() as form:
            terms = scenario_terms(subproblem, form)
        case form:
            raise TypeError(f"no model can state {form.description}")
    terms.normalise()
    return terms
