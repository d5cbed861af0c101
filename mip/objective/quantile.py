"""The excess of a quantile, with a binary variable for each scenario that may lie above it."""

from typing import TYPE_CHECKING, Any

from ...models.search.terms import QuantileTerm
from ..variables import Variables, WeightedSum, add_constraint, new_variable, weighted
from .scaling import LARGEST_COEFFICIENT, divisor

if TYPE_CHECKING:
    from ...models.objectives.forms.placement_costs import Floats


def quantile_cost(model: Any, variables: Variables, term: QuantileTerm) -> WeightedSum:
    """State a term, and return its cost."""
    unit = divisor(term.greatest, LARGEST_COEFFICIENT)
    excess = new_variable(model, "excess")

    def beyond_excess(coefficients: "Floats") -> WeightedSum:
        scaled = (coefficients / float(unit)).tolist()
        return [*variables.of(zip(scaled, term.choices, strict=True)), (-1, excess)]

    exemptions: WeightedSum = []
    for deviations, big_m in term.scenarios:
        row = beyond_excess(deviations)
        if term.exempt:
            exempt = new_variable(model, "above_quantile", 1, whole=True)
            exemptions.append((1, exempt))
            row.append((-big_m / unit, exempt))
        add_constraint(model, "scenario_excess", weighted(row) <= 0)
    if exemptions:
        add_constraint(model, "quantile", weighted(exemptions) <= term.exempt)
    for minorant in term.minorants:
        add_constraint(model, "subset_excess", weighted(beyond_excess(minorant)) <= 0)
    return [(unit, excess)]
