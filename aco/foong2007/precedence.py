"""Eq. 5 as a direct rule: the starts and ends that the visited jobs leave open to the others.

This is bounds propagation. Each job has a window for its start and for its end, which a precedence
narrows to fit the window at its other end, until nothing changes. Only starts that no feasible
schedule can use are removed. Checking just the neighbours would not do: an ant that visits a chain
of jobs in random order would then nearly always leave one of them without a start.
"""

from ...models.native.jit import inline, routine
from ...models.native.structs import Ints, Table
from .ant import DEFERRED, UNVISITED, Ant, Choice, Window
from .graph import Graph


@inline
def reset_windows(graph: Graph, ant: Ant) -> None:
    """Mark every job as unvisited, and set the windows that hold then."""
    periods = ant.slack.shape[1]
    for job in range(len(ant.choices)):
        ant.choices[job].mode = UNVISITED
        window = ant.windows[job]
        window.earliest_start = window.earliest_end = periods
        window.latest_start = window.latest_end = 0
        for index in range(graph.jobs[job].first_mode, graph.jobs[job].end_mode):
            mode = graph.modes[index]
            first_start = graph.starts[mode.first_path]
            last_start = graph.starts[mode.end_path - 1]
            window.earliest_start = min(window.earliest_start, first_start)
            window.latest_start = max(window.latest_start, last_start)
            window.earliest_end = min(window.earliest_end, first_start + mode.duration)
            window.latest_end = max(window.latest_end, last_start + mode.duration)
        window.is_pending = True
        ant.pending[job] = job
    _propagate(graph, ant.choices, ant.windows, ant.pending, len(ant.choices))


@inline
def fix_window(graph: Graph, ant: Ant, job: int) -> None:
    """Shrink the window of a job that has just been placed to its outage, and narrow the others."""
    if graph.jobs[job].first_precedence == graph.jobs[job].end_precedence:
        return
    choice, window = ant.choices[job], ant.windows[job]
    start = graph.starts[choice.path]
    window.earliest_start = window.latest_start = start
    window.earliest_end = window.latest_end = start + graph.modes[choice.mode].duration
    window.is_pending = True
    ant.pending[0] = job
    # As a literal, the count would make numba compile `_propagate` a second time.
    _propagate(graph, ant.choices, ant.windows, ant.pending, len(ant.pending[:1]))


@routine
def _propagate(
    graph: Graph, choices: Table[Choice], windows: Table[Window], pending: Ints, count: int
) -> None:
    """Narrow the unvisited jobs' windows, beginning with the neighbours of `pending[:count]`."""
    while count:
        count -= 1
        job = pending[count]
        window = windows[job]
        window.is_pending = False
        may_yet_be_deferred = choices[job].mode == UNVISITED and graph.jobs[job].can_defer
        if may_yet_be_deferred or window.earliest_start > window.latest_start:
            continue
        for index in range(graph.jobs[job].first_precedence, graph.jobs[job].end_precedence):
            other = graph.precedences[index].before
            if other == job:
                other = graph.precedences[index].after
            if choices[other].mode != UNVISITED:
                continue
            changed = _narrow(graph, windows, index, other)
            if changed and not windows[other].is_pending:
                windows[other].is_pending = True
                pending[count] = other
                count += 1


@inline
def _narrow(graph: Graph, windows: Table[Window], precedence_index: int, job: int) -> bool:
    """Fit a job's window to that at the other end of a precedence, and tell whether it changed."""
    first_mode, end_mode = graph.jobs[job].first_mode, graph.jobs[job].end_mode
    if first_mode == end_mode:
        return False
    precedence, window = graph.precedences[precedence_index], windows[job]
    earliest_start, latest_start = window.earliest_start, window.latest_start
    earliest_end, latest_end = window.earliest_end, window.latest_end
    old = (earliest_start, latest_start, earliest_end, latest_end)

    if job == precedence.after:
        predecessor = windows[precedence.before]
        earliest_start = max(earliest_start, predecessor.earliest_end + precedence.min_gap)
        latest_start = min(latest_start, predecessor.latest_end + precedence.max_gap)
    else:
        successor = windows[precedence.after]
        earliest_end = max(earliest_end, successor.earliest_start - precedence.max_gap)
        latest_end = min(latest_end, successor.latest_start - precedence.min_gap)

    # The start and the end are one of the job's durations apart.
    longest = graph.modes[first_mode].duration
    shortest = graph.modes[end_mode - 1].duration
    earliest_start = max(earliest_start, earliest_end - longest)
    latest_start = min(latest_start, latest_end - shortest)
    earliest_end = max(earliest_end, earliest_start + shortest)
    latest_end = min(latest_end, latest_start + longest)

    window.earliest_start, window.latest_start = earliest_start, latest_start
    window.earliest_end, window.latest_end = earliest_end, latest_end
    return (earliest_start, latest_start, earliest_end, latest_end) != old


@inline
def precedence_violation(graph: Graph, choices: Table[Choice]) -> int:
    """By how many periods, in all, a complete schedule misses the gaps of its precedences."""
    missed = 0
    for index in range(len(graph.precedences)):
        precedence = graph.precedences[index]
        before, after = choices[precedence.before], choices[precedence.after]
        if before.mode != DEFERRED and after.mode != DEFERRED:
            end = graph.starts[before.path] + graph.modes[before.mode].duration
            gap = graph.starts[after.path] - end
            missed += max(0, precedence.min_gap - gap, gap - precedence.max_gap)
    return missed // 2  # each precedence is listed twice
