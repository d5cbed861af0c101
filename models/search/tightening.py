"""The best plan and the bound so far: of a subproblem, of a branch of it, and of the whole search.

Both ends are exact fractions. Every value of the goal lies on a lattice, so a bound may be rounded
up to the next point, and a better plan must be better by a whole granularity.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ..bounds.costs import SeparableCosts, reserve_costs
from ..bounds.reserves import Lattice, sums_over_periods
from ..forms.form import FINEST_FLOAT
from ..integer.presolve import merge_identical, without_idle_rows
from ..integer.problem import BASE, Plan, Problem
from ..integer.time_indexed import Assignment, JobPlacement
from ..solver import Monitor
from ..terms.subproblem import Subproblem

if TYPE_CHECKING:
    from ..bounds.relaxation import LagrangianRelaxation

BY_RELAXATION = "bound"  # the credit for a bound that neither an engine nor a reducer proved
FLOAT_ROUNDING = Fraction(1, 10**12)  # of a cost: more than summing it in floats can lose


class Reducer(Protocol):
    """A method that works on a subproblem before the engine does: the dynamic programme."""

    name: str  # what `Answer.proven_by` calls it

    def reduce(self, tightening: "BoundTightening", monitor: Monitor, deadline: float) -> None:
        """Offer plans, raise the bound or rule out placements, until the monitor's `deadline`."""


class BoundTightening:
    """What is known about the least goal of a subproblem. The methods that work on it update it.

    Args:
        subproblem: What to minimise. It has one job for each of its tasks.
        bound: A first bound of the goal.
        changed: Is called after each better plan or bound.

    Attributes:
        lattice: The values that the goal can take.
        bound: No plan has a smaller goal.
        cutoff: Only plans with a smaller goal are of interest. It is at most `value`.
        best: The best plan so far.
        value: Its goal.
        closed: Whether no plan of interest is left.
        method: The name of the method that is at work.
        bound_by: The name of the method that proved the bound.
        relaxation: The Lagrangian relaxation of `merged`, once a method has made it.
        survivors: If known, the only placements of `merged` that a plan below the cutoff can make.
        beam_searched: Whether the search's own heuristic has found a plan.
    """

    def __init__(
        self, subproblem: Subproblem, bound: Fraction, changed: Callable[["BoundTightening"], None]
    ) -> None:
        self.subproblem = subproblem
        self.problem = subproblem.problem
        self.lattice = lattice_of(subproblem)
        self.bound = self.lattice.up(bound)
        self.cutoff: Fraction | None = None
        self.best: Assignment | None = None
        self.value: Fraction | None = None
        self.closed = False
        self.method = BY_RELAXATION
        self.bound_by = BY_RELAXATION
        self.relaxation: LagrangianRelaxation | None = None
        self.survivors: set[JobPlacement] | None = None
        self.beam_searched = False
        self._changed = changed

    @cached_property
    def merged(self) -> Subproblem:
        """The subproblem without idle rows, and with identical tasks counted as one job."""
        return replace(self.subproblem, problem=merge_identical(without_idle_rows(self.problem)))

    @property
    def infeasible(self) -> bool:
        """Whether the subproblem is proven to have no plan at all."""
        return self.closed and self.cutoff is None

    @property
    def resolution(self) -> Fraction:
        """The least difference between two values of the goal that is more than rounding."""
        if self.lattice.granularity == FINEST_FLOAT:
            return max(FINEST_FLOAT, FLOAT_ROUNDING * abs(self.bound))
        return self.lattice.granularity

    def offer(self, assignment: Assignment) -> None:
        """Take a plan if the subproblem admits it and it is the best so far."""
        value = self._goal_of(assignment)
        if value is None or (self.value is not None and value >= self.value):
            return
        self.best = {job.tasks[0]: assignment[job.tasks[0]] for job in self.problem.jobs}
        self.value = value
        self.lower_cutoff(value)
        self._changed(self)

    def lower_cutoff(self, cutoff: Fraction) -> None:
        """Lose interest in the plans whose goal is this or more."""
        if self.cutoff is None or cutoff < self.cutoff:
            self.cutoff = cutoff
        self._close_if_met()

    def raise_bound(self, bound: Fraction) -> None:
        """Take a bound that holds for every plan below the cutoff."""
        if self.cutoff is not None:
            bound = min(bound, self.cutoff)
        bound = self.lattice.up(bound)
        if bound <= self.bound:
            return
        self.bound = bound
        self.bound_by = self.method
        self._close_if_met()
        self._changed(self)

    def exhaust(self, cutoff: Fraction | None) -> None:
        """Take a proof that no plan lies below this cutoff. None stands for no cutoff at all."""
        if cutoff is not None:
            self.raise_bound(cutoff)
        elif self.cutoff is not None:
            self.raise_bound(self.cutoff)
        else:
            self.bound_by = self.method
            self.closed = True

    def stopping_rule(self, monitor: Monitor, deadline: float) -> Callable[[], bool]:
        """Tells a method whether to stop: on request, at its deadline, or as nothing is open."""

        def should_stop() -> bool:
            # The monitor comes first, as asking it may bring in a plan that closes the subproblem.
            return monitor.should_stop() or monitor.seconds >= deadline or self.closed

        return should_stop

    def relax(self, monitor: Monitor, deadline: float) -> None:
        """Bound the base objective by Lagrangian relaxation, whose reduced costs rule out
        placements.
        """
        subproblem = self.subproblem
        wanted = subproblem.goal == BASE and not subproblem.textbook and self.problem.jobs
        if self.closed or self.relaxation or not wanted or not sums_over_periods(self.problem):
            return
        costs = reserve_costs(self.merged.shape, subproblem.lost_range, subproblem.most_moves)
        assert costs is not None
        from ..bounds.relaxation import LagrangianRelaxation  # which imports SciPy

        should_stop = self.stopping_rule(monitor, deadline)
        self.relaxation = LagrangianRelaxation(costs)
        self.raise_bound(self.relaxation.bound)
        # Where the mean moves with the lost work, a pattern has no one cost.
        self.relaxation.improve(should_stop, self.raise_bound, patterns=subproblem.shape.separable)

    def _close_if_met(self) -> None:
        if self.cutoff is None:
            return
        rounding = self.resolution - self.lattice.granularity
        if self.bound >= self.cutoff - rounding:
            self.closed = True

    def _goal_of(self, assignment: Assignment) -> Fraction | None:
        """A plan's goal, or None if the subproblem does not admit the plan."""
        problem, subproblem = self.problem, self.subproblem
        plan = [assignment[job.tasks[0]] for job in problem.jobs]
        if not all(job.allows(placed) for job, placed in zip(problem.jobs, plan, strict=True)):
            return None
        lost_work = problem.lost_work(plan)
        least_lost, most_lost = subproblem.lost_range
        if not least_lost <= lost_work <= most_lost:
            return None
        moves = problem.moves(plan)
        if subproblem.most_moves is not None and moves > subproblem.most_moves:
            return None
        if not problem.allows(plan):
            return None
        return subproblem.goal.value(problem, plan)


def lattice_of(subproblem: Subproblem) -> Lattice:
    """The values that a subproblem's goal can take."""
    if not subproblem.counts_base:
        return Lattice()
    lattice = subproblem.problem.form.lattice(subproblem)
    return lattice.times_whole() if subproblem.goal.has_factor else lattice


@dataclass(frozen=True)
class SearchState:
    """What is known so far. A cost is a base objective times its factor for lost work.

    Attributes:
        plan: The best plan.
        cost: Its cost.
        bound: A bound of the cost.
        settled: Whether the moves and the lost work that rank before the cost are proven least.
        root_solved: Whether the bound includes the solver's own relaxation, or never will.
        proven_by: If the plan is optimal, or none exists, the method that proved it.
        message: A remark for the user.
    """

    plan: Plan | None = None
    cost: Fraction | None = None
    bound: Fraction | None = None
    settled: bool = False
    root_solved: bool = False
    proven_by: str | None = None
    message: str = ""


class _Rank(NamedTuple):
    """How plans compare. The lower is the better."""

    moves: int
    lost_work: int
    cost: Fraction


class SearchRecord:
    """Keeps the state of a search.

    Attributes:
        state: It is replaced whole at each change, so another thread may read it at any time.
    """

    def __init__(self, problem: Problem) -> None:
        self.state = SearchState()
        self._problem = problem
        self._rank: _Rank | None = None

    def update(self, **changes: Any) -> None:
        """Change some fields of the state."""
        self.state = replace(self.state, **changes)

    def offer(self, assignment: Assignment) -> None:
        """Take a plan that keeps every rule, if it is the best so far."""
        problem = self._problem
        plan = [assignment[task] for task in range(len(problem.jobs))]
        if plan == self.state.plan:
            return
        ranking_loss = problem.lost_work(plan) if problem.lost_work_first else 0
        rank = _Rank(problem.moves(plan), ranking_loss, problem.cost(plan))
        if self._rank is None or rank < self._rank:
            self._rank = rank
            self.update(plan=plan, cost=rank.cost)

    def raise_bound(self, bound: Fraction) -> None:
        """Take a bound that holds for every plan that is better than the best."""
        if self.state.cost is not None:
            bound = min(bound, self.state.cost)
        if self.state.bound is None or bound > self.state.bound:
            self.update(bound=bound)

    def reaches(self, cost: Fraction) -> bool:
        """Whether the best plan costs no more than this."""
        return self.state.cost is not None and self.state.cost <= cost

    def best(self) -> Assignment | None:
        """The best plan, by task."""
        if self.state.plan is None:
            return None
        return dict(enumerate(self.state.plan))


class StoppedError(Exception):
    """The time is up, or the branch is closed."""


class Branch:
    """Some of a subproblem's plans, usually all, and the lower bound on their goal so far.

    Args:
        tightening: The search, which has the cutoff and takes the plans that are found.
        costs: The goal and the totals of the branch's plans.
        monitor: The clock.
        deadline: When to stop, on that clock.
        bound: What is known already.
        improved: Is called whenever the bound has risen.
    """

    def __init__(
        self,
        tightening: BoundTightening,
        costs: SeparableCosts,
        monitor: Monitor,
        deadline: float,
        bound: Fraction,
        improved: Callable[[], None],
    ) -> None:
        self.costs, self.lattice, self.bound = costs, tightening.lattice, bound
        self._tightening, self._monitor, self._deadline = tightening, monitor, deadline
        self._improved = improved
        self._beyond_all = self.lattice.above(costs.offset + costs.magnitude)
        self.survivors: list[int] | None = None  # the placements of the plans below the cutoff

    @property
    def cutoff(self) -> Fraction:
        """Only plans with a goal below this are of interest. It may fall at any time."""
        cutoff = self._tightening.cutoff
        if cutoff is None:
            return self._beyond_all
        return min(cutoff, self._beyond_all)

    @property
    def at_most(self) -> Fraction:
        """The greatest goal of interest."""
        return self.lattice.below(self.cutoff)

    @property
    def closed(self) -> bool:
        """Whether the branch is known to hold no plan of interest."""
        return self.bound >= self.cutoff

    @property
    def seconds_left(self) -> float:
        """The time until the deadline."""
        return min(self._monitor.seconds_left, self._deadline - self._monitor.seconds)

    def should_stop(self) -> bool:
        """Whether more work on the branch is of no use."""
        return self._monitor.should_stop() or self.seconds_left <= 0 or self.closed

    def check(self) -> None:
        """Raise StoppedError if the work should stop."""
        if self.should_stop():
            raise StoppedError

    def raise_bound(self, bound: Fraction) -> None:
        """Note that no plan of the branch has a lower goal than this."""
        bound = self.lattice.up(bound)
        if bound > self.bound:
            self.bound = bound
            self._improved()

    def offer(self, placements: Iterable[int]) -> None:
        """Hand the search a plan, as positions in the table of placements."""
        merged = self._tightening.merged
        self._tightening.offer(
            merged.assign(Counter(merged.placements[each] for each in placements))
        )
