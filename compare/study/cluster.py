"""Running a study on Dask distributed. Each task carries its case, and its result comes back to be stored here."""

import contextlib
import logging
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
from ..registry import load_solver
from ..runner.verifier import Job, Ledger
from .local import TICK_SECONDS, Finish
from .plan import Plan, Run

CONNECT_SECONDS = 10
# Tasks kept at the scheduler. All at once would hold a copy of the case for each run, and an adaptive cluster
# grows only while it sees a queue.
LEAST_BACKLOG, BACKLOG_PER_THREAD = 64, 4
COUNT_SECONDS = 5.0  # between two counts of the cluster's threads


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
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
    """A Dask client that is given a malformed address, or interrupted as it connects, holds up the exit."""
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
    plan: Plan, runs: Sequence[Run], client: Any, finish: Finish, tick: Callable[[], None]
) -> None:
    """Dask gives a lost worker's tasks to the others."""
    from .remote import run_remotely

    study = uuid.uuid4().hex
    waiting = deque(runs)
    flying: dict[Any, Run] = {}
    landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
    backlog, next_count = LEAST_BACKLOG, 0.0
    while waiting or flying:
        if time.monotonic() >= next_count:
            backlog, next_count = _backlog(client), time.monotonic() + COUNT_SECONDS
        while waiting and len(flying) < backlog:
            run = waiting.popleft()
            task = f"ppmso-{study}{run.key}"
            try:
                packed = _pack(plan.job(run))
            except Exception as error:
                finish(run, _failure(plan.job(run), f"cannot be sent to a worker: {error}"), {})
                continue
            future = client.submit(run_remotely, study, task, packed, key=task)
            flying[future] = run
            future.add_done_callback(landed.put)
        with contextlib.suppress(queue.Empty):
            future = landed.get(timeout=TICK_SECONDS)
            run = flying.pop(future)
            if future.status == "lost" or not _collect(plan, run, future, finish):
                waiting.append(run)
            future.release()
        if client.status != "running":
            raise _lost()
        tick()


def _backlog(client: Any) -> int:
    try:
        threads = sum(client.nthreads().values())
    except Exception as error:
        raise _lost() from error
    if not threads:
        warnings.warn("the scheduler has no workers; the study waits for one to join", stacklevel=1)
    return max(LEAST_BACKLOG, BACKLOG_PER_THREAD * int(threads))


def _collect(plan: Plan, run: Run, future: Any, finish: Finish) -> bool:
    """Store what a task came to. False if it must be run again."""
    from distributed import KilledWorker

    try:
        result, versions = future.result()
    except KilledWorker:
        result, versions = (
            _failure(plan.job(run), "each cluster worker that took this run died"),
            {},
        )
    except Exception as error:
        if future.status != "error":
            raise _lost() from error
        raise InputError(
            f"a cluster worker cannot run the study ({type(error).__name__}: {error}); "
            "the scheduler and every worker need the same ppmso and Python as this machine"
        ) from error
    if result.ending == "interrupted":
        return False
    finish(run, result, versions)
    return True


def _failure(job: Job, error: str) -> Result:
    return Ledger(job).close(0.0, error=error)


def _lost() -> InputError:
    return InputError(
        "lost the Dask scheduler; the finished runs are stored, and the same command resumes"
    )


def _pack(job: Job) -> bytes:
    """A solver in a file of the user's own travels with the job, as the workers may have no copy of it."""
    source = job.solver.source
    module = sys.modules.get(
        source.partition(":")[0] if isinstance(source, str) else type(source).__module__
    )
    if module and _is_loose(module):
        with contextlib.suppress(Exception):  # then it goes by name, and the workers must have it
            cloudpickle.register_pickle_by_value(module)
            try:
                return bytes(
                    cloudpickle.dumps(
                        replace(job, solver=replace(job.solver, source=load_solver(source)))
                    )
                )
            finally:
                cloudpickle.unregister_pickle_by_value(module)
    return bytes(cloudpickle.dumps(job))


def _is_loose(module: Any) -> bool:
    file = getattr(module, "__file__", None)
    installed = (sysconfig.get_path("purelib"), sysconfig.get_path("platlib"))
    return (
        bool(file)
        and not module.__package__
        and not any(map(Path(str(file)).is_relative_to, installed))
    )
