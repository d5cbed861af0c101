"""The moves of the annealing: ejection chains, shifts and swaps. Each is written to `ant.move`."""

from typing import NamedTuple

from ....models.native.blocks import (
    WIDTH,
    Block,
    at_least,
    at_most,
    between,
    counting,
    filled,
    least,
    load,
    store,
    total,
)
from ....models.native.jit import inline, macro, routine
from ....models.native.rng import below, uniform
from ..construction import FORBIDDEN
from .schedule import Ant, block_cost, place, price_starts, trail_cost
from .tables import SQUARES, Tables

BEST_START = -1  # a start left to be priced once the jobs before it are placed
DRAWS = 30  # in which to find a job that suits
NEIGHBOURS = 40  # a chain's partner is one of this many next in size

# The chances of the random choices in a chain.
BACK_TO_PLAN = 0.3  # the job of a replan returns to where it was planned
NEW_MODE = 0.3
ANYWHERE = 0.2  # the job goes to its best start, not to its partner's
ONE_MORE_EJECTION = 0.55
EJECT_AT_NEW_PLACE = 0.6  # and not at the old
TRADE_LOST_WORK = 0.7  # another job makes up for a change of the lost work


@inline
def write_change(ant: Ant, slot: int, job: int, mode: int, start: int) -> int:
    """Make a job's new placement part of the move, and return the next slot."""
    change = ant.move[slot]
    change.job = job
    change.new_mode = mode
    change.new_start = start
    change.old_mode = ant.plan[job].mode
    change.old_start = ant.plan[job].start
    return slot + 1


@inline
def into_window(tables: Tables, mode: int, start: int) -> int:
    """The start nearest to this one between a mode's earliest and latest."""
    return min(max(start, tables.modes[mode].earliest), tables.modes[mode].latest)


@inline
def is_allowed(tables: Tables, mode: int, start: int) -> bool:
    """Whether a start within a mode's window is allowed. A no-outage period may bar it."""
    return bool(tables.allowed[tables.modes[mode].offset + start])


@macro
def _partner(ant: Ant, rank: int) -> int:
    """An active job that is near in size to the one of this rank among them."""
    reach = min(NEIGHBOURS, ant.terms.active_count)
    first = min(max(rank - reach // 2, 0), ant.terms.active_count - reach)
    return int(ant.active[first + below(ant.rng, reach)])


@inline
def any_mode(tables: Tables, ant: Ant, job: int) -> int:
    """A random mode of a job."""
    first_mode = tables.jobs[job].first_mode
    return first_mode + below(ant.rng, tables.jobs[job].stop_mode - first_mode)


@inline
def _slot_of(ant: Ant, count: int, job: int) -> int:
    """The job's slot in the move, or the next free one."""
    slot = 0
    while slot < count and ant.move[slot].job != job:
        slot += 1
    return slot


@macro
def _eject(tables: Tables, ant: Ant, count: int, first: int, stop: int) -> int:
    """Add to the move a job that is out between two periods, to go to its best start."""
    for _ in range(DRAWS):
        job = ant.active[below(ant.rng, ant.terms.active_count)]
        mode = ant.plan[job].mode
        start = ant.plan[job].start
        overlaps = start < stop and start + tables.modes[mode].duration > first
        if overlaps and _slot_of(ant, count, job) == count:
            return write_change(ant, count, job, mode, BEST_START)
    return count


@macro
def _trade_lost_work(tables: Tables, ant: Ant, count: int) -> int:
    """Give back, or take, with another job what the move's first job loses."""
    lead = ant.move[0]
    wanted = tables.modes[lead.old_mode].lost_work - tables.modes[lead.new_mode].lost_work
    for _ in range(DRAWS):
        job = ant.active[below(ant.rng, ant.terms.active_count)]
        mode = any_mode(tables, ant, job)
        extra_lost_work = tables.modes[mode].lost_work - tables.modes[ant.plan[job].mode].lost_work
        if job != lead.job and extra_lost_work == wanted:
            slot = _slot_of(ant, count, job)
            return max(count, write_change(ant, slot, job, mode, BEST_START))
    return count


@routine
def chain(tables: Tables, ant: Ant, rank: int) -> int:
    """An ejection chain: a job takes a partner's place, and jobs at either place are ejected.

    In a replan, the job may go back to where it was planned instead.
    """
    job = ant.active[rank]
    old_mode = ant.plan[job].mode
    old_start = ant.plan[job].start
    old_stop = old_start + tables.modes[old_mode].duration
    other = _partner(ant, rank)
    if tables.jobs[job].planned_mode >= 0 and uniform(ant.rng) < BACK_TO_PLAN:
        mode = tables.jobs[job].planned_mode
        start = tables.jobs[job].planned_start
        other = job
    else:
        mode = old_mode
        if uniform(ant.rng) < NEW_MODE:
            mode = any_mode(tables, ant, job)
        longer_by = tables.modes[ant.plan[other].mode].duration - tables.modes[mode].duration
        start = ant.plan[other].start + longer_by * below(ant.rng, 2)
        start = into_window(tables, mode, start)
    stop = start + tables.modes[mode].duration

    first_start = BEST_START
    if is_allowed(tables, mode, start) and uniform(ant.rng) >= ANYWHERE:
        first_start = start
    count = write_change(ant, 0, job, mode, first_start)
    if other != job:
        count = write_change(ant, 1, other, ant.plan[other].mode, BEST_START)
    while uniform(ant.rng) < ONE_MORE_EJECTION and count < len(ant.move) - 1:
        crowded_from, crowded_to = old_start, old_stop
        if uniform(ant.rng) < EJECT_AT_NEW_PLACE:
            crowded_from, crowded_to = start, stop
        count = _eject(tables, ant, count, crowded_from - 1, crowded_to + 1)
    if mode != old_mode and uniform(ant.rng) < TRADE_LOST_WORK:
        count = _trade_lost_work(tables, ant, count)
    return count


@macro
def _best_start(tables: Tables, ant: Ant, job: int, mode: int) -> int:
    """The cheapest start of a lifted job. Ties are broken by scanning from a random start."""
    count = price_starts(tables, ant, job, mode)
    least = ant.start_costs[0]
    for index in range(count):
        least = min(least, ant.start_costs[index])
    index = below(ant.rng, count)
    while ant.start_costs[index] > least:
        index += 1
        if index == count:
            index = 0
    return tables.modes[mode].earliest + index


@macro
def apply_move(tables: Tables, ant: Ant, count: int, forwards: bool) -> None:
    """Make the move, or take it back: lift all its jobs, then place them in order."""
    for step in range(2 * count):  # a single loop, so that `place` is compiled into it once
        lifting = step < count
        slot, sign = step - count, 1.0
        if lifting:
            slot, sign = step, -1.0
        change = ant.move[slot]
        mode, start = change.old_mode, change.old_start
        if lifting != forwards:
            if change.new_start == BEST_START:
                change.new_start = _best_start(tables, ant, change.job, change.new_mode)
            mode, start = change.new_mode, change.new_start
        place(tables, ant, change.job, mode, start, sign)


# Screening: what a shift or a swap would do to the base objective and the smoothing, found without
# making it.
#
# Nearly every move fails, so the time to reject one sets the search's speed. A sum of squares needs
# only a few look-ups in a **potential**: to first order, taking 1 MW from some periods costs the
# potential at their start less that at their end. What remains depends only on how the outages of
# the move overlap. The other costs are summed over blocks of periods.


class Outage(NamedTuple):
    """What a job takes from the reserve, and in which periods."""

    size: float
    start: int
    stop: int


class Shift(NamedTuple):
    """The outage that a job leaves, and the one that it takes."""

    old: Outage
    new: Outage


@routine
def reset_potential(ant: Ant) -> None:
    """Compute the potential afresh, from the surplus and the smoothing."""
    surplus_sum = 0.0
    for period in range(len(ant.potential)):
        smoothing = ant.price_sums[period] - 2 * ant.terms.jump_weight * ant.jumps[period]
        ant.potential[period] = 2 * surplus_sum + smoothing
        if period < len(ant.surplus):
            surplus_sum += ant.surplus[period]


@inline
def _periods_passed(outage: Outage, first: int) -> Block:
    """How many of an outage's periods lie before each period of a block."""
    since_start = at_least(counting(first - outage.start), 0.0)
    return at_most(since_start, float(outage.stop - outage.start))


@inline
def move_potential(ant: Ant, old: Outage, new: Outage) -> None:
    """Bring the potential up to date with a job's move."""
    stop = max(old.stop, new.stop)
    if old.stop - old.start != new.stop - new.start:
        stop = len(ant.potential)
    for first in range(min(old.start, new.start), stop, WIDTH):
        freed = _periods_passed(old, first) - _periods_passed(new, first)
        store(ant.potential, first, load(ant.potential, first) + freed * (2 * old.size))
    jump = 2 * ant.terms.jump_weight * old.size
    ant.potential[old.start] -= jump
    ant.potential[old.stop] += jump
    ant.potential[new.start] += jump
    ant.potential[new.stop] -= jump


@inline
def _first_order(ant: Ant, outage: Outage) -> float:
    """What an outage adds to a sum of squares, by the potential."""
    return float(outage.size * (ant.potential[outage.start] - ant.potential[outage.stop]))


@inline
def _square(ant: Ant, outage: Outage) -> float:
    """The inner product of an outage with itself: its periods, and its two jumps."""
    return outage.size**2 * (outage.stop - outage.start + 2 * ant.terms.jump_weight)


@inline
def _product(ant: Ant, one: Outage, other: Outage) -> float:
    """The inner product of two outages: the periods that they share, and the ends that meet."""
    overlap = max(min(one.stop, other.stop) - max(one.start, other.start), 0)
    alike = int(one.start == other.start) + int(one.stop == other.stop)
    opposed = int(one.start == other.stop) + int(one.stop == other.start)
    return one.size * other.size * (overlap + ant.terms.jump_weight * (alike - opposed))


@inline
def _squares_change(ant: Ant, shift: Shift) -> float:
    """What one job's shift does to a sum of squares."""
    second_order = 2 * (_square(ant, shift.old) - _product(ant, shift.old, shift.new))
    return _first_order(ant, shift.new) - _first_order(ant, shift.old) + second_order


@inline
def _taken(outage: Outage, first: int) -> Block:
    """What an outage takes from each period of a block."""
    return between(outage.start - first, outage.stop - first, outage.size)


@inline
def lifting_cost(tables: Tables, ant: Ant, old: Outage) -> float:
    """The part of a shift's cost that is the same for every new start."""
    if tables.cost_kind == SQUARES:
        return 2 * _square(ant, old) - _first_order(ant, old)
    return replacement_cost(tables, ant, old, Outage(0.0, old.start, old.stop))


@inline
def landing_costs(tables: Tables, ant: Ant, old: Outage, first: int) -> Block:
    """The rest of it, for a block of starts. It is a little low where old and new ends meet."""
    duration = old.stop - old.start
    if tables.cost_kind == SQUARES:
        falls = load(ant.potential, first) - load(ant.potential, first + duration)
        overlaps = at_least(filled(float(duration)) - abs(counting(first - old.start)), 0.0)
        return (falls - overlaps * (2 * old.size)) * old.size
    costs = filled(0.0)
    for period in range(first, first + duration):
        lifted = load(ant.surplus, period) + _taken(old, period)
        costs += block_cost(tables.cost_kind, lifted - old.size)
        costs -= block_cost(tables.cost_kind, lifted)
    return costs


@inline
def replacement_cost(tables: Tables, ant: Ant, leaving: Outage, arriving: Outage) -> float:
    """The cost of an outage taking the place of another, with which it shares an end.

    For a sum of squares, this is only the part that depends on which end. `exchange_cost` has the
    rest.
    """
    if tables.cost_kind == SQUARES:
        return _first_order(ant, arriving)
    change = filled(0.0)
    first = min(leaving.start, arriving.start)
    while True:  # one block is nearly always enough, and a test ahead of it would cost time
        before = load(ant.surplus, first)
        after = before + _taken(leaving, first) - _taken(arriving, first)
        change += block_cost(tables.cost_kind, after) - block_cost(tables.cost_kind, before)
        first += WIDTH
        if first >= max(leaving.stop, arriving.stop):
            return total(change)


@inline
def exchange_cost(tables: Tables, ant: Ant, one: Outage, other: Outage) -> float:
    """What swapping two outages that are far apart costs, beyond the two replacements."""
    if tables.cost_kind != SQUARES:
        return 0.0
    duration, other_duration = one.stop - one.start, other.stop - other.start
    ends_shared = 1 + (duration == other_duration)
    shared = min(duration, other_duration) + ant.terms.jump_weight * ends_shared
    mismatch = _square(ant, one) + _square(ant, other) - 2 * one.size * other.size * shared
    return 2 * mismatch - _first_order(ant, one) - _first_order(ant, other)


@inline
def close_swap_cost(tables: Tables, ant: Ant, one: Shift, other: Shift) -> float:
    """The cost of two shifts at once, whose outages may overlap in any way."""
    if tables.cost_kind == SQUARES:
        together = _product(ant, one.old, other.old) + _product(ant, one.new, other.new)
        together -= _product(ant, one.old, other.new) + _product(ant, one.new, other.old)
        return _squares_change(ant, one) + _squares_change(ant, other) + 2 * together
    start = min(one.old.start, one.new.start, other.old.start, other.new.start)
    stop = max(one.old.stop, one.new.stop, other.old.stop, other.new.stop)
    change = filled(0.0)
    for first in range(start, stop, WIDTH):
        before = load(ant.surplus, first)
        after = before + _taken(one.old, first) - _taken(one.new, first)
        after += _taken(other.old, first) - _taken(other.new, first)
        change += block_cost(tables.cost_kind, after) - block_cost(tables.cost_kind, before)
    return total(change)


# Shifts and swaps, tried by scanning a run of candidates for one job.
#
# A scan draws random numbers once, screens each candidate by all but the rules, and stops at the
# first that could be accepted. Each candidate has a tolerance of its own: the temperature times an
# exponential variate, which is the Metropolis rule.

SHIFT_BLOCKS = 16  # of starts, in a scan of shifts
NEAR_SHARE = 0.3  # of those scans begin beside the job's own start
PARTNERS = 32  # in a scan of swaps
SWAP_REACH = 50  # in ranks by size, the most by which such a scan is off centre
TWIN_ODDS = 12  # against swapping jobs of one size and duration, which only matters to the rules


class Proposal(NamedTuple):
    """The move that is now in `ant.move`."""

    jobs: int  # in the move; 0 if there is none
    tolerance: float  # by how much it may raise the cost


class Arrival(NamedTuple):
    """A job's start in place of another's outage, and what that costs."""

    cost: float
    start: int


class Swap(NamedTuple):
    """The new starts of two jobs, and what they cost."""

    cost: float
    start: int
    other_start: int


@inline
def _outage(tables: Tables, ant: Ant, job: int, start: int) -> Outage:
    """A job in its present mode, at this start."""
    return Outage(tables.jobs[job].size, start, start + tables.modes[ant.plan[job].mode].duration)


@routine
def scan_shifts(
    tables: Tables, ant: Ant, job: int, temperature: float, most_gain: float
) -> Proposal:
    """Try some consecutive starts of a job: those beside its own, or any.

    Args:
        tables: The problem.
        ant: The schedule.
        job: The job.
        temperature: That of the annealing.
        most_gain: What a move may gain by the rules, which the scan does not see.
    """
    mode = ant.plan[job].mode
    mode_data = tables.modes[mode]
    old = _outage(tables, ant, job, ant.plan[job].start)
    direction = 2 * below(ant.rng, 2) - 1
    start = old.start + direction
    blocks = 1
    if uniform(ant.rng) >= NEAR_SHARE:
        start = mode_data.earliest + below(ant.rng, mode_data.latest - mode_data.earliest + 1)
        blocks = SHIFT_BLOCKS

    most_cost = most_gain + trail_cost(tables, ant, mode, old.start)
    most_cost -= lifting_cost(tables, ant, old)
    variate = below(ant.rng, len(tables.variates) - blocks * WIDTH)
    for _ in range(blocks):
        if start != into_window(tables, mode, start):
            break
        first = max(min(start, start + direction * (WIDTH - 1)), mode_data.earliest)
        costs = landing_costs(tables, ant, old, first)
        costs -= load(ant.bias, mode_data.offset + first) * ant.terms.trail_weight
        costs -= load(tables.variates, variate) * temperature
        next_start = start + direction * WIDTH
        if least(costs) <= most_cost:
            store(ant.start_costs, 0, costs)
            while start != next_start and start == into_window(tables, mode, start):
                could_pass = ant.start_costs[start - first] <= most_cost
                if could_pass and start != old.start and is_allowed(tables, mode, start):
                    tolerance = temperature * tables.variates[variate + start - first]
                    return Proposal(write_change(ant, 0, job, mode, start), tolerance)
                start += direction
        start = next_start
        variate += WIDTH
    return Proposal(0, 0.0)


@inline
def _arrival(tables: Tables, ant: Ant, job: int, start: int, leaving: Outage) -> Arrival:
    """A job at a start that aligns it with one end of another's outage."""
    mode = ant.plan[job].mode
    nearest = into_window(tables, mode, start)
    cost = replacement_cost(tables, ant, leaving, _outage(tables, ant, job, nearest))
    cost += trail_cost(tables, ant, mode, nearest)
    return Arrival(cost + FORBIDDEN * (nearest != start), nearest)


@inline
def _better_arrival(tables: Tables, ant: Ant, job: int, leaving: Outage) -> Arrival:
    """The cheaper of the two such starts."""
    duration = tables.modes[ant.plan[job].mode].duration
    at_start = _arrival(tables, ant, job, leaving.start, leaving)
    at_end = _arrival(tables, ant, job, leaving.stop - duration, leaving)
    if at_end.cost < at_start.cost:
        return at_end
    return at_start


@macro
def _distant_swap(tables: Tables, ant: Ant, job: int, other: int) -> Swap:
    """Two jobs that are too far apart to affect each other take each other's places."""
    old = _outage(tables, ant, job, ant.plan[job].start)
    other_old = _outage(tables, ant, other, ant.plan[other].start)
    arrival = _better_arrival(tables, ant, job, other_old)
    other_arrival = _better_arrival(tables, ant, other, old)
    cost = arrival.cost + other_arrival.cost + exchange_cost(tables, ant, old, other_old)
    return Swap(cost, arrival.start, other_arrival.start)


@macro
def _close_swap(tables: Tables, ant: Ant, job: int, other: int) -> Swap:
    """Two jobs change their order, so that together they begin and end as before."""
    mode, other_mode = ant.plan[job].mode, ant.plan[other].mode
    old = _outage(tables, ant, job, ant.plan[job].start)
    other_old = _outage(tables, ant, other, ant.plan[other].start)
    longer_by = (old.stop - old.start) - (other_old.stop - other_old.start)
    is_earlier = old.start + old.stop <= other_old.start + other_old.stop
    start = other_old.start - longer_by * is_earlier
    other_start = old.start + longer_by * (not is_earlier)
    is_open = start == into_window(tables, mode, start)
    is_open &= other_start == into_window(tables, other_mode, other_start)
    if not is_open or start == old.start:
        return Swap(FORBIDDEN, start, other_start)

    shift = Shift(old, _outage(tables, ant, job, start))
    other_shift = Shift(other_old, _outage(tables, ant, other, other_start))
    cost = close_swap_cost(tables, ant, shift, other_shift)
    cost += trail_cost(tables, ant, mode, start) + trail_cost(tables, ant, other_mode, other_start)
    return Swap(cost, start, other_start)


@routine
def scan_swaps(
    tables: Tables, ant: Ant, rank: int, temperature: float, most_gain: float
) -> Proposal:
    """Try to exchange the active job of this rank with some others of about its size."""
    job = ant.active[rank]
    mode = ant.plan[job].mode
    mode_data = tables.modes[mode]
    old = _outage(tables, ant, job, ant.plan[job].start)

    count = ant.terms.active_count
    length = min(PARTNERS, count)
    reach = length + int(SWAP_REACH * uniform(ant.rng) ** 2)
    first = rank - length // 2 + below(ant.rng, reach) - reach // 2
    first = min(max(first, 0), count - length)
    direction = 1
    if below(ant.rng, 2):
        first, direction = first + length - 1, -1
    swaps_twins = below(ant.rng, TWIN_ODDS) == 0

    most_cost = most_gain + trail_cost(tables, ant, mode, old.start)
    first_variate = below(ant.rng, len(tables.variates) - length)
    for index in range(length):
        other = ant.active[first + direction * index]
        other_mode = ant.plan[other].mode
        other_old = _outage(tables, ant, other, ant.plan[other].start)
        longer_by = mode_data.duration - (other_old.stop - other_old.start)
        is_twin = longer_by == 0 and other_old.size == old.size
        is_too_late = other_old.start - max(longer_by, 0) > mode_data.latest
        is_too_early = other_old.start - min(longer_by, 0) < mode_data.earliest
        if is_too_late or is_too_early or (is_twin and not swaps_twins):
            continue

        gap = max(other_old.start - old.stop, old.start - other_old.stop)
        if gap > abs(longer_by):
            swap = _distant_swap(tables, ant, job, other)
        else:
            swap = _close_swap(tables, ant, job, other)
        tolerance = temperature * tables.variates[first_variate + index]
        if swap.cost - trail_cost(tables, ant, other_mode, other_old.start) > most_cost + tolerance:
            continue
        is_open = is_allowed(tables, mode, swap.start)
        if is_open and is_allowed(tables, other_mode, swap.other_start):
            write_change(ant, 0, job, mode, swap.start)
            write_change(ant, 1, other, other_mode, swap.other_start)
            return Proposal(2, tolerance)
    return Proposal(0, 0.0)
