"""Solving a subproblem with any other MIP solver that Pyomo can find.

Engines differ in what they call optimal and in how they report bounds, so only "infeasible" is
believed: the search asks for a better plan until there is none.
"""

import contextlib
import inspect
import logging
import math
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LogStream

from ..models import DeclinedError, InputError
from ..models.search.engine import EngineMonitor, EngineOutcome
from ..models.terms.subproblem import Subproblem
from ..models.text import near_match
from .strengthening import Objective, StrengthenedModel

logger = logging.getLogger(__name__)

# Pyomo's newer interfaces take a time limit themselves. Its older ones need the engine's own
# option in seconds, which is listed here by the start of the engine's name.
TIME_OPTIONS = {
    "cbc": "sec",
    "glpk": "tmlim",
    "scip": "limits/time",
    "gurobi": "TimeLimit",
    "cplex": "timelimit",
    "xpress": "timelimit",
    "mosek": "dparam.optimizer_max_time",
    "baron": "MaxTime",
    "cuopt": "time_limit",
}

Ending = pyo.TerminationCondition
NO_PLAN = (Ending.infeasible, Ending.infeasibleOrUnbounded)
WITH_PLAN = (Ending.optimal, Ending.feasible, Ending.maxTimeLimit)


def find_engine(name: str) -> Any:
    """Pyomo's interface to an engine.

    Raises:
        InputError: If Pyomo does not know the engine, or it is not installed.
    """
    known = [each for each in pyo.SolverFactory if not each.startswith("_")]
    if name not in known:
        raise InputError(f"unknown engine '{name}'. {near_match(name, known)}")
    logging.getLogger("pyomo").setLevel(logging.ERROR)  # it warns of every stop short of optimal
    solver = pyo.SolverFactory(name)
    if not solver.available(exception_flag=False):
        raise InputError(f"engine '{name}' is known to Pyomo but is not installed")
    return solver


def time_limit(name: str, solver: Any, seconds: int) -> dict[str, int]:
    """Give an engine its time limit, and return the arguments that `solve` needs for that."""
    if "timelimit" not in inspect.signature(solver.solve).parameters:
        for prefix, option in TIME_OPTIONS.items():
            if name.startswith(prefix):
                solver.options[option] = seconds
                return {}
    # An older interface that is not listed at least ends the engine's process at this limit.
    return {"timelimit": seconds}


class OtherEngine:
    """A MIP solver other than the built-in HiGHS.

    Args:
        engine: Pyomo's name for it.
    """

    name = "mip"

    def __init__(self, engine: str) -> None:
        self._engine = engine
        self._solver = find_engine(engine)

    def relax(self, subproblem: Subproblem, monitor: EngineMonitor) -> None:
        """Give no bound, as none of this engine's is believed."""

    def solve(self, subproblem: Subproblem, monitor: EngineMonitor) -> EngineOutcome:
        """Look for a plan below the cutoff.

        Raises:
            DeclinedError: If the engine fails on the model.
        """
        model = StrengthenedModel(subproblem)
        native, objective = model.native, Objective(model)
        if subproblem.at_most is not None:
            # Half a resolution more admits no other value, and keeps clear of any tolerance.
            leeway = max(objective.margin, objective.doubt, subproblem.resolution / 2)
            limit = (subproblem.at_most + leeway - objective.offset) / objective.unit
            native.cutoff = pyo.Constraint(expr=(None, native.goal.expr, float(limit)))

        # A second is kept back, as these engines hand in nothing until they end.
        seconds_before = monitor.seconds_left
        seconds = max(1, math.floor(0.95 * seconds_before - 1))
        results = self._run(native, seconds)
        ending = results.solver.termination_condition
        # Some engines also say infeasible when their time runs out before they find a plan.
        in_time = monitor.seconds_left > max(0.0, seconds_before - seconds)
        if ending in NO_PLAN and in_time:
            return EngineOutcome(finished=True)
        if ending not in WITH_PLAN or not len(results.solution):
            return EngineOutcome(finished=False)

        results.solver.status = pyo.SolverStatus.ok
        native.solutions.load_from(results)
        values = [variable.value or 0 for variable in model.start.values()]
        return EngineOutcome(ending == Ending.optimal, model.assignment(values))

    def _run(self, native: Any, seconds: int) -> Any:
        limit = time_limit(self._engine, self._solver, seconds)
        verbose = logger.isEnabledFor(logging.DEBUG)
        with contextlib.ExitStack() as stack:
            if verbose:
                stack.enter_context(contextlib.redirect_stdout(LogStream(logging.DEBUG, logger)))
            try:
                return self._solver.solve(native, load_solutions=False, tee=verbose, **limit)
            except ApplicationError as error:
                raise DeclinedError(f"{self._engine} failed on this case: {error}") from error
