"""One run of a colony: the arrays of the compiled loop, and what Python reads from them."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ...models import Case, Unit
from ...models.integer.problem import DEFERRED, Placement, Plan, Problem
from ...models.native.jit import compiling
from ...models.native.rng import new_stream
from ...models.native.structs import column
from ...models.translation import to_problem
from .construction import Exponents
from .cycle import Budget, advance, exchanges_to_try, new_history
from .graph import NO_MODE, build_graph, build_rules, new_ant
from .pheromone import new_trails

BATCH_WORK = 2_000_000  # array entries touched, which takes a few milliseconds
ABOVE_ANY_BOUND = 1e150  # so that MMAS's first update leaves every trail at its upper bound


class ColonyRun:
    """A colony at work on one problem.

    Args:
        problem: The problem, with one task to each job.
        settings: A value for each parameter. With `p_best` the colony is MMAS, and otherwise EAS.
        seed: The seed of its random numbers.
    """

    def __init__(self, problem: Problem, settings: Mapping[str, Any], seed: int) -> None:
        self._graph = build_graph(problem)
        self._rules = build_rules(problem)
        self.trails = new_trails(
            problem,
            self._graph,
            rho=settings["rho"],
            q=settings["q"],
            tau0=settings.get("tau0", ABOVE_ANY_BOUND),
            p_best=settings.get("p_best"),
        )
        self._exponents = Exponents(settings["alpha"], settings["beta"])
        self._budget = Budget(
            ants=settings["ants"],
            exchanges=exchanges_to_try(len(problem.jobs)) if settings["local_search"] else 0,
            evaluations=settings["evaluations"],
            stagnation=settings["stagnation"] or settings["evaluations"],
        )
        self._rng = new_stream(seed)
        self._ant = new_ant(self._graph, self._rules)
        self._history = new_history(len(problem.jobs))

    def advance(self, work: int = BATCH_WORK) -> bool:
        """Search a little further. False once the evaluations are spent or the cost stagnates."""
        return advance(
            self._graph,
            self._rules,
            self.trails,
            self._exponents,
            self._budget,
            self._rng,
            self._ant,
            self._history,
            work,
        )

    @property
    def found_at(self) -> int:
        """The evaluation that gave the best feasible plan, or 0 if there is none."""
        return int(self._history.best_feasible.score[0].evaluation)

    def best_plan(self) -> Plan:
        """The best feasible plan. Ask only once `found_at` is above 0."""
        placements = self._history.best_feasible.placements
        modes = column(placements, "mode").tolist()
        paths = column(placements, "path").tolist()
        durations = column(self._graph.modes, "duration")
        plan = []
        for mode, path in zip(modes, paths, strict=True):
            if mode == NO_MODE:
                plan.append(DEFERRED)
            else:
                plan.append(Placement(int(durations[mode]), int(self._graph.starts[path])))
        return plan

    def statistics(self) -> dict[str, float]:
        """Counts of evaluations, and the least penalised cost, which is what the paper reports."""
        evaluations = float(self._history.counters[0].evaluations)
        statistics = {"evaluations": evaluations}
        if self.found_at:
            statistics["evaluations_to_best"] = self.found_at
        if evaluations:
            least = self._history.run_best.score[0]
            statistics["ofc"] = float(least.ofc)
            statistics["ofc_cut"] = float(least.lost_work)
            statistics["evaluations_to_ofc"] = float(least.evaluation)
        return statistics


def compile_loop(settings: Mapping[str, Any]) -> None:
    """Compile the loop, or load it from the cache, by starting it on a case with no tasks."""
    empty = to_problem(Case("empty", (Unit("unit", Fraction(1)),), (), (Fraction(0),)))
    with compiling(advance):
        ColonyRun(empty, settings, seed=0).advance(work=0)
