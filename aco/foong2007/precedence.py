"""Eq. 5 as a direct rule: the starts and ends that the jobs already visited leave open to the others.

Bounds are passed along whole chains, or an ant that visits a chain in random order would nearly always strand a job.
"""

from ..jit import inline, routine
from .ant import DEFERRED, PATH, UNVISITED, WAY
from .graph import (
    AFTER,
    BEFORE,
    CAN_DEFER,
    DURATION,
    FIRST_LINK,
    FIRST_PATH,
    FIRST_WAY,
    MAX_GAP,
    MIN_GAP,
    Graph,
    Ints,
)

# The columns of Ant.bounds. An end is the period after the last. The jobs waiting to pass their bounds on are a stack.
START_LOW, START_HIGH, END_LOW, END_HIGH, WAITING, STACK = range(6)


@routine
def set_out(graph: Graph, plan: Ints, bounds: Ints, periods: int) -> None:
    """Mark every job unvisited, and set the bounds that hold then."""
    for job in range(len(plan)):
        plan[job, WAY] = UNVISITED
        start_low, start_high, end_low, end_high = periods, 0, periods, 0
        for mode in range(graph.jobs[job, FIRST_WAY], graph.jobs[job + 1, FIRST_WAY]):
            first = graph.starts[graph.modes[mode, FIRST_PATH]]
            last = graph.starts[graph.modes[mode + 1, FIRST_PATH] - 1]
            start_low, start_high = min(start_low, first), max(start_high, last)
            end_low = min(end_low, first + graph.modes[mode, DURATION])
            end_high = max(end_high, last + graph.modes[mode, DURATION])
        bounds[job, START_LOW], bounds[job, START_HIGH] = start_low, start_high
        bounds[job, END_LOW], bounds[job, END_HIGH] = end_low, end_high
        bounds[job, WAITING], bounds[job, STACK] = 1, job
    _spread(graph, plan, bounds, len(plan))


@inline
def pin(graph: Graph, plan: Ints, bounds: Ints, job: int) -> None:
    """Narrow the others' bounds after a job has been visited."""
    if plan[job, WAY] != DEFERRED and graph.jobs[job, FIRST_LINK] < graph.jobs[job + 1, FIRST_LINK]:
        start = graph.starts[plan[job, PATH]]
        end = start + graph.modes[plan[job, WAY], DURATION]
        bounds[job, START_LOW] = bounds[job, START_HIGH] = start
        bounds[job, END_LOW] = bounds[job, END_HIGH] = end
        bounds[job, WAITING], bounds[0, STACK] = 1, job
        _spread(graph, plan, bounds, bounds[job, WAITING])


@routine
def _spread(graph: Graph, plan: Ints, bounds: Ints, waiting: int) -> None:
    while waiting:
        waiting -= 1
        job = bounds[waiting, STACK]
        bounds[job, WAITING] = 0
        may_yet_be_deferred = plan[job, WAY] == UNVISITED and graph.jobs[job, CAN_DEFER]
        if may_yet_be_deferred or bounds[job, START_LOW] > bounds[job, START_HIGH]:
            continue
        for precedence in range(graph.jobs[job, FIRST_LINK], graph.jobs[job + 1, FIRST_LINK]):
            other = (
                graph.precedences[precedence, BEFORE] + graph.precedences[precedence, AFTER] - job
            )
            if (
                plan[other, WAY] == UNVISITED
                and _narrow(graph, bounds, precedence, other)
                and not bounds[other, WAITING]
            ):
                bounds[other, WAITING], bounds[waiting, STACK] = 1, other
                waiting += 1


@inline
def _narrow(graph: Graph, bounds: Ints, precedence: int, job: int) -> bool:
    """Narrow a job's bounds to fit those at the precedence's other end, and tell whether they changed."""
    first_way, last_way = graph.jobs[job, FIRST_WAY], graph.jobs[job + 1, FIRST_WAY] - 1
    if last_way < first_way:
        return False
    before, after = graph.precedences[precedence, BEFORE], graph.precedences[precedence, AFTER]
    min_gap, max_gap = (
        graph.precedences[precedence, MIN_GAP],
        graph.precedences[precedence, MAX_GAP],
    )
    old = (
        bounds[job, START_LOW],
        bounds[job, START_HIGH],
        bounds[job, END_LOW],
        bounds[job, END_HIGH],
    )
    start_low, start_high, end_low, end_high = old
    if job == after:
        start_low = max(start_low, bounds[before, END_LOW] + min_gap)
        start_high = min(start_high, bounds[before, END_HIGH] + max_gap)
    else:
        end_low = max(end_low, bounds[after, START_LOW] - max_gap)
        end_high = min(end_high, bounds[after, START_HIGH] - min_gap)
    longest, shortest = graph.modes[first_way, DURATION], graph.modes[last_way, DURATION]
    start_low, start_high = max(start_low, end_low - longest), min(start_high, end_high - shortest)
    end_low, end_high = max(end_low, start_low + shortest), min(end_high, start_high + longest)
    bounds[job, START_LOW], bounds[job, START_HIGH] = start_low, start_high
    bounds[job, END_LOW], bounds[job, END_HIGH] = end_low, end_high
    return (start_low, start_high, end_low, end_high) != old


@routine
def periods_broken(graph: Graph, plan: Ints) -> int:
    """By how many periods a whole plan misses the gaps of its precedences."""
    missed = 0
    for precedence in range(len(graph.precedences)):
        before, after = graph.precedences[precedence, BEFORE], graph.precedences[precedence, AFTER]
        if plan[before, WAY] != DEFERRED and plan[after, WAY] != DEFERRED:
            end = graph.starts[plan[before, PATH]] + graph.modes[plan[before, WAY], DURATION]
            gap = graph.starts[plan[after, PATH]] - end
            missed += max(
                0,
                graph.precedences[precedence, MIN_GAP] - gap,
                gap - graph.precedences[precedence, MAX_GAP],
            )
    return missed // 2  # each precedence is listed twice
