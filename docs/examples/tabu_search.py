"""A tabu search in numba, which tries each move on the state of an `ArrayEvaluator`.

It minimises the objective, and never shortens or defers a task. It may pass through invalid
schedules, at a penalty that rises while it stays among them.
"""

from typing import ClassVar

import numba
import numpy as np

from ppmso.compare import run
from ppmso.models import Answer, ArrayEvaluator, Parameter
from ppmso.models.arrays import NORMAL, place, score

TENURE = 50  # the steps for which a task may not return to a start that it has left


@numba.njit
def best_move(state, starts, moves, is_tabu, penalty):
    """The position of the best move that is not tabu, or -1 if there is none."""
    for task, start in enumerate(starts):
        place(state, task, start, NORMAL)
    chosen, least = -1, np.inf
    for index, (task, start) in enumerate(moves):
        if is_tabu[task, start] or start == starts[task]:
            continue
        place(state, task, start, NORMAL)
        objective, breach, _, _ = score(state)
        place(state, task, starts[task], NORMAL)
        if objective + penalty * breach < least:
            chosen, least = index, objective + penalty * breach
    return chosen


class Tabu:
    """Each step moves one task to another of its allowed starts."""

    name = "tabu"
    parameters: ClassVar = {"steps": Parameter(int, low=1)}

    def prepare(self, case):
        """Compile before the clock starts, by a search with no moves."""
        starts, moves = np.zeros(0, int), np.zeros((0, 2), int)
        best_move(ArrayEvaluator(case).state, starts, moves, np.zeros((0, 0), bool), 1.0)

    def solve(self, case, request, monitor):
        rng = np.random.default_rng(request.seed)
        evaluator = ArrayEvaluator(case)
        allowed = [evaluator.allowed_starts(task) for task in range(len(case.tasks))]
        moves = np.array([(task, start) for task, own in enumerate(allowed) for start in own])
        starts = np.array([rng.choice(own) for own in allowed])
        tabu_until = np.zeros((len(starts), case.periods + 1))
        best, least, penalty = None, np.inf, 1.0

        for step in range(request.parameters.get("steps", 3000)):
            chosen = best_move(evaluator.state, starts, moves, tabu_until > step, penalty)
            if chosen < 0 or monitor.should_stop():
                break
            task, start = moves[chosen]
            tabu_until[task, starts[task]] = step + TENURE
            starts[task] = start
            scores = evaluator.score(starts)
            if not scores.breach[0] and scores.objective[0] < least:
                best, least = evaluator.to_schedule(starts), scores.objective[0]
            penalty = np.clip(penalty * (1.2 if scores.breach[0] else 0.8), 1e-9, 1e18)
        return Answer(best)


comparison = run("21unit", solvers=[Tabu(), "dp"], seeds=1)
for result in comparison.results:
    print(f"{result.solver}: {result.objective:,.2f}")
