"""The moves of the local search. Each is written into `ant.move`, and gives the number of jobs in it; 0 is no move."""

from ..jit import inline, macro
from ..rng import below, uniform
from . import columns as c
from .ant import Ant
from .costs import place, price_starts
from .tables import Tables

BEST_START = -1  # a start left to be priced once the jobs before it are placed
NEIGHBOURS = 40  # a partner is mostly one of this many next in size
SEARCHES = 30  # draws in which to find a job that suits


@macro
def enlist(ant: Ant, slot: int, job: int, mode: int, start: int) -> int:
    ant.move[slot, c.JOB], ant.move[slot, c.NEW_WAY], ant.move[slot, c.NEW_START] = job, mode, start
    ant.move[slot, c.OLD_WAY], ant.move[slot, c.OLD_START] = (
        ant.plan[job, c.WAY],
        ant.plan[job, c.START],
    )
    return slot + 1


@inline
def _can_start(tables: Tables, mode: int, start: int) -> bool:
    inside = tables.modes[mode, c.FIRST] <= start <= tables.modes[mode, c.LAST]
    return bool(inside and tables.allowed[tables.modes[mode, c.OPTION] + start])


@inline
def _partner(tables: Tables, ant: Ant, job: int) -> int:
    jobs = len(tables.sizes)
    reach = NEIGHBOURS
    if jobs > reach and uniform(ant.stream) < 0.3:
        reach += int(jobs * uniform(ant.stream) ** 2)
    reach = min(reach, jobs)
    return min(max(job - reach // 2, 0), jobs - reach) + below(ant.stream, reach)


@inline
def any_way(tables: Tables, ant: Ant, job: int) -> int:
    first = tables.jobs[job, c.WAY_FROM]
    return int(first + below(ant.stream, tables.jobs[job, c.WAY_TO] - first))


@inline
def shift(tables: Tables, ant: Ant, job: int, mode: int) -> int:
    """Move a job by a period or two, or to anywhere."""
    draw = uniform(ant.stream)
    if draw < 0.5:
        start = ant.plan[job, c.START] + (
            -1 if draw < 0.2 else 1 if draw < 0.4 else -2 if draw < 0.45 else 2
        )
    else:
        start = tables.modes[mode, c.FIRST] + below(
            ant.stream, tables.modes[mode, c.LAST] - tables.modes[mode, c.FIRST] + 1
        )
    return enlist(ant, 0, job, mode, start) if _can_start(tables, mode, start) else 0


@inline
def swap(tables: Tables, ant: Ant, job: int) -> int:
    """Exchange two jobs, each aligned with the other's start or end."""
    other = _partner(tables, ant, job)
    mode, other_way = ant.plan[job, c.WAY], ant.plan[other, c.WAY]
    longer_by = tables.modes[mode, c.DURATION] - tables.modes[other_way, c.DURATION]
    ends = below(ant.stream, 4)
    start = ant.plan[other, c.START] - (longer_by if ends & 1 else 0)
    other_start = ant.plan[job, c.START] + (longer_by if ends & 2 else 0)
    if (
        job == other
        or not _can_start(tables, mode, start)
        or not _can_start(tables, other_way, other_start)
    ):
        return 0
    enlist(ant, 0, job, mode, start)
    return enlist(ant, 1, other, other_way, other_start)


@inline
def _slot_of(ant: Ant, count: int, job: int) -> int:
    slot = 0
    while slot < count and ant.move[slot, c.JOB] != job:
        slot += 1
    return slot


@inline
def _eject(tables: Tables, ant: Ant, count: int, first: int, stop: int) -> int:
    """Add to the move a job that is out between two periods, to be put back at its best start."""
    for _ in range(SEARCHES):
        job = below(ant.stream, len(tables.sizes))
        mode, start = ant.plan[job, c.WAY], ant.plan[job, c.START]
        if (
            start < stop
            and start + tables.modes[mode, c.DURATION] > first
            and _slot_of(ant, count, job) == count
        ):
            return enlist(ant, count, job, mode, BEST_START)
    return count


@inline
def _trade_cut(tables: Tables, ant: Ant, count: int) -> int:
    """Give back, or take, with another job what the move's first job cuts."""
    wanted = (
        tables.modes[ant.move[0, c.OLD_WAY], c.CUT] - tables.modes[ant.move[0, c.NEW_WAY], c.CUT]
    )
    for _ in range(SEARCHES):
        job = below(ant.stream, len(tables.sizes))
        mode = any_way(tables, ant, job)
        if (
            job != ant.move[0, c.JOB]
            and tables.modes[mode, c.CUT] - tables.modes[ant.plan[job, c.WAY], c.CUT] == wanted
        ):
            return max(count, enlist(ant, _slot_of(ant, count, job), job, mode, BEST_START))
    return count


@inline
def chain(tables: Tables, ant: Ant, job: int) -> int:
    """An ejection chain: put a job where a partner is, or in a replan where it was, and eject jobs at either place."""
    mode, left = ant.plan[job, c.WAY], ant.plan[job, c.START]
    left_stop = left + tables.modes[mode, c.DURATION]
    other = _partner(tables, ant, job)
    if tables.jobs[job, c.PLANNED_WAY] >= 0 and uniform(ant.stream) < 0.3:
        mode, start, other = tables.jobs[job, c.PLANNED_WAY], tables.jobs[job, c.PLANNED_START], job
    else:
        if uniform(ant.stream) < 0.3:
            mode = any_way(tables, ant, job)
        longer_by = (
            tables.modes[ant.plan[other, c.WAY], c.DURATION] - tables.modes[mode, c.DURATION]
        )
        start = ant.plan[other, c.START] + longer_by * below(ant.stream, 2)
        start = min(max(start, tables.modes[mode, c.FIRST]), tables.modes[mode, c.LAST])
    stop = start + tables.modes[mode, c.DURATION]
    forced = _can_start(tables, mode, start) and uniform(ant.stream) >= 0.2
    count = enlist(ant, 0, job, mode, start if forced else BEST_START)
    if other != job:
        count = enlist(ant, 1, other, ant.plan[other, c.WAY], BEST_START)
    while uniform(ant.stream) < 0.55 and count < len(ant.move) - 1:
        there = uniform(ant.stream) < 0.6
        count = _eject(
            tables, ant, count, (start if there else left) - 1, (stop if there else left_stop) + 1
        )
    if mode != ant.plan[job, c.WAY] and uniform(ant.stream) < 0.7:
        count = _trade_cut(tables, ant, count)
    return count


@inline
def _best_start(tables: Tables, ant: Ant, job: int, mode: int) -> int:
    """The cheapest start of a lifted job. The search begins at a random one, so that ties do not all fall one mode."""
    count = price_starts(tables, ant, job, mode)
    least = ant.costs[0]
    for index in range(count):
        least = min(least, ant.costs[index])
    index = below(ant.stream, count)
    while ant.costs[index] > least:
        index = index + 1 if index + 1 < count else 0
    return int(tables.modes[mode, c.FIRST] + index)


@inline
def exchange(tables: Tables, ant: Ant, count: int, forwards: bool) -> None:
    """Make the move, or take it back: lift all its jobs, then place them in order."""
    for step in range(2 * count):
        lifting = step < count
        slot = step if lifting else step - count
        column = c.OLD_WAY if lifting == forwards else c.NEW_WAY
        job, mode = ant.move[slot, c.JOB], ant.move[slot, column]
        if ant.move[slot, column + 1] == BEST_START:
            ant.move[slot, column + 1] = _best_start(tables, ant, job, mode)
        place(tables, ant, job, mode, ant.move[slot, column + 1], -1.0 if lifting else 1.0)
