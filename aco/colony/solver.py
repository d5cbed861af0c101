"""The solvers `aco`, `greedy` and `anneal`. Importing this module loads neither numba nor NumPy."""

from collections.abc import Mapping
from dataclasses import asdict
from fractions import Fraction
from functools import cache
from typing import ClassVar

from ...models import Answer, Case, DeclinedError, Mode, Monitor, Parameter, Request, Task, Unit
from ...models.integer.presolve import plainly_infeasible, without_idle_rows
from ...models.integer.problem import LEVELS
from ...models.integer.translate import to_problem
from ..record import Record
from .settings import PARAMETERS, Settings


class Colony:
    """Pheromone-guided construction, then a strong local search from each ant's schedule."""

    name = "aco"
    parameters: ClassVar[Mapping[str, Parameter]] = PARAMETERS

    def prepare(self, case: Case) -> None:
        _compile("ssr" if case.objective_name in LEVELS else "lole")

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        from .search import Search

        settings = Settings(
            **{
                name: PARAMETERS[name].parse(name, value)
                for name, value in request.parameters.items()
            }
        )
        problem = without_idle_rows(to_problem(case))
        record = Record(
            case,
            problem,
            monitor,
            {name: v for name, v in asdict(settings).items() if v is not None},
        )
        if plainly_infeasible(problem):
            return Answer(proven=True)
        if not problem.jobs:
            record.report([], {})
            return record.answer({})
        return Search(case, problem, settings, request, monitor, record).run()


class _Baseline:
    name: str

    def prepare(self, case: Case) -> None:
        self._check(case)
        _compile("ssr")

    def _check(self, case: Case) -> None:
        if case.objective_name not in LEVELS:
            raise DeclinedError(f"{self.name} has no '{case.objective_name}' objective; use aco")

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        from . import baselines

        self._check(case)
        problem = without_idle_rows(to_problem(case))
        if plainly_infeasible(problem) or not problem.jobs:
            return Colony().solve(case, Request(), monitor)
        method = baselines.greedy if self.name == "greedy" else baselines.anneal
        return method(
            baselines.Walker(problem, request.seed, Record(case, problem, monitor, {})), monitor
        )


class Greedy(_Baseline):
    """Largest first, each at its best start; then sweeps that move each to its best start, until none helps."""

    name = "greedy"


class Annealer(_Baseline):
    """Simulated annealing with shifts and swaps, on the colony's compiled costs, cooled over the time limit."""

    name = "anneal"


@cache
def _compile(objective: str) -> None:
    """Run a tiny case through the compiled loops, which loads them from the cache or builds them."""
    units = [Unit(name, Fraction(1), Fraction(1, 10)) for name in "ab"]
    tasks = [Task(unit.name, unit.name, (Mode(1),)) for unit in units]
    case = Case("warm-up", tuple(units), tuple(tasks), (Fraction(1),) * 3, objective)
    Colony().solve(case, Request(parameters={"evaluations": 100}), Monitor(3600))
