"""Bound tightening: closing the gap between a subproblem's best plan and its bound.

Both ends are exact fractions. Every value of the goal lies on a lattice, so a bound may be rounded
up to the next point, and a better plan must be better by a whole granularity.
"""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

from ..bounds.costs import reserve_costs
from ..bounds.shape import Lattice
from ..forms.form import FINEST_FLOAT
from ..integer.presolve import merge_identical, without_idle_rows
from ..integer.problem import BASE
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
        if self.closed or self.relaxation or not wanted or not self.problem.form.reserve_kind:
            return
        costs = reserve_costs(self.merged.shape, subproblem.lost_range, subproblem.most_moves)
        if costs is None:
            return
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
