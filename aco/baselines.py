"""The solvers `greedy` and `anneal`: no pheromone, but the colony's compiled costs.

Importing this module loads neither numba nor NumPy.
"""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

from ..models import Answer, Case, DeclinedError, Monitor, Request
from ..models.integer.presolve import plainly_infeasible, without_idle_rows
from ..models.row_generation import adding_rows
from ..models.translation import to_problem
from .record import Record, allowed_plan

if TYPE_CHECKING:
    from .colony.levelling.baselines import Trajectory


class _Baseline(ABC):
    """What the two share: which cases they take, and the trivial ones."""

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
        if plainly_infeasible(problem):
            return Answer(proven=True)
        record = Record(case, problem, monitor, {})
        if not problem.jobs:
            record.report([], {})
            return record.answer({})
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
