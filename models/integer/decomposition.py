"""Decomposition into components: sets of jobs that share no period and no precedence.

No row then ties one component to another, so where the objective is a sum or a maximum over the
periods, each can be solved alone.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from .problem import DEFERRED, Problem


def decompose(problem: Problem) -> list[Problem]:
    """The components, each over the whole horizon, or the problem itself if it has only one.

    The caller must see to it that no limit on the lost work or the moves ties them together.
    """
    if not problem.form.reserve_kind or problem.has_minimums or problem.caps:
        return [problem]
    if problem.form.reserve_kind == "deviation" and problem.mean is None:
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
    if len(components) == 1 or first.form.reserve_kind == "least":
        return max(bases)
    # Each component has counted the periods of the others as if nothing were out in them.
    empty_base = first.base_objective([DEFERRED] * len(first.jobs))
    return sum(bases, Fraction(0)) - (len(components) - 1) * empty_base
