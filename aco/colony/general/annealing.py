"""An ant builds a schedule and anneals it, with penalties that adapt as it goes.

Each move leaves its change open, for the caller to keep or to undo. It is told the `threshold`, the
most that it may add and still be accepted, so that it can give up early. It returns whether it has
left every job placed.

"""

import math
from typing import NamedTuple

from ....models.native.jit import inline, kernel, macro, routine
from ....models.native.rng import below, uniform
from ....models.native.structs import Floats, Ints
from ..construction import draw_placement
from .schedule import (
    adapt_weights,
    cap_penalty_of,
    cost_of,
    energy,
    keep,
    keeps_rules,
    most_relief,
    penalty_of,
    price_terms,
    put,
    undo,
)
from .space import LONGEST_MOVE, LOST_WORK, MOVES, Ant
from .tables import HARD, LIFTED, Tables
from .terms import Terms

# The random draws that moves are made of: which job, and where to.

NO_JOB = -1
MOST_ENTRANTS = 16  # in a tournament of placements


@inline
def estimate_of(ant: Ant, placement: int) -> float:
    """What a placement cost when it was last priced, with its Lagrangian cost."""
    return float(ant.estimates[placement] + ant.lagrangian_costs[placement])


@routine
def promising_placement(tables: Tables, ant: Ant, job: int) -> int:
    """Another placement of a job: the one of least estimate among a few. LIFTED if none came up."""
    first = tables.jobs[job].first_placement
    count = tables.jobs[job].stop_placement - first
    winner = LIFTED
    least = math.inf
    for _ in range(1 + int(min(count, MOST_ENTRANTS) * uniform(ant.rng) ** 2)):
        placement = first + below(ant.rng, count)
        if estimate_of(ant, placement) < least and placement != ant.chosen[job]:
            winner = placement
            least = estimate_of(ant, placement)
    return winner


@routine
def placement_near(tables: Tables, placement: int, start: int) -> int:
    """The last placement of the same mode that starts no later than `start`, or else the first."""
    mode = tables.modes[tables.placements[placement].mode]
    first = mode.first_placement
    # Starts ascend by at least one, so the placement cannot lie beyond this.
    found = min(first + max(start - tables.placements[first].start, 0), mode.stop_placement - 1)
    while found > first and tables.placements[found].start > start:
        found -= 1
    return found


@routine
def scan(
    tables: Tables,
    ant: Ant,
    terms: Terms,
    job: int,
    favourite: int,
    avoided: int,
    limit: float,
    strictness: float,
    takes_first: bool,
) -> int:
    """The cheapest placement of a lifted job that costs less than `limit`, or LIFTED if none does.

    Args:
        tables: The problem.
        ant: The schedule, with its terms priced.
        terms: Those terms.
        job: The job.
        favourite: The placement to try first, as a low price early rules out many others.
        avoided: A placement that is not to be taken.
        limit: The most that the placement may add.
        strictness: The share of its penalties that counts.
        takes_first: Whether any placement below the limit will do.
    """
    first, stop = tables.jobs[job].first_placement, tables.jobs[job].stop_placement
    relief = most_relief(tables, ant)
    # An estimate is out of date once its terms have changed, so each scan distrusts it somewhat.
    doubt = uniform(ant.rng) ** ant.trust
    found = LIFTED
    place = first + below(ant.rng, stop - first)
    for turn in range(stop - first + 1):
        place = place + 1 if place + 1 < stop else first
        placement = place if turn else favourite
        hope = estimate_of(ant, placement) - doubt * (
            ant.estimates[placement] - ant.floors[placement]
        )
        if not hope - relief < limit or placement == avoided:
            continue
        allowance = (limit - hope) / strictness + relief
        penalty = strictness * penalty_of(tables, ant, placement, allowance)
        if hope + penalty >= limit:
            continue
        price = cost_of(tables, ant, terms, placement) + penalty
        if len(ant.caps) and price - relief < limit:
            price += cap_penalty_of(tables, ant, terms, placement)
        if price < limit:
            if takes_first:
                return placement
            found = placement
            limit = price
    return found


@inline
def _next_job(ant: Ant, job: int) -> int:
    return job + 1 if job + 1 < len(ant.chosen) else 0


@routine
def job_during(tables: Tables, ant: Ant, start: int, end: int) -> int:
    """A job that is out in one of these periods and that the move has not changed, or NO_JOB."""
    job = below(ant.rng, len(ant.chosen))
    for _ in range(len(ant.chosen)):
        job = _next_job(ant, job)
        placement = tables.placements[ant.chosen[job]]
        if (placement.start < end) & (placement.end > start) and not ant.is_logged[job]:
            return job
    return NO_JOB


@inline
def _bears_on(tables: Tables, ant: Ant, job: int, cell: int, is_short: bool) -> bool:
    """Whether moving a job might mend a cell: it is in it or, if that is short, in its row."""
    if cell >= tables.row_cells:
        for index in range(tables.jobs[job].first_link, tables.jobs[job].stop_link):
            if tables.row_cells + tables.links[index].precedence == cell:
                return True
        return False
    placement = tables.placements[ant.chosen[job]]
    period = cell % tables.periods
    if (placement.start <= period < placement.end) == is_short:
        return False
    for index in range(placement.first_use, placement.stop_use):
        used_cell = tables.uses[index].cell + placement.start
        if used_cell == cell or (is_short and 0 <= used_cell - (cell - period) < tables.periods):
            return True
    return False


@routine
def job_to_blame(tables: Tables, ant: Ant, slot: int) -> int:
    """A job that the move has not changed, and that bears on a broken cell; or NO_JOB."""
    index = ant.broken[slot]
    cell = ant.cells[index]
    if cell.measure != HARD:
        measure = ant.measures[cell.measure]
        if measure.price == 0 and measure.value <= measure.cap:
            return NO_JOB
    job = below(ant.rng, len(ant.chosen))
    for _ in range(len(ant.chosen)):
        job = _next_job(ant, job)
        if _bears_on(tables, ant, job, index, cell.used < cell.minimum) and not ant.is_logged[job]:
            return job
    return NO_JOB


@routine
def job_over_cap(tables: Tables, ant: Ant) -> int:
    """If the lost work or the moves are past their cap, a job that adds to them; else NO_JOB."""
    loses_too_much = ant.measures[LOST_WORK].value > ant.measures[LOST_WORK].cap
    moves_too_many = ant.measures[MOVES].value > ant.measures[MOVES].cap
    if loses_too_much or moves_too_many:
        job = below(ant.rng, len(ant.chosen))
        for _ in range(len(ant.chosen)):
            job = _next_job(ant, job)
            placement = tables.placements[ant.chosen[job]]
            adds = (loses_too_much and placement.lost_work > 0) or (
                moves_too_many and placement.moved > 0
            )
            if adds and not ant.is_logged[job]:
                return job
    return NO_JOB


# The moves

LONGEST_CHAIN = LONGEST_MOVE - 1  # ejections
MOST_RUINED = LONGEST_MOVE - 1  # jobs
LENIENCY = 0.3  # the share of a penalty that counts while an ejection could still remove it


@macro
def nudge(tables: Tables, ant: Ant, job: int) -> bool:
    """Move a job to one of the nearest starts."""
    old = ant.chosen[job]
    distance = 1 + int(3 * uniform(ant.rng) ** 3)
    placement = old + distance * (2 * below(ant.rng, 2) - 1)
    mode = tables.modes[tables.placements[old].mode]
    if (
        not mode.first_placement <= placement < mode.stop_placement
        or ant.estimates[placement] == math.inf
    ):
        return False
    put(tables, ant, job, placement)
    return True


@macro
def relocate(tables: Tables, ant: Ant, terms: Terms, job: int, threshold: float) -> bool:
    """Move a job to any other placement that would be accepted."""
    old = ant.chosen[job]
    put(tables, ant, job, LIFTED)
    price_terms(tables, ant, terms)
    placement = scan(tables, ant, terms, job, old, old, threshold - energy(ant), 1.0, True)
    if placement == LIFTED:
        return False
    put(tables, ant, job, placement)
    return True


@macro
def swap(tables: Tables, ant: Ant, job: int, other: int, threshold: float) -> bool:
    """Let two jobs change places, aligned at either end."""
    if other in (NO_JOB, job):
        return False
    one, two = tables.placements[ant.chosen[job]], tables.placements[ant.chosen[other]]
    longer_by = (one.end - one.start) - (two.end - two.start)
    first = placement_near(tables, ant.chosen[job], two.start - longer_by * below(ant.rng, 2))
    second = placement_near(tables, ant.chosen[other], one.start + longer_by * below(ant.rng, 2))
    new_cost = estimate_of(ant, first) + estimate_of(ant, second)
    if new_cost == math.inf:
        return False
    if len(ant.terms) + len(ant.caps) + ant.totals.broken == 0 and not ant.counts_measures:
        old_cost = estimate_of(ant, ant.chosen[job]) + estimate_of(ant, ant.chosen[other])
        if new_cost - old_cost > threshold:
            return False
    put(tables, ant, job, first)
    put(tables, ant, other, second)
    return True


@inline
def _job_in_the_way(tables: Tables, ant: Ant, was_broken: int) -> int:
    """A job to eject for something that the move has broken, or NO_JOB."""
    newly_broken = ant.totals.broken - was_broken
    if newly_broken > 0:
        return job_to_blame(tables, ant, was_broken + below(ant.rng, newly_broken))
    if ant.totals.broken and ant.totals.penalty > 0:  # one breach has taken another's place
        return job_to_blame(tables, ant, ant.totals.broken - 1)
    return job_over_cap(tables, ant)


@macro
def eject(tables: Tables, ant: Ant, terms: Terms, job: int, threshold: float) -> bool:
    """An ejection chain: a job takes a promising placement, and those in its way move in turn."""
    target = promising_placement(tables, ant, job)
    if target == LIFTED:
        return False
    was_broken = ant.totals.broken
    put(tables, ant, job, target)
    ejections = 1 + below(ant.rng, LONGEST_CHAIN)
    for ejection in range(ejections):
        price_terms(tables, ant, terms)
        if energy(ant) <= threshold and ant.totals.penalty <= 0:
            break
        other = _job_in_the_way(tables, ant, was_broken)
        if other == NO_JOB and len(ant.terms) and ejection < 2:
            # Where jobs share terms, any that is out at the same time is in the way.
            placed = tables.placements[target]
            other = job_during(tables, ant, placed.start, placed.end)
        if other == NO_JOB:
            break
        old = ant.chosen[other]
        put(tables, ant, other, LIFTED)
        price_terms(tables, ant, terms)
        strictness = 1.0 if ejection == ejections - 1 else LENIENCY
        limit = threshold - energy(ant) + (1 - strictness) * max(ant.totals.penalty, 0.0)
        placement = scan(tables, ant, terms, other, old, old, limit, strictness, False)
        if placement == LIFTED:
            return False
        put(tables, ant, other, placement)
    return True


@inline
def _old_placement(ant: Ant, job: int) -> int:
    slot = 0
    while ant.log[slot].job != job:
        slot += 1
    return ant.log[slot].old_placement


@inline
def _lift(tables: Tables, ant: Ant, job: int) -> None:
    """Add a job to those that wait, at a random place among them."""
    totals = ant.totals
    place = below(ant.rng, totals.waiting + 1)
    ant.waiting[totals.waiting] = ant.waiting[place]
    ant.waiting[place] = job
    totals.waiting += 1
    put(tables, ant, job, LIFTED)


@macro
def rebuild(tables: Tables, ant: Ant, terms: Terms, job: int, threshold: float) -> bool:
    """Ruin and recreate: a job takes a promising placement; jobs at both places start afresh."""
    target = promising_placement(tables, ant, job)
    if target == LIFTED:
        return False
    source, goal = tables.placements[ant.chosen[job]], tables.placements[target]
    was_broken = ant.totals.broken
    put(tables, ant, job, target)
    still_to_pay = 0.0
    for turn in range(2 + below(ant.rng, MOST_RUINED - 1)):
        other = _job_in_the_way(tables, ant, was_broken)
        if other == NO_JOB and (turn == 0 or uniform(ant.rng) < 0.6):
            other = job_during(tables, ant, goal.start, goal.end)
        elif other == NO_JOB:
            other = job_during(tables, ant, source.start - 1, source.end + 1)
        if other != NO_JOB:
            _lift(tables, ant, other)
            still_to_pay += ant.cheapest[other]
    for slot in range(ant.totals.waiting):
        other = ant.waiting[slot]
        still_to_pay -= ant.cheapest[other]
        price_terms(tables, ant, terms)
        limit = threshold - energy(ant) - still_to_pay
        if tables.has_minimums and slot + 1 < ant.totals.waiting:
            limit += max(ant.totals.penalty, 0.0)
        old = _old_placement(ant, other)
        placement = scan(tables, ant, terms, other, old, LIFTED, limit, 1.0, False)
        if placement == LIFTED:
            return False
        put(tables, ant, other, placement)
    return True


# Construction: for each job a placement, by pheromone and by what it would cost


@inline
def _is_hurried(ant: Ant) -> bool:
    """Whether the terms, which may be slow, are left unpriced until the schedule is next loaded."""
    return bool(ant.halt[0] != 0 and len(ant.terms) > 0)


@macro
def _choose(tables: Tables, ant: Ant, terms: Terms, job: int, trails: Floats, greed: float) -> int:
    """Price the placements of a lifted job, and draw one."""
    first, stop = tables.jobs[job].first_placement, tables.jobs[job].stop_placement
    for placement in range(first, stop):
        price = 0.0
        if ant.estimates[placement] == math.inf:
            price = math.inf
        elif greed > 0:
            price = penalty_of(tables, ant, placement, math.inf)
            if not _is_hurried(ant):
                price += cost_of(tables, ant, terms, placement)
                price += cap_penalty_of(tables, ant, terms, placement)
        ant.prices[placement - first] = price
    return draw_placement(ant.rng, ant.prices, first, stop - first, trails, greed)


@kernel
def construct(
    tables: Tables, ant: Ant, terms: Terms, order: Ints, trails: Floats, greed: float
) -> None:
    """Place some jobs anew, in turn. This also brings their placements' estimates up to date.

    Args:
        tables: The problem.
        ant: Any schedule, whole or not.
        terms: Its terms.
        order: The jobs to place.
        trails: The pheromone on each placement.
        greed: How much a unit of cost deters a job from a placement.
    """
    for turn in range(len(order)):
        job = order[turn]
        put(tables, ant, job, LIFTED)
        if not _is_hurried(ant):
            price_terms(tables, ant, terms)
        put(tables, ant, job, _choose(tables, ant, terms, job, trails, greed))
        if not _is_hurried(ant):
            price_terms(tables, ant, terms)
        keep(tables, ant, terms)


# Simulated annealing

# The shares of the other moves, added up, among those that do not rebuild.
NUDGES = 0.2
RELOCATIONS = NUDGES + 0.3
SWAPS = RELOCATIONS + 0.3

LEAST_WEIGHT = 3.0  # of a penalty, as a multiple of the temperature
STEPS_AT_A_TEMPERATURE = 64
ATTEMPTS = 1.5  # to mend each broken cell, before its weight rises again
SIZE_NEIGHBOURS = 8  # a job swaps with one of this many that are next to it in size


class Stretch(NamedTuple):
    """A part of an ant's search."""

    steps: int
    hot: float  # the temperature falls geometrically from this
    cold: float  # to this
    round_steps: int = 1000  # the fewest between two changes of the weights
    rise: float = 1.0  # in each round, of the weights of what is broken
    decay: float = 1.0  # in each round, of all weights
    tolerated: int = 0  # they decay only while no more cells than this are broken
    focus: float = 0.1  # the share of the moves that begin with a job that breaks a rule


@routine
def _partner(tables: Tables, ant: Ant, job: int, place: int) -> int:
    """A job to swap with: one of like size, or one that is where this job might go."""
    if place != NO_JOB and uniform(ant.rng) < 0.5:
        place += below(ant.rng, 2 * SIZE_NEIGHBOURS + 1) - SIZE_NEIGHBOURS
        return ant.by_size[place] if 0 <= place < len(ant.by_size) else NO_JOB
    target = tables.placements[promising_placement(tables, ant, job)]
    return job_during(tables, ant, target.start, target.end)


@macro
def _try_move(tables: Tables, ant: Ant, terms: Terms, threshold: float, focus: float) -> bool:
    place = below(ant.rng, len(ant.by_size))
    job = ant.by_size[place]
    if uniform(ant.rng) < focus:
        culprit = job_over_cap(tables, ant)
        if culprit == NO_JOB and ant.totals.broken:
            culprit = job_to_blame(tables, ant, below(ant.rng, ant.totals.broken))
        if culprit != NO_JOB:
            job, place = culprit, NO_JOB

    if uniform(ant.rng) < ant.rebuilding:
        return rebuild(tables, ant, terms, job, threshold)
    draw = uniform(ant.rng)
    if draw < NUDGES:
        return nudge(tables, ant, job)
    if draw < RELOCATIONS:
        return relocate(tables, ant, terms, job, threshold)
    if draw < SWAPS:
        return swap(tables, ant, job, _partner(tables, ant, job, place), threshold)
    return eject(tables, ant, terms, job, threshold)


@routine
def _record_if_best(ant: Ant, terms: Terms) -> None:
    """Compare a feasible schedule with the best: by the ranked measures, then by cost."""
    totals = ant.totals
    cost = 0.0
    if ant.counts_cost:
        cost = terms.true_base(totals.base) + ant.offset
        if ant.multiplies_by_lost_work:
            cost *= ant.measures[LOST_WORK].value + 1
    is_better = cost < totals.best_cost
    if totals.best_cost < math.inf:
        for place in range(len(ant.ranked)):
            measure = ant.measures[ant.ranked[place]]
            if abs(measure.value - measure.best) > measure.tolerance:
                is_better = measure.value < measure.best
                break
    totals.last_feasible_step = totals.steps
    if not is_better:
        return
    totals.best_cost = cost
    totals.best_step = totals.steps
    for job in range(len(ant.chosen)):
        ant.best[job] = ant.chosen[job]
    for index in range(len(ant.measures)):
        ant.measures[index].best = ant.measures[index].value


@inline
def _has_enough(ant: Ant) -> bool:
    """Whether a subproblem that leaves the cost aside has nothing more to gain."""
    if ant.counts_cost or ant.stops_on_change or ant.totals.best_cost == math.inf:
        return False
    return len(ant.ranked) == 0 or ant.measures[ant.ranked[len(ant.ranked) - 1]].best <= ant.enough


@kernel
def anneal(tables: Tables, ant: Ant, terms: Terms, stretch: Stretch) -> bool:
    """Search on from the ant's schedule, and keep the best that breaks no rule in `ant.best`.

    Returns:
        Whether the subproblem is over, because it has reached its aim or has been halted.
    """
    totals = ant.totals
    if keeps_rules(ant):
        _record_if_best(ant, terms)
    temperature = stretch.hot
    for step in range(stretch.steps):
        if ant.halt[0] or _has_enough(ant):
            return True
        if step % STEPS_AT_A_TEMPERATURE == 0:
            temperature = stretch.hot * (stretch.cold / stretch.hot) ** (step / stretch.steps)
            totals.least_weight = LEAST_WEIGHT * temperature
        if totals.steps >= totals.next_round:
            steps_to_mend = int(ATTEMPTS * totals.hard_broken / stretch.focus)
            totals.next_round = totals.steps + max(stretch.round_steps, steps_to_mend)
            is_tolerable = totals.hard_broken <= stretch.tolerated
            adapt_weights(ant, stretch.rise, stretch.decay if is_tolerable else 1.0)
        totals.steps += 1

        threshold = -temperature * math.log(1 - uniform(ant.rng))
        is_accepted = _try_move(tables, ant, terms, threshold, stretch.focus)
        if is_accepted:
            price_terms(tables, ant, terms)
            is_accepted = energy(ant) <= threshold
        if not is_accepted or (ant.stops_on_change and not keeps_rules(ant)):
            undo(tables, ant)
        elif keep(tables, ant, terms) and keeps_rules(ant):
            if ant.stops_on_change:
                return True
            _record_if_best(ant, terms)
    return False
