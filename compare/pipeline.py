"""One case from start to finish: translate, check, solve, and follow up if it has no schedule."""

import logging
import time
from dataclasses import replace
from typing import NamedTuple

from ..models import Case, DeclinedError, Result, Schedule, evaluate
from ..models.integer.infeasibility_checks import find_infeasibility
from ..models.integer.problem import Problem
from ..models.integer.translate import to_problem
from ..models.search.sizing import size_objection
from .infeasibility.explainer import explanation_of
from .infeasibility.feasibility import Feasibility
from .infeasibility.follow_up import FollowUp, result_of, with_explanation
from .registry import Entry
from .results.comparison import Comparison
from .results.hybrid import TimedResult, merge_attempts
from .results.verdict import PRECHECK, START
from .runner.policy import Policy, Scale
from .runner.pool import WorkerPool
from .runner.portfolio import Portfolio, Role
from .runner.scheduler import Scheduler
from .runner.verifier import ScoredSchedule

logger = logging.getLogger(__name__)

LARGE_TASKS = 40  # with this many tasks that can move, a proof is rare
HANDING_IN_SECONDS_PER_TASK = 0.00005  # for the last schedules to be sent and rescored
BEST_EFFORT_SHARE = 0.5  # of the time limit, if no valid schedule has been found by then
FEASIBILITY = Entry("feasibility", Feasibility(), exact=True, built_in="cp")


class Outcome(NamedTuple):
    """A comparison, and the attempts behind it with the time at which each began."""

    comparison: Comparison
    timeline: list[TimedResult]


def run_pipeline(portfolio: Portfolio, deadline: float, *, best_effort: bool = False) -> Outcome:
    """Run a portfolio on its case.

    Args:
        portfolio: What is to run.
        deadline: When all must be over, on the monotonic clock.
        best_effort: Whether, with no valid schedule, to look for the one that breaks least.
    """
    case, began = portfolio.case, time.monotonic()
    unchanged = _unchanged_plan(case)
    if unchanged and not portfolio.compares:
        result = result_of(PRECHECK, portfolio.seeds[0], unchanged)
        proof = replace(result, status="optimal", bound=result.objective, proven_by="bound")
        return _without_solving(Comparison(case, (proof,)))

    problem = _translate(case)
    conflict = find_infeasibility(problem) if problem else None
    logger.info("translated and checked the case in %.2f s", time.monotonic() - began)
    with WorkerPool(portfolio.threads) as pool:
        if conflict:
            seconds = time.monotonic() - began
            result = Result(PRECHECK, portfolio.seeds[0], "infeasible", seconds=seconds)
            comparison = Comparison(case, (result,))
            outcome = _without_solving(with_explanation(comparison, explanation_of(case, conflict)))
        else:
            deadline -= HANDING_IN_SECONDS_PER_TASK * len(case.tasks)
            scale = _scale(problem, deadline - time.monotonic())
            if best_effort:
                spared = BEST_EFFORT_SHARE * (deadline - time.monotonic())
                portfolio = replace(portfolio, give_up_seconds=spared)
            policy = Policy(portfolio, scale, time.monotonic(), deadline, FEASIBILITY)
            scheduler = Scheduler(portfolio, policy, pool)
            scheduler.run()
            deadline = policy.deadline
            outcome = _outcome(portfolio, policy, scheduler.unstarted_results())
        follow_up = FollowUp(outcome.comparison, portfolio, pool, deadline)
        if best_effort and problem:
            follow_up.make_best_effort()
        follow_up.explain(conflict)
    solved = max((timed.ended for timed in outcome.timeline), default=0.0)
    added = follow_up.comparison.results[len(outcome.comparison.results) :]
    timeline = [*outcome.timeline, *(TimedResult(solved, result) for result in added)]
    return Outcome(follow_up.comparison, timeline)


def _unchanged_plan(case: Case) -> ScoredSchedule | None:
    """A replan's old schedule, if it is still valid. No other has no moves, so it is optimal."""
    if case.replan is None:
        return None
    schedule = Schedule(filter(None, map(case.planned, case.tasks)))
    score = evaluate(case, schedule)
    if not score.feasible:
        return None
    return ScoredSchedule(schedule, score)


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
    placements = (sum(len(mode.starts) for mode in job.modes) for job in problem.jobs)
    movable = sum(count > 1 for count in placements)
    if movable >= LARGE_TASKS:
        return Scale.LARGE
    return Scale.SMALL


def _outcome(portfolio: Portfolio, policy: Policy, unstarted: list[Result]) -> Outcome:
    """Gather the attempts into one result for each solver and seed."""
    attempts = policy.attempts
    origin = min((each.began for each in attempts if each.began is not None), default=0.0)
    timeline = []
    for attempt in attempts:
        if attempt.resumption and attempt.began is None:
            continue  # it adds nothing to the seed's earlier attempts
        if attempt.role is Role.BASELINE and attempt.began is None and not attempt.crashed:
            continue  # it declined or had no time, and no one asked for it
        # Ctrl-C may have come just as the attempt was being started or collected.
        lost = Result(attempt.solver.name, attempt.seed, "unknown", ending="interrupted")
        timeline.append(TimedResult((attempt.began or origin) - origin, attempt.result or lost))
    timeline += [TimedResult(0.0, result) for result in unstarted]
    if portfolio.start:
        start = result_of(START, portfolio.seeds[0], portfolio.start)
        timeline.append(TimedResult(0.0, start))

    results = merge_attempts(timeline, maximise=portfolio.case.maximise)
    position = {solver.name: index for index, solver in enumerate(portfolio.solvers)}
    results.sort(key=lambda result: position.get(result.solver, len(position)))
    proof = policy.standings.proof
    comparison = Comparison(
        portfolio.case,
        tuple(results),
        interrupted=policy.interrupted,
        independent=portfolio.independent,
        confirming=policy.is_confirming,
        provers=tuple(solver.name for solver in (*portfolio.solvers, FEASIBILITY) if solver.exact),
        first_proof=proof.credit if proof else None,
    )
    return Outcome(comparison, timeline)
