"""The dynamic programme as a step of the exact search."""

from collections import defaultdict
from fractions import Fraction

from ..bounds.costs import DeviationCosts, LostWorkCosts, MoveCosts, SeparableCosts, reserve_costs
from ..bounds.quick import savings_of
from ..bounds.relaxation import LagrangianRelaxation
from ..integer.presolve import plainly_infeasible
from ..integer.problem import BASE, LOST_WORK, MOVES
from ..machine import memory_limit
from ..search.tightening import BY_RELAXATION, BoundTightening
from ..solver import Monitor
from ..terms.subproblem import Subproblem
from .branch import Branch

MOST_ARCS = 55_000_000
BYTES_PER_ARC = 36  # at the peak, with the tables of patterns
MOST_ARCS_FOR_COUNTS = 2_000_000  # for the lost work and the moves, which the engines are better at
MOST_SAVINGS = 64  # each takes a programme of its own; with more, the engines are quicker


class DpReducer:
    """Raises a subproblem's bound, finds its best plan, or rules out an engine's placements."""

    name = "dp"

    def reduce(self, tightening: BoundTightening, monitor: Monitor, deadline: float) -> None:
        """Work on a subproblem until it is closed, or more time would not help.

        Args:
            tightening: The subproblem and what is known of it.
            monitor: The clock.
            deadline: When to stop, on that clock.
        """
        _Reduction(tightening, monitor, deadline).run()


class _Reduction:
    """The work on one subproblem.

    There is one branch, except where shorter outages move the mean of a deviation. The plans are
    then divided by their saving, so that each branch has one mean.
    """

    def __init__(self, tightening: BoundTightening, monitor: Monitor, deadline: float) -> None:
        self._tightening, self._monitor, self._deadline = tightening, monitor, deadline
        self._subproblem = tightening.merged
        self._branches: list[Branch] = []

    def run(self) -> None:
        """Close the subproblem, or get as far as possible."""
        costs = _costs_of(self._subproblem)
        if costs is None:
            return
        whole = self._branch(costs, self._tightening.bound)
        self._branches = [whole]
        if isinstance(costs, DeviationCosts) and not self._subproblem.shape.separable:
            self._divide_by_saving(whole)
        else:
            self._prove(whole)
        self._publish()
        if whole.survivors is not None:
            placements = self._subproblem.placements
            self._tightening.survivors = {placements[each] for each in whole.survivors}

    def _prove(self, branch: Branch) -> None:
        """Relax a branch whose costs are exact, and run its programme if it has patterns."""
        relaxation = self._relax(branch)
        if relaxation.by_patterns is None or branch.should_stop():
            return
        from .programme import Programme  # which imports numba

        most_arcs = min(MOST_ARCS, memory_limit() // 2 // BYTES_PER_ARC)
        if self._subproblem.goal != BASE:
            most_arcs = min(most_arcs, MOST_ARCS_FOR_COUNTS)
        self._tightening.method = DpReducer.name
        Programme(branch, relaxation, most_arcs).run()

    def _relax(self, branch: Branch) -> LagrangianRelaxation:
        """Raise a branch's bound by its Lagrangian relaxation."""
        tightening = self._tightening
        tightening.method = BY_RELAXATION
        relaxation = LagrangianRelaxation(branch.costs)
        branch.raise_bound(relaxation.bound)
        relaxation.improve(branch.should_stop, branch.raise_bound)
        if tightening.relaxation is None and self._subproblem.goal == BASE:
            tightening.relaxation = relaxation  # the first one is that of the whole subproblem
        return relaxation

    def _divide_by_saving(self, whole: Branch) -> None:
        """Solve a branch for each possible saving, if they are few."""
        subproblem = self._subproblem
        self._relax(whole)
        savings = possible_savings(subproblem, MOST_SAVINGS)
        if savings is None or whole.should_stop():
            return
        shape, lost_range, most_moves = (
            subproblem.shape,
            subproblem.lost_range,
            subproblem.most_moves,
        )
        self._branches = [
            self._branch(DeviationCosts(shape, lost_range, most_moves, saving), whole.bound)
            for saving in savings
        ]
        for branch in self._branches:
            if not branch.should_stop():
                self._prove(branch)
            if not branch.closed:
                return

    def _branch(self, costs: SeparableCosts, bound: Fraction) -> Branch:
        """A new branch of the subproblem."""
        return Branch(self._tightening, costs, self._monitor, self._deadline, bound, self._publish)

    def _publish(self) -> None:
        """Tell the search the lowest bound of any branch."""
        if all(branch.closed for branch in self._branches):
            self._tightening.exhaust(None)  # no plan is left below the cutoff, if there is one
        else:
            self._tightening.raise_bound(min(branch.bound for branch in self._branches))


def _costs_of(subproblem: Subproblem) -> SeparableCosts | None:
    """A subproblem's goal as separable costs, or None if there is nothing for the programme."""
    problem, lost_range, most_moves = (
        subproblem.problem,
        subproblem.lost_range,
        subproblem.most_moves,
    )
    if not problem.jobs or plainly_infeasible(problem):
        return None
    if subproblem.goal == LOST_WORK:
        return LostWorkCosts(problem, lost_range, most_moves)
    if subproblem.goal == MOVES:
        return MoveCosts(problem, lost_range, most_moves)
    if subproblem.goal == BASE and problem.form.reserve_kind in ("squares", "deviation"):
        return reserve_costs(subproblem.shape, lost_range, most_moves)
    return None


def possible_savings(subproblem: Subproblem, most: int) -> list[int] | None:
    """The savings that plans with allowed lost work can have, ascending; None if over `most`."""
    least_lost, most_lost = subproblem.lost_range
    by_lost_work: dict[int, set[int]] = {0: {0}}  # of the tasks so far
    for job in subproblem.problem.jobs:
        alternatives = set(savings_of(job))
        for _ in range(job.count):
            extended: dict[int, set[int]] = defaultdict(set)
            for lost, saved in alternatives:
                for lost_work, savings in by_lost_work.items():
                    if lost_work + lost <= most_lost:
                        extended[lost_work + lost].update(each + saved for each in savings)
            by_lost_work = extended
            if any(len(savings) > most for savings in by_lost_work.values()):
                return None
    allowed = set().union(
        *(savings for lost_work, savings in by_lost_work.items() if lost_work >= least_lost)
    )
    if len(allowed) > most:
        return None
    return sorted(allowed)
