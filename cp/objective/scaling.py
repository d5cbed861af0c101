"""Scaling into 63 bits.

CP-SAT is exact, so it needs no margin. Only where the exact numbers would overflow are costs
counted in a coarser unit, and then every rounding is downwards, so that its bounds still hold.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

from ...models.search.terms import LevelTerms

LARGEST_VALUE = 2**50  # CP-SAT gives its bounds as floats
LARGEST_SUM = 2**59  # of all the terms of one constraint, each at its greatest


@dataclass(frozen=True)
class CostScale:
    """Turns costs in a level's steps into the model's units.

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
        room = min(LARGEST_VALUE / Fraction(value + 1), Fraction(LARGEST_SUM, total + 1))
        if exact_ratio <= room:
            return cls(exact_ratio)
        return cls(Fraction(2) ** math.floor(math.log2(room)))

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


def greatest_total(terms: LevelTerms, tasks: int) -> int:
    """A bound, in steps, on what CP-SAT adds up when it checks a constraint for overflow.

    Args:
        terms: The level.
        tasks: The most tasks that one job has.
    """
    goal = terms.span + tasks * sum(terms.choice_costs.values())
    goal += sum(sum(costs) for costs in terms.pattern_costs)
    totals = [goal]
    totals += [2 * term.steepest * term.amount.high for term in terms.convex]
    for peak in terms.peaks:
        for amount, free in peak.allowances:
            totals.append(free + peak.weight * tasks * sum(size for size, _ in amount.terms))
    for quantile in terms.quantiles:
        for deviations, _ in quantile.scenarios:
            totals.append(tasks * math.ceil(abs(deviations).sum()))
        totals += [tasks * math.ceil(abs(minorant).sum()) for minorant in quantile.minorants]
    return max(totals)
