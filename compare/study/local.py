"""Running a study on this machine: one reusable worker process for each core."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from ...models import Result
from ..runner.verifier import Job
from ..runner.worker import StopSignal, Worker
from .plan import Plan, Run
from .versions import installed_versions

Finish = Callable[
    [Run, Result, Mapping[str, str]], None
]  # a run, its result and the versions that gave it
TICK_SECONDS = 0.1
KILLED = "was killed"  # how the worker's message begins


def run_job(worker: Worker, job: Job, stop: StopSignal) -> Result:
    """A process killed from outside gets a second try: the cause may be the study going down, not the run."""
    result = worker.run(job, stop)
    return (
        worker.run(job, stop)
        if result.status == "error" and result.message.startswith(KILLED)
        else result
    )


def run_locally(
    plan: Plan, runs: Sequence[Run], jobs: int, finish: Finish, tick: Callable[[], None]
) -> None:
    """`finish` is called from several threads, and `tick` from this one."""
    waiting, stop = deque(runs), StopSignal()

    def work() -> None:
        with Worker() as worker:
            while not stop.ending:
                try:
                    run = waiting.popleft()
                except IndexError:
                    return
                result = run_job(worker, plan.job(run), stop)
                if result.ending != "interrupted":
                    finish(run, result, installed_versions())

    with ThreadPoolExecutor(jobs) as pool:
        try:
            busy = {pool.submit(work) for _ in range(min(jobs, len(runs)))}
            while busy:
                done, busy = wait(busy, TICK_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                tick()
        finally:
            stop.raise_("interrupted")
