"""Causes of infeasibility that counting alone can prove, before any solver starts."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import accumulate, chain

from .problem import Problem

MOST_STRETCHES = 200_000  # of periods to try for one row


@dataclass(frozen=True)
class Conflict:
    """Jobs, rows and precedences, by position, that no plan can satisfy together."""

    jobs: tuple[int, ...] = ()
    rows: tuple[int, ...] = ()
    precedences: tuple[int, ...] = ()


def find_infeasibility(problem: Problem) -> Conflict | None:
    checks = (_broken_when_empty, _fits_nowhere, _chain_too_long, _bound_to_overlap, _too_much_work)
    return next(chain.from_iterable(check(problem) for check in checks), None)


def _due(problem: Problem) -> list[int]:
    return [index for index, job in enumerate(problem.jobs) if not job.can_defer]


def _broken_when_empty(problem: Problem) -> Iterator[Conflict]:
    return (
        Conflict(rows=(index,)) for index, row in enumerate(problem.rows) if min(row.limits) < 0
    )


def _fits_nowhere(problem: Problem) -> Iterator[Conflict]:
    for index in _due(problem):
        blocking: set[int | None] = set()
        for mode, start in ((each, at) for each in problem.jobs[index].modes for at in each.starts):
            broken = (
                row
                for row, profile in mode.usage
                if any(
                    map(
                        int.__gt__, profile, problem.rows[row].limits[start : start + mode.duration]
                    )
                )
            )
            blocking.add(next(broken, None))
            if None in blocking:
                break
        else:
            yield Conflict((index,), tuple(sorted(row for row in blocking if row is not None)))


def _chain_too_long(problem: Problem) -> Iterator[Conflict]:
    due, into = set(_due(problem)), defaultdict(list)
    for index, precedence in enumerate(problem.precedences):
        if {precedence.before, precedence.after} <= due:
            into[precedence.after].append((index, precedence))
    ends: dict[
        int, tuple[int, tuple[int, ...]]
    ] = {}  # a job's earliest end, and the precedences that force it
    order = TopologicalSorter(
        {
            job: [precedence.before for _, precedence in precedences]
            for job, precedences in into.items()
        }
    )
    for job in order.static_order():
        waits = [
            (ends[precedence.before][0] + precedence.min_gap, (*ends[precedence.before][1], index))
            for index, precedence in into[job]
        ]
        ready, precedences = max(waits, default=(0, ()))
        possible = [
            duration + start for duration, start in problem.jobs[job].placements() if start >= ready
        ]
        if not possible:
            yield Conflict(
                (*(problem.precedences[index].before for index in precedences), job),
                precedences=precedences,
            )
            return
        ends[job] = min(possible), precedences


def _bound_to_overlap(problem: Problem) -> Iterator[Conflict]:
    """Jobs that are out in one period wherever they start."""
    needs: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for index, job in enumerate(problem.jobs):
        for period in job.core():
            uses = [
                {row: profile[period - start] for row, profile in mode.usage}
                for mode in job.modes
                for start in mode.starts
            ]
            for row in uses[0]:
                needs[row, period][index] = min(use.get(row, 0) for use in uses)
    for (row, period), amounts in needs.items():
        if sum(amounts.values()) > problem.rows[row].limits[period]:
            yield Conflict(tuple(amounts), (row,))


def _too_much_work(problem: Problem) -> Iterator[Conflict]:
    """A stretch of periods whose jobs need more of a row than it has: in amount, or in turns of over half of it."""
    profiles: dict[int, dict[int, list[tuple[int, ...]]]] = defaultdict(lambda: defaultdict(list))
    for index in _due(problem):
        for row, profile in (use for mode in problem.jobs[index].modes for use in mode.usage):
            profiles[row][index].append(profile)
    for row, by_job in profiles.items():
        limits = problem.rows[row].limits
        half = max(limits) // 2
        measures: list[Callable[[tuple[int, ...]], int]] = [
            sum,
            lambda amounts: sum(map(half.__lt__, amounts)),
        ]
        for measure, supply in zip(
            measures, (limits, [limit > half for limit in limits]), strict=True
        ):
            work = {
                job: min(map(measure, modes))
                for job, modes in by_job.items()
                if len(modes) == len(problem.jobs[job].modes)
            }
            if jobs := _overbooked(problem, work, [0, *accumulate(supply)]):
                yield Conflict(jobs, (row,))


def _overbooked(problem: Problem, work: dict[int, int], supplied: list[int]) -> tuple[int, ...]:
    reaches = {job: problem.jobs[job].reach() for job, amount in work.items() if amount}
    starting = defaultdict(list)
    for job, reach in reaches.items():
        starting[reach.start].append(job)
    ending = dict.fromkeys(sorted(reach.stop for reach in reaches.values()), 0)
    if len(starting) * len(ending) > MOST_STRETCHES:
        return ()
    for first in sorted(starting, reverse=True):
        for job in starting[first]:
            ending[reaches[job].stop] += work[job]
        for stop, needed in zip(ending, accumulate(ending.values()), strict=True):
            if needed and needed > supplied[stop] - supplied[first]:
                return tuple(
                    job
                    for job, reach in reaches.items()
                    if first <= reach.start and reach.stop <= stop
                )
    return ()
