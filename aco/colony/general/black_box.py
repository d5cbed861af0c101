"""The search for an objective that can only be asked about a whole schedule.

Compiled code supplies feasible schedules and their feasible neighbours, and the objective decides
among them. It is never asked about a schedule that breaks a rule. An evaluation is one call.
"""

import math
from dataclasses import replace

from ....models import Case
from ....models.integer.problem import Problem
from ....models.integer.translate import to_schedule
from ....models.objectives.forms import BlackBox
from ..protocol import Outcome, SearchContext
from .annealing import Stretch
from .scales import COUNTING_SCALES
from .search import SMALL_PROBLEM, GeneralSearch, Journey
from .space import Stage
from .walk import Cooling, Walk

USUAL_CALLS = 30.0  # for each job of a small problem
PATIENCE = 1000  # calls for each job
COMPILED_STEPS = 1000  # for each job, to reach a feasible schedule; they are no evaluations
LEVELLING_STEPS = 300  # for each job
HEAT = 0.05  # the first temperature, as a share of the mean change that a move brings
TO_A_NEIGHBOUR = Stretch(steps=200, hot=1e-9, cold=1e-9)


class BlackBoxSearch(GeneralSearch):
    """The `LocalSearch` for a Python function, which is called from one thread only."""

    cools_by_clock = False
    thread_safe = False

    def __init__(self, case: Case, problem: Problem, context: SearchContext) -> None:
        super().__init__(problem, context)
        assert isinstance(problem.form, BlackBox)
        self._case = case
        self._function = problem.form.function
        jobs = len(problem.jobs)
        self.usual_steps = USUAL_CALLS * max(1, jobs / SMALL_PROBLEM) ** 1.5
        self.patience = PATIENCE * jobs

    def _settle_priorities(self, journey: Journey) -> None:
        assignment = journey.assignment
        journey.assignment = replace(assignment, steps=COMPILED_STEPS * len(self.problem.jobs))
        super()._settle_priorities(journey)
        if assignment.parent is None:
            walk = self._begin(journey, Stage(journey.caps, counts_cost=True), self.scales)
            journey.options = walk.result
            if assignment.number % 8 == 1:
                steps = LEVELLING_STEPS * len(self.problem.jobs)
                self._cool(journey, walk, Cooling(steps, self.scales.hot, self.scales.cold, 0.5))
            hot, cold, _ = COUNTING_SCALES
            walk = self._begin(journey, Stage(journey.caps), COUNTING_SCALES)
            self._cool(journey, walk, Cooling(journey.assignment.steps, hot, cold, 0.0))
        journey.assignment = assignment
        journey.steps = journey.steps_to_best = 0

    def _lower_cost(self, journey: Journey) -> Outcome:
        stage = Stage(journey.caps, stops_on_change=True)
        walk = self._begin(journey, stage, COUNTING_SCALES)
        best = current = self._outcome(walk)
        if not current.feasible:
            journey.steps = journey.assignment.steps
            return current

        mean_change = 0.0
        while journey.steps_left > 0 and not self.context.halt[0]:
            journey.steps += 1
            if not walk.run(TO_A_NEIGHBOUR):
                continue
            tried = self._outcome(walk)
            change = min(abs(tried.rank.cost - current.rank.cost), 10 * mean_change or math.inf)
            mean_change += (change - mean_change) / min(journey.steps, 50)
            temperature = HEAT * mean_change * (journey.steps_left / journey.assignment.steps) ** 2
            threshold = temperature * journey.rng.exponential()
            if tried.rank._replace(cost=tried.rank.cost - threshold) > current.rank:
                walk.load(current.placements)
                continue
            current = tried
            if current.rank < best.rank:
                best = current
                journey.steps_to_best = journey.steps
        return best

    def _level(self, walk: Walk) -> float:
        plan = self.space.packed.to_plan(walk.ant.chosen)
        return float(self._function(to_schedule(self._case, plan)))
