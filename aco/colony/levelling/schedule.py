"""An ant's schedule, and what placing or lifting a job does to its costs.

Threads each have a schedule of their own, and share only tables and trails.
"""

from dataclasses import dataclass

import numpy as np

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
from ....models.native.bundle import Bundle
from ....models.native.jit import inline, routine
from ....models.native.rng import Stream
from ....models.native.structs import Flags, Floats, Ints, Table, blank_table, padded_zeros
from ..construction import FORBIDDEN, UNPLANNED
from .tables import DEVIATION, SQUARES, PackedProblem, Tables

LONGEST_MOVE = 8  # in jobs
LIFTED = -1  # the mode of a job that is not in the schedule


@dataclass
class Position:
    """Where a job is."""

    mode: int
    start: int


@dataclass
class Change:
    """One job's part in a move."""

    job: int
    new_mode: int
    new_start: int
    old_mode: int
    old_start: int


@dataclass
class Totals:
    """The running sums of a schedule."""

    base: float  # the periods' costs, measured from the centre
    penalty: float  # the excess, weighted by row
    guidance: float  # what the trails and the smoothing add; only its changes mean anything
    excess: float  # over the limits of rows and the gaps of precedences
    lost_work: float
    moves: float
    energy: float  # size times duration, over all jobs
    centre: float  # the reserve that counts as a surplus of 0


@dataclass
class Terms:
    """How an ant weighs the totals against each other."""

    base_offset: float  # turns squares about the centre into squares of the reserves
    free_lost_work: float  # the lost work up to this costs nothing
    free_moves: float
    lost_work_price: float
    move_price: float
    repair_from: float  # the step after which feasibility matters more than cost
    chain_share: float  # of the steps
    shift_share: float
    active_count: int  # how many jobs may move
    guided_above: float  # the temperature at which the guidance ends
    smoothing: float  # the power of the temperature with which the stiffness grows
    trail_weight: float  # of a placement's bias
    jump_share: float  # the weight of the squared jumps, as a share of the stiffness
    jump_weight: float  # of the squared jumps, at the present temperature


@dataclass
class BestSeen:
    """The rank of the best feasible schedule of an ant's search."""

    moves: float
    lost_work: float
    cost: float  # infinite until there is one
    step: int  # at which it was found
    changed_count: int  # how many jobs have changed since


@dataclass(frozen=True)
class Ant(Bundle):
    """A schedule, all that is kept up to date with it, and space for scratch work."""

    plan: Table[Position]
    kept: Table[Position]  # what a construction begins from
    active: Ints  # the jobs that may move, ascending
    surplus: Floats  # each period's reserve less the centre
    potential: Floats  # at the start of each period, for screening moves under a sum of squares
    slack: Floats  # each row's limit less its use, by period
    weights: Floats  # the penalty for a unit of excess in each row; the last is for precedences
    bias: Floats  # for each placement, how many temperatures its trail takes off its cost
    mean_surplus: Floats  # each period's running mean
    price_sums: Floats  # of the prices that this mean sets, over the periods before each
    jumps: Floats  # into each period, of the surplus less that mean
    totals: Totals
    saved: Totals  # from before the move
    terms: Terms
    move: Table[Change]
    best: BestSeen
    best_plan: Table[Position]
    changed: Ints  # the jobs in which the plan may differ from the best plan
    is_changed: Flags
    start_costs: Floats
    period_costs: Floats
    rng: Stream


def new_ant(packed: PackedProblem) -> Ant:
    """The memory for one ant. A `Workspace` fills it."""
    jobs = len(packed.order)
    rows, periods = packed.limits.shape
    placements = len(packed.tables.allowed)
    return Ant(
        plan=blank_table(Position, jobs),
        kept=blank_table(Position, jobs),
        active=padded_zeros(jobs, np.int64),
        surplus=padded_zeros(periods),
        potential=padded_zeros(periods + 1),
        slack=padded_zeros(rows * periods).reshape(rows, periods),
        weights=padded_zeros(rows + 1),
        bias=padded_zeros(placements),
        mean_surplus=padded_zeros(periods),
        price_sums=padded_zeros(periods + 1),
        jumps=padded_zeros(periods + 1),
        totals=blank_table(Totals, 1)[0],
        saved=blank_table(Totals, 1)[0],
        terms=blank_table(Terms, 1)[0],
        move=blank_table(Change, LONGEST_MOVE),
        best=blank_table(BestSeen, 1)[0],
        best_plan=blank_table(Position, jobs),
        changed=padded_zeros(jobs, np.int64),
        is_changed=padded_zeros(jobs, np.bool_),
        start_costs=padded_zeros(periods + WIDTH),
        period_costs=padded_zeros(periods + 1),
        rng=padded_zeros(8, np.uint64),
    )


# Two terms that guide an annealing while it is hot. Both vanish as it cools.
#
# **The trails.** A placement costs less the more pheromone it has, in proportion to the
# temperature. So an ant keeps returning to the placements of good schedules, and still leaves those
# that do not suit its own.
#
# **Smoothing**, for a sum of squares. Moving an outage costs in proportion to its duration, so a
# long one freezes in place long before it matters whether its ends meet those of other outages. Yet
# smaller jobs can fill a long stretch of surplus, and cannot mend ends that do not meet. While the
# search is hot, the reserve's distance from its own running mean therefore counts for less, and the
# jumps in that distance from one period to the next count for more. With a stiffness k, a running
# mean m and a share j that grows with the outages' length, the surplus x costs
#
#     sum of x^2  +  2 k (sum of m x)  +  j k (sum of the squared jumps of x - m).
#
# Where x is m, the slope of this is (1 + k) times that of the true cost, so the two favour the same
# schedules. The literature calls such a method search space smoothing.

MEAN_STEP = 0.035  # the weight of the present surplus in the running mean, at each refresh


@inline
def trail_cost(tables: Tables, ant: Ant, mode: int, start: int) -> float:
    """What a placement costs by its trail. The stronger that is, the lower."""
    return float(-ant.terms.trail_weight * ant.bias[tables.modes[mode].offset + start])


@inline
def guide_cost(tables: Tables, ant: Ant, job: int, mode: int, start: int) -> float:
    """What a placement costs in itself, by its trail and by the running mean of its periods."""
    stop = start + tables.modes[mode].duration
    price: float = ant.price_sums[stop] - ant.price_sums[start]
    return trail_cost(tables, ant, mode, start) - tables.jobs[job].size * price


@inline
def add_jump(ant: Ant, period: int, rise: float) -> float:
    """Raise the jump into a period, and return the change in cost."""
    before: float = ant.jumps[period]
    ant.jumps[period] = before + rise
    return ant.terms.jump_weight * rise * (2 * before + rise)


@routine
def refresh_guidance(ant: Ant, temperature: float) -> None:
    """Move the running mean on, and set both terms for a temperature."""
    terms = ant.terms
    is_guided = temperature > terms.guided_above
    was_guided = terms.trail_weight > 0
    if not is_guided and not was_guided:
        return
    trail_weight = stiffness = 0.0
    if is_guided:
        trail_weight = temperature
        stiffness = (temperature / terms.guided_above) ** terms.smoothing - 1
    terms.trail_weight = trail_weight
    terms.jump_weight = terms.jump_share * stiffness

    price_sums = ant.price_sums
    price_sums[0] = 0.0
    last_distance = 0.0
    periods = len(ant.surplus)
    for period in range(periods):
        ant.mean_surplus[period] += MEAN_STEP * (ant.surplus[period] - ant.mean_surplus[period])
        price_sums[period + 1] = price_sums[period] + 2 * stiffness * ant.mean_surplus[period]
        distance = ant.surplus[period] - ant.mean_surplus[period]
        ant.jumps[period] = distance - last_distance
        last_distance = distance
    ant.jumps[periods] = -last_distance


# Incremental costs: what placing or lifting one job changes, and what its starts would cost.

SHORT_WINDOW = 6  # up to this length, adding whole shifted rows beats a running sum


@inline
def period_cost(cost_kind: int, surplus: float) -> float:
    """What one period adds to the base objective."""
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
    """Take `size` from the reserve of some periods, and return the change in base objective."""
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
    precedence = tables.links[index]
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
    totals.base += take_reserve(tables, ant, start, mode_data.duration, sign * job_data.size)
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
    for precedence in range(job_data.first_link, job_data.stop_link):
        change = sign * gap_excess(tables, ant, precedence, mode_data.duration, start)
        excess += change
        penalty += change * ant.weights[len(ant.slack)]

    totals.excess += excess
    totals.penalty += penalty
    totals.lost_work += sign * mode_data.lost_work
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
    for precedence in range(tables.jobs[job].first_link, tables.jobs[job].stop_link):
        missed_by = gap_excess(tables, ant, precedence, mode_data.duration, position.start)
        penalty += missed_by * ant.weights[len(ant.slack)]
    return penalty


@routine
def recentre(tables: Tables, ant: Ant, shift: float) -> None:
    """Move the centre, and compute the base objective afresh."""
    periods = len(ant.surplus)
    base = 0.0
    total_surplus = 0.0
    for period in range(periods):
        ant.surplus[period] -= shift
        base += period_cost(tables.cost_kind, ant.surplus[period])
        total_surplus += ant.surplus[period]
    ant.totals.centre += shift
    ant.totals.base = base
    centre = ant.totals.centre
    surplus_when_empty = total_surplus + ant.totals.energy
    ant.terms.base_offset = centre * (2 * surplus_when_empty + periods * centre)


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

    for precedence in range(job_data.first_link, job_data.stop_link):
        for delay in range(count):
            missed_by = gap_excess(tables, ant, precedence, duration, earliest + delay)
            ant.start_costs[delay] += ant.weights[len(ant.slack)] * missed_by
    if job_data.planned_mode == mode:
        ant.start_costs[job_data.planned_start - earliest] -= ant.terms.move_price
    return count
