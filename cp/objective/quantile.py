"""The excess of a quantile, with a literal for each scenario that may lie above it."""

import math
from typing import TYPE_CHECKING

from ortools.sat.python.cp_model import CpModel, LinearExpr

from ...models.search.terms import QuantileTerm
from ..variables import Variables, WeightedSum
from .scaling import CostScale

if TYPE_CHECKING:
    from ...models.objectives.forms.placement_costs import Floats


def quantile_cost(
    model: CpModel, variables: Variables, term: QuantileTerm, scale: CostScale
) -> WeightedSum:
    """State a term, and return its cost."""
    excess = model.new_int_var(0, scale.up(term.greatest), "")

    def total(coefficients: "Floats") -> LinearExpr:
        scaled = (coefficients * float(scale.ratio)).tolist()
        return variables.total(zip(map(math.floor, scaled), term.choices, strict=True))

    exemptions = []
    for deviations, big_m in term.scenarios:
        exempt = model.new_bool_var("")
        exemptions.append(exempt)
        model.add(excess >= total(deviations) - scale.up(math.ceil(big_m)) * exempt)
    model.add(LinearExpr.sum(exemptions) <= term.exempt)
    for minorant in term.minorants:
        model.add(excess >= total(minorant))
    return [(1, excess)]
