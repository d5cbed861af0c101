"""A Pyomo model as the arrays that HiGHS takes.

Handing them over directly gives access to HiGHS's callbacks. Pyomo's own compiler would do this
too, but it imports most of SciPy, which takes longer than many a solve.
"""

import math
from collections.abc import Iterable
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray
from pyomo.repn import generate_standard_repn


class Matrix:
    """The columns and rows of a linear model.

    Attributes:
        lp: The model as HiGHS takes it.
        largest: The size of its largest cost or coefficient.
    """

    def __init__(self, model: Any) -> None:
        variables = list(model.component_data_objects(pyo.Var))
        self._column_of = {id(variable): column for column, variable in enumerate(variables)}
        self.lp = highspy.HighsLp()
        self.largest = 0.0
        self._set_columns(variables, model.goal.expr)
        self._set_rows(model.component_data_objects(pyo.Constraint))

    def columns(self, variables: Iterable[Any]) -> NDArray[np.int32]:
        """The positions of some variables."""
        return np.array([self._column_of[id(variable)] for variable in variables], dtype=np.int32)

    def _set_columns(self, variables: list[Any], goal: Any) -> None:
        linear = generate_standard_repn(goal, quadratic=False)
        costs = np.zeros(len(variables))
        costs[self.columns(linear.linear_vars)] = linear.linear_coefs
        self.largest = float(np.abs(costs).max(initial=0.0))

        kinds = {True: highspy.HighsVarType.kInteger, False: highspy.HighsVarType.kContinuous}
        lp = self.lp
        lp.num_col_ = len(variables)
        lp.col_cost_ = costs
        lp.col_lower_ = [_limit(variable.lb, -math.inf) for variable in variables]
        lp.col_upper_ = [_limit(variable.ub, math.inf) for variable in variables]
        lp.integrality_ = [kinds[variable.is_integer()] for variable in variables]

    def _set_rows(self, constraints: Iterable[Any]) -> None:
        lower, upper = [], []
        starts = [0]
        columns: list[int] = []
        values: list[float] = []
        for constraint in constraints:
            least, body, most = constraint.to_bounded_expression(evaluate_bounds=True)
            linear = generate_standard_repn(body, quadratic=False)
            lower.append(_limit(least, -math.inf) - linear.constant)
            upper.append(_limit(most, math.inf) - linear.constant)
            columns += [self._column_of[id(variable)] for variable in linear.linear_vars]
            values += linear.linear_coefs
            starts.append(len(values))
        self.largest = max(self.largest, max(map(abs, values), default=0.0))

        lp = self.lp
        lp.num_row_ = len(lower)
        lp.row_lower_ = lower
        lp.row_upper_ = upper
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_ = starts
        lp.a_matrix_.index_ = columns
        lp.a_matrix_.value_ = values


def _limit(value: float | None, missing: float) -> float:
    if value is None:
        return missing
    return float(value)
