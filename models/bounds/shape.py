"""A base objective as a sum over periods, and the lattice on which its values lie."""

import math
from fractions import Fraction
from functools import cached_property

from ..integer.problem import Problem
from ..lattice import common_step
from .quick import WaterFilling


def sums_over_periods(problem: Problem) -> bool:
    """Whether the Lagrangian relaxation of the reserves, and so the programme, can state it."""
    return problem.form.reserve_kind in ("squares", "deviation")


class ReserveShape:
    """The base objective of a form of the reserves, in terms of the steps out in each period.

    A period's *knee* is the MW out that bring its reserve to a central value. A plan's *saving* is
    the energy by which it falls short of every job's greatest outage. The base objective is
    `offset` plus:

    - for `SquaredReserve`, the sum of (out − knee)², plus `saving_price` × the saving;
    - for `ReserveDeviation`, twice the sum of max(out − knee + saving / periods, 0), as the
      deviations below the mean equal those above it;
    - for `LeastReserve`, the greatest out − knee.

    Args:
        problem: The problem.
        lost_range: The least and the greatest lost work of the plans that count.

    Attributes:
        floor: What is out in each period whatever the plan.
        ceiling: The most that can be out in each period.
        saved: Limits on the saving, the least and the greatest.
    """

    def __init__(self, problem: Problem, lost_range: tuple[int, int]) -> None:
        self.problem = problem
        water_filling = WaterFilling(problem)
        self.floor, self.ceiling = water_filling.floor, water_filling.ceiling
        least_lost, most_lost = lost_range
        _, full_energy = problem.energy_range
        self.saved = (
            full_energy - water_filling.most_energy(least_lost),
            full_energy - water_filling.least_energy(most_lost),
        )
        self.saving_price = 0
        mean = problem.mean_with(full_energy)
        if problem.form.reserve_kind == "deviation":
            centre = mean if problem.pinned_mean is None else problem.pinned_mean
            self.offset = (mean - centre) * problem.periods
        elif problem.form.reserve_kind == "least":
            centre = Fraction(math.floor(min(problem.full_reserve)))
            self.offset = -centre
        else:
            # Squares about the typical reserve are far smaller than those about 0, and so lose
            # fewer digits in floats.
            centre = Fraction(round(water_filling.surface(full_energy)))
            self.offset = centre * problem.periods * (2 * mean - centre)
            self.saving_price = 2 * int(centre)
        self.knees = [reserve - centre for reserve in problem.full_reserve]

    @property
    def separable(self) -> bool:
        """Whether each period has a cost of its own."""
        if self.problem.form.reserve_kind == "deviation":
            return self.saved == (0, 0)
        return self.problem.form.reserve_kind == "squares"

    @cached_property
    def magnitude(self) -> Fraction:
        """No base objective is further than this from `offset`."""
        distances = [
            max(abs(knee), abs(most - knee))
            for knee, most in zip(self.knees, self.ceiling, strict=True)
        ]
        _, most_saved = self.saved
        if self.problem.form.reserve_kind == "least":
            return max(distances) + 1
        if self.problem.form.reserve_kind == "deviation":
            return 2 * (sum(distances, Fraction(1)) + most_saved)
        squares = sum((distance * distance for distance in distances), Fraction(1))
        return squares + abs(self.saving_price) * most_saved


class Lattice:
    """The values `base + n × granularity`, for whole n, among which every value of a goal lies."""

    def __init__(self, base: Fraction = Fraction(0), granularity: Fraction = Fraction(1)) -> None:
        self.base, self.granularity = base, granularity

    def times_whole(self) -> "Lattice":
        """The lattice of these values times any whole number."""
        return Lattice(Fraction(0), common_step([self.base, self.granularity]))

    def up(self, value: Fraction) -> Fraction:
        """The least point that is not below a value."""
        return self.base + math.ceil((value - self.base) / self.granularity) * self.granularity

    def down(self, value: Fraction) -> Fraction:
        """The greatest point that is not above a value."""
        return self.above(value) - self.granularity

    def below(self, value: Fraction) -> Fraction:
        """The greatest point that is below a value."""
        return self.up(value) - self.granularity

    def above(self, value: Fraction) -> Fraction:
        """The least point that is above a value."""
        return self.base + ((value - self.base) // self.granularity + 1) * self.granularity
