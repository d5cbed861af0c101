"""Section 3.2.2: an ant's three choices for one job. Normal, shortened or deferred; how long; from when."""

from typing import NamedTuple

from ..jit import inline, routine
from ..rng import Stream
from .ant import DEFERRED, PATH, WAY, Ant, book
from .choice import NOTHING, draw
from .graph import CAN_DEFER, DURATION, FIRST_PATH, FIRST_WAY, Graph, Rules
from .heuristic import APPEAL, rate_starts
from .pheromone import DEFER, NORMAL, SHORTEN, Trails, state_of
from .precedence import END_HIGH, END_LOW, START_HIGH, START_LOW, pin

# Eq. 8 only orders these three. They lie close, or the chapter's β of 11 would keep every ant from cutting a task.
NORMAL_APPEAL, SHORTEN_APPEAL, DEFER_APPEAL = 1.0, 0.95, 0.9

_APPEALS, _WEIGHTS = range(2)  # rows of Ant.scratch that are free between two ratings


class Taste(NamedTuple):
    alpha: float
    beta: float


@routine
def visit(
    graph: Graph, rules: Rules, trails: Trails, taste: Taste, stream: Stream, ant: Ant, job: int
) -> None:
    """Decide on a job. A duration that has no candidate start is struck off, and the ant chooses again.

    If none is left, the ant is at a dead end: it ignores the direct rules for this job, and its cost shows that.
    """
    first_way, end_way = graph.jobs[job, FIRST_WAY], graph.jobs[job + 1, FIRST_WAY]
    mode = path = NOTHING
    for direct in (True, False):
        for option in range(first_way, end_way):
            ant.open_ways[option] = True
        for _ in range(end_way - first_way + graph.jobs[job, CAN_DEFER]):
            mode = _choose_way(graph, trails, taste, stream, ant, job)
            if mode != DEFERRED:
                path = _choose_path(graph, rules, trails, taste, stream, ant, job, mode, direct)
            if mode == DEFERRED or path != NOTHING:
                ant.plan[job, WAY], ant.plan[job, PATH] = mode, path
                book(graph, ant.spare, mode, path, 1.0)
                pin(graph, ant.plan, ant.bounds, job)
                return
            ant.open_ways[mode] = False


@inline
def _choose_way(
    graph: Graph, trails: Trails, taste: Taste, stream: Stream, ant: Ant, job: int
) -> int:
    first_way, end_way = graph.jobs[job, FIRST_WAY], graph.jobs[job + 1, FIRST_WAY]
    if end_way - first_way == 1 and not graph.jobs[job, CAN_DEFER]:
        return int(first_way)
    appeals, weights = ant.scratch[_APPEALS], ant.scratch[_WEIGHTS]
    appeals[NORMAL] = appeals[SHORTEN] = 0.0
    appeals[DEFER] = DEFER_APPEAL * graph.jobs[job, CAN_DEFER]
    for mode in range(first_way, end_way):
        if ant.open_ways[mode]:
            state = state_of(graph, job, mode)
            appeals[state] = NORMAL_APPEAL if state == NORMAL else SHORTEN_APPEAL
    state = draw(
        stream, trails.states[3 * job : 3 * job + 3], appeals, weights, taste.alpha, taste.beta
    )
    if state != SHORTEN:
        return DEFERRED if state == DEFER else int(first_way)
    for mode in range(first_way, end_way):
        offered = ant.open_ways[mode] and state_of(graph, job, mode) == SHORTEN
        appeals[mode - first_way] = graph.modes[mode, DURATION] * offered  # Eq. 9
    return int(
        first_way
        + draw(stream, trails.modes[first_way:end_way], appeals, weights, taste.alpha, taste.beta)
    )


@inline
def _choose_path(
    graph: Graph,
    rules: Rules,
    trails: Trails,
    taste: Taste,
    stream: Stream,
    ant: Ant,
    job: int,
    mode: int,
    direct: bool,
) -> int:
    first, end = graph.modes[mode, FIRST_PATH], graph.modes[mode + 1, FIRST_PATH]
    if direct:
        duration = graph.modes[mode, DURATION]
        while first < end and graph.starts[first] < max(
            ant.bounds[job, START_LOW], ant.bounds[job, END_LOW] - duration
        ):
            first += 1
        high = min(ant.bounds[job, START_HIGH], ant.bounds[job, END_HIGH] - duration)
        while first < end and graph.starts[end - 1] > high:
            end -= 1
        if first == end:
            return NOTHING
    starts, appeals = graph.starts[first:end], ant.scratch[APPEAL]
    span = range(starts[0], starts[-1] + 1)
    rate_starts(graph, rules, ant.spare, ant.scratch, mode, span, taste.beta, direct)
    if len(span) > len(starts):  # a blackout leaves a hole
        for index in range(len(starts)):
            appeals[index] = appeals[starts[index] - starts[0]]
    chosen = draw(
        stream, trails.paths[first:end], appeals, ant.scratch[_WEIGHTS], taste.alpha, taste.beta
    )
    return NOTHING if chosen == NOTHING else int(first + chosen)
