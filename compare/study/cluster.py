"""Running a study on Dask distributed.

Each case is sent to the cluster once, and each result comes back to be stored here, so the workers
need no shared file system.
"""

import contextlib
import logging
import pickle
import queue
import socket
import sys
import sysconfig
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import cloudpickle

from ...models import InputError, Result
from ..registry import Entry, load_solver
from .local import TICK_SECONDS, Finish
from .plan import Run, StudyPlan

CONNECT_SECONDS = 10
# The tasks to keep at the scheduler. A study may have a million runs, which would swamp it, but an
# adaptive cluster grows only while it sees a queue.
LEAST_BACKLOG = 64
BACKLOG_PER_THREAD = 4
LOST = "lost the Dask scheduler; the finished runs are stored, and the same command resumes"
COUNT_SECONDS = 5.0  # between two counts of the cluster's threads


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A Dask client of the scheduler at an address of the form tcp://HOST:PORT."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "a scheduler needs Dask; install the extra: pip install 'ppmso[cluster]'"
        ) from error
    with contextlib.ExitStack() as stack:
        # The client logs a traceback for each lost connection, which we report in a sentence.
        logger = logging.getLogger("distributed.client")
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL)
        try:
            _wait_until_listening(address)
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at '{address}': {error}") from error
        try:
            yield client
        finally:
            with contextlib.suppress(OSError):  # TimeoutError is one
                client.close(timeout=1)


def _wait_until_listening(address: str) -> None:
    """Probe first, as a Dask client that fails or is interrupted at connecting delays the exit."""
    from distributed.comm import get_address_host_port

    try:
        host, port = get_address_host_port(address)
    except ValueError:
        host, port = "", 0
    if not host or not 0 < port < 2**16:
        raise ValueError("an address has the form tcp://HOST:PORT")
    deadline = time.monotonic() + CONNECT_SECONDS
    while True:
        try:
            return socket.create_connection((host, port), CONNECT_SECONDS).close()
        except ConnectionRefusedError:  # it may be starting
            if time.monotonic() > deadline:
                raise
            time.sleep(TICK_SECONDS)


def run_on_cluster(
    plan: StudyPlan, runs: Sequence[Run], client: Any, finish: Finish, tick: Callable[[], None]
) -> None:
    """Do runs of a study on a cluster. Dask gives a lost worker's tasks to the others.

    Args:
        plan: The study.
        runs: The runs to do, in order.
        client: From `connect`.
        finish: Is called as each run ends.
        tick: Is called several times a second.
    """
    submitter = _Submitter(plan, client)
    waiting = deque(runs)
    submitted: dict[Any, Run] = {}
    completed: queue.SimpleQueue[Any] = queue.SimpleQueue()
    backlog, next_count = LEAST_BACKLOG, 0.0
    while waiting or submitted:
        if time.monotonic() >= next_count:
            backlog = _backlog(client)
            next_count = time.monotonic() + COUNT_SECONDS
        while waiting and len(submitted) < backlog:
            run = waiting.popleft()
            try:
                future = submitter.submit(run)
            except pickle.PicklingError as error:
                finish(run, _failure(run, f"cannot be sent to a worker: {error}"), {})
                continue
            submitted[future] = run
            future.add_done_callback(completed.put)
        with contextlib.suppress(queue.Empty):
            future = completed.get(timeout=TICK_SECONDS)
            run = submitted.pop(future)
            if future.status == "lost" or not _collect(run, future, finish):
                waiting.append(run)
            future.release()
        if client.status != "running":
            raise InputError(LOST)
        tick()


class _Submitter:
    """Turns runs into Dask tasks. A case is a task too, so each worker fetches it only once."""

    def __init__(self, plan: StudyPlan, client: Any) -> None:
        self._plan = plan
        self._client = client
        self._study = uuid.uuid4().hex
        self._cases: dict[str, Any] = {}

    def submit(self, run: Run) -> Any:
        """The future of a run's result and versions. Raises PicklingError if it cannot be sent."""
        from .remote import run_remotely

        job = self._plan.job(run)
        if run.setting.case not in self._cases:
            loaded = self._client.submit(pickle.loads, _pickled(job.case), pure=False)
            self._cases[run.setting.case] = loaded
        case = self._cases[run.setting.case]
        solver = _pickled_solver(job.solver)
        task = f"ppmso-{self._study}{run.key}"
        return self._client.submit(
            run_remotely, self._study, task, case, solver, job.request, key=task
        )


def _backlog(client: Any) -> int:
    """How many tasks to keep at the scheduler, for the threads that the cluster has now."""
    try:
        threads = sum(client.nthreads().values())
    except Exception as error:
        raise InputError(LOST) from error
    if not threads:
        warnings.warn("the scheduler has no workers; the study waits for one to join", stacklevel=1)
    return max(LEAST_BACKLOG, BACKLOG_PER_THREAD * int(threads))


def _collect(run: Run, future: Any, finish: Finish) -> bool:
    """Store what a task came to. False if it must be run again."""
    from distributed import KilledWorker

    try:
        result, versions = future.result()
    except KilledWorker:
        result = _failure(run, "each cluster worker that took this run died")
        versions = {}
    except Exception as error:
        if future.status != "error":
            raise InputError(LOST) from error
        raise InputError(
            f"a cluster worker cannot run the study ({type(error).__name__}: {error}); "
            "the scheduler and every worker need the same ppmso and Python as this machine"
        ) from error
    if result.ending == "interrupted":
        return False
    finish(run, result, versions)
    return True


def _failure(run: Run, error: str) -> Result:
    """The result of a run that no worker could do."""
    setting = run.setting
    return Result(setting.solver, run.seed, "error", message=error, parameters=setting.parameters)


def _pickled(content: object) -> bytes:
    try:
        return bytes(cloudpickle.dumps(content))
    except Exception as error:  # a user's object can raise anything as it is pickled
        raise pickle.PicklingError(error) from error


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
                return _pickled(replace(entry, source=load_solver(entry.source)))
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    return _pickled(entry)


def _is_installed(module: Any) -> bool:
    """Whether a module came with Python or from pip, so that the workers should have it too."""
    file = getattr(module, "__file__", None)
    folders = (sysconfig.get_path("purelib"), sysconfig.get_path("platlib"))
    return not file or any(Path(file).is_relative_to(folder) for folder in folders)
