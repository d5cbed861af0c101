"""What follows a solve that has no schedule: the explanation, and the best effort.

Each is a task for a worker, which gives it a time limit and a safe end. Only the worker imports the
engines.
"""

import importlib
import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from ...models import Answer, Case, Monitor, Request, Result, Schedule, evaluate
from ...models.integer.infeasibility_checks import Conflict
from ...models.translation import to_problem, to_schedule
from ..results.best_effort import BestEffort, UnmetCap, raising_caps
from ..results.comparison import Comparison
from ..results.figures import rules_alone
from ..runner.policy import LEAST_SECONDS
from ..runner.pool import WorkerPool
from ..runner.portfolio import Portfolio, ProgressUpdate
from ..runner.runs import Analysis, Supervisor
from ..runner.scheduler import COMPILING_SECONDS, GRACE_SECONDS, IMPORTING_SECONDS
from ..runner.verifier import ScoredSchedule
from .limits import AreaRows, has_unstated_rows
from .wording import describe

if TYPE_CHECKING:
    from .least_breaking import Candidate

MOST_SECONDS = 30.0
SHRINKING_SHARE = 0.4  # of the time; the rest is for the ways out

OUT_OF_TIME = "No way out was found in the time. A longer time limit may find one."
TOO_LARGE = "No way out was found: the case is too large for the search, however long it may take."
ONLY_CAPS = "Some schedules keep all the other rules, but none of them keeps the caps."
TOO_HARD = f"No way out was found in {MOST_SECONDS:g} s, which is the most that is spent on them."

logger = logging.getLogger(__name__)

Finding = TypeVar("Finding")

POLL_SECONDS = 0.05
BEST_EFFORT = "best-effort"  # stands as the solver of what that search finds or proves
FOUND_VALID = "found a valid schedule, where the solvers had none"
BEST_EFFORT_SHARE = 0.8  # of the time that is left; the rest is for the explanation


class Explanation(NamedTuple):
    """Why a case has no schedule, and the least changes that would give it one.

    Attributes:
        why_not: The rules that collide.
        ways_out: The changes.
        no_way_out: If there is none, why that is.
        colliding_tasks: The names of the tasks in `why_not`.
    """

    why_not: tuple[str, ...] = ()
    ways_out: tuple[str, ...] = ()
    no_way_out: str = ""
    colliding_tasks: tuple[str, ...] = ()


def explanation_of(case: Case, conflict: Conflict) -> Explanation:
    """A conflict in words, before any way out is known."""
    why_not = tuple(describe(case, to_problem(case), conflict))
    names = tuple(case.tasks[index].name for index in conflict.jobs)
    return Explanation(why_not, no_way_out=OUT_OF_TIME, colliding_tasks=names)


@dataclass(frozen=True)
class Explainer:
    """Explains a case that is already proven infeasible.

    Args:
        conflict: Rules that collide, if some are known.
        had_caps: Whether caps have been left out of the case, and may be the cause.
    """

    conflict: Conflict | None
    had_caps: bool = False

    def prepare(self, case: Case) -> None:
        """Import CP-SAT."""
        importlib.import_module(".explanation", __package__)

    def findings(self, case: Case, request: Request, monitor: Monitor) -> Iterator[Explanation]:
        """Ever fuller explanations, each of which replaces the one before."""
        from ...cp.feasibility_relaxation import is_too_large
        from .explanation import WaysOut, any_valid_plan, everything, shrink, without_idle_rules
        from .relaxation import Budget

        budget = Budget(monitor, request.threads)
        if self.conflict is None and (self.had_caps or has_unstated_rows(case)):
            # The rows that are stated so far may have a plan, and then no conflict is among them.
            area_rows = AreaRows(case)
            trial = any_valid_plan(area_rows, budget, budget.threads)
            if trial.plan is not None:
                yield Explanation((ONLY_CAPS,), no_way_out=OUT_OF_TIME)
            if trial.plan is not None or not trial.proven:
                return
            case = area_rows.case
        problem = to_problem(case)
        no_way_out = OUT_OF_TIME
        if is_too_large(problem, MOST_SECONDS):
            no_way_out = TOO_LARGE
        elif monitor.seconds_left > 0.9 * MOST_SECONDS:
            no_way_out = TOO_HARD

        shrinking = budget.part(SHRINKING_SHARE)
        conflict = shrink(problem, self.conflict or everything(problem), shrinking)
        explanation = explanation_of(without_idle_rules(case, conflict, shrinking), conflict)
        yield explanation._replace(no_way_out=no_way_out)

        ways_out: tuple[str, ...] = ()
        for way_out in WaysOut(case, conflict, budget):
            ways_out += (way_out,)
            yield explanation._replace(ways_out=ways_out, no_way_out="")


class BestEffortAnalysis:
    """Looks for the schedule that breaks least."""

    def prepare(self, case: Case) -> None:
        """Import CP-SAT, and compile the local search or load it from the cache."""
        from .least_breaking import compile_search

        compile_search(case)

    def findings(self, case: Case, request: Request, monitor: Monitor) -> Iterator["Candidate"]:
        """Ever better schedules, each of which replaces the one before."""
        from .least_breaking import LeastBreakingSearch
        from .relaxation import Budget

        yield from LeastBreakingSearch(case, request.seed, Budget(monitor, request.threads))


class Feasibility:
    """A solver that looks at the rules alone."""

    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Find any valid schedule, or prove that there is none."""
        from .explanation import any_valid_plan

        trial = any_valid_plan(AreaRows(case.derived(rules_alone)), monitor, request.threads)
        if trial.plan is None:
            return Answer(proven=trial.proven)
        schedule = to_schedule(case, trial.plan)
        if case.caps and not evaluate(case, schedule).feasible:
            return Answer()
        return Answer(schedule)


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
    return replace(comparison, **explanation._asdict())


def with_unmet_caps(comparison: Comparison, unmet: Sequence[UnmetCap]) -> Comparison:
    """The comparison with how near a schedule can come to the caps."""
    why_not = tuple(cap.describe(comparison.case) for cap in unmet if cap.impossible)
    ways_out = tuple(raising_caps(unmet))
    return replace(comparison, unmet_caps=tuple(unmet), why_not=why_not, ways_out=ways_out)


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
        if before.delivered is not None or before.interrupted or before.contradictions:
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
        if self.comparison.status != "infeasible" or self.comparison.unmet_caps:
            return
        if self.comparison.interrupted:
            self.comparison = replace(self.comparison, no_way_out="")
            return
        logger.info("looking for the rules that collide, and for ways out")
        # Only the rules matter, and a case with a function for its objective cannot go to a worker.
        case = self.comparison.case
        had_caps = bool(case.caps)
        if had_caps or case.objective != "ssr":
            case = rules_alone(case)
        deadline = min(self._deadline, time.monotonic() + MOST_SECONDS)
        supervisor = _AnalysisSupervisor(deadline, 1.0, self._portfolio.stop, is_awaited=False)
        explanation = self._last_finding(Explainer(conflict, had_caps), case, supervisor)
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
