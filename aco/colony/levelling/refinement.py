"""An ant that takes up a good schedule and refines it, by large neighbourhood search.

Again and again it frees the jobs of a window, and places them afresh by beam search or anneals
them alone. At first it accepts results that are somewhat worse, and at the end none.
"""

import math
from dataclasses import replace

import numpy as np

from ....models.integer.problem import Problem
from ...rng import new_stream
from ...structs import Floats
from ..protocol import Assignment, Outcome, SearchContext
from .beam.neighbourhood import Neighbourhood, draw_neighbourhood
from .beam.rebuilding import Rebuilder
from .state import LIFTED
from .tables import PackedProblem
from .workspace import Workspace

FEWEST_JOBS = 25  # with fewer, annealing new schedules is as good
LONGEST_MEAN_DURATION = 10  # periods; the beam's estimates are too short-sighted for longer jobs
ROUND_EVALUATIONS = 100  # what setting up a round counts as


def is_worth_refining(problem: Problem) -> bool:
    """Whether ants should take up each other's schedules."""
    return FEWEST_JOBS <= len(problem.jobs) <= 300 and not problem.is_replan


def is_worth_rebuilding(problem: Problem) -> bool:
    """Whether refining should use the beam search."""
    total_duration = sum(job.duration for job in problem.jobs)
    return is_worth_refining(problem) and total_duration <= LONGEST_MEAN_DURATION * len(
        problem.jobs
    )


class Refiner:
    """Refines the schedules of one problem. Threads share it, and each brings its workspace.

    Attributes:
        rebuilds: Whether it uses the beam search.
    """

    def __init__(self, packed: PackedProblem, context: SearchContext) -> None:
        self.rebuilds = is_worth_rebuilding(packed.problem)
        self._packed = packed
        self._context = context
        self._rebuilder = Rebuilder(packed, context.halt)

    def refine(self, workspace: Workspace, assignment: Assignment, parent: Outcome) -> Outcome:
        """Spend an ant's steps on a feasible schedule, and return the best that it becomes."""
        context = self._context
        rng = np.random.default_rng(new_stream(*context.keys, assignment.number, 1))
        seconds = max(context.clock.seconds_left, 1e-9)
        trails = (assignment.trails.placements / assignment.trails.placements.min()) ** 0
        first_heat = 4 * (40 / 4) ** rng.random()
        if assignment.parent is None:
            first_heat = 4
        current = best = replace(parent, evaluations_to_best=1)
        used = 0
        while used < assignment.steps and not context.halt[0]:
            share_left = 1 - used / assignment.steps
            if math.isfinite(seconds):
                share_left = min(share_left, context.clock.seconds_left / seconds)
            heat = first_heat * share_left
            starts = self._packed.starts(current.modes, current.placements)
            part = draw_neighbourhood(
                self._packed, rng, current.modes, starts, assignment.effort, heat
            )
            used = min(used + ROUND_EVALUATIONS, assignment.steps)
            if len(part.jobs) < 2:
                continue
            allowance = assignment.steps - used
            if self.rebuilds and rng.random() >= 0:
                result = self._rebuild(workspace, current, part, trails, allowance)
            else:
                result = self._reanneal(workspace, current, part, rng, allowance)
            used += result.evaluations
            current = result
            if not best.beats(current):
                to_best = used if current.beats(best) else best.evaluations_to_best
                best = replace(current, evaluations_to_best=to_best)
        return replace(best, evaluations=1 + used)

    def _rebuild(
        self,
        workspace: Workspace,
        current: Outcome,
        part: Neighbourhood,
        trails: Floats,
        allowance: int,
    ) -> Outcome:
        """The schedule with a part rebuilt, or unchanged if the beam search finds nothing new."""
        modes = current.modes
        starts = self._packed.starts(modes, current.placements)
        kept_modes = modes.copy()
        kept_modes[part.jobs] = LIFTED
        workspace.arrange(kept_modes, starts)
        if workspace.beam is None:
            workspace.beam = self._rebuilder.new_beam()
        beam = workspace.beam
        beam.terms.evaluations_left = allowance
        found = self._rebuilder.rebuild(beam, workspace.ant, part, modes, starts, trails)
        used = allowance - int(beam.terms.evaluations_left)
        if found is None or np.array_equal(found, starts[part.jobs]):
            return replace(current, evaluations=used)
        starts[part.jobs] = found
        workspace.arrange(modes, starts)
        return self._polish(workspace, used, allowance)

    def _reanneal(
        self,
        workspace: Workspace,
        current: Outcome,
        part: Neighbourhood,
        rng: np.random.Generator,
        allowance: int,
    ) -> Outcome:
        """The schedule with a part annealed again, or unchanged if that makes it much worse."""
        scales = workspace.scales
        workspace.arrange(current.modes, self._packed.starts(current.modes, current.placements))
        workspace.activate(part.jobs)
        hot = scales.hot * 1 * 0.1 ** rng.random()
        steps = min(allowance, int(200 * len(part.jobs)))
        used = workspace.anneal(steps, hot, scales.cold)
        workspace.activate(np.arange(len(current.modes)))
        result = self._polish(workspace, used, allowance)
        tolerance = part.tolerance * scales.cold * 1
        if result.rank._replace(cost=result.rank.cost - tolerance) > current.rank:
            return replace(current, evaluations=result.evaluations)
        return result

    def _polish(self, workspace: Workspace, used: int, allowance: int) -> Outcome:
        """Anneal all jobs briefly at a low temperature, to mend the edges of a changed part."""
        cold = workspace.scales.cold
        steps = min(allowance - used, int(30 * len(self._packed.order)))
        workspace.forget_best()
        used += workspace.anneal(steps, cold * 0.7, cold * 0.2)
        return workspace.outcome(used)
