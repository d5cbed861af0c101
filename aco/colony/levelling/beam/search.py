"""Beam search over the periods, as in Beam-ACO (Blum, 2005).

The search goes through a window of periods. In each, it extends every partial schedule by sets of
jobs that start there and about fill the period's surplus, and keeps a fixed number of the most
promising results. It is a dynamic programme of bounded width, so it can find a close fit of many
jobs at once that no sequence of small moves leads to.
"""

import math

from .....models.native.blocks import WIDTH, between, load, store
from .....models.native.jit import inline, kernel, macro, routine
from .....models.native.structs import Floats, Ints
from .estimates import (
    added_deficit,
    awkwardness,
    crowding,
    deficit_cost,
    fits,
    price_period,
    surplus_cost,
    weigh_starts,
)
from .selection import admit, clear_children, copy_partial, promote_children
from .state import Beam, Partial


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
def _list_choices(beam: Beam, root: Partial) -> int:
    """List the jobs that can start now, and score the root as if none did. Return their number."""
    count = 0
    root.score = root.cost
    for job in range(beam.terms.jobs):
        if root.placed >> job & 1:
            continue
        estimate = beam.urgency[job] + crowding(beam, job)
        root.score += estimate
        if beam.start_gain[job] > -math.inf:
            choice = beam.choices[count]
            choice.job = job
            choice.size = beam.jobs[job].size
            choice.gain = estimate + beam.start_gain[job]
            count += 1
    rate = 0.0
    for back in range(count):
        choice = beam.choices[count - 1 - back]
        choice.later_rate = rate
        rate = max(rate, choice.gain / choice.size)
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
    """Start the next choice that could lead into the beam. Return whether there was one."""
    surplus = beam.surplus[period]
    if surplus <= 0:
        return False
    worst_kept = beam.heap[0].score
    for index in range(partial.next_choice, count):
        choice = beam.choices[index]
        left = surplus - choice.size
        best_case = partial.score - choice.gain - choice.later_rate * max(left, 0.0)
        unfilled = min(surplus_cost(beam, left), deficit_cost(beam, left - beam.terms.smallest))
        if best_case + unfilled + deficit_cost(beam, left) >= worst_kept:
            continue
        job = choice.job
        cost = added_deficit(beam, job, period)
        if best_case + unfilled + cost >= worst_kept or partial.cost + cost >= beam.terms.cutoff:
            continue
        if not fits(beam, job, period):
            continue
        free = beam.jobs[job]
        copy_partial(partial, longer)
        longer.score += cost - choice.gain
        longer.cost += cost
        longer.placed |= 1 << job
        longer.key += free.mark
        if free.duration > 1:
            longer.key += int(free.size) * beam.end_marks[period + free.duration]
        longer.last_job = job
        longer.next_choice = partial.next_choice = index + 1
        _occupy(beam, job, period, period, 1.0)
        return True
    return False


@macro
def _branch(beam: Beam, count: int, period: int) -> None:
    """Offer sets of choices on top of the root, depth first."""
    beam.stack[0].next_choice = 0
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
                count = _list_choices(beam, root)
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
