"""One case from start to finish: translate, check, solve and, if it has no schedule, explain."""

import logging
import threading
import time
import warnings
from dataclasses import replace
from typing import NamedTuple

from ..models import Case, DeclinedError, Request, Result, Schedule, evaluate
from ..models.integer.infeasibility_checks import Conflict, find_infeasibility
from ..models.integer.problem import Problem
from ..models.integer.translate import to_problem
from ..models.search.sizing import size_objection
from .infeasibility.explainer import Explainer
from .infeasibility.feasibility import Feasibility
from .infeasibility.wording import describe
from .registry import Entry
from .results.comparison import Comparison
from .results.hybrid import TimedResult, merge_attempts
from .results.verdict import PRECHECK, START
from .runner.allocation import LEAST_SECONDS, Scale
from .runner.pool import WorkerPool
from .runner.portfolio import Portfolio
from .runner.runs import Supervisor
from .runner.scheduler import GRACE_SECONDS, Scheduler
from .runner.verifier import ScoredSchedule

logger = logging.getLogger(__name__)

LARGE_TASKS = 40  # with this many tasks that can move, a proof is rare
HANDING_IN_SECONDS_PER_TASK = 0.00005  # for the last schedules to be sent and rescored
MOST_EXPLAINING_SECONDS = 30.0
FEASIBILITY = Entry("feasibility", Feasibility(), exact=True, built_in="cp")


class Outcome(NamedTuple):
    """A comparison, and the attempts behind it with the time at which each began."""

    comparison: Comparison
    timeline: list[TimedResult]


def run_pipeline(portfolio: Portfolio, deadline: float) -> Outcome:
    """Run a portfolio on its case.

    Args:
        portfolio: What is to run.
        deadline: When all must be over, on the monotonic clock.
    """
    case, began = portfolio.case, time.monotonic()
    unchanged = _unchanged_plan(case)
    if unchanged and not portfolio.compares:
        result = _result_of(PRECHECK, portfolio.seeds[0], unchanged)
        proof = replace(result, status="optimal", bound=result.objective, proven_by="bound")
        return _without_solving(Comparison(case, (proof,)))

    problem = _translate(case)
    conflict = find_infeasibility(problem) if problem else None
    logger.info("translated and checked the case in %.2f s", time.monotonic() - began)
    with WorkerPool(portfolio.threads) as pool:
        if problem and conflict:
            seconds = time.monotonic() - began
            result = Result(PRECHECK, portfolio.seeds[0], "infeasible", seconds=seconds)
            reasons = tuple(describe(case, problem, conflict))
            outcome = _without_solving(Comparison(case, (result,), why_not=reasons))
        else:
            deadline -= HANDING_IN_SECONDS_PER_TASK * len(case.tasks)
            scale = _scale(problem, deadline - time.monotonic())
            scheduler = Scheduler(portfolio, pool, scale, deadline, FEASIBILITY)
            scheduler.run()
            deadline = scheduler.allocator.deadline
            outcome = _outcome(portfolio, scheduler)
        comparison = outcome.comparison
        if comparison.status == "infeasible" and not comparison.interrupted:
            comparison = _explain(comparison, conflict, portfolio, pool, deadline)
    return Outcome(comparison, outcome.timeline)


def _unchanged_plan(case: Case) -> ScoredSchedule | None:
    """A replan's old schedule, if it is still valid. No other has no moves, so it is optimal."""
    if case.replan is None:
        return None
    schedule = Schedule(filter(None, map(case.planned, case.tasks)))
    score = evaluate(case, schedule)
    if not score.feasible:
        return None
    return ScoredSchedule(schedule, score)


def _result_of(name: str, seed: int, scored: ScoredSchedule) -> Result:
    """The result of a schedule that no solver had to find."""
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


def _without_solving(comparison: Comparison) -> Outcome:
    """The outcome of a case for which no solver had to run."""
    return Outcome(comparison, [TimedResult(0.0, result) for result in comparison.results])


def _translate(case: Case) -> Problem | None:
    """Translate the case here, once: the translation travels with it to every worker."""
    try:
        return to_problem(case)
    except DeclinedError:
        return None  # each solver that needs it will give the reason


def _scale(problem: Problem | None, seconds: float) -> Scale:
    """How far from a proof the size of the problem puts it, with this much time."""
    if problem is None:
        return Scale.SMALL
    if size_objection(problem, seconds / 2):
        return Scale.HUGE
    choices = (sum(len(mode.starts) for mode in job.modes) for job in problem.jobs)
    movable = sum(count > 1 for count in choices)
    if movable >= LARGE_TASKS:
        return Scale.LARGE
    return Scale.SMALL


def _outcome(portfolio: Portfolio, scheduler: Scheduler) -> Outcome:
    """Gather the attempts into one result for each solver and seed."""
    attempts = scheduler.allocator.attempts
    origin = min((each.began for each in attempts if each.began is not None), default=0.0)
    timeline = []
    for attempt in attempts:
        if attempt.resumption and attempt.began is None:
            continue  # it adds nothing to the seed's earlier attempts
        # Ctrl-C may have come just as the attempt was being started or collected.
        lost = Result(attempt.solver.name, attempt.seed, "unknown", ending="interrupted")
        timeline.append(TimedResult((attempt.began or origin) - origin, attempt.result or lost))
    timeline += [TimedResult(0.0, result) for result in scheduler.unstarted_results()]
    if portfolio.start:
        start = _result_of(START, portfolio.seeds[0], portfolio.start)
        timeline.append(TimedResult(0.0, start))

    results = merge_attempts(timeline, maximise=portfolio.case.maximise)
    position = {solver.name: index for index, solver in enumerate(portfolio.solvers)}
    results.sort(key=lambda result: position.get(result.solver, len(position)))
    prover = scheduler.standings.prover
    comparison = Comparison(
        portfolio.case,
        tuple(results),
        interrupted=scheduler.rules.interrupted,
        independent=portfolio.independent,
        provers=tuple(solver.name for solver in (*portfolio.solvers, FEASIBILITY) if solver.exact),
        first_proof=prover.prover if prover else None,
    )
    return Outcome(comparison, timeline)


class _ExplanationSupervisor(Supervisor):
    """Gives the explanation what is left of the time limit once it has imported its engine."""

    def __init__(self, deadline: float, stop: threading.Event | None) -> None:
        super().__init__()
        self.kill_time = deadline + GRACE_SECONDS
        self._deadline = deadline
        self._stop = stop

    def poll(self) -> None:
        if self._stop and self._stop.is_set():
            self.stop("interrupted")

    def begin(self, request: Request, prepare_seconds: float) -> Request:
        return replace(request, time_limit=max(self._deadline - time.monotonic(), LEAST_SECONDS))


def _explain(
    comparison: Comparison,
    conflict: Conflict | None,
    portfolio: Portfolio,
    pool: WorkerPool,
    deadline: float,
) -> Comparison:
    """Add the rules that collide and the ways out, as far as the time allows."""
    logger.info("looking for the rules that collide, and for ways out")
    case = comparison.case
    if callable(case.objective):  # the rules are the same, and this case can go to a worker
        case = replace(case, objective="ssr")
    deadline = min(deadline, time.monotonic() + MOST_EXPLAINING_SECONDS)
    supervisor = _ExplanationSupervisor(deadline, portfolio.stop)
    request = Request(seed=portfolio.seeds[0], threads=portfolio.threads)
    try:
        findings = pool.stream(Explainer(conflict), case, request, supervisor)
    except KeyboardInterrupt:
        return replace(comparison, interrupted=True)
    if findings:
        latest = findings[-1]
        comparison = replace(comparison, why_not=latest.why_not, ways_out=latest.ways_out)
    if not comparison.ways_out and time.monotonic() >= deadline:
        warnings.warn("the time limit ended the search for ways out", stacklevel=1)
    return replace(comparison, interrupted=supervisor.ending == "interrupted")
