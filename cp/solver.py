"""The solver `cp`."""

from collections.abc import Mapping
from typing import ClassVar

from ..models import Answer, Case, Monitor, Parameter, Request
from ..models.search.solver import FORMULATION, check_objective, solve_exactly


class CpSolver:
    exact = True
    parameters: ClassVar[Mapping[str, Parameter]] = {"formulation": FORMULATION}

    def prepare(self, case: Case) -> None:
        check_objective(case)
        from ..models.search import lexicographic as search  # noqa: F401
        from . import engine  # noqa: F401

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        check_objective(case)
        from .engine import SatEngine

        used = {"formulation": "auto", **request.parameters}
        reducer = None
        if request.use_dp and used["formulation"] == "auto":
            from ..models.dp.reducer import DpReducer

            reducer = DpReducer()
        engine = SatEngine(request.seed, request.threads)
        return solve_exactly(case, request, monitor, used, engine=engine, reducer=reducer)
