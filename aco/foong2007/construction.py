"""Section 3.2.2: an ant's three stages of decision for one job.

1. Its status: normal, shortened or deferred.
2. If it is shortened, its duration.
3. Its start, from a candidate list that holds only the starts that keep the direct rules.
"""

from typing import NamedTuple

from ...models.integer.problem import MW_ROW
from ...models.native.jit import inline, routine
from ...models.native.rng import Stream, uniform
from ...models.native.structs import Floats, Ints, Table
from .graph import (
    DEFER,
    DIRECT,
    LOAD,
    NO_MODE,
    NORMAL,
    RESOURCE,
    SHORTEN,
    UNVISITED,
    Ant,
    Graph,
    PlacementRecord,
    Rules,
    Trails,
    Window,
    change_slack,
    status_of,
)

# Eq. 8 only orders these three heuristic values. They lie close together, as the paper's β of 11
# would otherwise keep every ant from shortening a task.
NORMAL_HEURISTIC = 1.0
SHORTEN_HEURISTIC = 0.95
DEFER_HEURISTIC = 0.9


class Exponents(NamedTuple):
    """The weights of the trail and of the heuristic in Eq. 7."""

    alpha: float
    beta: float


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
            if mode == NO_MODE:
                ant.placements[job].mode = NO_MODE
                return
            path = _choose_path(
                graph, rules, trails, exponents, rng, ant, job, mode, keep_direct_rules
            )
            if path != NO_EDGE:
                ant.placements[job].mode = mode
                ant.placements[job].path = path
                change_slack(graph, ant.slack, mode, path, -1.0)
                fix_window(graph, ant, job)
                return
            ant.is_open[mode] = False


@inline
def _choose_mode(
    graph: Graph, trails: Trails, exponents: Exponents, rng: Stream, ant: Ant, job: int
) -> int:
    """Stages 1 and 2: draw one of the job's open modes, or NO_MODE."""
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
        return NO_MODE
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
    """Stage 3: draw one of the mode's paths, or NO_EDGE if its candidate list is empty."""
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
            return NO_EDGE

    starts = graph.starts[first:end]
    span = range(starts[0], starts[-1] + 1)
    rate_starts(graph, rules, ant, mode, span, exponents.beta, keep_direct_rules)
    heuristic = ant.workspace.heuristic
    if len(span) > len(starts):  # a no-outage period leaves a hole, whose values are dropped
        for edge in range(len(starts)):
            heuristic[edge] = heuristic[starts[edge] - starts[0]]

    edge = draw(rng, trails.paths[first:end], heuristic, ant.workspace.weights, exponents)
    if edge == NO_EDGE:
        return NO_EDGE
    return first + edge


# Eq. 7, the random proportional rule of ant colony optimisation.
#
# An edge is drawn with a probability proportional to τ^alpha η^beta, where τ is its pheromone
# trail and η its heuristic value.

NO_EDGE = -1


@routine
def draw(
    rng: Stream, trails: Floats, heuristic: Floats, weights: Floats, exponents: Exponents
) -> int:
    """Draw one edge by roulette wheel.

    Args:
        rng: The random numbers.
        trails: τ for each edge.
        heuristic: η for each edge, where 0 bars the edge. It is overwritten.
        weights: Working space.
        exponents: The powers of τ and η.

    Returns:
        The edge's position in `trails`, or NO_EDGE if all are barred.
    """
    count = len(trails)
    greatest_trail = 0.0
    greatest_heuristic = 0.0
    greedy_edge = NO_EDGE
    for edge in range(count):
        weights[edge] = trails[edge] if heuristic[edge] > 0 else 0.0
        greatest_trail = max(greatest_trail, weights[edge])
        if heuristic[edge] > greatest_heuristic:
            greatest_heuristic = heuristic[edge]
            greedy_edge = edge
    if greedy_edge == NO_EDGE:
        return NO_EDGE

    # Both factors are taken relative to their greatest, so that no power can overflow.
    if exponents.alpha != 1:
        for edge in range(count):
            if heuristic[edge] > 0:
                weights[edge] = (weights[edge] / greatest_trail) ** exponents.alpha
    scale = 1 / greatest_heuristic
    for edge in range(count):
        heuristic[edge] *= scale
    _multiply_by_power(weights, heuristic, exponents.beta, count)

    total = 0.0
    for edge in range(count):
        total += weights[edge]
        weights[edge] = total
    threshold = uniform(rng) * total
    for edge in range(count):
        if weights[edge] > threshold:
            return edge
    return greedy_edge  # every weight has underflowed


@inline
def _multiply_by_power(weights: Floats, bases: Floats, power: float, count: int) -> None:
    """Multiply the first `count` weights by their bases to a power. The bases are overwritten."""
    whole = int(power)
    if power > whole:
        for edge in range(count):
            weights[edge] *= bases[edge] ** (power - whole)
    # Repeated squaring of the whole array is several times faster than a `pow` for each edge.
    while whole:
        if whole & 1:
            for edge in range(count):
                weights[edge] *= bases[edge]
        whole >>= 1
        if whole:
            for edge in range(count):
                bases[edge] *= bases[edge]


# Eqs. 10-15: the heuristic value of a start, which grows with the reserve and resources it leaves.
#
# For the load and for the resources, the surplus and the deficit are summed over the periods of the
# outage. Eqs. 11 and 12 divide one by the other, which fails where nothing is short, so each is
# read as (surplus + 1) / (deficit + 1). Eq. 10 is the product of the two ratios.


@inline
def rate_starts(
    graph: Graph,
    rules: Rules,
    ant: Ant,
    mode: int,
    starts: range,
    beta: float,
    keep_direct_rules: bool,
) -> None:
    """Write the heuristic value of each start into `ant.workspace.heuristic`.

    Args:
        graph: The construction graph.
        rules: The limits.
        ant: The schedule so far.
        mode: The mode that is to be placed.
        starts: The periods to rate.
        beta: The heuristic's exponent. At 0 the load and the resources need not be looked at.
        keep_direct_rules: Whether a start that breaks a direct rule gets the value 0.
    """
    count = len(starts)
    surplus, deficit = ant.workspace.surplus, ant.workspace.deficit
    for kind in range(len(surplus)):
        for edge in range(count):
            surplus[kind, edge] = 0.0
            deficit[kind, edge] = 0.0

    for index in range(graph.modes[mode].first_use, graph.modes[mode].end_use):
        use = graph.uses[index]
        matters = keep_direct_rules if use.kind == DIRECT else beta > 0
        if not matters:
            continue
        its_surplus, its_deficit = surplus[use.kind], deficit[use.kind]
        step = rules.steps[use.row]
        # A period that keeps its required reserve counts all of it as surplus, as Eq. 33 does.
        required = rules.required_reserve if use.row == MW_ROW else ant.workspace.zeros
        for offset in range(graph.modes[mode].duration):
            amount = graph.amounts[use.first_amount + offset]
            slack_ahead = ant.slack[use.row][starts.start + offset :]
            required_ahead = required[starts.start + offset :]
            # The starts are the inner loop, so that the compiler can vectorise it.
            for edge in range(count):
                left = slack_ahead[edge] - amount
                its_surplus[edge] += (left + required_ahead[edge]) * step * (left >= 0)
                its_deficit[edge] += max(-left, 0.0) * step

    for edge in range(count):
        numerator = (surplus[LOAD, edge] + 1) * (surplus[RESOURCE, edge] + 1)
        denominator = (deficit[LOAD, edge] + 1) * (deficit[RESOURCE, edge] + 1)
        is_candidate = deficit[DIRECT, edge] == 0
        ant.workspace.heuristic[edge] = numerator / denominator * is_candidate


# Eq. 5 as a direct rule: the starts and ends that the visited jobs leave open to the others.
#
# This is bounds propagation. Each job has a window for its start and for its end, which a
# precedence narrows to fit the window at its other end, until nothing changes. Only starts that no
# feasible schedule can use are removed. Checking just the neighbours would not do: an ant that
# visits a chain of jobs in random order would then nearly always leave one of them without a start.


@inline
def reset_windows(graph: Graph, ant: Ant) -> None:
    """Mark every job as unvisited, and set the windows that hold then."""
    periods = ant.slack.shape[1]
    for job in range(len(ant.placements)):
        ant.placements[job].mode = UNVISITED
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
    _propagate(graph, ant.placements, ant.windows, ant.pending, len(ant.placements))


@inline
def fix_window(graph: Graph, ant: Ant, job: int) -> None:
    """Shrink the window of a job that has just been placed to its outage, and narrow the others."""
    if graph.jobs[job].first_precedence == graph.jobs[job].end_precedence:
        return
    placement, window = ant.placements[job], ant.windows[job]
    start = graph.starts[placement.path]
    window.earliest_start = window.latest_start = start
    window.earliest_end = window.latest_end = start + graph.modes[placement.mode].duration
    window.is_pending = True
    ant.pending[0] = job
    # As a literal, the count would make numba compile `_propagate` a second time.
    _propagate(graph, ant.placements, ant.windows, ant.pending, len(ant.pending[:1]))


@routine
def _propagate(
    graph: Graph,
    placements: Table[PlacementRecord],
    windows: Table[Window],
    pending: Ints,
    count: int,
) -> None:
    """Narrow the unvisited jobs' windows, beginning with the neighbours of `pending[:count]`."""
    while count:
        count -= 1
        job = pending[count]
        window = windows[job]
        window.is_pending = False
        may_yet_be_deferred = placements[job].mode == UNVISITED and graph.jobs[job].can_defer
        if may_yet_be_deferred or window.earliest_start > window.latest_start:
            continue
        for index in range(graph.jobs[job].first_precedence, graph.jobs[job].end_precedence):
            other = graph.precedences[index].before
            if other == job:
                other = graph.precedences[index].after
            if placements[other].mode != UNVISITED:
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
def precedence_violation(graph: Graph, placements: Table[PlacementRecord]) -> int:
    """By how many periods, in all, a complete schedule misses the gaps of its precedences."""
    missed = 0
    for index in range(len(graph.precedences)):
        precedence = graph.precedences[index]
        before, after = placements[precedence.before], placements[precedence.after]
        if before.mode != NO_MODE and after.mode != NO_MODE:
            end = graph.starts[before.path] + graph.modes[before.mode].duration
            gap = graph.starts[after.path] - end
            missed += max(0, precedence.min_gap - gap, gap - precedence.max_gap)
    return missed // 2  # each precedence is listed twice
