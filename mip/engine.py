"""Solving a subproblem with HiGHS. Pyomo's matrices are handed over directly, for the callbacks and for speed."""

import math
from typing import Any

import highspy
import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from ..models.search.subproblem import Assignment, EngineMonitor, EngineOutcome, Subproblem
from .model import Model

_STATUS = highspy.HighsModelStatus


class HighsEngine:
    def __init__(self, seed: int, *, warm: bool = False) -> None:
        self._seed, self._warm = seed, warm

    def solve(self, subproblem: Subproblem, watch: EngineMonitor) -> EngineOutcome:
        model = Model(subproblem)
        try:
            form = LinearStandardFormCompiler().write(
                model.native, format=StandardFormFormat.MIXED_STANDARD_FORM
            )
        except InfeasibleConstraintException:
            return EngineOutcome(True, exhausted=True)
        highs = _load(form)
        column = {id(variable): index for index, variable in enumerate(form.columns)}
        starts = np.array(
            [column[id(variable)] for variable in model.variables.start.values()], dtype=int
        )

        def assignment(values: Any) -> Assignment:
            return model.variables.assignment(np.asarray(values)[starts].tolist())

        def check_in(event: Any) -> None:
            if watch.seconds_left <= 0:
                event.interrupt()
            if math.isfinite(bound := event.data_out.mip_dual_bound) and bound > reported[0]:
                reported[0] = bound
                watch.bounded(model.objective.true_bound(bound))

        reported = [-math.inf]
        highs.cbMipInterrupt.subscribe(check_in)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: watch.found(assignment(event.data_out.mip_solution))
        )
        for name, value in self._options(subproblem, watch).items():
            highs.setOptionValue(name, value)
        highs.run()

        status, info = highs.getModelStatus(), highs.getInfo()
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return EngineOutcome(True, exhausted=True)
        if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt):
            raise RuntimeError(f"HiGHS ended with '{highs.modelStatusToString(status)}'")
        solved = info.primal_solution_status == highspy.kSolutionStatusFeasible
        return EngineOutcome(
            finished=status == _STATUS.kOptimal,
            found=assignment(highs.getSolution().col_value) if solved else None,
            bound=model.objective.true_bound(info.mip_dual_bound)
            if math.isfinite(info.mip_dual_bound)
            else None,
        )

    def _options(self, subproblem: Subproblem, watch: EngineMonitor) -> dict[str, Any]:
        options = {
            "time_limit": watch.seconds_left,
            "mip_rel_gap": 0.0,
            "random_seed": self._seed % 2**31,
        }
        if (
            self._warm and not subproblem.textbook
        ):  # the colony has done the heuristics' work; what is left is the proof
            options["mip_heuristic_effort"] = 0.0
            for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost"):
                options[f"mip_heuristic_run_{name}"] = False
        return options


def _load(form: Any) -> Any:
    matrix, sense = form.A.tocsc(), np.array([row.bound_type for row in form.rows])
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.offset_ = form.c.toarray()[0], float(form.c_offset[0])
    lp.col_lower_ = np.array(
        [-np.inf if each.lb is None else each.lb for each in form.columns], dtype=float
    )
    lp.col_upper_ = np.array(
        [np.inf if each.ub is None else each.ub for each in form.columns], dtype=float
    )
    lp.row_lower_, lp.row_upper_ = (
        np.where(sense <= 0, form.rhs, -np.inf),
        np.where(sense >= 0, form.rhs, np.inf),
    )
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = (
        matrix.indptr,
        matrix.indices,
        matrix.data,
    )
    kinds = highspy.HighsVarType
    lp.integrality_ = [
        kinds.kInteger if each.is_integer() else kinds.kContinuous for each in form.columns
    ]
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    if highs.passModel(lp) == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model")
    return highs
