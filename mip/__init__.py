"""The solver `mip`: a mixed-integer model, written in Pyomo and solved with HiGHS."""

import sys
from collections.abc import Mapping
from types import ModuleType
from typing import TYPE_CHECKING, ClassVar

from ..models import Answer, Case, Monitor, Parameter, Request
from ..models.row_generation import adding_rows
from ..models.search.solver import FORMULATION, check_objective, solve_exactly

if TYPE_CHECKING:
    from ..models.search.engine import Engine

__all__ = ["MipSolver"]

BUILT_IN_ENGINE = "highs"
UNNEEDED = ("scipy.stats", "scipy.integrate", "scipy.spatial", "scipy.sparse")


class MipSolver:
    """The exact search with a mixed-integer model, written in Pyomo and solved by HiGHS.

    Its parameters are `formulation`, which is "auto", "reduced" or "plain", and `engine`, which is
    "highs" or any other MIP solver that Pyomo can find.
    """

    exact = True
    parameters: ClassVar[Mapping[str, Parameter]] = {
        "formulation": FORMULATION,
        "engine": Parameter(str),
    }

    def check_parameters(self, given: Mapping[str, str]) -> None:
        """Refuse an engine that cannot be run.

        Args:
            given: The parameters that the user set.

        Raises:
            InputError: If the engine is unknown or is not installed.
        """
        engine = given.get("engine", BUILT_IN_ENGINE)
        if engine != BUILT_IN_ENGINE:
            from .other_engine import find_engine

            find_engine(engine)

    def prepare(self, case: Case) -> None:
        """Import what `solve` needs, before the clock starts.

        Args:
            case: The problem.

        Raises:
            DeclinedError: If no integer model can state the objective.
        """
        check_objective(case)
        _import_pyomo()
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
            DeclinedError: If no integer model can state the case, or the engine fails on it.
        """
        self.prepare(case)
        parameters = {"formulation": "auto", "engine": BUILT_IN_ENGINE, **request.parameters}
        engine = _engine(parameters["engine"], request.seed)
        reducer = None
        if request.use_dp and parameters["formulation"] == "auto":
            from ..models.dp.solver import DpReducer

            reducer = DpReducer()
        return solve_exactly(case, request, monitor, parameters, engine=engine, reducer=reducer)


def _engine(name: str, seed: int) -> "Engine":
    if name == BUILT_IN_ENGINE:
        from .engine import HighsEngine

        return HighsEngine(seed)
    from .other_engine import OtherEngine

    return OtherEngine(name)


def _import_pyomo() -> None:
    """Import Pyomo while empty modules stand in for most of SciPy, which loads them on first use.

    As soon as anything imports SciPy, Pyomo imports its statistics and more, which takes longer
    than most small proofs. It does so only once, and nothing here needs them.
    """
    if "pyomo" in sys.modules:
        return
    stand_in = ModuleType("stand_in")
    for name in UNNEEDED:
        sys.modules.setdefault(name, stand_in)
    try:
        import pyomo.common  # noqa: F401
        import scipy  # noqa: F401
    finally:
        for name, module in list(sys.modules.items()):
            if module is stand_in:
                del sys.modules[name]
