"""An ant's local search: simulated annealing, with penalties that adapt to the broken rules."""

import math

from ....models.jit import inline, kernel
from ...rng import below, uniform
from ...structs import Floats, Ints
from ..protocol import ROUNDING
from .costs import in_conflict, mark_changed, period_cost, recentre, take_reserve
from .moves import BEST_START, any_mode, apply_move, chain, shift, swap, write_change
from .state import Ant, Totals
from .tables import SHORTFALL, SQUARES, Tables

# The neighbourhoods: every move; only shifts and swaps; or each job in turn to its best start.
ALL_MOVES, SIMPLE_MOVES, BEST_STARTS = range(3)

EPOCH = 10  # steps for each job between two changes of the temperature and the penalties
PENALTY_RISE = 1.2
PENALTY_FALL = 0.9
REPAIR_RISE = 1.5  # after only one step for each job, while repairing
HIGHEST_PENALTY = 1e9  # times its floor
SHIFT_SHARE = 0.2  # of the moves; chains have their own share, and the rest are swaps


@inline
def _true_level(tables: Tables, ant: Ant, totals: Totals) -> float:
    """The level as the objective counts it: squares are of the reserve, not of the surplus."""
    if tables.cost_kind == SQUARES:
        return totals.level + ant.terms.level_offset - 2 * ant.totals.centre * totals.energy
    return totals.level


@inline
def _worsening(tables: Tables, ant: Ant) -> float:
    """How much worse the running totals are than the saved ones."""
    new, old, terms = ant.totals, ant.saved, ant.terms
    change = new.level - old.level
    if tables.cost_kind == SQUARES:
        change -= 2 * new.centre * (new.energy - old.energy)
    new_cut = max(new.cut, terms.free_cut)
    old_cut = max(old.cut, terms.free_cut)
    if tables.cut_first:
        change += terms.cut_price * (new_cut - old_cut)
    elif new_cut != old_cut:
        new_cost = _true_level(tables, ant, new) * (new_cut + 1)
        old_cost = _true_level(tables, ant, old) * (old_cut + 1)
        change = (new_cost - old_cost) / (min(new_cut, old_cut) + 1)
    more_moves = max(new.moves, terms.free_moves) - max(old.moves, terms.free_moves)
    change += terms.move_price * more_moves
    return change + new.penalty - old.penalty


@inline
def _level_change(tables: Tables, ant: Ant, count: int) -> float:
    """What a move of starts does to the level. That rules most moves out, without their rows."""
    total = 0.0
    for slot in range(count):
        change = ant.move[slot]
        size = tables.jobs[change.job].size
        duration = tables.modes[change.old_mode].duration
        total += take_reserve(tables, ant, change.old_start, duration, -size)
        total += take_reserve(tables, ant, change.new_start, duration, size)
    for slot in range(count):
        change = ant.move[slot]
        size = tables.jobs[change.job].size
        duration = tables.modes[change.old_mode].duration
        take_reserve(tables, ant, change.new_start, duration, -size)
        take_reserve(tables, ant, change.old_start, duration, size)
    return total


@inline
def _keep_if_best(tables: Tables, ant: Ant, step: int) -> None:
    """Make the schedule the ant's best, if it is feasible and better."""
    totals, best = ant.totals, ant.best
    if totals.excess > 0:
        return
    cut = totals.cut
    cost = _true_level(tables, ant, totals)
    if not tables.cut_first:
        cost *= cut + 1
        cut = 0.0
    if tables.cost_kind == SHORTFALL:
        cost = -math.inf
        for surplus in ant.surplus:
            cost = max(cost, -surplus - totals.centre)
    if (totals.moves, cut, cost + ROUNDING * abs(cost)) >= (best.moves, best.cut, best.cost):
        return
    best.moves = totals.moves
    best.cut = cut
    best.cost = cost
    best.step = step
    for index in range(best.changed_count):
        job = ant.changed[index]
        ant.best_plan[job].mode = ant.plan[job].mode
        ant.best_plan[job].start = ant.plan[job].start
        ant.is_changed[job] = False
    best.changed_count = 0


@inline
def _adapt_penalties(tables: Tables, ant: Ant, floors: Floats, rise: float) -> None:
    """Raise the weight of each broken row, or lower them all if none is broken."""
    rows, periods = ant.slack.shape
    unexplained = ant.totals.excess
    fall = PENALTY_FALL
    if unexplained > 0:  # else, with many rows, some would always be broken
        fall = 1.0
    penalty = 0.0
    for row in range(rows + 1):
        excess = 0.0
        if row == rows:  # what no row explains is the precedences'
            excess = unexplained
        elif unexplained > 0:
            for period in range(periods):
                excess -= min(ant.slack[row, period], 0.0)
        unexplained -= excess
        weight = ant.weights[row] * (rise if excess > 0 else fall)
        ant.weights[row] = min(max(weight, floors[row]), HIGHEST_PENALTY * floors[row])
        penalty += ant.weights[row] * excess
    ant.totals.penalty = penalty
    recentre(tables, ant, 0.0)  # sheds the rounding of many small changes


@inline
def _worth_moving(tables: Tables, temperature: float) -> int:
    """How many jobs, from the largest, get most of the moves. Far smaller ones only jitter."""
    jobs = len(tables.jobs)
    count = 1 + jobs // 7
    while count < jobs:
        if 6 * period_cost(tables.cost_kind, -tables.jobs[count].size) <= temperature:
            break
        count += 1
    return count


@inline
def _propose(
    tables: Tables, ant: Ant, neighbourhood: int, step: int, repairing: bool, favoured: int
) -> tuple[int, bool]:
    """Write a move. Return its size, and whether it only changes starts, all of them known."""
    jobs = len(tables.jobs)
    if step % 4 == 0:
        favoured = jobs
    job = below(ant.rng, favoured)
    draw = uniform(ant.rng)
    if neighbourhood == BEST_STARTS:
        job = step % jobs
        return write_change(ant, 0, job, any_mode(tables, ant, job), BEST_START), False

    mode = ant.plan[job].mode
    chain_share = 0.0
    if neighbourhood == ALL_MOVES:
        chain_share = tables.chain_share
    if repairing and ant.totals.excess > 0 and in_conflict(tables, ant, job):
        chain_share = 1.0
        draw *= draw
    if draw < 0.1 * chain_share:
        return write_change(ant, 0, job, mode, BEST_START), False
    if draw < chain_share:
        return chain(tables, ant, job), False
    if draw < 1 - SHIFT_SHARE:
        return swap(tables, ant, job), True
    new_mode = mode
    if neighbourhood == SIMPLE_MOVES:
        new_mode = any_mode(tables, ant, job)
    return shift(tables, ant, job, new_mode), new_mode == mode


@inline
def _copy_totals(source: Totals, target: Totals) -> None:
    target.level = source.level
    target.penalty = source.penalty
    target.excess = source.excess
    target.cut = source.cut
    target.moves = source.moves
    target.energy = source.energy
    target.centre = source.centre


@inline
def _attempt(tables: Tables, ant: Ant, count: int, tolerance: float) -> bool:
    """Make the move, and take it back unless it is within the tolerance."""
    totals = ant.totals
    _copy_totals(totals, ant.saved)
    for turn in range(2):  # forwards and back in one loop, so that the move is compiled once
        forwards = turn == 0
        energy = totals.energy
        apply_move(tables, ant, count, forwards)
        if tables.mean_varies and totals.energy != energy:
            recentre(tables, ant, (energy - totals.energy) / len(ant.surplus))
        if forwards and _worsening(tables, ant) <= tolerance:
            return True
    _copy_totals(ant.saved, totals)
    return False


@kernel
def anneal(
    tables: Tables,
    ant: Ant,
    floors: Floats,
    neighbourhood: int,
    steps: int,
    hot: float,
    cold: float,
    halt: Ints,
) -> int:
    """Try `steps` moves, or fewer if `halt` is set, and return how many were tried.

    Args:
        tables: The problem.
        ant: A whole schedule, which may break rules.
        floors: The least penalty weight of each row.
        neighbourhood: Which moves to make.
        steps: The moves to try.
        hot: The first temperature.
        cold: The last temperature.
        halt: One number, which another thread may set.
    """
    jobs = len(tables.jobs)
    temperature = hot
    left_in_epoch = 0
    repairing = False
    favoured = jobs
    for step in range(steps + 1):
        if left_in_epoch == 0:
            temperature = hot * (cold / hot) ** (step / max(steps, 1))
            repairing = step >= ant.terms.repair_from and ant.best.cost == math.inf
            left_in_epoch, rise, favoured = jobs * EPOCH, PENALTY_RISE, jobs
            if repairing:
                left_in_epoch, rise = jobs, REPAIR_RISE
            elif neighbourhood == ALL_MOVES:
                favoured = _worth_moving(tables, temperature)
            _adapt_penalties(tables, ant, floors, rise)
            _keep_if_best(tables, ant, step)
        left_in_epoch -= 1
        if step == steps or halt[0]:
            return step

        count, is_simple = _propose(tables, ant, neighbourhood, step, repairing, favoured)
        if count == 0:
            continue
        tolerance = -temperature * math.log(1 - uniform(ant.rng))
        # At best, the move also mends every broken rule and puts its jobs back as planned.
        most_rise = tolerance + ant.totals.penalty + count * ant.terms.move_price
        if is_simple and _level_change(tables, ant, count) > most_rise:
            continue
        if _attempt(tables, ant, count, tolerance):
            for slot in range(count):
                mark_changed(ant, ant.move[slot].job)
            _keep_if_best(tables, ant, step + 1)
    return steps
