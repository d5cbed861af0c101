"""Eqs. 17-22: the pheromone trails of the three stages of choice, and their update.

After each iteration every trail evaporates, and those of the iteration's best schedule are
rewarded. That is all of the elitist ant system (EAS). The max-min ant system (MMAS) then keeps each
trail between two bounds, so that no option's probability falls to 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.integer.problem import Problem
from ...models.native.jit import inline, routine
from ...models.native.structs import Floats, Table
from .graph import NO_MODE, Graph, PlacementRecord

STATUSES = NORMAL, SHORTEN, DEFER = range(3)  # the options of the first stage

# EAS has no lower bound, but trails of 0 could leave Eq. 7 with nothing to divide by.
LEAST_TRAIL = 1e-150


class BoundRatios(NamedTuple):
    """For each stage, MMAS's lower bound on a trail as a share of its upper bound."""

    statuses: float
    modes: float
    paths: float


class Trails(NamedTuple):
    """The trails, and the parameters of their update."""

    statuses: Floats  # stage 1, by job and status
    modes: Floats  # stage 2
    paths: Floats  # stage 3
    rho: float
    q: float
    is_bounded: bool
    bound_ratios: BoundRatios


def new_trails(
    problem: Problem, graph: Graph, *, rho: float, q: float, tau0: float, p_best: float | None
) -> Trails:
    """Lay the first trails.

    Args:
        problem: The problem.
        graph: Its construction graph.
        rho: The share of a trail that survives an iteration.
        q: The reward factor of Eq. 18.
        tau0: The first value of every trail.
        p_best: For MMAS, the probability that a converged colony builds its best schedule again.
            None gives EAS.
    """
    ratios = BoundRatios(0.0, 0.0, 0.0)
    if p_best is not None:
        ratios = _bound_ratios(problem, p_best)
    return Trails(
        statuses=np.full((len(graph.jobs), len(STATUSES)), tau0),
        modes=np.full(len(graph.modes), tau0),
        paths=np.full(len(graph.starts), tau0),
        rho=rho,
        q=q,
        is_bounded=p_best is not None,
        bound_ratios=ratios,
    )


def _bound_ratios(problem: Problem, p_best: float) -> BoundRatios:
    """Count each job's options at each stage, and apply Eq. 21 to the stages one by one."""
    statuses, durations, starts = [], [], []
    for job in problem.jobs:
        shortened = sum(mode.duration < job.duration for mode in job.modes)
        can_be_normal = len(job.modes) > shortened
        statuses.append(sum([can_be_normal, shortened > 0, job.can_defer]))
        durations.append(shortened)
        if job.modes:
            starts.append(sum(len(mode.starts) for mode in job.modes) / len(job.modes))
    return BoundRatios(
        statuses=bound_ratio(p_best, statuses),
        modes=bound_ratio(p_best, durations),
        paths=bound_ratio(p_best, starts),
    )


def bound_ratio(p_best: float, option_counts: Sequence[float]) -> float:
    """Eq. 21: the lower bound over the upper, for a stage whose jobs have these many options."""
    decision_points = [count for count in option_counts if count > 1]
    if not decision_points:
        return 1.0
    mean_options = sum(decision_points) / len(decision_points)
    p_each = float(p_best ** (1 / len(decision_points)))
    return min(1.0, (1 - p_each) / ((mean_options - 1) * p_each))


@routine
def update_trails(
    graph: Graph, trails: Trails, placements: Table[PlacementRecord], ofc: float
) -> None:
    """End an iteration whose best schedule has these placements and this cost."""
    for job in range(len(placements)):
        _evaporate(trails.statuses[job], trails.rho)
    _evaporate(trails.modes, trails.rho)
    _evaporate(trails.paths, trails.rho)

    reward = trails.q / ofc  # Eq. 18
    for job in range(len(placements)):
        placement = placements[job]
        trails.statuses[job, status_of(graph, job, placement.mode)] += reward
        if placement.mode != NO_MODE:
            trails.modes[placement.mode] += reward
            trails.paths[placement.path] += reward

    upper_bound = np.inf
    if trails.is_bounded:
        upper_bound = max(reward / (1 - trails.rho), LEAST_TRAIL)  # Eq. 20
    for job in range(len(placements)):
        _clamp(trails.statuses[job], upper_bound, trails.bound_ratios.statuses)
    _clamp(trails.modes, upper_bound, trails.bound_ratios.modes)
    _clamp(trails.paths, upper_bound, trails.bound_ratios.paths)


@inline
def _evaporate(trails: Floats, rho: float) -> None:
    for option in range(len(trails)):
        trails[option] *= rho


@inline
def _clamp(trails: Floats, upper_bound: float, ratio: float) -> None:
    """Eq. 22: bring each trail between the upper bound and `ratio` times that."""
    lower_bound = LEAST_TRAIL
    if ratio > 0:
        lower_bound = max(upper_bound * ratio, LEAST_TRAIL)
    for option in range(len(trails)):
        trails[option] = min(max(trails[option], lower_bound), upper_bound)


@inline
def status_of(graph: Graph, job: int, mode: int) -> int:
    """The option of the first stage that leads to a mode."""
    if mode == NO_MODE:
        return DEFER
    if graph.modes[mode].duration == graph.jobs[job].duration:
        return NORMAL
    return SHORTEN
