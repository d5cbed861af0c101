"""The general search as the colony sees it: what each ant does, stage by stage."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....models.integer.problem import Plan, Problem
from ....models.native.structs import Floats, Ints, column
from ...rng import Stream, new_stream
from ..protocol import Assignment, Outcome, Rank, Scouting, SearchContext
from .hopping import hop_about
from .scales import Scales, cost_scales, is_jammed, tally_scales
from .space import SearchSpace, Stage
from .state import CUT, MOVES
from .tolls import find_tolls
from .walk import Cooling, Walk

SMALL_PROBLEM = 25  # jobs
LARGE_PROBLEM = 100
USUAL_STEPS = 1500  # for each job of a problem that is neither
PATIENCE = 300_000  # evaluations for each job
PRIORITY_SHARE = 0.35  # of an ant's steps and time, for each stage before the last
MOST_PRIORITY_STEPS = 20_000  # for each job
PRIORITY_ANTS = 0.6  # the share of new ants that look for fewer moves or a smaller cut
HOPPING_ANTS = 0.7  # the share of refining ants that hop, and do not anneal
REPAIR_FROM = 0.85

# An ant's first temperature is drawn from a range, on a log scale from 0 (cold) to 1 (hot).
REFINING_HEAT = (0.3, 0.8)
LATER_HEAT = (0.7, 1.0)
TOLL_DISCOUNT = 0.1  # of the first temperature and the first weights, under tolls


@dataclass
class Journey:
    """One ant's way through its stages.

    Attributes:
        assignment: What it is to do.
        stream: Its random numbers, for compiled code.
        rng: Those for Python.
        options: Its schedule, once it has one.
        caps: The tallies that it has settled.
        tolls: What its options pay at first on top of their costs, if anything.
        steps: The moves that it has tried.
        steps_to_best: How many of those it took to reach its schedule.
    """

    assignment: Assignment
    stream: Stream
    rng: np.random.Generator
    options: Ints | None
    caps: dict[int, float]
    tolls: Floats | None = None
    steps: int = 0
    steps_to_best: int = 0

    @property
    def steps_left(self) -> int:
        """The moves that it may still try."""
        return self.assignment.steps - self.steps

    def take_up(self, walk: Walk, earlier_steps: int) -> None:
        """Take the result of a walk that began after so many steps."""
        self.options = walk.result
        self.steps = earlier_steps + int(walk.ant.totals.steps)
        self.steps_to_best = earlier_steps + int(walk.ant.totals.best_step)


class GeneralSearch:
    """The `LocalSearch` for any form of objective, under every rule."""

    cools_by_clock = True
    thread_safe = True
    refines = True
    scouting: Scouting | None = None

    def __init__(self, problem: Problem, context: SearchContext) -> None:
        self.problem = problem
        self.context = context
        self.space = SearchSpace(problem)
        self.scales = cost_scales(self.space, context.halt)
        packed = self.space.packed
        self.mode_cuts = packed.of_options("cut")[column(packed.tables.modes, "first_option")]
        self.placement_count = len(packed.tables.options)
        jobs = len(problem.jobs)
        smallness = min(jobs / SMALL_PROBLEM, 1)
        self.patience = int(PATIENCE * jobs * smallness**2)
        # Many short searches serve a small problem best, and a few long ones a large problem.
        self.usual_steps = float(USUAL_STEPS * smallness * max(jobs / LARGE_PROBLEM, 1) ** 1.25)
        self._tolls = find_tolls(self.space, self.scales.hot, context.halt)
        self._is_jammed = self._tolls is not None and is_jammed(self.space, context.halt)

    def prepare_ant(self, assignment: Assignment) -> Callable[[], Outcome]:
        """Return an ant's work. All of its random choices come from its own stream."""
        # Tolls help where the rows are crowded but not jammed. Every other new ant tries them.
        has_tolls = not self._is_jammed if assignment.is_last else assignment.number % 2 == 0
        has_tolls &= self._tolls is not None and assignment.parent is None
        return partial(self._run_ant, assignment, has_tolls)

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

    def _run_ant(self, assignment: Assignment, has_tolls: bool) -> Outcome:
        keys = (*self.context.keys, assignment.number)
        rng = np.random.default_rng(new_stream(*keys, 1))
        journey = Journey(assignment, new_stream(*keys), rng, None, {})
        if has_tolls:
            journey.tolls = self._tolls
        self._settle_priorities(journey)
        outcome = self._lower_cost(journey)
        return replace(
            outcome, evaluations=1 + journey.steps, evaluations_to_best=1 + journey.steps_to_best
        )

    def _settle_priorities(self, journey: Journey) -> None:
        """Set the caps on the moves and the cut: by a search for the least, or from the leader."""
        space, assignment = self.space, journey.assignment
        goals = list(space.priorities)
        trades_cut = space.multiplies_by_cut and bool(space.extras[CUT].any())
        if trades_cut:
            goals.append(CUT)
        guide = assignment.parent or assignment.leader
        if guide is None or not guide.feasible:
            self._minimise_in_turn(journey, goals)
            return

        reached = {MOVES: guide.rank.moves, CUT: float(self.mode_cuts[guide.modes].sum())}
        is_least = all(reached[goal] == space.least[goal] for goal in goals)
        if not is_least and not assignment.parent and journey.rng.random() < PRIORITY_ANTS:
            self._minimise_in_turn(journey, goals)
            found = [journey.caps.get(goal, math.inf) for goal in goals]
            if found <= [reached[goal] for goal in goals]:
                return
        journey.caps = {goal: reached[goal] for goal in goals}
        journey.options = None
        if assignment.parent or not is_least:
            journey.options = guide.placements
        if trades_cut:
            journey.caps[CUT] = self._draw_cut(journey.rng, reached[CUT])

    def _draw_cut(self, rng: np.random.Generator, reached: float) -> float:
        """A cap near the cut reached, or anywhere: level × (cut + 1) may be least at any cut."""
        least, most = self.problem.cut_range
        draw = rng.random()
        if draw < 0.5:
            return reached
        if draw < 0.6:
            return float(rng.integers(least, most + 1))
        return float(max(reached + rng.choice([-1, 1, 1]) * rng.geometric(0.4), least))

    def _minimise_in_turn(self, journey: Journey, goals: list[int]) -> None:
        """Find a feasible schedule with the least of each tally, and cap it there."""
        if not goals:
            walk = self._begin(journey, Stage(counts_cost=True), self.scales)
            journey.options = walk.result
        most_steps = MOST_PRIORITY_STEPS * len(self.problem.jobs)
        aims: list[int | None] = [*goals] or [None]
        for goal in aims:
            scales = tally_scales(self.space, goal)
            walk = self._begin(journey, Stage(dict(journey.caps), goal), scales)
            steps = min(int(PRIORITY_SHARE * journey.steps_left), most_steps)
            self._cool(journey, walk, Cooling(steps, scales.hot, scales.cold, 0.5), PRIORITY_SHARE)
            leader = journey.assignment.leader
            if not walk.has_feasible and not (leader and leader.feasible):
                steps = min(journey.steps_left, most_steps)
                self._cool(journey, walk, Cooling(steps, scales.hot, scales.cold, 0.8))
            if not walk.has_feasible:
                return
            if goal is not None:
                journey.caps[goal] = float(walk.ant.tallies[goal].best)

    def _lower_cost(self, journey: Journey) -> Outcome:
        assignment, scales = journey.assignment, self.scales
        heat = 1.0
        if assignment.parent:
            heat = journey.rng.uniform(*REFINING_HEAT)
        elif assignment.leader and not assignment.is_last and journey.tolls is None:
            heat = journey.rng.uniform(*LATER_HEAT)
        if journey.tolls is not None:
            hot = max(TOLL_DISCOUNT * scales.hot, scales.cold)
            scales = Scales(hot, scales.cold, TOLL_DISCOUNT * scales.weight)
        walk = self._begin(journey, Stage(journey.caps, counts_cost=True), scales)
        hot = scales.cold * (scales.hot / scales.cold) ** heat
        cooling = Cooling(journey.steps_left, hot, scales.cold, REPAIR_FROM, journey.tolls)
        if assignment.parent and journey.rng.random() < HOPPING_ANTS:
            hop_about(walk, journey.steps_left, scales, journey.rng)
            journey.take_up(walk, journey.steps)
        else:
            self._cool(journey, walk, cooling)
        walk.load(walk.result)
        return self._outcome(walk)

    def _begin(self, journey: Journey, stage: Stage, scales: Scales) -> Walk:
        """A walk from the ant's schedule or, if it has none yet, from one that it constructs."""
        walk = Walk(self.space, stage, scales.weight, journey.stream, self.context.halt)
        if journey.options is not None:
            walk.load(journey.options)
            return walk
        if stage.counts_cost and journey.tolls is not None:
            walk.charge_tolls(journey.tolls, 1.0)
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
        earlier_steps = journey.steps - int(walk.ant.totals.steps)
        walk.cool(cooling, self.context.clock, share)
        journey.take_up(walk, earlier_steps)

    def _outcome(self, walk: Walk) -> Outcome:
        """The outcome of the walk's present schedule."""
        excess, cut = walk.excess(), walk.tally(CUT)
        cost = 0.0
        if not excess:
            cost = self._level(walk) * self.problem.factor(int(cut))
        rank = Rank(excess, walk.tally(MOVES), cut if self.problem.cut_first else 0.0, cost)
        options = walk.ant.chosen.copy()
        modes = self.space.packed.of_options("mode")[options]
        return Outcome(rank, modes, options, 0, 0, np.zeros(0))

    def _level(self, walk: Walk) -> float:
        return walk.level()
