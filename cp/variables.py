"""What makes a CP-SAT model quick to write and safe to solve: intervals, sums, and its solver."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from ortools.sat.python.cp_model import (
    CpModel,
    CpSolver,
    CpSolverSolutionCallback,
    IntervalVar,
    IntVar,
    LinearExpr,
)

from ..models.integer.problem import JobMode, stretches
from ..models.integer.time_indexed import Assignment, JobPlacement, TimeIndexed

logger = logging.getLogger(__name__)

WeightedSum = list[tuple[int, IntVar]]  # each coefficient, and the variable that it multiplies

LARGEST_AMOUNT = 2**40  # in a row, for its sums and a cumulative's energy to fit in 63 bits

# Where products overflow, the presolve of CP-SAT 9.15 can lose the optimum and still say OPTIMAL.
LARGEST_PRESOLVED = 2**30

POLL_SECONDS = 0.05
FULL_RELAXATION = 2  # CP-SAT's `linearization_level`
FEWEST_PORTFOLIO_WORKERS = 8  # with fewer, its portfolio leaves out that relaxation


def weighted(terms: Iterable[tuple[int, IntVar]]) -> LinearExpr:
    """A weighted sum as an expression, even when it is empty."""
    coefficients, variables = [], []
    for coefficient, variable in terms:
        if coefficient:
            coefficients.append(coefficient)
            variables.append(variable)
    return LinearExpr.weighted_sum(variables, coefficients)


class Outage(NamedTuple):
    """One task's outage in one of its modes, which is present if the task takes that mode."""

    mode: JobMode
    present: IntVar
    start: IntVar
    interval: IntervalVar


class TaskVariables(NamedTuple):
    """What one task can do: take one of its modes, or be deferred if it has a literal for that."""

    modes: list[Outage]
    deferred: IntVar | None


class PlacementVariables:
    """A CP-SAT model with a whole variable for each placement.

    Attributes:
        native: The CP-SAT model.
        start: For each placement, the number of the job's tasks that take it.
        largest: The largest number that it can reach. Whoever adds to the model keeps this true.
    """

    def __init__(self, sums: TimeIndexed) -> None:
        self.sums = sums
        self.problem = sums.problem
        self.native = CpModel()
        self.start: dict[JobPlacement, IntVar] = {}
        self.largest = max(max(row.limits) for row in sums.problem.rows)

    def assignment(self, values: Iterable[int]) -> Assignment:
        """The plan that the engine's values of `start` stand for."""
        return self.sums.assign(dict(zip(self.start, values, strict=True)))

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

    def demands(self, outage: Outage, row: int) -> Iterator[tuple[IntervalVar, int]]:
        """An interval for each stretch in which an outage uses one amount of a row, with that."""
        new_interval = self.native.new_optional_fixed_size_interval_var
        for offset, length, amount in stretches(dict(outage.mode.usage).get(row, ())):
            if amount and length == outage.mode.duration:
                yield outage.interval, amount
            elif amount:
                yield new_interval(outage.start + offset, length, outage.present, ""), amount

    def add_cumulative(self, demands: list[tuple[IntervalVar, int]], limits: Sequence[int]) -> None:
        """Keep what some intervals use within a limit for each period."""
        if not demands:
            return
        # Fixed intervals take up what a period's limit lacks of the greatest.
        new_interval = self.native.new_optional_fixed_size_interval_var
        capacity = max(limits)
        lacking = [
            (new_interval(first, length, True, ""), capacity - limit)
            for first, length, limit in stretches(limits)
            if limit < capacity
        ]
        intervals, amounts = zip(*demands, *lacking, strict=True)
        if set(amounts) == {capacity}:
            self.native.add_no_overlap(intervals)
        else:
            self.native.add_cumulative(intervals, amounts, capacity)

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

    def solve(
        self,
        solver: CpSolver,
        should_stop: Callable[[], bool],
        callback: CpSolverSolutionCallback | None = None,
    ) -> object:
        """Solve the model and return the status, while another thread watches for a stop."""
        done = threading.Event()

        def stop_on_request() -> None:
            while not done.wait(POLL_SECONDS):
                if should_stop():
                    solver.stop_search()

        watcher = threading.Thread(target=stop_on_request, daemon=True)
        watcher.start()
        try:
            return solver.solve(self.native, callback)
        finally:
            done.set()
            watcher.join()


def _log(text: str) -> None:
    """Pass on some of CP-SAT's own log."""
    for line in text.splitlines():
        if line.strip():
            logger.debug("CP-SAT: %s", line)
