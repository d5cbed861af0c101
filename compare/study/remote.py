"""What runs on a Dask worker. Each job goes to a child process there too, so a crash costs one run."""

import pickle
import threading
from collections import defaultdict

from distributed import get_worker

from ...models import Result
from ...models.result import Ending
from ..runner.worker import StopSignal, Worker
from .local import run_job
from .versions import installed_versions

IDLE_SECONDS = 1.5  # after which a child is ended; the study may be over, or its client dead

_lock = threading.Lock()
_idle: dict[str, dict[threading.Timer, Worker]] = defaultdict(dict)


class _Cancellation(StopSignal):
    """Raised once Dask no longer wants the running task, as after Ctrl-C or the death of the client."""

    def __init__(self, task: str) -> None:
        self._state = get_worker().state.tasks.get(task)

    @property
    def ending(self) -> Ending | None:  # type: ignore[override]
        return "interrupted" if self._state is None or self._state.state == "cancelled" else None


def run_remotely(study: str, task: str, packed_job: bytes) -> tuple[Result, dict[str, str]]:
    """Children are reused within one study only, so that none holds a user's solver as it was before an edit."""
    job = pickle.loads(packed_job)
    worker = _borrow(study)
    result = run_job(worker, job, _Cancellation(task))
    if result.ending == "interrupted":
        worker.close()
    else:
        _give_back(study, worker)
    return result, installed_versions()


def _borrow(study: str) -> Worker:
    with _lock:
        if not _idle[study]:
            return Worker()
        timer, worker = _idle[study].popitem()
    timer.cancel()
    return worker


def _give_back(study: str, worker: Worker) -> None:
    def retire() -> None:
        with _lock:
            unused = _idle[study].pop(timer, None)
        if unused:
            unused.close()

    timer = threading.Timer(IDLE_SECONDS, retire)
    timer.daemon = True
    with _lock:
        _idle[study][timer] = worker
    timer.start()
