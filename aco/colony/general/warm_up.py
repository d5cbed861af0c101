"""Compiling the general search for one form of objective, before the clock starts."""

import numpy as np

from ....models.integer.decomposition import restrict
from ....models.integer.problem import Problem
from ....models.native.jit import compiling
from ...rng import new_stream
from .annealing import Stretch, anneal
from .space import SearchSpace, Stage
from .tolls import compile_tolls
from .walk import Walk


def compile_general(problem: Problem) -> None:
    """Run one job of a problem through the loops, which loads or compiles those of its form."""
    placeable = [index for index, job in enumerate(problem.jobs) if job.durations()]
    if not placeable:
        return
    with compiling(anneal, type(problem.form).__name__):
        space = SearchSpace(restrict(problem, placeable[:1]))
        walk = Walk(space, Stage(), 1.0, new_stream(0), np.zeros(1, np.int64))
        walk.construct(space.by_size, np.ones(len(space.charges)), 1.0)
        compile_tolls(space)
        walk.run(Stretch(steps=0, hot=1.0, cold=1.0))
