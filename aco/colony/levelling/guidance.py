"""Two terms that guide an annealing while it is hot. Both vanish as it cools.

**The trails.** A placement costs less the more pheromone it has, in proportion to the temperature.
So an ant keeps returning to the placements of good schedules, and still leaves those that do not
suit its own.

**Smoothing**, for a sum of squares. Moving an outage costs in proportion to its duration, so a long
one freezes in place long before it matters whether its ends meet those of other outages. Yet
smaller jobs can fill a long stretch of surplus, and cannot mend ends that do not meet. While the
search is hot, the reserve's distance from its own running mean therefore counts for less, and the
jumps in that distance from one period to the next count for more. With a stiffness k, a running
mean m and a share j that grows with the outages' length, the surplus x costs

    sum of x^2  +  2 k (sum of m x)  +  j k (sum of the squared jumps of x - m).

Where x is m, the slope of this is (1 + k) times that of the true cost, so the two favour the same
schedules. The literature calls such a method search space smoothing.
"""

from ....models.native.jit import inline, routine
from .state import Ant
from .tables import Tables

MEAN_STEP = 0.035  # the weight of the present surplus in the running mean, at each refresh


@inline
def trail_cost(tables: Tables, ant: Ant, mode: int, start: int) -> float:
    """What a placement costs by its trail. The stronger that is, the lower."""
    return float(-ant.terms.trail_weight * ant.appeal[tables.modes[mode].offset + start])


@inline
def guide_cost(tables: Tables, ant: Ant, job: int, mode: int, start: int) -> float:
    """What a placement costs in itself, by its trail and by the running mean of its periods."""
    stop = start + tables.modes[mode].duration
    price: float = ant.price_sums[stop] - ant.price_sums[start]
    return trail_cost(tables, ant, mode, start) - tables.jobs[job].size * price


@inline
def add_jump(ant: Ant, period: int, rise: float) -> float:
    """Raise the jump into a period, and return the change in cost."""
    before: float = ant.jumps[period]
    ant.jumps[period] = before + rise
    return ant.terms.jump_weight * rise * (2 * before + rise)


@routine
def refresh_guidance(ant: Ant, temperature: float) -> None:
    """Move the running mean on, and set both terms for a temperature."""
    terms = ant.terms
    is_guided = temperature > terms.guided_above
    was_guided = terms.trail_weight > 0
    if not is_guided and not was_guided:
        return
    trail_weight = stiffness = 0.0
    if is_guided:
        trail_weight = temperature
        stiffness = (temperature / terms.guided_above) ** terms.smoothing - 1
    terms.trail_weight = trail_weight
    terms.jump_weight = terms.jump_share * stiffness

    price_sums = ant.price_sums
    price_sums[0] = 0.0
    last_distance = 0.0
    periods = len(ant.surplus)
    for period in range(periods):
        ant.mean_surplus[period] += MEAN_STEP * (ant.surplus[period] - ant.mean_surplus[period])
        price_sums[period + 1] = price_sums[period] + 2 * stiffness * ant.mean_surplus[period]
        distance = ant.surplus[period] - ant.mean_surplus[period]
        ant.jumps[period] = distance - last_distance
        last_distance = distance
    ant.jumps[periods] = -last_distance
