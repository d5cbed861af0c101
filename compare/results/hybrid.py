"""The solvers of one `solve` as a single result: the best schedule, the best bound and one trace."""

from dataclasses import replace

from ...models import Result, TracePoint
from .comparison import Comparison

HYBRID = "hybrid"


def start_times(comparison: Comparison) -> list[float]:
    """When each result began: the heuristic first, then the exact solvers together."""
    first, *rest = comparison.results
    return [0.0] + [first.seconds] * len(rest)


def as_one_result(comparison: Comparison, name: str) -> Result:
    results, starts = comparison.results, start_times(comparison)
    lead = comparison.winner or results[0]
    notes = [
        f"{each.solver}: {each.message}" if len(results) > 1 else each.message
        for each in results
        if each.message
    ]
    if comparison.status == "infeasible":
        notes = [*comparison.why_not, *comparison.ways_out]
    return replace(
        lead,
        solver=name,
        status=comparison.status if len(results) > 1 else lead.status,
        bound=None if comparison.status == "infeasible" else comparison.bound,
        settled=comparison.settled,
        seconds=max(start + each.seconds for start, each in zip(starts, results, strict=True)),
        setup_seconds=results[0].setup_seconds,
        ending="interrupted"
        if comparison.interrupted
        else "finished"
        if len(results) > 1
        else lead.ending,
        message=" ".join(notes) if comparison.status == "infeasible" else "; ".join(notes),
        contradiction="; ".join(comparison.contradictions),
        warm_start=False,
        parameters={key: value for each in results for key, value in each.parameters.items()},
        statistics=results[0].statistics,
        trace=_trace(comparison, starts) if len(results) > 1 else lead.trace,
    )


def _trace(comparison: Comparison, starts: list[float]) -> tuple[TracePoint, ...]:
    points = [
        point._replace(seconds=start + point.seconds)
        for start, result in zip(starts, comparison.results, strict=True)
        for point in result.trace
    ]
    better, tighter = (max, min) if comparison.case.maximise else (min, max)
    trace = [TracePoint(0.0, None, None)]
    for point in sorted(points, key=lambda point: point.seconds):
        objective = better(
            (value for value in (point.objective, trace[-1].objective) if value is not None),
            default=None,
        )
        if comparison.winner and any(comparison.winner.priority) and point.objective is not None:
            objective = (
                point.objective
            )  # a smaller cut, or fewer moves, may come with a worse objective
        bound = tighter(
            (value for value in (point.bound, trace[-1].bound) if value is not None), default=None
        )
        if (objective, bound) != trace[-1][1:]:
            trace.append(TracePoint(point.seconds, objective, bound))
    return tuple(trace[1:])
