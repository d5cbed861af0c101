"""Carrying out a study's runs, on this machine or on a cluster.

In both places a solver gets a process of its own, in case it crashes.
"""

import contextlib
import pickle
import platform
import sys
import sysconfig
import threading
import uuid
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, wait
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle

from ...models import Case, Request, Result
from ..registry import Entry, load_solver
from ..runner.pool import WorkerPool
from ..runner.process import KILLED
from ..runner.runs import SolverRun, Supervisor
from .cluster import TICK_SECONDS, pickled, run_batch, share
from .plan import Run, StudyPlan

# Is given a run, its result, and the versions of the packages that made it.
Finish = Callable[[Run, Result, Mapping[str, str]], None]

IDLE_SECONDS = 1.5  # after which a process is ended, as the study may be over or its client dead

# A pool for each study, so that no process holds a user's solver as it was before an edit.
_pools: dict[str, WorkerPool] = defaultdict(WorkerPool)
_pools_lock = threading.Lock()

LIBRARIES = ("ppmso", "numpy", "numba", "pyomo", "highspy", "ortools")


def run_with_retry(pool: WorkerPool, run: SolverRun, supervisor: Supervisor) -> Result:
    """A run that is killed from outside gets a second try, as the cause may not lie in the run."""
    result = pool.run(run, supervisor)
    if result.message == KILLED:
        return pool.run(run, supervisor)
    return result


def run_locally(
    plan: StudyPlan, runs: Sequence[Run], jobs: int, finish: Finish, tick: Callable[[], None]
) -> None:
    """Do runs of a study side by side.

    Args:
        plan: The study.
        runs: The runs to do, in order.
        jobs: How many at a time.
        finish: Is called as each run ends, from several threads.
        tick: Is called several times a second, from this thread.
    """
    waiting = deque(runs)

    def work_through_runs() -> None:
        while True:
            try:
                run = waiting.popleft()
            except IndexError:
                return
            result = run_with_retry(pool, plan.job(run), Supervisor())
            if result.ending == "interrupted":
                return
            finish(run, result, installed_versions())

    with WorkerPool(jobs) as pool:
        busy = {pool.submit(work_through_runs) for _ in range(min(jobs, len(runs)))}
        while busy:
            done, busy = wait(busy, TICK_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
            tick()


def run_on_cluster(
    plan: StudyPlan, runs: Sequence[Run], client: Any, finish: Finish, tick: Callable[[], None]
) -> None:
    """The same as `run_locally`, on the workers of a Dask client."""
    study = uuid.uuid4().hex
    cases: dict[str, Any] = {}

    def submit(run: Run) -> Any:
        job, name = plan.job(run), run.setting.case
        if name not in cases:
            cases[name] = share(client, job.case)
        solver = _pickled_solver(job.solver)
        task = f"ppmso-{study}{run.key}"
        return client.submit(run_remotely, study, task, cases[name], solver, job.request, key=task)

    def store(run: Run, outcome: tuple[Result, dict[str, str]]) -> bool:
        result, versions = outcome
        if result.ending == "interrupted":
            return False
        finish(run, result, versions)
        return True

    def fail(run: Run, reason: str) -> None:
        solver, parameters = run.setting.solver, run.setting.parameters
        finish(run, Result(solver, run.seed, "error", message=reason, parameters=parameters), {})

    run_batch(client, runs, submit=submit, finish=store, fail=fail, tick=tick)


def _pickled_solver(entry: Entry) -> bytes:
    """A solver in a user's own file travels with its code, as the workers may have no copy."""
    module_name = type(entry.source).__module__
    if isinstance(entry.source, str):
        module_name = entry.source.partition(":")[0]
    module = sys.modules.get(module_name)
    if module and entry.built_in is None and not _is_installed(module):
        cloudpickle.register_pickle_by_value(module)
        try:
            with contextlib.suppress(pickle.PicklingError):  # then the workers must have the file
                return pickled(replace(entry, source=load_solver(entry.source)))
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    return pickled(entry)


def _is_installed(module: Any) -> bool:
    """Whether a module came with Python or from pip, so that the workers should have it too."""
    file = getattr(module, "__file__", None)
    folders = (sysconfig.get_path("purelib"), sysconfig.get_path("platlib"))
    return not file or any(Path(file).is_relative_to(folder) for folder in folders)


class _DaskSupervisor(Supervisor):
    """Stops a run once Dask no longer wants it, as after Ctrl-C or the death of the client."""

    def __init__(self, task: str) -> None:
        from distributed import get_worker

        super().__init__()
        self._task = get_worker().state.tasks.get(task)

    def poll(self) -> None:
        if self._task is None or self._task.state == "cancelled":
            self.stop("interrupted")


def run_remotely(
    study: str, task: str, case: Case, pickled_solver: bytes, request: Request
) -> tuple[Result, dict[str, str]]:
    """Do one run of a study, and give its result and the versions of the packages here.

    Args:
        study: Tells this execution of the study from any other.
        task: The key of the Dask task that is calling.
        case: The problem.
        pickled_solver: The solver's entry.
        request: The seed, the limits and the parameters.
    """
    with _pools_lock:
        pool = _pools[study]
    run = SolverRun(case, pickle.loads(pickled_solver), request)
    result = run_with_retry(pool, run, _DaskSupervisor(task))
    if result.ending == "interrupted":
        pool.retire(idle_seconds=0)
    timer = threading.Timer(IDLE_SECONDS, pool.retire, [IDLE_SECONDS / 2])
    timer.daemon = True
    timer.start()
    return result, installed_versions()


@cache
def installed_versions() -> dict[str, str]:
    """The version of Python, and of each of LIBRARIES that is installed."""
    versions = {"python": platform.python_version()}
    for library in LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions
