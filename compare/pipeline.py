"""One case from start to finish: translate, check, solve, gather the attempts, and follow up."""

import logging
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..models import Case, DeclinedError, Result, Schedule, TracePoint, evaluate
from ..models.integer.infeasibility_checks import find_infeasibility
from ..models.integer.problem import Problem
from ..models.result import Ending, tightest_bound
from ..models.search.engine import too_large
from ..models.translation import to_problem
from .infeasibility.follow_up import (
    CapSearch,
    Feasibility,
    FollowUp,
    explanation_of,
    hopeless_caps,
    result_of,
    with_explanation,
    with_unmet_caps,
)
from .registry import HYBRID, Entry
from .results.best_effort import BestEffort
from .results.comparison import BEST_EFFORT_ADVICE, PRECHECK, START, Comparison, rank
from .results.figures import baseline_objective
from .runner.policy import Policy, Scale
from .runner.pool import WorkerPool
from .runner.portfolio import Portfolio, ProgressUpdate, Role
from .runner.scheduler import Scheduler
from .runner.uncapped import UNCAPPED
from .runner.verifier import ScoredSchedule, bound_beside_sample, is_sampled

logger = logging.getLogger(__name__)


LARGE_TASKS = 40  # with this many tasks that can move, a proof is rare
HANDING_IN_SECONDS_PER_TASK = 0.00005  # for the last schedules to be sent and rescored
MOST_SCORING_SHARE = 0.15  # of the time, that is kept for rescoring where that is slow
FOLLOW_UP_SHARE = 0.5  # of the time limit, if no valid schedule has been found by then
CAP_SEARCH = "cap-search"  # stands as the solver of what the search for the nearest schedule finds
CAP_SEARCH_SHARE = 0.7  # of the time that is left
HOPELESS_CAP_SECONDS = 3.0  # for that search, where even no maintenance passes a cap
FEASIBILITY = Entry("feasibility", Feasibility(), exact=True, built_in="cp")


class TimedResult(NamedTuple):
    """An attempt's result, and the seconds from the beginning of the first attempt to its own."""

    began: float
    result: Result

    @property
    def ended(self) -> float:
        """When it ended, on the same clock."""
        return self.began + self.result.seconds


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
    unchanged = _unchanged_plan(portfolio.case)
    if unchanged and not portfolio.compares:
        result = result_of(PRECHECK, portfolio.seeds[0], unchanged)
        if not is_sampled(portfolio.case):
            result = replace(result, status="optimal", bound=result.objective, proven_by="bound")
        return _without_solving(Comparison(portfolio.case, (result,)))
    with WorkerPool(portfolio.threads) as pool:
        pipeline = Pipeline(portfolio, pool, deadline)
        has_follow_up = best_effort or portfolio.case.caps
        spared = FOLLOW_UP_SHARE * pipeline.seconds_left if has_follow_up else None
        outcome = pipeline.run(replace(portfolio, give_up_seconds=spared), pipeline.seconds_left)
        comparison = pipeline.follow_up(outcome.comparison, best_effort=best_effort)
    solved = max((timed.ended for timed in outcome.timeline), default=0.0)
    added = comparison.results[len(outcome.comparison.results) :]
    return Outcome(comparison, [*outcome.timeline, *(TimedResult(solved, each) for each in added)])


class Pipeline:
    """Solves a case, or variants of it, one after another on the same workers.

    Args:
        portfolio: The solvers, and the terms on which they run.
        pool: The workers.
        deadline: When all must be over, on the monotonic clock. Compiling puts it off.

    Attributes:
        interrupted: Whether the user has stopped a run.
        errors: Each distinct fault of a solver, in words.
    """

    def __init__(self, portfolio: Portfolio, pool: WorkerPool, deadline: float) -> None:
        self.interrupted = False
        self.errors: dict[str, None] = {}
        self._portfolio = portfolio
        self._pool = pool
        self._deadline = deadline

    @property
    def seconds_left(self) -> float:
        """The time that is left, which is none after Ctrl-C."""
        return -math.inf if self.interrupted else self._deadline - time.monotonic()

    def run(self, portfolio: Portfolio, seconds: float) -> Outcome:
        """Check a portfolio's case and, unless that refutes it, run the solvers for this long."""
        case, began = portfolio.case, time.monotonic()
        problem = _translate(case)
        conflict = find_infeasibility(problem) if problem else None
        hopeless = [] if conflict else hopeless_caps(case)
        logger.info("translated and checked the case in %.2f s", time.monotonic() - began)
        if conflict or hopeless:
            result = Result(PRECHECK, portfolio.seeds[0], "infeasible")
            comparison = Comparison(case, (replace(result, seconds=time.monotonic() - began),))
            if conflict:
                return _without_solving(
                    with_explanation(comparison, explanation_of(case, conflict))
                )
            return _without_solving(with_unmet_caps(comparison, hopeless))

        deadline = began + seconds - _handing_in_seconds(case, seconds)
        scale = _scale(problem, deadline - time.monotonic())
        # With caps, any schedule that a check of the rules found would hardly ever keep them.
        last_resort = None if case.caps else FEASIBILITY
        policy = Policy(
            portfolio, scale, time.monotonic(), deadline, last_resort, _stand_in(portfolio)
        )
        scheduler = Scheduler(portfolio, policy, self._pool)
        scheduler.run()
        self._deadline += policy.deadline - deadline
        self.interrupted = policy.interrupted
        outcome = _outcome(portfolio, policy, scheduler.unstarted_results())
        failed = [result for result in outcome.comparison.results if result.status == "error"]
        self.errors |= dict.fromkeys(f"{result.solver}: {result.message}" for result in failed)
        return outcome

    def compare(self, case: Case, seconds: float, start: Schedule | None = None) -> Outcome:
        """Run the solvers on a variant, as `solve` does. A start that it rules out is not used."""
        began, scored = time.monotonic(), None
        if start is not None and (score := evaluate(case, start)).feasible:
            scored = ScoredSchedule(start, score)
        terms = self._portfolio
        portfolio = Portfolio(
            case=case,
            solvers=[solver for solver in terms.solvers if solver is not terms.baseline],
            parameters=terms.parameters,
            seeds=terms.seeds[:1],
            threads=terms.threads,
            resumable=terms.resumable,
            use_all_time=terms.use_all_time,
            start=scored,
            stop=terms.stop,
        )
        return self.run(portfolio, seconds - (time.monotonic() - began))

    def solve(self, case: Case, seconds: float, start: Schedule | None = None) -> Result:
        """`compare`, as one result. After Ctrl-C nothing more is run."""
        if self.interrupted:
            return Result(HYBRID, self._portfolio.seeds[0], "unknown", ending="interrupted")
        return as_one_result(*self.compare(case, seconds, start), HYBRID)

    def follow_up(
        self, comparison: Comparison, *, best_effort: bool = False, stops_at_a_plan: bool = False
    ) -> Comparison:
        """Add to a comparison that has no schedule: why that is, and what can be had instead.

        Args:
            comparison: What the solvers came to.
            best_effort: Whether to look for the schedule that breaks least.
            stops_at_a_plan: Whether a valid schedule that turns up is left as it is, to save time.
        """
        problem = _translate(comparison.case)
        if comparison.schedule is not None or problem is None:
            return comparison
        conflict = find_infeasibility(problem) if comparison.results[0].solver == PRECHECK else None
        is_open = not (conflict or comparison.interrupted or comparison.contradictions)
        was_tried = any(result.ending != "declined" for result in comparison.results)
        if comparison.case.caps and is_open and was_tried:
            comparison = self._approach_caps(comparison, best_effort, stops_at_a_plan)
        follow_up = FollowUp(comparison, self._portfolio, self._pool, self._deadline)
        if best_effort:
            follow_up.make_best_effort()
        follow_up.explain(conflict)
        return follow_up.comparison

    def _approach_caps(
        self, comparison: Comparison, best_effort: bool, stops_at_a_plan: bool
    ) -> Comparison:
        """Add how near a schedule can come to the caps. It may turn out to keep them."""
        logger.info("looking for the schedule that comes nearest to the caps")
        case, seed, began = comparison.case, self._portfolio.seeds[0], time.monotonic()
        self._tell(ProgressUpdate(CAP_SEARCH, seed, "running"))
        seconds = CAP_SEARCH_SHARE * self.seconds_left
        if comparison.unmet_caps and not best_effort:
            seconds = min(seconds, HOPELESS_CAP_SECONDS)
        search = CapSearch(case, self, is_infeasible=comparison.status == "infeasible")
        try:
            search.run(seconds)
        except KeyboardInterrupt:
            self.interrupted = True

        result, schedule = Result(CAP_SEARCH, seed, "unknown"), search.schedule
        if (
            schedule is None and search.results and search.results[0].status == "infeasible"
        ):  # even with no caps
            result = replace(result, status="infeasible", proven_by=search.results[0].proven_by)
            comparison = with_unmet_caps(comparison, ())
        elif schedule is not None and (score := evaluate(case, schedule)).feasible:
            result = result_of(CAP_SEARCH, seed, ScoredSchedule(schedule, score))
            if not (stops_at_a_plan or self.interrupted):
                result = replace(self.solve(case, self.seconds_left, schedule), inherited=False)
        elif schedule is not None:
            comparison = with_unmet_caps(comparison, search.unmet)
            if comparison.why_not:
                result = replace(result, status="infeasible", proven_by="bound")
            if best_effort:
                raised = replace(case, caps=tuple(search.reached.items()))
                schedule = self.solve(raised, self.seconds_left, schedule).schedule or schedule
                score = evaluate(case, schedule)
                least = len(score.violations) == 1 and any(cap.proven_least for cap in search.unmet)
                comparison = replace(comparison, best_effort=BestEffort(schedule, score, least))
        contradiction = "; ".join(
            each.contradiction for each in search.results if each.contradiction
        )
        result = replace(
            result,
            solver=CAP_SEARCH,
            seconds=time.monotonic() - began,
            contradiction=result.contradiction or contradiction,
        )
        self._tell(ProgressUpdate(CAP_SEARCH, seed, "finished", result=result))
        results = (*comparison.results, result)
        return replace(comparison, results=results, interrupted=self.interrupted)

    def _tell(self, update: ProgressUpdate) -> None:
        if self._portfolio.progress:
            self._portfolio.progress(update)


def _stand_in(portfolio: Portfolio) -> Entry | None:
    """What gives the heuristics a bound, should the provers decline a case for its caps."""
    has_mip = any(solver.name == "mip" for solver in portfolio.solvers)
    has_heuristic = any(not solver.exact for solver in portfolio.solvers)
    is_wanted = portfolio.case.caps and has_mip and has_heuristic and not portfolio.independent
    return UNCAPPED if is_wanted else None


def _handing_in_seconds(case: Case, seconds: float) -> float:
    """The time to keep for the last schedules to be sent and rescored.

    A grid can take seconds to score. The verdict needs its score with no maintenance anyway.
    """
    scoring = 0.0
    if not case.is_copper_plate:
        began = time.monotonic()
        baseline_objective(case)
        scoring = min(2 * (time.monotonic() - began), MOST_SCORING_SHARE * seconds)
    return scoring + HANDING_IN_SECONDS_PER_TASK * len(case.tasks)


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
    if too_large(problem, seconds / 2):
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
        is_unasked = attempt.role is Role.BASELINE or attempt.solver is UNCAPPED
        if is_unasked and attempt.began is None and not attempt.crashed:
            continue  # it declined or had no time, and no one asked for it
        # Ctrl-C may have come just as the attempt was being started or collected.
        lost = Result(attempt.solver.name, attempt.seed, "unknown", ending="interrupted")
        timeline.append(TimedResult((attempt.began or origin) - origin, attempt.result or lost))
    timeline += [TimedResult(0.0, result) for result in unstarted]
    if portfolio.start:
        start = result_of(START, portfolio.seeds[0], portfolio.start)
        timeline.append(TimedResult(0.0, start))

    results = _merge_attempts(timeline, maximise=portfolio.case.maximise)
    best, case = policy.standings.best, portfolio.case
    if best and is_sampled(case):
        results = [
            replace(each, bound=bound_beside_sample(each.bound, best, case)) for each in results
        ]
    position = {solver.name: index for index, solver in enumerate(portfolio.solvers)}
    results.sort(key=lambda result: position.get(result.solver, len(position)))
    proof = policy.standings.proof
    comparison = Comparison(
        portfolio.case,
        tuple(results),
        interrupted=policy.interrupted,
        independent=portfolio.independent,
        confirming=policy.is_confirming,
        provers=tuple(
            solver.name for solver in (*portfolio.solvers, FEASIBILITY, UNCAPPED) if solver.exact
        ),
        first_proof=proof.credit if proof else None,
    )
    return Outcome(comparison, timeline)


def _merge_attempts(timeline: Sequence[TimedResult], *, maximise: bool) -> list[Result]:
    """One result for each solver and seed, in the order in which they first appear."""
    by_seed = defaultdict(list)
    for timed in timeline:
        by_seed[timed.result.solver, timed.result.seed].append(timed)
    return [_merge_seed(attempts, maximise) for attempts in by_seed.values()]


def as_one_result(comparison: Comparison, timeline: Sequence[TimedResult], name: str) -> Result:
    """The best schedule and the best bound of a comparison, with one trace.

    Args:
        comparison: The results of the solvers.
        timeline: The attempts behind them.
        name: The name of the result's solver.
    """
    results = comparison.results
    lead = comparison.winner or results[0]
    parameters = {key: value for result in results for key, value in result.parameters.items()}
    status = comparison.status
    is_alone = (
        name != HYBRID and len({result.solver for result in results} - {START, CAP_SEARCH}) == 1
    )
    if is_alone and lead.status == "error":
        status = "error"
    ending: Ending = "finished"
    if comparison.interrupted:
        ending = "interrupted"
    elif is_alone and results[0].ending == "declined":
        ending = "declined"
    return replace(
        lead,
        solver=name,
        status=status,
        bound=None if status == "infeasible" else comparison.bound,
        settled=comparison.settled,
        proven_by=comparison.proven_by,
        inherited=comparison.found_by == START,
        seconds=max(timed.ended for timed in timeline),
        setup_seconds=results[0].setup_seconds,
        ending=ending,
        message=_message(comparison, names_solvers=not is_alone),
        traceback="\n".join(result.traceback for result in results if result.traceback),
        contradiction="; ".join(comparison.contradictions),
        warm_start=any(result.solver == START for result in results),
        parameters=parameters,
        statistics=results[0].statistics,
        trace=_merge_traces(timeline, lead, comparison.case.maximise),
    )


def _message(comparison: Comparison, *, names_solvers: bool) -> str:
    """The solvers' messages or, for an infeasible case, the explanation."""
    if comparison.status == "infeasible":
        sentences = [*comparison.why_not, *comparison.ways_out, comparison.no_way_out]
        if comparison.best_effort is None:
            sentences.append(BEST_EFFORT_ADVICE)
        return " ".join(filter(None, sentences))
    if comparison.unmet_caps:
        causes = [cap.describe(comparison.case) for cap in comparison.unmet_caps]
        return " ".join([*causes, *comparison.ways_out])
    with_message = [result for result in comparison.results if result.message]
    if names_solvers:
        return "; ".join(f"{result.solver}: {result.message}" for result in with_message)
    return "; ".join(result.message for result in with_message)


def _merge_seed(attempts: list[TimedResult], maximise: bool) -> Result:
    """A solver's attempts with one seed, on a clock that runs only while one of them does."""
    if len(attempts) == 1:
        return attempts[0].result
    attempts = _without_pauses(attempts)
    results = [timed.result for timed in attempts]
    found = [result for result in results if result.schedule is not None]
    best = min(found, key=lambda result: rank(result, maximise=maximise), default=results[0])
    # An error must not be lost behind a good schedule, nor a proof behind an earlier equal one.
    # Of two proofs the later counts, which an engine made without `dp`.
    decisive = [result for result in results if result.status == "error"]
    decisive += [result for result in reversed(results) if result.proven_by]
    verdict = [*decisive, best][0]
    return replace(
        best,
        status=verdict.status,
        proven_by=verdict.proven_by,
        message=verdict.message,
        traceback=verdict.traceback,
        contradiction=verdict.contradiction,
        bound=tightest_bound((result.bound for result in results), maximise=maximise),
        settled=any(result.settled and result.priority == best.priority for result in found),
        ending=results[-1].ending,
        warm_start=any(result.warm_start for result in results),
        seconds=max(timed.ended for timed in attempts),
        setup_seconds=results[0].setup_seconds,
        parameters=results[0].parameters,
        statistics=_merge_statistics(results, best),
        trace=_merge_traces(attempts, best, maximise),
    )


def _without_pauses(attempts: Sequence[TimedResult]) -> list[TimedResult]:
    """Move attempts earlier, so that the first begins at 0 and one is running at any time."""
    moved = []
    paused = busy_until = 0.0
    for timed in sorted(attempts, key=lambda timed: timed.began):
        paused += max(0.0, timed.began - busy_until)
        busy_until = max(busy_until, timed.ended)
        moved.append(TimedResult(timed.began - paused, timed.result))
    return moved


def _merge_statistics(results: Sequence[Result], best: Result) -> dict[str, float]:
    """The best attempt's statistics, with the evaluations counted over all the attempts."""
    statistics = dict(best.statistics)
    evaluations = [result.statistics.get("evaluations", 0) for result in results]
    if "evaluations" in statistics:
        statistics["evaluations"] = sum(evaluations)
    if "evaluations_to_best" in statistics:
        statistics["evaluations_to_best"] += sum(evaluations[: results.index(best)])
    return statistics


def _merge_traces(
    timeline: Sequence[TimedResult], best: Result, maximise: bool
) -> tuple[TracePoint, ...]:
    """The best objective and bound of any attempt at each moment."""
    points = [
        point._replace(seconds=timed.began + point.seconds)
        for timed in timeline
        for point in timed.result.trace
    ]
    better = max if maximise else min
    trace = [TracePoint(0.0, None, None)]
    for point in sorted(points, key=lambda point: point.seconds):
        last = trace[-1]
        objectives = [value for value in (last.objective, point.objective) if value is not None]
        objective = better(objectives, default=None)
        # Fewer moves or less lost work may come with a worse objective, as in the best schedule.
        if best.priority and best.objective in objectives:
            objective = best.objective
        bound = tightest_bound([last.bound, point.bound], maximise=maximise)
        if (objective, bound) != (last.objective, last.bound):
            trace.append(TracePoint(point.seconds, objective, bound))
    return tuple(trace[1:])
