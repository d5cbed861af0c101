"""What the search adds to the paper's model: tighter rows, a subproblem's limits, and its goal.

The goal is counted in whole units that fit in 63 bits. CP-SAT is exact, so it needs no margin. Only
where the exact numbers would overflow are costs counted in a coarser unit, and then every rounding
is downwards, so that its bounds still hold.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from ortools.sat.python.cp_model import CHOOSE_FIRST, SELECT_MAX_VALUE, IntVar, LinearExpr

from ..models.integer.problem import ANY_PLAN, LOST_WORK, MOVES, Cap, JobPrecedence
from ..models.search.engine import exclusion, exclusions
from ..models.terms.goal import (
    Amount,
    ConvexTerm,
    PeakTerm,
    PeriodPlane,
    QuantileTerm,
    Square,
    Terms,
)
from ..models.terms.subproblem import Flag, Subproblem
from ..models.terms.valid_inequalities import LinearRow, class_rows, precedence_rows
from .model import Model
from .variables import LARGEST_AMOUNT, TaskVariables, WeightedSum, weighted

if TYPE_CHECKING:
    from ..models.bounds.arrays import Floats

MANY_PLACEMENTS = 3000  # with more, a first plan is found sooner from the intervals alone

LARGEST_VALUE = 2**50  # CP-SAT gives its bounds as floats
LARGEST_SUM = 2**59  # of all the terms of one constraint, each at its greatest
LARGEST_PLANE_UNIT = 2**8  # a plane's coefficients then stay in the range that is safe to presolve

# Where costs are rounded, a slope keeps about as many bits as an amount.
LARGEST_ROUNDED_AMOUNT = 2**24


# The constraints


class StrengthenedModel(Model):
    """The constraints of a subproblem. With the formulation "plain", no row is tightened.

    Attributes:
        subproblem: What it states.
        is_linear: Whether it is left without intervals. Patterns and size classes make the linear
            relaxation do all the pruning, which the intervals would only slow.
        pattern: For each period and each of its patterns, whether that is what runs then.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem = subproblem
        is_tight = bool(subproblem.patterns or subproblem.size_classes)
        needs_starts = subproblem.problem.precedences and not subproblem.has_precedence_rows
        self.is_linear = is_tight and not needs_starts
        self.pattern: list[list[IntVar]] = []
        self._flags: dict[Flag, IntVar] = defaultdict(lambda: self.native.new_bool_var(""))
        super().__init__(subproblem)
        self._order_identical_tasks()
        self._period_patterns()
        self._add_rows(class_rows(subproblem))
        self._earlier_goals()
        self._exclusions()

    def eq1_one_outage(self) -> None:
        """Without intervals, a count for each placement is enough."""
        if not self.is_linear:
            super().eq1_one_outage()
            return
        for job, placements in zip(self.problem.jobs, self.sums.placements_by_job, strict=True):
            for each in placements:
                self.start[each] = self.native.new_int_var(0, job.count, "")
            self.native.add(self.count(placements) == job.count)

    def eq3_eq4_limits(self) -> None:
        """Cumulatives propagate, and a sum for each period gives a linear relaxation."""
        subproblem = self.subproblem
        if subproblem.patterns:  # which keep every limit
            return
        peaks = [peak for job in self.problem.jobs for peak in job.peak_usage().values()]
        could_overflow = max(peaks, default=0) > LARGEST_AMOUNT
        if not (self.is_linear or self.problem.depends_on_start or could_overflow):
            super().eq3_eq4_limits()
            first_plan_of_many = subproblem.goal == ANY_PLAN and len(self.start) > MANY_PLACEMENTS
            if subproblem.textbook or first_plan_of_many:
                return
        for _, use, limit in self.sums.limits(LARGEST_AMOUNT):
            self.native.add(self.total(use) <= limit)

    def eq5_precedence(self, precedence: JobPrecedence) -> None:
        """Without intervals, it takes a row for each period."""
        if self.is_linear:
            self._add_rows(precedence_rows(self.subproblem, precedence))
        else:
            super().eq5_precedence(precedence)

    def of_flags(self, terms: Iterable[tuple[int, Flag]]) -> WeightedSum:
        """A sum of the flags of the size classes. Each gets its variable when it is first used."""
        return [(coefficient, self._flags[flag]) for coefficient, flag in terms]

    def branch_on_largest_first(self) -> None:
        """Give a fixed search its order, in which what is hardest to fit in comes first.

        That is how many jobs of each size class run, from the largest class and period by period,
        and then the starts of the outages, from the longest.
        """
        counts = [flag for flag in self._flags if flag.kind == "count"]
        counts.sort(key=lambda flag: (-flag.size_class, -flag.period))
        variables = [self._flags[flag] for flag in counts]
        variables += [self.start[each] for each in sorted(self.start, key=lambda e: -e.duration)]
        self.native.add_decision_strategy(variables, CHOOSE_FIRST, SELECT_MAX_VALUE)

    def _order_identical_tasks(self) -> None:
        """Identical tasks take their placements in a fixed order: by duration, then by start."""

        def order_of(task: TaskVariables) -> LinearExpr:
            periods = self.problem.periods
            parts = [
                each.start + periods * each.mode.duration * each.present for each in task.modes
            ]
            return LinearExpr.sum(parts)

        for tasks in self.tasks:
            for one, other in pairwise(tasks):
                self.native.add(order_of(one) <= order_of(other))

    def _period_patterns(self) -> None:
        """Each period takes one pattern, which holds as many of each item as are running."""
        for period, patterns in enumerate(self.subproblem.patterns or ()):
            chosen = [self.native.new_bool_var("") for _ in patterns.out]
            self.pattern.append(chosen)
            self.native.add_exactly_one(chosen)
            for item, counts in zip(patterns.items, patterns.counts.T.tolist(), strict=True):
                running = self.subproblem.running[period].get(item, [])
                if running or any(counts):
                    held = weighted(zip(counts, chosen, strict=True))
                    self.native.add(held == self.count(running))

    def _add_rows(self, rows: Iterable[LinearRow]) -> None:
        for row in rows:
            total = weighted(self.of(row.placements) + self.of_flags(row.flags))
            self.native.add(total == row.limit if row.is_equation else total <= row.limit)

    def _earlier_goals(self) -> None:
        """The lost work lies in the subproblem's range, and a replan moves no more than it must."""
        subproblem = self.subproblem
        self.native.add_linear_constraint(
            self.total(subproblem.total_sum(LOST_WORK)), *subproblem.lost_range
        )
        if subproblem.most_moves is not None:
            self.native.add(self.total(subproblem.total_sum(MOVES)) <= subproblem.most_moves)

    def _exclusions(self) -> None:
        """The plans that were already examined do not come back, and nor does the incumbent."""
        subproblem = self.subproblem
        barred = list(exclusions(subproblem))
        if subproblem.counts_base and subproblem.at_most is not None and subproblem.incumbent:
            barred.append(exclusion(subproblem, subproblem.incumbent))
        for conditions in filter(None, barred):
            failing = []
            for placements, tasks, _ in conditions:
                fails = self.native.new_bool_var("")
                self.native.add(self.count(placements) < tasks).only_enforce_if(fails)
                failing.append(fails)
            self.native.add_bool_or(failing)


# The goal and the caps


@dataclass(frozen=True)
class CostScale:
    """Turns costs in a base objective's steps into the model's units.

    Attributes:
        ratio: The model's units in one step.
    """

    ratio: Fraction

    @classmethod
    def fitting(cls, exact_ratio: Fraction, value: Fraction | int, total: int) -> "CostScale":
        """The exact scale if it fits, or else the finest power of two that does.

        Args:
            exact_ratio: A ratio at which nothing is rounded.
            value: The most that the goal can be, in steps.
            total: The most that any constraint's terms can add up to, in steps.
        """
        finest = min(LARGEST_VALUE / Fraction(value + 1), Fraction(LARGEST_SUM, total + 1))
        if exact_ratio <= finest:
            return cls(exact_ratio)
        return cls(Fraction(2) ** math.floor(math.log2(finest)))

    @property
    def exact(self) -> bool:
        """Whether whole steps are whole units."""
        return self.ratio.denominator == 1

    def down(self, cost: int) -> int:
        """A cost in units, rounded down."""
        return cost * self.ratio.numerator // self.ratio.denominator

    def up(self, cost: int) -> int:
        """A cost in units, rounded up."""
        return -self.down(-cost)


def greatest_total(terms: Terms, tasks: int) -> int:
    """A bound, in steps, on what CP-SAT adds up when it checks a constraint for overflow.

    Args:
        terms: The base objective.
        tasks: The most tasks that one job has.
    """
    goal = terms.span + tasks * sum(terms.placement_costs.values())
    goal += sum(sum(costs) for costs in terms.pattern_costs)
    totals = [goal]
    totals += [2 * term.steepest * term.amount.high for term in terms.convex]
    for peak in terms.peaks:
        for amount, free in peak.allowances:
            totals.append(
                abs(free) + peak.weight * tasks * sum(abs(size) for size, _ in amount.terms)
            )
    for quantile in terms.quantiles:
        for deviations, _ in quantile.scenarios:
            totals.append(tasks * math.ceil(abs(deviations).sum()))
        for slopes, intercept in quantile.minorants:
            totals.append(math.ceil(tasks * abs(slopes).sum() - intercept))
    return max(totals)


class Amounts:
    """Gives each amount a variable that is never above it, and one that is never below it.

    They are one and the same unless the amounts are too large to be counted in their own steps.

    Attributes:
        unit: The whole steps of an amount that 1 stands for.
    """

    def __init__(self, model: StrengthenedModel, terms: Terms, scale: CostScale) -> None:
        self._model = model
        self._tasks = sum(job.count for job in model.problem.jobs)
        self._rounded: dict[tuple[Amount, int], IntVar] = {}
        self.unit = 1
        if not scale.exact:
            largest = max((amount.high for amount in terms.amounts), default=0)
            self.unit = largest // LARGEST_ROUNDED_AMOUNT + 1

    def rounded_down(self, amount: Amount) -> IntVar:
        """The amount in units, with each coefficient rounded down."""
        return self._variable(amount, 0)

    def rounded_up(self, amount: Amount) -> IntVar:
        """The amount in units, with each coefficient rounded up."""
        return self._variable(amount, self.unit - 1)

    def _variable(self, amount: Amount, added: int) -> IntVar:
        """The amount with `added` put on each coefficient before it is rounded down."""
        if (amount, added) in self._rounded:
            return self._rounded[amount, added]
        # A placement that alone passes the amount's range is in no plan, whatever its coefficient.
        terms = [(min(size, amount.high + 1), placed) for size, placed in amount.terms]
        total = self._model.total(((size + added) // self.unit, each) for size, each in terms)
        if amount.base is not None:
            total += self._variable(amount.base, added)

        low, high = amount.low, amount.high
        if self.unit > 1:
            low, high = 0, high // self.unit + 2 * self._tasks
        variable = self._model.native.new_int_var(low, high, "")
        self._model.native.add(variable == total)
        self._rounded[amount, added] = variable
        return variable


class Objective:
    """Adds the caps and the goal. The true goal is at least `offset` + `unit` × the model's."""

    def __init__(self, model: StrengthenedModel) -> None:
        self._model = model
        self._subproblem = subproblem = model.subproblem
        self.offset = Fraction(0)
        self.unit = Fraction(1)

        for cap in subproblem.problem.caps:
            self._add_cap(cap)
        goal = weighted(self._goal())
        model.native.minimize(goal)
        if subproblem.at_most is not None:
            cutoff = math.floor((subproblem.at_most - self.offset) / self.unit)
            cutoff = max(-LARGEST_SUM, min(cutoff, LARGEST_SUM))
            if model.native.proto.objective.vars:
                # Not as a row, in which only presolve would see a reason to fix by reduced costs.
                model.native.proto.objective.domain.extend([-LARGEST_SUM, cutoff])
            else:
                model.native.add(goal <= cutoff)

    def true_bound(self, bound: float) -> Fraction:
        """A bound of the true goal, from CP-SAT's bound of the model."""
        return self.offset + self.unit * math.floor(bound + 1e-6)

    def _goal(self) -> WeightedSum:
        subproblem = self._subproblem
        if subproblem.goal.amount:
            return self._model.of(subproblem.total_sum(subproblem.goal))
        terms = subproblem.problem.form.terms(subproblem).normalise()
        self.offset = terms.constant
        if subproblem.goal.has_factor:
            return self._product(terms)
        scale = self._choose_scale(terms, Fraction(1), terms.span)
        self.unit = terms.step / scale.ratio
        return self._sum_of(terms, scale)

    def _add_cap(self, cap: Cap) -> None:
        """A row whose costs are rounded down, so that it shuts out no plan that keeps the cap."""
        terms = cap.form.terms(self._subproblem).normalise()
        limit = (cap.limit - terms.constant) / terms.step
        if limit < terms.span:
            scale = self._choose_scale(terms, Fraction(1), terms.span)
            most = max(math.floor(limit * scale.ratio), -1)
            self._model.native.add(weighted(self._sum_of(terms, scale)) <= most)

    def _choose_scale(
        self, terms: Terms, exact_ratio: Fraction, greatest: Fraction | int
    ) -> CostScale:
        """The unit for a sum that is at most `greatest` of the base objective's steps."""
        tasks = max(job.count for job in self._subproblem.problem.jobs)
        scale = CostScale.fitting(exact_ratio, greatest, greatest_total(terms, tasks))
        amounts = [amount.high for amount in terms.amounts]
        self._model.largest = max(
            [self._model.largest, math.ceil(greatest * scale.ratio), *amounts]
        )
        return scale

    def _sum_of(self, terms: Terms, scale: CostScale) -> WeightedSum:
        """The sum of a base objective's terms."""
        model = self._model
        placement_costs = terms.placement_costs.items()
        costs = model.of((scale.down(cost), placed) for placed, cost in placement_costs)
        for pattern_costs, chosen in zip(terms.pattern_costs, model.pattern, strict=False):
            costs += zip(map(scale.down, pattern_costs), chosen, strict=True)
        amounts = Amounts(model, terms, scale)
        by_period: dict[int, WeightedSum] = defaultdict(list)
        for convex in terms.convex:
            cost = self._convex(amounts, convex, scale)
            by_period[convex.period] += cost
            costs += cost
        for plane in terms.period_planes:
            self._add_plane(plane, by_period[plane.period], scale)
        for peak in terms.peaks:
            costs += self._peak(peak, scale)
        for quantile in terms.quantiles:
            costs += self._quantile(quantile, scale)
        return costs

    def _product(self, terms: Terms) -> WeightedSum:
        """Eq. 43: the base objective × (lost work + 1). Its constant gives a linear term."""
        model = self._model
        least_lost, most_lost = self._subproblem.lost_range
        constant = terms.constant / terms.step
        greatest = (terms.span + abs(constant)) * (most_lost + 1)
        scale = self._choose_scale(terms, Fraction(constant.denominator), greatest)
        self.unit = terms.step / scale.ratio

        lost = model.native.new_int_var(least_lost, most_lost, "")
        base = self._sum_of(terms, scale)
        product = model.eq43_product(base, scale.up(terms.span), lost, most_lost)
        return [(1, product), (math.floor(constant * scale.ratio), lost)]

    def _convex(self, amounts: Amounts, term: ConvexTerm, scale: CostScale) -> WeightedSum:
        """A square as a product where that fits, and any other term as the most of its lines."""
        amount = term.amount
        if isinstance(term.function, Square) and scale.exact:
            # A square less its secant at the centre is d² − d, for a distance d from the centre.
            difference = amounts.rounded_down(amount) - term.centre
            reach = amount.low - term.centre, amount.high - term.centre
            distance, square = self._model.squared(difference, *reach)
            weight = scale.down(term.function.weight)
            return [(weight, square), (-weight, distance)]

        lines = []
        for slope, intercept in term.lines:
            if slope:
                rounded = amounts.rounded_down if slope > 0 else amounts.rounded_up
                lines.append(
                    scale.down(slope * amounts.unit) * rounded(amount) + scale.down(intercept)
                )
        return [(1, self._model.highest_of(lines, scale.up(term.greatest)))]

    def _add_plane(self, plane: PeriodPlane, cost: WeightedSum, scale: CostScale) -> None:
        """State a lower limit on a period's cost, unless costs are rounded or it could overflow."""
        model = self._model
        if scale.ratio == 1 and plane.unit <= LARGEST_PLANE_UNIT:
            least = weighted(model.of(plane.placements) + model.of_flags(plane.flags))
            model.native.add(weighted(cost) >= plane.unit * least)

    def _peak(self, term: PeakTerm, scale: CostScale) -> WeightedSum:
        """A maximum, as one variable that is above each of its members."""
        model = self._model
        peak = model.native.new_int_var(0, scale.up(term.greatest), "")
        for amount, free in term.allowances:
            costs = [(scale.down(term.weight * size), placed) for size, placed in amount.terms]
            model.native.add(peak >= model.total(costs) - scale.up(free))
        return [(1, peak)]

    def _quantile(self, term: QuantileTerm, scale: CostScale) -> WeightedSum:
        """A quantile's excess, with a literal for each scenario that may lie above it."""
        model = self._model
        excess = model.native.new_int_var(0, scale.up(term.greatest), "")

        def total(coefficients: "Floats") -> LinearExpr:
            scaled = (coefficients * float(scale.ratio)).tolist()
            return model.total(zip(map(math.floor, scaled), term.placements, strict=True))

        exemptions = []
        for deviations, big_m in term.scenarios:
            exempt = model.native.new_bool_var("")
            exemptions.append(exempt)
            model.native.add(excess >= total(deviations) - scale.up(math.ceil(big_m)) * exempt)
        model.native.add(LinearExpr.sum(exemptions) <= term.exempt)
        for slopes, intercept in term.minorants:
            model.native.add(excess >= total(slopes) + scale.down(math.floor(intercept)))
        return [(1, excess)]
