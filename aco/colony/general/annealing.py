"""An ant builds a schedule and anneals it, with penalties that adapt as it goes."""

import math
from typing import NamedTuple

from ....models.native.jit import inline, kernel, macro, routine
from ....models.native.rng import below, uniform
from ....models.native.structs import Floats, Ints
from ..construction import draw_placement
from .moves import (
    NO_JOB,
    eject,
    job_during,
    job_over_cap,
    job_to_blame,
    nudge,
    promising_placement,
    rebuild,
    relocate,
    swap,
)
from .schedule import (
    adapt_weights,
    cap_penalty_of,
    cost_of,
    energy,
    keep,
    keeps_rules,
    penalty_of,
    price_terms,
    put,
    undo,
)
from .space import LOST_WORK, Ant
from .tables import LIFTED, Tables
from .terms import Terms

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
