"""Section 3.2.2: an ant's three stages of choice for one job.

1. Its status: normal, shortened or deferred.
2. If it is shortened, its duration.
3. Its start, from a candidate list that holds only the starts that keep the direct rules.
"""

from ...models.native.jit import inline
from ..rng import Stream
from .ant import DEFERRED, Ant, change_slack
from .choice import NO_OPTION, Exponents, draw
from .graph import Graph, Rules
from .heuristic import rate_starts
from .pheromone import DEFER, NORMAL, SHORTEN, Trails, status_of
from .precedence import fix_window

# Eq. 8 only orders these three heuristic values. They lie close together, as the paper's β of 11
# would otherwise keep every ant from cutting a task.
NORMAL_HEURISTIC = 1.0
SHORTEN_HEURISTIC = 0.95
DEFER_HEURISTIC = 0.9


@inline
def visit(
    graph: Graph,
    rules: Rules,
    trails: Trails,
    exponents: Exponents,
    rng: Stream,
    ant: Ant,
    job: int,
) -> None:
    """Choose a job's mode and start, and add them to the ant's schedule.

    A mode that has no candidate start is closed, and the ant chooses again. If all are closed, the
    ant is at a dead end. It then ignores the direct rules for this job, and is penalised for it.
    """
    first_mode, end_mode = graph.jobs[job].first_mode, graph.jobs[job].end_mode
    attempts = end_mode - first_mode + graph.jobs[job].can_defer
    for keep_direct_rules in (True, False):
        for mode in range(first_mode, end_mode):
            ant.is_open[mode] = True
        for _ in range(attempts):
            mode = _choose_mode(graph, trails, exponents, rng, ant, job)
            if mode == DEFERRED:
                ant.choices[job].mode = DEFERRED
                return
            path = _choose_path(
                graph, rules, trails, exponents, rng, ant, job, mode, keep_direct_rules
            )
            if path != NO_OPTION:
                ant.choices[job].mode = mode
                ant.choices[job].path = path
                change_slack(graph, ant.slack, mode, path, -1.0)
                fix_window(graph, ant, job)
                return
            ant.is_open[mode] = False


@inline
def _choose_mode(
    graph: Graph, trails: Trails, exponents: Exponents, rng: Stream, ant: Ant, job: int
) -> int:
    """Stages 1 and 2: draw one of the job's open modes, or DEFERRED."""
    first_mode, end_mode = graph.jobs[job].first_mode, graph.jobs[job].end_mode
    can_defer = graph.jobs[job].can_defer
    if end_mode - first_mode == 1 and not can_defer:
        return first_mode

    heuristic, weights = ant.workspace.heuristic, ant.workspace.weights
    heuristic[NORMAL] = heuristic[SHORTEN] = heuristic[DEFER] = 0.0
    if can_defer:
        heuristic[DEFER] = DEFER_HEURISTIC
    for mode in range(first_mode, end_mode):
        if not ant.is_open[mode]:
            continue
        if status_of(graph, job, mode) == NORMAL:
            heuristic[NORMAL] = NORMAL_HEURISTIC
        else:
            heuristic[SHORTEN] = SHORTEN_HEURISTIC
    status = draw(rng, trails.statuses[job], heuristic, weights, exponents)
    if status == DEFER:
        return DEFERRED
    if status != SHORTEN:
        return first_mode

    for mode in range(first_mode, end_mode):
        heuristic[mode - first_mode] = 0.0
        if ant.is_open[mode] and status_of(graph, job, mode) == SHORTEN:
            heuristic[mode - first_mode] = graph.modes[mode].duration  # Eq. 9
    return first_mode + draw(rng, trails.modes[first_mode:end_mode], heuristic, weights, exponents)


@inline
def _choose_path(
    graph: Graph,
    rules: Rules,
    trails: Trails,
    exponents: Exponents,
    rng: Stream,
    ant: Ant,
    job: int,
    mode: int,
    keep_direct_rules: bool,
) -> int:
    """Stage 3: draw one of the mode's paths, or NO_OPTION if its candidate list is empty."""
    first, end = graph.modes[mode].first_path, graph.modes[mode].end_path
    if keep_direct_rules:
        window = ant.windows[job]
        duration = graph.modes[mode].duration
        earliest = max(window.earliest_start, window.earliest_end - duration)
        latest = min(window.latest_start, window.latest_end - duration)
        while first < end and graph.starts[first] < earliest:
            first += 1
        while first < end and graph.starts[end - 1] > latest:
            end -= 1
        if first == end:
            return NO_OPTION

    starts = graph.starts[first:end]
    span = range(starts[0], starts[-1] + 1)
    rate_starts(graph, rules, ant, mode, span, exponents.beta, keep_direct_rules)
    heuristic = ant.workspace.heuristic
    if len(span) > len(starts):  # a blackout leaves a hole, whose values are dropped
        for option in range(len(starts)):
            heuristic[option] = heuristic[starts[option] - starts[0]]

    option = draw(rng, trails.paths[first:end], heuristic, ant.workspace.weights, exponents)
    if option == NO_OPTION:
        return NO_OPTION
    return first + option
