"""Stepping from one feasible schedule to another, for an objective that is judged outside the walk."""

from ..jit import kernel
from ..rng import below, uniform
from . import columns as c
from .ant import Ant
from .moves import any_way, chain, exchange, shift, swap
from .tables import Tables

DRAWS = 200


@kernel
def wander(tables: Tables, ant: Ant) -> int:
    """Make a random move that changes the plan and breaks no rule. Return its size, or 0 if none was found."""
    for _ in range(DRAWS):
        job, draw = below(ant.stream, len(tables.sizes)), uniform(ant.stream)
        if draw < 0.15:
            count = chain(tables, ant, job)
        elif draw < 0.55:
            count = swap(tables, ant, job)
        else:
            count = shift(
                tables, ant, job, any_way(tables, ant, job) if draw < 0.7 else ant.plan[job, c.WAY]
            )
        for turn in range(2):
            exchange(tables, ant, count, turn == 0)
            changed = False
            for slot in range(count):
                changed |= ant.move[slot, c.NEW_WAY] != ant.move[slot, c.OLD_WAY]
                changed |= ant.move[slot, c.NEW_START] != ant.move[slot, c.OLD_START]
            if turn == 0 and changed and ant.sums[c.EXCESS] == 0:
                return count
    return 0


@kernel
def take_back(tables: Tables, ant: Ant, count: int) -> None:
    exchange(tables, ant, count, False)
