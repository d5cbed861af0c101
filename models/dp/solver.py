"""The dynamic programme as a step of the exact search, and the solver `dp`, which has no other."""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction

from ..bounds.costs import DeviationCosts, LostWorkCosts, MoveCosts, SeparableCosts, reserve_costs
from ..bounds.relaxation import LagrangianRelaxation
from ..bounds.reserves import savings_of, sums_over_periods
from ..case import Case
from ..errors import DeclinedError
from ..forms import ExpectedLoss
from ..integer.presolve import plainly_infeasible
from ..integer.problem import BASE, LOST_WORK, MOVES, Problem
from ..machine import memory_limit
from ..row_generation import adding_rows
from ..search.beam import find_plans
from ..search.solver import solve_exactly
from ..search.tightening import BY_RELAXATION, BoundTightening, Branch
from ..solver import Answer, Monitor, Request
from ..terms.subproblem import Subproblem
from ..translation import to_problem

MOST_TASKS_TO_PREPARE = 60  # a larger case seldom gets as far as a diagram
OUT_OF_REACH = "gives only a bound, as the case is too large for the dynamic programme"

MOST_ARCS = 55_000_000
BYTES_PER_ARC = 36  # at the peak, with the tables of patterns
MOST_ARCS_FOR_COUNTS = 2_000_000  # for the lost work and the moves, which the engines are better at
MOST_SAVINGS = 64  # each takes a programme of its own; with more, the engines are quicker


def supports(problem: Problem) -> bool:
    """Whether the dynamic programme can state a problem. If so, it keeps every rule of it."""
    return (sums_over_periods(problem) or _is_risk(problem)) and not problem.caps


def _is_risk(problem: Problem) -> bool:
    return isinstance(problem.form, ExpectedLoss)


class DpSolver:
    """Proves the best schedule by dynamic programming over the periods, or else bounds it."""

    exact = True

    def prepare(self, case: Case) -> None:
        """Compile what `solve` is likely to need, before the clock starts.

        Args:
            case: The problem.

        Raises:
            DeclinedError: If the dynamic programme cannot state the objective.
        """
        problem = to_problem(case)
        if problem.caps:
            raise DeclinedError("the dynamic programme keeps no cap on a total over the horizon")
        if not supports(problem):
            raise DeclinedError(
                f"the objective is {problem.form.description}, and the dynamic programme needs a "
                "cost for each period that depends only on what is out"
            )
        if sums_over_periods(problem) and len(case.tasks) <= MOST_TASKS_TO_PREPARE:
            from .kernels import compile_kernels

            compile_kernels()

    @adding_rows
    def solve(self, case: Case, request: Request, monitor: Monitor) -> Answer:
        """Prove the best schedule of a case, or return a bound once more time would not help.

        Args:
            case: The problem.
            request: It may hold a schedule to start from.
            monitor: The clock, other solvers' schedules, and where to report progress.

        Raises:
            DeclinedError: If the dynamic programme cannot state the objective.
        """
        self.prepare(case)
        if _is_risk(to_problem(case)):
            from .risk import solve_risk

            return solve_risk(case, request, monitor)

        answer = solve_exactly(case, request, monitor, {}, reducer=DpReducer())
        if answer.proven or answer.message or monitor.should_stop():
            return answer
        return replace(answer, message=OUT_OF_REACH)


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

        # Where very many paths tie, no diagram is narrowed to a plan, but a beam soon reaches one.
        tightening = self._tightening
        if tightening.best is None and tightening.relaxation is relaxation:
            find_plans(tightening, branch.should_stop)
            if tightening.best is not None and not branch.should_stop():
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
        limits = subproblem.lost_range, subproblem.most_moves
        self._branches = [
            self._branch(DeviationCosts(subproblem.shape, *limits, saving), whole.bound)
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
    problem = subproblem.problem
    lost_range, most_moves = subproblem.lost_range, subproblem.most_moves
    if not problem.jobs or plainly_infeasible(problem):
        return None
    if subproblem.goal == LOST_WORK:
        return LostWorkCosts(problem, lost_range, most_moves)
    if subproblem.goal == MOVES:
        return MoveCosts(problem, lost_range, most_moves)
    if subproblem.goal == BASE and sums_over_periods(problem):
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
