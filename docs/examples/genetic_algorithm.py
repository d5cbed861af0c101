"""A genetic algorithm in NumPy, which scores each generation with one call of `ArrayEvaluator`.

A gene is one of a task's allowed placements, so it covers shortening and deferral too.
"""

from typing import ClassVar

import numpy as np

from ppmso.compare import run
from ppmso.models import Answer, ArrayEvaluator, Parameter

SIZE = 1000
ELITE = 10


class Genetic:
    """Tournaments of two, uniform crossover, and about one mutation in each child."""

    name = "genetic"
    parameters: ClassVar = {"generations": Parameter(int, low=1)}

    def prepare(self, case):
        ArrayEvaluator(case)  # compiles before the clock starts

    def solve(self, case, request, monitor):
        rng = np.random.default_rng(request.seed)
        evaluator = ArrayEvaluator(case)
        placements = [evaluator.placements(task) for task in range(len(case.tasks))]
        starts, durations = np.concatenate(placements, axis=1)
        edges = np.cumsum([0] + [len(own_starts) for own_starts, _ in placements])
        shape = SIZE, len(case.tasks)

        def random_genes():
            return rng.integers(edges[:-1], edges[1:], shape)

        genes = random_genes()
        evaluations = 0
        for _ in range(request.parameters.get("generations", 500)):
            scores = evaluator.score(starts[genes], durations[genes])
            evaluations += SIZE
            ranked = genes[scores.best_first()]
            if monitor.should_stop():
                break
            mothers, fathers = ranked[rng.integers(SIZE, size=(2, 2, SIZE)).min(axis=0)]
            genes = np.where(rng.random(shape) < 0.5, mothers, fathers)
            genes = np.where(rng.random(shape) < 1 / len(case.tasks), random_genes(), genes)
            genes[:ELITE] = ranked[:ELITE]

        if scores.breach.min() > 0:
            return Answer()
        schedule = evaluator.to_schedule(starts[ranked[0]], durations[ranked[0]])
        return Answer(schedule, statistics={"evaluations": evaluations})


comparison = run("22unit", solvers=[Genetic(), "dp"], seeds=1)
for result in comparison.results:
    print(f"{result.solver}: {result.objective:,.2f}")
