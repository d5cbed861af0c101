"""How soon one run came how close to the target."""

import math
from collections.abc import Sequence

from ...models import Result, TracePoint


def reaches(result: Result, target: Result) -> bool:
    if result.objective is None or target.objective is None or result.priority != target.priority:
        return False
    return math.isclose(result.objective, target.objective, rel_tol=1e-12)


def seconds_to_best(result: Result) -> float:
    """When the run's objective last changed."""
    seconds = result.seconds
    for point in reversed(result.trace):
        if point.objective != result.objective:
            break
        seconds = point.seconds
    return seconds


def primal_gap(objective: float | None, target: float) -> float:
    """From 0 at the target to 1 with no schedule."""
    if objective is None or objective * target < 0:
        return 1.0
    return (
        0.0 if objective == target else abs(objective - target) / max(abs(objective), abs(target))
    )


def primal_integral(trace: Sequence[TracePoint], target: float, horizon: float) -> float:
    """The area under the primal gap from 0 to `horizon`, in seconds. A run that ends early keeps its last gap."""
    area, since, gap = 0.0, 0.0, 1.0
    for point in trace:
        until = min(point.seconds, horizon)
        area += gap * (until - since)
        since, gap = until, primal_gap(point.objective, target)
    return area + gap * (horizon - since)
