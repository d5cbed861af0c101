"""The goal in whole numbers. Its true value is at least `offset` plus `unit` times that of the expression.

The two are equal unless the exact numbers would overflow; then every rounding is downwards.
"""

import math
from fractions import Fraction

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from ..models.search.subproblem import Subproblem
from .variables import Variables, weighted

LARGEST_VALUE = 2**50  # CP-SAT gives bounds as floats, and sums the coefficients in 63 bits
LARGEST_SUM = 2**61


class Objective:
    def __init__(self, model: CpModel, subproblem: Subproblem, variables: Variables) -> None:
        self.model, self.subproblem, self.variables = model, subproblem, variables
        self.offset, self.unit = Fraction(0), Fraction(1)
        self.largest = 0  # of the whole numbers that the goal can reach

    def add(self) -> None:
        goals = {
            "any": lambda: self.variables.total([]),
            "moves": lambda: self.variables.total(self.subproblem.move_terms()),
            "cut": lambda: self.variables.total(self.subproblem.cut_terms()),
            "level": self.level,
            "product": self.product,
        }
        goal = goals[self.subproblem.goal]()
        self.model.minimize(goal)
        if self.subproblem.at_most is not None:
            self.model.add(
                goal <= min(LARGEST_SUM, self._whole(self.subproblem.at_most - self.offset))
            )

    def true_bound(self, bound: float) -> Fraction:
        return self.offset + self.unit * math.floor(bound + 1e-6)

    def _whole(self, value: Fraction) -> int:
        return math.floor(value / self.unit)

    def level(self) -> LinearExpr:
        subproblem, shape, name = (
            self.subproblem,
            self.subproblem.shape,
            self.subproblem.problem.objective,
        )
        self.offset = shape.offset
        largest = shape.magnitude
        if subproblem.goal == "product":
            largest = (largest + abs(shape.offset)) * (subproblem.cuts[1] + 1)
        exact = math.lcm(
            *(knee.denominator for knee in shape.knees),
            subproblem.problem.periods if name == "lvl" else 1,
        )
        terms = len(subproblem.choices) + sum(
            len(patterns.out) for patterns in subproblem.patterns or ()
        )
        room = min(LARGEST_VALUE, LARGEST_SUM // (4 * terms + 1)) / largest
        self.unit = 1 / (
            Fraction(exact) if exact <= room else Fraction(2) ** math.floor(math.log2(room))
        )
        self.largest = self._whole(largest)
        forms = {"ssr": self.squares, "lvl": self.deviations, "min_reserve": self.least_reserve}
        level = self.pattern_costs() if subproblem.patterns else forms[name]()
        return level + self._saved(Fraction(shape.saving_price))

    def _out(self, period: int) -> LinearExpr:
        return self.variables.total(
            (self._whole(Fraction(size)), c) for size, c in self.subproblem.megawatt_terms(period)
        )

    def _saved(self, price: Fraction) -> LinearExpr:
        return self.variables.total(
            (self._whole(price * saved), choice) for saved, choice in self.subproblem.saving_terms()
        )

    def _bounded(self, least: int | None = None) -> IntVar:
        most = self._whole(self.subproblem.shape.magnitude) + 1
        return self.model.new_int_var(
            -most - len(self.subproblem.problem.jobs) if least is None else least, most, ""
        )

    def pattern_costs(self) -> LinearExpr:
        terms: list[tuple[int, IntVar]] = []
        for period, patterns in enumerate(self.subproblem.patterns or ()):
            costs = [
                self.subproblem.shape.period_cost(period, out) for out in patterns.out.tolist()
            ]
            least = min(costs)
            self.offset += least
            terms += zip(
                [self._whole(cost - least) for cost in costs],
                self.variables.pattern[period],
                strict=True,
            )
        return weighted(terms)

    def squares(self) -> LinearExpr:
        """(out − knee)² as step² − 2 × rest × step + rest², where the step is from the whole number below the knee."""
        shape, terms = self.subproblem.shape, []
        for period, knee in enumerate(shape.knees):
            middle, rest = divmod(knee, 1)
            low, high = shape.floor[period] - middle, shape.ceiling[period] - middle
            # Only where even whole squares would overflow is the step counted in coarser ones, rounded towards 0.
            coarse = math.isqrt(math.ceil(self.unit) - 1) + 1
            over = self.model.new_int_var(low, high, "")
            self.model.add(
                over == self.variables.total(self.subproblem.megawatt_terms(period)) - middle
            )
            step = over
            if coarse > 1:
                step = self.model.new_int_var(low // coarse, -(-high // coarse), "")
                self.model.add_division_equality(step, over, coarse)
            square = self.model.new_int_var(0, (max(-low, high) // coarse + 1) ** 2, "")
            self.model.add_multiplication_equality(square, [step, step])
            slope = self._whole(-2 * rest)
            # The slope was rounded down, which is upwards where the step is negative.
            self.offset += (
                rest * rest + min(low, 0) * (-2 * rest - slope * self.unit)
                if coarse == 1
                else -2 * max(high, 0)
            )
            terms += [
                (self._whole(Fraction(coarse**2)), square),
                (slope if coarse == 1 else 0, over),
            ]
        return weighted(terms)

    def deviations(self) -> LinearExpr:
        rise = self._bounded(0)
        self.model.add(rise == self._saved(Fraction(1, self.subproblem.problem.periods)))
        below_mean = [self._bounded(0) for _ in self.subproblem.shape.knees]
        for period, knee in enumerate(self.subproblem.shape.knees):
            self.model.add(below_mean[period] >= self._out(period) + rise + self._whole(-knee))
        return weighted((2, each) for each in below_mean)

    def least_reserve(self) -> LinearExpr:
        shortfall = self._bounded()
        for period, knee in enumerate(self.subproblem.shape.knees):
            self.model.add(shortfall >= self._out(period) + self._whole(-knee))
        return shortfall

    def product(self) -> LinearExpr:
        expression = self.level()
        most, (least_cut, most_cut) = (
            self._whole(2 * self.subproblem.shape.magnitude + abs(self.offset)) + 1,
            self.subproblem.cuts,
        )
        level, cut = (
            self.model.new_int_var(0, most, ""),
            self.model.new_int_var(least_cut, most_cut, ""),
        )
        self.model.add(level >= expression + self._whole(self.offset))
        self.model.add(cut == self.variables.total(self.subproblem.cut_terms()))
        total = self.model.new_int_var(0, most * (most_cut + 1), "")
        self.model.add_multiplication_equality(total, [level, cut + 1])
        self.offset = Fraction(0)
        return total
