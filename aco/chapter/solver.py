"""The solvers `aco-eas` and `aco-mmas`. Importing this module loads neither numba nor NumPy."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, ClassVar

from ...models import Answer, Case, DeclinedError, Monitor, Parameter, Request
from ...models.analysis.pouring import pouring_bound
from ...models.analysis.problem import Plan, Problem
from ...models.analysis.translate import to_problem, to_schedule
from . import settings

OBJECTIVES = ("ssr", "lvl", "min_reserve")
# Between two reports, for each task. Whoever listens rescores the schedule, which must not outweigh the search.
REPORT_SECONDS = 0.0005


class _ChapterColony:
    parameters: ClassVar[Mapping[str, Parameter]]
    _defaults: ClassVar[Mapping[str, Mapping[str, Any]]]

    def prepare(self, case: Case) -> None:
        _check(case)
        from .search import compile_search

        compile_search()

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        _check(case)
        from .search import Search

        given = {name: self.parameters[name].parse(name, value) for name, value in request.parameters.items()}
        used = settings.defaults_for(case.objective_name, self._defaults) | given
        problem = to_problem(case)
        for task, job in zip(case.tasks, problem.jobs, strict=True):
            if not job.durations():
                return Answer(message=f"{task.label} has no start that its window allows", parameters=used)
        search = Search(problem, used, request.seed)
        scorer = _Scorer(case, problem)
        best = Answer(message="no ant built a schedule that keeps every rule")
        reported_find, next_report, searching = 0, 0.0, True
        while searching:
            searching = search.advance() and not monitor.should_stop()
            if search.found_at > reported_find and (monitor.seconds >= next_report or not searching):
                best, reported_find = scorer.answer(search.best_plan()), search.found_at
                monitor.report(replace(best, parameters=used, statistics=search.statistics()))
                next_report = monitor.seconds + REPORT_SECONDS * len(case.tasks)
        return replace(best, parameters=used, statistics=search.statistics())


class ElitistAntSystem(_ChapterColony):
    """EAS: each iteration rewards its best schedule (Eqs. 17-19)."""

    name = "aco-eas"
    parameters = settings.EAS_PARAMETERS
    _defaults = settings.EAS_DEFAULTS


class MaxMinAntSystem(_ChapterColony):
    """MMAS: as EAS, with every trail kept between two bounds (Eqs. 20-22)."""

    name = "aco-mmas"
    parameters = settings.MMAS_PARAMETERS
    _defaults = settings.MMAS_DEFAULTS


def _check(case: Case) -> None:
    if case.objective_name not in OBJECTIVES:
        raise DeclinedError(f"the chapter's colony has no '{case.objective_name}' objective; use aco")
    if case.replan:
        raise DeclinedError("the chapter's colony does not count a replan's moves; use aco")


class _Scorer:
    """Turns a feasible plan into claims, in exact arithmetic."""

    def __init__(self, case: Case, problem: Problem) -> None:
        self._case, self._problem = case, problem
        self._bounds: dict[int, Fraction] = {}

    def answer(self, plan: Plan) -> Answer:
        problem = self._problem
        cut = problem.cut(plan) if problem.cut_first else 0
        if cut not in self._bounds:
            self._bounds[cut] = pouring_bound(problem, cut)
        objective, bound = problem.cost(plan) * problem.scale, self._bounds[cut]
        settled = cut <= problem.cut_range[0]
        schedule = to_schedule(self._case, plan)
        return Answer(
            schedule, objective=objective, bound=bound, proven=settled and objective == bound, settled=settled
        )
