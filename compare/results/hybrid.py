"""Several attempts as one result: those of a seed that was resumed, or all those of a `solve`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...models import Result, TracePoint
from ...models.result import Ending, tightest_bound
from .comparison import Comparison, rank
from .verdict import BEST_EFFORT_ADVICE, START

HYBRID = "hybrid"


class TimedResult(NamedTuple):
    """An attempt's result, and the seconds from the beginning of the first attempt to its own."""

    began: float
    result: Result

    @property
    def ended(self) -> float:
        """When it ended, on the same clock."""
        return self.began + self.result.seconds


def merge_attempts(timeline: Sequence[TimedResult], *, maximise: bool) -> list[Result]:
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
    is_alone = name != HYBRID and len({result.solver for result in results} - {START}) == 1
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
        # Fewer moves or a smaller cut may come with a worse objective, as the best schedule's did.
        if best.priority and best.objective in objectives:
            objective = best.objective
        bound = tightest_bound([last.bound, point.bound], maximise=maximise)
        if (objective, bound) != (last.objective, last.bound):
            trace.append(TracePoint(point.seconds, objective, bound))
    return tuple(trace[1:])
