"""A base objective as a constant and terms that are never negative, in whole steps.

All that is constant or linear is taken out of the other terms in exact arithmetic. What is left for
an engine is of the size of what a plan can change, however large the reserves or the costs are.

A convex cost of a whole amount is stated by lines that lie under it (an outer approximation). Each
line touches it at some whole amount and is nowhere above it. So any set of lines gives a lower
bound, and it is exact at the amounts where they touch.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ..integer.problem import Placement
from ..integer.time_indexed import JobPlacement, PlacementSum
from .subproblem import FlagSum, Subproblem

if TYPE_CHECKING:
    from ..bounds.arrays import Floats, Ints

CONVERSION_LOSS = Fraction(1, 10**13)  # of a value: more than making it from floats can lose


@dataclass(frozen=True, eq=False)
class Amount:
    """A linear sum, such as the MW out in a period.

    Attributes:
        terms: Its own terms.
        low: The least that it is in any plan.
        high: The most.
        base: Another amount that is added to it, which keeps nested sums short.
    """

    terms: PlacementSum
    low: int
    high: int
    base: "Amount | None" = None

    @cached_property
    def largest_coefficient(self) -> int:
        """The most that one task changes it by, and at least 1."""
        own = max((abs(coefficient) for coefficient, _ in self.terms), default=1)
        if self.base is None:
            return own
        return max(own, self.base.largest_coefficient)


class Line(NamedTuple):
    """`slope` × amount + `intercept`."""

    slope: int
    intercept: int

    def at(self, amount: int) -> int:
        """The line's value."""
        return self.slope * amount + self.intercept


class Piece(NamedTuple):
    """A stretch of amounts over which a term rises at one slope."""

    slope: int
    left: float
    right: float


class ConvexFunction(Protocol):
    """A convex function of a whole amount."""

    def line_at(self, amount: int) -> Line:
        """A line that touches the function here and is above it at no whole amount."""


@dataclass(frozen=True)
class Square:
    """`weight` × amount². Its lines are secants, each of which touches at two amounts in a row."""

    weight: int

    def line_at(self, amount: int) -> Line:
        """The secant from this amount to the next."""
        return Line(self.weight * (2 * amount + 1), -self.weight * amount * (amount + 1))


class Loads:
    """Whole loads in ascending order, with the sum of those from each position on."""

    def __init__(self, loads: Iterable[int]) -> None:
        self.ascending = sorted(loads)
        self.sums_from = [0, *accumulate(reversed(self.ascending))][::-1]


@dataclass(frozen=True)
class Shortfall:
    """`weight` × the sum over `loads` of what is not met by `capacity` − `scale` × amount."""

    weight: int
    loads: Loads
    capacity: int
    scale: int

    def line_at(self, amount: int) -> Line:
        """The piece on which the loads that this amount leaves unmet are the only ones."""
        met = bisect_right(self.loads.ascending, self.capacity - self.scale * amount)
        unmet = len(self.loads.ascending) - met
        intercept = self.loads.sums_from[met] - unmet * self.capacity
        return Line(self.weight * unmet * self.scale, self.weight * intercept)

    def kinks(self, low: int, high: int) -> list[int]:
        """The amounts above `low` and up to `high` at which one more load goes unmet, ascending."""
        loads = self.loads.ascending
        first = bisect_left(loads, self.capacity - self.scale * high + 1)
        stop = bisect_right(loads, self.capacity - self.scale * low)
        return [(self.capacity - load) // self.scale + 1 for load in reversed(loads[first:stop])]


@dataclass(frozen=True)
class ConvexTerm:
    """What is left of a convex function when its line at `centre` is taken off it.

    Attributes:
        period: The period whose cost it is.
        amount: What it is a function of.
        function: The whole function.
        centre: An amount at which the term is 0.
        points: The other amounts at which its lines are to be exact.
    """

    period: int
    amount: Amount
    function: ConvexFunction
    centre: int
    points: Sequence[int]

    @cached_property
    def linear_part(self) -> Line:
        """The line that was taken off."""
        return self.function.line_at(self.centre)

    def line_at(self, amount: int) -> Line:
        """A line that touches the term here."""
        slope, intercept = self.function.line_at(amount)
        return Line(slope - self.linear_part.slope, intercept - self.linear_part.intercept)

    def at(self, amount: int) -> int:
        """The term's exact value."""
        return self.line_at(amount).at(amount)

    @cached_property
    def lines(self) -> list[Line]:
        """Its lines by ascending slope, the level one among them."""
        low, high = self.amount.low, self.amount.high
        inside = {min(max(point, low), high) for point in self.points}
        return sorted({Line(0, 0), *map(self.line_at, inside)})

    def pieces(self) -> list[Piece]:
        """The upper envelope of the lines, from the least amount to the greatest."""
        edges: list[float] = [self.amount.low]
        for flatter, steeper in pairwise(self.lines):
            crossing = (flatter.intercept - steeper.intercept) / (steeper.slope - flatter.slope)
            edges.append(min(max(crossing, self.amount.low), self.amount.high))
        edges.append(self.amount.high)
        stretches = zip(self.lines, pairwise(edges), strict=True)
        return [Piece(line.slope, left, right) for line, (left, right) in stretches]

    @cached_property
    def greatest(self) -> int:
        """The most that the term can be."""
        return max(self.at(self.amount.low), self.at(self.amount.high))

    @cached_property
    def steepest(self) -> int:
        """The most that one more or one less of the amount can change the term."""
        return max(-self.line_at(self.amount.low).slope, self.line_at(self.amount.high).slope)


class PeriodPlane(NamedTuple):
    """The convex term of a period, or 0 if it has none, is at least `unit` × these two sums."""

    period: int
    unit: int
    placements: PlacementSum
    flags: FlagSum


class PeriodRisks(NamedTuple):
    """What the placements add to one period's risk.

    Attributes:
        period: The period.
        placements: The positions of those that add any, ascending.
        risks: A row for each of them and a column for each scenario, times the excess's weight.
        rank: The position of the quantile among the sorted scenarios, from 0.
    """

    period: int
    placements: "Ints"
    risks: "Floats"
    rank: int


class ScenarioRow(NamedTuple):
    """One scenario: what each placement adds to its deviation, and its big-M."""

    deviations: "Floats"
    big_m: float


class Minorant(NamedTuple):
    """A constant plus what each placement adds, which a period's excess is never below."""

    slopes: "Floats"
    intercept: float = 0.0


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
    minorants: list[Minorant]
    greatest: int

    @property
    def sensitivity(self) -> int:
        """The most that one placement or one exemption can change the excess."""
        sums = [slopes for slopes, _ in (*self.minorants, *self.scenarios)]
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
