"""What the search adds to the paper's model: tighter rows, a subproblem's limits, and its goal.

The goal is scaled into the range in which a floating-point engine is trusted. Call the most that
one variable can change the goal its sensitivity. An engine errs in two ways:

- It takes a number within its feasibility tolerance of a whole one as whole, and a row that is
  missed by that tolerance as kept. That admits more, and so understates a plan's goal by about the
  tolerance times the sensitivity. The search sees this when it checks the plan.
- It takes a reduced cost within its dual tolerance as zero, which can overstate a bound.

Every bound is lowered, and every cutoff raised, by a margin for both. Where two values of the goal
can be closer than the margin, the engine's word does not close the gap, and the search checks the
near ties exactly.

Real costs have too many ties for that, and so have models of period patterns, whose rows hold no
MW. If no two of their values are nearly as close as the dual tolerance, their margin is at most
half the least difference.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

import pyomo.core as pyo

from ..models.integer.problem import LOST_WORK, MOVES, Cap, JobPrecedence
from ..models.search.engine import Condition, exclusion, exclusions
from ..models.terms.goal import Amount, PeakTerm, PeriodPlane, QuantileTerm, Terms
from ..models.terms.subproblem import Flag, Subproblem
from ..models.terms.valid_inequalities import LinearRow, class_rows, precedence_rows
from .model import Model
from .variables import WeightedSum, weighted

if TYPE_CHECKING:
    from ..models.bounds.arrays import Floats

LARGEST_AMOUNT = 100_000  # in a row, for one step of it to be well above an engine's tolerance

USUAL_TOLERANCE = Fraction(1, 10**6)
FINEST_TOLERANCE = Fraction(1, 10**8)
SAFETY = 4  # the doubt about a plan, in tolerances × the sensitivity
SURCHARGE = 2  # in margins: one to reach the raised cutoff, and one for the engine's own error

LARGEST_COST = 2**17  # the sensitivity, as the engine sees it
LARGEST_COEFFICIENT = 2**10  # in a row of the goal
DUAL_ERROR = Fraction(1, 10**5)  # in the engine's own units: 100 times its dual tolerance
PLANE_DIVISOR = 2**6  # brings the largest price in a period's cutting plane down to 2¹⁰

# With larger ones, HiGHS takes a piece of a convex term for an integer with a wide range, and its
# reduced-cost fixing then spends most of a solve on stepping through that range.
LARGEST_IN_AMOUNT = 2**4


# The constraints


class StrengthenedModel(Model):
    """The constraints of a subproblem. With the formulation "plain", no row is tightened.

    Attributes:
        subproblem: What it states.
        pattern: For each period and each of its patterns, whether that is what runs then.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem = subproblem
        self.pattern: list[list[Any]] = []
        self._flags: dict[Flag, Any] = {}
        super().__init__(subproblem, math.inf if subproblem.exact else LARGEST_AMOUNT)
        self._period_patterns()
        self._add_rows("size_classes", class_rows(subproblem))
        self._earlier_goals()
        for conditions in exclusions(subproblem):
            self.exclude(conditions)

    def eq3_eq4_limits(self, largest_amount: float) -> None:
        """Patterns keep every limit, so a model that has them needs no row for it."""
        if not self.subproblem.patterns:
            super().eq3_eq4_limits(largest_amount)

    def eq5_precedence(self, precedence: JobPrecedence) -> None:
        """A row for each period gives a stronger linear relaxation than one on the starts."""
        if self.subproblem.has_precedence_rows:
            self._add_rows("eq5_precedence", precedence_rows(self.subproblem, precedence))
        else:
            super().eq5_precedence(precedence)

    def of_flags(self, terms: Iterable[tuple[float, Flag]]) -> WeightedSum:
        """A sum of the flags of the size classes. Each gets its variable when it is first used."""
        weighted_flags = []
        for coefficient, flag in terms:
            if flag not in self._flags:
                whole = flag.kind != "rise"  # a rise is whole if the counts are
                self._flags[flag] = self.new_variable(flag.kind, 1, whole=whole)
            weighted_flags.append((coefficient, self._flags[flag]))
        return weighted_flags

    def exclude(self, conditions: list[Condition], unless: Any = 0) -> None:
        """Not all of these conditions hold, unless a binary variable is 1."""
        holding = []
        for placements, tasks, job_tasks in conditions:
            if job_tasks == 1:
                holding += self.of((1, each) for each in placements)
                continue
            holds = self.new_variable("holds", 1, whole=True)
            allowed = tasks - 1 + (job_tasks - tasks + 1) * holds
            self.add("excluded", self.count(placements) <= allowed)
            holding.append((1, holds))
        self.add("excluded", weighted(holding) <= len(conditions) - 1 + unless)

    def _period_patterns(self) -> None:
        """Each period takes one pattern, which holds as many of each item as are running."""
        for period, patterns in enumerate(self.subproblem.patterns or ()):
            # With whole starts, no mix of patterns costs less than the true one, so they may mix.
            chosen = [self.new_variable("pattern", 1) for _ in patterns.out]
            self.pattern.append(chosen)
            self.add("one_pattern", weighted((1, each) for each in chosen) == 1)
            for item, counts in zip(patterns.items, patterns.counts.T.tolist(), strict=True):
                running = self.subproblem.running[period].get(item, [])
                if running or any(counts):
                    balance = self.of((-1, each) for each in running)
                    balance += zip(counts, chosen, strict=True)
                    self.add("pattern_items", weighted(balance) == 0)

    def _add_rows(self, name: str, rows: Iterable[LinearRow]) -> None:
        for row in rows:
            total = weighted(self.of(row.placements) + self.of_flags(row.flags))
            self.add(name, (row.limit if row.is_equation else None, total, row.limit))

    def _earlier_goals(self) -> None:
        """The lost work lies in the subproblem's range, and a replan moves no more than it must."""
        subproblem = self.subproblem
        least, most = subproblem.lost_range
        least_possible, most_possible = self.problem.lost_range
        if least > least_possible or most < most_possible:
            self.add("eq6_total_cut", (least, self.total(subproblem.total_sum(LOST_WORK)), most))
        if subproblem.most_moves is not None:
            self.add("moves", self.total(subproblem.total_sum(MOVES)) <= subproblem.most_moves)


# The goal and the caps


def tolerance_for(resolution: Fraction, sensitivity: Fraction) -> Fraction:
    """The loosest tolerance at which the doubt is half the resolution, or else the finest."""
    wanted = resolution / (2 * SAFETY * sensitivity)
    return min(max(wanted, FINEST_TOLERANCE), USUAL_TOLERANCE)


def divisor(largest: int, allowed: int) -> int:
    """The least power of two that brings `largest` down to `allowed`. Dividing by it is exact."""
    return 1 << (max(largest - 1, 0) // allowed).bit_length()


class Amounts:
    """States amounts in one unit, in which no coefficient is large.

    Attributes:
        unit: The whole steps of an amount that 1 stands for.
    """

    def __init__(self, model: StrengthenedModel, terms: Terms) -> None:
        self._model = model
        largest = max((amount.largest_coefficient for amount in terms.amounts), default=1)
        self.unit = divisor(largest, LARGEST_IN_AMOUNT)

        # An amount that others include gets a variable, so that its terms are written once.
        self._variable_of: dict[Amount, object] = {}
        for amount in terms.amounts:
            if amount.base is not None and amount.base not in self._variable_of:
                self._define(amount.base)

    def sum_of(self, amount: Amount) -> WeightedSum:
        """An amount in terms of the model's variables."""
        if amount in self._variable_of:
            return [(1, self._variable_of[amount])]
        terms = self._model.of((size / self.unit, placed) for size, placed in amount.terms)
        if amount.base is not None:
            terms += self.sum_of(amount.base)
        return terms

    def _define(self, amount: Amount) -> None:
        variable = self._model.new_variable("amount")
        balance = weighted([*self.sum_of(amount), (-1, variable)])
        self._model.add("amount_sum", balance == 0)
        self._variable_of[amount] = variable


class _Goal(NamedTuple):
    """`constant` + `step` × `costs`, of which no one variable changes more than `sensitivity`."""

    costs: WeightedSum
    constant: Fraction = Fraction(0)
    step: Fraction = Fraction(1)
    sensitivity: int = 1


class Objective:
    """Adds the caps and the goal to a model. The true goal is `offset` + `unit` × the model's.

    Attributes:
        sensitivity: The most that one variable can change the true goal.
        tolerance: The feasibility tolerance that the engine should keep.
        doubt: By how much of the true goal that tolerance lets the engine misjudge a plan.
        margin: What is taken off the engine's bounds, and added to its cutoff.
        cutoff: The model's value above which no plan is of interest, if there is one.
    """

    def __init__(self, model: StrengthenedModel) -> None:
        self._model = model
        self._subproblem = subproblem = model.subproblem

        for cap in subproblem.problem.caps:
            self._add_cap(cap)
        goal = self._goal()
        scale = divisor(goal.sensitivity, LARGEST_COST)
        scaled = [(cost / scale, variable) for cost, variable in goal.costs]
        model.native.goal = pyo.Objective(expr=weighted(scaled))
        self.offset = goal.constant
        self.unit = goal.step * scale

        self.sensitivity = goal.step * goal.sensitivity
        self.tolerance = tolerance_for(subproblem.resolution, self.sensitivity)
        self.doubt = SAFETY * self.tolerance * self.sensitivity
        dual_error = DUAL_ERROR * self.unit
        self.margin = self.doubt + dual_error
        half_resolution = subproblem.resolution / 2
        has_many_ties = subproblem.patterns or subproblem.problem.form.in_floats
        if has_many_ties and half_resolution >= dual_error:
            self.margin = min(self.margin, half_resolution)
        self.cutoff: float | None = None
        if subproblem.at_most is not None:
            self.cutoff = float((subproblem.at_most + self.margin - self.offset) / self.unit)
            self._surcharge_incumbent()

    def true_bound(self, bound: float) -> Fraction:
        """A safe bound of the true goal, from the engine's bound of the model."""
        if self.cutoff is not None:
            bound = min(bound, self.cutoff)
        return self.offset + self.unit * Fraction(bound) - self.margin

    def _surcharge_incumbent(self) -> None:
        """Put the incumbent out of interest, if it is within the margin of a better plan.

        Barring it would do too, but would leave HiGHS nothing to prune with.
        """
        subproblem = self._subproblem
        if subproblem.incumbent is None or 2 * self.margin <= subproblem.resolution:
            return
        conditions = exclusion(subproblem, subproblem.incumbent)
        if conditions:
            surcharged = self._model.new_variable("surcharged", 1, whole=True)
            self._model.native.goal.expr += float(SURCHARGE * self.margin / self.unit) * surcharged
            self._model.exclude(conditions, unless=surcharged)

    def _goal(self) -> _Goal:
        subproblem = self._subproblem
        if subproblem.goal.amount:
            counted = subproblem.total_sum(subproblem.goal)
            sensitivity = max((count for count, _ in counted), default=1)
            return _Goal(self._model.of(counted), sensitivity=sensitivity)
        terms = subproblem.problem.form.terms(subproblem).normalise()
        if subproblem.goal.has_factor:
            return self._product(terms)
        return _Goal(self._sum_of(terms), terms.constant, terms.step, terms.sensitivity)

    def _add_cap(self, cap: Cap) -> None:
        """A row that is eased by the doubt, so that it shuts out no plan that keeps the cap."""
        terms = cap.form.terms(self._subproblem).normalise()
        limit = (cap.limit - terms.constant) / terms.step
        if limit >= terms.span:
            return
        scale = divisor(terms.sensitivity, LARGEST_COEFFICIENT)
        doubt = SAFETY * USUAL_TOLERANCE * terms.sensitivity
        costs = [(cost / scale, variable) for cost, variable in self._sum_of(terms)]
        # The slack keeps it a row where no placement has a cost.
        total = weighted([*costs, (1, self._model.new_variable("cap_slack"))])
        self._model.add("cap", total <= max(float((limit + doubt) / scale), -1.0))

    def _sum_of(self, terms: Terms) -> WeightedSum:
        """The sum of a base objective's terms, in their steps."""
        model = self._model
        costs = model.of((cost, placed) for placed, cost in terms.placement_costs.items())
        for pattern_costs, chosen in zip(terms.pattern_costs, model.pattern, strict=False):
            costs += zip(pattern_costs, chosen, strict=True)
        amounts = Amounts(model, terms)
        by_period: dict[int, WeightedSum] = defaultdict(list)
        for convex in terms.convex:
            cost = model.period_cost(amounts.sum_of(convex.amount), convex.pieces(), amounts.unit)
            by_period[convex.period] += cost
            costs += cost
        for plane in terms.period_planes:
            self._add_plane(plane, by_period[plane.period])
        for peak in terms.peaks:
            costs += self._peak(amounts, peak)
        for quantile in terms.quantiles:
            costs += self._quantile(quantile)
        return costs

    def _product(self, terms: Terms) -> _Goal:
        """Eq. 43. The base objective's constant times the lost work stays out of the big-M."""
        _, most_lost = self._subproblem.lost_range
        unit = divisor(terms.span, LARGEST_COEFFICIENT)
        base = [(cost / unit, each) for cost, each in self._sum_of(terms)]
        product = self._model.eq43_product(base, terms.span / unit, most_lost)

        constant = terms.constant / terms.step
        losses = self._subproblem.total_sum(LOST_WORK)
        costs = self._model.of((float(constant * lost), each) for lost, each in losses)
        costs += [(unit * cost, each) for cost, each in product]
        sensitivity = max(1, terms.span, math.ceil(abs(constant))) * (most_lost + 1)
        return _Goal(costs, terms.constant, terms.step, sensitivity)

    def _add_plane(self, plane: PeriodPlane, cost: WeightedSum) -> None:
        """State a lower limit on a period's cost."""
        model = self._model
        terms = model.of(plane.placements) + model.of_flags(plane.flags)
        terms += [(-slope / plane.unit, filled) for slope, filled in cost]
        scaled = [(coefficient / PLANE_DIVISOR, variable) for coefficient, variable in terms]
        if any(coefficient for coefficient, _ in scaled):
            model.add("period_plane", weighted(scaled) <= 0)

    def _peak(self, amounts: Amounts, term: PeakTerm) -> WeightedSum:
        """A maximum, as one variable that is above each of its members."""
        model = self._model
        peak = model.new_variable("peak")
        unit_cost = term.weight * amounts.unit
        for amount, free in term.allowances:
            beyond_peak = weighted([*amounts.sum_of(amount), (-1, peak)])
            model.add("peak_cost", beyond_peak <= free / unit_cost)
        return [(unit_cost, peak)]

    def _quantile(self, term: QuantileTerm) -> WeightedSum:
        """A quantile's excess, with a binary variable for each scenario that may lie above it."""
        model = self._model
        unit = divisor(term.greatest, LARGEST_COEFFICIENT)
        excess = model.new_variable("excess")

        def beyond_excess(coefficients: "Floats") -> WeightedSum:
            scaled = (coefficients / float(unit)).tolist()
            return [*model.of(zip(scaled, term.placements, strict=True)), (-1, excess)]

        exemptions: WeightedSum = []
        for deviations, big_m in term.scenarios:
            row = beyond_excess(deviations)
            if term.exempt:
                exempt = model.new_variable("above_quantile", 1, whole=True)
                exemptions.append((1, exempt))
                row.append((-big_m / unit, exempt))
            model.add("scenario_excess", weighted(row) <= 0)
        if exemptions:
            model.add("quantile", weighted(exemptions) <= term.exempt)
        for slopes, intercept in term.minorants:
            model.add("excess_plane", weighted(beyond_excess(slopes)) <= -intercept / unit)
        return [(unit, excess)]
