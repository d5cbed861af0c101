"""An ant builds a schedule: for each job an option, by pheromone and by what it would cost."""

import math

from ....models.native.jit import kernel, macro
from ....models.native.structs import Floats, Ints
from ...rng import uniform
from .penalties import penalty_of
from .schedule import cost_of, keep, price_terms, put
from .state import Ant
from .tables import LIFTED, Tables
from .terms import Terms

LEAST_EXPONENT = -600.0  # keeps the appeal of every option that is not barred above 0


@macro
def _price_options(tables: Tables, ant: Ant, terms: Terms, job: int, greed: float) -> float:
    """Fill `ant.prices` for a lifted job, and return the least."""
    first = tables.jobs[job].first_option
    least = math.inf
    for option in range(first, tables.jobs[job].stop_option):
        price = 0.0
        if ant.estimates[option] == math.inf:
            price = math.inf
        elif greed > 0:
            price = cost_of(tables, ant, terms, option)
            price += penalty_of(tables, ant, option, math.inf)
        ant.prices[option - first] = price
        least = min(least, price)
    return least


@macro
def _draw(tables: Tables, ant: Ant, job: int, trails: Floats, greed: float, least: float) -> int:
    """Draw an option in proportion to its trail × exp(−greed × its price)."""
    first = tables.jobs[job].first_option
    drawn = first
    total = 0.0
    for option in range(first, tables.jobs[job].stop_option):
        price = ant.prices[option - first]
        if price < math.inf:
            appeal = trails[option] * math.exp(max(greed * (least - price), LEAST_EXPONENT))
            total += appeal
            if uniform(ant.rng) * total <= appeal:
                drawn = option
    return drawn


@kernel
def construct(
    tables: Tables, ant: Ant, terms: Terms, order: Ints, trails: Floats, greed: float
) -> None:
    """Place some jobs anew, in turn. This also brings their options' estimates up to date.

    Args:
        tables: The problem.
        ant: Any schedule, whole or not.
        terms: Its terms.
        order: The jobs to place.
        trails: The pheromone on each option.
        greed: How much a unit of cost deters a job from an option.
    """
    for turn in range(len(order)):
        job = order[turn]
        if ant.halt[0] and len(ant.terms):  # pricing terms may be slow
            greed = 0.0
        put(tables, ant, job, LIFTED)
        price_terms(tables, ant, terms)
        least = _price_options(tables, ant, terms, job, greed)
        put(tables, ant, job, _draw(tables, ant, job, trails, greed, least))
        price_terms(tables, ant, terms)
        keep(tables, ant, terms)
