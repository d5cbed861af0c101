"""Moves of any kind, and ejection chains. A move is a list of changes in `ant.move`."""

from ....models.native.jit import inline, macro, routine
from ...rng import below, uniform
from .costs import place, price_starts
from .state import Ant
from .tables import Tables

BEST_START = -1  # a start left to be priced once the jobs before it are placed
DRAWS = 30  # in which to find a job that suits
NEIGHBOURS = 40  # a chain's partner is one of this many next in size

# The chances of the random choices in a chain.
BACK_TO_PLAN = 0.3  # the job of a replan returns to where it was planned
NEW_MODE = 0.3
ANYWHERE = 0.2  # the job goes to its best start, not to its partner's
ONE_MORE_EJECTION = 0.55
EJECT_AT_NEW_PLACE = 0.6  # and not at the old
TRADE_CUT = 0.7  # another job makes up for a change of the cut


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
    """Whether a start within a mode's window is allowed. A blackout may bar it."""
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
def _trade_cut(tables: Tables, ant: Ant, count: int) -> int:
    """Give back, or take, with another job what the move's first job cuts."""
    lead = ant.move[0]
    wanted = tables.modes[lead.old_mode].cut - tables.modes[lead.new_mode].cut
    for _ in range(DRAWS):
        job = ant.active[below(ant.rng, ant.terms.active_count)]
        mode = any_mode(tables, ant, job)
        extra_cut = tables.modes[mode].cut - tables.modes[ant.plan[job].mode].cut
        if job != lead.job and extra_cut == wanted:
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
    if mode != old_mode and uniform(ant.rng) < TRADE_CUT:
        count = _trade_cut(tables, ant, count)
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
