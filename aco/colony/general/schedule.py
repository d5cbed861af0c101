"""Changing an ant's schedule: a move is made job by job, then kept or undone."""

from ....models.native.jit import inline, kernel, routine
from ....models.native.structs import Ints
from ..construction import Link
from .space import LOST_WORK, MOVES, OBJECTIVE, Ant, CapTotal, Charge, Measure
from .tables import HARD, LIFTED, Cell, PlacementEntry, Tables
from .terms import Terms

# The rules as penalties, each cell with a weight of its own.
#
# A weight rises while its cell is broken and all weights decay, so each settles a little above what
# its rule costs the objective, as a Lagrange multiplier would. The search can then pass through
# schedules that break a rule, and is driven out of them. This is the breakout method (Morris,
# 1993).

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
def _measure_change(ant: Ant, measure: Measure, amount: float) -> float:
    """What adding to a measure would cost."""
    before = _penalty(ant, measure.weight, (measure.value - measure.cap) * measure.scale)
    after = _penalty(ant, measure.weight, (measure.value + amount - measure.cap) * measure.scale)
    return measure.price * amount + after - before


@inline
def _cell_change(ant: Ant, cell: Cell, before: float, after: float) -> float:
    """What it would cost if a cell's breach went from one size to another."""
    if cell.measure != HARD:
        return _measure_change(ant, ant.measures[cell.measure], (after - before) * cell.scale)
    old_penalty = _penalty(ant, cell.weight, before * cell.scale)
    return _penalty(ant, cell.weight, after * cell.scale) - old_penalty


@routine
def record_breach(ant: Ant, index: int, before: float, after: float) -> None:
    """Charge the move for a change in a cell's breach, and keep the list of broken cells."""
    cell, totals = ant.cells[index], ant.totals
    totals.penalty += _cell_change(ant, cell, before, after)
    if cell.measure != HARD:
        ant.measures[cell.measure].value += (after - before) * cell.scale
    if before == 0:
        cell.slot = totals.broken
        ant.broken[cell.slot] = index
        totals.broken += 1
        totals.hard_broken += cell.measure == HARD
    elif after == 0:
        totals.broken -= 1
        totals.hard_broken -= cell.measure == HARD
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
def _gap(tables: Tables, ant: Ant, link: Link, own: PlacementEntry) -> float:
    """The free periods between a job at this placement and the other job of a precedence."""
    other = tables.placements[ant.chosen[link.other]]
    if own.end == 0 or other.end == 0:
        return ant.cells[tables.row_cells + link.precedence].minimum
    if not link.follows:
        return float(other.start - own.end)
    return float(own.start - other.end)


@routine
def occupy(tables: Tables, ant: Ant, job: int, placement: int) -> None:
    """Give a job another placement, as far as the cells and measures are concerned."""
    old, new = tables.placements[ant.chosen[job]], tables.placements[placement]
    ant.chosen[job] = placement
    for index in range(old.first_use, old.stop_use):
        cell = tables.uses[index].cell + old.start
        _set_use(ant, cell, ant.cells[cell].used - tables.uses[index].amount)
    for index in range(new.first_use, new.stop_use):
        cell = tables.uses[index].cell + new.start
        _set_use(ant, cell, ant.cells[cell].used + tables.uses[index].amount)
    for index in range(tables.jobs[job].first_link, tables.jobs[job].stop_link):
        link = tables.links[index]
        _set_use(ant, tables.row_cells + link.precedence, _gap(tables, ant, link, new))
    if new.lost_work != old.lost_work or new.moved != old.moved:
        lost_work, moves = ant.measures[LOST_WORK], ant.measures[MOVES]
        ant.totals.penalty += _measure_change(ant, lost_work, float(new.lost_work - old.lost_work))
        ant.totals.penalty += _measure_change(ant, moves, float(new.moved - old.moved))
        lost_work.value += new.lost_work - old.lost_work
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
    """What a placement of a lifted job would add to the penalties, or else a part above `limit`."""
    placement = tables.placements[number]
    if placement.first_use < placement.stop_use:
        # What stood in the placement's way last time probably still does.
        total = _penalty_of_use(
            tables, ant, placement.first_use + ant.blockers[number], placement.start
        )
        if total > limit:
            return total
    total = 0.0
    if ant.counts_measures:
        total += _measure_change(ant, ant.measures[LOST_WORK], float(placement.lost_work))
        total += _measure_change(ant, ant.measures[MOVES], float(placement.moved))
    for index in range(placement.first_use, placement.stop_use):
        total += _penalty_of_use(tables, ant, index, placement.start)
        if total > limit:
            ant.blockers[number] = index - placement.first_use
            return total
    job = tables.jobs[placement.job]
    for index in range(job.first_link, job.stop_link):
        link = tables.links[index]
        cell = ant.cells[tables.row_cells + link.precedence]
        total += _cell_change(ant, cell, 0.0, breach(cell, _gap(tables, ant, link, placement)))
    return total


# A cap on another objective binds with a total that nearly every move changes. Under a plain
# penalty, no move that lowers the total would earn anything, and the search would stick to the
# limit. So the slope rises smoothly through the limit, where it acts as a Lagrange multiplier: an
# augmented Lagrangian, whose width shrinks with the temperature.

CAP_WIDTH = 10.0  # as a multiple of the least weight
LEAST_CAP_WEIGHT = 0.03  # of the least weight, for the whole of a cap's slack


@inline
def _cap_penalty(ant: Ant, cap: CapTotal, value: float) -> float:
    over = cap.weight * (value - cap.limit)
    width = CAP_WIDTH * ant.totals.least_weight
    if abs(over) >= width:
        return max(over, 0.0)
    return (over + width) ** 2 / (4 * width)


@routine
def most_relief(tables: Tables, ant: Ant) -> float:
    """The most by which placing a job could lower the penalties of minimums and caps."""
    relief = 0.0
    for index in range(len(ant.caps)):
        if ant.caps[index].can_fall:
            relief += _cap_penalty(ant, ant.caps[index], ant.caps[index].value)
    if tables.has_minimums:
        for slot in range(ant.totals.broken):
            cell = ant.cells[ant.broken[slot]]
            if cell.used < cell.minimum and ant.broken[slot] < tables.row_cells:
                relief -= _cell_change(ant, cell, cell.minimum - cell.used, 0.0)
    return relief


@inline
def keeps_rules(ant: Ant) -> bool:
    """Whether no hard cell is broken, and no measure or total is past its cap."""
    is_kept = ant.totals.hard_broken == 0
    for index in range(len(ant.caps)):
        is_kept &= ant.caps[index].value <= ant.caps[index].limit
    if ant.counts_measures:
        for index in range(len(ant.measures)):
            is_kept &= ant.measures[index].value <= ant.measures[index].cap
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
    for index in range(len(ant.measures)):
        measure = ant.measures[index]
        if measure.value > measure.cap:
            measure.weight = _raised(ant, measure.weight, rise)
    for index in range(len(ant.caps)):
        cap = ant.caps[index]
        least = LEAST_CAP_WEIGHT * totals.least_weight / cap.slack
        weight = cap.weight * decay * (rise if cap.value > cap.limit else 1.0)
        cap.weight = min(max(weight, least), least * MOST_WEIGHT)
    totals.decay *= decay
    if totals.decay < LEAST_DECAY:
        for index in range(len(ant.cells)):
            ant.cells[index].weight *= totals.decay
        for index in range(len(ant.measures)):
            ant.measures[index].weight *= totals.decay
        totals.decay = 1.0


# The objective and the caps. Their terms are priced lazily, and through a hash table. A term's key
# is a sum of random marks, one for each placement in it (Zobrist hashing), so a set of placements
# that any earlier move has tried costs one look-up.


@inline
def _add_mark(ant: Ant, charge: Charge, sign: int) -> None:
    for index in range(charge.first_term, charge.stop_term):
        term = ant.terms[index]
        term.key += sign * charge.mark
        if not term.is_touched:
            term.is_touched = True
            ant.touched[ant.totals.touched] = index
            ant.totals.touched += 1


@routine
def put(tables: Tables, ant: Ant, job: int, placement: int) -> None:
    """Give a job another placement, as part of the move. Its terms are not yet priced."""
    totals = ant.totals
    old_placement = ant.chosen[job]
    if not ant.is_logged[job]:
        ant.is_logged[job] = True
        ant.log[totals.logged].job = job
        ant.log[totals.logged].old_placement = old_placement
        totals.logged += 1
    occupy(tables, ant, job, placement)
    if ant.counts_cost:
        old, new = ant.charges[old_placement], ant.charges[placement]
        totals.base += new.cost - old.cost
        totals.lagrangian_cost += (
            ant.lagrangian_costs[placement] - ant.lagrangian_costs[old_placement]
        )
        _add_mark(ant, old, -1)
        _add_mark(ant, new, 1)
    for index in range(len(ant.caps)):
        old, new = ant.cap_charges[old_placement][index], ant.cap_charges[placement][index]
        ant.caps[index].value += new.cost - old.cost
        _add_mark(ant, old, -1)
        _add_mark(ant, new, 1)


@inline
def energy(ant: Ant) -> float:
    """What the move has added so far to all that the annealing minimises."""
    totals = ant.totals
    added = totals.base - totals.kept_base + totals.penalty + totals.lagrangian_cost
    for index in range(len(ant.caps)):
        cap = ant.caps[index]
        if cap.value != cap.kept:
            added += _cap_penalty(ant, cap, cap.value) - _cap_penalty(ant, cap, cap.kept)
    return added


@inline
def _charge(ant: Ant, placement: int, cap: int) -> Charge:
    return ant.charges[placement] if cap == OBJECTIVE else ant.cap_charges[placement][cap]


@routine
def _describe(tables: Tables, ant: Ant, slot: int, placement: int, sign: int) -> None:
    change = ant.changes[slot]
    change.job = tables.placements[placement].job
    change.start = tables.placements[placement].start
    change.end = tables.placements[placement].end
    change.placement = placement
    change.sign = sign


@routine
def _work_out(tables: Tables, ant: Ant, terms: Terms, term: int, extra: int) -> float:
    """Ask the form what a term costs after the move, with one more placement or with LIFTED."""
    cap = ant.terms[term].cap
    count = 0
    if extra != LIFTED:
        _describe(tables, ant, count, extra, 1)
        count += 1
    for slot in range(ant.totals.logged):
        old_placement, new_placement = ant.log[slot].old_placement, ant.chosen[ant.log[slot].job]
        old, new = _charge(ant, old_placement, cap), _charge(ant, new_placement, cap)
        was_in = old.first_term <= term < old.stop_term
        is_in = new.first_term <= term < new.stop_term
        if was_in and is_in and old.mark == new.mark:
            continue
        if was_in:
            _describe(tables, ant, count, old_placement, -1)
            count += 1
        if is_in:
            _describe(tables, ant, count, new_placement, 1)
            count += 1
    return terms.cost_with(term, count)


@inline
def _term_cost(tables: Tables, ant: Ant, terms: Terms, term: int, extra: int, mark: int) -> float:
    key = ant.terms[term].key + mark
    memo = ant.memo[key & (len(ant.memo) - 1)]
    if memo.key != key:
        memo.key = key
        memo.cost = _work_out(tables, ant, terms, term, extra)
    return memo.cost


@routine
def price_terms(tables: Tables, ant: Ant, terms: Terms) -> None:
    """Bring the base objective and the caps' totals up to date with the move."""
    for slot in range(ant.totals.touched):
        term = ant.terms[ant.touched[slot]]
        if term.priced_key != term.key:
            cost = _term_cost(tables, ant, terms, ant.touched[slot], LIFTED, 0)
            if term.cap == OBJECTIVE:
                ant.totals.base += cost - term.cost
            else:
                ant.caps[term.cap].value += cost - term.cost
            term.cost = cost
            term.priced_key = term.key


@inline
def _added(tables: Tables, ant: Ant, terms: Terms, placement: int, charge: Charge) -> float:
    added = charge.cost
    for term in range(charge.first_term, charge.stop_term):
        added += _term_cost(tables, ant, terms, term, placement, charge.mark) - ant.terms[term].cost
    return added


@routine
def cap_penalty_of(tables: Tables, ant: Ant, terms: Terms, placement: int) -> float:
    """What a lifted job's placement would add to the caps' penalties. The terms must be priced."""
    penalty = 0.0
    for index in range(len(ant.caps)):
        cap = ant.caps[index]
        added = _added(tables, ant, terms, placement, ant.cap_charges[placement][index])
        if added != 0:
            penalty += _cap_penalty(ant, cap, cap.value + added) - _cap_penalty(ant, cap, cap.value)
    return penalty


@inline
def cost_of(tables: Tables, ant: Ant, terms: Terms, placement: int) -> float:
    """A lifted job's cost at a placement, with the Lagrangian. The terms must be priced."""
    if not ant.counts_cost:
        return 0.0
    cost = _added(tables, ant, terms, placement, ant.charges[placement])
    ant.estimates[placement] = cost
    return float(cost + ant.lagrangian_costs[placement])


@routine
def _close_move(ant: Ant) -> None:
    totals = ant.totals
    for slot in range(totals.logged):
        ant.is_logged[ant.log[slot].job] = False
    for slot in range(totals.touched):
        term = ant.terms[ant.touched[slot]]
        term.kept_cost = term.cost
        term.is_touched = False
    totals.logged = totals.touched = totals.waiting = 0
    totals.kept_base = totals.base
    for index in range(len(ant.caps)):
        ant.caps[index].kept = ant.caps[index].value
    totals.penalty = totals.lagrangian_cost = 0.0


@routine
def keep(tables: Tables, ant: Ant, terms: Terms) -> bool:
    """Make the move for good, and return whether it changed anything."""
    has_changed = False
    for slot in range(ant.totals.logged):
        old_placement, new_placement = ant.log[slot].old_placement, ant.chosen[ant.log[slot].job]
        has_changed |= old_placement != new_placement
        if old_placement != new_placement and len(ant.terms):
            _describe(tables, ant, 0, old_placement, -1)
            _describe(tables, ant, 1, new_placement, 1)
            terms.commit(2)
    _close_move(ant)
    return has_changed


@routine
def undo(tables: Tables, ant: Ant) -> None:
    """Take the move back."""
    for slot in range(ant.totals.logged):
        put(tables, ant, ant.log[slot].job, ant.log[slot].old_placement)
    for slot in range(ant.totals.touched):
        term = ant.terms[ant.touched[slot]]
        term.cost = term.kept_cost
        term.priced_key = term.key
    ant.totals.base = ant.totals.kept_base
    for index in range(len(ant.caps)):
        ant.caps[index].value = ant.caps[index].kept
    _close_move(ant)


@kernel
def list_broken_cells(ant: Ant) -> None:
    """Find what an empty schedule breaks."""
    for index in range(len(ant.cells)):
        size = breach(ant.cells[index], ant.cells[index].used)
        if size > 0:
            record_breach(ant, index, 0.0, size)
    _close_move(ant)


@kernel
def load(tables: Tables, ant: Ant, terms: Terms, placements: Ints) -> None:
    """Make the schedule that of these placements, and sum its objective and its caps afresh."""
    for job in range(len(placements)):
        if ant.chosen[job] != placements[job]:
            put(tables, ant, job, placements[job])
            keep(tables, ant, terms)
    base = 0.0
    if ant.counts_cost:
        for job in range(len(placements)):
            base += ant.charges[placements[job]].cost
    for index in range(len(ant.caps)):
        ant.caps[index].value = 0.0
        for job in range(len(placements)):
            ant.caps[index].value += ant.cap_charges[placements[job]][index].cost
    for index in range(len(ant.terms)):
        term = ant.terms[index]
        if term.cap >= 0 or (term.cap == OBJECTIVE and ant.counts_cost):
            term.cost = term.kept_cost = _term_cost(tables, ant, terms, index, LIFTED, 0)
            term.priced_key = term.key
            if term.cap == OBJECTIVE:
                base += term.cost
            else:
                ant.caps[term.cap].value += term.cost
    ant.totals.base = base
    _close_move(ant)
