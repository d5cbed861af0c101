"""Solving a subproblem with HiGHS."""

import logging
import math
from collections.abc import Iterable
from typing import Any

import highspy
import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray
from pyomo.repn import generate_standard_repn

from ..models import DeclinedError
from ..models.integer.time_indexed import Assignment
from ..models.search.engine import EngineMonitor, EngineOutcome
from ..models.terms.subproblem import RootRelaxation, Subproblem
from .strengthening import Objective, StrengthenedModel

logger = logging.getLogger(__name__)

Status = highspy.HighsModelStatus
NO_PLAN = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
STOPPED = (Status.kTimeLimit, Status.kInterrupt)
FINEST_WITH_CUTOFF_ROW = 1e-7  # with finer numbers, a row that holds every cost would not be safe

# Where a heuristic supplies the plans, HiGHS's own are a waste of the proof's time.
WITHOUT_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}

# Their relaxation is strong and slow to solve, so the time is best spent on plain branching.
FOR_SIZE_CLASSES = {
    "mip_pscost_minreliable": 1,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_find_analytic_centre": False,
}


class HighsEngine:
    """HiGHS on one thread, with a zero gap.

    Args:
        seed: The seed of its random numbers.
    """

    name = "mip"

    def __init__(self, seed: int) -> None:
        self._seed = seed

    def relax(self, subproblem: Subproblem, monitor: EngineMonitor) -> RootRelaxation | None:
        """Solve the linear relaxation."""
        return _HighsRun(subproblem, monitor, self._seed).relax()

    def solve(self, subproblem: Subproblem, monitor: EngineMonitor) -> EngineOutcome:
        """Minimise the goal by branch and cut.

        Raises:
            DeclinedError: If HiGHS fails on the model.
        """
        return _HighsRun(subproblem, monitor, self._seed).solve()


class _HighsRun:
    """One model in one instance of HiGHS."""

    def __init__(self, subproblem: Subproblem, monitor: EngineMonitor, seed: int) -> None:
        self._subproblem = subproblem
        self._monitor = monitor
        self._model = StrengthenedModel(subproblem)
        self._objective = Objective(self._model)
        self._matrix = Matrix(self._model.native)
        self._starts = self._matrix.columns(self._model.start.values())
        self._reported_bound = -math.inf

        self._highs = highspy.Highs()
        verbose = logger.isEnabledFor(logging.DEBUG)
        self._set(output_flag=verbose, log_to_console=False, threads=1, random_seed=seed % 2**31)
        if verbose:
            self._highs.cbLogging.subscribe(_log)

    def relax(self) -> RootRelaxation | None:
        lp = self._matrix.lp
        lp.integrality_ = []
        # Eq. 1 implies these bounds. Without them, every reduced cost is that of a placement.
        upper = np.array(lp.col_upper_)
        upper[self._starts] = math.inf
        lp.col_upper_ = upper
        self._highs.cbSimplexInterrupt.subscribe(self._stop_on_request)
        self._load()
        if self._run() != Status.kOptimal:
            return None

        objective = self._objective
        solution = self._highs.getSolution()
        values = np.array(solution.col_value)[self._starts]
        duals = np.array(solution.col_dual)[self._starts]
        reduced_costs = duals * float(objective.unit) - float(objective.margin)
        return RootRelaxation(
            objective.true_bound(self._highs.getInfo().objective_function_value),
            dict(zip(self._subproblem.placements, reduced_costs.tolist(), strict=True)),
            dict(zip(self._subproblem.placements, values.tolist(), strict=True)),
        )

    def solve(self) -> EngineOutcome:
        highs, objective = self._highs, self._objective
        self._set(mip_rel_gap=0.0, mip_abs_gap=0.0)
        self._set(mip_feasibility_tolerance=float(objective.tolerance))
        if self._subproblem.problem.form.in_floats and not self._subproblem.textbook:
            self._set(mip_allow_restart=False)  # the reduced costs have done what a restart would
        if self._monitor.assisted and not self._subproblem.textbook:
            self._set(**WITHOUT_HEURISTICS)
        if self._subproblem.size_classes:
            self._set(**FOR_SIZE_CLASSES)
        highs.cbMipInterrupt.subscribe(self._report_bound)
        highs.cbMipInterrupt.subscribe(self._stop_on_request)
        highs.cbMipImprovingSolution.subscribe(self._report_plan)
        highs.cbMipUserSolution.subscribe(self._hand_in_better_plan)

        self._load()
        self._pass_cutoff()
        status = self._run()
        if status in NO_PLAN:
            return EngineOutcome(finished=True)
        if status != Status.kOptimal and status not in STOPPED:
            reason = highs.modelStatusToString(status)
            raise DeclinedError(f"HiGHS failed on the numbers of this case ({reason})")

        info = highs.getInfo()
        # Only the bound can show this. After postsolve, the solution's value may be well above it.
        none_of_interest = objective.cutoff is not None and info.mip_dual_bound > objective.cutoff
        if status == Status.kOptimal and none_of_interest:
            return EngineOutcome(finished=True)

        found = bound = None
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            found = self._assignment(highs.getSolution().col_value)
        elif status == Status.kOptimal:
            raise DeclinedError("HiGHS failed on the numbers of this case (an inexact solution)")
        if math.isfinite(info.mip_dual_bound):
            bound = objective.true_bound(info.mip_dual_bound)
        return EngineOutcome(status == Status.kOptimal, found, bound)

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def _load(self) -> None:
        if self._highs.passModel(self._matrix.lp) == highspy.HighsStatus.kError:
            raise DeclinedError("the numbers of this case span more digits than HiGHS accepts")

    def _run(self) -> Any:
        """Solve the model, and return its status."""
        self._set(time_limit=self._monitor.seconds_left)
        self._highs.run()
        return self._highs.getModelStatus()

    def _pass_cutoff(self) -> None:
        """HiGHS ignores its option for a cutoff, so give it the incumbent, or else a row."""
        cutoff = self._objective.cutoff
        solution = self._completed(self._subproblem.incumbent)
        if solution is not None:
            self._highs.setSolution(solution)
        elif cutoff is not None and self._objective.tolerance >= FINEST_WITH_CUTOFF_ROW:
            costs = np.array(self._matrix.lp.col_cost_)
            columns = np.flatnonzero(costs).astype(np.int32)
            self._highs.addRow(-math.inf, cutoff, len(columns), columns, costs[columns])

    def _completed(self, assignment: Assignment | None) -> Any:
        """A plan as a solution with every variable's value, or None if the model lacks the plan.

        HiGHS could complete it itself, but would report the bounds of that solve as the model's.
        """
        if assignment is None:
            return None
        counts = self._subproblem.count(assignment)
        values = np.array([counts[placed] for placed in self._subproblem.placements], dtype=float)
        if values.sum() < len(assignment):
            return None
        fixed = highspy.Highs()
        fixed.setOptionValue("output_flag", False)
        fixed.setOptionValue("threads", 1)
        fixed.setOptionValue("mip_rel_gap", 0.0)
        fixed.setOptionValue("time_limit", self._monitor.seconds_left)
        fixed.passModel(self._matrix.lp)
        fixed.changeColsBounds(len(values), self._starts, values, values)
        fixed.run()
        if fixed.getModelStatus() != Status.kOptimal:
            return None
        return fixed.getSolution()

    def _assignment(self, values: Any) -> Assignment:
        return self._model.assignment(np.asarray(values)[self._starts].tolist())

    # HiGHS's callbacks

    def _stop_on_request(self, event: Any) -> None:
        if self._monitor.should_stop():
            event.interrupt()

    def _report_bound(self, event: Any) -> None:
        bound = event.data_out.mip_dual_bound
        if math.isfinite(bound) and bound > self._reported_bound:
            self._reported_bound = bound
            self._monitor.bounded(self._objective.true_bound(bound))

    def _report_plan(self, event: Any) -> None:
        self._monitor.found(self._assignment(event.data_out.mip_solution))

    def _hand_in_better_plan(self, event: Any) -> None:
        solution = self._completed(self._monitor.better_plan())
        if solution is not None:
            event.data_in.setSolution(np.array(solution.col_value))


def _log(event: Any) -> None:
    """Pass on a line of HiGHS's own log."""
    line = event.message.rstrip()
    if line:
        logger.debug("HiGHS: %s", line)


class Matrix:
    """A Pyomo model as the arrays that HiGHS takes.

    Handing them over directly gives access to HiGHS's callbacks. Pyomo's own compiler would do this
    too, but it imports most of SciPy, which takes longer than many a solve.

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
