"""Incremental costs: what placing or lifting one job changes, and what each of its starts would cost."""

from numba import uint64

from ..jit import inline, routine
from . import columns as c
from .ant import Ant
from .tables import Tables


@inline
def period_cost(kind: int, surplus: float) -> float:
    if kind == c.SQUARES:
        return surplus * surplus
    if kind == c.DEVIATION:
        return abs(surplus)
    return min(surplus, 0.0) * min(surplus, 0.0)


@inline
def lower(tables: Tables, ant: Ant, start: int, duration: int, size: float) -> float:
    """Take `size` from the reserve of some periods, and return the change in level."""
    change = 0.0
    for period in range(
        uint64(start), uint64(start + duration)
    ):  # unsigned, to skip the test for a negative index
        before = ant.surplus[period]
        ant.surplus[period] = before - size
        change += period_cost(tables.kind, before - size) - period_cost(tables.kind, before)
    return change


@inline
def gap_excess(tables: Tables, ant: Ant, precedence: int, duration: int, start: int) -> int:
    """By how many periods a placement misses a precedence; 0 if either job is lifted or deferred."""
    other = tables.precedences[precedence, c.OTHER]
    if ant.plan[other, c.WAY] < 0 or duration == 0:
        return 0
    other_duration, other_start = (
        tables.modes[ant.plan[other, c.WAY], c.DURATION],
        ant.plan[other, c.START],
    )
    if other_duration == 0:
        return 0
    gap = (
        start - other_start - other_duration
        if tables.precedences[precedence, c.FOLLOWS]
        else other_start - start - duration
    )
    return int(
        max(
            tables.precedences[precedence, c.MIN_GAP] - gap,
            gap - tables.precedences[precedence, c.MAX_GAP],
            0,
        )
    )


@inline
def book(tables: Tables, ant: Ant, job: int, mode: int, start: int, sign: float) -> None:
    """Add (sign 1) or remove (-1) a placement in everything but the level."""
    job, mode = uint64(job), uint64(mode)
    excess, penalty, duration = 0.0, 0.0, tables.modes[mode, c.DURATION]
    for segment in range(
        uint64(tables.modes[mode, c.SEGMENT_FROM]), uint64(tables.modes[mode, c.SEGMENT_TO])
    ):
        row, first = (
            uint64(tables.segments[segment, c.ROW]),
            start + tables.segments[segment, c.OFFSET],
        )
        amount, change = sign * tables.amounts[segment], 0.0
        for period in range(uint64(first), uint64(first + tables.segments[segment, c.LENGTH])):
            before = ant.spare[row, period]
            ant.spare[row, period] = before - amount
            change += min(before, 0.0) - min(before - amount, 0.0)
        excess += change
        penalty += change * ant.weights[row]
    for precedence in range(tables.jobs[job, c.LINK_FROM], tables.jobs[job, c.LINK_TO]):
        change = sign * gap_excess(tables, ant, precedence, duration, start)
        excess += change
        penalty += change * ant.weights[-1]
    ant.sums[c.EXCESS] += excess
    ant.sums[c.PENALTY] += penalty
    ant.sums[c.TOTAL_CUT] += sign * tables.modes[mode, c.CUT]
    ant.sums[c.OUT] += sign * duration * tables.sizes[job]
    planned = tables.jobs[job, c.PLANNED_WAY]
    if planned != c.UNPLANNED and (planned != mode or tables.jobs[job, c.PLANNED_START] != start):
        ant.sums[c.MOVES] += sign
    ant.plan[job, c.WAY], ant.plan[job, c.START] = mode if sign > 0 else -1, start


@inline
def place(tables: Tables, ant: Ant, job: int, mode: int, start: int, sign: float) -> None:
    ant.sums[c.LEVEL] += lower(
        tables, ant, start, tables.modes[mode, c.DURATION], sign * tables.sizes[job]
    )
    book(tables, ant, job, mode, start, sign)


@inline
def in_conflict(tables: Tables, ant: Ant, job: int) -> bool:
    """Whether a placed job uses a row in a period where it is broken."""
    mode, least = ant.plan[job, c.WAY], 0.0
    for segment in range(tables.modes[mode, c.SEGMENT_FROM], tables.modes[mode, c.SEGMENT_TO]):
        first = ant.plan[job, c.START] + tables.segments[segment, c.OFFSET]
        for period in range(first, first + tables.segments[segment, c.LENGTH]):
            least = min(least, ant.spare[tables.segments[segment, c.ROW], period])
    return least < 0


@inline
def recentre(tables: Tables, ant: Ant, shift: float) -> None:
    """Move the centre, and compute the level afresh."""
    level, total = 0.0, 0.0
    for period in range(len(ant.surplus)):
        ant.surplus[period] -= shift
        level += period_cost(tables.kind, ant.surplus[period])
        total += ant.surplus[period]
    ant.sums[c.CENTRE] += shift
    ant.sums[c.LEVEL] = level
    centre = ant.sums[c.CENTRE]
    # With this added, the level of squares about the centre is that of the reserves themselves.
    ant.sums[c.BASE_LEVEL] = centre * (2 * (total + ant.sums[c.OUT]) + len(ant.surplus) * centre)


@inline
def _add_window_sums(ant: Ant, count: int, length: int) -> None:
    """Add to each start's cost the sum of `length` running values from it on."""
    if length <= 6:
        for offset in range(uint64(length)):
            for index in range(uint64(count)):
                ant.costs[index] += ant.running[index + offset]
        return
    total = 0.0
    for index in range(uint64(length - 1)):
        total += ant.running[index]
    for index in range(uint64(count)):
        ant.costs[index] += total + ant.running[index + uint64(length - 1)]
        total += ant.running[index + uint64(length - 1)] - ant.running[index]


@routine
def price_starts(tables: Tables, ant: Ant, job: int, mode: int) -> int:
    """Fill `costs` for every start of a lifted job, from its first on, in time linear in its window."""
    first, duration = tables.modes[mode, c.FIRST], tables.modes[mode, c.DURATION]
    count, size = tables.modes[mode, c.LAST] - first + 1, tables.sizes[job]
    options = uint64(tables.modes[mode, c.OPTION] + first)
    for index in range(uint64(count)):
        ant.costs[index] = 0.0 if tables.allowed[options + index] else 1e300
    for index in range(uint64(count + duration - 1)):
        surplus = ant.surplus[uint64(first) + index]
        ant.running[index] = period_cost(tables.kind, surplus - size) - period_cost(
            tables.kind, surplus
        )
    _add_window_sums(ant, count, duration)
    for segment in range(tables.modes[mode, c.SEGMENT_FROM], tables.modes[mode, c.SEGMENT_TO]):
        row, length = uint64(tables.segments[segment, c.ROW]), tables.segments[segment, c.LENGTH]
        amount, weight, begin = (
            tables.amounts[segment],
            ant.weights[row],
            uint64(first + tables.segments[segment, c.OFFSET]),
        )
        binds = False
        for index in range(uint64(count + length - 1)):
            excess = min(max(amount - ant.spare[row, begin + index], 0.0), amount)
            ant.running[index] = weight * excess
            binds |= excess > 0
        if binds:
            _add_window_sums(ant, count, length)
    for precedence in range(tables.jobs[job, c.LINK_FROM], tables.jobs[job, c.LINK_TO]):
        for position in range(count):
            ant.costs[position] += ant.weights[-1] * gap_excess(
                tables, ant, precedence, duration, first + position
            )
    if tables.jobs[job, c.PLANNED_WAY] == mode:
        ant.costs[tables.jobs[job, c.PLANNED_START] - first] -= ant.sums[c.MOVE_PRICE]
    return int(count)
