"""The rules as penalties, each cell with a weight of its own.

A weight rises while its cell is broken and all weights decay, so each settles a little above what
its rule costs the objective, as a Lagrange multiplier would. The search can then pass through
schedules that break a rule, and is driven out of them. This is the breakout method (Morris, 1993).
"""

from ....models.native.jit import inline, routine
from .state import CUT, MOVES, Ant, Tally
from .tables import HARD, Cell, Link, Option, Tables

LEAST_BREACH = 0.3  # added to any breach, in typical jobs' worth, so that a tiny one is felt too
MOST_WEIGHT = 1e18  # as a multiple of the least
LEAST_DECAY = 1e-50


@inline
def breach(cell: Cell, used: float) -> float:
    """By how much this use is over a cell's limit or under its minimum."""
    return max(used - cell.limit, 0.0) + max(cell.minimum - used, 0.0)


@inline
def _penalty(ant: Ant, weight: float, size: float) -> float:
    if size <= 0:
        return 0.0
    return max(weight * ant.totals.decay, ant.totals.least_weight) * (size + LEAST_BREACH)


@inline
def _tally_change(ant: Ant, tally: Tally, amount: float) -> float:
    """What adding to a tally would cost."""
    before = _penalty(ant, tally.weight, (tally.value - tally.cap) * tally.scale)
    after = _penalty(ant, tally.weight, (tally.value + amount - tally.cap) * tally.scale)
    return tally.price * amount + after - before


@inline
def _cell_change(ant: Ant, cell: Cell, before: float, after: float) -> float:
    """What it would cost if a cell's breach went from one size to another."""
    if cell.tally != HARD:
        return _tally_change(ant, ant.tallies[cell.tally], (after - before) * cell.scale)
    old_penalty = _penalty(ant, cell.weight, before * cell.scale)
    return _penalty(ant, cell.weight, after * cell.scale) - old_penalty


@routine
def record_breach(ant: Ant, index: int, before: float, after: float) -> None:
    """Charge the move for a change in a cell's breach, and keep the list of broken cells."""
    cell, totals = ant.cells[index], ant.totals
    totals.penalty += _cell_change(ant, cell, before, after)
    if cell.tally != HARD:
        ant.tallies[cell.tally].value += (after - before) * cell.scale
    if before == 0:
        cell.slot = totals.broken
        ant.broken[cell.slot] = index
        totals.broken += 1
        totals.hard_broken += cell.tally == HARD
    elif after == 0:
        totals.broken -= 1
        totals.hard_broken -= cell.tally == HARD
        last = ant.broken[totals.broken]
        ant.broken[cell.slot] = last
        ant.cells[last].slot = cell.slot


@inline
def _set_use(ant: Ant, index: int, used: float) -> None:
    cell = ant.cells[index]
    before, after = breach(cell, cell.used), breach(cell, used)
    cell.used = used
    if before != after:
        record_breach(ant, index, before, after)


@inline
def _gap(tables: Tables, ant: Ant, link: Link, own: Option) -> float:
    """The free periods between a job at this option and the other job of a precedence."""
    other = tables.options[ant.chosen[link.other]]
    if own.end == 0 or other.end == 0:
        return ant.cells[link.cell].minimum
    if link.is_before:
        return float(other.start - own.end)
    return float(own.start - other.end)


@routine
def occupy(tables: Tables, ant: Ant, job: int, option: int) -> None:
    """Give a job another option, as far as the cells and tallies are concerned."""
    old, new = tables.options[ant.chosen[job]], tables.options[option]
    ant.chosen[job] = option
    for index in range(old.first_use, old.stop_use):
        cell = tables.uses[index].cell + old.start
        _set_use(ant, cell, ant.cells[cell].used - tables.uses[index].amount)
    for index in range(new.first_use, new.stop_use):
        cell = tables.uses[index].cell + new.start
        _set_use(ant, cell, ant.cells[cell].used + tables.uses[index].amount)
    for index in range(tables.jobs[job].first_link, tables.jobs[job].stop_link):
        link = tables.links[index]
        _set_use(ant, link.cell, _gap(tables, ant, link, new))
    if new.cut != old.cut or new.moved != old.moved:
        cut, moves = ant.tallies[CUT], ant.tallies[MOVES]
        ant.totals.penalty += _tally_change(ant, cut, float(new.cut - old.cut))
        ant.totals.penalty += _tally_change(ant, moves, float(new.moved - old.moved))
        cut.value += new.cut - old.cut
        moves.value += new.moved - old.moved


@inline
def _penalty_of_use(tables: Tables, ant: Ant, index: int, start: int) -> float:
    cell = ant.cells[tables.uses[index].cell + start]
    used = cell.used + tables.uses[index].amount
    if used > cell.limit or cell.used < cell.minimum:
        return _cell_change(ant, cell, breach(cell, cell.used), breach(cell, used))
    return 0.0


@inline
def penalty_of(tables: Tables, ant: Ant, number: int, limit: float) -> float:
    """What an option of a lifted job would add to the penalties, or else a part above `limit`."""
    option = tables.options[number]
    if option.first_use < option.stop_use:
        # What stood in the option's way last time probably still does.
        total = _penalty_of_use(tables, ant, option.first_use + ant.obstacles[number], option.start)
        if total > limit:
            return total
    total = 0.0
    if ant.counts_tallies:
        total += _tally_change(ant, ant.tallies[CUT], float(option.cut))
        total += _tally_change(ant, ant.tallies[MOVES], float(option.moved))
    for index in range(option.first_use, option.stop_use):
        total += _penalty_of_use(tables, ant, index, option.start)
        if total > limit:
            ant.obstacles[number] = index - option.first_use
            return total
    job = tables.jobs[option.job]
    for index in range(job.first_link, job.stop_link):
        link = tables.links[index]
        cell = ant.cells[link.cell]
        total += _cell_change(ant, cell, 0.0, breach(cell, _gap(tables, ant, link, option)))
    return total


@routine
def most_relief(tables: Tables, ant: Ant) -> float:
    """The most by which placing a job could lower the penalties, by filling minimums."""
    relief = 0.0
    if tables.has_minimums:
        for slot in range(ant.totals.broken):
            cell = ant.cells[ant.broken[slot]]
            if cell.used < cell.minimum and ant.broken[slot] < tables.row_cells:
                relief -= _cell_change(ant, cell, cell.minimum - cell.used, 0.0)
    return relief


@inline
def keeps_rules(ant: Ant) -> bool:
    """Whether no hard cell is broken, and no tally is past its cap."""
    is_kept = ant.totals.hard_broken == 0
    if ant.counts_tallies:
        for index in range(len(ant.tallies)):
            is_kept &= ant.tallies[index].value <= ant.tallies[index].cap
    return is_kept


@inline
def _raised(ant: Ant, weight: float, rise: float) -> float:
    least = ant.totals.least_weight / ant.totals.decay
    return min(max(weight, least) * rise, least * MOST_WEIGHT)


@routine
def adapt_weights(ant: Ant, rise: float, decay: float) -> None:
    """Multiply the weights of what is broken by `rise`, and all weights by `decay`."""
    totals = ant.totals
    for slot in range(totals.broken):
        cell = ant.cells[ant.broken[slot]]
        cell.weight = _raised(ant, cell.weight, rise)
    for index in range(len(ant.tallies)):
        tally = ant.tallies[index]
        if tally.value > tally.cap:
            tally.weight = _raised(ant, tally.weight, rise)
    totals.decay *= decay
    if totals.decay < LEAST_DECAY:
        for index in range(len(ant.cells)):
            ant.cells[index].weight *= totals.decay
        for index in range(len(ant.tallies)):
            ant.tallies[index].weight *= totals.decay
        totals.decay = 1.0
