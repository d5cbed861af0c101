"""The goal as a linear expression. Its true value is `offset` plus `unit` times that of the expression."""

from fractions import Fraction
from typing import Any

import pyomo.environ as pyo

from ..models.search.subproblem import Subproblem
from .variables import Variables, weighted

LARGEST_SIZE = (
    2_000  # MW steps are grouped so that no job is larger, which keeps squares in a float's comfort
)
TOLERANCE = Fraction(
    1, 10**10
)  # of the largest possible value: the error allowed for in the engine's figures


class Objective:
    def __init__(self, model: Any, subproblem: Subproblem, variables: Variables) -> None:
        self.model, self.subproblem, self.variables = model, subproblem, variables
        self.offset, self.unit, self.slack = Fraction(0), Fraction(1), Fraction(1, 1000)
        self._step = max(
            1, -(-max((job.size for job in subproblem.problem.jobs), default=0) // LARGEST_SIZE)
        )

    def add(self) -> None:
        goals = {
            "any": lambda: self.variables.total([]),
            "moves": lambda: self.variables.total(self.subproblem.move_terms()),
            "cut": lambda: self.variables.total(self.subproblem.cut_terms()),
            "level": self.level,
            "product": self.product,
        }
        goal = goals[self.subproblem.goal]()
        self.model.goal = pyo.Objective(expr=goal)
        if self.subproblem.at_most is not None:
            # HiGHS does not take a cut-off as an option. Half a granularity more admits no other value.
            limit = self.subproblem.at_most + max(self.slack, self.subproblem.granularity / 2)
            self.model.better = pyo.Constraint(
                expr=(None, goal, float((limit - self.offset) / self.unit))
            )

    def true_bound(self, bound: float) -> Fraction:
        return self.offset + self.unit * Fraction(bound) - self.slack

    def level(self) -> Any:
        shape, name = self.subproblem.shape, self.subproblem.problem.objective
        self.offset, self.unit = shape.offset, Fraction(self._step ** (2 if name == "ssr" else 1))
        self.slack = TOLERANCE * shape.magnitude + self.unit / 10**5
        forms = {"ssr": self.squares, "lvl": self.deviations, "min_reserve": self.least_reserve}
        level = self.pattern_costs() if self.subproblem.patterns else forms[name]()
        return level + self._saved(shape.saving_price / self.unit)

    def _out(self, period: int) -> Any:
        return self.variables.total(
            (size / self._step, choice) for size, choice in self.subproblem.megawatt_terms(period)
        )

    def _saved(self, price: Fraction) -> Any:
        return self.variables.total(
            (float(price * saved), choice) for saved, choice in self.subproblem.saving_terms()
        )

    def _knee(self, period: int) -> float:
        return float(self.subproblem.shape.knees[period] / self._step)

    def pattern_costs(self) -> Any:
        return weighted(
            (float(self.subproblem.shape.period_cost(period, out) / self.unit), chosen)
            for period, patterns in enumerate(self.subproblem.patterns or ())
            for out, chosen in zip(
                patterns.out.tolist(), self.variables.pattern[period], strict=True
            )
        )

    def squares(self) -> Any:
        model, shape, periods = (
            self.model,
            self.subproblem.shape,
            range(1, self.subproblem.problem.periods + 1),
        )
        model.over, model.square = pyo.Var(periods), pyo.Var(periods, bounds=(0, None))
        model.eq23_out = pyo.Constraint(
            periods, rule=lambda _, t: model.over[t] == self._out(t - 1) - self._knee(t - 1)
        )
        model.eq23_chord = pyo.ConstraintList()
        for period, secant_cuts in zip(periods, self.subproblem.secant_cuts, strict=True):
            for out in secant_cuts:
                left, right = (
                    float((each - shape.knees[period - 1]) / self._step) for each in (out, out + 1)
                )
                model.eq23_chord.add(
                    model.square[period] >= (left + right) * model.over[period] - left * right
                )
        return weighted((1, model.square[period]) for period in periods)

    def deviations(self) -> Any:
        model, periods = self.model, range(1, self.subproblem.problem.periods + 1)
        model.below_mean = pyo.Var(periods, bounds=(0, None))
        rise = 0
        if self.subproblem.saving_terms():
            rise = model.mean_rise = pyo.Var()
            model.eq34_mean = pyo.Constraint(
                expr=len(periods) * rise == self._saved(Fraction(1, self._step))
            )
        model.eq32_deviation = pyo.Constraint(
            periods,
            rule=lambda _, t: model.below_mean[t] >= self._out(t - 1) + rise - self._knee(t - 1),
        )
        return weighted((2, model.below_mean[period]) for period in periods)

    def least_reserve(self) -> Any:
        model, periods = self.model, range(1, self.subproblem.problem.periods + 1)
        model.shortfall = pyo.Var()
        model.least_reserve = pyo.Constraint(
            periods, rule=lambda _, t: model.shortfall >= self._out(t - 1) - self._knee(t - 1)
        )
        return weighted([(1, model.shortfall)])

    def product(self) -> Any:
        """Level × (cut + 1), with the cut in binary digits, each of which switches on a copy of the level."""
        model, digits = self.model, range(self.subproblem.cuts[1].bit_length())
        level = self.level()
        largest = float((abs(self.offset) + self.subproblem.shape.magnitude) / self.unit)
        model.level, model.digit = pyo.Var(bounds=(0, None)), pyo.Var(digits, domain=pyo.Binary)
        model.copy = pyo.Var(digits, bounds=(0, None))
        model.eq43_level = pyo.Constraint(
            expr=model.level == level + float(self.offset / self.unit)
        )
        cut = self.variables.total(self.subproblem.cut_terms())
        model.eq44_cut = pyo.Constraint(
            expr=weighted((2**d, model.digit[d]) for d in digits) == cut
        )
        model.eq43_product = pyo.Constraint(
            digits, rule=lambda _, d: model.copy[d] >= model.level - largest * (1 - model.digit[d])
        )
        self.slack = (self.slack + TOLERANCE * abs(self.offset)) * (self.subproblem.cuts[1] + 1)
        self.offset = Fraction(0)
        return model.level + weighted((2**d, model.copy[d]) for d in digits)
