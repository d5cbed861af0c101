"""An ant that takes up a good schedule and refines it, by large neighbourhood search.

Again and again it frees the jobs of a window, and places them afresh by beam search or anneals
them alone. The colony's trails guide both, which brings in what other good schedules do in that
window. At first it accepts results that are worse, and at the end none. The literature calls ants
that rebuild part of a schedule iterated ants.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ....models.integer.problem import Problem
from ....models.native.structs import Floats
from ...rng import new_stream
from ..protocol import Assignment, Outcome, SearchContext
from .appeal import spread_appeal, trail_odds
from .beam.neighbourhood import Neighbourhood, draw_neighbourhood
from .beam.rebuilding import Rebuilder
from .scales import mean_duration
from .state import LIFTED
from .tables import PackedProblem
from .workspace import Workspace

FEWEST_JOBS = 25  # with fewer, annealing new schedules is as good
MOST_JOBS = 300  # with more, one long annealing is better
LONGEST_MEAN_DURATION = 10  # periods; the beam's estimates are too short-sighted for longer jobs
ROUND_EVALUATIONS = 100  # what setting up a round counts as
LEAST_HEAT, MOST_HEAT = 4, 80  # the mean tolerance with which an ant begins

REANNEALING_STEPS = 160  # for each freed job
REANNEALING_PULL = 1.2  # of the colony's trails
COOLEST_REANNEALING = 0.05  # its first temperature, as a share of the hottest
POLISHING_STEPS = 70  # for each job
POLISHING_FROM, POLISHING_TO = 1.3, 0.3  # times the coldest temperature


def is_worth_refining(problem: Problem) -> bool:
    """Whether ants should take up each other's schedules."""
    return FEWEST_JOBS <= len(problem.jobs) <= MOST_JOBS and not problem.is_replan


def is_worth_rebuilding(problem: Problem) -> bool:
    """Whether refining should use the beam search."""
    return is_worth_refining(problem) and mean_duration(problem) <= LONGEST_MEAN_DURATION


class Refiner:
    """Refines the schedules of one problem. Threads share it, and each brings its workspace."""

    def __init__(self, packed: PackedProblem, context: SearchContext) -> None:
        self._rebuilds = is_worth_rebuilding(packed.problem)
        self._packed = packed
        self._context = context
        self._rebuilder = Rebuilder(packed, context.halt)

    def refine(self, workspace: Workspace, assignment: Assignment) -> Outcome:
        """Spend an ant's steps on its parent, and return the best that this becomes."""
        assert assignment.parent is not None
        context, packed = self._context, self._packed
        rng = np.random.default_rng(new_stream(*context.keys, assignment.number, 1))
        seconds = max(context.clock.seconds_left, 1e-9)
        first_heat = float(LEAST_HEAT)
        if assignment.effort > 1:  # else the schedule is a scout's, and easy to improve
            first_heat *= (MOST_HEAT / LEAST_HEAT) ** rng.random()

        if self._rebuilds:
            place_afresh = partial(self._rebuild, workspace, trail_odds(assignment.trails))
        else:
            appeal = REANNEALING_PULL * spread_appeal(packed, assignment.trails)
            place_afresh = partial(self._reanneal, workspace, appeal, rng)

        current = best = replace(assignment.parent, evaluations_to_best=1)
        used = 0
        while used < assignment.steps and not context.halt[0]:
            share_left = 1 - used / assignment.steps
            if math.isfinite(seconds):
                share_left = min(share_left, context.clock.seconds_left / seconds)
            heat = first_heat * share_left
            starts = packed.starts(current.modes, current.placements)
            part = draw_neighbourhood(packed, rng, current.modes, starts, assignment.effort, heat)
            used = min(used + ROUND_EVALUATIONS, assignment.steps)
            if len(part.jobs) < 2:
                continue

            result = place_afresh(current, part, assignment.steps - used)
            used += result.evaluations
            if result.placements is current.placements:
                continue
            current = result
            if current.beats(best):
                best = replace(current, evaluations_to_best=used)
            elif not best.beats(current):  # move along a plateau
                best = replace(current, evaluations_to_best=best.evaluations_to_best)
        return replace(best, evaluations=1 + used)

    def _rebuild(
        self,
        workspace: Workspace,
        odds: Floats,
        current: Outcome,
        part: Neighbourhood,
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
        found = self._rebuilder.rebuild(beam, workspace.ant, part, modes, starts, odds)
        used = allowance - int(beam.terms.evaluations_left)
        if found is None or np.array_equal(found, starts[part.jobs]):
            return replace(current, evaluations=used)
        starts[part.jobs] = found
        workspace.arrange(modes, starts)
        return self._polish(workspace, used, allowance)

    def _reanneal(
        self,
        workspace: Workspace,
        appeal: Floats,
        rng: np.random.Generator,
        current: Outcome,
        part: Neighbourhood,
        allowance: int,
    ) -> Outcome:
        """The schedule with a part annealed again, or unchanged if that makes it much worse."""
        scales = workspace.scales
        workspace.arrange(current.modes, self._packed.starts(current.modes, current.placements))
        workspace.activate(part.jobs)
        workspace.guide(appeal, workspace.ant.surplus)
        hot = scales.guided.hot * COOLEST_REANNEALING ** rng.random()
        steps = min(allowance, REANNEALING_STEPS * len(part.jobs))
        used = workspace.anneal(steps, hot, scales.guided.cold)
        workspace.end_guidance()
        workspace.activate(np.arange(len(current.modes)))
        result = self._polish(workspace, used, allowance)
        tolerance = part.tolerance * scales.cold
        if result.rank._replace(cost=result.rank.cost - tolerance) > current.rank:
            return replace(current, evaluations=result.evaluations)
        return result

    def _polish(self, workspace: Workspace, used: int, allowance: int) -> Outcome:
        """Anneal all jobs briefly at a low temperature, to mend the edges of a changed part."""
        cold = workspace.scales.cold
        steps = min(allowance - used, POLISHING_STEPS * len(self._packed.order))
        workspace.forget_best()
        used += workspace.anneal(steps, POLISHING_FROM * cold, POLISHING_TO * cold)
        return workspace.outcome(used)
