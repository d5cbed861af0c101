"""An ant's local search: moves accepted under a falling temperature, with penalties that adapt."""

import math

from ..jit import inline, kernel
from ..rng import below, uniform
from . import columns as c
from .ant import Ant
from .costs import in_conflict, lower, period_cost, recentre
from .moves import BEST_START, any_way, chain, enlist, exchange, shift, swap
from .tables import Floats, Ints, Tables

LAP = 10  # steps for each job between two changes of the temperature and the penalties
RISE, FALL = 1.2, 0.9
URGENT_RISE = (
    1.5  # after only one step for each job, late in a walk that has yet to find a feasible plan
)
SHIFTS = 0.2  # of the moves; chains have their own share, and the rest are swaps


@inline
def _true_level(tables: Tables, ant: Ant, at: int) -> float:
    """The level from the totals that begin at `at`: the running ones or the saved ones."""
    if tables.kind == c.SQUARES:
        return float(
            ant.sums[at + c.LEVEL]
            + ant.sums[c.BASE_LEVEL]
            - 2 * ant.sums[c.CENTRE] * ant.sums[at + c.OUT]
        )
    return float(ant.sums[at + c.LEVEL])


@inline
def _worsening(tables: Tables, ant: Ant) -> float:
    """How much worse the running totals are than the saved ones. Cut and moves up to the free ones cost nothing."""
    sums = ant.sums
    change = sums[c.LEVEL] - sums[c.SAVED + c.LEVEL]
    if tables.kind == c.SQUARES:
        change -= 2 * sums[c.CENTRE] * (sums[c.OUT] - sums[c.SAVED + c.OUT])
    cut, old_cut = (
        max(sums[c.TOTAL_CUT], sums[c.FREE_CUT]),
        max(sums[c.SAVED + c.TOTAL_CUT], sums[c.FREE_CUT]),
    )
    if tables.cut_first:
        change += sums[c.CUT_PRICE] * (cut - old_cut)
    elif cut != old_cut:
        change = _true_level(tables, ant, 0) * (cut + 1) - _true_level(tables, ant, c.SAVED) * (
            old_cut + 1
        )
        change /= min(cut, old_cut) + 1
    change += sums[c.MOVE_PRICE] * (
        max(sums[c.MOVES], sums[c.FREE_MOVES]) - max(sums[c.SAVED + c.MOVES], sums[c.FREE_MOVES])
    )
    return float(change + sums[c.PENALTY] - sums[c.SAVED + c.PENALTY])


@inline
def _too_uneven(tables: Tables, ant: Ant, count: int, tolerance: float) -> bool:
    """Whether the level alone rules a move out, which spares most moves the cost of the rows."""
    change = 0.0
    for slot in range(count):
        size, duration = (
            tables.sizes[ant.move[slot, c.JOB]],
            tables.modes[ant.move[slot, c.OLD_WAY], c.DURATION],
        )
        change += lower(tables, ant, ant.move[slot, c.OLD_START], duration, -size)
        change += lower(tables, ant, ant.move[slot, c.NEW_START], duration, size)
    for slot in range(count):
        size, duration = (
            tables.sizes[ant.move[slot, c.JOB]],
            tables.modes[ant.move[slot, c.OLD_WAY], c.DURATION],
        )
        lower(tables, ant, ant.move[slot, c.NEW_START], duration, -size)
        lower(tables, ant, ant.move[slot, c.OLD_START], duration, size)
    return change > tolerance


@inline
def _keep_if_best(tables: Tables, ant: Ant, step: int) -> None:
    sums = ant.sums
    if sums[c.EXCESS] > 0:
        return
    cost = _true_level(tables, ant, 0) * (1 if tables.cut_first else sums[c.TOTAL_CUT] + 1)
    if tables.kind == c.SHORTFALL:
        cost = -math.inf
        for period in range(len(ant.surplus)):
            cost = max(cost, -ant.surplus[period] - sums[c.CENTRE])
    cut = sums[c.TOTAL_CUT] if tables.cut_first else 0.0
    if (sums[c.MOVES], cut, cost + 1e-13 * abs(cost)) < (
        sums[c.BEST_MOVES],
        sums[c.BEST_CUT],
        sums[c.BEST_COST],
    ):
        sums[c.BEST_MOVES], sums[c.BEST_CUT], sums[c.BEST_COST], sums[c.BEST_AT] = (
            sums[c.MOVES],
            cut,
            cost,
            step,
        )
        for index in range(int(sums[c.UNSAVED])):
            job = ant.unsaved[index]
            ant.best[job, c.WAY], ant.best[job, c.START] = (
                ant.plan[job, c.WAY],
                ant.plan[job, c.START],
            )
            ant.is_unsaved[job] = False
        sums[c.UNSAVED] = 0


@inline
def mark_unsaved(ant: Ant, job: int) -> None:
    if not ant.is_unsaved[job]:
        ant.is_unsaved[job] = True
        ant.unsaved[int(ant.sums[c.UNSAVED])] = job
        ant.sums[c.UNSAVED] += 1


@inline
def _adapt_weights(tables: Tables, ant: Ant, floors: Floats, rise: float) -> None:
    """Raise the penalty of each broken row, or lower them all if none is, and total the penalty afresh."""
    rows, penalty, unexplained = len(ant.spare), 0.0, ant.sums[c.EXCESS]
    fall = 1.0 if unexplained > 0 else FALL  # else, with many rows, some would always be broken
    for row in range(rows + 1):
        excess = unexplained if row == rows else 0.0
        if row < rows and unexplained > 0:
            for period in range(ant.spare.shape[1]):
                excess -= min(ant.spare[row, period], 0.0)
        unexplained -= excess
        ant.weights[row] = min(
            max(ant.weights[row] * (rise if excess > 0 else fall), floors[row]), 1e9 * floors[row]
        )
        penalty += ant.weights[row] * excess
    ant.sums[c.PENALTY] = penalty
    recentre(tables, ant, 0.0)  # sheds the rounding of many small changes


@inline
def _worth_moving(tables: Tables, temperature: float) -> int:
    """How many jobs, from the largest, get most of the moves. Those far below the temperature only jitter."""
    count = 1 + len(tables.sizes) // 7
    while (
        count < len(tables.sizes)
        and 6 * period_cost(tables.kind, -tables.sizes[count]) > temperature
    ):
        count += 1
    return count


@inline
def _propose(
    tables: Tables, ant: Ant, style: int, step: int, urgent: bool, stirred: int
) -> tuple[int, bool]:
    """Write a move. Return its size, and whether it only changes starts, all of them known."""
    job, draw = below(ant.stream, stirred if step & 3 else len(tables.sizes)), uniform(ant.stream)
    if style == c.SWEEPS:
        job = step % len(tables.sizes)
        return enlist(ant, 0, job, any_way(tables, ant, job), BEST_START), False
    mode, chains = ant.plan[job, c.WAY], tables.chain_share if style == c.EVERY_MOVE else 0.0
    if urgent and ant.sums[c.EXCESS] > 0 and in_conflict(tables, ant, job):
        chains, draw = 1.0, draw * draw
    if draw < chains:
        return (
            enlist(ant, 0, job, mode, BEST_START)
            if draw < 0.1 * chains
            else chain(tables, ant, job)
        ), False
    if draw < 1 - SHIFTS:
        return swap(tables, ant, job), True
    new_way = any_way(tables, ant, job) if style == c.SIMPLE_MOVES else mode
    return shift(tables, ant, job, new_way), new_way == mode


@kernel
def walk(
    tables: Tables,
    ant: Ant,
    floors: Floats,
    style: int,
    steps: int,
    hot: float,
    cold: float,
    halt: Ints,
) -> int:
    """Try up to `steps` moves, or until `halt` is set, and return how many were tried."""
    sums, temperature = ant.sums, hot
    until_lap, urgent, stirred = 0, False, len(tables.sizes)
    for step in range(steps + 1):
        if until_lap == 0:
            urgent = step >= sums[c.URGENT_FROM] and sums[c.BEST_COST] == math.inf
            until_lap = len(tables.sizes) * (1 if urgent else LAP)
            temperature = hot * (cold / hot) ** (step / max(steps, 1))
            stirred = (
                _worth_moving(tables, temperature)
                if style == c.EVERY_MOVE and not urgent
                else len(tables.sizes)
            )
            _adapt_weights(tables, ant, floors, URGENT_RISE if urgent else RISE)
            _keep_if_best(tables, ant, step)
        until_lap -= 1
        if step == steps or halt[0]:
            return step
        count, simple = _propose(tables, ant, style, step, urgent, stirred)
        if count == 0:
            continue
        tolerance = -temperature * math.log(1 - uniform(ant.stream))
        if simple and _too_uneven(
            tables, ant, count, tolerance + sums[c.PENALTY] + count * sums[c.MOVE_PRICE]
        ):
            continue
        if _attempt(tables, ant, count, tolerance):
            for slot in range(count):
                mark_unsaved(ant, ant.move[slot, c.JOB])
            _keep_if_best(tables, ant, step + 1)
    return steps


@inline
def _attempt(tables: Tables, ant: Ant, count: int, tolerance: float) -> bool:
    sums = ant.sums
    for total in range(c.TOTALS):
        sums[c.SAVED + total] = sums[total]
    for turn in range(
        2
    ):  # one loop to make the move and to take it back, so that its code is compiled once
        out = sums[c.OUT]
        exchange(tables, ant, count, turn == 0)
        if tables.mean_floats and sums[c.OUT] != out:
            recentre(tables, ant, (out - sums[c.OUT]) / len(ant.surplus))
        if turn == 0 and _worsening(tables, ant) <= tolerance:
            return True
    for total in range(c.TOTALS):
        sums[total] = sums[c.SAVED + total]
    return False
