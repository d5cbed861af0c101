"""The solver `mip`."""

from collections.abc import Mapping
from typing import ClassVar

from ..models import Answer, Case, Monitor, Parameter, Request
from ..models.search.solver import FORMULATION, check_objective, solve_exactly


class MipSolver:
    exact = True
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "formulation": FORMULATION,
        "engine": Parameter(str),
    }

    def check_parameters(self, given: Mapping[str, str]) -> None:
        if given.get("engine", "highs") != "highs":
            from .other_engine import find_engine

            find_engine(given["engine"])

    def prepare(self, case: Case) -> None:
        check_objective(case)
        from ..models.search import lexicographic as search  # noqa: F401
        from . import engine  # noqa: F401

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        check_objective(case)
        from .engine import HighsEngine
        from .other_engine import OtherEngine

        used = {"formulation": "auto", "engine": "highs", **request.parameters}
        highs = HighsEngine(request.seed, warm=request.start is not None)
        engine = highs if used["engine"] == "highs" else OtherEngine(used["engine"])
        reducer = None
        if request.use_dp and used["formulation"] == "auto":
            from ..models.dp.reducer import DpReducer

            reducer = DpReducer()
        return solve_exactly(case, request, monitor, used, engine=engine, reducer=reducer)
