"""A convex term: a square as a product where that fits, and any other as the most of its lines."""

from ortools.sat.python.cp_model import CpModel

from ...models.search.terms import ConvexTerm, PeriodCut, Square
from ..variables import Variables, WeightedSum, weighted
from .amounts import Amounts
from .scaling import CostScale

LARGEST_CUT_UNIT = 2**8  # a cut's coefficients then stay in the range that is safe to presolve


def convex_cost(
    model: CpModel, amounts: Amounts, term: ConvexTerm, scale: CostScale
) -> WeightedSum:
    """State a term, and return its cost."""
    if isinstance(term.function, Square) and scale.exact:
        return _square_cost(model, amounts, term, scale.down(term.function.weight))

    cost = model.new_int_var(0, scale.up(term.greatest), "")
    for slope, intercept in term.lines:
        if not slope:
            continue
        rounded = amounts.rounded_down if slope > 0 else amounts.rounded_up
        rise = scale.down(slope * amounts.unit) * rounded(term.amount)
        model.add(cost >= rise + scale.down(intercept))
    return [(1, cost)]


def add_period_cut(
    model: CpModel, variables: Variables, cut: PeriodCut, cost: WeightedSum, scale: CostScale
) -> None:
    """State a lower limit on a period's cost, unless costs are rounded or it could overflow."""
    if scale.ratio == 1 and cut.unit <= LARGEST_CUT_UNIT:
        least = weighted(variables.of(cut.choices) + variables.of_flags(cut.flags))
        model.add(weighted(cost) >= cut.unit * least)


def _square_cost(model: CpModel, amounts: Amounts, term: ConvexTerm, weight: int) -> WeightedSum:
    """A square less its secant at the centre is d² − d, where d is the distance from the centre."""
    low = term.amount.low - term.centre
    high = term.amount.high - term.centre
    distance = model.new_int_var(low, high, "")
    model.add(distance == amounts.rounded_down(term.amount) - term.centre)
    square = model.new_int_var(0, max(-low, high) ** 2, "")
    model.add_multiplication_equality(square, [distance, distance])
    return [(weight, square), (-weight, distance)]
