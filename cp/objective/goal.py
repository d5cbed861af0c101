"""The goal of a subproblem, in whole units."""

import math
from collections import defaultdict
from fractions import Fraction

from ortools.sat.python.cp_model import CpModel

from ...models.search.subproblem import Subproblem
from ...models.search.terms import LevelTerms, level_terms
from ..variables import Variables, WeightedSum, weighted
from .amounts import Amounts
from .convex import add_period_cut, convex_cost
from .peak import peak_cost
from .quantile import quantile_cost
from .scaling import LARGEST_SUM, CostScale, greatest_total


class Objective:
    """Adds the goal to a CP-SAT model. The true goal is at least `offset` + `unit` × the model's.

    Attributes:
        largest: The largest number that the goal and its variables can reach.
    """

    def __init__(self, model: CpModel, subproblem: Subproblem, variables: Variables) -> None:
        self._model = model
        self._subproblem = subproblem
        self._variables = variables
        self.offset = Fraction(0)
        self.unit = Fraction(1)
        self.largest = 0

        goal = weighted(self._goal())
        model.minimize(goal)
        if subproblem.at_most is not None:
            cutoff = math.floor((subproblem.at_most - self.offset) / self.unit)
            model.add(goal <= max(-LARGEST_SUM, min(cutoff, LARGEST_SUM)))

    def true_bound(self, bound: float) -> Fraction:
        """A bound of the true goal, from CP-SAT's bound of the model."""
        return self.offset + self.unit * math.floor(bound + 1e-6)

    def _goal(self) -> WeightedSum:
        subproblem = self._subproblem
        if subproblem.goal == "any":
            return []
        if subproblem.goal == "moves":
            return self._variables.of(subproblem.move_sum())
        if subproblem.goal == "cut":
            return self._variables.of(subproblem.cut_sum())
        terms = level_terms(subproblem)
        self.offset = terms.constant
        if subproblem.goal == "product":
            return self._product(terms)
        return self._level(terms, self._choose_scale(terms, Fraction(1), terms.span))

    def _choose_scale(
        self, terms: LevelTerms, exact_ratio: Fraction, greatest: Fraction | int
    ) -> CostScale:
        """Set the unit for a goal that is at most `greatest` of the level's steps."""
        tasks = max(job.count for job in self._subproblem.problem.jobs)
        scale = CostScale.fitting(exact_ratio, greatest, greatest_total(terms, tasks))
        self.unit = terms.step / scale.ratio
        amounts = [amount.high for amount in terms.amounts]
        self.largest = max([math.ceil(greatest * scale.ratio), *amounts])
        return scale

    def _level(self, terms: LevelTerms, scale: CostScale) -> WeightedSum:
        """The sum of a level's terms."""
        model, variables = self._model, self._variables
        choice_costs = terms.choice_costs.items()
        costs = variables.of((scale.down(cost), choice) for choice, cost in choice_costs)
        for pattern_costs, chosen in zip(terms.pattern_costs, variables.pattern, strict=True):
            costs += zip(map(scale.down, pattern_costs), chosen, strict=True)
        amounts = Amounts(model, variables, terms, scale)
        by_period: dict[int, WeightedSum] = defaultdict(list)
        for convex in terms.convex:
            cost = convex_cost(model, amounts, convex, scale)
            by_period[convex.period] += cost
            costs += cost
        for cut in terms.period_cuts:
            add_period_cut(model, variables, cut, by_period[cut.period], scale)
        for peak in terms.peaks:
            costs += peak_cost(model, variables, peak, scale)
        for quantile in terms.quantiles:
            costs += quantile_cost(model, variables, quantile, scale)
        return costs

    def _product(self, terms: LevelTerms) -> WeightedSum:
        """Eq. 43: the level × (cut + 1). The level's constant times the cut is linear."""
        model = self._model
        least_cut, most_cut = self._subproblem.cuts
        constant = terms.constant / terms.step
        greatest = (terms.span + abs(constant)) * (most_cut + 1)
        scale = self._choose_scale(terms, Fraction(constant.denominator), greatest)

        most_level = scale.up(terms.span)
        level = model.new_int_var(0, most_level, "")
        model.add(level == weighted(self._level(terms, scale)))
        cut = model.new_int_var(least_cut, most_cut, "")
        model.add(cut == self._variables.total(self._subproblem.cut_sum()))
        product = model.new_int_var(0, most_level * (most_cut + 1), "")
        model.add_multiplication_equality(product, [level, cut + 1])
        return [(1, product), (math.floor(constant * scale.ratio), cut)]
