"""Independent parts: sets of jobs that share no period and no precedence."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from .problem import Problem


def decompose(problem: Problem) -> list[Problem]:
    """The parts, each over the whole horizon. The caller must see to it that no cut or move ties them together."""
    if problem.objective == "lvl" and problem.mean is None:
        return [problem]
    # Jobs fall into stretches of overlapping reach, and precedences then join the stretches.
    stretch_of = [0] * len(problem.jobs)
    stretches, stop = 0, 0
    for index, job in sorted(enumerate(problem.jobs), key=lambda pair: pair[1].reach().start):
        if stop and job.reach().start >= stop:
            stretches += 1
        stop = max(stop, job.reach().stop)
        stretch_of[index] = stretches
    label = list(range(stretches + 1))
    for precedence in problem.precedences:
        one, other = label[stretch_of[precedence.before]], label[stretch_of[precedence.after]]
        if one != other:
            label = [one if each == other else each for each in label]
    members: dict[int, list[int]] = {}
    for index, stretch in enumerate(stretch_of):
        members.setdefault(label[stretch], []).append(index)
    if len(members) < 2:
        return [problem]
    return [replace(restrict(problem, part), pinned_mean=problem.mean) for part in members.values()]


def restrict(problem: Problem, kept: Sequence[int]) -> Problem:
    """The problem with only these jobs, and the precedences among them."""
    position = {old: new for new, old in enumerate(kept)}
    precedences = tuple(
        replace(precedence, before=position[precedence.before], after=position[precedence.after])
        for precedence in problem.precedences
        if precedence.before in position and precedence.after in position
    )
    return replace(
        problem, jobs=tuple(problem.jobs[index] for index in kept), precedences=precedences
    )


def join_levels(parts: Sequence[Problem], levels: Sequence[Fraction]) -> Fraction:
    """The level of the whole from those of its parts, each of which has counted the others' periods as empty."""
    if len(parts) == 1 or parts[0].objective == "min_reserve":
        return max(levels)
    return sum(levels, Fraction(0)) - (len(parts) - 1) * parts[0].level([0] * parts[0].periods)
