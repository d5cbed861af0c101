"""What a sum of squared reserves, and a bound on it, mean in MW."""

import math
from decimal import ROUND_FLOOR
from fractions import Fraction
from typing import NamedTuple

from ...models import Case, Schedule, Task
from ...models.availability import reserves
from .figures import digits_apart, figure

_BOUND_TOLERANCE = Fraction(1, 10**14)  # a bound arrives as a float, and may have been rounded up
_SPREAD_DIGITS = 4


class Spread(NamedTuple):
    """How far the reserve strays from level.

    Attributes:
        mw: The root mean square of a schedule's reserve about its mean.
        least_mw: A bound on it for all schedules that lose and move no more work, if there is one.
    """

    mw: float
    least_mw: float | None


def spread_figures(spread: Spread) -> tuple[str, str]:
    """The spread and its bound as text, which is the same only if they are."""
    digits = digits_apart(spread, _SPREAD_DIGITS, 10)
    own = figure(spread.mw, digits)
    if spread.least_mw == spread.mw:
        return own, own
    return own, figure(spread.least_mw, digits, ROUND_FLOOR)


def reserve_spread(case: Case, schedule: Schedule, bound: float | None) -> Spread:
    """The spread of a valid schedule, and the least that a bound on the squared reserves allows.

    Over T periods, their sum is T × (mean² + spread²), where the spread is the reserve's root mean
    square about its mean. Schedules hardly change the mean, which is why even a poor one has a
    small gap. A bound B on the sum gives spread² ≥ B / T − mean².

    Lost work raises the mean, and may multiply the objective by (cut + 1). So the claim is made
    only of schedules that lose no more than the given one, with the largest factor and the largest
    mean² that any of them can have.
    """
    reserve = reserves(case, schedule)
    mean = sum(reserve, Fraction(0)) / case.periods
    squares = sum((each * each for each in reserve), Fraction(0))
    spread = math.sqrt(squares / case.periods - mean**2)
    if bound is None:
        return Spread(spread, None)

    cut = sum(task.cut(schedule.by_task[task.name].work) for task in case.tasks)
    factor = cut + 1
    if case.cut_first:
        factor = 1
    least_squares = Fraction(bound) * (1 - _BOUND_TOLERANCE) / factor
    if bound == float(squares * factor):
        least_squares = squares

    extreme_means = _extreme_means(case, schedule, mean, cut)
    least_variance = least_squares / case.periods - max(each**2 for each in extreme_means)
    return Spread(spread, math.sqrt(max(float(least_variance), 0.0)))


def _extreme_means(
    case: Case, schedule: Schedule, mean: Fraction, cut: int
) -> tuple[Fraction, Fraction]:
    """Limits below and above on the mean reserve of schedules that lose at most this work."""
    free_tasks = [task for task in case.tasks if task.name not in case.known_outages]
    taken = most = least_uncut = Fraction(0)  # in MW × periods
    for task in free_tasks:
        own = schedule.by_task[task.name].periods
        stretches = _reserve_taken(case, task)
        taken += sum(mw * sum(map(periods.__contains__, own)) for periods, mw in stretches.items())
        most += max(stretches.values()) * max(task.durations)
        least_uncut += min(stretches.values()) * _shortest_uncut(task)
    least = least_uncut - _most_saved(case, free_tasks, cut)
    return mean + (taken - most) / case.periods, mean + (taken - least) / case.periods


def _reserve_taken(case: Case, task: Task) -> dict[range, Fraction]:
    """The MW that a task would take from the system's reserve, in each stretch of one rating."""
    unit = case.unit_by_name.get(task.unit)
    taken = {}
    for periods, rating in case.rated_stretches(task.unit):
        lost = unit.firm(rating) - unit.firm(rating - task.takes(rating)) if unit else Fraction(0)
        taken[periods] = lost
    return taken


def _most_saved(case: Case, tasks: list[Task], cut: int) -> Fraction:
    """A bound on the MW × periods that lost work can save: the fractional knapsack's optimum."""

    def saved_by_a_period(task: Task) -> Fraction:
        return min(_reserve_taken(case, task).values()) * _shortest_uncut(task) / task.duration

    saved = Fraction(0)
    for task in sorted(tasks, key=saved_by_a_period, reverse=True):
        deepest_cut = task.cut(min(task.durations))
        if task.can_defer:
            deepest_cut = task.duration
        periods = min(cut, deepest_cut)
        saved += periods * saved_by_a_period(task)
        cut -= periods
    return saved


def _shortest_uncut(task: Task) -> int:
    """The normal duration or, if that depends on the start, the shortest at any start."""
    return min(duration for duration in task.durations if not task.cut(duration))
