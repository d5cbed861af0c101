"""The level of a problem as a sum over periods, and the lattice on which its values lie."""

import math
from fractions import Fraction
from functools import cached_property

from ..integer.problem import Problem
from ..lattice import common_step
from .water_filling import WaterFilling


class LevelShape:
    """With `out` steps out in a period, and `knee` from `knees`, the level is `offset` plus:

    - ssr: the sum of (out − knee)², plus `saving_price` for each step and period that the cut saves;
    - lvl: twice the sum of max(out − knee + saved / periods, 0), as the deviations up and down are equal;
    - min_reserve: the greatest out − knee.
    """

    def __init__(self, problem: Problem, cuts: tuple[int, int]) -> None:
        self.problem = problem
        self.water_filling = water_filling = WaterFilling(problem)
        self.floor, self.ceiling = water_filling.floor, water_filling.ceiling
        self.full_energy = problem.energy_range[1]
        self.saved = (
            self.full_energy - water_filling.energy(cuts[0], most=True),
            self.full_energy - water_filling.energy(cuts[1], most=False),
        )
        self.saving_price = 0
        mean = problem.mean_with(self.full_energy)
        if problem.objective == "lvl":
            centre = mean if problem.pinned_mean is None else problem.pinned_mean
            self.offset = (mean - centre) * problem.periods
        elif problem.objective == "min_reserve":
            centre = Fraction(math.floor(min(problem.full_reserve)))
            self.offset = -centre
        else:
            # Squares about the typical reserve are far smaller than those about zero, and so lose fewer digits.
            centre = Fraction(round(water_filling.surface(self.full_energy)))
            self.offset = centre * problem.periods * (2 * mean - centre)
            self.saving_price = 2 * int(centre)
        self.knees = [room - centre for room in problem.full_reserve]

    @property
    def separable(self) -> bool:
        """Whether each period has a cost of its own."""
        return self.problem.objective == "ssr" or (
            self.problem.objective == "lvl" and self.saved[1] == 0
        )

    def period_cost(self, period: int, out: int) -> Fraction:
        over = out - self.knees[period]
        return over * over if self.problem.objective == "ssr" else 2 * max(over, Fraction(0))

    @cached_property
    def magnitude(self) -> Fraction:
        """No level is further than this from `offset`."""
        reach = [
            max(abs(knee), abs(most - knee))
            for knee, most in zip(self.knees, self.ceiling, strict=True)
        ]
        if self.problem.objective == "min_reserve":
            return max(reach) + 1
        if self.problem.objective == "lvl":
            return 2 * (sum(reach, Fraction(1)) + self.saved[1])
        return (
            sum((far * far for far in reach), Fraction(1)) + abs(self.saving_price) * self.saved[1]
        )


class Lattice:
    """The values `base + n × granularity`, for whole n, among which every value of a goal lies."""

    def __init__(self, base: Fraction = Fraction(0), granularity: Fraction = Fraction(1)) -> None:
        self.base, self.granularity = base, granularity

    @classmethod
    def of_level(cls, shape: LevelShape) -> "Lattice":
        problem, one = shape.problem, Fraction(1)
        if problem.objective == "ssr":
            return cls(
                problem.level([0] * problem.periods),
                common_step([one, *(2 * knee for knee in shape.knees)]),
            )
        if problem.objective == "lvl":
            return cls(
                shape.offset,
                2 * common_step([one / problem.periods if shape.saved[1] else one, *shape.knees]),
            )
        return cls(shape.offset, common_step([one, *shape.knees]))

    def times_whole(self) -> "Lattice":
        return Lattice(Fraction(0), common_step([self.base, self.granularity]))

    def up(self, value: Fraction) -> Fraction:
        return self.base + math.ceil((value - self.base) / self.granularity) * self.granularity

    def below(self, value: Fraction) -> Fraction:
        return self.up(value) - self.granularity
