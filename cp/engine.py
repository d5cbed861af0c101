"""Solving a subproblem with CP-SAT."""

from fractions import Fraction

from ortools.sat.python import cp_model

from ..models import DeclinedError
from ..models.integer.problem import ANY_PLAN
from ..models.search.engine import EngineMonitor, EngineOutcome
from ..models.terms.subproblem import RootRelaxation, Subproblem
from .strengthening import Objective, StrengthenedModel
from .variables import FEWEST_PORTFOLIO_WORKERS, FULL_RELAXATION

ROOT_WORK = 0.3  # in CP-SAT's deterministic seconds
ROOT_ITERATIONS = 100_000  # of the simplex method; the default stops far short of the optimum


class SatEngine:
    """CP-SAT, with a zero gap.

    Args:
        seed: The seed of its random numbers.
        threads: The cores that it may use.
    """

    name = "cp"

    def __init__(self, seed: int, threads: int) -> None:
        self._seed = seed
        self._workers = threads if threads >= FEWEST_PORTFOLIO_WORKERS else 1

    def relax(self, subproblem: Subproblem, monitor: EngineMonitor) -> RootRelaxation | None:
        """Propagate the root node and solve its linear relaxation, without presolve."""
        model = StrengthenedModel(subproblem)
        true_bound = Objective(model).true_bound
        solver = model.new_solver(monitor.seconds_left)
        solver.parameters.linearization_level = FULL_RELAXATION
        solver.parameters.cp_model_presolve = False
        solver.parameters.cp_model_probing_level = 0
        solver.parameters.symmetry_level = 0
        solver.parameters.add_lp_constraints_lazily = False
        solver.parameters.max_deterministic_time = ROOT_WORK
        solver.parameters.stop_after_root_propagation = True
        bounds: list[Fraction] = []
        solver.best_bound_callback = lambda bound: bounds.append(true_bound(bound))
        _run(solver, model, monitor)
        if not bounds:
            return None
        return RootRelaxation(max(bounds), {})

    def solve(self, subproblem: Subproblem, monitor: EngineMonitor) -> EngineOutcome:
        """Minimise the goal.

        Raises:
            DeclinedError: If the model's numbers are too large for CP-SAT.
        """
        model = StrengthenedModel(subproblem)
        true_bound = Objective(model).true_bound
        solver = model.new_solver(monitor.seconds_left, self._workers)
        solver.parameters.random_seed = self._seed % 2**31
        solver.parameters.linearization_level = (
            0 if subproblem.goal == ANY_PLAN else FULL_RELAXATION
        )
        if self._workers == 1 and (subproblem.patterns or subproblem.size_classes):
            _lean_on_relaxation(solver, model)
        solver.best_bound_callback = lambda bound: monitor.bounded(true_bound(bound))

        status = _run(solver, model, monitor)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            # Without a plan the final bound may read 0. The callback has had the real ones.
            return EngineOutcome(finished=status == cp_model.INFEASIBLE)
        found = model.assignment(map(solver.value, model.start.values()))
        bound = true_bound(solver.best_objective_bound)
        return EngineOutcome(status == cp_model.OPTIMAL, found, bound)


def _lean_on_relaxation(solver: cp_model.CpSolver, model: StrengthenedModel) -> None:
    """Set up one worker for a model whose linear relaxation is strong enough to do the pruning."""
    parameters = solver.parameters
    parameters.add_lp_constraints_lazily = False
    parameters.root_lp_iterations = ROOT_ITERATIONS
    # Cutting planes, probing and presolve cost more time than they save.
    parameters.cut_level = 0
    parameters.cp_model_probing_level = 0
    parameters.use_sat_inprocessing = False
    parameters.cp_model_presolve = False
    model.branch_on_largest_first()
    parameters.search_branching = cp_model.FIXED_SEARCH


class _PlanReporter(cp_model.CpSolverSolutionCallback):
    """Hands each solution to the search as CP-SAT finds it."""

    def __init__(self, model: StrengthenedModel, monitor: EngineMonitor) -> None:
        super().__init__()
        self._model = model
        self._monitor = monitor

    def on_solution_callback(self) -> None:
        values = map(self.value, self._model.start.values())
        self._monitor.found(self._model.assignment(values))


def _run(solver: cp_model.CpSolver, model: StrengthenedModel, monitor: EngineMonitor) -> object:
    """Solve a model, with each plan reported as it is found, and return the status."""
    status = model.solve(solver, monitor.should_stop, _PlanReporter(model, monitor))
    if status == cp_model.MODEL_INVALID:
        raise DeclinedError("the numbers of this case overflow CP-SAT's 63 bits; give fewer digits")
    return status
