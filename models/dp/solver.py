"""The solver `dp`."""

from ..case import Case
from ..errors import DeclinedError
from ..search.solver import check_objective, solve_exactly
from ..solver import Answer, Monitor, Request


class DpSolver:
    """The exact search with the dynamic programme and no engine."""

    exact = True

    def prepare(self, case: Case) -> None:
        """Import what `solve` needs, before the clock starts.

        Args:
            case: The problem.

        Raises:
            DeclinedError: If the dynamic programme cannot state the case.
        """
        check_objective(case)
        if case.maximise:
            raise DeclinedError("the objective is not a sum over periods")
        from . import reducer  # noqa: F401

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Prove the best schedule of a case, or bound it.

        Args:
            case: The problem.
            request: The limits, and a schedule to start from.
            monitor: The clock, and where to report progress.

        Raises:
            DeclinedError: If the dynamic programme cannot state the case.
        """
        self.prepare(case)
        from .reducer import DpReducer

        return solve_exactly(case, request, monitor, {}, reducer=DpReducer())
