"""Lexicographic optimisation: the fewest moves, then the least lost work, then the base objective.

Each goal is minimised to a proof and then fixed as a constraint for the next. Where the objective
is the base objective × (lost work + 1), the factor is constant at each amount of lost work, so
those amounts are searched from the least up, each for a base objective that would beat the best
cost so far.
"""

import logging
import random
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

from ..bounds.reserves import WaterFilling
from ..integer.presolve import decompose, join_bases, plainly_infeasible, within_lost_work
from ..integer.problem import (
    ANY_PLAN,
    BASE,
    LOST_WORK,
    MOVES,
    PRODUCT,
    Goal,
    Placement,
    Plan,
    Problem,
)
from ..integer.time_indexed import Assignment, JobPlacement
from ..solver import Monitor
from ..terms.subproblem import Subproblem
from .beam import find_plans
from .engine import Engine
from .engine_loop import EngineLoop
from .tightening import BY_RELAXATION, BoundTightening, Reducer, SearchRecord

logger = logging.getLogger(__name__)

# Shares of the time for steps that only help the search for the base objective.
LEAST_LOST_SHARE = 1 / 3
FIRST_PLAN_SHARE = 1 / 2

# Shares of a subproblem's time that each method may take, of what the earlier ones have left.
REDUCER_SHARE = 0.6
ROOT_SHARE = 0.8
LAGRANGIAN_SHARE = 0.8
BEAM_SHARE = 0.2

MOST_DRAWS = 20  # of a first plan from a relaxation
QUICK_ROOT_PLACEMENTS = 4_000  # with more, the Lagrangian bound comes sooner than the engine's


class ComponentSearch:
    """Joins the plans and bounds of the components, and shares the time out among them.

    Args:
        to_beat: Gives the base objective below which the whole would be a new best, or None for
            any.

    Attributes:
        tightenings: One for each component. The caller fills the list.
    """

    def __init__(self, to_beat: Callable[[], Fraction | None]) -> None:
        self.tightenings: list[BoundTightening] = []
        self._to_beat = to_beat

    @property
    def best(self) -> Assignment | None:
        """The components' best plans together, once each has one."""
        joined: dict[int, Placement] = {}
        for tightening in self.tightenings:
            if tightening.best is None:
                return None
            joined.update(tightening.best)
        return joined

    @property
    def bound(self) -> Fraction:
        """A bound of the base objective of the whole."""
        return self._join([tightening.bound for tightening in self.tightenings])

    @property
    def hopeless(self) -> bool:
        """Whether a component has no plan at all, or the whole can no longer be a new best."""
        if any(tightening.infeasible for tightening in self.tightenings):
            return True
        to_beat = self._to_beat()
        return to_beat is not None and self.bound >= to_beat

    @property
    def closed(self) -> bool:
        """Whether nothing is left to search for."""
        return self.hopeless or all(tightening.closed for tightening in self.tightenings)

    def offer(self, assignment: Assignment) -> None:
        """Hand each component its part of a plan of the whole."""
        for tightening in self.tightenings:
            tightening.offer(assignment)
        for tightening in self.tightenings:
            self._lower_cutoff(tightening)

    def turns(self) -> Iterator[tuple[BoundTightening, float]]:
        """Each open component, the smallest first, with its share of the time that is then left."""
        waiting = [tightening for tightening in self.tightenings if not tightening.closed]
        waiting.sort(key=lambda tightening: tightening.problem.placement_count)
        for index, tightening in enumerate(waiting):
            if self.hopeless:
                return
            self._lower_cutoff(tightening)
            if not tightening.closed:
                yield tightening, 1 / (len(waiting) - index)

    def _lower_cutoff(self, tightening: BoundTightening) -> None:
        """A component need only be searched where the whole could still win."""
        to_beat = self._to_beat()
        if to_beat is None:
            return
        if tightening.problem.form.adds_up:
            # The base objectives add up, and the others' are at least their bounds.
            to_beat -= self.bound - tightening.bound
        tightening.lower_cutoff(to_beat)

    def _join(self, bases: list[Fraction]) -> Fraction:
        return join_bases([tightening.problem for tightening in self.tightenings], bases)


class LexicographicSearch:
    """The exact search of a whole problem.

    Args:
        problem: What to solve.
        monitor: The clock.
        formulation: "auto", "reduced" or "plain".
        engine: HiGHS, CP-SAT or another engine, if there is one.
        reducer: The dynamic programme, if it may be used.

    Attributes:
        record: The best plan and bound so far.
    """

    def __init__(
        self,
        problem: Problem,
        monitor: Monitor,
        formulation: str = "auto",
        *,
        engine: Engine | None = None,
        reducer: Reducer | None = None,
    ) -> None:
        self.record = SearchRecord(problem)
        self._problem = problem
        self._methods = Methods(self.record, monitor, engine, reducer)
        self._formulation = formulation
        self._textbook = formulation == "plain"
        self._most_moves: int | None = None
        self._lost_range = problem.lost_range
        self._quickly_bounded: int | None = None
        self._priorities: list[BoundTightening] = []  # of the moves and the lost work
        self._bases: list[BoundTightening] = []
        self._current: BoundTightening | ComponentSearch | None = None

    def offer(self, plan: Plan) -> None:
        """Take a plan from outside, at any time, if it keeps every rule."""
        problem = self._problem
        placed = zip(problem.jobs, plan, strict=True)
        if not all(job.allows(placement) for job, placement in placed) or not problem.allows(plan):
            return
        assignment = dict(enumerate(plan))
        self.record.offer(assignment)
        if self._current is not None:
            self._current.offer(assignment)

    def run(self) -> None:
        """Search until there is a proof or the time is up."""
        if plainly_infeasible(self._problem):
            self.record.update(proven_by=BY_RELAXATION)
            return
        if not self._problem.jobs:
            self.offer([])
        self._raise_to_quick_bound(self._problem.incumbent_lost_work(self.record.state.plan))
        if not self._settle_priorities():
            self._raise_to_quick_bound(self._problem.incumbent_lost_work(self.record.state.plan))
            self.record.update(root_solved=True)
            return
        self.record.update(settled=True)
        least_lost, most_lost = self._lost_range
        self._raise_to_quick_bound(most_lost)

        if least_lost == most_lost:
            closed = self._minimise_base(self._lost_range, None).closed
        else:
            closed = (self._textbook and self._minimise_product()) or self._search_lost_work()
        if not closed:
            return
        cost = self.record.state.cost
        if cost is not None and not self._problem.form.in_floats:
            self.record.raise_bound(cost)
        self.record.update(proven_by=self._methods.credit(self._bases, self._priorities))

    def settle(self) -> Subproblem | None:
        """The subproblem of the base objective, if all that ranks before it is proven in time."""
        if not self._settle_priorities():
            return None
        return Subproblem(self._problem, BASE, self._lost_range, most_moves=self._most_moves)

    # What ranks before the base objective

    def _settle_priorities(self) -> bool:
        """Find a plan, and settle the earlier goals. Return whether to go on to the last."""
        problem = self._problem
        *priorities, last = problem.goals
        for goal in priorities:
            least = self._minimise(
                goal, self._lost_work_bound() if goal == LOST_WORK else Fraction(0), 1
            )
            if not least.closed or least.infeasible:
                return False
            if goal == MOVES:
                self._most_moves = int(least.bound)
            else:
                self._lost_range = int(least.bound), int(least.bound)

        # Steps that only help the search for a base objective of the reserves.
        if self._textbook or not problem.form.reserve_kind:
            return True
        if last == PRODUCT:
            least = self._minimise(LOST_WORK, self._lost_work_bound(), LEAST_LOST_SHARE)
            _, most = self._lost_range
            self._lost_range = int(least.bound), most
            return not least.infeasible
        if self.record.state.plan is None:
            return not self._minimise(ANY_PLAN, Fraction(0), FIRST_PLAN_SHARE).infeasible
        return True

    def _lost_work_bound(self) -> Fraction:
        return Fraction(WaterFilling(self._problem).least_lost())

    def _minimise(self, goal: Goal, bound: Fraction, share: float) -> BoundTightening:
        """Minimise a goal over the whole problem, in a share of the time that is left."""

        def changed(tightening: BoundTightening) -> None:
            if tightening.best is not None:
                self.record.offer(tightening.best)
            if goal.has_factor:
                self.record.raise_bound(tightening.bound)

        def turns() -> Iterator[tuple[BoundTightening, float]]:
            if not tightening.closed:
                yield tightening, share

        logger.info("Minimising the goal '%s'", goal.name)
        tightening = self._tightening(self._problem, goal, self._lost_range, bound, changed)
        self._current = tightening
        self._offer_best()
        self._methods.close(turns)
        if goal.has_factor:
            self._bases.append(tightening)
        else:
            self._priorities.append(tightening)
        if tightening.infeasible:
            self.record.update(bound=None, proven_by=tightening.bound_by)
        return tightening

    # The base objective

    def _minimise_product(self) -> bool:
        """Minimise the product in one model. Return whether that is proven."""
        return self._minimise(PRODUCT, self.record.state.bound or Fraction(0), share=1).closed

    def _search_lost_work(self) -> bool:
        """Take the amounts of lost work singly as far as the best plan's, and then in ranges that
        double.

        Returns:
            Whether the best plan is proven optimal.
        """
        problem = self._problem
        first, most = self._lost_range
        width = 1

        def cost_bound_from(lost_work: int) -> Fraction:
            return problem.form.base_bound(problem, (lost_work, most)) * problem.factor(lost_work)

        while first <= most and not self.record.reaches(cost_bound_from(first)):
            last = min(most, first + width - 1)
            beyond = cost_bound_from(last + 1) if last < most else None
            if not self._search_range(first, last, beyond):
                return False
            plan = self.record.state.plan
            if plan is not None and last > problem.lost_work(plan):
                width *= 2
            first = last + 1
        return True

    def _search_range(self, first: int, last: int, beyond: Fraction | None) -> bool:
        """Find the least cost in this range of lost work. Return whether that is proven."""
        while first <= last:
            components = self._minimise_base((first, last), beyond)
            best = components.best
            if not components.closed:
                return False
            if first == last or components.hopeless or best is None:
                break
            # That plan has the least base objective of the range, so only less lost work can
            # still beat it.
            last = self._problem.lost_work([best[task] for task in range(len(best))]) - 1
        return True

    def _minimise_base(
        self, lost_range: tuple[int, int], beyond: Fraction | None
    ) -> ComponentSearch:
        """Minimise the base objective within a range of lost work.

        Args:
            lost_range: The least and the greatest lost work.
            beyond: A bound of the cost at the greater amounts of lost work that are still to be
                searched, if any.
        """
        least_lost, _ = lost_range
        factor = self._problem.factor(least_lost)

        def base_to_beat() -> Fraction | None:
            cost = self.record.state.cost
            return None if cost is None else cost / factor

        def changed(tightening: BoundTightening | None = None) -> None:
            best = components.best
            if best is not None:
                self.record.offer(best)
            bound = components.bound * factor
            if beyond is not None:
                bound = min(bound, beyond)
            self.record.raise_bound(bound)
            if tightening and tightening.relaxation:
                self.record.update(root_solved=True)

        logger.info("Minimising the base objective at a lost work of %d to %d", *lost_range)
        components = ComponentSearch(base_to_beat)
        for problem, own_range in self._components(lost_range):
            bound = problem.form.base_bound(problem, own_range)
            tightening = self._tightening(problem, BASE, own_range, bound, changed)
            components.tightenings.append(tightening)
        self._bases += components.tightenings
        self._current = components
        self._offer_best()
        changed()
        self._methods.close(components.turns)
        return components

    def _components(self, lost_range: tuple[int, int]) -> list[tuple[Problem, tuple[int, int]]]:
        """The parts that can be solved apart in a range of lost work, each with its own."""
        if self._textbook:
            return [(self._problem, lost_range)]
        least_lost, most_lost = lost_range
        problem = within_lost_work(self._problem, most_lost)
        nothing_to_share = least_lost == most_lost and problem.lost_range == lost_range
        if nothing_to_share and self._most_moves is None:
            return [(component, component.lost_range) for component in decompose(problem)]
        return [(problem, lost_range)]

    # Shared steps

    def _tightening(
        self,
        problem: Problem,
        goal: Goal,
        lost_range: tuple[int, int],
        bound: Fraction,
        changed: Callable[[BoundTightening], None],
    ) -> BoundTightening:
        subproblem = Subproblem(
            problem, goal, lost_range, most_moves=self._most_moves, formulation=self._formulation
        )
        return BoundTightening(subproblem, bound, changed)

    def _offer_best(self) -> None:
        best: Assignment | None = self.record.best()
        if best is not None and self._current is not None:
            self._current.offer(best)

    def _raise_to_quick_bound(self, most_lost: int) -> None:
        if most_lost == self._quickly_bounded or self.record.state.proven_by:
            return
        self._quickly_bounded = most_lost
        bound = self._problem.form.bound(self._problem, most_lost)
        if bound is not None:
            self.record.raise_bound(bound / self._problem.scale)


Turns = Callable[[], Iterable[tuple[BoundTightening, float]]]


class Methods:
    """The methods that close a subproblem, in the order in which they get their turn.

    1. The reducer, which is the dynamic programme. Where it applies, it is the quickest.
    2. The engine's root relaxation, so that an engine that is stopped early has a bound of its
       own. A form may have a relaxation of its own that takes its place.
    3. The Lagrangian relaxation of the reserves, whose reduced costs make the model smaller.
    4. Without a reducer, a beam search for good plans, which those reduced costs guide.
    5. The engine.

    Either the reducer or the engine may be missing.

    Args:
        record: Where to note that the root is solved, or that a model is too large.
        monitor: The clock.
        engine: HiGHS, CP-SAT or another engine.
        reducer: The dynamic programme.
    """

    def __init__(
        self, record: SearchRecord, monitor: Monitor, engine: Engine | None, reducer: Reducer | None
    ) -> None:
        self._record = record
        self._monitor = monitor
        self._engine = engine
        self._reducer = reducer
        self._seconds = monitor.seconds_left

    def close(self, turns: Turns) -> None:
        """Try to close some subproblems.

        Args:
            turns: Gives the open subproblems in turn, each with its share of the time then left.
        """
        loops = self._engine_loops(tightening for tightening, _ in turns())
        for tightening, share in turns():
            self._reduce(tightening, share)
        if self._engine is None:
            return

        for tightening, share in turns():
            self._solve_root(tightening, loops[tightening], self._deadline(ROOT_SHARE * share))
        for tightening, share in turns():
            tightening.method = BY_RELAXATION
            tightening.relax(self._monitor, self._deadline(LAGRANGIAN_SHARE * share))
            if tightening.subproblem.counts_base:
                self._record.update(root_solved=True)
        if self._reducer is None:
            for tightening, share in turns():
                deadline = self._deadline(BEAM_SHARE * share)
                should_stop = tightening.stopping_rule(self._monitor, deadline)
                find_plans(tightening, should_stop, is_handed=self._monitor.incumbent is not None)
        # A component that runs out of its share gets a second turn with what the others leave.
        for _ in range(min(2, len(loops))):
            for tightening, share in turns():
                loops[tightening].run(self._deadline(share))
        self._note_oversize(loops)

    def credit(self, final: Sequence[BoundTightening], earlier: Sequence[BoundTightening]) -> str:
        """The method that made a proof.

        It is the strongest that closed a final subproblem. Where relaxations closed all of those,
        it is still the reducer if that settled an earlier goal and the engine settled none.

        Args:
            final: The subproblems of the objective itself.
            earlier: Those of the moves and the lost work.
        """
        of_final = {tightening.bound_by for tightening in final}
        of_all = of_final | {tightening.bound_by for tightening in earlier}
        engine = self._engine and self._engine.name
        reducer = self._reducer and self._reducer.name
        if engine and engine in of_final:
            return engine
        if reducer and (reducer in of_final or (reducer in of_all and engine not in of_all)):
            return reducer
        return BY_RELAXATION

    def _engine_loops(
        self, tightenings: Iterable[BoundTightening]
    ) -> dict[BoundTightening, EngineLoop]:
        """The engine's work on each subproblem."""
        if self._engine is None:
            return {}
        loops = {
            tightening: EngineLoop(tightening, self._engine, self._monitor, self._seconds)
            for tightening in tightenings
        }
        self._note_oversize(loops)
        return loops

    def _note_oversize(self, loops: Mapping[BoundTightening, EngineLoop]) -> None:
        """Tell the user if a subproblem is still open for being too large."""
        message = ""
        for tightening, loop in loops.items():
            if loop.reason_to_decline and not tightening.closed:
                message = f"{loop.reason_to_decline}, so the bound is a looser one"
        if loops:
            self._record.update(message=message)

    def _solve_root(self, tightening: BoundTightening, loop: EngineLoop, deadline: float) -> None:
        """Solve the form's own relaxation if it has a better one, or else the engine's root."""
        subproblem = tightening.subproblem
        if subproblem.goal == BASE and not subproblem.textbook:
            tightening.method = BY_RELAXATION
            should_stop = tightening.stopping_rule(self._monitor, deadline)
            loop.root = tightening.problem.form.relax(
                tightening.merged, self._seconds, should_stop, tightening.raise_bound
            )
            if loop.root and loop.root.solution:
                _draw_a_plan(tightening, loop.root.solution)
        if loop.root is None and _wants_root(tightening) and loop.relax(deadline):
            self._record.update(root_solved=True)

    def _reduce(self, tightening: BoundTightening, share: float) -> None:
        if self._reducer is None:
            return
        if self._engine is not None:
            share *= REDUCER_SHARE
        tightening.method = self._reducer.name
        self._reducer.reduce(tightening, self._monitor, self._deadline(share))
        if self._engine is None and tightening.subproblem.counts_base:
            self._record.update(root_solved=True)

    def _deadline(self, share: float) -> float:
        return self._monitor.seconds + share * self._monitor.seconds_left


def _draw_a_plan(tightening: BoundTightening, shares: Mapping[JobPlacement, float]) -> None:
    """If there is no plan yet, look for one by randomised rounding of a relaxation's solution."""
    merged, rng = tightening.merged, random.Random(0)
    for _ in range(MOST_DRAWS):
        if tightening.best is not None:
            return
        drawn: Counter[JobPlacement] = Counter()
        for job, placements in zip(merged.problem.jobs, merged.placements_by_job, strict=True):
            weights = [shares.get(placed, 0.0) for placed in placements]
            drawn.update(rng.choices(placements, weights, k=job.count))
        tightening.offer(merged.assign(drawn))


def _wants_root(tightening: BoundTightening) -> bool:
    """Whether the engine's root relaxation is worth a solve of its own."""
    if not tightening.subproblem.counts_base:
        return False
    if tightening.problem.placement_count <= QUICK_ROOT_PLACEMENTS:
        return True
    # For a cost in floats it is also the only source of reduced costs.
    return tightening.problem.form.in_floats and not tightening.subproblem.textbook
