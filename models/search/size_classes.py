"""Size classes: a model of which numbers of small, middling and large jobs run in each period.

Jobs of about the same MW form a class. A period's *tally* says how many of each class are running,
and the model has a binary variable for each tally that some pattern of interest has. There are far
fewer tallies than patterns, however unlike the units are. They tighten the linear relaxation in two
ways, and they give an engine better things to branch on than single starts:

- A period's cost gets a Lagrangian cut that is lifted by the tally; see `terms/period_cuts`.
- Another variable says whether at least k jobs of a class are running. Each of these that turns on
  needs a job of the class to start, as in the start-up rows of unit commitment. Without that, a
  relaxation can mix 0 and 4 running jobs in one period and have 2 in the next, with no start.

Every plan whose patterns are among those given keeps all these rows.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from ..bounds.arrays import Floats, Ints
from ..bounds.items import size_of
from ..bounds.patterns import Patterns
from ..integer.problem import Problem

if TYPE_CHECKING:
    from .subproblem import ChoiceSum, Subproblem

SPREAD = 0.35  # of the median size: the most by which the sizes in a class differ
MOST_TALLIES = 4_000  # in all periods; with more, the classes are made wider
WIDENINGS = (1, 2, 4)


class Flag(NamedTuple):
    """A binary variable.

    Attributes:
        kind: "tally": the period has the tally of this number. "level": at least this number of
            the class are running. "rise": that level is reached now, and was not the period before.
        period: The period.
        number: The tally's position, or the level.
        size_class: The class, except for a tally.
    """

    kind: Literal["tally", "level", "rise"]
    period: int
    number: int
    size_class: int = 0


FlagSum = list[tuple[int, Flag]]


class ClassRow(NamedTuple):
    """A sum of choices and flags that is at most `limit`, or exactly that if `is_equation`."""

    choices: "ChoiceSum"
    flags: FlagSum
    limit: int = 0
    is_equation: bool = True


class PeriodTallies(NamedTuple):
    """One period's patterns, grouped by their tally.

    Attributes:
        patterns: Those that a plan of interest can have.
        prices: The Lagrangian price of each of their items, in units of the level.
        counts: For each tally, the running jobs of each class.
        tally_of: For each pattern, its tally.
    """

    patterns: Patterns
    prices: Floats
    counts: Ints
    tally_of: Ints


@dataclass(frozen=True)
class SizeClasses:
    """The classes of a problem, and the tallies of its periods.

    Attributes:
        smallest: The least size in each class, ascending. Jobs of no size are in none.
        members: By item and class, 1 if the item is in the class.
        periods: Each period's tallies.
    """

    smallest: list[int]
    members: Ints
    periods: list[PeriodTallies]

    def rows(self, subproblem: "Subproblem") -> Iterator[ClassRow]:
        """The rows that tie the flags to one another and to a subproblem's choices."""
        for period, tallies in enumerate(self.periods):
            one_tally = [(1, Flag("tally", period, each)) for each in range(len(tallies.counts))]
            yield ClassRow([], one_tally, limit=1)
        jobs = subproblem.problem.jobs
        for size_class in range(len(self.smallest)):
            own = [_class_of(job.size, self.smallest) == size_class for job in jobs]
            has_several = (
                sum(job.count for job, is_own in zip(jobs, own, strict=True) if is_own) > 1
            )
            choices = [each for each in subproblem.choices if own[each.job] and each.duration]
            for period in range(len(self.periods)):
                yield from self._level_rows(size_class, period)
                running = [(-1, each) for each in choices if each.start <= period < each.end]
                levels = [(1, each) for each in self._levels(size_class, period)]
                if running or levels:
                    yield ClassRow(running, levels)
                if period and levels and has_several:
                    starting = [(-1, each) for each in choices if each.start == period]
                    yield from self._start_up_rows(size_class, period, starting)

    def _levels(self, size_class: int, period: int) -> list[Flag]:
        most = int(self.periods[period].counts[:, size_class].max())
        return [Flag("level", period, number, size_class) for number in range(1, most + 1)]

    def _level_rows(self, size_class: int, period: int) -> Iterator[ClassRow]:
        """At least k jobs are running if exactly k are, or at least k + 1."""
        counts = self.periods[period].counts[:, size_class]
        above: FlagSum = []
        for level in reversed(self._levels(size_class, period)):
            exactly = np.flatnonzero(counts == level.number).tolist()
            tallies = [(1, Flag("tally", period, each)) for each in exactly]
            yield ClassRow([], [*tallies, *above, (-1, level)])
            above = [(1, level)]

    def _start_up_rows(
        self, size_class: int, period: int, starting: "ChoiceSum"
    ) -> Iterator[ClassRow]:
        """No more levels are newly reached than jobs start."""
        earlier_levels = self._levels(size_class, period - 1)
        rises: FlagSum = []
        for level in self._levels(size_class, period):
            earlier = level._replace(period=period - 1)
            if earlier in earlier_levels:
                rise = level._replace(kind="rise")
                yield ClassRow([], [(1, level), (-1, earlier), (-1, rise)], is_equation=False)
                rises.append((1, rise))
            else:
                rises.append((1, level))
        yield ClassRow(starting, rises, is_equation=False)


def size_classes(
    problem: Problem, patterns: Sequence[Patterns], prices: Floats
) -> SizeClasses | None:
    """Group a problem's jobs and patterns, or return None if the tallies would be too many.

    Args:
        problem: The jobs.
        patterns: For each period, at least one.
        prices: The Lagrangian price of each item in each period.
    """
    sizes = sorted(job.size for job in problem.jobs for _ in job.tasks if job.size)
    if not sizes:
        return None
    for widening in WIDENINGS:
        smallest = sizes[:1]
        spread = widening * SPREAD * median(sizes)
        for size in sizes:
            if size > smallest[-1] + spread:
                smallest.append(size)
        classes = [_class_of(size_of(item), smallest) for item in patterns[0].items]
        members = np.equal.outer(classes, range(len(smallest))).astype(np.int64)

        periods = []
        for own, own_prices in zip(patterns, prices.T, strict=True):
            counts, tally_of = np.unique(own.counts @ members, axis=0, return_inverse=True)
            periods.append(PeriodTallies(own, own_prices, counts, tally_of.ravel()))
        if sum(len(each.counts) for each in periods) <= MOST_TALLIES:
            return SizeClasses(smallest, members, periods)
    return None


def _class_of(size: int, smallest: list[int]) -> int:
    """The class of a size, or -1 for no size."""
    return bisect_right(smallest, size) - 1
