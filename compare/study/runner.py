"""Running what a study's folder still lacks."""

import contextlib
import threading
import time
from collections.abc import Mapping
from pathlib import Path

from ...models import InputError, Result
from ..cli.study_progress import Progress
from ..runner.pool import available_cores
from .cluster import connect, run_on_cluster
from .design import Study
from .file import read_study
from .local import run_locally
from .plan import Plan, Run
from .results import StudyResults
from .store import Manifest, Store

REFRESH_SECONDS = 0.2  # the least between two writes of runs.csv
REFRESH_SHARE = 0.05  # of the time, at most, goes on rewriting it


def run_study(
    study: Study | Plan | str | Path,
    out: str | Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    progress: bool = False,
) -> StudyResults:
    """Run a study, or its TOML file, into the folder `out`. Runs that are already there are not repeated.

    `jobs` runs go side by side, one on each core by default; with `scheduler` they go to that Dask scheduler.
    """
    if jobs is not None and (scheduler is not None or jobs < 1):
        raise InputError(
            "jobs must be at least 1, and is for this machine: with a scheduler, its workers decide"
        )
    stated = study if isinstance(study, Study | Plan) else read_study(study)
    plan = stated.plan() if isinstance(stated, Study) else stated
    store, manifest = Store(out), Manifest.of(plan)
    with contextlib.ExitStack() as stack:
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        stack.enter_context(store.claim(manifest))
        kept = {
            key: each
            for key, each in _stored(store, manifest).items()
            if not retry_failed or each.status != "error"
        }
        runs = manifest.runs()
        # Seed by seed, so that a part of a study covers every setting, and the time left is a fair estimate.
        due = sorted((run for run in runs if run.key not in kept), key=lambda run: run.seed)
        with _Collector(
            store, manifest, kept, Progress(len(runs), len(kept), shown=progress)
        ) as collector:
            if client is None:
                run_locally(plan, due, jobs or available_cores(), collector.finish, collector.tick)
            else:
                run_on_cluster(plan, due, client, collector.finish, collector.tick)
        results = collector.results()
        results.write_summary()
        return results


def open_study(folder: str | Path) -> StudyResults:
    """The runs that have finished, of the study that last ran in a folder. It may still be running."""
    store = Store(folder)
    manifest = store.read_manifest()
    return StudyResults(store.folder, manifest, _stored(store, manifest))


def _stored(store: Store, manifest: Manifest) -> dict[str, Result]:
    return {run.key: result for run in manifest.runs() if (result := store.load(run))}


class _Collector:
    """Stores each run as it ends, and keeps runs.csv and the progress up to date."""

    def __init__(
        self, store: Store, manifest: Manifest, kept: dict[str, Result], progress: Progress
    ) -> None:
        self._store, self._manifest, self._finished, self._progress = (
            store,
            manifest,
            kept,
            progress,
        )
        self._lock = threading.Lock()
        self._listed, self._next_refresh = -1, 0.0

    def __enter__(self) -> "_Collector":
        self.results().remove_summary()  # it may be that of an earlier study
        self._refresh()
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._progress.stop(len(self._finished))
        self._refresh()

    def finish(self, run: Run, result: Result, versions: Mapping[str, str]) -> None:
        stored = self._store.save(run, result, versions)
        with self._lock:
            self._finished[run.key] = stored

    def tick(self) -> None:
        self._progress.show(len(self._finished))
        if time.monotonic() >= self._next_refresh:
            self._refresh()

    def results(self) -> StudyResults:
        with self._lock:
            finished = dict(self._finished)
        return StudyResults(self._store.folder, self._manifest, finished)

    def _refresh(self) -> None:
        if self._listed != len(self._finished):
            began, results = time.monotonic(), self.results()
            results.write_runs()
            self._listed, now = len(results), time.monotonic()
            self._next_refresh = now + max(REFRESH_SECONDS, (now - began) / REFRESH_SHARE)
