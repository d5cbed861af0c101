"""The solvers `aco-eas` and `aco-mmas`, with the paper's values for their parameters.

Importing this module loads neither numba nor NumPy.
"""

import logging
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

from ...models import Answer, Case, DeclinedError, Monitor, Parameter, Request
from ...models.integer.problem import Job, Plan, Problem
from ...models.row_generation import adding_rows
from ...models.translation import to_problem
from ..record import Record, allowed_plan

EAS_PARAMETERS = {
    "ants": Parameter(int, low=1, high=10**9),
    "rho": Parameter(float, low=0, high=1, exclusive=True),
    "tau0": Parameter(float, low=0, high=1e100, exclusive=True),
    "q": Parameter(float, low=0, high=1e100, exclusive=True),
    "alpha": Parameter(float, low=0, high=100),
    "beta": Parameter(float, low=0, high=100),
    "evaluations": Parameter(int, low=1, high=10**18),
    "stagnation": Parameter(int, low=0, high=10**18),
    "local_search": Parameter(bool),
}
MMAS_PARAMETERS = EAS_PARAMETERS | {"p_best": Parameter(float, low=0, high=1, exclusive=True)}

_SHARED_DEFAULTS = {"alpha": 1.0, "evaluations": 30_000, "stagnation": 0, "local_search": False}


class Defaults(NamedTuple):
    """A colony's best settings in the paper, with the heuristic and without local search.

    They depend on the objective's scale. The paper gives Q only for MW², and that value would swamp
    the first trails where the objective is in MW.
    """

    in_mw_squared: Mapping[str, Any]  # Tables 4 and 5
    in_mw: Mapping[str, Any]  # Tables 6 and 7

    def for_problem(self, problem: Problem) -> dict[str, Any]:
        """A value for every parameter, to suit the objective of this problem."""
        from ...models.forms import SquaredReserve  # which imports NumPy

        if isinstance(problem.form, SquaredReserve):
            return {**self.in_mw_squared, **_SHARED_DEFAULTS}
        return {**self.in_mw, **_SHARED_DEFAULTS}


EAS_DEFAULTS = Defaults(
    in_mw_squared={"ants": 200, "rho": 0.9, "tau0": 0.01, "q": 500_000.0, "beta": 9.0},
    in_mw={"ants": 300, "rho": 0.9, "tau0": 1.0, "q": 50.0, "beta": 11.0},
)
MMAS_DEFAULTS = Defaults(
    in_mw_squared={"ants": 20, "rho": 0.4, "p_best": 0.35, "q": 500_000.0, "beta": 5.0},
    in_mw={"ants": 200, "rho": 0.9, "p_best": 0.2, "q": 50.0, "beta": 11.0},
)


logger = logging.getLogger(__name__)


class _PublishedColony:
    """What the two colonies share, which is everything but their parameters."""

    parameters: ClassVar[Mapping[str, Parameter]]
    _defaults: ClassVar[Defaults]

    def prepare(self, case: Case) -> None:
        """Compile the colony, so that this does not count as solving time.

        Args:
            case: The case that is to be solved.

        Raises:
            DeclinedError: If the case has an objective or a rule that the colony lacks.
        """
        problem = _supported_problem(case)
        from .cycle import compile_loop

        compile_loop(self._defaults.for_problem(problem))

    @adding_rows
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
        from .cycle import ColonyRun

        used = self._defaults.for_problem(problem)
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
    parameters = EAS_PARAMETERS
    _defaults = EAS_DEFAULTS


class MaxMinAntSystem(_PublishedColony):
    """The solver `aco-mmas` of Foong et al. (2007): as `aco-eas`, with bounds on every trail."""

    name = "aco-mmas"
    parameters = MMAS_PARAMETERS
    _defaults = MMAS_DEFAULTS


def _supported_problem(case: Case) -> Problem:
    """The case in whole numbers, or a DeclinedError with the reason why it cannot be searched."""
    from ...models.forms import ReserveForm  # which imports NumPy

    problem = to_problem(case)
    if not isinstance(problem.form, ReserveForm):
        reason = f"has no '{case.objective_name}' objective"
    elif problem.caps:
        reason = "keeps no cap"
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
    return job.by_start or job.least_size != job.size or len(durations) < len(job.modes)


def _rank(problem: Problem, plan: Plan) -> tuple[int, Fraction]:
    """A key that sorts feasible plans from best to worst."""
    lost_work = problem.lost_work(plan) if problem.lost_work_first else 0
    return lost_work, problem.cost(plan)
