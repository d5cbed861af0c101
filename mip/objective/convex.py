"""A convex term in the incremental form of a piecewise-linear function.

The amount goes up or down from the stretch where the term is 0, piece by piece, and each piece has
a variable with its slope as the cost. As the slopes grow steeper, the nearer pieces fill first.
The slopes are only in the objective, so the one row is well scaled however steep they are.
"""

from typing import Any

from ...models.search.terms import ConvexTerm, PeriodCut
from ..variables import Variables, WeightedSum, add_constraint, new_variable, weighted
from .amounts import Amounts

CUT_DIVISOR = 2**6  # brings the largest price in a period's cut down to 2¹⁰


def convex_cost(model: Any, amounts: Amounts, term: ConvexTerm) -> WeightedSum:
    """State a term, and return its cost."""
    pieces = term.pieces()
    level_piece = next(piece for piece in pieces if not piece.slope)
    rest = amounts.sum_of(term.amount)
    costs: WeightedSum = []
    for piece in pieces:
        if piece is level_piece:
            continue
        # The outermost pieces have no end, so that rounding their widths shuts no plan out.
        width = None
        if piece is not pieces[0] and piece is not pieces[-1]:
            width = (piece.right - piece.left) / amounts.unit
        filled = new_variable(model, "piece", width)
        direction = 1 if piece.slope > 0 else -1
        rest.append((-direction, filled))
        costs.append((abs(piece.slope) * amounts.unit, filled))

    lower = upper = None
    if level_piece is not pieces[0]:
        lower = level_piece.left / amounts.unit
    if level_piece is not pieces[-1]:
        upper = level_piece.right / amounts.unit
    if costs:
        add_constraint(model, "convex_cost", (lower, weighted(rest), upper))
    return costs


def add_period_cut(model: Any, variables: Variables, cut: PeriodCut, cost: WeightedSum) -> None:
    """State a lower limit on a period's cost."""
    terms = variables.of(cut.choices) + variables.of_flags(cut.flags)
    terms += [(-slope / cut.unit, filled) for slope, filled in cost]
    scaled = [(coefficient / CUT_DIVISOR, variable) for coefficient, variable in terms]
    if any(coefficient for coefficient, _ in scaled):
        add_constraint(model, "period_cut", weighted(scaled) <= 0)
