"""The solver `dp`: the exact search with the dynamic programme, and no engine."""

from dataclasses import replace

from ..case import Case
from ..errors import DeclinedError
from ..forms import ExpectedLoss
from ..integer.problem import Problem
from ..row_generation import adding_rows
from ..search.solver import solve_exactly
from ..solver import Answer, Monitor, Request
from ..translation import to_problem

MOST_TASKS_TO_PREPARE = 60  # a larger case seldom gets as far as a diagram
OUT_OF_REACH = "gives only a bound, as the case is too large for the dynamic programme"


def supports(problem: Problem) -> bool:
    """Whether the dynamic programme can state a problem. If so, it keeps every rule of it."""
    sums_periods = problem.form.reserve_kind in ("squares", "deviation") or _is_risk(problem)
    return sums_periods and not problem.caps


def _is_risk(problem: Problem) -> bool:
    return isinstance(problem.form, ExpectedLoss)


class DpSolver:
    """Proves the best schedule by dynamic programming over the periods, or else bounds it."""

    exact = True

    def prepare(self, case: Case) -> None:
        """Import and compile what `solve` is likely to need, before the clock starts.

        Args:
            case: The problem.

        Raises:
            DeclinedError: If the dynamic programme cannot state the objective.
        """
        problem = to_problem(case)
        if problem.caps:
            raise DeclinedError("the dynamic programme keeps no cap on a total over the horizon")
        if not supports(problem):
            raise DeclinedError(
                f"the objective is {problem.form.description}, and the dynamic programme needs a "
                "cost for each period that depends only on what is out"
            )
        if _is_risk(problem):
            return
        from . import reducer  # noqa: F401

        if len(case.tasks) <= MOST_TASKS_TO_PREPARE:
            from .kernels import compile_kernels

            compile_kernels()

    @adding_rows
    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Prove the best schedule of a case, or return a bound once more time would not help.

        Args:
            case: The problem.
            request: It may hold a schedule to start from.
            monitor: The clock, other solvers' schedules, and where to report progress.

        Raises:
            DeclinedError: If the dynamic programme cannot state the objective.
        """
        self.prepare(case)
        if _is_risk(to_problem(case)):
            from .risk import solve_risk

            return solve_risk(case, request, monitor)
        from .reducer import DpReducer

        answer = solve_exactly(case, request, monitor, {}, reducer=DpReducer())
        if answer.proven or answer.message or monitor.should_stop():
            return answer
        return replace(answer, message=OUT_OF_REACH)
