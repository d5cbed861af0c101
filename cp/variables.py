"""What makes a CP-SAT model quick to write and safe to solve: weighted sums, and its solver."""

import logging
from collections.abc import Iterable

from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar, LinearExpr

from ..models.integer.time_indexed import JobPlacement

logger = logging.getLogger(__name__)

WeightedSum = list[tuple[int, IntVar]]  # each coefficient, and the variable that it multiplies

# Where products overflow, the presolve of CP-SAT 9.15 can lose the optimum and still say OPTIMAL.
LARGEST_PRESOLVED = 2**30


def weighted(terms: Iterable[tuple[int, IntVar]]) -> LinearExpr:
    """A weighted sum as an expression, even when it is empty."""
    coefficients, variables = [], []
    for coefficient, variable in terms:
        if coefficient:
            coefficients.append(coefficient)
            variables.append(variable)
    return LinearExpr.weighted_sum(variables, coefficients)


class PlacementVariables:
    """A CP-SAT model with a whole variable for each placement.

    Attributes:
        native: The CP-SAT model.
        start: For each placement, the number of the job's tasks that take it.
        largest: The largest number that it can reach. Whoever adds to the model keeps this true.
    """

    def __init__(self, largest: int) -> None:
        self.native = CpModel()
        self.start: dict[JobPlacement, IntVar] = {}
        self.largest = largest

    def of(self, terms: Iterable[tuple[int, JobPlacement]]) -> WeightedSum:
        """A sum of placements, with their variables in their place."""
        return [(coefficient, self.start[each]) for coefficient, each in terms]

    def total(self, terms: Iterable[tuple[int, JobPlacement]]) -> LinearExpr:
        """A sum of placements as an expression."""
        return weighted(self.of(terms))

    def count(self, placements: Iterable[JobPlacement]) -> LinearExpr:
        """The number of tasks that take one of these placements."""
        return self.total((1, each) for each in placements)

    def new_count(self, literals: list[IntVar]) -> IntVar:
        """A variable for how many of these literals are true."""
        if len(literals) == 1:
            return literals[0]
        count = self.native.new_int_var(0, len(literals), "")
        self.native.add(count == LinearExpr.sum(literals))
        return count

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
