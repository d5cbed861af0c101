"""Running a study on this machine, with one worker process for each core."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, wait

from ...models import Result
from ..runner.pool import WorkerPool
from ..runner.process import KILLED
from ..runner.runs import SolverRun, Supervisor
from .plan import Run, StudyPlan
from .versions import installed_versions

# Is given a run, its result, and the versions of the packages that made it.
Finish = Callable[[Run, Result, Mapping[str, str]], None]
TICK_SECONDS = 0.1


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
