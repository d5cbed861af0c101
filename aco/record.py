"""The best schedule of a heuristic run, in exact figures, and passing it on."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..models import Answer, Case, Monitor, Schedule
from ..models.integer.problem import Plan, Problem
from ..models.translation import to_plan, to_schedule

# Between two reports, for each task. Rescoring them must not outweigh the search.
REPORT_SECONDS = 0.0003


def allowed_plan(case: Case, problem: Problem, start: Schedule | None) -> Plan | None:
    """A schedule as a plan, if it gives every job a placement that the job allows.

    The plan may still break limits and precedences.
    """
    if start is None or any(task.name not in start.by_task for task in case.tasks):
        return None
    plan = to_plan(case, start)
    if all(job.allows(placement) for job, placement in zip(problem.jobs, plan, strict=True)):
        return plan
    return None


class Record:
    """Turns a heuristic's best plan into an answer with a bound, and reports it.

    Args:
        case: The case being solved.
        problem: The same in whole numbers.
        monitor: Where reports go.
        used: The solver's parameters, defaults included.
    """

    def __init__(
        self, case: Case, problem: Problem, monitor: Monitor, used: Mapping[str, Any]
    ) -> None:
        self._case = case
        self._problem = problem
        self._monitor = monitor
        self._answer = Answer(message="found no schedule that keeps every rule", parameters=used)
        self._bounds: dict[int, Fraction | None] = {}
        self._next_report = -math.inf
        self._rank: tuple[int, int, Fraction] | None = None

    @property
    def is_due(self) -> bool:
        """Whether enough time has passed since the last report."""
        return self._monitor.seconds >= self._next_report

    @property
    def proven(self) -> bool:
        """Whether the best plan has met its bound."""
        return self._answer.proven

    def report(self, plan: Plan, statistics: Mapping[str, float]) -> None:
        """Take a feasible plan as the best so far, unless only a search's rounding made it so."""
        problem = self._problem
        objective = None
        if problem.form.exact:
            cost = problem.cost(plan)
            rank = (
                problem.moves(plan),
                problem.lost_work(plan) if problem.lost_work_first else 0,
                cost,
            )
            if self._rank is not None and rank > self._rank:
                return
            self._rank, objective = rank, cost * problem.scale
        bound = self._bound(problem.incumbent_lost_work(plan))
        least_lost_work, _ = problem.lost_range
        lost_work_is_settled = (
            not problem.lost_work_first or problem.lost_work(plan) == least_lost_work
        )
        settled = lost_work_is_settled and problem.moves(plan) == 0
        self._answer = Answer(
            to_schedule(self._case, plan),
            objective=objective,
            bound=bound,
            settled=settled,
            parameters=self._answer.parameters,
            statistics=statistics,
        )
        if settled and objective is not None and objective == bound:
            self._answer = replace(self._answer, proven=True, proven_by="bound")
        self._monitor.report(self._answer)
        self._next_report = self._monitor.seconds + REPORT_SECONDS * len(plan)

    def answer(self, statistics: Mapping[str, float]) -> Answer:
        """The last plan reported or, without one, the bound alone."""
        answer = replace(self._answer, statistics=statistics)
        if answer.schedule is None and all(job.durations() for job in self._problem.jobs):
            _, most_lost_work = self._problem.lost_range
            return replace(answer, bound=self._bound(most_lost_work))
        return answer

    def _bound(self, most_lost_work: int) -> Fraction | None:
        """A bound of the objective over the schedules that lose no more work than this."""
        if most_lost_work not in self._bounds:
            self._bounds[most_lost_work] = self._problem.form.bound(self._problem, most_lost_work)
        return self._bounds[most_lost_work]
