"""Reductions that need no schedule to compare with: idle rows, cuts out of reach, and identical jobs."""

from collections import defaultdict
from dataclasses import replace
from itertools import accumulate

from .problem import MW_ROW, Job, Problem


def plainly_infeasible(problem: Problem) -> bool:
    """Whether a job has nowhere to go, or a rule is broken with nothing out."""
    return any(not job.durations() for job in problem.jobs) or any(
        min(row.limits) < 0 for row in problem.rows
    )


def binding_rows(problem: Problem) -> set[int]:
    """The rows that could be broken if every job were out, at its greatest need, wherever it can be."""
    changes: dict[int, list[int]] = defaultdict(lambda: [0] * (problem.periods + 1))
    for job in problem.jobs:
        peaks: dict[int, int] = {}
        for row, profile in (use for mode in job.modes for use in mode.usage):
            peaks[row] = max(peaks.get(row, 0), *profile)
        reach = job.reach()
        for row, peak in peaks.items():
            changes[row][reach.start] += job.count * peak
            changes[row][reach.stop] -= job.count * peak
    return {
        row
        for row, steps in changes.items()
        if any(
            most > limit
            for most, limit in zip(accumulate(steps), problem.rows[row].limits, strict=False)
        )
    }


def without_idle_rows(problem: Problem) -> Problem:
    """Forget the use of rows that cannot be broken, so that it does not tell jobs apart."""
    kept = binding_rows(problem) | {MW_ROW}

    def stripped(job: Job) -> Job:
        if all(row in kept for mode in job.modes for row, _ in mode.usage):
            return job
        modes = (
            replace(mode, usage=tuple(use for use in mode.usage if use[0] in kept))
            for mode in job.modes
        )
        return replace(job, modes=tuple(modes))

    return replace(problem, jobs=tuple(map(stripped, problem.jobs)))


def within_cut(problem: Problem, most: int) -> Problem:
    """Drop the durations that alone would take the total cut past `most`."""
    allowance = most - problem.cut_range[0]

    def limited(job: Job) -> Job:
        shortest = max(job.durations()) - allowance
        modes = tuple(mode for mode in job.modes if mode.duration >= shortest)
        return replace(job, modes=modes, can_defer=job.can_defer and shortest <= 0)

    return (
        problem
        if most >= problem.cut_range[1]
        else replace(problem, jobs=tuple(map(limited, problem.jobs)))
    )


def merge_identical(problem: Problem) -> Problem:
    """Count as one job the tasks that are equal in every respect and have no precedence."""
    linked = {
        index
        for precedence in problem.precedences
        for index in (precedence.before, precedence.after)
    }
    kinds: dict[Job | int, list[int]] = {}
    for index, job in enumerate(problem.jobs):
        kinds.setdefault(index if index in linked else replace(job, tasks=()), []).append(index)
    position = {members[0]: new for new, members in enumerate(kinds.values())}
    jobs = tuple(
        replace(
            problem.jobs[members[0]],
            tasks=tuple(task for index in members for task in problem.jobs[index].tasks),
        )
        for members in kinds.values()
    )
    precedences = tuple(
        replace(precedence, before=position[precedence.before], after=position[precedence.after])
        for precedence in problem.precedences
    )
    return replace(problem, jobs=jobs, precedences=precedences)
