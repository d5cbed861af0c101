"""A maximum, as one variable that is above each of its members."""

from ortools.sat.python.cp_model import CpModel

from ...models.search.terms import PeakTerm
from ..variables import Variables, WeightedSum
from .scaling import CostScale


def peak_cost(
    model: CpModel, variables: Variables, term: PeakTerm, scale: CostScale
) -> WeightedSum:
    """State a term, and return its cost."""
    peak = model.new_int_var(0, scale.up(term.greatest), "")
    for amount, free in term.allowances:
        costs = [(scale.down(term.weight * size), choice) for size, choice in amount.terms]
        model.add(peak >= variables.total(costs) - scale.up(free))
    return [(1, peak)]
