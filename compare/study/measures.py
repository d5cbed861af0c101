"""How soon one run came how close to the target, which is the best result of any run."""

import math
from collections.abc import Sequence

from ...models import Result, TracePoint


def reaches(result: Result, target: Result) -> bool:
    """Whether a run is as good as the target, in its objective and in what ranks before that."""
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
    """The relative distance to the target, from 0 at the target to 1 with no schedule."""
    if objective is None or objective * target < 0:
        return 1.0
    if objective == target:
        return 0.0
    return abs(objective - target) / max(abs(objective), abs(target))


def primal_integral(trace: Sequence[TracePoint], target: float, horizon: float) -> float:
    """The area under the primal gap, in seconds. It is small when good schedules come early.

    Args:
        trace: The run's objective over time. A run that ends early keeps its last gap.
        target: The objective at which the gap is 0.
        horizon: The seconds over which to integrate.
    """
    area = 0.0
    gap = 1.0
    since = 0.0
    for point in trace:
        until = min(point.seconds, horizon)
        area += gap * (until - since)
        gap = primal_gap(point.objective, target)
        since = until
    return area + gap * (horizon - since)
