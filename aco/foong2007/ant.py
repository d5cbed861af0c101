"""One ant's trial schedule, and its memory of what that leaves spare."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import routine
from .graph import DURATION, FIRST_AMOUNT, FIRST_USE, ROW, Floats, Graph, Ints, Rules

WAY, PATH = range(2)  # the columns of a plan
DEFERRED, UNVISITED = -1, -2  # in place of a mode


class Ant(NamedTuple):
    plan: Ints  # by job
    spare: Floats  # by row and period: the limit less what the plan uses
    order: Ints  # the jobs, those visited first
    bounds: Ints  # by job, what the precedences leave of its window
    open_ways: NDArray[np.bool_]  # those not yet struck off for the job at hand
    scratch: Floats  # rows of working space for one choice


def new_ant(graph: Graph, rules: Rules) -> Ant:
    jobs, periods = len(graph.jobs) - 1, rules.limits.shape[1]
    return Ant(
        plan=np.full((jobs, 2), UNVISITED, np.int64),
        spare=rules.limits.copy(),
        order=np.arange(jobs),
        bounds=np.zeros((jobs, 6), np.int64),
        open_ways=np.ones(len(graph.modes), np.bool_),
        scratch=np.zeros((8, max(periods, 3))),
    )


@routine
def book(graph: Graph, spare: Floats, mode: int, path: int, times: float) -> None:
    """Take what a path uses out of `spare`, or with `times` of -1 give it back."""
    if mode < 0:
        return
    start = graph.starts[path]
    for use in range(graph.modes[mode, FIRST_USE], graph.modes[mode + 1, FIRST_USE]):
        row, first = graph.uses[use, ROW], graph.uses[use, FIRST_AMOUNT]
        for offset in range(graph.modes[mode, DURATION]):
            spare[row, start + offset] -= times * graph.amounts[first + offset]


@routine
def copy(source: Ints | Floats, target: Ints | Floats) -> None:
    """Slice assignment would allocate."""
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
