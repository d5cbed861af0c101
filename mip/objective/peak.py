"""A maximum, as one variable that is above each of its members."""

from typing import Any

from ...models.search.terms import PeakTerm
from ..variables import WeightedSum, add_constraint, new_variable, weighted
from .amounts import Amounts


def peak_cost(model: Any, amounts: Amounts, term: PeakTerm) -> WeightedSum:
    """State a term, and return its cost."""
    peak = new_variable(model, "peak")
    unit_cost = term.weight * amounts.unit
    for amount, free in term.allowances:
        beyond_peak = weighted([*amounts.sum_of(amount), (-1, peak)])
        add_constraint(model, "peak_cost", beyond_peak <= free / unit_cost)
    return [(unit_cost, peak)]
