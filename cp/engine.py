"""Solving a subproblem with CP-SAT."""

import threading
from collections.abc import Callable

from ortools.sat.python import cp_model

from ..models.search.subproblem import EngineMonitor, EngineOutcome, Subproblem
from .model import Model

POLL_SECONDS = 0.05


class _Solutions(cp_model.CpSolverSolutionCallback):
    def __init__(self, model: Model, watch: EngineMonitor) -> None:
        super().__init__()
        self._variables, self._watch = model.variables, watch

    def on_solution_callback(self) -> None:
        self._watch.found(
            self._variables.assignment(map(self.value, self._variables.start.values()))
        )


class SatEngine:
    def __init__(self, seed: int, threads: int) -> None:
        self._seed, self._threads = seed, threads

    def solve(self, subproblem: Subproblem, watch: EngineMonitor) -> EngineOutcome:
        model = Model(subproblem)
        solver = model.new_solver(watch.seconds_left)
        solver.parameters.random_seed = self._seed % 2**31
        # With only a few workers, CP-SAT's portfolio leaves out the full linear relaxation, which these proofs need.
        solver.parameters.num_workers = self._threads if self._threads >= 8 else 1
        solver.parameters.linearization_level = 2 if subproblem.goal != "any" else 0
        solver.best_bound_callback = lambda bound: watch.bounded(model.objective.true_bound(bound))
        done = threading.Event()
        threading.Thread(
            target=_stop_on_request, args=(solver.stop_search, watch, done), daemon=True
        ).start()
        try:
            status = solver.solve(model.native, _Solutions(model, watch))
        finally:
            done.set()
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused the model: {solver.solution_info()[:200]}")
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            # Without a solution the bound may read 0 and mean nothing; the callback has had the real ones.
            return EngineOutcome(
                status == cp_model.INFEASIBLE, exhausted=status == cp_model.INFEASIBLE
            )
        found = model.variables.assignment(map(solver.value, model.variables.start.values()))
        return EngineOutcome(
            status == cp_model.OPTIMAL,
            found,
            model.objective.true_bound(solver.best_objective_bound),
        )


def _stop_on_request(stop: Callable[[], None], watch: EngineMonitor, done: threading.Event) -> None:
    while not done.wait(POLL_SECONDS):
        if watch.monitor.should_stop():
            stop()
