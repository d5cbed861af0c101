"""The solvers `aco-eas` and `aco-mmas`. Importing this module loads neither numba nor NumPy."""

from collections.abc import Mapping
from typing import Any, ClassVar

from ...models import Answer, Case, DeclinedError, Monitor, Parameter, Request
from ...models.integer.problem import LEVELS
from ...models.integer.translate import to_problem
from ..record import Record
from . import settings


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

        given = {
            name: self.parameters[name].parse(name, value)
            for name, value in request.parameters.items()
        }
        used = settings.defaults_for(case.objective_name, self._defaults) | given
        problem = to_problem(case)
        for task, job in zip(case.tasks, problem.jobs, strict=True):
            if not job.durations():
                return Answer(
                    message=f"{task.label} has no start that its window allows", parameters=used
                )
        search = Search(problem, used, request.seed)
        record = Record(case, problem, monitor, used)
        reported_find, searching = 0, True
        while searching:
            searching = search.advance() and not monitor.should_stop()
            if search.found_at > reported_find and (record.is_due or not searching):
                record.report(search.best_plan(), search.statistics())
                reported_find = search.found_at
        return record.answer(search.statistics())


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
    if case.objective_name not in LEVELS:
        raise DeclinedError(
            f"the chapter's colony has no '{case.objective_name}' objective; use aco"
        )
    if case.replan:
        raise DeclinedError("the chapter's colony does not count a replan's moves; use aco")
