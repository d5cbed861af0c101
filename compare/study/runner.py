"""Running what a study's folder still lacks, on this machine or on a cluster.

In both places a solver gets a process of its own, in case it crashes.
"""

import contextlib
import logging
import math
import pickle
import platform
import sys
import sysconfig
import threading
import time
import uuid
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, wait
from dataclasses import replace
from datetime import timedelta
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import cloudpickle
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from ...models import Case, InputError, Request, Result
from ...models.machine import available_cores
from ...models.text import counted
from ..registry import Entry, load_solver
from ..runner.pool import WorkerPool
from ..runner.process import KILLED
from ..runner.runs import SolverRun, Supervisor
from .cluster import TICK_SECONDS, connect, pickled, run_batch, share
from .design import Study, read_study
from .results import FIGURE_FORMATS, StudyResults, check_formats
from .store import Manifest, Run, Store, StudyPlan
from .summary import ignored_budgets

logger = logging.getLogger(__name__)

REFRESH_SECONDS = 0.2  # the least between two writes of runs.csv
REFRESH_SHARE = 0.05  # of the time, at most, goes on rewriting it

FIRST_LINE_SECONDS = 2.0  # the time between two lines of a log doubles from this
LONGEST_LINE_SECONDS = 60.0

# Is given a run, its result, and the versions of the packages that made it.
Finish = Callable[[Run, Result, Mapping[str, str]], None]

IDLE_SECONDS = 1.5  # after which a process is ended, as the study may be over or its client dead

# A pool for each study, so that no process holds a user's solver as it was before an edit.
_pools: dict[str, WorkerPool] = defaultdict(WorkerPool)
_pools_lock = threading.Lock()

LIBRARIES = ("ppmso", "numpy", "numba", "pyomo", "highspy", "ortools")


def run_study(
    study: Study | StudyPlan | str | Path,
    out: str | Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = False,
    figures: Sequence[str] = FIGURE_FORMATS,
) -> StudyResults:
    """Run a study into a folder. Runs that are already there are not repeated.

    Args:
        study: The study, or its TOML file.
        out: The folder for its results.
        jobs: How many runs go side by side on this machine. By default, one on each core.
        scheduler: The address of a Dask scheduler, to run there and not on this machine.
        retry_failed: Whether to repeat the stored runs that ended in an error.
        progress: Whether to show on standard error how far it has come.
        figures: The formats of the plots, among "png", "pdf" and "svg".

    Returns:
        All the study's runs, old and new.

    Raises:
        InputError: If the study or an argument is bad, or the scheduler is lost.
    """
    if jobs is not None and (scheduler is not None or jobs < 1):
        raise InputError(
            "jobs must be at least 1, and is for this machine: with a scheduler, its workers decide"
        )
    figures = check_formats(figures)
    plan = _as_plan(study)
    store = Store(out)
    manifest = Manifest.of(plan)
    with contextlib.ExitStack() as stack:
        client = None
        if scheduler is not None:
            client = stack.enter_context(connect(scheduler))
        stack.enter_context(store.claim(manifest))
        kept = _stored(store, manifest)
        if retry_failed:
            kept = {key: result for key, result in kept.items() if result.status != "error"}
        runs = manifest.runs()
        # Seed by seed, so that any part of a study is a fair sample of its settings.
        due = sorted((run for run in runs if run.key not in kept), key=lambda run: run.seed)
        logger.info("%d of %d runs are to be done", len(due), len(runs))
        _warn_before_running(plan, store, due)
        display = StudyProgress(len(runs), len(kept), shown=progress)
        with _Collector(store, manifest, kept, display) as collector:
            if client is None:
                run_locally(plan, due, jobs or available_cores(), collector.finish, collector.tick)
            else:
                run_on_cluster(plan, due, client, collector.finish, collector.tick)
        results = collector.results()
        results.write_summary(figures)
        return results


def open_study(folder: str | Path) -> StudyResults:
    """Open the study that last ran in a folder. It may still be running.

    Args:
        folder: The folder that was given to `run_study`.

    Returns:
        The runs that have finished.

    Raises:
        InputError: If the folder holds no study.
    """
    store = Store(folder)
    manifest = store.read_manifest()
    return StudyResults(store.folder, manifest, _stored(store, manifest))


def _as_plan(study: Study | StudyPlan | str | Path) -> StudyPlan:
    if isinstance(study, StudyPlan):
        return study
    if isinstance(study, Study):
        return study.plan()
    return read_study(study).plan()


def _warn_before_running(plan: StudyPlan, store: Store, due: Sequence[Run]) -> None:
    """Say what a user would want to know before the hours are spent."""
    if not due:
        return
    # An exact solver is there for its proof, and is not expected to count evaluations.
    heuristics = [each for each in plan.settings if not plan.solvers[each.solver].exact]
    notes = list(ignored_budgets(heuristics))
    with_dp = [replace(run.setting, independent=False) for run in due if run.setting.independent]
    passed_over = {each.solver: None for each in with_dp if store.has(each.runs()[0])}
    if passed_over:
        notes.append(
            f"The stored runs of {' and '.join(passed_over)} had the help of dp, so they are done "
            "again without it. The old ones are kept, and independent = false uses them."
        )
    for note in notes:
        warnings.warn(note, stacklevel=3)


def _stored(store: Store, manifest: Manifest) -> dict[str, Result]:
    """The results that the folder holds, by the keys of their runs."""
    loaded = {run.key: store.load(run) for run in manifest.runs()}
    return {key: result for key, result in loaded.items() if result}


class _Collector:
    """Stores each run as it ends, and keeps runs.csv and the progress up to date."""

    def __init__(
        self, store: Store, manifest: Manifest, kept: dict[str, Result], progress: "StudyProgress"
    ) -> None:
        self._store = store
        self._manifest = manifest
        self._finished = kept
        self._progress = progress
        self._lock = threading.Lock()
        self._listed_count: int | None = None
        self._next_refresh = 0.0

    def __enter__(self) -> "_Collector":
        self.results().remove_summary()  # it may be that of an earlier study
        self._refresh()
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._progress.stop(len(self._finished))
        self._refresh()

    def finish(self, run: Run, result: Result, versions: Mapping[str, str]) -> None:
        """Store a run. Any thread may call this."""
        stored = self._store.save(run, result, versions)
        logger.info("stored run %s: %r", run.key, result)
        with self._lock:
            self._finished[run.key] = stored

    def tick(self) -> None:
        """Show the progress, and rewrite runs.csv if that is due."""
        self._progress.show(len(self._finished))
        if time.monotonic() >= self._next_refresh:
            self._refresh()

    def results(self) -> StudyResults:
        """The runs that have finished so far."""
        with self._lock:
            finished = dict(self._finished)
        return StudyResults(self._store.folder, self._manifest, finished)

    def _refresh(self) -> None:
        """Rewrite runs.csv if it lacks a run, and set the time of the next rewrite."""
        if self._listed_count == len(self._finished):
            return
        began = time.monotonic()
        results = self.results()
        written = results.write_runs()
        self._listed_count = len(results)
        now = time.monotonic()
        self._next_refresh = now + max(REFRESH_SECONDS, (now - began) / REFRESH_SHARE)
        if written.name != "runs.csv":  # it is locked, and each refresh would leave another copy
            self._next_refresh = math.inf


class StudyProgress:
    """Shows the count of finished runs and the time left, on standard error.

    Args:
        total: The runs of the study.
        stored: Those of them that were finished before it started.
        shown: Whether to show anything.
    """

    def __init__(self, total: int, stored: int, *, shown: bool) -> None:
        self._total = total
        self._stored = stored
        self._began = time.monotonic()
        self._line_seconds = FIRST_LINE_SECONDS
        self._next_line = FIRST_LINE_SECONDS
        self._console = Console(stderr=True, highlight=False, soft_wrap=True, quiet=not shown)
        self._has_bar = shown and self._console.is_terminal
        columns = (BarColumn(), TextColumn("{task.description}"))
        self._bar = Progress(*columns, console=self._console, transient=True)
        self._task = self._bar.add_task(self._sentence(stored), total=total, completed=stored)

    def start(self) -> None:
        """Say what there is to do."""
        to_do = self._total - self._stored
        runs = counted(self._total, "run")
        self._console.print(f"{runs}: {self._stored:,} stored, {to_do:,} to do.")
        if self._has_bar:
            self._bar.start()

    def show(self, done: int) -> None:
        """Bring the count up to date."""
        if self._has_bar:
            self._bar.update(self._task, completed=done, description=self._sentence(done))
        elif time.monotonic() - self._began >= self._next_line:
            self._console.print(self._sentence(done))
            self._line_seconds = min(2 * self._line_seconds, LONGEST_LINE_SECONDS)
            self._next_line += self._line_seconds

    def stop(self, done: int) -> None:
        """Take the bar away, and say how to go on if runs are missing."""
        if self._has_bar:
            self._bar.stop()
        if done < self._total:
            self._console.print(f"{self._count(done)} are stored; the same command resumes.")

    def _count(self, done: int) -> str:
        return f"{done:,} of {counted(self._total, 'run')}"

    def _sentence(self, done: int) -> str:
        """The count and the time left, judged by the runs made since this start."""
        if done == self._stored:
            return self._count(done)
        seconds_a_run = (time.monotonic() - self._began) / (done - self._stored)
        left = timedelta(seconds=round(seconds_a_run * (self._total - done)))
        return f"{self._count(done)}, about {left} left"


# Carrying out the runs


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
