"""What a partial schedule has cost, and a guess at what completing it will.

The guess only orders the beam, so it need not be a bound. It is mostly an entropy: the more ways
there are to place the remaining jobs, the better the best of them will be. Those ways are few when
a job's starts run out, when large jobs are left, and when a row is nearly full.
"""

import math

from .....models.native.blocks import WIDTH, at_most, between, filled, least, load, total
from .....models.native.jit import inline, routine
from .state import LOOKAHEAD, Beam

MOST_EXPONENT = 200.0  # keeps the appeal of every possible start above 0


@inline
def _log(number: float) -> float:
    if number <= 0:
        return -math.inf
    return math.log(number)


@inline
def surplus_cost(beam: Beam, surplus: float) -> float:
    """What a period costs for a surplus above 0. More jobs can still take that away."""
    amount = max(surplus, 0.0)
    return amount * (beam.terms.curvature * amount + beam.terms.surplus_price)


@inline
def deficit_cost(beam: Beam, surplus: float) -> float:
    """What a period costs for a surplus below 0. More jobs can only add to that."""
    amount = max(-surplus, 0.0)
    return amount * (beam.terms.curvature * amount + beam.terms.deficit_price)


@inline
def added_deficit(beam: Beam, job: int, start: int) -> float:
    """How much starting a job here adds to the cost of deficits."""
    stop = start + beam.jobs[job].duration
    costs = filled(0.0)
    for first in range(start, stop, WIDTH):
        surplus = load(beam.surplus, first)
        before = at_most(surplus, 0.0)
        after = at_most(surplus - between(0, stop - first, beam.jobs[job].size), 0.0)
        # This is `deficit_cost` after less before, as a product.
        slopes = (after + before) * beam.terms.curvature - beam.terms.deficit_price
        costs += (after - before) * slopes
    return total(costs)


@routine
def fits(beam: Beam, job: int, start: int) -> bool:
    """Whether starting a job here keeps every row."""
    free = beam.jobs[job]
    lacks = filled(0.0)
    stop = start + free.duration
    for first in range(start, stop, WIDTH):
        room = load(beam.surplus, first) - load(beam.least_surplus, first)
        lacks += at_most(room - free.size, 0.0) * between(0, stop - first, 1.0)
    for index in range(free.first_segment, free.stop_segment):
        segment = beam.segments[index]
        stop = start + segment.offset + segment.length
        for first in range(start + segment.offset, stop, WIDTH):
            room = load(beam.slack[segment.row], first)
            lacks += at_most(room - segment.amount, 0.0) * between(0, stop - first, 1.0)
    return least(lacks) == 0


@routine
def weigh_starts(beam: Beam) -> None:
    """Rule out the starts that cannot serve, and sum the appeal of the rest from each period on."""
    terms = beam.terms
    for job in range(terms.jobs):
        appeal = beam.appeal[job]
        later = 0.0
        beam.later_appeal[job][terms.periods] = later
        for back in range(terms.periods):
            start = terms.periods - 1 - back
            if appeal[start] > 0:
                cost = added_deficit(beam, job, start)
                if cost < terms.cutoff and fits(beam, job, start):
                    later += appeal[start] * math.exp(-min(cost / terms.temperature, MOST_EXPONENT))
                else:
                    appeal[start] = 0.0
            beam.later_appeal[job][start] = later


@routine
def price_period(beam: Beam, period: int) -> None:
    """Set the urgencies, the gains and the rows' room, which all parents of a period share."""
    terms = beam.terms
    squares_left = 1.0
    for job in range(terms.jobs):
        if not beam.parents[0].placed >> job & 1:
            squares_left += beam.jobs[job].size ** 2
    periods_left = terms.periods - 1 - period
    for job in range(terms.jobs):
        # Each later period strays by about the root of the squares that are left.
        square = beam.jobs[job].size ** 2
        entropy = terms.size_weight * periods_left * square / (squares_left + square)
        later_appeal = beam.later_appeal[job][period + 1]
        beam.urgency[job] = terms.temperature * (entropy - _log(later_appeal))
        beam.start_gain[job] = terms.temperature * _log(beam.appeal[job][period])

    for row in range(len(beam.slack)):
        room = 0.0
        for later in range(period + 1, terms.periods):
            room += beam.slack[row][later]
        beam.row_room[row] = room


@inline
def crowding(beam: Beam, job: int) -> float:
    """The estimated cost of fitting a job later among the others that need its rows."""
    free = beam.jobs[job]
    cost = 0.0
    for index in range(free.first_segment, free.stop_segment):
        segment = beam.segments[index]
        demand = beam.row_demand[segment.row]
        spare = max(beam.row_room[segment.row] - demand, 0.3 * segment.amount)
        cost += (demand - segment.amount * segment.length) / spare * segment.length
    return cost * beam.terms.row_weight * beam.terms.temperature / free.duration


@inline
def awkwardness(beam: Beam, period: int) -> float:
    """The estimated cost of surplus in the next periods that no job can fill."""
    terms = beam.terms
    cost = 0.0
    for later in range(period + 1, period + 1 + LOOKAHEAD):
        surplus = beam.surplus[later]
        cost += min(surplus_cost(beam, surplus), deficit_cost(beam, surplus - terms.smallest))

    # A job that fills the next period also takes from the one after it.
    after = beam.surplus[period + 2]
    drop = beam.surplus[period + 1] - max(after, 0.0)
    if terms.shortest > 1 and drop > 0:
        overfilled = min(after, 0.0) - drop / 2
        shared = surplus_cost(beam, drop / 2) + deficit_cost(beam, overfilled)
        shared -= deficit_cost(beam, after)
        cost = max(cost, min(surplus_cost(beam, drop), shared))
    return cost
