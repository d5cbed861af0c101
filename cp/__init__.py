"""The solver `cp`: an interval model, solved with OR-Tools CP-SAT."""

from collections.abc import Mapping
from typing import ClassVar

from ..models import Answer, Case, Monitor, Parameter, Request
from ..models.row_generation import adding_rows
from ..models.search.solver import FORMULATION, check_objective, solve_exactly

__all__ = ["CpSolver"]


class CpSolver:
    """The exact search with an interval model, solved by CP-SAT.

    Its one parameter is `formulation`, which is "auto", "reduced" or "plain".
    """

    exact = True
    parameters: ClassVar[Mapping[str, Parameter]] = {"formulation": FORMULATION}

    def prepare(self, case: Case) -> None:
        """Import what `solve` needs, before the clock starts.

        Args:
            case: The problem.

        Raises:
            DeclinedError: If no integer model can state the objective.
        """
        check_objective(case)
        from ..models.search import lexicographic  # noqa: F401

    @adding_rows
    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Prove the best schedule of a case, or bound it.

        Args:
            case: The problem.
            request: The parameters, a schedule to start from, and whether `dp` may help.
            monitor: The clock, and where to report progress.

        Returns:
            The best schedule and bound that were found in the time.

        Raises:
            DeclinedError: If no integer model can state the case, or its numbers overflow.
        """
        check_objective(case)
        from .engine import SatEngine

        parameters = {"formulation": "auto", **request.parameters}
        engine = SatEngine(request.seed, request.threads)
        reducer = None
        if request.use_dp and parameters["formulation"] == "auto":
            from ..models.dp.solver import DpReducer

            reducer = DpReducer()
        return solve_exactly(case, request, monitor, parameters, engine=engine, reducer=reducer)
