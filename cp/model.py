"""The problem of Foong et al. (2007) as a constraint programme over intervals.

A task has an optional interval for each allowed duration (Eq. 6), whose start lies in the task's
window (Eq. 2). The paper's X(n, k) is a literal for each start, which the objectives' sums need.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import product

from ortools.sat.python.cp_model import Domain, IntVar, LinearExpr

from ..models.integer.presolve import binding_rows
from ..models.integer.problem import DEFERRED, LOST_WORK, JobMode, JobPrecedence
from ..models.integer.time_indexed import JobPlacement, TimeIndexed
from .variables import (
    LARGEST_AMOUNT,
    Outage,
    PlacementVariables,
    TaskVariables,
    WeightedSum,
    weighted,
)


class Model(PlacementVariables):
    """Eqs. 1-6, and the methods that state the paper's objectives.

    Attributes:
        tasks: For each job, the variables of each of its tasks.
    """

    def __init__(self, sums: TimeIndexed) -> None:
        super().__init__(sums)
        self.tasks: list[list[TaskVariables]] = []
        self._literals: dict[JobPlacement, list[IntVar]] = defaultdict(list)
        self.eq1_one_outage()
        self.eq3_eq4_limits()
        for _, use, minimum in sums.minimums(LARGEST_AMOUNT):
            self.native.add(self.total(use) >= minimum)  # beyond the paper: a resource's least use
        for precedence in self.problem.precedences:
            self.eq5_precedence(precedence)

    # The constraints

    def eq1_one_outage(self) -> None:
        """Each task takes one mode or is deferred. A job may stand for several identical tasks."""
        for index, job in enumerate(self.problem.jobs):
            self.tasks.append([])
            for _ in job.tasks:
                outages = [self.eq2_eq6_outage(index, mode) for mode in job.modes]
                alternatives = [outage.present for outage in outages]
                deferred = None
                if job.can_defer:
                    deferred = self.native.new_bool_var("")
                    self._literals[JobPlacement(index, *DEFERRED)].append(deferred)
                    alternatives.append(deferred)
                self.native.add_exactly_one(alternatives)
                self.tasks[index].append(TaskVariables(outages, deferred))
        self.start = {each: self.new_count(self._literals[each]) for each in self.sums.placements}

    def eq2_eq6_outage(self, job: int, mode: JobMode) -> Outage:
        """An interval of an allowed duration that starts within the window, or is absent."""
        native = self.native
        present = native.new_bool_var("")
        start = native.new_int_var_from_domain(Domain.from_values(list(mode.starts)), "")
        literals = {period: native.new_bool_var("") for period in mode.starts}
        native.add_exactly_one([~present, *literals.values()])

        earliest = mode.starts[0]
        delay = weighted((period - earliest, literal) for period, literal in literals.items())
        native.add(start == earliest + delay)
        for period, literal in literals.items():
            native.add(start == period).only_enforce_if(literal)
            self._literals[JobPlacement(job, mode.duration, period)].append(literal)
        interval = native.new_optional_fixed_size_interval_var(start, mode.duration, present, "")
        return Outage(mode, present, start, interval)

    def eq3_eq4_limits(self) -> None:
        """In each period, the tasks in progress leave the load met and each resource sufficient.

        Both have one shape, a row: Eq. 3 limits the MW out to the capacity less the load.
        """
        outages = [outage for tasks in self.tasks for task in tasks for outage in task.modes]
        for row in sorted(binding_rows(self.problem)):
            demands = [demand for outage in outages for demand in self.demands(outage, row)]
            self.add_cumulative(demands, self.problem.rows[row].limits)

    def eq5_precedence(self, precedence: JobPrecedence) -> None:
        """The successor's start less the predecessor's end lies within the allowed gap."""
        max_gap = self.problem.periods if precedence.max_gap is None else precedence.max_gap
        (predecessor,) = self.tasks[precedence.before]
        (successor,) = self.tasks[precedence.after]
        for before, after in product(predecessor.modes, successor.modes):
            gap = after.start - before.start - before.mode.duration
            rule = self.native.add_linear_constraint(gap, precedence.min_gap, max_gap)
            rule.only_enforce_if(before.present, after.present)

    # The objectives

    def squared(self, difference: LinearExpr, low: int, high: int) -> tuple[IntVar, IntVar]:
        """One period's part of SSR: a reserve's difference from a constant, and its square."""
        distance = self.native.new_int_var(low, high, "")
        self.native.add(distance == difference)
        square = self.native.new_int_var(0, max(-low, high) ** 2, "")
        self.native.add_multiplication_equality(square, [distance, distance])
        return distance, square

    def highest_of(self, lines: Iterable[LinearExpr], greatest: int) -> IntVar:
        """One period's part of LVL (Eq. 32), or any other cost that is the most of 0 and lines.

        The reserves above the mean add up to those below it, so LVL has one line in each period:
        twice the mean less the reserve.
        """
        cost = self.native.new_int_var(0, greatest, "")
        for line in lines:
            self.native.add(cost >= line)
        return cost

    def eq43_product(self, base: WeightedSum, greatest: int, lost: IntVar, most: int) -> IntVar:
        """SSR or LVL times one more than the periods of lost work (Eqs. 43-46)."""
        value = self.native.new_int_var(0, greatest, "")
        self.native.add(value == weighted(base))
        self.native.add(lost == self.total(self.sums.total_sum(LOST_WORK)))
        times = self.native.new_int_var(0, greatest * (most + 1), "")
        self.native.add_multiplication_equality(times, [value, lost + 1])
        return times
