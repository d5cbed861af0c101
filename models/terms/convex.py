"""Convex costs of a whole amount, stated by lines that lie under them (an outer approximation).

Each line touches its function at some whole amount and is nowhere above it. So any set of lines
gives a lower bound, and it is exact at the amounts where they touch.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple, Protocol

from ..integer.time_indexed import PlacementSum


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
