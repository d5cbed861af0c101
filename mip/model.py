"""The problem of Foong et al. (2007) as a time-indexed mixed-integer model.

The paper's X(n, k) is `start[n, d, k]` here: 1 if task n takes d periods from period k. A deferred
task has d = 0. Only the starts inside a task's window (Eq. 2) and its allowed durations (Eq. 6)
have a variable, so those two equations hold by construction.

The sum over S(n, t), of the starts that have task n in progress in period t, is in every equation
that follows. `TimeIndexed` lists its terms.
"""

import math
from collections.abc import Iterable, Sequence

from ..models.integer.problem import LOST_WORK, JobPrecedence
from ..models.integer.time_indexed import Assignment, TimeIndexed
from .variables import PlacementVariables, WeightedSum, weighted

EQUATIONS = {
    "reserve": "eq3_load",
    "area_reserve": "eq3_area_load",
    "resource": "eq4_resource",
    "group": "eq4_group",
    "group_mw": "eq4_group_mw",
    "overlap": "eq4_one_task_a_unit",
}


class Model(PlacementVariables):
    """Eqs. 1-6, and the methods that state the paper's objectives.

    Args:
        sums: The problem.
        largest_amount: A row with larger amounts is rounded, so that it admits more.
    """

    def __init__(self, sums: TimeIndexed, largest_amount: float = math.inf) -> None:
        super().__init__(sums.placements)
        self.sums = sums
        self.problem = sums.problem
        self.eq1_one_outage()
        self.eq3_eq4_limits(largest_amount)
        self.resource_minimums(largest_amount)
        for precedence in self.problem.precedences:
            if sums.outages_of(precedence.before) and sums.outages_of(precedence.after):
                self.eq5_precedence(precedence)

    def assignment(self, values: Iterable[float]) -> Assignment:
        """The plan that an engine's values of `start` stand for."""
        return self.sums.assign(dict(zip(self.start, map(round, values), strict=True)))

    # The constraints

    def eq1_one_outage(self) -> None:
        """Each task takes one placement. A job may stand for several identical tasks."""
        for job, placements in zip(self.problem.jobs, self.sums.placements_by_job, strict=True):
            for each in placements:
                self.start[each].setub(job.count)
            self.add("eq1_one_outage", self.count(placements) == job.count)

    def eq3_eq4_limits(self, largest_amount: float) -> None:
        """In each period, the tasks in progress leave the load met and each resource sufficient.

        Both have one shape, a row: Eq. 3 limits the MW out to the capacity less the load.
        """
        for row, use, limit in self.sums.limits(largest_amount):
            name = EQUATIONS.get(self.problem.rows[row].rule, "limit")
            self.add(name, self.total(use) <= limit)

    def resource_minimums(self, largest_amount: float) -> None:
        """Beyond the paper, a resource may also have a least use."""
        for _, use, minimum in self.sums.minimums(largest_amount):
            self.add("resource_minimum", self.total(use) >= minimum)

    def eq5_precedence(self, precedence: JobPrecedence) -> None:
        """The successor's start less the predecessor's end lies within the allowed gap."""
        before = self.sums.placements_by_job[precedence.before]
        after = self.sums.placements_by_job[precedence.after]
        gap = [(each.start, each) for each in after if each.duration]
        gap += [(-each.end, each) for each in before if each.duration]

        # A deferral lifts the rule, by more than any gap can be.
        big_m = 2 * self.problem.periods
        deferrals = [each for each in before + after if not each.duration]
        raised = [(big_m, each) for each in deferrals]
        self.add("eq5_precedence", self.total(gap + raised) >= precedence.min_gap)
        if precedence.max_gap is not None:
            lowered = [(-big_m, each) for each in deferrals]
            self.add("eq5_precedence", self.total(gap + lowered) <= precedence.max_gap)

    # The objectives

    def period_cost(
        self, out: WeightedSum, pieces: Sequence[tuple[int, float, float]], unit: int = 1
    ) -> WeightedSum:
        """One period's part of SSR or of LVL, as a convex piecewise-linear cost of its MW out.

        - SSR is the sum of the squared reserves. The MW out are whole, so the secants between
          their values state a square exactly. Each secant is a piece.
        - LVL (Eq. 32) is the sum of the reserves' distances from their mean. Those above the mean
          add up to those below it, so it has two pieces: no cost down to the mean, and 2 a MW on.

        The MW out go up or down from the flat piece, and each other piece has a variable for how
        far it is filled. As the slopes grow steeper, the nearer pieces fill first.

        Args:
            out: The MW out, divided by `unit`.
            pieces: The slope, left end and right end of each, from left to right. One is flat.
            unit: Keeps the row's coefficients small.
        """
        balance = list(out)
        costs: WeightedSum = []
        lower = upper = None
        for position, (slope, left, right) in enumerate(pieces):
            is_first, is_last = position == 0, position == len(pieces) - 1
            # The outermost pieces have no end, so that rounding their widths shuts no plan out.
            if not slope:
                lower = None if is_first else left / unit
                upper = None if is_last else right / unit
                continue
            width = None if is_first or is_last else (right - left) / unit
            filled = self.new_variable("piece", width)
            balance.append((-1 if slope > 0 else 1, filled))
            costs.append((abs(slope) * unit, filled))
        if costs:
            self.add("convex_cost", (lower, weighted(balance), upper))
        return costs

    def eq43_product(self, base: WeightedSum, greatest: float, most_lost: int) -> WeightedSum:
        """SSR or LVL times one more than the periods of lost work (Eqs. 43-46).

        The lost work is written in binary digits, and each digit switches on a copy of the base.

        Args:
            base: SSR or LVL.
            greatest: The most that it can be.
            most_lost: The most work that can be lost.
        """
        value = self.new_variable("base")
        self.add("eq43_base", value >= weighted(base))
        costs: WeightedSum = [(1, value)]
        digits: WeightedSum = []
        for position in range(most_lost.bit_length()):
            digit = self.new_variable("digit", 1, whole=True)
            copy = self.new_variable("base_copy")
            self.add("eq43_product", copy >= value - greatest * (1 - digit))
            digits.append((2**position, digit))
            costs.append((2**position, copy))
        self.add("eq44_cut", weighted(digits) == self.total(self.sums.total_sum(LOST_WORK)))
        return costs
