"""The terms of a cost for each placement."""

import math
from fractions import Fraction

from ...objectives.forms import PlacementCosts
from ..subproblem import Subproblem
from .level import LevelTerms

FLOAT_BITS = 44  # of the largest cost, that are kept where the costs have no granularity


def placement_terms(subproblem: Subproblem, form: PlacementCosts) -> LevelTerms:
    """The costs in whole granularities, which is exact, or else rounded down to a fine step."""
    jobs = subproblem.problem.jobs
    costs = {}
    for placed in subproblem.placements:
        costs[placed] = form.cost(jobs[placed.job].tasks[0], placed.placement)

    if form.granularity is not None:
        terms = LevelTerms(subproblem, form.granularity)
        step = float(terms.step)
        terms.constant = round(form.offset / step) * terms.step
        terms.add_linear(1, ((round(cost / step), placed) for placed, cost in costs.items()))
        return terms

    step = fine_step(max(map(abs, costs.values()), default=0.0))
    terms = LevelTerms(subproblem, Fraction(step), from_floats=True)
    terms.constant = Fraction(form.offset)
    terms.add_linear(1, ((math.floor(cost / step), placed) for placed, cost in costs.items()))
    return terms


def fine_step(largest: float) -> float:
    """A power of two in which to count floats up to `largest`, with next to no loss."""
    _, exponent = math.frexp(largest)
    return math.ldexp(1.0, exponent - FLOAT_BITS)
