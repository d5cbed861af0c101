"""Running a batch of independent jobs on Dask distributed. It knows nothing of studies.

What jobs have in common is sent to the cluster once, and each outcome comes back to the caller, so
the workers need no shared file system.
"""

import contextlib
import logging
import pickle
import queue
import socket
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import cloudpickle

from ...models import InputError

Job = TypeVar("Job")

TICK_SECONDS = 0.1
CONNECT_SECONDS = 10
# The tasks to keep at the scheduler. A batch may have a million jobs, which would swamp it, but an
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


def run_batch(
    client: Any,
    jobs: Sequence[Job],
    *,
    submit: Callable[[Job], Any],
    finish: Callable[[Job, Any], bool],
    fail: Callable[[Job, str], None],
    tick: Callable[[], None],
) -> None:
    """Do jobs on a cluster, in order. Dask gives a lost worker's tasks to the others.

    Args:
        client: From `connect`.
        jobs: What to do.
        submit: Gives a job to the client and returns its future, or raises PicklingError.
        finish: Takes a job and what its task returned. If it answers false, the job runs again.
        fail: Takes a job that no worker could do, and the reason.
        tick: Is called several times a second.
    """
    waiting = deque(jobs)
    submitted: dict[Any, Job] = {}
    completed: queue.SimpleQueue[Any] = queue.SimpleQueue()
    backlog, next_count = LEAST_BACKLOG, 0.0
    while waiting or submitted:
        if time.monotonic() >= next_count:
            backlog = _backlog(client)
            next_count = time.monotonic() + COUNT_SECONDS
        while waiting and len(submitted) < backlog:
            job = waiting.popleft()
            try:
                future = submit(job)
            except pickle.PicklingError as error:
                fail(job, f"cannot be sent to a worker: {error}")
                continue
            submitted[future] = job
            future.add_done_callback(completed.put)
        with contextlib.suppress(queue.Empty):
            future = completed.get(timeout=TICK_SECONDS)
            job = submitted.pop(future)
            if future.status == "lost":
                waiting.append(job)
            elif isinstance(outcome := _outcome(future), Exception):
                fail(job, "each cluster worker that took this run died")
            elif not finish(job, outcome):
                waiting.append(job)
            future.release()
        if client.status != "running":
            raise InputError(LOST)
        tick()


def share(client: Any, content: object) -> Any:
    """A future of something that many jobs need, so that each worker fetches it only once."""
    return client.submit(pickle.loads, pickled(content), pure=False)


def _backlog(client: Any) -> int:
    """How many tasks to keep at the scheduler, for the threads that the cluster has now."""
    try:
        threads = sum(client.nthreads().values())
    except Exception as error:
        raise InputError(LOST) from error
    if not threads:
        warnings.warn("the scheduler has no workers; the work waits for one to join", stacklevel=1)
    return max(LEAST_BACKLOG, BACKLOG_PER_THREAD * int(threads))


def _outcome(future: Any) -> Any:
    """What a task returned, or Dask's KilledWorker if each worker that took it died."""
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker as error:
        return error
    except Exception as error:
        if future.status != "error":
            raise InputError(LOST) from error
        raise InputError(
            f"a cluster worker cannot do the work ({type(error).__name__}: {error}); "
            "the scheduler and every worker need the same ppmso and Python as this machine"
        ) from error


def pickled(content: object) -> bytes:
    """Anything as bytes for a worker. Raises PicklingError if it cannot be sent."""
    try:
        return bytes(cloudpickle.dumps(content))
    except Exception as error:  # a user's object can raise anything as it is pickled
        raise pickle.PicklingError(error) from error
