"""Timed runs, each in a fresh worker process so that its peak memory is its own."""

import json
import logging
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from ...cases import bundled_cases, load_case
from ...models import Case, Request, Result
from ..registry import find_solver
from ..results.figures import figure
from ..runner.pool import WorkerPool
from ..runner.runs import SolverRun, Supervisor
from ..runner.verifier import Verifier

logger = logging.getLogger(__name__)

Cell = str | float | None

GRACE_SECONDS = 180  # for a whole command to start and compile, before it is given up

_COMMAND_SCRIPT = """
import json, pickle, sys
from pathlib import Path
from ppmso import compare
from ppmso.compare.bench.trials import seconds_to
case = pickle.loads(Path(sys.argv[2]).read_bytes())
found = getattr(compare, sys.argv[1])(case, **json.loads(sys.argv[3]))
best = getattr(found, "winner", found)
answer = {"status": found.status, "bound": found.bound}
if best:
    answer |= {"objective": best.objective, "valid_after": seconds_to(best)}
print(json.dumps(answer | {"schedule": found.schedule and found.schedule.to_records()}))
"""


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
    return [case for case in cases if case.objective in ("ssr", "lvl")]


def seconds_to(result: Result, target: float | None = None) -> float | None:
    """When the run first had this objective or, with None, any schedule."""
    for point in result.trace:
        if point.objective is not None and target in (None, point.objective):
            return point.seconds
    return None


# Whole commands, each in a process of its own whose workers' memory and time count with it.


class CappedRun(NamedTuple):
    """How a process ended: its last line of output as JSON, or else why there is none."""

    answer: dict[str, Any]
    seconds: float
    peak_mb: float
    cpu_seconds: float


def run_apart(
    command: str, case: Case, seconds: float, memory_mb: float, **options: object
) -> CappedRun:
    """Call `run` or `solve`.

    The answer has the `status`, `objective`, `bound` and `schedule`, and as `valid_after` the
    seconds to the best solver's first schedule.
    """
    arguments = json.dumps({"time_limit": seconds, **options})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case")
        path.write_bytes(pickle.dumps(case))
        script = [_COMMAND_SCRIPT, command, str(path), arguments]
        return run_capped(script, seconds + GRACE_SECONDS, memory_mb)


def run_capped(arguments: Sequence[str], seconds: float, memory_mb: float) -> CappedRun:
    """Run a Python script, and stop it and its children at either cap."""
    began = time.monotonic()
    peak_mb = 0.0
    cpu_seconds: dict[int, float] = {}  # by process, as last seen
    failure = "failed"
    with tempfile.TemporaryFile() as output:
        command = [sys.executable, "-c", *arguments]
        process = psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        try:
            while process.poll() is None:
                peak_mb = max(peak_mb, _survey(process, cpu_seconds))
                if peak_mb > memory_mb:
                    failure = "out of memory"
                    break
                if time.monotonic() - began > seconds:
                    failure = "out of time"
                    break
                time.sleep(0.02)
        finally:
            _stop(process)
        elapsed = time.monotonic() - began
        output.seek(0)
        lines = output.read().splitlines()
    answer = {"status": failure} if process.returncode or not lines else json.loads(lines[-1])
    return CappedRun(answer, elapsed, peak_mb, sum(cpu_seconds.values()))


def _family(process: psutil.Popen) -> list[psutil.Process]:
    """A process and those that it has started, as far as they still run."""
    try:
        return [*process.children(recursive=True), process]
    except psutil.NoSuchProcess:
        return []


def _survey(process: psutil.Popen, cpu_seconds: dict[int, float]) -> float:
    """Note the time that each of a family has used, and return the MB that they hold."""
    total = 0
    for member in _family(process):
        with suppress(psutil.NoSuchProcess):
            total += member.memory_info().rss
            cpu_seconds[member.pid] = sum(member.cpu_times()[:2])
    return total / 1e6


def _stop(process: psutil.Popen) -> None:
    if process.poll() is None:
        for member in _family(process):
            with suppress(psutil.NoSuchProcess):
                member.kill()
        process.wait()
