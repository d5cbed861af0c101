"""Incremental costs: what placing or lifting one job changes, and what its starts would cost."""

from ....models.native.blocks import (
    WIDTH,
    Block,
    at_least,
    at_most,
    between,
    filled,
    load,
    store,
    total,
)
from ....models.native.jit import inline, routine
from .guidance import add_jump, guide_cost
from .state import LIFTED, Ant
from .tables import DEVIATION, SQUARES, UNPLANNED, Tables

FORBIDDEN = 1e300  # the cost of a start that is not allowed
SHORT_WINDOW = 6  # up to this length, adding whole shifted rows beats a running sum


@inline
def period_cost(cost_kind: int, surplus: float) -> float:
    """What one period adds to the level."""
    if cost_kind == SQUARES:
        return surplus * surplus
    if cost_kind == DEVIATION:
        return abs(surplus)
    shortfall = min(surplus, 0.0)
    return shortfall * shortfall


@inline
def block_cost(cost_kind: int, surplus: Block) -> Block:
    """The same for a block of periods."""
    if cost_kind == SQUARES:
        return surplus * surplus
    if cost_kind == DEVIATION:
        return abs(surplus)
    shortfall = at_most(surplus, 0.0)
    return shortfall * shortfall


@inline
def take_reserve(tables: Tables, ant: Ant, start: int, duration: int, size: float) -> float:
    """Take `size` from the reserve of some periods, and return the change in level."""
    kind = tables.cost_kind
    stop = start + duration
    change = filled(0.0)
    for first in range(start, stop, WIDTH):
        before = load(ant.surplus, first)
        after = before - between(0, stop - first, size)
        store(ant.surplus, first, after)
        change += block_cost(kind, after) - block_cost(kind, before)
    return total(change)


@inline
def gap_excess(tables: Tables, ant: Ant, index: int, duration: int, start: int) -> int:
    """By how many periods a placement misses a precedence; 0 if either job is not out."""
    precedence = tables.precedences[index]
    other = ant.plan[precedence.other]
    if other.mode == LIFTED or duration == 0:
        return 0
    other_duration = tables.modes[other.mode].duration
    if other_duration == 0:
        return 0
    gap = other.start - (start + duration)
    if precedence.follows:
        gap = start - (other.start + other_duration)
    return max(precedence.min_gap - gap, gap - precedence.max_gap, 0)


@routine
def place(tables: Tables, ant: Ant, job: int, mode: int, start: int, sign: float) -> None:
    """Put a job into the schedule with a sign of 1, or lift it out with -1."""
    job_data = tables.jobs[job]
    mode_data = tables.modes[mode]
    totals = ant.totals
    totals.level += take_reserve(tables, ant, start, mode_data.duration, sign * job_data.size)
    totals.guidance += sign * guide_cost(tables, ant, job, mode, start)
    totals.guidance += add_jump(ant, start, -sign * job_data.size)
    totals.guidance += add_jump(ant, start + mode_data.duration, sign * job_data.size)

    excesses = filled(0.0)
    penalties = filled(0.0)
    for index in range(mode_data.first_segment, mode_data.stop_segment):
        segment = tables.segments[index]
        slack = ant.slack[segment.row]
        stop = start + segment.offset + segment.length
        for first in range(start + segment.offset, stop, WIDTH):
            before = load(slack, first)
            after = before - between(0, stop - first, sign * segment.amount)
            store(slack, first, after)
            added = at_most(before, 0.0) - at_most(after, 0.0)
            excesses += added
            penalties += added * ant.weights[segment.row]
    excess = total(excesses)
    penalty = total(penalties)
    for precedence in range(job_data.first_precedence, job_data.stop_precedence):
        change = sign * gap_excess(tables, ant, precedence, mode_data.duration, start)
        excess += change
        penalty += change * ant.weights[len(ant.slack)]

    totals.excess += excess
    totals.penalty += penalty
    totals.cut += sign * mode_data.cut
    totals.energy += sign * mode_data.duration * job_data.size
    is_as_planned = job_data.planned_mode == mode and job_data.planned_start == start
    if job_data.planned_mode != UNPLANNED and not is_as_planned:
        totals.moves += sign
    position = ant.plan[job]
    position.mode = LIFTED
    if sign > 0:
        position.mode = mode
    position.start = start


@inline
def mark_changed(ant: Ant, job: int) -> None:
    """Note that a job may no longer be where the best plan has it."""
    if not ant.is_changed[job]:
        ant.is_changed[job] = True
        ant.changed[ant.best.changed_count] = job
        ant.best.changed_count += 1


@routine
def own_penalty(tables: Tables, ant: Ant, job: int) -> float:
    """By how much the penalty would fall if a placed job were lifted."""
    position = ant.plan[job]
    mode_data = tables.modes[position.mode]
    penalties = filled(0.0)
    for index in range(mode_data.first_segment, mode_data.stop_segment):
        segment = tables.segments[index]
        stop = position.start + segment.offset + segment.length
        for first in range(position.start + segment.offset, stop, WIDTH):
            lack = at_least(at_most(load(ant.slack[segment.row], first), 0.0), -segment.amount)
            penalties -= lack * between(0, stop - first, ant.weights[segment.row])
    penalty = total(penalties)
    for precedence in range(tables.jobs[job].first_precedence, tables.jobs[job].stop_precedence):
        missed_by = gap_excess(tables, ant, precedence, mode_data.duration, position.start)
        penalty += missed_by * ant.weights[len(ant.slack)]
    return penalty


@routine
def recentre(tables: Tables, ant: Ant, shift: float) -> None:
    """Move the centre, and compute the level afresh."""
    periods = len(ant.surplus)
    level = 0.0
    total_surplus = 0.0
    for period in range(periods):
        ant.surplus[period] -= shift
        level += period_cost(tables.cost_kind, ant.surplus[period])
        total_surplus += ant.surplus[period]
    ant.totals.centre += shift
    ant.totals.level = level
    centre = ant.totals.centre
    surplus_when_empty = total_surplus + ant.totals.energy
    ant.terms.level_offset = centre * (2 * surplus_when_empty + periods * centre)


@routine
def _add_window_sums(ant: Ant, count: int, length: int) -> None:
    """Add to the cost of each of `count` starts the costs of `length` periods from it on."""
    if length <= SHORT_WINDOW:
        for offset in range(length):
            for index in range(count):
                ant.start_costs[index] += ant.period_costs[index + offset]
        return
    last = length - 1
    total = 0.0
    for index in range(last):
        total += ant.period_costs[index]
    for index in range(count):
        ant.start_costs[index] += total + ant.period_costs[index + last]
        total += ant.period_costs[index + last] - ant.period_costs[index]


@routine
def price_starts(tables: Tables, ant: Ant, job: int, mode: int) -> int:
    """Fill `start_costs` for a lifted job, from its earliest start on, and return their number."""
    job_data = tables.jobs[job]
    mode_data = tables.modes[mode]
    kind = tables.cost_kind
    size = job_data.size
    earliest = mode_data.earliest
    duration = mode_data.duration
    count = mode_data.latest - earliest + 1

    first_placement = mode_data.offset + earliest
    for index in range(count):
        cost = guide_cost(tables, ant, job, mode, earliest + index)
        ant.start_costs[index] = cost if tables.allowed[first_placement + index] else FORBIDDEN
    for index in range(count + duration - 1):
        surplus = ant.surplus[earliest + index]
        ant.period_costs[index] = period_cost(kind, surplus - size) - period_cost(kind, surplus)
    _add_window_sums(ant, count, duration)

    for number in range(mode_data.first_segment, mode_data.stop_segment):
        segment = tables.segments[number]
        row = segment.row
        amount = segment.amount
        weight = ant.weights[row]
        first = earliest + segment.offset
        binds = False
        for index in range(count + segment.length - 1):
            excess = min(max(amount - ant.slack[row][first + index], 0.0), amount)
            ant.period_costs[index] = weight * excess
            binds |= excess > 0
        if binds:
            _add_window_sums(ant, count, segment.length)

    for precedence in range(job_data.first_precedence, job_data.stop_precedence):
        for delay in range(count):
            missed_by = gap_excess(tables, ant, precedence, duration, earliest + delay)
            ant.start_costs[delay] += ant.weights[len(ant.slack)] * missed_by
    if job_data.planned_mode == mode:
        ant.start_costs[job_data.planned_start - earliest] -= ant.terms.move_price
    return count
