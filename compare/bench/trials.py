"""Timed runs, each in a fresh worker process so that its peak memory is its own."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

from ...models import Case, Request, Result
from ..cli.console import note
from ..registry import find_solver
from ..results.verdict import figure
from ..runner.verifier import Job, Ledger
from ..runner.worker import StopSignal, Worker

Cell = str | float | None


@dataclass(frozen=True)
class Sheet:
    """One table of measurements."""

    title: str
    headers: Sequence[str]
    rows: list[Sequence[Cell]] = field(default_factory=list)


@dataclass(frozen=True)
class Trial:
    case: Case
    solver: str
    seconds: float
    seed: int = 1
    threads: int = 1
    parameters: Mapping[str, Any] = field(default_factory=dict)
    target: float | None = (
        None  # the run is stopped once it gets here; the solver is not told of it
    )


@dataclass(frozen=True)
class Bench:
    seeds: int  # for the colony; a baseline gets a quarter as many
    scale: float  # of every time limit
    jobs: int  # one-core runs at a time

    @property
    def baseline_seeds(self) -> int:
        return max(1, self.seeds // 4)

    def measure(self, trials: Sequence[Trial], *, alone: bool = False) -> list[Result]:
        stops = [StopSignal() for _ in trials]
        with ThreadPoolExecutor(1 if alone else self.jobs) as pool:
            try:
                return list(pool.map(self._measure, trials, stops))
            finally:
                for stop in stops:
                    stop.raise_("interrupted")

    def _measure(self, trial: Trial, stop: StopSignal) -> Result:
        def watch(ledger: Ledger) -> None:
            if trial.target is not None and ledger.objective == trial.target:
                stop.raise_("stopped")

        request = Request(
            seed=trial.seed,
            time_limit=trial.seconds * self.scale,
            threads=trial.threads,
            parameters=trial.parameters,
            use_all_time=True,
        )
        with Worker() as worker:
            result = worker.run(Job(trial.case, find_solver(trial.solver), request), stop, watch)
        if stop.ending != "interrupted":
            name = f"{trial.case.name} {trial.solver} seed {trial.seed}"
            note(f"{name}: {figure(result.objective)}, {result.seconds:.1f} s")
        return replace(result, statistics={**result.statistics, "peak_mb": worker.peak_bytes / 1e6})


def seconds_to(result: Result, target: float | None = None) -> float | None:
    """When the run first had this objective or, with None, any schedule."""
    reached = (
        point
        for point in result.trace
        if point.objective is not None and target in (None, point.objective)
    )
    return next((point.seconds for point in reached), None)
