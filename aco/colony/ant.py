"""One ant's working memory. Threads each have their own, and share only the tables and the pheromone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..rng import Stream
from . import columns as c
from .tables import Floats, Ints, Packed

LONGEST_MOVE = 8  # in jobs


class Ant(NamedTuple):
    plan: Ints
    best: Ints  # the best feasible plan of this walk
    surplus: Floats  # each period's reserve less the centre
    spare: Floats  # each row's limit less its use
    weights: Floats  # the penalty for a unit of excess in each row; the last is for precedences
    sums: Floats
    move: Ints  # rows of job, new mode, new start, old mode, old start
    costs: Floats  # scratch, one for each start
    running: Floats  # scratch, one for each period
    unsaved: Ints
    is_unsaved: NDArray[np.bool_]
    stream: Stream


def new_ant(packed: Packed) -> Ant:
    jobs, periods = len(packed.order), len(packed.full_reserve)

    def floats(count: int) -> Floats:
        return np.zeros(count + 16)[8:-8]  # the padding keeps two threads off one cache line

    def ints(*shape: int) -> Ints:
        return np.zeros((shape[0] + 32, *shape[1:]), dtype=np.int64)[16:-16]

    return Ant(
        plan=ints(jobs, 2),
        best=ints(jobs, 2),
        surplus=floats(periods),
        spare=floats(packed.limits.size).reshape(packed.limits.shape),
        weights=floats(len(packed.limits) + 1),
        sums=floats(c.SUMS),
        move=ints(LONGEST_MOVE, 5),
        costs=floats(periods + 1),
        running=floats(periods + 1),
        unsaved=ints(jobs),
        is_unsaved=np.zeros(jobs + 128, dtype=np.bool_)[64:-64],
        stream=floats(8).view(np.uint64),
    )


def clear(ant: Ant, packed: Packed, centre: float) -> None:
    """Empty the ant's schedule."""
    ant.plan[:] = -1
    np.subtract(packed.full_reserve, centre, out=ant.surplus)
    ant.spare[:] = packed.limits
    ant.sums[:] = 0
    ant.sums[c.CENTRE] = centre
    ant.sums[c.EXCESS] = packed.excess_when_empty
    ant.sums[c.BEST_MOVES : c.BEST_COST + 1] = np.inf
    ant.sums[c.URGENT_FROM] = np.inf
    ant.is_unsaved[:] = False
