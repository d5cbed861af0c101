"""A pheromone matrix for each of the three stages, and Eqs. 17-22."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...models.integer.problem import Job, Problem
from ..jit import inline, routine
from .ant import DEFERRED, PATH, WAY
from .graph import DURATION, NORMAL_DURATION, Floats, Graph, Ints

NORMAL, SHORTEN, DEFER = range(3)  # the options of subproblem 1
FAINTEST = (
    1e-150  # EAS has no lower bound, but a trail of 0 could leave Eq. 7 with nothing to divide by
)


class Trails(NamedTuple):
    states: Floats  # subproblem 1: three for each job
    modes: Floats  # subproblem 2
    paths: Floats  # subproblem 3
    rho: float
    q: float
    bounded: bool  # MMAS
    floors: tuple[float, float, float]  # each subproblem's least trail, as a share of the greatest


def new_trails(
    problem: Problem, graph: Graph, rho: float, q: float, tau0: float, p_best: float | None
) -> Trails:
    floors = (0.0, 0.0, 0.0)
    if p_best is not None:
        states = [
            bool(_shortened(job)) + (len(job.modes) > _shortened(job)) + job.can_defer
            for job in problem.jobs
        ]
        durations = [_shortened(job) for job in problem.jobs]
        starts = [
            sum(len(mode.starts) for mode in job.modes) / len(job.modes)
            for job in problem.jobs
            if job.modes
        ]
        floors = (
            floor_share(p_best, states),
            floor_share(p_best, durations),
            floor_share(p_best, starts),
        )
    matrices = (
        np.full(size, tau0) for size in (3 * len(problem.jobs), len(graph.modes), len(graph.starts))
    )
    return Trails(
        next(matrices), next(matrices), next(matrices), rho, q, p_best is not None, floors
    )


def _shortened(job: Job) -> int:
    return sum(mode.duration < job.duration for mode in job.modes)


def floor_share(p_best: float, options: Sequence[float]) -> float:
    """Eq. 21 for a subproblem with these numbers of options. A job with one option is no decision point."""
    points = [count for count in options if count > 1]
    if not points:
        return 1.0
    root = float(p_best ** (1 / len(points)))
    return min(1.0, (1 - root) / ((sum(points) / len(points) - 1) * root))


@routine
def reward(graph: Graph, trails: Trails, plan: Ints, cost: float) -> None:
    """Evaporate every trail, reward the iteration's best plan, and for MMAS bring each trail within its bounds."""
    matrices = (trails.states, trails.modes, trails.paths)
    for matrix in matrices:
        for index in range(len(matrix)):
            matrix[index] *= trails.rho
    deposit = trails.q / cost
    for job in range(len(plan)):
        mode = plan[job, WAY]
        state = state_of(graph, job, mode)
        trails.states[3 * job + state] += deposit
        if state != DEFER:
            trails.modes[mode] += deposit
            trails.paths[plan[job, PATH]] += deposit
    ceiling = max(deposit / (1 - trails.rho), FAINTEST) if trails.bounded else np.inf
    for subproblem in range(3):
        matrix = matrices[subproblem]
        floor = max(ceiling * trails.floors[subproblem], FAINTEST) if trails.bounded else FAINTEST
        for index in range(len(matrix)):
            matrix[index] = min(max(matrix[index], floor), ceiling)


@inline
def state_of(graph: Graph, job: int, mode: int) -> int:
    if mode == DEFERRED:
        return DEFER
    return NORMAL if graph.modes[mode, DURATION] == graph.jobs[job, NORMAL_DURATION] else SHORTEN
