"""The goal of a subproblem, scaled for the engine."""

import math
from collections import defaultdict
from fractions import Fraction
from typing import Any, NamedTuple

import pyomo.core as pyo

from ...models.objectives.forms import CostForm
from ...models.search.subproblem import ChoiceSum, Subproblem
from ...models.search.terms import LevelTerms, level_terms
from ..variables import Variables, WeightedSum, add_constraint, new_variable, weighted
from .amounts import Amounts
from .convex import add_period_cut, convex_cost
from .peak import peak_cost
from .quantile import quantile_cost
from .scaling import (
    DUAL_ERROR,
    LARGEST_COEFFICIENT,
    LARGEST_COST,
    SAFETY,
    SURCHARGE,
    divisor,
    tolerance_for,
)


class _Goal(NamedTuple):
    """`constant` + `step` × `costs`, of which no one variable changes more than `sensitivity`."""

    costs: WeightedSum
    constant: Fraction = Fraction(0)
    step: Fraction = Fraction(1)
    sensitivity: int = 1


class Objective:
    """Adds the goal to a Pyomo model. The true goal is `offset` + `unit` × the model's.

    Attributes:
        sensitivity: The most that one variable can change the true goal.
        tolerance: The feasibility tolerance that the engine should keep.
        doubt: By how much of the true goal that tolerance lets the engine misjudge a plan.
        margin: What is taken off the engine's bounds, and added to its cutoff.
        cutoff: The model's value above which no plan is of interest, if there is one.
    """

    def __init__(self, model: Any, subproblem: Subproblem, variables: Variables) -> None:
        self._model = model
        self._subproblem = subproblem
        self._variables = variables

        goal = self._goal()
        scale = divisor(goal.sensitivity, LARGEST_COST)
        scaled = [(cost / scale, variable) for cost, variable in goal.costs]
        model.goal = pyo.Objective(expr=weighted(scaled))
        self.offset = goal.constant
        self.unit = goal.step * scale

        self.sensitivity = goal.step * goal.sensitivity
        self.tolerance = tolerance_for(subproblem.resolution, self.sensitivity)
        self.doubt = SAFETY * self.tolerance * self.sensitivity
        dual_error = DUAL_ERROR * self.unit
        self.margin = self.doubt + dual_error
        half_resolution = subproblem.resolution / 2
        has_many_ties = subproblem.patterns or isinstance(subproblem.problem.form, CostForm)
        if has_many_ties and half_resolution >= dual_error:
            self.margin = min(self.margin, half_resolution)
        self.cutoff: float | None = None
        if subproblem.at_most is not None:
            self.cutoff = float((subproblem.at_most + self.margin - self.offset) / self.unit)

    def true_bound(self, bound: float) -> Fraction:
        """A safe bound of the true goal, from the engine's bound of the model."""
        if self.cutoff is not None:
            bound = min(bound, self.cutoff)
        return self.offset + self.unit * Fraction(bound) - self.margin

    def new_surcharge(self) -> Any:
        """A binary variable that adds clearly more than the margin to the goal."""
        surcharged = new_variable(self._model, "surcharged", 1, whole=True)
        self._model.goal.expr += float(SURCHARGE * self.margin / self.unit) * surcharged
        return surcharged

    def _goal(self) -> _Goal:
        subproblem = self._subproblem
        if subproblem.goal == "level":
            terms = level_terms(subproblem)
            return _Goal(self._level(terms), terms.constant, terms.step, terms.sensitivity)
        if subproblem.goal == "product":
            return self._product(level_terms(subproblem))
        counted: ChoiceSum = []
        if subproblem.goal == "moves":
            counted = subproblem.move_sum()
        elif subproblem.goal == "cut":
            counted = subproblem.cut_sum()
        sensitivity = max((count for count, _ in counted), default=1)
        return _Goal(self._variables.of(counted), sensitivity=sensitivity)

    def _level(self, terms: LevelTerms) -> WeightedSum:
        """The sum of a level's terms, in their steps."""
        model, variables = self._model, self._variables
        costs = variables.of((cost, choice) for choice, cost in terms.choice_costs.items())
        for pattern_costs, chosen in zip(terms.pattern_costs, variables.pattern, strict=True):
            costs += zip(pattern_costs, chosen, strict=True)
        amounts = Amounts(model, variables, terms)
        by_period: dict[int, WeightedSum] = defaultdict(list)
        for convex in terms.convex:
            cost = convex_cost(model, amounts, convex)
            by_period[convex.period] += cost
            costs += cost
        for cut in terms.period_cuts:
            add_period_cut(model, variables, cut, by_period[cut.period])
        for peak in terms.peaks:
            costs += peak_cost(model, amounts, peak)
        for quantile in terms.quantiles:
            costs += quantile_cost(model, variables, quantile)
        return costs

    def _product(self, terms: LevelTerms) -> _Goal:
        """Eq. 43: the level × (cut + 1).

        The cut is written in binary digits, and each digit switches on a copy of the level's terms.
        The level's constant times the cut is linear, and so stays out of the big-M.
        """
        model, subproblem = self._model, self._subproblem
        _, most_cut = subproblem.cuts
        level_unit = divisor(terms.span, LARGEST_COEFFICIENT)
        big_m = terms.span / level_unit
        level = new_variable(model, "level")
        level_sum = weighted((cost / level_unit, each) for cost, each in self._level(terms))
        add_constraint(model, "eq43_level", level >= level_sum)

        constant = terms.constant / terms.step
        cut_sum = subproblem.cut_sum()
        costs = self._variables.of((float(constant * cut), choice) for cut, choice in cut_sum)
        costs.append((level_unit, level))
        digits: WeightedSum = []
        for position in range(most_cut.bit_length()):
            digit = new_variable(model, "digit", 1, whole=True)
            copy = new_variable(model, "level_copy")
            add_constraint(model, "eq43_product", copy >= level - big_m * (1 - digit))
            digits.append((2**position, digit))
            costs.append((2**position * level_unit, copy))
        add_constraint(model, "eq44_cut", weighted(digits) == self._variables.total(cut_sum))

        sensitivity = max(1, terms.span, math.ceil(abs(constant))) * (most_cut + 1)
        return _Goal(costs, terms.constant, terms.step, sensitivity)
