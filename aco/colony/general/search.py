"""The general search as the colony sees it: what each ant does, stage by stage."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....models.integer.problem import Plan, Problem
from ...rng import Stream, new_stream
from ...structs import Floats, Ints, column
from ..protocol import Assignment, Outcome, Rank, SearchContext
from .scales import Scales, cost_scales, tally_scales
from .space import SearchSpace, Stage
from .state import CUT, MOVES
from .walk import Cooling, Walk

PATIENCE = 100_000  # evaluations for each job
USUAL_STEPS = 1000  # for each job of a small problem
PRIORITY_SHARE = 0.35  # of an ant's steps and time, for each stage before the last
MOST_PRIORITY_STEPS = 20_000  # for each job
_NO_PENALTIES = np.zeros(0)


@dataclass
class Journey:
    """One ant's way through its stages.

    Attributes:
        assignment: What it is to do.
        stream: Its random numbers, for compiled code.
        rng: Those for Python.
        options: Its schedule, once it has one.
        caps: The tallies that it has settled.
        steps: The moves that it has tried.
        steps_to_best: How many of those it took to reach its schedule.
    """

    assignment: Assignment
    stream: Stream
    rng: np.random.Generator
    options: Ints | None
    caps: dict[int, float]
    steps: int = 0
    steps_to_best: int = 0

    @property
    def steps_left(self) -> int:
        """The moves that it may still try."""
        return self.assignment.steps - self.steps


class GeneralSearch:
    """The `LocalSearch` for any form of objective, under every rule."""

    cools_by_clock = True
    thread_safe = True
    refines = True

    def __init__(self, problem: Problem, context: SearchContext) -> None:
        self.problem = problem
        self.context = context
        self.space = SearchSpace(problem)
        self.scales = cost_scales(self.space, context.halt)
        packed = self.space.packed
        self.mode_cuts = packed.of_options("cut")[column(packed.tables.modes, "first_option")]
        self.placement_count = len(packed.tables.options)
        jobs = len(problem.jobs)
        self.patience = PATIENCE * jobs
        # Many short searches serve a small problem best, and a few long ones a large problem.
        self.usual_steps = float(USUAL_STEPS * max(1, jobs / 25) ** 1.5)
        if jobs < 25:
            self.usual_steps *= jobs / 25
            self.patience = int(self.patience * (jobs / 25) ** 2)

    def prepare_ant(self, assignment: Assignment) -> Callable[[], Outcome]:
        """Return an ant's work. All of its random choices come from its own stream."""
        return partial(self._run_ant, assignment)

    def learn(self, winner: Outcome) -> None:
        """Nothing passes from one ant to the next but the pheromone and the schedules."""

    def score(self, plan: Plan) -> Outcome:
        """Rank a plan of allowed placements."""
        options = self.space.packed.to_options(plan)
        walk = Walk(self.space, Stage(counts_cost=True), 0.0, new_stream(0), self.context.halt)
        walk.load(options)
        return self._outcome(walk)

    def to_plan(self, outcome: Outcome) -> Plan:
        """The outcome's placements, in the order of the problem's jobs."""
        return self.space.packed.to_plan(outcome.placements)

    def _run_ant(self, assignment: Assignment) -> Outcome:
        keys = (*self.context.keys, assignment.number)
        rng = np.random.default_rng(new_stream(*keys, 1))
        journey = Journey(assignment, new_stream(*keys), rng, None, {})
        self._settle_priorities(journey)
        outcome = self._lower_cost(journey)
        return replace(
            outcome, evaluations=1 + journey.steps, evaluations_to_best=1 + journey.steps_to_best
        )

    def _settle_priorities(self, journey: Journey) -> None:
        """Set the caps on the moves and the cut: by a search for the least, or as a model's."""
        space, assignment = self.space, journey.assignment
        goals = list(space.priorities)
        trades_cut = space.multiplies_by_cut and bool(space.extras[CUT].any())
        if trades_cut:
            goals.append(CUT)
        model = assignment.parent or assignment.leader
        if model is None or not model.feasible:
            self._minimise_in_turn(journey, goals)
            return

        reached = {MOVES: model.rank.moves, CUT: float(self.mode_cuts[model.modes].sum())}
        is_least = all(reached[goal] == space.least[goal] for goal in goals)
        if not is_least and not assignment.parent and journey.rng.random() < 0.6:
            self._minimise_in_turn(journey, goals)
            found = [journey.caps.get(goal, math.inf) for goal in goals]
            if found <= [reached[goal] for goal in goals]:
                return
        journey.caps = {goal: reached[goal] for goal in goals}
        journey.options = None
        if assignment.parent or not is_least:
            journey.options = model.placements
        if trades_cut and journey.rng.random() < 0.5:
            # The product of the level and (cut + 1) may be least at any cut.
            change = journey.rng.choice([-1, 1, 1]) * journey.rng.geometric(0.4)
            if journey.rng.random() < 0.2:
                change = journey.rng.integers(self.problem.cut_range[1] + 1)
            journey.caps[CUT] = max(reached[CUT] + change, space.least[CUT])

    def _minimise_in_turn(self, journey: Journey, goals: list[int]) -> None:
        """Find a feasible schedule with the least of each tally, and cap it there."""
        if not goals:
            walk = self._begin(journey, Stage(counts_cost=True), self.scales)
            journey.options = walk.result
        most_steps = MOST_PRIORITY_STEPS * len(self.problem.jobs)
        for goal in goals or [None]:
            scales = tally_scales(self.space, goal)
            walk = self._begin(journey, Stage(dict(journey.caps), goal), scales)
            steps = min(int(PRIORITY_SHARE * journey.steps_left), most_steps)
            self._cool(journey, walk, Cooling(steps, scales.hot, scales.cold, 0.5), PRIORITY_SHARE)
            if not walk.has_feasible:
                steps = min(journey.steps_left, most_steps)
                self._cool(journey, walk, Cooling(steps, scales.hot, scales.cold, 0.8))
            if not walk.has_feasible:
                return
            if goal is not None:
                journey.caps[goal] = float(walk.ant.tallies[goal].best)

    def _lower_cost(self, journey: Journey) -> Outcome:
        assignment, scales = journey.assignment, self.scales
        walk = self._begin(journey, Stage(journey.caps, counts_cost=True), scales)
        hot = scales.hot
        if assignment.parent:
            hot = scales.cold * (hot / scales.cold) ** journey.rng.uniform(0.3, 0.8)
        elif assignment.leader and not assignment.is_last:
            hot = scales.cold * (hot / scales.cold) ** journey.rng.uniform(0.7, 1)
        repair_from = max(assignment.repair_from, 0.85)
        self._cool(journey, walk, Cooling(journey.steps_left, hot, scales.cold, repair_from))
        walk.load(walk.result)
        return self._outcome(walk)

    def _begin(self, journey: Journey, stage: Stage, scales: Scales) -> Walk:
        """A walk from the ant's schedule or, if it has none yet, from one that it constructs."""
        walk = Walk(self.space, stage, scales.weight, journey.stream, self.context.halt)
        if journey.options is not None:
            walk.load(journey.options)
            return walk
        jobs = len(self.problem.jobs)
        places = np.argsort(np.arange(jobs) + journey.rng.random(jobs) * jobs / 4)
        greed = self.context.settings.beta / math.sqrt(scales.hot * scales.cold)
        walk.construct(self.space.by_size[places], self._trails(journey.assignment), greed)
        return walk

    def _trails(self, assignment: Assignment) -> Floats:
        """Each option's trail: that of its mode, shared out among the mode's starts."""
        modes = self.space.packed.of_options("mode")
        firsts = column(self.space.packed.tables.modes, "first_option")
        on_starts = assignment.trails.placements
        shares = on_starts / np.add.reduceat(on_starts, firsts)[modes]
        trails: Floats = assignment.trails.modes[modes] * shares
        return trails

    def _cool(self, journey: Journey, walk: Walk, cooling: Cooling, share: float = 1.0) -> None:
        totals = walk.ant.totals
        earlier_steps = journey.steps - int(totals.steps)
        walk.cool(cooling, self.context.clock, share)
        journey.options = walk.result
        journey.steps = earlier_steps + int(totals.steps)
        journey.steps_to_best = earlier_steps + int(totals.best_step)

    def _outcome(self, walk: Walk) -> Outcome:
        """The outcome of the walk's present schedule."""
        excess, cut = walk.excess(), walk.tally(CUT)
        cost = 0.0
        if not excess:
            cost = self._level(walk) * self.problem.factor(int(cut))
        rank = Rank(excess, walk.tally(MOVES), cut if self.problem.cut_first else 0.0, cost)
        options = walk.ant.chosen.copy()
        modes = self.space.packed.of_options("mode")[options]
        return Outcome(rank, modes, options, 0, 0, _NO_PENALTIES)

    def _level(self, walk: Walk) -> float:
        return walk.level()
