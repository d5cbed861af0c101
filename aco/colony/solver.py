"""The solver `aco`. Importing this module loads neither numba nor NumPy."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, ClassVar

from ...models import Answer, Case, Monitor, Parameter, Request
from ...models.integer.presolve import plainly_infeasible, without_idle_rows
from ...models.row_generation import adding_rows
from ...models.translation import to_problem
from ..record import Record, allowed_plan
from .settings import PARAMETERS, Settings


class Colony:
    """An ant colony: construction guided by pheromone, then a local search by each ant."""

    name = "aco"
    parameters: ClassVar[Mapping[str, Parameter]] = PARAMETERS

    def prepare(self, case: Case) -> None:
        """Compile the loops that a case needs, or load them from the cache.

        Args:
            case: The case that will be solved.
        """
        from .run import compile_search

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
        from .run import ColonyRun

        given = request.parameters
        settings = Settings(**{name: PARAMETERS[name].parse(name, given[name]) for name in given})
        used = {name: value for name, value in asdict(settings).items() if value is not None}
        problem = without_idle_rows(to_problem(case))
        if plainly_infeasible(problem):
            return Answer(proven=True)
        record = Record(case, problem, monitor, used)
        if not problem.jobs:
            record.report([], {})
            return record.answer({})
        run = ColonyRun(case, problem, settings, request, monitor, record)
        start = allowed_plan(case, problem, request.start)
        if start is not None:
            run.begin_from(start)
        return run.run()
