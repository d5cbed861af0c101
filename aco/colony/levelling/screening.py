"""What a shift or a swap would do to the base objective and the smoothing, found without making it.

Nearly every move fails, so the time to reject one sets the search's speed. A sum of squares needs
only a few look-ups in a **potential**: to first order, taking 1 MW from some periods costs the
potential at their start less that at their end. What remains depends only on how the outages of the
move overlap. The other costs are summed over blocks of periods.
"""

from typing import NamedTuple

from ....models.native.blocks import (
    WIDTH,
    Block,
    at_least,
    at_most,
    between,
    counting,
    filled,
    load,
    store,
    total,
)
from ....models.native.jit import inline, routine
from .schedule import Ant, block_cost
from .tables import SQUARES, Tables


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
