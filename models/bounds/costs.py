"""Goals that are a sum of a convex cost for each period and a cost for each placement.

This is the one statement of a goal that the Lagrangian relaxation and the dynamic programme read.
It includes the totals over the horizon that a plan must keep, which are priced like any other rule.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from statistics import median
from typing import NamedTuple

import numpy as np

from ..certificates import Checker, Goal
from ..integer.problem import Problem
from .arrays import Floats, Ints, sparse_matrix
from .maximiser import ValueAndGradient
from .reserves import ReserveShape, WaterFilling, savings_of


class PlacementTable(NamedTuple):
    """Every placement of every job, in the order of the jobs and of `Job.placements`."""

    job: Ints
    duration: Ints
    start: Ints
    lost_work: Ints
    saved: Ints  # the steps × periods by which it falls short of the job's greatest outage
    moved: Ints  # 1 if a replan counts it as a move


class Total(NamedTuple):
    """The amounts of the placements that a plan makes must add up to between `least` and `most`."""

    amounts: Ints
    least: int
    most: int
    name: str = ""


def tabulate_placements(problem: Problem) -> PlacementTable:
    """List the placements of a problem."""
    runs = []  # placements that differ only in their start
    starts: list[int] = []
    moved: list[int] = []
    for index, job in enumerate(problem.jobs):
        modes = [(mode.duration, mode.starts) for mode in job.modes]
        if job.can_defer:
            modes.append((0, [0]))
        for (duration, own_starts), (lost_work, saved) in zip(modes, savings_of(job), strict=True):
            runs.append((index, duration, lost_work, saved, len(own_starts)))
            starts += own_starts
        if problem.is_replan:
            moved += map(job.moves, job.placements())

    *columns, lengths = np.array(runs, dtype=np.int64).reshape(-1, 5).T
    jobs, durations, lost, savings = (np.repeat(column, lengths) for column in columns)
    moves = np.zeros_like(jobs)
    moves[: len(moved)] = moved
    return PlacementTable(jobs, durations, np.array(starts, dtype=np.int64), lost, savings, moves)


class PricedTotals:
    """Totals that are not enforced but priced, each with a Lagrange multiplier of either sign.

    A plan that keeps the totals is charged no more than the `allowance`. So its cost is at least
    its cost plus its charges less the allowance, whatever the multipliers.

    Args:
        totals: The totals.
        placements: The number of placements.
    """

    def __init__(self, totals: Sequence[Total], placements: int) -> None:
        # A multiplier is the price of about the largest amount. Powers of 2 divide exactly.
        largest = [max(1, int(total.amounts.max())) for total in totals]
        units = np.array([2.0 ** math.floor(math.log2(amount)) for amount in largest])
        self._names, self._units = [total.name for total in totals], units
        amounts = np.array([total.amounts for total in totals], dtype=float)
        shape = len(totals), placements
        self._by_total = sparse_matrix(amounts.reshape(shape) / units[:, None], shape)
        self._by_placement = self._by_total.T
        self._least = np.array([float(total.least) for total in totals]) / units
        self._most = np.array([float(total.most) for total in totals]) / units

    def __len__(self) -> int:
        return len(self._most)

    def charges(self, multipliers: Floats) -> Floats:
        """What each placement is charged."""
        charges: Floats = self._by_placement @ multipliers
        return charges

    def by_name(self, multipliers: Floats) -> dict[str, float]:
        """The price of an amount of 1 in each total."""
        return dict(zip(self._names, (multipliers / self._units).tolist(), strict=True))

    def allowance(self, multipliers: Floats) -> float:
        """The most that a plan which keeps the totals is charged."""
        return float(np.maximum(multipliers * self._least, multipliers * self._most).sum())

    def size(self, multipliers: Floats) -> float:
        """A limit on the absolute charges of such a plan, and on the allowance."""
        return float(np.abs(multipliers) @ (self._most + 2))

    def smoothed(self, multipliers: Floats, temperature: float, usage: Floats) -> ValueAndGradient:
        """The negative of the smoothed allowance, and the dual's gradient in the multipliers.

        Args:
            multipliers: One for each total.
            temperature: How much to smooth.
            usage: How often each placement is made at these multipliers.
        """
        at_least = multipliers * self._least / temperature
        at_most = multipliers * self._most / temperature
        greater = np.logaddexp(at_least, at_most)
        target = self._least + np.exp(at_most - greater) * (self._most - self._least)
        return ValueAndGradient(
            -temperature * float(greater.sum()), self._by_total @ usage - target
        )


class SeparableCosts:
    """A goal as `offset` + the cost of each period's MW out + the cost of each placement.

    This base class is the goal that is always 0. Each subclass fills in its own terms.

    Args:
        problem: The problem.
        lost_range: The least and the greatest lost work of the plans that count.
        most_moves: The most moves that they make, or None for any number.

    Attributes:
        goal: The same goal in plain terms, from which the checker states it afresh.
        totals: What the plans that count must keep, besides the problem's rules.
        placement_price: A placement costs this times its entry in `placement_amounts`.
        magnitude: No plan's terms add up to more than this in absolute value.
        typical_cost: About what misplacing one job for one period costs. It sets the scale of the
            searches, and no bound depends on it for its validity.
        floor: The least MW out in each period, in steps.
        ceiling: The most.
    """

    def __init__(
        self, problem: Problem, lost_range: tuple[int, int], most_moves: int | None
    ) -> None:
        self.problem = problem
        self.goal = Goal("nothing", lost_range, most_moves)
        self.placements = tabulate_placements(problem)
        self.totals: list[Total] = []
        least_lost, most_lost = lost_range
        least_possible, most_possible = problem.lost_range
        if least_lost > least_possible or most_lost < most_possible:
            self.totals.append(Total(self.placements.lost_work, least_lost, most_lost, "lost work"))
        if most_moves is not None:
            self.totals.append(Total(self.placements.moved, 0, most_moves, "moves"))

        self.offset = Fraction(0)
        self.placement_price = 0
        self.placement_amounts = self.placements.saved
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

    def of_placements(self) -> Floats:
        """The cost of each placement."""
        return self.placement_amounts.astype(np.float64) * float(self.placement_price)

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


class LostWorkCosts(SeparableCosts):
    """The lost work."""

    def __init__(
        self, problem: Problem, lost_range: tuple[int, int], most_moves: int | None
    ) -> None:
        super().__init__(problem, lost_range, most_moves)
        self.placement_price = 1
        self.placement_amounts = self.placements.lost_work
        self.goal = self.goal._replace(measure="lost work")
        _, most_lost = lost_range
        self.magnitude = Fraction(most_lost + 1)


class MoveCosts(SeparableCosts):
    """The number of a replan's moves."""

    def __init__(
        self, problem: Problem, lost_range: tuple[int, int], most_moves: int | None
    ) -> None:
        super().__init__(problem, lost_range, most_moves)
        self.placement_price = 1
        self.placement_amounts = self.placements.moved
        self.goal = self.goal._replace(measure="moves")
        self.magnitude = Fraction(sum(job.count for job in problem.jobs) + 1)


class SquaredCosts(SeparableCosts):
    """The sum of the squared reserves, in the terms of `ReserveShape`."""

    def __init__(
        self, shape: ReserveShape, lost_range: tuple[int, int], most_moves: int | None
    ) -> None:
        super().__init__(shape.problem, lost_range, most_moves)
        self.offset = shape.offset
        self.placement_price = shape.saving_price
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
    """The sum of the deviations from the mean reserve, in the terms of `ReserveShape`.

    Shorter outages raise the mean, which ties the periods together. These costs take the mean at
    the least saving, so they are never too high. For the plans of one saving they are exact.

    Args:
        shape: The base objective's terms.
        lost_range: The least and the greatest lost work.
        most_moves: The most moves, or None for any number.
        saving: If given, only the plans that save so many steps × periods count.
    """

    def __init__(
        self,
        shape: ReserveShape,
        lost_range: tuple[int, int],
        most_moves: int | None,
        saving: int | None = None,
    ) -> None:
        super().__init__(shape.problem, lost_range, most_moves)
        least_saved, _ = shape.saved
        if saving is not None:
            least_saved = saving
            self.totals.append(Total(self.placements.saved, saving, saving, "saving"))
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


def reserve_costs(
    shape: ReserveShape, lost_range: tuple[int, int], most_moves: int | None = None
) -> SeparableCosts | None:
    """The base objective as separable costs, or None if it is no sum over periods."""
    if shape.problem.form.reserve_kind == "squares":
        return SquaredCosts(shape, lost_range, most_moves)
    if shape.problem.form.reserve_kind == "deviation":
        return DeviationCosts(shape, lost_range, most_moves)
    return None
