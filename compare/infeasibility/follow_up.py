"""What follows a solve that has no schedule: the best effort, and the explanation."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import replace
from typing import TypeVar

from ...models import Case, Request, Result, Schedule, evaluate
from ...models.integer.infeasibility_checks import Conflict
from ..results.best_effort import BestEffort
from ..results.comparison import Comparison
from ..runner.allocation import LEAST_SECONDS
from ..runner.pool import WorkerPool
from ..runner.portfolio import Portfolio, ProgressUpdate
from ..runner.runs import Analysis, Supervisor
from ..runner.scheduler import COMPILING_SECONDS, GRACE_SECONDS, IMPORTING_SECONDS
from ..runner.verifier import ScoredSchedule
from .best_effort import BestEffortAnalysis
from .explainer import MOST_SECONDS, OUT_OF_TIME, Explainer, Explanation

logger = logging.getLogger(__name__)

Finding = TypeVar("Finding")

POLL_SECONDS = 0.05
BEST_EFFORT = "best-effort"  # stands as the solver of what that search finds or proves
FOUND_VALID = "found a valid schedule, where the solvers had none"
BEST_EFFORT_SHARE = 0.8  # of the time that is left; the rest is for the explanation


def result_of(name: str, seed: int, scored: ScoredSchedule) -> Result:
    """The result of a schedule that did not come from a solver."""
    return Result(
        name,
        seed,
        "feasible",
        objective=scored.objective,
        schedule=scored.schedule,
        cut=scored.score.cut,
        priority=scored.score.priority,
        settled=not any(scored.score.priority),
    )


def with_explanation(comparison: Comparison, explanation: Explanation) -> Comparison:
    """The comparison with the reasons why its case has no schedule."""
    return replace(
        comparison,
        why_not=explanation.why_not,
        ways_out=explanation.ways_out,
        no_way_out=explanation.no_way_out,
        colliding_tasks=explanation.colliding_tasks,
    )


class _AnalysisSupervisor(Supervisor):
    """Gives an analysis a share of the time that is left once it has imported and compiled.

    Args:
        deadline: When all must be over, on the monotonic clock.
        share: The analysis's share of the time until then.
        stop: Once it is set, the analysis hands in what it has.
        is_awaited: Whether the analysis must be heard from even if that passes the deadline.

    Attributes:
        deadline: The deadline, which compiling puts off.
        began: When the analysis began, after importing and compiling. None until then.
        on_begin: Is called at that moment.
    """

    def __init__(
        self, deadline: float, share: float, stop: threading.Event | None, *, is_awaited: bool
    ) -> None:
        super().__init__()
        self.deadline = deadline
        self.began: float | None = None
        self.on_begin: Callable[[], None] = lambda: None
        if not is_awaited:
            self.kill_time = deadline + GRACE_SECONDS
        self._share = share
        self._stop = stop

    def poll(self) -> None:
        if self._stop and self._stop.is_set():
            self.stop("interrupted")

    def begin(self, request: Request, prepare_seconds: float) -> Request:
        if prepare_seconds > COMPILING_SECONDS:
            self.deadline += prepare_seconds - IMPORTING_SECONDS
        self.began = time.monotonic()
        self.on_begin()
        seconds = self._share * (self.deadline - self.began)
        return replace(request, time_limit=max(seconds, LEAST_SECONDS))


class FollowUp:
    """Adds to a comparison that has no schedule. It leaves any other as it is.

    Args:
        comparison: What the solvers came to.
        portfolio: The terms on which they ran.
        pool: The workers.
        deadline: When all must be over, on the monotonic clock.

    Attributes:
        comparison: The comparison with what has been added.
    """

    def __init__(
        self, comparison: Comparison, portfolio: Portfolio, pool: WorkerPool, deadline: float
    ) -> None:
        self.comparison = comparison
        self._portfolio = portfolio
        self._pool = pool
        self._deadline = deadline

    def make_best_effort(self) -> None:
        """Add the schedule that breaks least. It may turn out to break nothing."""
        before = self.comparison
        if before.schedule is not None or before.interrupted or before.contradictions:
            return
        logger.info("looking for the schedule that breaks least")
        started = time.monotonic()
        seed, stop = self._portfolio.seeds[0], self._portfolio.stop
        self._tell(ProgressUpdate(BEST_EFFORT, seed, "starting"))
        supervisor = _AnalysisSupervisor(self._deadline, BEST_EFFORT_SHARE, stop, is_awaited=True)
        supervisor.on_begin = lambda: self._tell(ProgressUpdate(BEST_EFFORT, seed, "running"))
        candidate = self._last_finding(BestEffortAnalysis(), before.case, supervisor)
        self._deadline = supervisor.deadline
        ended = time.monotonic()
        began = supervisor.began or ended

        result = Result(BEST_EFFORT, seed, "unknown")
        if candidate:
            result = self._take(candidate.schedule, candidate.least, result)
        elif not self.comparison.interrupted:
            result = replace(result, status="error", message="ended before it had a schedule")
        result = replace(result, seconds=ended - began, setup_seconds=began - started)
        self.comparison = replace(self.comparison, results=(*before.results, result))
        self._tell(ProgressUpdate(BEST_EFFORT, seed, "finished", result=result))

    def explain(self, conflict: Conflict | None) -> None:
        """Add the rules that collide and the ways out, as far as the time allows.

        Args:
            conflict: Rules that are already known to collide, if any are.
        """
        if self.comparison.status != "infeasible":
            return
        if self.comparison.interrupted:
            self.comparison = replace(self.comparison, no_way_out="")
            return
        logger.info("looking for the rules that collide, and for ways out")
        # Only the rules matter, and a case with a function for its objective cannot go to a worker.
        case = self.comparison.case
        if callable(case.objective):
            case = replace(case, objective="ssr")
        deadline = min(self._deadline, time.monotonic() + MOST_SECONDS)
        supervisor = _AnalysisSupervisor(deadline, 1.0, self._portfolio.stop, is_awaited=False)
        explanation = self._last_finding(Explainer(conflict), case, supervisor)
        if explanation:
            self.comparison = with_explanation(self.comparison, explanation)
        else:
            self.comparison = replace(self.comparison, no_way_out=OUT_OF_TIME)

    def _take(self, schedule: Schedule, is_least: bool, result: Result) -> Result:
        """Rescore the best effort. Returns the search's result, which holds it if it is valid."""
        score = evaluate(self.comparison.case, schedule)
        if score.feasible:
            valid = result_of(BEST_EFFORT, result.seed, ScoredSchedule(schedule, score))
            return replace(valid, message=FOUND_VALID)
        self.comparison = replace(
            self.comparison, best_effort=BestEffort(schedule, score, is_least)
        )
        if is_least and self.comparison.status != "infeasible":
            return replace(result, status="infeasible", proven_by="cp")
        return result

    def _tell(self, update: ProgressUpdate) -> None:
        if self._portfolio.progress:
            self._portfolio.progress(update)

    def _last_finding(
        self, analysis: Analysis[Finding], case: Case, supervisor: Supervisor
    ) -> Finding | None:
        """Run an analysis. After Ctrl-C it hands in what it has."""
        request = Request(seed=self._portfolio.seeds[0], threads=self._portfolio.threads)
        running = self._pool.submit(self._pool.stream, analysis, case, request, supervisor)
        while not running.done():
            try:
                wait([running], POLL_SECONDS)
            except KeyboardInterrupt:
                supervisor.stop("interrupted")
        if supervisor.ending == "interrupted":
            self.comparison = replace(self.comparison, interrupted=True)
        return next(reversed(running.result()), None)
