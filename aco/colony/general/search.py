"""The general search as the colony sees it: what each ant does, one subproblem after another."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ....models import Case
from ....models.integer.presolve import restrict
from ....models.integer.problem import Plan, Problem
from ....models.native.jit import compiling
from ....models.native.rng import Stream, new_stream
from ....models.native.structs import Floats, Ints, column
from ....models.translation import to_schedule
from ..construction import rough_order
from ..protocol import Assignment, Outcome, Rank, SearchContext, ShortRunProfile
from .annealing import Stretch, anneal
from .caps import working_limits
from .cost_models import black_box_of
from .lagrangian import compile_lagrangian, find_lagrangian_costs
from .local_search import (
    COUNTING_SCALES,
    Cooling,
    LocalSearch,
    Scales,
    cost_scales,
    halting,
    is_jammed,
    iterated_local_search,
    measure_scales,
)
from .space import LOST_WORK, MOVES, SearchSpace, Subproblem

SMALL_PROBLEM = 25  # jobs
LARGE_PROBLEM = 100
USUAL_STEPS = 1500  # for each job of a problem that is neither
PATIENCE = 300_000  # evaluations for each job
PRIORITY_SHARE = 0.35  # of an ant's steps and time, for each subproblem before the last
MOST_PRIORITY_STEPS = 20_000  # for each job
PRIORITY_ANTS = 0.6  # the share of new ants that look for fewer moves or less lost work
ITERATING_ANTS = 0.7  # the share of refining ants that use iterated local search
REPAIR_FROM = 0.85
SETUP_SHARE = 0.3  # of the time, at most, to find the scales

# Under caps, an ant keeps some of its steps and time to mend a plan that the exact figures refuse.
MENDING_SHARE = 0.06
MENDINGS = 3
MENDING_HEAT = 0.15
LENIENT_ANTS = 0.25  # the share of new ants that allow for rounding against them, not in favour

# An ant's first temperature is drawn from a range, on a log scale from 0 (cold) to 1 (hot).
REFINING_HEAT = (0.3, 0.8)
LATER_HEAT = (0.7, 1.0)
LAGRANGIAN_DISCOUNT = 0.1  # of the first temperature and the first weights, under Lagrangian costs


@dataclass
class Journey:
    """One ant's way through its subproblems.

    Attributes:
        assignment: What it is to do.
        stream: Its random numbers, for compiled code.
        rng: Those for Python.
        placements: Its schedule, once it has one.
        caps: The measures that it has settled.
        limits: The working limits of the problem's own caps.
        lagrangian_costs: What its placements pay at first on top of their costs, if anything.
        steps: The moves that it has tried.
        steps_to_best: How many of those it took to reach its schedule.
    """

    assignment: Assignment
    stream: Stream
    rng: np.random.Generator
    placements: Ints | None
    caps: dict[int, float]
    limits: Floats
    lagrangian_costs: Floats | None = None
    steps: int = 0
    steps_to_best: int = 0

    @property
    def steps_left(self) -> int:
        """The moves that it may still try."""
        return self.assignment.steps - self.steps

    def take_up(self, search: LocalSearch, earlier_steps: int) -> None:
        """Take the result of a search that began after so many steps."""
        self.placements = search.result
        self.steps = earlier_steps + int(search.ant.totals.steps)
        self.steps_to_best = earlier_steps + int(search.ant.totals.best_step)


class GeneralSearch:
    """The `Search` for any form of objective, under every rule."""

    cools_by_clock = True
    refines = True
    short_runs: ShortRunProfile | None = None

    def __init__(self, problem: Problem, context: SearchContext) -> None:
        self.problem = problem
        self.context = context
        self.space = SearchSpace(problem)
        self.thread_safe = not self.space.calls_python
        packed = self.space.packed
        self.mode_lost_work = packed.mode_lost_work
        self.placement_count = packed.placement_count
        jobs = len(problem.jobs)
        smallness = min(jobs / SMALL_PROBLEM, 1)
        self.patience = int(PATIENCE * jobs * smallness**2)
        # Many short searches serve a small problem best, and a few long ones a large problem.
        self.usual_steps = float(USUAL_STEPS * smallness * max(jobs / LARGE_PROBLEM, 1) ** 1.25)
        with halting(context.clock, SETUP_SHARE) as halt:
            self.scales = cost_scales(self.space, halt)
            self._lagrangian_costs = find_lagrangian_costs(self.space, self.scales.hot, halt)
            self._is_jammed = self._lagrangian_costs is not None and is_jammed(self.space, halt)

    def prepare_ant(self, assignment: Assignment) -> Callable[[], Outcome]:
        """Return an ant's work. All of its random choices come from its own stream."""
        # Lagrangian costs help where rows are crowded but not jammed. Half the new ants try them.
        is_lagrangian = not self._is_jammed if assignment.is_last else assignment.number % 2 == 0
        is_lagrangian &= self._lagrangian_costs is not None and assignment.parent is None
        return partial(self._run_ant, assignment, is_lagrangian)

    def learn(self, winner: Outcome) -> None:
        """Nothing passes from one ant to the next but the pheromone and the schedules."""

    def score(self, plan: Plan) -> Outcome:
        """Rank a plan of allowed placements."""
        placements = self.space.packed.to_placements(plan)
        search = LocalSearch(
            self.space, Subproblem(counts_cost=True), 0.0, new_stream(0), self.context.halt
        )
        search.load(placements)
        return self._outcome(search)

    def to_plan(self, outcome: Outcome) -> Plan:
        """The outcome's placements, in the order of the problem's jobs."""
        return self.space.packed.to_plan(outcome.placements)

    def _run_ant(self, assignment: Assignment, is_lagrangian: bool) -> Outcome:
        keys = (*self.context.keys, assignment.number)
        rng = np.random.default_rng(new_stream(*keys, 1))
        journey = Journey(
            assignment, new_stream(*keys), rng, None, {}, self._limits(assignment, rng)
        )
        if is_lagrangian:
            journey.lagrangian_costs = self._lagrangian_costs
        self._settle_priorities(journey)
        outcome = self._lower_cost(journey)
        return replace(
            outcome, evaluations=1 + journey.steps, evaluations_to_best=1 + journey.steps_to_best
        )

    def _limits(self, assignment: Assignment, rng: np.random.Generator) -> Floats:
        """The working limits as the ant's guide has corrected them or, for some ants, looser.

        Else a plan that just meets a cap, and that the terms round up, would never be checked.
        """
        stated = working_limits(self.space.caps)
        guide = assignment.parent or assignment.leader
        if guide is None or not self.space.caps:
            return stated
        limits: Floats = guide.penalties
        if not assignment.parent and not assignment.is_last and rng.random() < LENIENT_ANTS:
            return limits + rng.exponential(2.0) * np.abs(limits - stated)
        return limits

    def _settle_priorities(self, journey: Journey) -> None:
        """Cap the moves and the lost work: by a search for the least, or as the leader has them."""
        space, assignment = self.space, journey.assignment
        goals = list(space.priorities)
        trades_lost_work = space.multiplies_by_lost_work and bool(space.extras[LOST_WORK].any())
        if trades_lost_work:
            goals.append(LOST_WORK)
        guide = assignment.parent or assignment.leader
        if guide is None or not guide.feasible:
            self._minimise_in_turn(journey, goals)
            return

        reached = {
            MOVES: guide.rank.moves,
            LOST_WORK: float(self.mode_lost_work[guide.modes].sum()),
        }
        is_least = all(reached[goal] == space.least[goal] for goal in goals)
        if not is_least and not assignment.parent and journey.rng.random() < PRIORITY_ANTS:
            self._minimise_in_turn(journey, goals)
            found = [journey.caps.get(goal, math.inf) for goal in goals]
            if found <= [reached[goal] for goal in goals]:
                return
        journey.caps = {goal: reached[goal] for goal in goals}
        journey.placements = None
        if assignment.parent or not is_least:
            journey.placements = guide.placements
        if trades_lost_work:
            journey.caps[LOST_WORK] = self._draw_lost_work(journey.rng, reached[LOST_WORK])

    def _draw_lost_work(self, rng: np.random.Generator, reached: float) -> float:
        """A cap near the lost work reached, or anywhere, as the product may be least at any."""
        least, most = self.problem.lost_range
        draw = rng.random()
        if draw < 0.5:
            return reached
        if draw < 0.6:
            return float(rng.integers(least, most + 1))
        return float(max(reached + rng.choice([-1, 1, 1]) * rng.geometric(0.4), least))

    def _minimise_in_turn(self, journey: Journey, goals: list[int]) -> None:
        """Find a feasible schedule with the least of each measure, and cap it there."""
        if not goals:
            search = self._begin(journey, Subproblem(counts_cost=True), self.scales)
            journey.placements = search.result
        most_steps = MOST_PRIORITY_STEPS * len(self.problem.jobs)
        aims: list[int | None] = [*goals] or [None]
        for goal in aims:
            scales = measure_scales(self.space, goal)
            search = self._begin(journey, Subproblem(dict(journey.caps), goal), scales)
            steps = min(int(PRIORITY_SHARE * journey.steps_left), most_steps)
            self._cool(
                journey, search, Cooling(steps, scales.hot, scales.cold, 0.5), PRIORITY_SHARE
            )
            leader = journey.assignment.leader
            if not search.has_feasible and not (leader and leader.feasible):
                steps = min(journey.steps_left, most_steps)
                self._cool(journey, search, Cooling(steps, scales.hot, scales.cold, 0.8))
            if not search.has_feasible:
                return
            if goal is not None:
                journey.caps[goal] = float(search.ant.measures[goal].best)

    def _lower_cost(self, journey: Journey) -> Outcome:
        assignment, scales = journey.assignment, self.scales
        heat = 1.0
        if assignment.parent:
            heat = journey.rng.uniform(*REFINING_HEAT)
        elif assignment.leader and not assignment.is_last and journey.lagrangian_costs is None:
            heat = journey.rng.uniform(*LATER_HEAT)
        if journey.lagrangian_costs is not None:
            hot = max(LAGRANGIAN_DISCOUNT * scales.hot, scales.cold)
            scales = Scales(hot, scales.cold, LAGRANGIAN_DISCOUNT * scales.weight)
        search = self._begin(journey, Subproblem(journey.caps, counts_cost=True), scales)
        hot = scales.cold * (scales.hot / scales.cold) ** heat
        share = 1 - MENDING_SHARE if self.space.caps else 1.0
        steps = math.ceil(share * journey.steps_left)
        cooling = Cooling(steps, hot, scales.cold, REPAIR_FROM, journey.lagrangian_costs)
        if assignment.parent and journey.rng.random() < ITERATING_ANTS:
            iterated_local_search(search, steps, scales, journey.rng)
            journey.take_up(search, journey.steps)
        else:
            self._cool(journey, search, cooling, share)
        return self._settle(journey, search)

    def _settle(self, journey: Journey, search: LocalSearch) -> Outcome:
        """The outcome of a search's result, which is mended if it passes a cap after all."""
        guide = journey.assignment.parent or journey.assignment.leader
        hot, cold, _ = self.scales
        warm = cold * (hot / cold) ** MENDING_HEAT
        for mendings_left in range(MENDINGS, -1, -1):
            search.load(search.result)
            outcome = self._outcome(search, guide)
            is_refused = search.has_feasible and not outcome.feasible
            if not is_refused or not mendings_left or not journey.steps_left:
                break
            search.ant.totals.best_cost = math.inf
            cooling = Cooling(math.ceil(journey.steps_left / 2), warm, cold, 0.5)
            self._cool(journey, search, cooling, 0.5)
        return outcome

    def _begin(self, journey: Journey, subproblem: Subproblem, scales: Scales) -> LocalSearch:
        """A search from the ant's schedule or, if it has none yet, from one that it constructs."""
        subproblem = replace(subproblem, limits=journey.limits)
        search = LocalSearch(
            self.space, subproblem, scales.weight, journey.stream, self.context.halt
        )
        if journey.placements is not None:
            search.load(journey.placements)
            return search
        if subproblem.counts_cost and journey.lagrangian_costs is not None:
            search.charge_lagrangian_costs(journey.lagrangian_costs, 1.0)
        places = rough_order(journey.rng, len(self.problem.jobs))
        greed = self.context.settings.beta / math.sqrt(scales.hot * scales.cold)
        search.construct(self.space.by_size[places], self._trails(journey.assignment), greed)
        return search

    def _trails(self, assignment: Assignment) -> Floats:
        """Each placement's trail: that of its mode, shared out among the mode's starts."""
        modes = self.space.packed.of_placements("mode")
        firsts = column(self.space.packed.tables.modes, "first_placement")
        on_starts = assignment.trails.placements
        shares = on_starts / np.add.reduceat(on_starts, firsts)[modes]
        trails: Floats = assignment.trails.modes[modes] * shares
        return trails

    def _cool(
        self, journey: Journey, search: LocalSearch, cooling: Cooling, share: float = 1.0
    ) -> None:
        earlier_steps = journey.steps - int(search.ant.totals.steps)
        search.cool(cooling, self.context.clock, share)
        journey.take_up(search, earlier_steps)

    def _outcome(self, search: LocalSearch, known: Outcome | None = None) -> Outcome:
        """The outcome of the search's present schedule.

        The exact figures of the caps are slow, and are skipped for a schedule that is no better
        than a `known` one, as that will never be reported.
        """
        excess, lost_work = search.excess(), search.measure(LOST_WORK)
        cost = 0.0
        if not excess:
            cost = self._base(search) * self.problem.factor(int(lost_work))
        rank = Rank(
            excess, search.measure(MOVES), lost_work if self.problem.lost_work_first else 0.0, cost
        )
        placements = search.ant.chosen.copy()
        modes = self.space.packed.of_placements("mode")[placements]
        outcome = Outcome(rank, modes, placements, 0, 0, np.zeros(0))
        if not self.space.caps:
            return outcome
        excess += search.cap_excess(is_exact=not excess and outcome.beats(known))
        if excess:
            rank = rank._replace(excess=excess, cost=0.0)
        return replace(outcome, rank=rank, penalties=column(search.ant.caps, "limit").copy())

    def _base(self, search: LocalSearch) -> float:
        return search.base()


# The search for an objective that can only be asked about a whole schedule.
#
# Compiled code supplies feasible schedules and their feasible neighbours, and the objective decides
# among them. It is never asked about a schedule that breaks a rule. An evaluation is one call.

USUAL_CALLS = 30.0  # for each job of a small problem
PATIENCE_IN_CALLS = 1000  # for each job
COMPILED_STEPS = 1000  # for each job, to reach a feasible schedule; they are no evaluations
LEVELLING_STEPS = 300  # for each job
HEAT = 0.05  # the first temperature, as a share of the mean change that a move brings
TO_A_NEIGHBOUR = Stretch(steps=200, hot=1e-9, cold=1e-9)


class BlackBoxSearch(GeneralSearch):
    """The `Search` for a Python function, which is called from one thread only."""

    cools_by_clock = False

    def __init__(
        self, problem: Problem, context: SearchContext, cost: Callable[[Plan], float]
    ) -> None:
        super().__init__(problem, context)
        self._cost = cost
        self.thread_safe = False
        jobs = len(problem.jobs)
        self.usual_steps = USUAL_CALLS * max(1, jobs / SMALL_PROBLEM) ** 1.5
        self.patience = PATIENCE_IN_CALLS * jobs

    def _settle_priorities(self, journey: Journey) -> None:
        assignment = journey.assignment
        journey.assignment = replace(assignment, steps=COMPILED_STEPS * len(self.problem.jobs))
        super()._settle_priorities(journey)
        if assignment.parent is None:
            search = self._begin(journey, Subproblem(journey.caps, counts_cost=True), self.scales)
            journey.placements = search.result
            if assignment.number % 8 == 1:
                steps = LEVELLING_STEPS * len(self.problem.jobs)
                self._cool(journey, search, Cooling(steps, self.scales.hot, self.scales.cold, 0.5))
            hot, cold, _ = COUNTING_SCALES
            search = self._begin(journey, Subproblem(journey.caps), COUNTING_SCALES)
            self._cool(journey, search, Cooling(journey.assignment.steps, hot, cold, 0.0))
        journey.assignment = assignment
        journey.steps = journey.steps_to_best = 0

    def _lower_cost(self, journey: Journey) -> Outcome:
        subproblem = Subproblem(journey.caps, stops_on_change=True)
        search = self._begin(journey, subproblem, COUNTING_SCALES)
        best = current = self._outcome(search)
        if not current.feasible:
            journey.steps = journey.assignment.steps
            return current

        mean_change = 0.0
        while journey.steps_left > 0 and not self.context.halt[0]:
            journey.steps += 1
            if not search.run(TO_A_NEIGHBOUR):
                continue
            tried = self._outcome(search, best)
            change = min(abs(tried.rank.cost - current.rank.cost), 10 * mean_change or math.inf)
            mean_change += (change - mean_change) / min(journey.steps, 50)
            temperature = HEAT * mean_change * (journey.steps_left / journey.assignment.steps) ** 2
            threshold = temperature * journey.rng.exponential()
            if tried.rank._replace(cost=tried.rank.cost - threshold) > current.rank:
                search.load(current.placements)
                continue
            current = tried
            if current.rank < best.rank:
                best = current
                journey.steps_to_best = journey.steps
        return best

    def _base(self, search: LocalSearch) -> float:
        plan = self.space.packed.to_plan(search.ant.chosen)
        return self._cost(plan)


def general_search(case: Case, problem: Problem, context: SearchContext) -> GeneralSearch:
    """The search for a problem's objective."""
    function = black_box_of(problem)
    if function is None:
        return GeneralSearch(problem, context)
    return BlackBoxSearch(problem, context, lambda plan: float(function(to_schedule(case, plan))))


def compile_general(problem: Problem) -> None:
    """Run one job of a problem through the loops, which loads or compiles those of its form."""
    placeable = [index for index, job in enumerate(problem.jobs) if job.durations()]
    if not placeable:
        return
    forms = problem.form, *(cap.form for cap in problem.caps)
    with compiling(anneal, "-".join(dict.fromkeys(type(form).__name__ for form in forms))):
        space = SearchSpace(restrict(problem, placeable[:1]))
        search = LocalSearch(
            space, Subproblem(counts_cost=True), 1.0, new_stream(0), np.zeros(1, np.int64)
        )
        search.construct(space.by_size, np.ones(len(space.charges)), 1.0)
        compile_lagrangian(space)
        search.run(Stretch(steps=0, hot=1.0, cold=1.0))
