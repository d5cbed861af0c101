"""Presolve: reductions that need no schedule to compare with, and that keep an optimal one.

It drops the rows that cannot be broken and the durations that a limit on the lost work rules out.
It merges identical jobs, which removes their symmetry. And it splits a problem into components:
sets of jobs that share no period and no precedence, so that no row ties one to another.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from operator import gt

from .problem import DEFERRED, MW_ROW, Job, Problem


def plainly_infeasible(problem: Problem) -> bool:
    """Whether a job has nowhere to go, or a row is broken whatever is out."""
    if any(not job.durations() for job in problem.jobs):
        return True
    return bool(hopeless_rows(problem))


def hopeless_rows(problem: Problem) -> list[int]:
    """The rows with a limit below 0, or with a minimum that all the jobs together cannot reach."""
    most = greatest_use(problem) if problem.has_minimums else {}
    nothing = [0] * problem.periods
    return [
        index
        for index, row in enumerate(problem.rows)
        if min(row.limits) < 0 or any(map(gt, row.minimums, most.get(index, nothing)))
    ]


def greatest_use(problem: Problem) -> dict[int, list[int]]:
    """What each row would carry if every job were out, at its greatest need, wherever it can be."""
    changes: dict[int, list[int]] = defaultdict(lambda: [0] * (problem.periods + 1))
    for job in problem.jobs:
        reach = job.reach()
        for row, peak in job.peak_usage().items():
            changes[row][reach.start] += job.count * peak
            changes[row][reach.stop] -= job.count * peak
    return {row: list(accumulate(steps[:-1])) for row, steps in changes.items()}


def binding_rows(problem: Problem) -> set[int]:
    """The rows that some plan might break."""
    binding = {index for index, row in enumerate(problem.rows) if row.minimums}
    for index, most in greatest_use(problem).items():
        if any(map(gt, most, problem.rows[index].limits)):
            binding.add(index)
    return binding


def without_idle_rows(problem: Problem) -> Problem:
    """Forget the use of rows that cannot be broken, so that it does not tell jobs apart."""
    kept = binding_rows(problem) | {MW_ROW}

    def stripped(job: Job) -> Job:
        if all(row in kept for mode in job.modes for row, _ in mode.usage):
            return job
        modes = []
        for mode in job.modes:
            usage = tuple((row, profile) for row, profile in mode.usage if row in kept)
            modes.append(replace(mode, usage=usage))
        return replace(job, modes=tuple(modes))

    return replace(problem, jobs=tuple(map(stripped, problem.jobs)))


def within_lost_work(problem: Problem, most: int) -> Problem:
    """Drop the durations that alone would take the lost work past `most`."""
    least, greatest = problem.lost_range
    if most >= greatest:
        return problem

    def limited(job: Job) -> Job:
        allowance = job.lost_work(max(job.durations(), default=0)) + most - least
        modes = tuple(mode for mode in job.modes if job.lost_work(mode.duration) <= allowance)
        return replace(job, modes=modes, can_defer=job.can_defer and job.lost_work(0) <= allowance)

    return replace(problem, jobs=tuple(map(limited, problem.jobs)))


def merge_identical(problem: Problem) -> Problem:
    """Count as one job the tasks that are equal in every respect and have no precedence."""
    ordered = {index for rule in problem.precedences for index in (rule.before, rule.after)}
    forms = [problem.form, *(cap.form for cap in problem.caps)]
    kinds: dict[Hashable, list[int]] = defaultdict(list)
    for index, job in enumerate(problem.jobs):
        if index in ordered:
            kinds[index].append(index)
        else:
            signatures = (form.signature(job.tasks[0]) for form in forms)
            kinds[replace(job, tasks=()), *signatures].append(index)

    jobs: list[Job] = []
    position = {}
    for members in kinds.values():
        position[members[0]] = len(jobs)
        tasks = tuple(task for index in members for task in problem.jobs[index].tasks)
        jobs.append(replace(problem.jobs[members[0]], tasks=tasks))
    precedences = tuple(
        replace(rule, before=position[rule.before], after=position[rule.after])
        for rule in problem.precedences
    )
    return replace(problem, jobs=tuple(jobs), precedences=precedences)


def decompose(problem: Problem) -> list[Problem]:
    """The components, each over the whole horizon, or the problem itself if it has only one.

    The caller must see to it that no limit on the lost work or the moves ties them together.
    """
    if not problem.form.separates(problem) or problem.has_minimums or problem.caps:
        return [problem]

    component_of = _overlapping_stretches(problem)
    for rule in problem.precedences:
        kept, merged = component_of[rule.before], component_of[rule.after]
        if kept != merged:
            component_of = [kept if each == merged else each for each in component_of]
    members: dict[int, list[int]] = defaultdict(list)
    for job, component in enumerate(component_of):
        members[component].append(job)
    if len(members) < 2:
        return [problem]
    return [replace(restrict(problem, jobs), pinned_mean=problem.mean) for jobs in members.values()]


def _overlapping_stretches(problem: Problem) -> list[int]:
    """For each job, the number of the stretch of overlapping reaches in which it lies."""
    reaches = [job.reach() for job in problem.jobs]
    stretch_of = [0] * len(reaches)
    stretch = stop = 0
    for job in sorted(range(len(reaches)), key=lambda job: reaches[job].start):
        if stop and reaches[job].start >= stop:
            stretch += 1
        stop = max(stop, reaches[job].stop)
        stretch_of[job] = stretch
    return stretch_of


def restrict(problem: Problem, kept: Sequence[int]) -> Problem:
    """The problem with only these jobs, and the precedences among them."""
    position = {old: new for new, old in enumerate(kept)}
    precedences = tuple(
        replace(rule, before=position[rule.before], after=position[rule.after])
        for rule in problem.precedences
        if rule.before in position and rule.after in position
    )
    jobs = tuple(problem.jobs[index] for index in kept)
    return replace(problem, jobs=jobs, precedences=precedences)


def join_bases(components: Sequence[Problem], bases: Sequence[Fraction]) -> Fraction:
    """The base objective of the whole, from those of its components."""
    first = components[0]
    if len(components) == 1 or not first.form.adds_up:
        return max(bases)
    # Each component has counted the periods of the others as if nothing were out in them.
    empty_base = first.base_objective([DEFERRED] * len(first.jobs))
    return sum(bases, Fraction(0)) - (len(components) - 1) * empty_base
