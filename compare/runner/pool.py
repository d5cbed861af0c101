"""Running jobs side by side, each in a worker process."""

import math
import os
import queue
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import Protocol

from ...models import Result
from .inline import run_inline
from .verifier import Job, Ledger
from .worker import POLL_SECONDS, PROVEN, StopSignal, Worker


class Progress(Protocol):
    """Hears of each job, from any thread."""

    def waiting(self, job: Job) -> None: ...

    def running(self, ledger: Ledger) -> None: ...

    def finished(self, result: Result) -> None: ...


class Silence:
    def waiting(self, job: Job) -> None:
        pass

    def running(self, ledger: Ledger) -> None:
        pass

    def finished(self, result: Result) -> None:
        pass


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_jobs(
    jobs: Sequence[Job],
    seconds: float,
    threads: int,
    progress: Progress,
    *,
    first_proof_ends: bool = False,
) -> list[Result]:
    """Share the time and the threads among the jobs. After Ctrl-C, every unfinished result is `interrupted`."""
    inline = callable(jobs[0].case.objective)
    slots = 1 if inline else min(len(jobs), threads)
    limits = {
        "time_limit": seconds / math.ceil(len(jobs) / slots),
        "threads": max(1, threads // slots),
    }
    stop = StopSignal()
    idle: queue.SimpleQueue[Worker] = queue.SimpleQueue()

    def work(job: Job) -> Result:
        job = replace(job, request=replace(job.request, **limits))  # type: ignore[arg-type]
        progress.waiting(job)
        worker = idle.get()
        try:
            result = (run_inline if inline else worker.run)(job, stop, progress.running)
        finally:
            idle.put(worker)
        if first_proof_ends and result.status in PROVEN:
            stop.raise_("stopped")
        progress.finished(result)
        return result

    with ExitStack() as stack:
        for _ in range(slots):
            idle.put(stack.enter_context(Worker()))
        pool = stack.enter_context(ThreadPoolExecutor(slots))
        stack.callback(
            stop.raise_, "interrupted"
        )  # on any other exception too, before the pool is waited for
        futures = [pool.submit(work, job) for job in jobs]
        while True:
            try:
                while wait(futures, POLL_SECONDS).not_done:
                    pass
                return [future.result() for future in futures]
            except KeyboardInterrupt:
                stop.ending = "interrupted"
