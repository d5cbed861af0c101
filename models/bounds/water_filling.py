"""A cheap bound: let the outage MW flow like water into the periods of most reserve."""

from fractions import Fraction
from heapq import nlargest
from itertools import accumulate

from ..integer.decomposition import decompose, join_levels
from ..integer.problem import MW_ROW, Problem

CUTS_TRIED = 20  # one by one; all greater cuts then share one bound
MOST_PARTS = 16
LARGEST_JOBS = 5


def water_filling_bound(problem: Problem, max_cut: int) -> Fraction:
    """A bound of the true objective. Where the cut ranks first, it holds for cuts of up to `max_cut`."""
    return water_filling_cost(problem, max_cut) * problem.scale


def water_filling_cost(problem: Problem, max_cut: int) -> Fraction:
    least, most = problem.cut_range
    if least == most and len(parts := decompose(problem)) <= MOST_PARTS:
        return join_levels(
            parts, [WaterFilling(part).level(*part.cut_range) for part in parts]
        ) * problem.factor(least)
    water_filling = WaterFilling(problem)
    least = water_filling.least_cut()
    if problem.cut_first:
        return water_filling.level(least, max(least, max_cut))
    bounds: list[Fraction] = []
    for cut in range(least, most + 1):
        rest = water_filling.level(cut, most) * (cut + 1)
        if cut == least + CUTS_TRIED or (bounds and rest >= min(bounds)):
            return min([*bounds, rest])
        bounds.append(water_filling.level(cut, cut) * (cut + 1))
    return min(bounds)


class WaterFilling:
    """What must be out and what can be out in each period, and how much there is to pour."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        must, can = [0] * (problem.periods + 1), [0] * (problem.periods + 1)
        for job in problem.jobs:
            for changes, periods in ((must, job.core()), (can, job.reach())):
                if periods:
                    changes[periods.start] += job.count * job.size
                    changes[periods.stop] -= job.count * job.size
        self.floor = list(accumulate(must[:-1]))
        limits = problem.rows[MW_ROW].limits
        self.ceiling = [
            max(low, min(pair))
            for low, *pair in zip(self.floor, accumulate(can), limits, strict=False)
        ]
        self._highest = [
            room - out for room, out in zip(problem.full_reserve, self.floor, strict=True)
        ]
        self._lowest = [
            room - out for room, out in zip(problem.full_reserve, self.ceiling, strict=True)
        ]
        due = (job for job in problem.jobs if job.modes and not job.can_defer)
        self._largest = nlargest(LARGEST_JOBS, due, key=lambda job: job.size)
        self._cuttable = sorted(
            (job.size, job.count * (max(job.durations()) - min(job.durations())))
            for job in problem.jobs
            if len(job.durations()) > 1
        )

    def energy(self, cut: int, *, most: bool) -> int:
        """The most or the least that is out at this cut: the smallest, or the largest, units lose the periods."""
        energy, left = self.problem.energy_range[1], cut - self.problem.cut_range[0]
        for size, periods in self._cuttable if most else reversed(self._cuttable):
            if left <= 0:
                break
            energy -= size * min(left, periods)
            left -= periods
        return energy

    def least_cut(self) -> int:
        """No smaller cut leaves the outages room."""
        low, high = self.problem.cut_range
        while low < high:
            middle = (low + high) // 2
            low, high = (
                (low, middle)
                if self.energy(middle, most=False) <= sum(self.ceiling)
                else (middle + 1, high)
            )
        return low

    def level(self, least_cut: int, most_cut: int) -> Fraction:
        """A lower bound on the level of every schedule with a cut in this range."""
        problem = self.problem
        least, most = self.energy(most_cut, most=False), self.energy(least_cut, most=True)
        lowest, highest = self._lowest, self._highest
        if problem.objective == "lvl":
            return self._deviation(least, most)
        surface = self.surface(least if problem.objective == "min_reserve" else most)
        if problem.objective == "min_reserve":
            return -min([surface, *highest, *self._reserves_beside_largest()])
        return sum(
            (max(low, min(high, surface)) ** 2 for low, high in zip(lowest, highest, strict=True)),
            Fraction(0),
        )

    def _deviation(self, least: int, most: int) -> Fraction:
        problem = self.problem
        low_mean, high_mean = problem.mean_with(most), problem.mean_with(least)
        tilt = Fraction(0)  # what lies above the mean less what lies below it; 0 except in a part
        if problem.pinned_mean is not None:
            tilt = (low_mean - problem.pinned_mean) * problem.periods
            low_mean = high_mean = problem.pinned_mean
        below = sum((max(low_mean - high, Fraction(0)) for high in self._highest), Fraction(0))
        above = sum((max(low - high_mean, Fraction(0)) for low in self._lowest), Fraction(0))
        return max(2 * max(below, self._overshoot(low_mean)) + tilt, 2 * above - tilt)

    def _overshoot(self, mean: Fraction) -> Fraction:
        """How far the reserve must fall below the mean for the largest jobs. Together they can only do worse."""
        spare = [room - mean for room in self.problem.full_reserve]
        total = sum((-room for room in spare if room < 0), Fraction(0))
        for job in self._largest:
            running = [
                Fraction(0),
                *accumulate(max(job.size - max(room, Fraction(0)), Fraction(0)) for room in spare),
            ]
            total += job.count * min(
                running[start + duration] - running[start] for duration, start in job.placements()
            )
        return total

    def _reserves_beside_largest(self) -> list[Fraction]:
        room = self.problem.full_reserve
        return [
            max(min(room[start : start + duration]) for duration, start in job.placements())
            - job.size
            for job in self._largest
        ]

    def surface(self, energy: int) -> Fraction:
        """The reserve to which pouring `energy` brings down every period that has room."""
        edges = sorted(
            [(high, 1) for high in self._highest] + [(low, -1) for low in self._lowest],
            reverse=True,
        )
        surface, left, width = edges[0][0], Fraction(max(0, energy - sum(self.floor))), 0
        for height, change in edges:
            if width > 0 and width * (surface - height) >= left:
                return surface - left / width
            left -= width * (surface - height)
            surface, width = height, width + change
        return surface
