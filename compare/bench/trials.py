"""Timed runs, each in a fresh worker process so that its peak memory is its own."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...cases import bundled_cases, load_case
from ...models import Case, Request, Result
from ...models.translation import to_problem
from ..registry import find_solver
from ..results.figures import figure
from ..runner.pool import WorkerPool
from ..runner.runs import SolverRun, Supervisor
from ..runner.verifier import Verifier

logger = logging.getLogger(__name__)

Cell = str | float | None


@dataclass(frozen=True)
class Sheet:
    """One table of measurements."""

    title: str
    headers: Sequence[str]
    rows: list[Sequence[Cell]] = field(default_factory=list)


@dataclass(frozen=True)
class Trial:
    """One timed run of one solver.

    Args:
        case: The problem.
        solver: The solver's name.
        seconds: Its time limit, before the benchmark's scale is applied.
        seed: The seed of its random numbers.
        threads: The cores that it may use.
        parameters: Its parameters, already parsed.
        target: An objective at which the run is stopped. The solver is not told of it.
        use_dp: Whether `mip` and `cp` may run the dynamic programme before their engine.
    """

    case: Case
    solver: str
    seconds: float
    seed: int = 1
    threads: int = 1
    parameters: Mapping[str, Any] = field(default_factory=dict)
    target: float | None = None
    use_dp: bool = True


@dataclass(frozen=True)
class Bench:
    """The settings of a benchmark, and its way to run trials.

    Args:
        seeds: How many seeds the colony gets.
        scale: Multiplies every time limit.
        jobs: How many trials run at a time.
        announce: Is given a line about each trial as it ends.
        instances: A folder of published ROADEF/EURO 2020 instances.
        cost_case: A case with hourly load and marginal costs.
    """

    seeds: int
    scale: float
    jobs: int
    announce: Callable[[str], None] = field(default_factory=lambda: logger.info)
    instances: Path | None = None
    cost_case: Path | None = None

    @property
    def baseline_seeds(self) -> int:
        """How many seeds a baseline gets."""
        return max(1, self.seeds // 4)

    def measure(self, trials: Sequence[Trial], *, alone: bool = False) -> list[Result]:
        """Run trials, one at a time if `alone`. Each result has the statistic `peak_mb`."""
        with WorkerPool(1 if alone else self.jobs, reuses_processes=False) as pool:
            futures = [pool.submit(self._measure, pool, trial) for trial in trials]
            return [future.result() for future in futures]

    def _measure(self, pool: WorkerPool, trial: Trial) -> Result:
        """Run one trial."""
        request = Request(
            seed=trial.seed,
            time_limit=trial.seconds * self.scale,
            threads=trial.threads,
            parameters=trial.parameters,
            use_all_time=True,
            use_dp=trial.use_dp,
        )
        run = SolverRun(trial.case, find_solver(trial.solver), request)
        supervisor = Supervisor()

        def stop_at_target(verifier: Verifier) -> None:
            if trial.target is not None and verifier.objective == trial.target:
                supervisor.stop("stopped")

        result = pool.run(run, supervisor, Verifier(run, stop_at_target))
        if result.ending != "interrupted":
            name = f"{trial.case.name} {trial.solver} seed {trial.seed}"
            self.announce(f"{name}: {figure(result.objective)}, {result.seconds:.1f} s")
        statistics = {**result.statistics, "peak_mb": supervisor.peak_bytes / 1e6}
        return replace(result, statistics=statistics)


def levelling_cases() -> list[Case]:
    """The bundled cases that level the reserve, and so have a proven optimum to aim at."""
    cases = map(load_case, bundled_cases())
    return [case for case in cases if to_problem(case).form.reserve_kind]


def seconds_to(result: Result, target: float | None = None) -> float | None:
    """When the run first had this objective or, with None, any schedule."""
    for point in result.trace:
        if point.objective is not None and target in (None, point.objective):
            return point.seconds
    return None
