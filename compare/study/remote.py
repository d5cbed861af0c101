"""What runs on a Dask worker. A solver gets a process of its own there too, in case it crashes."""

import pickle
import threading
from collections import defaultdict

from distributed import get_worker

from ...models import Case, Request, Result
from ..runner.pool import WorkerPool
from ..runner.runs import SolverRun, Supervisor
from .local import run_with_retry
from .versions import installed_versions

IDLE_SECONDS = 1.5  # after which a process is ended, as the study may be over or its client dead

# A pool for each study, so that no process holds a user's solver as it was before an edit.
_pools: dict[str, WorkerPool] = defaultdict(WorkerPool)
_pools_lock = threading.Lock()


class _DaskSupervisor(Supervisor):
    """Stops a run once Dask no longer wants it, as after Ctrl-C or the death of the client."""

    def __init__(self, task: str) -> None:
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
