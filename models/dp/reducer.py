"""The dynamic programme as a step of the exact search."""

import logging
from collections import defaultdict
from contextlib import suppress
from fractions import Fraction

from ..bounds.costs import CutCosts, DeviationCosts, MoveCosts, SeparableCosts, level_costs
from ..bounds.relaxation import LagrangianRelaxation
from ..integer.presolve import plainly_infeasible
from ..machine import memory_limit
from ..objectives.forms import ReserveForm
from ..search.subproblem import Subproblem
from ..search.tightening import BY_RELAXATION, BoundTightening
from ..solver import Monitor
from .branch import Branch, StoppedError

logger = logging.getLogger(__name__)

MOST_ARCS = 55_000_000
BYTES_PER_ARC = 36  # at the peak, with the tables of patterns
MOST_ARCS_FOR_COUNTS = 2_000_000  # for the cut and the moves, which the engines are better at
MOST_SAVINGS = 2_000


class DpReducer:
    """Raises a subproblem's bound, finds its best plan, or else rules out choices for an engine."""

    name = "dp"

    def reduce(self, tightening: BoundTightening, monitor: Monitor, deadline: float) -> None:
        """Work on a subproblem until it is closed, or more time would not help.

        Args:
            tightening: The subproblem and what is known of it.
            monitor: The clock.
            deadline: When to stop, on that clock.
        """
        subproblem = tightening.merged
        if not subproblem.problem.jobs or plainly_infeasible(subproblem.problem):
            return
        costs = _costs_of(subproblem)
        if costs is not None:
            with suppress(StoppedError):
                _Reduction(tightening, monitor, deadline).run(costs)


def _costs_of(subproblem: Subproblem) -> SeparableCosts | None:
    """A subproblem's goal as separable costs, or None if it has no such form."""
    problem, cuts, most_moves = subproblem.problem, subproblem.cuts, subproblem.most_moves
    if subproblem.goal == "cut":
        return CutCosts(problem, cuts, most_moves)
    if subproblem.goal == "moves":
        return MoveCosts(problem, cuts, most_moves)
    if subproblem.goal == "level" and isinstance(problem.form, ReserveForm):
        return level_costs(subproblem.shape, cuts, most_moves)
    return None


class _Reduction:
    """The work on one subproblem.

    There is one branch, except where shorter outages move the mean of a deviation. The plans are
    then divided by their saving, the branch of the lowest bound first, until the relaxation rules a
    branch out or it has one saving and so one mean.
    """

    def __init__(self, tightening: BoundTightening, monitor: Monitor, deadline: float) -> None:
        self._tightening, self._monitor, self._deadline = tightening, monitor, deadline
        self._subproblem = tightening.merged
        self._branches: list[Branch] = []

    def run(self, costs: SeparableCosts) -> None:
        """Close the subproblem, or get as far as possible."""
        whole = self._branch(costs, self._tightening.bound)
        self._branches = [whole]
        self._publish()
        if isinstance(costs, DeviationCosts) and not self._subproblem.shape.separable:
            self._divide_by_saving(whole)
            return
        self._solve(whole)
        if whole.survivors is not None and not whole.closed:
            choices = self._subproblem.choices
            self._tightening.survivors = {choices[each] for each in whole.survivors}

    def _solve(self, branch: Branch) -> None:
        """Relax a branch whose costs are exact, and run the dynamic programme on it."""
        relaxation = self._relax(branch, patterns=True)
        self._tightening.method = DpReducer.name
        if relaxation.by_patterns is not None and not branch.should_stop():
            from .programme import Programme  # which imports numba

            most_arcs = min(MOST_ARCS, memory_limit() // 2 // BYTES_PER_ARC)
            if self._subproblem.goal != "level":
                most_arcs = min(most_arcs, MOST_ARCS_FOR_COUNTS)
            with suppress(StoppedError):
                Programme(branch, relaxation, most_arcs).run()
        self._publish()

    def _relax(self, branch: Branch, *, patterns: bool) -> LagrangianRelaxation:
        """Raise a branch's bound by its Lagrangian relaxation."""
        self._tightening.method = BY_RELAXATION
        relaxation = LagrangianRelaxation(branch.costs)
        branch.raise_bound(relaxation.bound)
        relaxation.improve(branch.should_stop, branch.raise_bound, patterns=patterns)
        if self._tightening.relaxation is None and self._subproblem.goal == "level":
            self._tightening.relaxation = relaxation  # the first is that of the whole subproblem
        return relaxation

    def _divide_by_saving(self, whole: Branch) -> None:
        """Bisect the possible savings, and solve each single one that the bounds leave open."""
        subproblem = self._subproblem
        self._relax(whole, patterns=False)
        whole.check()
        savings = _possible_savings(subproblem)
        if savings is None:
            return
        pending = {whole: savings}
        while pending:
            branch = min(pending, key=lambda each: each.bound)
            savings = pending.pop(branch)
            if branch.closed:
                continue
            branch.check()
            if len(savings) == 1 and branch is not whole:
                self._solve(branch)
                if not branch.closed:
                    return
                continue
            middle = len(savings) // 2
            halves = {}
            for half in filter(None, (savings[:middle], savings[middle:])):
                costs = DeviationCosts(
                    subproblem.shape, subproblem.cuts, subproblem.most_moves, (half[0], half[-1])
                )
                halves[self._branch(costs, branch.bound)] = half
            self._branches.remove(branch)
            self._branches += halves
            for child in halves:
                self._relax(child, patterns=False)
            pending.update(halves)
        self._publish()

    def _branch(self, costs: SeparableCosts, bound: Fraction) -> Branch:
        """A new branch of the subproblem."""
        return Branch(self._tightening, costs, self._monitor, self._deadline, bound, self._publish)

    def _publish(self) -> None:
        """Tell the search the lowest bound of any branch."""
        if all(branch.closed for branch in self._branches):
            self._tightening.exhaust(None)  # nothing is left below the cutoff, if there is one
        else:
            self._tightening.raise_bound(min(branch.bound for branch in self._branches))


def _possible_savings(subproblem: Subproblem) -> list[int] | None:
    """The savings that plans with an allowed cut can have, ascending; None if they are many."""
    least_cut, most_cut = subproblem.cuts
    by_cut: dict[int, set[int]] = {0: {0}}
    for job in subproblem.problem.jobs:
        durations = job.durations()
        for _ in range(job.count):
            extended: dict[int, set[int]] = defaultdict(set)
            for duration in durations:
                saved = job.size * (durations[0] - duration)
                for cut, savings in by_cut.items():
                    if cut + job.cut(duration) <= most_cut:
                        extended[cut + job.cut(duration)].update(each + saved for each in savings)
            by_cut = extended
            if any(len(savings) > MOST_SAVINGS for savings in by_cut.values()):
                return None
    return sorted(set().union(*(each for cut, each in by_cut.items() if cut >= least_cut)))
