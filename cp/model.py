"""A subproblem as a CP-SAT model."""

import logging

from ortools.sat.python.cp_model import CpModel, CpSolver

from ..models.search.subproblem import Subproblem
from .constraints import Constraints
from .objective import Objective
from .variables import Variables

logger = logging.getLogger(__name__)

# Where products overflow, the presolve of CP-SAT 9.15 can lose the optimum and still say OPTIMAL.
LARGEST_PRESOLVED = 2**30


class Model:
    """The interval model of a subproblem.

    Attributes:
        native: The CP-SAT model.
        variables: Its decisions.
        objective: Its goal, and what the engine's figures say about the true one.
        largest: The largest number that it can reach. Whoever adds to the model keeps this true.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self.native = CpModel()
        self.variables = Variables(self.native, subproblem)
        Constraints(self.native, subproblem, self.variables).add_all()
        self.objective = Objective(self.native, subproblem, self.variables)
        largest_limit = max(max(row.limits) for row in subproblem.problem.rows)
        self.largest = max(self.objective.largest, largest_limit)

    def new_solver(self, seconds: float, threads: int = 1) -> CpSolver:
        """A solver that is safe for this model's numbers, and that stops only at a zero gap.

        Args:
            seconds: Its time limit.
            threads: The number of its workers.
        """
        solver = CpSolver()
        parameters = solver.parameters
        parameters.max_time_in_seconds = seconds
        parameters.num_workers = threads
        parameters.catch_sigint_signal = False
        parameters.absolute_gap_limit = 0
        parameters.cp_model_presolve = self.largest <= LARGEST_PRESOLVED
        if logger.isEnabledFor(logging.DEBUG):
            parameters.log_search_progress = True
            parameters.log_to_stdout = False
            solver.log_callback = _log
        return solver


def _log(text: str) -> None:
    """Pass on some of CP-SAT's own log."""
    for line in text.splitlines():
        if line.strip():
            logger.debug("CP-SAT: %s", line)
