"""Solving a subproblem with any other MIP solver that Pyomo can find.

Engines differ in what they call optimal and in how they report bounds, so only "infeasible" is believed: the search
asks for a better plan until there is none.
"""

import logging
import math
from typing import Any

import pyomo.environ as pyo

from ..models import InputError
from ..models.search.subproblem import EngineMonitor, EngineOutcome, Subproblem
from ..models.text import near_match
from .model import Model

# The option for a time limit in seconds, by the start of the engine's name.
_TIME_OPTIONS = {
    "cbc": "sec",
    "glpk": "tmlim",
    "scip": "limits/time",
    "gurobi": "TimeLimit",
    "cplex": "timelimit",
    "xpress": "maxtime",
    "appsi_highs": "time_limit",
}
_ENDS = pyo.TerminationCondition


def find_engine(name: str) -> Any:
    known = [each for each in pyo.SolverFactory if not each.startswith("_")]
    if name not in known:
        raise InputError(f"unknown engine '{name}'. {near_match(name, known)}")
    logging.getLogger("pyomo").setLevel(logging.ERROR)  # it warns of every stop short of optimal
    solver = pyo.SolverFactory(name)
    if not solver.available(exception_flag=False):
        raise InputError(f"engine '{name}' is known to Pyomo but is not installed")
    return solver


class OtherEngine:
    def __init__(self, name: str) -> None:
        self._name, self._solver = name, find_engine(name)

    def solve(self, subproblem: Subproblem, watch: EngineMonitor) -> EngineOutcome:
        model = Model(subproblem)
        # A second is kept back, as these engines hand in nothing until they end.
        seconds = max(1, math.floor(0.95 * watch.seconds_left - 1))
        for prefix, option in _TIME_OPTIONS.items():
            if self._name.startswith(prefix):
                self._solver.options[option] = seconds
        began = watch.monitor.seconds
        results = self._solver.solve(model.native, load_solutions=False)
        end = results.solver.termination_condition
        # Some engines also say infeasible when their time runs out before they find a plan.
        if (
            end in (_ENDS.infeasible, _ENDS.infeasibleOrUnbounded)
            and watch.monitor.seconds - began < seconds
        ):
            return EngineOutcome(True, exhausted=True)
        if not len(results.solution) or end not in (
            _ENDS.optimal,
            _ENDS.feasible,
            _ENDS.maxTimeLimit,
        ):
            return EngineOutcome(False)
        results.solver.status = pyo.SolverStatus.ok
        model.native.solutions.load_from(results)
        values = [variable.value or 0 for variable in model.variables.start.values()]
        return EngineOutcome(end == _ENDS.optimal, model.variables.assignment(values))
