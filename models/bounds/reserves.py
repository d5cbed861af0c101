"""What is known of a form of the reserves before any search: its quick bound, and its shape.

The bound is water-filling, which every solver reports. The MW out are spread freely over the
periods of most reserve. That keeps the total energy of the outages, and what must and can be out in
each period. It ignores that outages are whole, and every row but the reserve's. The optimum of that
relaxation has one common reserve, the surface, in every period that is neither at its floor nor at
its ceiling.

The shape states the base objective as a sum over periods, measured from about that surface.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from heapq import nlargest
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

from ..integer.presolve import decompose, join_bases
from ..integer.problem import MW_ROW, Job, Problem
from ..lattice import common_step

LOST_WORK_TRIED = 20  # one by one; all greater amounts then share one bound
MOST_COMPONENTS = 16
LARGEST_JOBS = 5  # whose being whole is taken into account


def water_filling_bound(problem: Problem, most_lost: int) -> Fraction:
    """A bound of the true objective. If lost work ranks first, it holds up to `most_lost`."""
    return water_filling_cost(problem, most_lost) * problem.scale


def water_filling_cost(problem: Problem, most_lost: int) -> Fraction:
    """The same bound as a cost: a base objective times its factor for lost work."""
    least, most = problem.lost_range
    if least == most:
        components = decompose(problem)
        if len(components) <= MOST_COMPONENTS:
            values = [WaterFilling(each).base_objective(*each.lost_range) for each in components]
            return join_bases(components, values) * problem.factor(least)

    water_filling = WaterFilling(problem)
    least = water_filling.least_lost()
    if problem.lost_work_first:
        return water_filling.base_objective(least, max(least, most_lost))
    bounds: list[Fraction] = []
    for lost_work in range(least, most + 1):
        from_here_on = water_filling.base_objective(lost_work, most)
        # A negative base objective is at its lowest with the greatest factor.
        from_here_on = min(from_here_on * (lost_work + 1), from_here_on * (most + 1))
        if lost_work == least + LOST_WORK_TRIED or (bounds and from_here_on >= min(bounds)):
            return min([*bounds, from_here_on])
        bounds.append(water_filling.base_objective(lost_work, lost_work) * (lost_work + 1))
    return min(bounds)


def savings_of(job: Job) -> list[tuple[int, int]]:
    """For each mode and then deferral, the lost work and the energy short of the greatest."""
    energies = job.energies()
    greatest = max(energies)
    durations = [mode.duration for mode in job.modes] + [0] * job.can_defer
    return [
        (job.lost_work(duration), greatest - energy)
        for duration, energy in zip(durations, energies, strict=True)
    ]


class _Shortening(NamedTuple):
    """Periods by which a job can be shortened, and the energy that each of them saves."""

    saving: int
    periods: int


class WaterFilling:
    """What must be out and what can be out in each period, and the bounds that follow.

    Energy is the MW out summed over the periods. All MW are in the steps of the reserve's row.

    Attributes:
        floor: What is out in each period whatever the plan.
        ceiling: The most that can be out in each period.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.floor = _total_out(problem, Job.compulsory_part, attrgetter("least_size"))
        reachable = _total_out(problem, Job.reach, attrgetter("size"))
        allowed = map(min, reachable, problem.rows[MW_ROW].limits)
        self.ceiling = list(map(max, self.floor, allowed))
        self._highest = _reserves(problem, self.floor)
        self._lowest = _reserves(problem, self.ceiling)
        compulsory = [job for job in problem.jobs if job.modes and not job.can_defer]
        self._largest = nlargest(LARGEST_JOBS, compulsory, key=lambda job: job.size)

        self._free_saving = 0  # the most that jobs save by where they start
        self._least_savings: list[_Shortening] = []
        self._most_savings: list[_Shortening] = []
        for job in problem.jobs:
            self._note_savings(job)
        self._least_savings.sort()
        self._most_savings.sort(reverse=True)

    def _note_savings(self, job: Job) -> None:
        """Record how far a job's energy can fall short of that of its greatest outage."""
        if len(job.modes) + job.can_defer < 2:
            return
        savings = savings_of(job)
        least_lost, _ = min(savings)
        free = max(saved for lost_work, saved in savings if lost_work == least_lost)
        self._free_saving += job.count * free
        shorter = [
            (lost_work - least_lost, saved)
            for lost_work, saved in savings
            if lost_work > least_lost
        ]
        if shorter:
            periods = job.count * max(lost for lost, _ in shorter)
            least = min(saved // lost for lost, saved in shorter)
            most = max(-((free - saved) // lost) for lost, saved in shorter)
            self._least_savings.append(_Shortening(least, periods))
            self._most_savings.append(_Shortening(max(most, 0), periods))

    def most_energy(self, lost_work: int) -> int:
        """No plan that loses this much has more energy: the smallest jobs lose the periods."""
        _, full_energy = self.problem.energy_range
        return full_energy - self._saving(lost_work, self._least_savings)

    def least_energy(self, lost_work: int) -> int:
        """No plan that loses at most this has less energy: the largest jobs lose the periods."""
        least, full_energy = self.problem.energy_range
        return max(
            least, full_energy - self._free_saving - self._saving(lost_work, self._most_savings)
        )

    def _saving(self, lost_work: int, order: list[_Shortening]) -> int:
        """The energy that so much lost work saves if it falls on the jobs in this order."""
        unavoidable, _ = self.problem.lost_range
        left, total = lost_work - unavoidable, 0
        for saving, periods in order:
            if left <= 0:
                break
            total += saving * min(left, periods)
            left -= periods
        return total

    def least_lost(self) -> int:
        """With less lost work than this, the outages do not fit under the ceilings."""
        low, high = self.problem.lost_range
        capacity = sum(self.ceiling)
        while low < high:
            middle = (low + high) // 2
            if self.least_energy(middle) <= capacity:
                high = middle
            else:
                low = middle + 1
        return low

    def base_objective(self, least_lost: int, most_lost: int) -> Fraction:
        """A lower bound on the base objective of every plan whose lost work is in this range."""
        least, most = self.least_energy(most_lost), self.most_energy(least_lost)
        if self.problem.form.reserve_kind == "deviation":
            return self._deviation(least, most)
        if self.problem.form.reserve_kind == "least":
            return -min([self.surface(least), *self._highest, *self._reserves_beside_largest()])

        surface = self.surface(most)
        if surface < 0:  # below 0, more out makes the squares larger
            surface = min(Fraction(0), self.surface(least))
        reserves = (
            max(low, min(high, surface))
            for low, high in zip(self._lowest, self._highest, strict=True)
        )
        return sum((reserve * reserve for reserve in reserves), Fraction(0))

    def surface(self, energy: int) -> Fraction:
        """The reserve to which this much energy brings down every period that is not full."""
        opening = [(high, 1) for high in self._highest]
        closing = [(low, -1) for low in self._lowest]
        surface = max(self._highest)
        left = Fraction(max(0, energy - sum(self.floor)))
        open_periods = 0
        for height, change in sorted(opening + closing, reverse=True):
            volume = open_periods * (surface - height)
            if open_periods > 0 and volume >= left:
                return surface - left / open_periods
            left -= volume
            surface = height
            open_periods += change
        return surface

    def _deviation(self, least_energy: int, most_energy: int) -> Fraction:
        """A bound on the deviations from the mean, from those that one side of it must have."""
        problem = self.problem
        low_mean, high_mean = problem.mean_with(most_energy), problem.mean_with(least_energy)
        # What lies above the mean less what lies below it; 0 except in a component.
        imbalance = Fraction(0)
        if problem.pinned_mean is not None:
            imbalance = (low_mean - problem.pinned_mean) * problem.periods
            low_mean = high_mean = problem.pinned_mean
        below = sum((low_mean - high for high in self._highest if high < low_mean), Fraction(0))
        above = sum((low - high_mean for low in self._lowest if low > high_mean), Fraction(0))
        below = max(below, self._shortfall_of_largest(low_mean))
        return max(2 * below + imbalance, 2 * above - imbalance)

    def _shortfall_of_largest(self, mean: Fraction) -> Fraction:
        """How far the load, and each of the largest jobs alone, force the reserve below the mean.

        Jobs that overlap can only force it further.
        """
        surpluses = [reserve - mean for reserve in self.problem.full_reserve]
        total = sum((-surplus for surplus in surpluses if surplus < 0), Fraction(0))
        headrooms = [max(surplus, Fraction(0)) for surplus in surpluses]
        for job in self._largest:
            size = job.least_size
            shortfalls = [max(size - headroom, Fraction(0)) for headroom in headrooms]
            sums = [Fraction(0), *accumulate(shortfalls)]
            least = min(sums[each.end] - sums[each.start] for each in job.placements())
            total += job.count * least
        return total

    def _reserves_beside_largest(self) -> list[Fraction]:
        """For each of the largest jobs alone, the least reserve at its best placement."""
        full_reserve = self.problem.full_reserve
        return [
            max(min(full_reserve[each.start : each.end]) for each in job.placements())
            - job.least_size
            for job in self._largest
        ]


def _total_out(
    problem: Problem, periods_of: Callable[[Job], range], size_of: Callable[[Job], int]
) -> list[int]:
    """What is out in each period, if each job has this size in this range of periods."""
    changes = [0] * (problem.periods + 1)
    for job in problem.jobs:
        if periods := periods_of(job):
            changes[periods.start] += job.count * size_of(job)
            changes[periods.stop] -= job.count * size_of(job)
    return list(accumulate(changes[:-1]))


def _reserves(problem: Problem, out: list[int]) -> list[Fraction]:
    """Each period's reserve with this much out."""
    return [full - lost for full, lost in zip(problem.full_reserve, out, strict=True)]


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
