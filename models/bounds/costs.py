"""Goals that are a sum of a convex cost for each period and a cost for each choice.

This is the one statement of a goal that the Lagrangian relaxation and the dynamic programme read.
"""

from fractions import Fraction
from functools import cached_property
from statistics import median

import numpy as np

from ..certificates import Checker, Goal
from ..integer.problem import Problem
from ..objectives.forms import ReserveDeviation, SquaredReserve
from .arrays import Floats, Ints
from .shape import LevelShape
from .totals import Total, tabulate_choices
from .water_filling import WaterFilling


class SeparableCosts:
    """A goal as `offset` + the cost of each period's MW out + the cost of each choice.

    This base class is the goal that is always 0. Each subclass fills in its own terms.

    Args:
        problem: The problem.
        cuts: The least and the greatest total cut of the plans that count.
        most_moves: The most moves that they make, or None for any number.

    Attributes:
        goal: The same goal in plain terms, from which the checker states it afresh.
        totals: What the plans that count must keep, besides the problem's rules.
        choice_price: A choice costs this times its entry in `choice_amounts`.
        magnitude: No plan's terms add up to more than this in absolute value.
        typical_cost: About what misplacing one job for one period costs. It sets the scale of the
            searches, and no bound depends on it for its validity.
        floor: The least MW out in each period, in steps.
        ceiling: The most.
    """

    def __init__(self, problem: Problem, cuts: tuple[int, int], most_moves: int | None) -> None:
        self.problem = problem
        self.goal = Goal("nothing", cuts, most_moves)
        self.choices = tabulate_choices(problem)
        self.totals: list[Total] = []
        least_cut, most_cut = cuts
        least_possible, most_possible = problem.cut_range
        if least_cut > least_possible or most_cut < most_possible:
            self.totals.append(Total(self.choices.cut, least_cut, most_cut, "cut"))
        if most_moves is not None:
            self.totals.append(Total(self.choices.moved, 0, most_moves, "moves"))

        self.offset = Fraction(0)
        self.choice_price = 0
        self.choice_amounts = self.choices.saved
        self.magnitude = Fraction(1)
        self.typical_cost = 1.0
        self.typical_size = float(median([job.size for job in problem.jobs if job.size] or [1]))
        water_filling = WaterFilling(problem)
        self.floor = np.array(water_filling.floor, dtype=float)
        self.ceiling = np.array(water_filling.ceiling, dtype=float)

    @cached_property
    def checker(self) -> Checker:
        """What every bound of this goal must pass before it is used."""
        return Checker(self.problem, self.goal)

    def of_choices(self) -> Floats:
        """The cost of each choice."""
        return self.choice_amounts.astype(np.float64) * float(self.choice_price)

    def of_periods(self, periods: Ints, out: Floats | Ints) -> Floats:
        """The cost of having these steps out in these periods."""
        return np.zeros(out.shape)

    def of_period_exactly(self, period: int, out: int) -> Fraction:
        """One entry of `of_periods`, without rounding."""
        return Fraction(0)

    def first_slopes(self) -> Floats:
        """For each period, a first guess at the price of one step out."""
        return np.zeros(self.problem.periods)

    def tangent_slopes(self, usual: Floats) -> Floats:
        """A few slopes for each period, at which tangents follow its cost well.

        Args:
            usual: The usual price of a step out in each period.
        """
        return np.array([np.zeros_like(usual), usual])

    def best_outs(self, slopes: Floats, floor: Floats) -> Floats:
        """A few MW out for each period, one of which has the least cost less `slopes` × out.

        Args:
            slopes: The price of a step out in each period.
            floor: The least that is to be out in each.
        """
        return np.array([floor, self.ceiling])

    def least_net_costs(self, slopes: Floats, floor: Floats) -> Floats:
        """For each period, the least cost less `slopes` × out, for any out from `floor` up."""
        outs = self.best_outs(slopes, floor)
        net = self.of_periods(np.arange(len(slopes)), outs) - slopes * outs
        least: Floats = net.min(axis=0)
        return least


class CutCosts(SeparableCosts):
    """The total cut."""

    def __init__(self, problem: Problem, cuts: tuple[int, int], most_moves: int | None) -> None:
        super().__init__(problem, cuts, most_moves)
        self.choice_price = 1
        self.choice_amounts = self.choices.cut
        self.goal = self.goal._replace(measure="cut")
        _, most_cut = cuts
        self.magnitude = Fraction(most_cut + 1)


class MoveCosts(SeparableCosts):
    """The number of a replan's moves."""

    def __init__(self, problem: Problem, cuts: tuple[int, int], most_moves: int | None) -> None:
        super().__init__(problem, cuts, most_moves)
        self.choice_price = 1
        self.choice_amounts = self.choices.moved
        self.goal = self.goal._replace(measure="moves")
        self.magnitude = Fraction(sum(job.count for job in problem.jobs) + 1)


class SquaredCosts(SeparableCosts):
    """The sum of the squared reserves, in the terms of `LevelShape`."""

    def __init__(self, shape: LevelShape, cuts: tuple[int, int], most_moves: int | None) -> None:
        super().__init__(shape.problem, cuts, most_moves)
        self.offset = shape.offset
        self.choice_price = shape.saving_price
        self.goal = self.goal._replace(measure="reserves", centre=shape.saving_price // 2)
        self.magnitude = shape.magnitude
        self.typical_cost = self.typical_size**2
        self._exact_knees = shape.knees
        self._knees = np.array(shape.knees, dtype=float)

    def of_periods(self, periods: Ints, out: Floats | Ints) -> Floats:
        """The square of the distance from the knee."""
        squares: Floats = np.square(out - self._knees[periods])
        return squares

    def of_period_exactly(self, period: int, out: int) -> Fraction:
        """The same square, without rounding."""
        return (out - self._exact_knees[period]) ** 2

    def first_slopes(self) -> Floats:
        """The slopes that water-filling ends with."""
        slopes: Floats = 2 * (np.clip(self._knees, self.floor, self.ceiling) - self._knees)
        return slopes

    def tangent_slopes(self, usual: Floats) -> Floats:
        """The usual slope, and those at up to two typical jobs beyond it."""
        slopes: Floats = np.add.outer(self.typical_size * np.array([0, 0.5, 1, 2, 4]), usual)
        return slopes

    def best_outs(self, slopes: Floats, floor: Floats) -> Floats:
        """The point where the square has that slope, or the nearest that the period allows."""
        return np.array([np.clip(self._knees + slopes / 2, floor, self.ceiling)])


class DeviationCosts(SeparableCosts):
    """The sum of the deviations from the mean reserve, in the terms of `LevelShape`.

    Shorter outages raise the mean, which ties the periods together. These costs take the mean at
    the least saving, so they are never too high. For the plans of one saving they are exact.

    Args:
        shape: The level's terms.
        cuts: The least and the greatest total cut.
        most_moves: The most moves, or None for any number.
        saving: If given, only the plans that save so many steps × periods count.
    """

    def __init__(
        self,
        shape: LevelShape,
        cuts: tuple[int, int],
        most_moves: int | None,
        saving: int | None = None,
    ) -> None:
        super().__init__(shape.problem, cuts, most_moves)
        least_saved, _ = shape.saved
        if saving is not None:
            least_saved = saving
            self.totals.append(Total(self.choices.saved, saving, saving, "saving"))
        self.offset = shape.offset
        self.magnitude = shape.magnitude
        self.typical_cost = self.typical_size
        self.goal = self.goal._replace(measure="reserves", saving=saving, least_saving=least_saved)
        rise = Fraction(least_saved, shape.problem.periods)
        self._exact_knees = [knee - rise for knee in shape.knees]
        self._knees = np.array(self._exact_knees, dtype=float)

    def of_periods(self, periods: Ints, out: Floats | Ints) -> Floats:
        """Twice what is out beyond the knee."""
        beyond_knee: Floats = np.maximum(out - self._knees[periods], 0.0)
        return 2 * beyond_knee

    def of_period_exactly(self, period: int, out: int) -> Fraction:
        """The same, without rounding."""
        return 2 * max(out - self._exact_knees[period], Fraction(0))

    def first_slopes(self) -> Floats:
        """Halfway between the two slopes, which makes the net cost the distance from the knee."""
        return np.ones(self.problem.periods)

    def tangent_slopes(self, usual: Floats) -> Floats:
        """The slopes from before the knee to beyond it."""
        return np.outer([0, 0.5, 1, 1.5, 2], np.ones_like(usual))

    def best_outs(self, slopes: Floats, floor: Floats) -> Floats:
        """The two ends and the knee."""
        return np.array([floor, np.clip(self._knees, floor, self.ceiling), self.ceiling])


def level_costs(
    shape: LevelShape, cuts: tuple[int, int], most_moves: int | None = None
) -> SeparableCosts | None:
    """The level as separable costs, or None if it is no sum over periods."""
    if isinstance(shape.problem.form, SquaredReserve):
        return SquaredCosts(shape, cuts, most_moves)
    if isinstance(shape.problem.form, ReserveDeviation):
        return DeviationCosts(shape, cuts, most_moves)
    return None
