"""Stepping from one feasible schedule to another, for a black-box objective."""

from ....models.jit import kernel
from ...rng import below, uniform
from .moves import apply_move, chain
from .scans import scan_shifts, scan_swaps
from .state import Ant
from .tables import Tables

DRAWS = 200


@kernel
def wander(tables: Tables, ant: Ant) -> int:
    """Make a random move that breaks no rule. Return its size, or 0 if none was found."""
    for _ in range(DRAWS):
        job, draw = below(ant.rng, len(tables.jobs)), uniform(ant.rng)
        if draw < 0.25:
            count = chain(tables, ant, job)
        elif draw < 0.55:
            count = scan_swaps(tables, ant, job, 1e300).jobs
        else:
            count = scan_shifts(tables, ant, job, 1e300).jobs
        for turn in range(2):
            apply_move(tables, ant, count, turn == 0)
            changed = False
            for slot in range(count):
                changed |= ant.move[slot].new_mode != ant.move[slot].old_mode
                changed |= ant.move[slot].new_start != ant.move[slot].old_start
            if turn == 0 and changed and ant.totals.excess == 0:
                return count
    return 0


@kernel
def take_back(tables: Tables, ant: Ant, count: int) -> None:
    apply_move(tables, ant, count, False)
