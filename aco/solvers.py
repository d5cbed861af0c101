"""The solver `aco`, and the baselines `greedy` and `anneal`, which have only its compiled costs.

Importing this module loads neither numba nor NumPy.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, ClassVar

from ..models import Answer, Case, DeclinedError, Monitor, Parameter, Request
from ..models.integer.presolve import plainly_infeasible, without_idle_rows
from ..models.integer.problem import Problem
from ..models.row_generation import adding_rows
from ..models.translation import to_problem
from .colony.settings import PARAMETERS, Settings
from .record import Record, allowed_plan

if TYPE_CHECKING:
    from .colony.levelling.baselines import Trajectory


class Colony:
    """An ant colony: construction guided by pheromone, then a local search by each ant."""

    name = "aco"
    parameters: ClassVar[Mapping[str, Parameter]] = PARAMETERS

    def prepare(self, case: Case) -> None:
        """Compile the loops that a case needs, or load them from the cache.

        Args:
            case: The case that will be solved.
        """
        from .colony.run import compile_search

        compile_search(to_problem(case))

    def can_resume(self, given: Mapping[str, Any]) -> bool:
        """Whether a run that has ended may be given more time.

        Args:
            given: The parameters that the user set.

        Returns:
            False if the user has said when to stop.
        """
        return "evaluations" not in given and "stagnation" not in given

    @adding_rows
    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Search for a good schedule.

        Args:
            case: The problem.
            request: The seed, the limits, the parameters and any schedule to begin from.
            monitor: The clock, and where to report progress.

        Returns:
            The best schedule found, with a bound.
        """
        from .colony.run import ColonyRun

        given = request.parameters
        settings = Settings(**{name: PARAMETERS[name].parse(name, given[name]) for name in given})
        used = {name: value for name, value in asdict(settings).items() if value is not None}
        problem = without_idle_rows(to_problem(case))
        record = Record(case, problem, monitor, used)
        if answer := _without_search(problem, record):
            return answer
        run = ColonyRun(case, problem, settings, request, monitor, record)
        start = allowed_plan(case, problem, request.start)
        if start is not None:
            run.begin_from(start)
        return run.run()


def _without_search(problem: Problem, record: Record) -> Answer | None:
    """The answer to a problem that is plainly infeasible or has no job; None for any other."""
    if plainly_infeasible(problem):
        return Answer(proven=True)
    if problem.jobs:
        return None
    record.report([], {})
    return record.answer({})


class _Baseline(ABC):
    """What the two baselines share, which is all but their search."""

    name: str

    def prepare(self, case: Case) -> None:
        """Compile the loops, or load them from the cache.

        Args:
            case: The case that will be solved.

        Raises:
            DeclinedError: If the case needs more than the levelling search.
        """
        self._check(case)
        from .colony.levelling.search import compile_levelling

        compile_levelling(with_beam=False)

    @adding_rows
    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Search for a good schedule.

        Args:
            case: The problem.
            request: The seed, and any schedule to begin from.
            monitor: The clock, and where to report progress.

        Returns:
            The best schedule found, with a bound.

        Raises:
            DeclinedError: If the case needs more than the levelling search.
        """
        self._check(case)
        from .colony.levelling.baselines import Trajectory

        problem = without_idle_rows(to_problem(case))
        record = Record(case, problem, monitor, {})
        if answer := _without_search(problem, record):
            return answer
        start = allowed_plan(case, problem, request.start)
        trajectory = Trajectory(problem, request.seed, record, start)
        self._search(trajectory, monitor)
        return trajectory.answer()

    @abstractmethod
    def _search(self, trajectory: "Trajectory", monitor: Monitor) -> None: ...

    def _check(self, case: Case) -> None:
        from .colony.levelling.search import reason_to_decline

        reason = reason_to_decline(to_problem(case))
        if reason is not None:
            raise DeclinedError(f"{reason}; use aco")


class Greedy(_Baseline):
    """Places the largest task first, each at its best start, then moves each until none gains."""

    name = "greedy"

    def _search(self, trajectory: "Trajectory", monitor: Monitor) -> None:
        from .colony.levelling.baselines import descend

        descend(trajectory, monitor)


class Annealer(_Baseline):
    """One run of simulated annealing with shifts and swaps, cooled over the time limit."""

    name = "anneal"

    def _search(self, trajectory: "Trajectory", monitor: Monitor) -> None:
        from .colony.levelling.baselines import cool

        cool(trajectory, monitor)
