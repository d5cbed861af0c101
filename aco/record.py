"""The best schedule of a heuristic run, in exact figures, and passing it on."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..models import Answer, Case, Monitor, assess_risk
from ..models.bounds.water_filling import water_filling_bound
from ..models.integer.problem import LEVELS, Plan, Problem
from ..models.integer.translate import to_schedule

# Between two reports, for each task. Whoever listens rescores the schedule, which must not outweigh the search.
REPORT_SECONDS = 0.0003


class Record:
    def __init__(
        self, case: Case, problem: Problem, monitor: Monitor, used: Mapping[str, Any]
    ) -> None:
        self._case, self._problem, self._monitor = case, problem, monitor
        self._answer = Answer(message="found no schedule that keeps every rule", parameters=used)
        self._bounds: dict[int, Fraction | float | None] = {}
        self._next_report = -math.inf

    @property
    def is_due(self) -> bool:
        return self._monitor.seconds >= self._next_report

    @property
    def proven(self) -> bool:
        return self._answer.proven

    def report(self, plan: Plan, statistics: Mapping[str, float]) -> None:
        """Take a feasible plan as the best so far."""
        problem = self._problem
        objective = problem.cost(plan) * problem.scale if problem.objective in LEVELS else None
        bound = self._bound(problem.rival_cut(plan))
        settled = problem.moves(plan) == 0 and (
            not problem.cut_first or problem.cut(plan) == problem.cut_range[0]
        )
        self._answer = Answer(
            to_schedule(self._case, plan),
            objective=objective,
            bound=bound,
            proven=settled and objective is not None and objective == bound,
            settled=settled,
            parameters=self._answer.parameters,
            statistics=statistics,
        )
        self._monitor.report(self._answer)
        self._next_report = self._monitor.seconds + REPORT_SECONDS * len(plan)

    def answer(self, statistics: Mapping[str, float]) -> Answer:
        if self._answer.schedule is None and all(job.durations() for job in self._problem.jobs):
            return replace(
                self._answer, bound=self._bound(self._problem.cut_range[1]), statistics=statistics
            )
        return replace(self._answer, statistics=statistics)

    def _bound(self, cut: int) -> Fraction | float | None:
        if cut not in self._bounds:
            self._bounds[cut] = None
            if self._problem.objective in LEVELS:
                self._bounds[cut] = water_filling_bound(self._problem, cut)
            elif self._problem.objective == "lole":  # maintenance can only add to the risk
                self._bounds[cut] = assess_risk(self._case).lole * (1 - 1e-9)
        return self._bounds[cut]
