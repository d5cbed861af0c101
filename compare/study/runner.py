"""Running what a study's folder still lacks, and showing how far that has come."""

import contextlib
import logging
import math
import threading
import time
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from ...models import InputError, Result
from ...models.machine import available_cores
from ...models.text import counted
from .cluster import connect
from .design import Study, read_study
from .fairness import ignored_budgets
from .plan import Run, StudyPlan
from .results import FIGURE_FORMATS, StudyResults, check_formats
from .store import Manifest, Store
from .workers import run_locally, run_on_cluster

logger = logging.getLogger(__name__)

REFRESH_SECONDS = 0.2  # the least between two writes of runs.csv
REFRESH_SHARE = 0.05  # of the time, at most, goes on rewriting it

FIRST_LINE_SECONDS = 2.0  # the time between two lines of a log doubles from this
LONGEST_LINE_SECONDS = 60.0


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
