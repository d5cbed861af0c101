"""The moves of the search. Each leaves its change open, for the caller to keep or to undo.

Each is told the `threshold`, the most that it may add and still be accepted, so that it can give up
early. It returns whether it has left every job placed.
"""

import math

from ....models.native.jit import inline, macro
from ...rng import below, uniform
from .choices import (
    NO_JOB,
    estimate_of,
    job_during,
    job_over_cap,
    job_to_blame,
    option_near,
    promising_option,
    scan,
)
from .schedule import energy, price_terms, put
from .state import LONGEST_MOVE, Ant
from .tables import LIFTED, Tables
from .terms import Terms

LONGEST_CHAIN = LONGEST_MOVE - 1  # ejections
MOST_RUINED = LONGEST_MOVE - 1  # jobs
LENIENCY = 0.3  # the share of a penalty that counts while an ejection could still remove it


@macro
def nudge(tables: Tables, ant: Ant, job: int) -> bool:
    """Move a job to one of the nearest starts."""
    old = ant.chosen[job]
    distance = 1 + int(3 * uniform(ant.rng) ** 3)
    option = old + distance * (2 * below(ant.rng, 2) - 1)
    mode = tables.modes[tables.options[old].mode]
    if not mode.first_option <= option < mode.stop_option or ant.estimates[option] == math.inf:
        return False
    put(tables, ant, job, option)
    return True


@macro
def relocate(tables: Tables, ant: Ant, terms: Terms, job: int, threshold: float) -> bool:
    """Move a job to any other option that would be accepted."""
    old = ant.chosen[job]
    put(tables, ant, job, LIFTED)
    price_terms(tables, ant, terms)
    option = scan(tables, ant, terms, job, old, old, threshold - energy(ant), 1.0, True)
    if option == LIFTED:
        return False
    put(tables, ant, job, option)
    return True


@macro
def swap(tables: Tables, ant: Ant, job: int, other: int, threshold: float) -> bool:
    """Let two jobs change places, aligned at either end."""
    if other in (NO_JOB, job):
        return False
    one, two = tables.options[ant.chosen[job]], tables.options[ant.chosen[other]]
    longer_by = (one.end - one.start) - (two.end - two.start)
    first = option_near(tables, ant.chosen[job], two.start - longer_by * below(ant.rng, 2))
    second = option_near(tables, ant.chosen[other], one.start + longer_by * below(ant.rng, 2))
    new_cost = estimate_of(ant, first) + estimate_of(ant, second)
    if new_cost == math.inf:
        return False
    if len(ant.terms) == 0 and ant.totals.broken == 0 and not ant.counts_tallies:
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
    """An ejection chain: a job takes a promising option, and those in its way move in turn."""
    target = promising_option(tables, ant, job)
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
            placed = tables.options[target]
            other = job_during(tables, ant, placed.start, placed.end)
        if other == NO_JOB:
            break
        old = ant.chosen[other]
        put(tables, ant, other, LIFTED)
        price_terms(tables, ant, terms)
        strictness = 1.0 if ejection == ejections - 1 else LENIENCY
        limit = threshold - energy(ant) + (1 - strictness) * max(ant.totals.penalty, 0.0)
        option = scan(tables, ant, terms, other, old, old, limit, strictness, False)
        if option == LIFTED:
            return False
        put(tables, ant, other, option)
    return True


@inline
def _old_option(ant: Ant, job: int) -> int:
    slot = 0
    while ant.log[slot].job != job:
        slot += 1
    return ant.log[slot].old_option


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
    """Ruin and recreate: a job takes a promising option, and jobs at both places start afresh."""
    target = promising_option(tables, ant, job)
    if target == LIFTED:
        return False
    source, goal = tables.options[ant.chosen[job]], tables.options[target]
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
        old = _old_option(ant, other)
        option = scan(tables, ant, terms, other, old, LIFTED, limit, 1.0, False)
        if option == LIFTED:
            return False
        put(tables, ant, other, option)
    return True
