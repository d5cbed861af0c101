"""Changing an ant's schedule: a move is made job by job, then kept or undone.

The terms of the objective are priced lazily, and through a hash table. A term's key is a sum of
random marks, one for each option in it (Zobrist hashing), so a set of options that any earlier move
has tried costs one look-up.
"""

from ....models.native.jit import inline, kernel, routine
from ....models.native.structs import Ints
from .penalties import breach, occupy, record_breach
from .state import Ant, Charge
from .tables import LIFTED, Tables
from .terms import Terms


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
def put(tables: Tables, ant: Ant, job: int, option: int) -> None:
    """Give a job another option, as part of the move. Its terms are not yet priced."""
    totals = ant.totals
    old_option = ant.chosen[job]
    if not ant.is_logged[job]:
        ant.is_logged[job] = True
        ant.log[totals.logged].job = job
        ant.log[totals.logged].old_option = old_option
        totals.logged += 1
    occupy(tables, ant, job, option)
    if ant.counts_cost:
        old, new = ant.charges[old_option], ant.charges[option]
        totals.level += new.cost - old.cost
        totals.toll += ant.tolls[option] - ant.tolls[old_option]
        _add_mark(ant, old, -1)
        _add_mark(ant, new, 1)


@inline
def energy(ant: Ant) -> float:
    """What the move has added so far to the level, the penalties, the prices and the tolls."""
    totals = ant.totals
    return totals.level - totals.kept_level + totals.penalty + totals.toll


@routine
def _describe(tables: Tables, ant: Ant, slot: int, option: int, sign: int) -> None:
    change = ant.changes[slot]
    change.job = tables.options[option].job
    change.start = tables.options[option].start
    change.end = tables.options[option].end
    change.option = option
    change.sign = sign


@routine
def _work_out(tables: Tables, ant: Ant, terms: Terms, term: int, extra: int) -> float:
    """Ask the form what a term costs after the move, with one more option or with LIFTED."""
    count = 0
    if extra != LIFTED:
        _describe(tables, ant, count, extra, 1)
        count += 1
    for slot in range(ant.totals.logged):
        old_option, new_option = ant.log[slot].old_option, ant.chosen[ant.log[slot].job]
        old, new = ant.charges[old_option], ant.charges[new_option]
        was_in = old.first_term <= term < old.stop_term
        is_in = new.first_term <= term < new.stop_term
        if was_in and is_in and old.mark == new.mark:
            continue
        if was_in:
            _describe(tables, ant, count, old_option, -1)
            count += 1
        if is_in:
            _describe(tables, ant, count, new_option, 1)
            count += 1
    return terms.cost_with(term, count)


@inline
def _term_cost(tables: Tables, ant: Ant, terms: Terms, term: int, extra: int) -> float:
    key = ant.terms[term].key + ant.charges[extra].mark
    memo = ant.memo[key & (len(ant.memo) - 1)]
    if memo.key != key:
        memo.key = key
        memo.cost = _work_out(tables, ant, terms, term, extra)
    return memo.cost


@routine
def price_terms(tables: Tables, ant: Ant, terms: Terms) -> None:
    """Bring the level up to date with the move."""
    for slot in range(ant.totals.touched):
        term = ant.terms[ant.touched[slot]]
        if term.priced_key != term.key:
            cost = _term_cost(tables, ant, terms, ant.touched[slot], LIFTED)
            ant.totals.level += cost - term.cost
            term.cost = cost
            term.priced_key = term.key


@inline
def cost_of(tables: Tables, ant: Ant, terms: Terms, option: int) -> float:
    """What an option of a lifted job would cost, with its toll. The terms must be priced."""
    if not ant.counts_cost:
        return 0.0
    charge = ant.charges[option]
    cost = charge.cost
    for term in range(charge.first_term, charge.stop_term):
        cost += _term_cost(tables, ant, terms, term, option) - ant.terms[term].cost
    ant.estimates[option] = cost
    return float(cost + ant.tolls[option])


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
    totals.kept_level = totals.level
    totals.penalty = totals.toll = 0.0


@routine
def keep(tables: Tables, ant: Ant, terms: Terms) -> bool:
    """Make the move for good, and return whether it changed anything."""
    has_changed = False
    for slot in range(ant.totals.logged):
        old_option, new_option = ant.log[slot].old_option, ant.chosen[ant.log[slot].job]
        has_changed |= old_option != new_option
        if old_option != new_option and ant.counts_cost:
            _describe(tables, ant, 0, old_option, -1)
            _describe(tables, ant, 1, new_option, 1)
            terms.commit(2)
    _close_move(ant)
    return has_changed


@routine
def undo(tables: Tables, ant: Ant) -> None:
    """Take the move back."""
    for slot in range(ant.totals.logged):
        put(tables, ant, ant.log[slot].job, ant.log[slot].old_option)
    for slot in range(ant.totals.touched):
        term = ant.terms[ant.touched[slot]]
        term.cost = term.kept_cost
        term.priced_key = term.key
    ant.totals.level = ant.totals.kept_level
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
def load(tables: Tables, ant: Ant, terms: Terms, options: Ints) -> None:
    """Make the schedule that of these options, and sum its level afresh."""
    for job in range(len(options)):
        if ant.chosen[job] != options[job]:
            put(tables, ant, job, options[job])
            keep(tables, ant, terms)
    if not ant.counts_cost:
        return
    level = 0.0
    for job in range(len(options)):
        level += ant.charges[options[job]].cost
    for index in range(len(ant.terms)):
        term = ant.terms[index]
        term.cost = term.kept_cost = _term_cost(tables, ant, terms, index, LIFTED)
        term.priced_key = term.key
        level += term.cost
    ant.totals.level = ant.totals.kept_level = level
