"""Ruling a move out by its effect on the level and the jumps, mostly in constant time.

Nearly every move fails at a low temperature, so the time to reject one sets the search's speed. A
shift or a swap changes the surplus by a constant amount over each of a few stretches of periods.
With running sums of the surplus, the change in a sum of squares is then known exactly. For the
other costs, Jensen's inequality bounds it from below: a convex cost is least when the stretch's
surplus is spread evenly.
"""

from typing import NamedTuple

from ....models.jit import inline, macro, routine
from .costs import period_cost
from .state import Ant
from .tables import DEVIATION, SQUARES, Tables


class Shift(NamedTuple):
    """The periods that a job leaves, and those that it takes."""

    size: float
    old_start: int
    old_stop: int
    new_start: int
    new_stop: int


@routine
def update_sums(tables: Tables, ant: Ant, first: int, stop: int) -> None:
    """Bring the running sums up to date, after a change to the surplus of these periods."""
    surplus_rise = -ant.surplus_sums[stop]
    cost_rise = -ant.cost_sums[stop]
    surplus_sum = ant.surplus_sums[first]
    cost_sum = ant.cost_sums[first]
    for period in range(first, stop):
        surplus_sum += ant.surplus[period]
        cost_sum += period_cost(tables.cost_kind, ant.surplus[period])
        ant.surplus_sums[period + 1] = surplus_sum
        ant.cost_sums[period + 1] = cost_sum

    surplus_rise += surplus_sum
    cost_rise += cost_sum
    for period in range(stop, len(ant.surplus)):
        ant.surplus_sums[period + 1] += surplus_rise
        ant.cost_sums[period + 1] += cost_rise


@inline
def _overlap(start: int, stop: int, other_start: int, other_stop: int) -> int:
    return max(min(stop, other_stop) - max(start, other_start), 0)


@inline
def _squares_change(ant: Ant, shift: Shift) -> float:
    """What one job's shift does to a sum of squares."""
    sums = ant.surplus_sums
    left: float = sums[shift.old_stop] - sums[shift.old_start]
    taken: float = sums[shift.new_stop] - sums[shift.new_start]
    new_periods = min(abs(shift.new_start - shift.old_start), shift.old_stop - shift.old_start)
    return 2 * shift.size * (left - taken + shift.size * new_periods)


@inline
def _squares_interaction(one: Shift, other: Shift) -> float:
    """What two shifts do to a sum of squares together, beyond what each does alone."""
    periods = _overlap(one.old_start, one.old_stop, other.old_start, other.old_stop)
    periods += _overlap(one.new_start, one.new_stop, other.new_start, other.new_stop)
    periods -= _overlap(one.old_start, one.old_stop, other.new_start, other.new_stop)
    periods -= _overlap(one.new_start, one.new_stop, other.old_start, other.old_stop)
    return 2 * one.size * other.size * periods


@inline
def _jumps_change(ant: Ant, shift: Shift) -> float:
    """What one job's shift does to the sum of the squared jumps."""
    jumps = ant.jumps
    left: float = jumps[shift.old_start] - jumps[shift.old_stop]
    taken: float = jumps[shift.new_start] - jumps[shift.new_stop]
    return shift.size * (2 * (left - taken) + shift.size * _meetings(shift, shift))


@inline
def _ends_shared(start: int, stop: int, other_start: int, other_stop: int) -> int:
    """The ends of two outages that jump the same way in one period, less those that cancel."""
    alike = int(start == other_start) + int(stop == other_stop)
    return alike - int(start == other_stop) - int(stop == other_start)


@inline
def _meetings(one: Shift, other: Shift) -> int:
    """The same for all that two shifts lift and place."""
    count = _ends_shared(one.old_start, one.old_stop, other.old_start, other.old_stop)
    count += _ends_shared(one.new_start, one.new_stop, other.new_start, other.new_stop)
    count -= _ends_shared(one.old_start, one.old_stop, other.new_start, other.new_stop)
    count -= _ends_shared(one.new_start, one.new_stop, other.old_start, other.old_stop)
    return count


@inline
def _least_cost(tables: Tables, ant: Ant, first: int, stop: int, rise: float) -> float:
    """The least that these periods can cost once their surplus has risen by this much."""
    total: float = ant.surplus_sums[stop] - ant.surplus_sums[first] + rise * (stop - first)
    if tables.cost_kind == DEVIATION:
        return abs(total)
    return min(total, 0.0) ** 2 / max(stop - first, 1)


@inline
def _exchange_bound(tables: Tables, ant: Ant, leaving: Shift, arriving: Shift) -> float:
    """The least change in level from one job's leaving and one's arriving."""
    # One of the two is out alone at first, then both or neither, then one again.
    first = min(leaving.old_start, arriving.new_start)
    later_start = max(leaving.old_start, arriving.new_start)
    earlier_stop = min(leaving.old_stop, arriving.new_stop)
    stop = max(leaving.old_stop, arriving.new_stop)
    first_stop = min(later_start, earlier_stop)
    last_start = max(later_start, earlier_stop)
    both = leaving.size + arriving.size
    first_rise = both * (first == leaving.old_start) - arriving.size
    last_rise = both * (stop == leaving.old_stop) - arriving.size

    after = _least_cost(tables, ant, first, first_stop, first_rise)
    after += _least_cost(tables, ant, later_start, last_start, leaving.size - arriving.size)
    after += _least_cost(tables, ant, last_start, stop, last_rise)
    sums = ant.cost_sums
    before: float = (sums[first_stop] - sums[first]) + (sums[stop] - sums[later_start])
    return after - before


@macro
def shift_bound(tables: Tables, ant: Ant, shift: Shift) -> float:
    """A lower bound on what a shift does to the level, with the cost of the jumps."""
    if tables.cost_kind == SQUARES:
        change = _squares_change(ant, shift)
        if ant.terms.jump_weight:
            change += ant.terms.jump_weight * _jumps_change(ant, shift)
        return change
    return _exchange_bound(tables, ant, shift, shift)


@macro
def swap_bound(tables: Tables, ant: Ant, one: Shift, other: Shift, if_unknown: float) -> float:
    """The same for two jobs that change places. It may be unknown if the places overlap."""
    if tables.cost_kind == SQUARES:
        change = _squares_change(ant, one) + _squares_change(ant, other)
        change += _squares_interaction(one, other)
        if ant.terms.jump_weight:
            jumps = _jumps_change(ant, one) + _jumps_change(ant, other)
            jumps += 2 * one.size * other.size * _meetings(one, other)
            change += ant.terms.jump_weight * jumps
        return change
    bound = _exchange_bound(tables, ant, one, other) + _exchange_bound(tables, ant, other, one)
    gap_after = min(other.old_start, one.new_start) - max(one.old_stop, other.new_stop)
    gap_before = min(one.old_start, other.new_start) - max(other.old_stop, one.new_stop)
    if max(gap_after, gap_before) < 0:
        bound = if_unknown
    return bound
