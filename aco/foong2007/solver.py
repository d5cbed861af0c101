"""The solvers `aco-eas` and `aco-mmas`. Importing this module loads neither numba nor NumPy."""

import logging
from collections.abc import Mapping
from fractions import Fraction
from typing import ClassVar

from ...models import Answer, Case, DeclinedError, Monitor, Parameter, Request
from ...models.integer.jobs import Job
from ...models.integer.problem import Plan, Problem
from ...models.integer.translate import to_problem
from ...models.objectives.forms import LeastReserve, ReserveDeviation, SquaredReserve
from ..record import Record, allowed_plan
from . import settings

logger = logging.getLogger(__name__)


class _PublishedColony:
    """What the two colonies share, which is everything but their parameters."""

    parameters: ClassVar[Mapping[str, Parameter]]
    _defaults: ClassVar[settings.Defaults]

    def prepare(self, case: Case) -> None:
        """Compile the colony, so that this does not count as solving time.

        Args:
            case: The case that is to be solved.

        Raises:
            DeclinedError: If the case has an objective or a rule that the colony lacks.
        """
        _supported_problem(case)
        from .run import compile_loop

        compile_loop()

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Search until the evaluations are spent, the cost stagnates or the monitor says to stop.

        Args:
            case: The problem.
            request: The seed and the parameters. Its `start` does not guide the ants, but is the
                answer unless they find a better schedule.
            monitor: The clock, and where to report each better schedule.

        Returns:
            The best feasible schedule, if any was found, with the water-filling bound.

        Raises:
            DeclinedError: If the case has an objective or a rule that the colony lacks.
        """
        problem = _supported_problem(case)
        from .run import ColonyRun

        used = self._defaults.for_form(problem.form)
        for name, value in request.parameters.items():
            used[name] = self.parameters[name].parse(name, value)
        for task, job in zip(case.tasks, problem.jobs, strict=True):
            if not job.durations():
                message = f"{task.label} has no start that its window allows"
                return Answer(message=message, parameters=used)

        logger.info("searching %s with %s", case.name, used)
        run = ColonyRun(problem, used, request.seed)
        record = Record(case, problem, monitor, used)
        start = allowed_plan(case, problem, request.start)
        start_rank = None
        if start is not None and problem.allows(start):
            start_rank = _rank(problem, start)
            record.report(start, run.statistics())

        last_seen = 0
        searching = True
        while searching:
            searching = run.advance() and not monitor.should_stop()
            if run.found_at > last_seen and (record.is_due or not searching):
                last_seen = run.found_at
                plan = run.best_plan()
                if start_rank is None or _rank(problem, plan) < start_rank:
                    record.report(plan, run.statistics())
        return record.answer(run.statistics())


class ElitistAntSystem(_PublishedColony):
    """The solver `aco-eas` of Foong et al. (2007): each iteration rewards its best schedule."""

    name = "aco-eas"
    parameters = settings.EAS_PARAMETERS
    _defaults = settings.EAS_DEFAULTS


class MaxMinAntSystem(_PublishedColony):
    """The solver `aco-mmas` of Foong et al. (2007): as `aco-eas`, with bounds on every trail."""

    name = "aco-mmas"
    parameters = settings.MMAS_PARAMETERS
    _defaults = settings.MMAS_DEFAULTS


def _supported_problem(case: Case) -> Problem:
    """The case in whole numbers, or a DeclinedError with the reason why it cannot be searched."""
    problem = to_problem(case)
    if not isinstance(problem.form, SquaredReserve | ReserveDeviation | LeastReserve):
        reason = f"has no '{case.objective_name}' objective"
    elif case.replan:
        reason = "does not count a replan's moves"
    elif any(map(_depends_on_start, problem.jobs)):
        reason = "has no needs or durations that depend on the start"
    elif problem.has_minimums:
        reason = "has no minimum use of a resource"
    else:
        return problem
    raise DeclinedError(f"the colony of Foong et al. (2007) {reason}; use aco")


def _depends_on_start(job: Job) -> bool:
    """Whether a job's modes differ in more than being shortened. An ant picks the start last."""
    durations = {mode.duration for mode in job.modes}
    return job.by_start or len(durations) < len(job.modes)


def _rank(problem: Problem, plan: Plan) -> tuple[int, Fraction]:
    """A key that sorts feasible plans from best to worst."""
    cut = problem.cut(plan) if problem.cut_first else 0
    return cut, problem.cost(plan)
