"""A base objective as a constant and terms that are never negative, in whole steps.

All that is constant or linear is taken out of the other terms in exact arithmetic. What is left for
an engine is of the size of what a plan can change, however large the reserves or the costs are.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from ..integer.problem import Placement
from ..integer.time_indexed import JobPlacement
from .convex import Amount, ConvexTerm
from .subproblem import Subproblem
from .valid_inequalities import PeriodPlane

if TYPE_CHECKING:
    from ..bounds.arrays import Floats, Ints

CONVERSION_LOSS = Fraction(1, 10**13)  # of a value: more than making it from floats can lose


class PeriodRisks(NamedTuple):
    """What the placements add to one period's risk.

    Attributes:
        placements: The positions of those that add any, ascending.
        risks: A row for each of them and a column for each scenario, times the excess's weight.
        rank: The position of the quantile among the sorted scenarios, from 0.
    """

    placements: "Ints"
    risks: "Floats"
    rank: int


class ScenarioRow(NamedTuple):
    """One scenario: what each placement adds to its deviation, and its big-M."""

    deviations: "Floats"
    big_m: float


@dataclass(frozen=True)
class QuantileTerm:
    """One period's excess of a quantile over the mean, with a big-M for each scenario.

    The excess is at least 0, and at least each scenario's deviation from the mean, except in as
    many scenarios as may lie above the quantile. A binary variable says which those are.

    Attributes:
        placements: Those that add to the period's risk. All the coefficients are in their order.
        exempt: How many scenarios may lie above the quantile.
        scenarios: The scenarios that the model states. Leaving some out can only lower the excess.
        minorants: Linear sums that the excess of no plan is below.
        greatest: No plan's excess, and no big-M, is above this.
    """

    placements: list[JobPlacement]
    exempt: int
    scenarios: list[ScenarioRow]
    minorants: list["Floats"]
    greatest: int

    @property
    def sensitivity(self) -> int:
        """The most that one placement or one exemption can change the excess."""
        sums = [*self.minorants, *(row.deviations for row in self.scenarios)]
        effects = [float(abs(coefficients).max()) for coefficients in sums]
        return math.ceil(max(effects + [row.big_m for row in self.scenarios]))


class Allowance(NamedTuple):
    """An amount, and how much of its cost is free."""

    amount: Amount
    free: int


@dataclass(frozen=True)
class PeakTerm:
    """The greatest of `weight` × amount − free among some allowances, and at least 0.

    That states a bottleneck, and any convex cost by its planes.
    """

    weight: int
    allowances: list[Allowance]

    @property
    def greatest(self) -> int:
        """The most that the term can be."""
        return max(self.weight * amount.high - free for amount, free in self.allowances)


class Terms:
    """The base objective is at least `constant` + `step` × the sum of the terms.

    Args:
        subproblem: Whose base objective it is.
        step: What a cost of 1 stands for.
        from_floats: Whether the terms are made from floats, and so may be a little too high.

    Attributes:
        constant: The part that no plan changes.
        placement_costs: The cost of each task that takes a placement.
        pattern_costs: For each period, the cost of each of its patterns, if the model has patterns.
        convex: Convex functions of linear amounts.
        period_planes: Further lower limits on those, if the model has size classes.
        peaks: Maxima of linear amounts.
        quantiles: Excesses of a quantile over the mean.
    """

    def __init__(self, subproblem: Subproblem, step: Fraction, from_floats: bool = False) -> None:
        self.step = step
        self.constant = Fraction(0)
        self.placement_costs: dict[JobPlacement, int] = dict.fromkeys(subproblem.placements, 0)
        self.pattern_costs: list[list[int]] = []
        self.convex: list[ConvexTerm] = []
        self.period_planes: list[PeriodPlane] = []
        self.peaks: list[PeakTerm] = []
        self.quantiles: list[QuantileTerm] = []
        self._subproblem = subproblem
        self._from_floats = from_floats

    def add_linear(self, price: int, terms: Iterable[tuple[int, JobPlacement]]) -> None:
        """Add a price times a linear sum."""
        for amount, placed in terms:
            self.placement_costs[placed] += price * amount

    def add_costs(self, cost_of: Callable[[int, Placement], float]) -> None:
        """Add a cost in floats for each task and placement, rounded down to the step."""
        jobs, step = self._subproblem.problem.jobs, float(self.step)
        for placed in self.placement_costs:
            cost = cost_of(jobs[placed.job].tasks[0], placed.placement)
            self.placement_costs[placed] += math.floor(cost / step)

    def normalise(self) -> "Terms":
        """Move each job's least cost, and each period's cheapest pattern, into the constant."""
        subproblem = self._subproblem
        moved = size = 0
        for job, placements in zip(
            subproblem.problem.jobs, subproblem.placements_by_job, strict=True
        ):
            least = min(self.placement_costs[placed] for placed in placements)
            moved += job.count * least
            size += job.count * abs(least)
            for placed in placements:
                self.placement_costs[placed] -= least
        for costs in self.pattern_costs:
            least = min(costs)
            moved += least
            costs[:] = [cost - least for cost in costs]
        if self._from_floats:
            self.constant -= CONVERSION_LOSS * (abs(self.constant) + self.step * (size + self.span))
        self.constant += self.step * moved
        return self

    @cached_property
    def amounts(self) -> list[Amount]:
        """The amounts that the terms depend on. One that is another's base comes before it."""
        amounts = [term.amount for term in self.convex]
        for peak in self.peaks:
            amounts += [allowance.amount for allowance in peak.allowances]
        return amounts

    @cached_property
    def span(self) -> int:
        """No plan's terms add up to more than this."""
        subproblem = self._subproblem
        total = 0
        for job, placements in zip(
            subproblem.problem.jobs, subproblem.placements_by_job, strict=True
        ):
            total += job.count * max(self.placement_costs[placed] for placed in placements)
        total += sum(max(costs) for costs in self.pattern_costs)
        total += sum(term.greatest for term in self.convex)
        total += sum(term.greatest for term in self.peaks)
        return total + sum(term.greatest for term in self.quantiles)

    @cached_property
    def sensitivity(self) -> int:
        """The most that one variable of a model can change the cost of a placement or of a period.

        An engine's errors are about its tolerance times this.
        """
        by_period: dict[int, int] = defaultdict(int)
        for term in self.convex:
            by_period[term.period] += term.steepest * term.amount.largest_coefficient
        effects = [1, *self.placement_costs.values(), *by_period.values()]
        effects += [max(costs) for costs in self.pattern_costs]
        effects += [term.sensitivity for term in self.quantiles]
        for peak in self.peaks:
            effects += [peak.weight * each.amount.largest_coefficient for each in peak.allowances]
        return max(effects)
