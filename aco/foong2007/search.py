"""One run of a colony: its arrays, and what Python can read from them between batches."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from typing import Any

from ...models.integer import problem as analysis
from ..rng import new_stream
from .ant import DEFERRED, new_ant
from .construction import Taste
from .cycle import CUT, EVALUATION, EVALUATIONS, FEASIBLE, OF_RUN, OFC, Budget, advance, new_records
from .graph import DURATION, build_graph, build_rules
from .pheromone import new_trails
from .settings import MMAS_DEFAULTS, defaults_for
from .two_opt import pairs_to_try

BATCH = 2_000_000  # array entries, or a few milliseconds
ABOVE_ANY_BOUND = 1e150  # so that MMAS's first update leaves every trail at its upper bound


class Search:
    def __init__(self, problem: analysis.Problem, settings: Mapping[str, Any], seed: int) -> None:
        self.graph = graph = build_graph(problem)
        rules = build_rules(problem)
        self.trails = new_trails(
            problem,
            graph,
            settings["rho"],
            settings["q"],
            settings.get("tau0", ABOVE_ANY_BOUND),
            settings.get("p_best"),
        )
        budget = Budget(
            settings["ants"],
            pairs_to_try(len(problem.jobs)) if settings["local_search"] else 0,
            settings["evaluations"],
            settings["stagnation"] or settings["evaluations"],
        )
        self._records = new_records(len(problem.jobs))
        taste = Taste(settings["alpha"], settings["beta"])
        ant = new_ant(graph, rules)
        self._state = (
            graph,
            rules,
            self.trails,
            taste,
            budget,
            new_stream(seed),
            ant,
            self._records,
        )

    def advance(self, work: int = BATCH) -> bool:
        """Search a little further. False once the evaluations are spent or the cost has stagnated."""
        return advance(*self._state, work)

    @property
    def found_at(self) -> int:
        """The evaluation that gave the best feasible plan, or 0 if there is none."""
        evaluation = self._records.marks[FEASIBLE, EVALUATION]
        return int(evaluation) if evaluation < float("inf") else 0

    def best_plan(self) -> analysis.Plan:
        return [
            analysis.DEFERRED
            if mode == DEFERRED
            else (int(self.graph.modes[mode, DURATION]), int(self.graph.starts[path]))
            for mode, path in self._records.plans[FEASIBLE].tolist()
        ]

    def statistics(self) -> dict[str, float]:
        """The `ofc` figures are those of the least penalised cost, which the chapter reports, feasible or not."""
        statistics = {"evaluations": float(self._records.counts[EVALUATIONS])}
        if self.found_at:
            statistics["evaluations_to_best"] = self.found_at
        if statistics["evaluations"]:
            least = self._records.marks[OF_RUN].tolist()
            statistics |= {
                "ofc": least[OFC],
                "ofc_cut": least[CUT],
                "evaluations_to_ofc": least[EVALUATION],
            }
        return statistics


@cache
def compile_search() -> None:
    """Compile the loop, or load it from the cache, by running it on a problem with nothing in it."""
    nothing = analysis.Problem(
        "ssr", False, (), (analysis.LimitRow("reserve", "", Fraction(1), (0,)),), (), (Fraction(0),)
    )
    Search(nothing, defaults_for("ssr", MMAS_DEFAULTS), seed=0).advance(work=0)
