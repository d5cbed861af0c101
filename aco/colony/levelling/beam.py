"""Beam search over the periods, as in Beam-ACO (Blum, 2005).

The search goes through a window of periods. In each, it extends every partial schedule by sets of
jobs that start there and about fill the period's surplus, and keeps a fixed number of the most
promising results. It is a dynamic programme of bounded width, so it can find a close fit of many
jobs at once that no sequence of small moves leads to.

Periods count from the first of the window, in its direction.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....models.native.blocks import WIDTH, at_most, between, filled, least, load, store, total
from ....models.native.bundle import Bundle
from ....models.native.jit import inline, kernel, macro, routine
from ....models.native.structs import Floats, Ints, Table, blank_table, padded_zeros
from ..construction import Segment

MOST_JOBS = 62  # a set of jobs is the bits of a number
MOST_WIDTH = 4096
LOOKAHEAD = 3  # periods


@dataclass
class FreeJob:
    """A job that the search is to place. They are sorted by falling size."""

    size: float
    duration: int
    first_segment: int
    stop_segment: int
    mark: int  # a random number, the same for jobs of one size and duration


@dataclass
class Partial:
    """A schedule in which all that starts up to some period is decided."""

    score: float  # the cost, and an estimate of what the rest will cost
    cost: float  # what every completion must pay
    imbalance: float  # the surplus left in the periods so far, less that of water-filling
    placed: int  # a set of jobs
    key: int  # the same for partial schedules that have the same future
    parent: int  # its place in the beam of the period before
    next_candidate: int  # while it is being extended
    last_job: int


@dataclass
class Candidate:
    """A job that can start in the period at hand."""

    job: int
    size: float
    gain: float  # how much starting it now lowers the estimate for the rest
    later_rate: float  # the most gain for a unit of size among the candidates after it


@dataclass
class Ranked:
    """An entry of the heap of children."""

    score: float
    slot: int


@dataclass
class BeamTerms:
    """The settings of one search, and its counters.

    A surplus of x costs `curvature` × x² + `surplus_price` × x in a period, and a deficit of x
    costs `curvature` × x² + `deficit_price` × x.
    """

    periods: int
    jobs: int
    width: int
    branching: int  # the most sets of jobs tried on one partial schedule in one period
    curvature: float
    surplus_price: float
    deficit_price: float
    imbalance_price: float
    temperature: float  # the cost that is worth e times as many completions
    size_weight: float
    row_weight: float
    cutoff: float  # a schedule must cost less than this
    smallest: float  # size
    shortest: int  # duration
    evaluations_left: int  # extending one partial schedule is an evaluation


@dataclass(frozen=True)
class Beam(Bundle):
    """The subproblem, the beam, and space for scratch work."""

    terms: BeamTerms
    jobs: Table[FreeJob]
    segments: Table[Segment]  # of every row but the reserve's
    bias: Floats  # by job and start; 0 where it may not start
    surplus: Floats  # what the jobs should take from each period
    least_surplus: Floats  # at which the reserve's rule is just kept
    ideal_surplus: Floats  # what water-filling leaves
    slack: Floats  # by row and period
    end_marks: Ints  # a random number for each period

    later_bias: Floats  # by job and period: the sum over its starts from there on
    urgency: Floats  # for each job, the estimated cost of leaving it to a later period
    start_gain: Floats  # for each job, the gain of starting it now; -inf if it cannot
    row_spare: Floats  # each row's slack, summed over the later periods
    row_demand: Floats
    candidates: Table[Candidate]
    stack: Table[Partial]

    parents: Table[Partial]
    children: Table[Partial]
    heap: Table[Ranked]  # the worst child is at its top
    slot_by_key: Ints
    starts: NDArray[Any]  # by parent and job, twice over: periods take turns with the halves
    result: Ints


def new_beam(rows: int, periods: int, segments: int) -> Beam:
    """The memory for one thread's searches on a problem of this shape."""
    length = periods + LOOKAHEAD + 1

    def matrix(height: int, width: int, dtype: Any = np.float64) -> NDArray[Any]:
        return padded_zeros(height * width, dtype).reshape(height, width)

    return Beam(
        terms=blank_table(BeamTerms, 1)[0],
        jobs=blank_table(FreeJob, MOST_JOBS),
        segments=blank_table(Segment, segments),
        bias=matrix(MOST_JOBS, length),
        surplus=padded_zeros(length),
        least_surplus=padded_zeros(length),
        ideal_surplus=padded_zeros(length),
        slack=matrix(rows, length),
        end_marks=np.random.default_rng(0).integers(2**63, size=length),
        later_bias=matrix(MOST_JOBS, length),
        urgency=padded_zeros(MOST_JOBS),
        start_gain=padded_zeros(MOST_JOBS),
        row_spare=padded_zeros(rows),
        row_demand=padded_zeros(rows),
        candidates=blank_table(Candidate, MOST_JOBS),
        stack=blank_table(Partial, MOST_JOBS + 3),
        parents=blank_table(Partial, MOST_WIDTH),
        children=blank_table(Partial, MOST_WIDTH),
        heap=blank_table(Ranked, MOST_WIDTH),
        slot_by_key=padded_zeros(8 * MOST_WIDTH, np.int64),
        starts=matrix(2 * MOST_WIDTH, MOST_JOBS, np.int32),
        result=padded_zeros(MOST_JOBS, np.int64),
    )


# What a partial schedule has cost, and a guess at what completing it will.
#
# The guess only orders the beam, so it need not be a bound. It is mostly an entropy: the more ways
# there are to place the remaining jobs, the better the best of them will be. Those ways are few
# when a job's starts run out, when large jobs are left, and when a row is nearly full.

MOST_EXPONENT = 200.0  # keeps the weight of every possible start above 0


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
        left = load(beam.surplus, first) - load(beam.least_surplus, first)
        lacks += at_most(left - free.size, 0.0) * between(0, stop - first, 1.0)
    for index in range(free.first_segment, free.stop_segment):
        segment = beam.segments[index]
        stop = start + segment.offset + segment.length
        for first in range(start + segment.offset, stop, WIDTH):
            left = load(beam.slack[segment.row], first)
            lacks += at_most(left - segment.amount, 0.0) * between(0, stop - first, 1.0)
    return least(lacks) == 0


@routine
def weigh_starts(beam: Beam) -> None:
    """Rule out the starts that cannot serve, and sum the bias of the rest from each period on."""
    terms = beam.terms
    for job in range(terms.jobs):
        bias = beam.bias[job]
        later = 0.0
        beam.later_bias[job][terms.periods] = later
        for back in range(terms.periods):
            start = terms.periods - 1 - back
            if bias[start] > 0:
                cost = added_deficit(beam, job, start)
                if cost < terms.cutoff and fits(beam, job, start):
                    later += bias[start] * math.exp(-min(cost / terms.temperature, MOST_EXPONENT))
                else:
                    bias[start] = 0.0
            beam.later_bias[job][start] = later


@routine
def price_period(beam: Beam, period: int) -> None:
    """Set the urgencies, the gains and the rows' slack, which all parents of a period share."""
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
        later_bias = beam.later_bias[job][period + 1]
        beam.urgency[job] = terms.temperature * (entropy - _log(later_bias))
        beam.start_gain[job] = terms.temperature * _log(beam.bias[job][period])

    for row in range(len(beam.slack)):
        left = 0.0
        for later in range(period + 1, terms.periods):
            left += beam.slack[row][later]
        beam.row_spare[row] = left


@inline
def crowding(beam: Beam, job: int) -> float:
    """The estimated cost of fitting a job later among the others that need its rows."""
    free = beam.jobs[job]
    cost = 0.0
    for index in range(free.first_segment, free.stop_segment):
        segment = beam.segments[index]
        demand = beam.row_demand[segment.row]
        spare = max(beam.row_spare[segment.row] - demand, 0.3 * segment.amount)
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


# Keeping the best children of a period: a heap of the beam's width, and a table of their keys.


@inline
def copy_partial(source: Partial, target: Partial) -> None:
    """Copy what describes a partial schedule."""
    target.score = source.score
    target.cost = source.cost
    target.imbalance = source.imbalance
    target.placed = source.placed
    target.key = source.key
    target.parent = source.parent


@inline
def clear_children(beam: Beam) -> None:
    """Fill the heap with empty slots, which any child beats."""
    for slot in range(beam.terms.width):
        beam.heap[slot].score = math.inf
        beam.heap[slot].slot = slot
        beam.children[slot].score = math.inf


@routine
def _replace_top(beam: Beam, count: int, score: float, slot: int) -> None:
    """Put an entry in place of the worst, and sift it down a heap of `count` entries."""
    heap = beam.heap
    at = 0
    while 2 * at + 1 < count:
        below = 2 * at + 1
        if below + 1 < count:
            below += heap[below + 1].score > heap[below].score
        if heap[below].score <= score:
            break
        heap[at].score = heap[below].score
        heap[at].slot = heap[below].slot
        at = below
    heap[at].score = score
    heap[at].slot = slot


@routine
def admit(beam: Beam, child: Partial) -> None:
    """Take in a child that beats the worst. Of two with the same key, only the better stays."""
    bucket = (child.key >> 24 & 0xFFFFFF) * 8 * beam.terms.width >> 24
    slot = beam.slot_by_key[bucket]
    twin = beam.children[slot]
    if slot < beam.terms.width and twin.key == child.key and twin.score < math.inf:
        if child.score < twin.score:  # its place in the heap is then a little too low
            copy_partial(child, twin)
        return
    slot = beam.heap[0].slot
    copy_partial(child, beam.children[slot])
    beam.slot_by_key[bucket] = slot
    _replace_top(beam, beam.terms.width, child.score, slot)


@routine
def promote_children(beam: Beam, period: int) -> int:
    """Make the children the parents, from the best on, and return their number."""
    width = beam.terms.width
    old_half = period % 2 * width
    new_half = width - old_half
    count = 0
    for taken in range(width):
        place = width - 1 - taken
        child = beam.children[beam.heap[0].slot]
        _replace_top(beam, place, beam.heap[place].score, beam.heap[place].slot)
        if child.score == math.inf:
            continue
        count += 1
        copy_partial(child, beam.parents[place])
        old_starts = beam.starts[old_half + child.parent]
        new_starts = beam.starts[new_half + place]
        for job in range(beam.terms.jobs):
            # A job that is not placed yet has the next period as its start.
            start = old_starts[job]
            if start == period and not child.placed >> job & 1:
                start += 1
            new_starts[job] = start
    return count


# Extending the partial schedules, period by period


@inline
def _take(amounts: Floats, start: int, stop: int, amount: float) -> None:
    for first in range(start, stop, WIDTH):
        store(amounts, first, load(amounts, first) - between(0, stop - first, amount))


@routine
def _occupy(beam: Beam, job: int, start: int, period: int, sign: float) -> None:
    """Add (sign 1) or remove (-1) what a job uses from this period on."""
    free = beam.jobs[job]
    _take(beam.surplus, period, start + free.duration, sign * free.size)
    for index in range(free.first_segment, free.stop_segment):
        segment = beam.segments[index]
        first = start + segment.offset
        stop = first + segment.length
        _take(beam.slack[segment.row], max(first, period), stop, sign * segment.amount)


@macro
def _demand(beam: Beam, job: int, start: int, period: int) -> None:
    """Add to the rows' demand what a job needs after this period."""
    free = beam.jobs[job]
    for index in range(free.first_segment, free.stop_segment):
        segment = beam.segments[index]
        later = min(segment.length, start + segment.offset + segment.length - period - 1)
        beam.row_demand[segment.row] += segment.amount * max(later, 0)


@macro
def _enter(beam: Beam, root: Partial, starts: Ints, period: int) -> bool:
    """Load a parent's running jobs, and those that must start now. Return whether these fit."""
    for row in range(len(beam.row_demand)):
        beam.row_demand[row] = 0.0
    for job in range(beam.terms.jobs):
        if starts[job] < period < starts[job] + beam.jobs[job].duration:
            _occupy(beam, job, int(starts[job]), period, 1.0)

    root.key = 0
    all_fit = True
    for job in range(beam.terms.jobs):
        free = beam.jobs[job]
        start = int(starts[job])
        if start == period and beam.urgency[job] == math.inf:
            all_fit &= beam.start_gain[job] > -math.inf and fits(beam, job, period)
            root.cost += added_deficit(beam, job, period)
            root.placed |= 1 << job
            _occupy(beam, job, period, period, 1.0)
        if root.placed >> job & 1:
            root.key += free.mark
        else:
            start += 1
        if start + free.duration > period + 1:
            _demand(beam, job, start, period)
            if start <= period:
                root.key += int(free.size) * beam.end_marks[start + free.duration]
    return all_fit


@macro
def _leave(beam: Beam, root: Partial, starts: Ints, period: int) -> None:
    """Undo `_enter`."""
    for job in range(beam.terms.jobs):
        if root.placed >> job & 1 and starts[job] + beam.jobs[job].duration > period:
            _occupy(beam, job, int(starts[job]), period, -1.0)


@macro
def _list_candidates(beam: Beam, root: Partial) -> int:
    """List the jobs that can start now, and score the root as if none did. Return their number."""
    count = 0
    root.score = root.cost
    for job in range(beam.terms.jobs):
        if root.placed >> job & 1:
            continue
        estimate = beam.urgency[job] + crowding(beam, job)
        root.score += estimate
        if beam.start_gain[job] > -math.inf:
            candidate = beam.candidates[count]
            candidate.job = job
            candidate.size = beam.jobs[job].size
            candidate.gain = estimate + beam.start_gain[job]
            count += 1
    rate = 0.0
    for back in range(count):
        candidate = beam.candidates[count - 1 - back]
        candidate.later_rate = rate
        rate = max(rate, candidate.gain / candidate.size)
    return count


@macro
def _offer(beam: Beam, partial: Partial, period: int) -> None:
    """Close the period with no more jobs starting in it, and keep the result if it promises."""
    terms = beam.terms
    surplus = beam.surplus[period]
    left_over = surplus_cost(beam, surplus)
    imbalance = partial.imbalance + surplus - beam.ideal_surplus[period]
    periods_left = max(terms.periods - 1 - period, 1)
    score = partial.score + left_over + terms.imbalance_price * imbalance**2 / periods_left
    if score >= beam.heap[0].score or partial.cost + left_over >= terms.cutoff:
        return
    score += awkwardness(beam, period)
    if score < beam.heap[0].score:
        child = beam.stack[len(beam.stack) - 1]
        copy_partial(partial, child)
        child.score = score
        child.cost += left_over
        child.imbalance = imbalance
        admit(beam, child)


@macro
def _extend(beam: Beam, partial: Partial, longer: Partial, count: int, period: int) -> bool:
    """Start the next candidate that could lead into the beam. Return whether there was one."""
    surplus = beam.surplus[period]
    if surplus <= 0:
        return False
    worst_kept = beam.heap[0].score
    for index in range(partial.next_candidate, count):
        candidate = beam.candidates[index]
        left = surplus - candidate.size
        best_case = partial.score - candidate.gain - candidate.later_rate * max(left, 0.0)
        unfilled = min(surplus_cost(beam, left), deficit_cost(beam, left - beam.terms.smallest))
        if best_case + unfilled + deficit_cost(beam, left) >= worst_kept:
            continue
        job = candidate.job
        cost = added_deficit(beam, job, period)
        if best_case + unfilled + cost >= worst_kept or partial.cost + cost >= beam.terms.cutoff:
            continue
        if not fits(beam, job, period):
            continue
        free = beam.jobs[job]
        copy_partial(partial, longer)
        longer.score += cost - candidate.gain
        longer.cost += cost
        longer.placed |= 1 << job
        longer.key += free.mark
        if free.duration > 1:
            longer.key += int(free.size) * beam.end_marks[period + free.duration]
        longer.last_job = job
        longer.next_candidate = partial.next_candidate = index + 1
        _occupy(beam, job, period, period, 1.0)
        return True
    return False


@macro
def _branch(beam: Beam, count: int, period: int) -> None:
    """Offer sets of candidates on top of the root, depth first."""
    beam.stack[0].next_candidate = 0
    offered = 0
    depth = 0
    is_new = True
    while depth >= 0:
        partial = beam.stack[depth]
        if is_new:
            _offer(beam, partial, period)
            offered += 1
        is_new = offered < beam.terms.branching
        if is_new:
            is_new = _extend(beam, partial, beam.stack[depth + 1], count, period)
        if is_new:
            depth += 1
        else:
            if depth > 0:
                _occupy(beam, partial.last_job, period, period, -1.0)
            depth -= 1


@kernel
def beam_search(beam: Beam, halt: Ints) -> bool:
    """Place the free jobs, and return whether a schedule under the cutoff is in `beam.result`."""
    terms = beam.terms
    weigh_starts(beam)
    empty = beam.parents[0]
    empty.cost = empty.imbalance = 0.0
    empty.placed = 0
    for job in range(terms.jobs):
        beam.starts[0][job] = 0

    parents = 1
    root = beam.stack[0]
    for period in range(terms.periods):
        price_period(beam, period)
        clear_children(beam)
        for parent in range(parents):
            if halt[0] or terms.evaluations_left == 0:
                return False
            terms.evaluations_left -= 1
            starts = beam.starts[period % 2 * terms.width + parent]
            copy_partial(beam.parents[parent], root)
            root.parent = parent
            if _enter(beam, root, starts, period):
                count = _list_candidates(beam, root)
                _branch(beam, count, period)
            _leave(beam, root, starts, period)
        parents = promote_children(beam, period)
        if parents == 0:
            return False

    best = 0
    for parent in range(parents):
        if beam.parents[parent].cost < beam.parents[best].cost:
            best = parent
    for job in range(terms.jobs):
        beam.result[job] = beam.starts[terms.periods % 2 * terms.width + best][job]
    return True
