"""The levelling search as the colony sees it: each ant constructs a schedule and anneals it."""

import math
import queue
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....models.bounds.water_filling import WaterFilling
from ....models.integer.problem import Plan, Problem
from ....models.objectives.forms import ReserveForm
from ...rng import new_stream
from ...structs import Floats, Ints, column
from ..protocol import Assignment, Outcome, SearchContext, Trails
from .annealing import ALL_MOVES, anneal
from .construction import construct
from .scales import measure_scales
from .state import Ant, clear, new_ant, outcome_of
from .tables import SHORTFALL, PackedProblem

PATIENCE = 200_000  # evaluations for each job
SLICE_STEPS = 200_000  # between two looks at the clock


@dataclass(frozen=True)
class Tactics:
    """The random choices that make one ant's search differ from another's.

    Attributes:
        order: The jobs, in the order in which they are placed.
        hot: The first temperature.
        centre: The reserve that the ant levels towards.
        free_cut: The cut that it is not charged for.
        free_moves: The moves from a plan that it is not charged for.
        penalties: Its first penalty weights.
    """

    order: Ints
    hot: float
    centre: float
    free_cut: float
    free_moves: float
    penalties: Floats


def levelling_obstacle(problem: Problem) -> str | None:
    """Why this search cannot serve a problem, or None if it can."""
    if not isinstance(problem.form, ReserveForm):
        return f"the objective is {problem.form.description}"
    if problem.has_minimums:
        return "a resource has a minimum"
    if problem.depends_on_start:
        return "a task's duration or needs depend on its start"
    return None


class LevellingSearch:
    """The `LocalSearch` for an objective of the reserves, with one mode for each duration."""

    cools_by_clock = True
    thread_safe = True

    def __init__(self, problem: Problem, context: SearchContext) -> None:
        self.problem = problem
        self.context = context
        self.packed = PackedProblem(problem)
        self.scales = measure_scales(self.packed)
        tables = self.packed.tables
        self.mode_cuts = column(tables.modes, "cut")
        self.placement_count = len(tables.allowed)
        jobs = len(problem.jobs)
        # Many short searches serve a small fleet best, and a few long ones a large fleet.
        self.usual_steps = float(300 * max(1, jobs / 25) ** 2.5)
        self.patience = PATIENCE * jobs

        self._rng = np.random.default_rng(new_stream(*context.keys))
        self._idle_ants: queue.SimpleQueue[Ant] = queue.SimpleQueue()
        self._penalties = self.scales.penalty_floors
        self._reserve_bound = 0.0
        if tables.cost_kind == SHORTFALL:
            self._reserve_bound = -float(WaterFilling(problem).level(*problem.cut_range))

    def prepare_ant(self, assignment: Assignment) -> Callable[[], Outcome]:
        """Draw an ant's tactics, and return its work."""
        tactics = self.draw_tactics(assignment.leader)
        if assignment.is_last:
            tactics = replace(tactics, hot=self.scales.hot)
        return partial(self._run_ant, assignment, tactics)

    def learn(self, winner: Outcome) -> None:
        """Let the next ants begin with penalties halfway to those that the winner ended with."""
        self._penalties = np.sqrt(winner.penalties * self.scales.penalty_floors)

    def score(self, plan: Plan) -> Outcome:
        """Rank a plan of allowed placements."""
        ant = new_ant(self.packed)
        self.load(ant, self.draw_tactics(None), plan)
        self.anneal(ant, ALL_MOVES, 0, self.scales.cold, self.scales.cold)
        return outcome_of(ant, self.packed, 0)

    def to_plan(self, outcome: Outcome) -> Plan:
        """The outcome's placements, in the order of the problem's jobs."""
        return self.packed.to_plan(outcome.modes, outcome.placements)

    def draw_tactics(self, leader: Outcome | None) -> Tactics:
        """Choose how an ant is to search, given the schedule that it should beat."""
        rng, scales, tables = self._rng, self.scales, self.packed.tables
        hot = scales.hot
        free_cut = free_moves = 0.0
        reserve_reached = self._reserve_bound
        if leader is not None and leader.feasible:
            hot = scales.cold * (scales.hot / scales.cold) ** rng.uniform(0.45, 1)
            # An ant that has the leader's cut for free is not drawn to one that is out of reach.
            cut = int(self.mode_cuts[leader.modes].sum())
            most_cut = cut if tables.cut_first else cut + 1
            free_cut = max(0, (0, cut - 1, cut, cut, cut, most_cut)[rng.integers(6)])
            moves = leader.rank.moves
            free_moves = max(0, (0, moves - 1, moves)[rng.integers(3)])
            reserve_reached = -leader.rank.cost

        centre = self.packed.centre
        if tables.cost_kind == SHORTFALL:
            # Aim somewhere between one step more reserve and the most that there can be.
            gap = max(0, self._reserve_bound - reserve_reached)
            centre = reserve_reached + 1 + gap * rng.random() ** 2
        jobs = len(tables.jobs)
        order = np.argsort(np.arange(jobs) + rng.random(jobs) * jobs / 4).astype(np.int64)
        return Tactics(order, hot, centre, free_cut, free_moves, self._penalties)

    def build(self, ant: Ant, number: int, tactics: Tactics, trails: Trails, greed: Floats) -> None:
        """Construct a schedule in an ant's memory, with the random stream of this ant number."""
        clear(ant, self.packed, tactics.centre)
        ant.rng[:] = new_stream(*self.context.keys, number)
        ant.weights[:] = tactics.penalties
        ant.terms.free_cut = tactics.free_cut
        ant.terms.free_moves = tactics.free_moves
        ant.terms.cut_price = self.scales.cut_price
        ant.terms.move_price = self.scales.move_price
        construct(self.packed.tables, ant, tactics.order, trails, greed)

    def load(self, ant: Ant, tactics: Tactics, plan: Plan) -> None:
        """Put a plan into an ant's memory, by constructing along trails that allow nothing else."""
        modes, placements = self.packed.number(plan)
        trails = Trails(np.zeros(len(self.mode_cuts)), np.zeros(self.placement_count))
        trails.modes[modes] = 1
        trails.placements[placements] = 1
        self.build(ant, 0, tactics, trails, np.zeros_like(self.scales.greed))

    def anneal(self, ant: Ant, neighbourhood: int, steps: int, hot: float, cold: float) -> int:
        """Try moves under a falling temperature, and return how many were tried."""
        tables, floors, halt = self.packed.tables, self.scales.penalty_floors, self.context.halt
        return anneal(tables, ant, floors, neighbourhood, steps, hot, cold, halt)

    def _run_ant(self, assignment: Assignment, tactics: Tactics) -> Outcome:
        try:
            ant = self._idle_ants.get_nowait()
        except queue.Empty:
            ant = new_ant(self.packed)
        greed = self.scales.greed * self.context.settings.beta
        self.build(ant, assignment.number, tactics, assignment.trails, greed)
        outcome = self._improve(ant, assignment, tactics)
        self._idle_ants.put(ant)
        return outcome

    def _improve(self, ant: Ant, assignment: Assignment, tactics: Tactics) -> Outcome:
        """Cool over the assigned steps or, if the clock would cut them short, over the time."""
        seconds = max(self.context.clock.seconds_left, 1e-9)
        ratio = self.scales.cold / tactics.hot
        done = 0
        steps_to_best = 0
        cooled = 0.0  # the share of the cooling that is behind
        while True:
            steps = min(SLICE_STEPS, assignment.steps - done)
            goal = (done + steps) / max(assignment.steps, 1)
            if done and math.isfinite(seconds):
                time_used = 1 - self.context.clock.seconds_left / seconds
                if time_used > 0.05:
                    goal = min(1.0, max(goal, time_used / 0.95))
            ant.terms.repair_from = 0
            if cooled < assignment.repair_from:
                ant.terms.repair_from = assignment.repair_from * assignment.steps - done

            ant.best.step = -1
            hot = tactics.hot * ratio**cooled
            tried = self.anneal(ant, ALL_MOVES, steps, hot, tactics.hot * ratio**goal)
            if ant.best.step >= 0:
                steps_to_best = done + ant.best.step
            done += tried
            cooled = goal
            if done >= assignment.steps or self.context.halt[0]:
                ant.best.step = steps_to_best
                return outcome_of(ant, self.packed, 1 + done)
