"""The variables of the size classes, and the rows that tie them to the choices.

Each period takes one tally. Another variable says whether at least k jobs of a class are running.
Each of those that turns on needs a job of the class to start, as in the start-up rows of unit
commitment. Without that, a relaxation can mix 0 and 4 running jobs in one period and have 2 in the
next, with no start. Every plan whose patterns have a tally keeps all these rows.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from .size_classes import SizeClasses, class_of
from .subproblem import ChoiceSum, Subproblem


class Flag(NamedTuple):
    """A binary variable.

    Attributes:
        kind: "tally": the period has the tally of this number. "count": at least this number of
            the class are running. "rise": that count is reached now, and was not the period before.
        period: The period.
        number: The tally's position, or the count.
        size_class: The class, except for a tally.
    """

    kind: Literal["tally", "count", "rise"]
    period: int
    number: int
    size_class: int = 0


FlagSum = list[tuple[int, Flag]]


class ClassRow(NamedTuple):
    """A sum of choices and flags that is at most `limit`, or exactly that if `is_equation`."""

    choices: ChoiceSum
    flags: FlagSum
    limit: int = 0
    is_equation: bool = True


def class_rows(subproblem: Subproblem) -> Iterator[ClassRow]:
    """The rows of a subproblem's size classes.

    Args:
        subproblem: Without size classes, it has no such rows.
    """
    classes = subproblem.size_classes
    if classes is None:
        return
    for period, tallies in enumerate(classes.periods):
        one_tally = [(1, Flag("tally", period, each)) for each in range(len(tallies.counts))]
        yield ClassRow([], one_tally, limit=1)

    jobs = subproblem.problem.jobs
    job_classes = [class_of(job.size, classes.smallest) for job in jobs]
    for size_class in range(len(classes.smallest)):
        own_jobs = {job for job, own in enumerate(job_classes) if own == size_class}
        has_several = sum(jobs[job].count for job in own_jobs) > 1
        choices = [each for each in subproblem.choices if each.job in own_jobs and each.duration]
        earlier: list[Flag] = []
        for period, tallies in enumerate(classes.periods):
            most = int(tallies.counts[:, size_class].max())
            counts = [Flag("count", period, number, size_class) for number in range(1, most + 1)]
            yield from _count_rows(classes, counts)
            running = [(-1, each) for each in choices if each.start <= period < each.end]
            if running or counts:
                yield ClassRow(running, [(1, each) for each in counts])
            if period and counts and has_several:
                starting = [(-1, each) for each in choices if each.start == period]
                yield from _start_up_rows(earlier, counts, starting)
            earlier = counts


def _count_rows(classes: SizeClasses, counts: list[Flag]) -> Iterator[ClassRow]:
    """At least k jobs are running if exactly k are, or at least k + 1."""
    above: FlagSum = []
    for count in reversed(counts):
        running = classes.periods[count.period].counts[:, count.size_class]
        exactly = np.flatnonzero(running == count.number).tolist()
        tallies = [(1, Flag("tally", count.period, each)) for each in exactly]
        yield ClassRow([], [*tallies, *above, (-1, count)])
        above = [(1, count)]


def _start_up_rows(
    earlier: list[Flag], counts: list[Flag], starting: ChoiceSum
) -> Iterator[ClassRow]:
    """No more counts are newly reached than jobs start."""
    rises: FlagSum = []
    for before, count in zip(earlier, counts, strict=False):
        rise = count._replace(kind="rise")
        yield ClassRow([], [(1, count), (-1, before), (-1, rise)], is_equation=False)
        rises.append((1, rise))
    rises += [(1, count) for count in counts[len(earlier) :]]
    yield ClassRow(starting, rises, is_equation=False)
