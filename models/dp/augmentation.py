"""What the paths of a sweep come to remember, until each of them is a plan."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ..integer.problem import JobPrecedence, Problem
from ..search.subproblem import Choice
from .diagram import Memory

NOTHING = Memory(1, lambda _: None, np.array([True]))


def memories(problem: Problem, cuts: tuple[int, int], most_moves: int | None) -> Iterator[Memory]:
    """The totals first, then the jobs from the largest, each precedence as soon as both its jobs are known."""
    jobs = problem.jobs
    if cuts[0] > problem.cut_range[0] or cuts[1] < problem.cut_range[1]:
        yield _tally(lambda choice: jobs[choice[0]].duration - choice[1], *cuts)
    if most_moves is not None:
        yield _tally(lambda choice: jobs[choice[0]].moves(choice[1:]), 0, most_moves)
    known = set()
    for index in sorted(
        range(len(jobs)), key=lambda index: -jobs[index].size * jobs[index].duration
    ):
        yield _each_once(index, jobs[index].count)
        known.add(index)
        for precedence in problem.precedences:
            if (
                index in (precedence.before, precedence.after)
                and {precedence.before, precedence.after} <= known
            ):
                yield _in_order(precedence, jobs[precedence.before].duration)


def _each_once(job: int, count: int) -> Memory:
    return _tally(lambda choice: choice[0] == job, count, count)


def _tally(amount: Callable[[Choice], int], least: int, most: int) -> Memory:
    totals = np.arange(most + 1)

    def step(choice: Choice | None) -> NDArray[np.intp] | None:
        added = int(amount(choice)) if choice else 0
        return np.where(totals + added <= most, totals + added, -1) if added else None

    return Memory(most + 1, step, totals >= least)


def _in_order(precedence: JobPrecedence, longest: int) -> Memory:
    """State 0: neither job has started. State 1: the later one has. From 2 on, a clock that the earlier one sets."""
    ended = 2 + longest  # the clock's reading when the gap is 0
    last = ended + (precedence.min_gap if precedence.max_gap is None else precedence.max_gap + 1)
    states = np.arange(last + 1)
    ticked = np.where(states < 2, states, np.minimum(states + 1, last))
    may_follow = (states == 0) | (
        (states >= ended + precedence.min_gap) & ((states < last) | (precedence.max_gap is None))
    )

    def step(choice: Choice | None) -> NDArray[np.intp] | None:
        if choice is None:
            return ticked
        job, duration, _ = choice
        if duration and job == precedence.before:
            return np.where(states == 0, ended - duration, -1)
        return np.where(may_follow, 1, -1) if duration and job == precedence.after else None

    return Memory(last + 1, step, np.ones(last + 1, dtype=bool))
