"""Causes of infeasibility that counting alone can prove, before any solver starts.

These are the classic tests of constraint-based scheduling: earliest starts along the precedences,
compulsory parts (time-tabling), and the work that must fall in an interval (energetic reasoning).
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from itertools import accumulate, chain
from operator import gt
from typing import NamedTuple

from .presolve import hopeless_rows
from .problem import Job, JobMode, Problem

MOST_INTERVALS = 200_000  # to try for one row


@dataclass(frozen=True)
class Conflict:
    """Jobs, rows and precedences, by position, that no plan can satisfy together."""

    jobs: tuple[int, ...] = ()
    rows: tuple[int, ...] = ()
    precedences: tuple[int, ...] = ()


class _Forced(NamedTuple):
    """A period before which something cannot happen, and the precedences that force that."""

    period: int
    precedences: tuple[int, ...]


def find_infeasibility(problem: Problem) -> Conflict | None:
    """The first conflict that the checks find. None does not show that there is a plan."""
    checks = (_hopeless_rows, _fits_nowhere, _chain_too_long, _compulsory_parts, _too_much_work)
    return next(chain.from_iterable(check(problem) for check in checks), None)


def _due_jobs(problem: Problem) -> dict[int, Job]:
    """The jobs that cannot be deferred, by position."""
    return {index: job for index, job in enumerate(problem.jobs) if not job.can_defer}


def _hopeless_rows(problem: Problem) -> Iterator[Conflict]:
    """A row that is broken whatever is out."""
    for row in hopeless_rows(problem):
        yield Conflict(rows=(row,))


def _fits_nowhere(problem: Problem) -> Iterator[Conflict]:
    """A job that by itself breaks a limit at every placement."""
    for index, job in _due_jobs(problem).items():
        blocking: set[int] = set()
        for row in _first_broken_rows(problem, job):
            if row is None:
                break
            blocking.add(row)
        else:
            yield Conflict((index,), tuple(sorted(blocking)))


def _first_broken_rows(problem: Problem, job: Job) -> Iterator[int | None]:
    """For each placement, a row that the job alone breaks there, or None."""
    for mode in job.modes:
        for start in mode.starts:
            yield _first_broken_row(problem, mode, start)


def _first_broken_row(problem: Problem, mode: JobMode, start: int) -> int | None:
    for row, profile in mode.usage:
        if any(map(gt, profile, problem.rows[row].limits[start : start + mode.duration])):
            return row
    return None


def _chain_too_long(problem: Problem) -> Iterator[Conflict]:
    """A chain of precedences that pushes a job past its last start."""
    due = _due_jobs(problem)
    rules = problem.precedences
    into: dict[int, list[int]] = defaultdict(list)
    order: TopologicalSorter[int] = TopologicalSorter()
    for index, rule in enumerate(rules):
        if rule.before in due and rule.after in due:
            into[rule.after].append(index)
            order.add(rule.after, rule.before)

    earliest_end: dict[int, _Forced] = {}
    for job in order.static_order():
        ready = _Forced(0, ())
        for index in into[job]:
            end = earliest_end[rules[index].before]
            ready = max(
                ready, _Forced(end.period + rules[index].min_gap, (*end.precedences, index))
            )
        ends = [placed.end for placed in due[job].placements() if placed.start >= ready.period]
        if not ends:
            predecessors = [rules[index].before for index in ready.precedences]
            yield Conflict((*predecessors, job), precedences=ready.precedences)
            return
        earliest_end[job] = _Forced(min(ends), ready.precedences)


def _compulsory_parts(problem: Problem) -> Iterator[Conflict]:
    """Jobs that are out in one period wherever they start, and together break a limit there."""
    needs: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    for index, job in enumerate(problem.jobs):
        for period in job.compulsory_part():
            uses = [_use_in(mode, period - start) for mode in job.modes for start in mode.starts]
            for row in uses[0]:
                needs[row, period][index] = min(use.get(row, 0) for use in uses)
    for (row, period), amounts in needs.items():
        if sum(amounts.values()) > problem.rows[row].limits[period]:
            yield Conflict(tuple(amounts), (row,))


def _use_in(mode: JobMode, offset: int) -> dict[int, int]:
    return {row: profile[offset] for row, profile in mode.usage}


def _too_much_work(problem: Problem) -> Iterator[Conflict]:
    """An interval whose jobs need more of a row than it has, in amount or in turns.

    A turn is a period in which a job needs over half of the row, so that no two can share one.
    """
    reaches = {index: job.reach() for index, job in _due_jobs(problem).items()}
    for row, profiles in _unavoidable_profiles(problem).items():
        limits = problem.rows[row].limits
        half = max(limits) // 2
        amounts = {job: min(map(sum, each)) for job, each in profiles.items()}
        turns = {job: min(_turns(one, half) for one in each) for job, each in profiles.items()}
        turns_offered = [int(limit > half) for limit in limits]
        for work, supply in ((amounts, limits), (turns, turns_offered)):
            jobs = _overbooked(reaches, work, supply)
            if jobs:
                yield Conflict(jobs, (row,))


def _turns(profile: Sequence[int], half: int) -> int:
    return sum(amount > half for amount in profile)


def _unavoidable_profiles(problem: Problem) -> dict[int, dict[int, set[tuple[int, ...]]]]:
    """For each row, the due jobs that use it in every mode, each with its distinct profiles."""
    by_row: dict[int, dict[int, set[tuple[int, ...]]]] = defaultdict(dict)
    for index, job in _due_jobs(problem).items():
        profiles = defaultdict(list)
        for row, profile in chain.from_iterable(mode.usage for mode in job.modes):
            profiles[row].append(profile)
        for row, each in profiles.items():
            if len(each) == len(job.modes):
                by_row[row][index] = set(each)
    return by_row


def _overbooked(
    reaches: Mapping[int, range], work: Mapping[int, int], supply: Sequence[int]
) -> tuple[int, ...]:
    """The jobs of an interval that holds more work than supply, if there is one."""
    working = [job for job, amount in work.items() if amount]
    starting = defaultdict(list)
    for job in working:
        starting[reaches[job].start].append(job)
    work_ending = dict.fromkeys(sorted(reaches[job].stop for job in working), 0)
    if len(starting) * len(work_ending) > MOST_INTERVALS:
        return ()
    supplied = [0, *accumulate(supply)]
    for first in sorted(starting, reverse=True):
        for job in starting[first]:
            work_ending[reaches[job].stop] += work[job]
        for stop, needed in zip(work_ending, accumulate(work_ending.values()), strict=True):
            if needed and needed > supplied[stop] - supplied[first]:
                later = [job for job in working if reaches[job].start >= first]
                return tuple(job for job in later if reaches[job].stop <= stop)
    return ()
