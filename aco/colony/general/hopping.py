"""Iterated local search, for the jobs that annealing settles too soon.

The largest jobs freeze while the rest are still fluid, so where they end up is close to chance, and
a longer search does not change that. A hop forces one or two of them elsewhere and holds them there
while the others make room in a short, mild annealing. Then they are let go.
"""

import math

import numpy as np

from ....models.native.structs import Ints
from .annealing import Stretch
from .scales import Scales
from .walk import DECAY, REPAIR_FOCUS, REPAIR_RISE, RISE, Walk

HOP_STEPS = 60  # for each job
HELD_SHARE = 0.5  # of those steps
HOP_HEAT = (0.35, 0.75)  # on a log scale from 0 (cold) to 1 (hot)
TOLERANCE = 0.15  # how much worse a hop's end may be on average, as a share of the hot temperature
SIZE_BIAS = 4  # the higher this power, the more often a hop takes one of the very largest jobs
BESIDE_SHARE = 0.6  # of the hops; they aim near another large job, where the good periods are


def hop_about(walk: Walk, steps: int, scales: Scales, rng: np.random.Generator) -> None:
    """Hop from the walk's schedule for so many steps, and leave the best as its result."""
    ant, totals = walk.ant, walk.ant.totals
    walk.run(Stretch(0, scales.cold, scales.cold))  # this records the schedule, if it is feasible
    current, current_cost = walk.result, totals.best_cost
    best, best_cost, best_step = current, current_cost, 0
    while totals.steps < steps and not ant.halt[0]:
        totals.best_cost = math.inf
        _hop(walk, current, min(HOP_STEPS * len(current), steps - totals.steps), scales, rng)
        if totals.best_cost < current_cost + TOLERANCE * scales.hot * rng.exponential():
            current, current_cost = walk.result, totals.best_cost
        if current_cost < best_cost:
            best, best_cost, best_step = current, current_cost, totals.best_step
    walk.load(best)
    ant.best[:] = best
    totals.best_cost, totals.best_step = best_cost, best_step


def _hop(walk: Walk, options: Ints, steps: int, scales: Scales, rng: np.random.Generator) -> None:
    packed, estimates = walk.space.packed, walk.ant.estimates
    options = options.copy()
    held = {_large_job(walk, rng) for _ in range(rng.integers(1, 3))}
    kept_estimates = {job: estimates[packed.options_of(job)].copy() for job in held}
    for job in held:
        options[job] = _target(walk, options, job, rng)
        estimate = estimates[options[job]]
        estimates[packed.options_of(job)] = math.inf
        estimates[options[job]] = estimate
    walk.load(options)

    hot = scales.cold * (scales.hot / scales.cold) ** rng.uniform(*HOP_HEAT)
    warm = hot * (scales.cold / hot) ** HELD_SHARE
    held_steps = int(HELD_SHARE * steps)
    rounds = len(options)
    walk.run(Stretch(held_steps, hot, warm, rounds, RISE, DECAY))
    for job in held:
        estimates[packed.options_of(job)] = kept_estimates[job]
    release = Stretch(steps - held_steps, warm, scales.cold, rounds, REPAIR_RISE, DECAY)
    walk.run(release._replace(focus=REPAIR_FOCUS))


def _large_job(walk: Walk, rng: np.random.Generator) -> int:
    by_size = walk.space.by_size
    return int(by_size[int(len(by_size) * rng.random() ** SIZE_BIAS)])


def _target(walk: Walk, options: Ints, job: int, rng: np.random.Generator) -> int:
    """An option that is not barred: near another large job, or anywhere."""
    packed = walk.space.packed
    own = packed.options_of(job)
    allowed = own.start + np.flatnonzero(walk.ant.estimates[own] < math.inf)
    starts, ends = packed.of_options("start"), packed.of_options("end")
    if rng.random() >= BESIDE_SHARE:
        return int(rng.choice(allowed))
    other = options[_large_job(walk, rng)]
    duration = ends[options[job]] - starts[options[job]]
    wanted = rng.uniform(starts[other] - duration, ends[other])
    return int(allowed[np.argmin(np.abs(starts[allowed] - wanted))])
