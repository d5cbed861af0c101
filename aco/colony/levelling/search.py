"""The levelling search as the colony sees it: each ant anneals a new schedule, or refines one."""

import math
import queue
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

import numpy as np

from ....models import Case, Mode, Task, Unit
from ....models.bounds.reserves import WaterFilling
from ....models.integer.problem import Placement, Plan, Problem
from ....models.native.jit import compiling
from ....models.native.rng import new_stream
from ....models.native.structs import Floats
from ....models.translation import to_problem
from ..construction import rough_order
from ..protocol import Assignment, Outcome, SearchContext, ShortRunProfile, Trails
from .annealing import Tactics, Workspace, anneal, own_bias
from .beam import beam_search
from .refinement import (
    MOST_REFINED_JOBS,
    Rebuilder,
    Refiner,
    is_worth_rebuilding,
    is_worth_refining,
)
from .tables import (
    DEVIATION,
    SHORT_DURATION,
    SHORTFALL,
    PackedProblem,
    mean_duration,
    measure_scales,
)

PATIENCE = 200_000  # evaluations for each job
SLICE_STEPS = 100_000  # between two looks at the clock
SMALL_FLEET_JOBS = 25
MOST_PRICED_JOBS = 36  # with more, the priced graph holds too few of the good schedules
MIDDLING_FLEET_JOBS = 60
SMALL_FLEET_STEPS = 300  # of an ant, for each job
SHORT_RUN_STEPS = 300  # the same for a short run, where jobs are short
REFINING_STEPS = 900  # the same for an ant that refines a middling fleet or a larger one
SHORT_RUN_STEPS_EXPONENT = 1.2  # of the mean duration, where jobs are long
SIZE_EXPONENT = 1.5  # of a job's size, for its weight in the distance between two schedules

# How hard the trails draw an annealing. An elite's trails are spread wider than a leader's.
PULL = 0.3
SHORT_RUN_PULL = 1.6  # on a middling fleet or a larger one; a smaller would settle too soon

# First temperatures, from the coldest (0) to the hottest (1) on a logarithmic scale.
COOLEST_START = 0.45
COOLEST_SHORT_RUN = 0.85
UNREFINED_COLD = 0.3  # on the last temperature, where a fleet is too large for refining to follow


def supports(problem: Problem) -> bool:
    """Whether this search, which is far faster than the general one, can serve a problem."""
    return reason_to_decline(problem) is None


def reason_to_decline(problem: Problem) -> str | None:
    """Why it cannot, or None if it can."""
    if not problem.form.reserve_kind:
        return f"the objective is {problem.form.description}"
    if problem.caps:
        return "the case has a cap"
    if problem.has_minimums:
        return "a resource has a minimum"
    if problem.depends_on_start:
        return "a task's duration or needs depend on its start"
    return None


def _usual_steps(problem: Problem) -> float:
    """The steps of an ant for each job.

    Many short searches serve most fleets best, and a few long ones a very large fleet. Long outages
    need more steps, as their ends must meet to the period.
    """
    jobs = len(problem.jobs)
    slowness = max(1, mean_duration(problem) / SHORT_DURATION)
    if is_worth_refining(problem):
        return float(SHORT_RUN_STEPS * slowness**SHORT_RUN_STEPS_EXPONENT)
    steps = SMALL_FLEET_STEPS * max(1, jobs / SMALL_FLEET_JOBS) ** 2.5
    if jobs > SMALL_FLEET_JOBS:
        steps *= slowness**3
    return float(steps)


class LevellingSearch:
    """The `Search` for an objective of the reserves, with one mode for each duration."""

    cools_by_clock = True
    thread_safe = True

    def __init__(self, problem: Problem, context: SearchContext) -> None:
        self.problem = problem
        self.context = context
        self.packed = PackedProblem(problem)
        self.scales = measure_scales(self.packed)
        tables = self.packed.tables
        self.mode_lost_work = self.packed.mode_lost_work
        self.placement_count = self.packed.placement_count
        self.patience = PATIENCE * len(problem.jobs)
        self.refines = is_worth_refining(problem)
        self.usual_steps = _usual_steps(problem)
        self._middling_share = min(1.0, len(problem.jobs) / MIDDLING_FLEET_JOBS)
        self._last_temperature = self.scales.guided.cold
        if len(problem.jobs) > MOST_REFINED_JOBS:
            self._last_temperature *= UNREFINED_COLD
        self._refiner = Refiner(self.packed, context) if self.refines else None

        self._rng = np.random.default_rng(new_stream(*context.keys))
        self._idle_workspaces: queue.SimpleQueue[Workspace] = queue.SimpleQueue()
        self._penalties = self.scales.penalty_floors
        self._reserve_bound = 0.0
        if tables.cost_kind == SHORTFALL:
            self._reserve_bound = -float(WaterFilling(problem).base_objective(*problem.lost_range))
        self.short_runs = self._short_run_profile() if self.refines else None

    def new_workspace(self) -> Workspace:
        """The memory for one thread."""
        return Workspace(self.packed, self.scales, self.context)

    def prepare_ant(self, assignment: Assignment) -> Callable[[], Outcome]:
        """Draw an ant's tactics, and return its work."""
        tactics = self.draw_tactics(assignment.parent or assignment.leader)
        if assignment.is_last:
            tactics = replace(tactics, hot=self.scales.guided.hot)
        return partial(self._run_ant, assignment, tactics)

    def learn(self, winner: Outcome) -> None:
        """Let the next ants begin with penalties halfway to those that the winner ended with."""
        self._penalties = np.sqrt(winner.penalties * self.scales.penalty_floors)

    def score(self, plan: Plan) -> Outcome:
        """Rank a plan of allowed placements."""
        workspace = self.new_workspace()
        workspace.begin(0, self.draw_tactics(None))
        workspace.load(plan)
        workspace.anneal(0, self.scales.cold, self.scales.cold)
        return workspace.outcome(0)

    def to_plan(self, outcome: Outcome) -> Plan:
        """The outcome's placements, in the order of the problem's jobs."""
        return self.packed.to_plan(outcome.modes, outcome.placements)

    def draw_tactics(self, leader: Outcome | None) -> Tactics:
        """Choose how an ant is to search, given the schedule that it should beat."""
        rng, scales, tables = self._rng, self.scales, self.packed.tables
        hot, cold = scales.guided.hot, scales.guided.cold
        free_lost_work = free_moves = 0.0
        reserve_reached = self._reserve_bound
        if leader is not None and leader.feasible:
            if self.short_runs:
                hot = cold * (hot / cold) ** rng.uniform(COOLEST_SHORT_RUN, 1)
            elif self.context.settings.alpha > 0:  # a cool start keeps what the trails have built
                hot = cold * (hot / cold) ** rng.uniform(COOLEST_START, 1)
            # An ant that has the leader's lost work for free is not drawn to one that is out of
            # reach.
            lost_work = int(self.mode_lost_work[leader.modes].sum())
            most_lost_work = lost_work if tables.lost_work_first else lost_work + 1
            free_lost_work = max(
                0,
                int(
                    rng.choice([0, lost_work - 1, lost_work, lost_work, lost_work, most_lost_work])
                ),
            )
            moves = leader.rank.moves
            free_moves = max(0, float(rng.choice([0, moves - 1, moves])))
            reserve_reached = -leader.rank.cost

        centre = self.packed.centre
        if tables.cost_kind == SHORTFALL:
            # Aim somewhere between one step more reserve and the most that there can be.
            gap = max(0, self._reserve_bound - reserve_reached)
            centre = reserve_reached + 1 + gap * rng.random() ** 2
        order = rough_order(rng, len(tables.jobs))
        return Tactics(order, hot, centre, free_lost_work, free_moves, self._penalties)

    def _short_run_profile(self) -> ShortRunProfile:
        """What the colony needs to choose among short runs, and to set them against refining."""
        packed = self.packed
        least_cost = float(packed.level_reserve @ packed.level_reserve)
        if packed.tables.cost_kind == DEVIATION:
            least_cost = float(np.abs(packed.level_reserve - packed.centre).sum())
        elif packed.tables.cost_kind == SHORTFALL:
            least_cost = -self._reserve_bound
        steps = int(REFINING_STEPS * len(packed.sizes) * self._middling_share**2)
        weights = np.maximum(packed.sizes, 1) ** SIZE_EXPONENT
        return ShortRunProfile(weights, steps, least_cost, cache(self._can_price))

    def _can_price(self) -> bool:
        """Whether the objective is a sum over periods, and a priced graph of it is small enough."""
        problem = self.problem
        if self.packed.tables.cost_kind == SHORTFALL or len(problem.jobs) > MOST_PRICED_JOBS:
            return False
        from .pricing import has_few_patterns  # which imports SciPy

        return is_worth_rebuilding(problem) and has_few_patterns(problem)

    def _run_ant(self, assignment: Assignment, tactics: Tactics) -> Outcome:
        """Do an ant's work in a workspace that no other thread is using."""
        try:
            workspace = self._idle_workspaces.get_nowait()
        except queue.Empty:
            workspace = self.new_workspace()
        workspace.begin(assignment.number, tactics)
        if assignment.pricing_turn is not None:
            outcome = self._construct_priced(workspace, assignment)
        elif self._refiner and assignment.parent:
            outcome = self._refiner.refine(workspace, assignment)
        else:
            greed = self.scales.greed * self.context.settings.beta
            workspace.construct(tactics.order, assignment.trails, greed)
            expected_surplus = self.packed.level_reserve - tactics.centre
            workspace.guide(self._bias(assignment.trails), expected_surplus)
            outcome = self._cool(workspace, assignment, tactics.hot)
        self._idle_workspaces.put(workspace)
        return outcome

    def _construct_priced(self, workspace: Workspace, assignment: Assignment) -> Outcome:
        """The parent or, if a priced construction finds one, a better schedule."""
        from .pricing import priced_plan

        workspace.load(priced_plan(self.packed, assignment, lambda: bool(self.context.halt[0])))
        workspace.anneal(0, self.scales.cold, self.scales.cold)
        evaluations = 1 + assignment.steps
        return replace(workspace.outcome(evaluations), evaluations_to_best=evaluations)

    def _bias(self, trails: Trails) -> Floats:
        """What draws the annealing of a new schedule."""
        pull = SHORT_RUN_PULL * self._middling_share if self.short_runs else PULL
        return pull * own_bias(trails)

    def _cool(self, workspace: Workspace, assignment: Assignment, hot: float) -> Outcome:
        """Cool over the assigned steps or, if the clock would cut them short, over the time."""
        ant = workspace.ant
        seconds = max(self.context.clock.seconds_left, 1e-9)
        ratio = self._last_temperature / hot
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
            tried = workspace.anneal(steps, hot * ratio**cooled, hot * ratio**goal)
            if ant.best.step >= 0:
                steps_to_best = done + ant.best.step
            done += tried
            cooled = goal
            if done >= assignment.steps or self.context.halt[0]:
                ant.best.step = steps_to_best
                return workspace.outcome(1 + done)


@cache
def compile_levelling(*, with_beam: bool) -> None:
    """Run a tiny case through the loops, which loads them from the cache or compiles them."""
    unit = Unit("unit", Fraction(1))
    task = Task("task", unit.name, (Mode(1),))
    case = Case("warm-up", (unit,), (task,), (Fraction(0),))
    search = LevellingSearch(to_problem(case), SearchContext.standalone(1))
    with compiling(anneal):
        search.score([Placement(1, 0)])
    if with_beam:
        halt = search.context.halt
        with compiling(beam_search):
            beam_search(Rebuilder(search.packed, halt).new_beam(), halt)
