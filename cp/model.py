"""A subproblem as a CP-SAT model."""

from ortools.sat.python.cp_model import CpModel, CpSolver

from ..models.search.subproblem import Subproblem
from .constraints import Constraints
from .objective import Objective
from .variables import Variables

# With numbers whose products overflow, the presolve of CP-SAT 9.15 can lose the optimum and still say OPTIMAL.
LARGEST_PRESOLVED = 2**30


class Model:
    def __init__(self, subproblem: Subproblem) -> None:
        self.native = CpModel()
        self.variables = Variables(self.native, subproblem)
        Constraints(self.native, subproblem, self.variables).add_all()
        self.objective = Objective(self.native, subproblem, self.variables)
        self.objective.add()
        self.largest = max(
            self.objective.largest, *(max(row.limits) for row in subproblem.problem.rows)
        )

    def new_solver(self, seconds: float) -> CpSolver:
        solver = CpSolver()
        solver.parameters.max_time_in_seconds = seconds
        solver.parameters.catch_sigint_signal = False
        solver.parameters.absolute_gap_limit = 0
        solver.parameters.cp_model_presolve = self.largest <= LARGEST_PRESOLVED
        return solver
