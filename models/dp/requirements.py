"""What a path must do to be a plan, beyond keeping the rows, as automata over its labels.

It must start each job as often as the job has tasks, keep the goal's totals, and keep the
precedences.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..bounds.costs import SeparableCosts
from ..bounds.totals import Total
from ..integer.problem import JobPrecedence
from .diagram import Automaton
from .kernels import NONE, Transitions
from .labels import Labels

FEW_STATES = 12  # a total with more is enforced after the jobs, when the diagram is small again


class Requirement(NamedTuple):
    """One thing to enforce."""

    automaton: Automaton
    total: int | None  # its position in `path_totals`, if it is one of them


def path_totals(costs: SeparableCosts) -> list[Total]:
    """The number of times that each job starts, and then the goal's own totals."""
    starts = [
        Total((costs.choices.job == index).astype(np.int8), job.count, job.count)
        for index, job in enumerate(costs.problem.jobs)
    ]
    return starts + costs.totals


def requirements(costs: SeparableCosts, labels: Labels) -> Iterator[Requirement]:
    """Every requirement, in the order in which enforcing them raises the bound soonest.

    The totals of few states come first, and then the jobs from the largest. A precedence follows
    as soon as both its jobs have had their turn.
    """
    problem, totals = costs.problem, path_totals(costs)

    def counting(position: int) -> Requirement:
        return Requirement(_counter(totals[position], labels), position)

    def energy(index: int) -> int:
        return problem.jobs[index].size * problem.jobs[index].duration

    goal_totals = range(len(problem.jobs), len(totals))
    yield from (counting(each) for each in goal_totals if totals[each].most < FEW_STATES)
    enforced = set()
    for job in sorted(range(len(problem.jobs)), key=energy, reverse=True):
        yield counting(job)
        enforced.add(job)
        for precedence in problem.precedences:
            pair = {precedence.before, precedence.after}
            if job in pair and pair <= enforced:
                yield Requirement(_clock(precedence, costs, labels), None)
    yield from (counting(each) for each in goal_totals if totals[each].most >= FEW_STATES)


def _counter(total: Total, labels: Labels) -> Automaton:
    """An automaton with a state for each sum of a total's amounts, up to its most."""
    amounts, kind_of_choice = np.unique(np.append(0, total.amounts), return_inverse=True)
    kinds = np.zeros(len(labels), np.int16)
    kinds[: labels.choices] = kind_of_choice[1:]

    sums = newest = {0}
    while newest:
        reached = {each + amount for each in newest for amount in amounts.tolist()}
        newest = {each for each in reached - sums if each <= total.most}
        sums = sums | newest
    states = np.array(sorted(sums))
    after = np.add.outer(amounts, states)
    successors = np.where(after <= total.most, np.searchsorted(states, after), NONE)
    return Automaton(Transitions(kinds, successors.astype(np.int32)), states >= total.least)


def _clock(precedence: JobPrecedence, costs: SeparableCosts, labels: Labels) -> Automaton:
    """An automaton for a precedence between two jobs that each start once.

    In state 0 neither has started, and in state 1 the second has. The other states are the readings
    of a clock, which the first job sets and each period moves on.
    """
    neither, second_started, first_reading = 0, 1, 2
    durations = [each for each in costs.problem.jobs[precedence.before].durations() if each]
    ended = first_reading + max(durations, default=0)  # the reading when the first job has ended
    periods = costs.problem.periods
    earliest = ended + min(precedence.min_gap, periods)
    if precedence.max_gap is None or precedence.max_gap >= periods:
        latest = last_reading = earliest  # the clock stops there
    else:
        latest = ended + precedence.max_gap
        last_reading = latest + 1
    states = np.arange(last_reading + 1)

    may_follow = (states == neither) | ((states >= earliest) & (states <= latest))
    successors = [
        states,  # any other choice, or a deferral
        np.where(states < first_reading, states, np.minimum(states + 1, last_reading)),
        np.where(may_follow, second_started, NONE),
    ]
    closing_kind, second_kind = 1, 2
    choices = costs.choices
    kind_of_choice = np.zeros(labels.choices, np.int16)
    kind_of_choice[(choices.job == precedence.after) & (choices.duration > 0)] = second_kind
    for duration in durations:
        with_duration = (choices.job == precedence.before) & (choices.duration == duration)
        kind_of_choice[with_duration] = len(successors)
        successors.append(np.where(states == neither, ended - duration, NONE))

    kinds = np.full(len(labels), closing_kind, np.int16)
    kinds[: labels.choices] = kind_of_choice
    transitions = Transitions(kinds, np.array(successors, dtype=np.int32))
    return Automaton(transitions, np.ones(len(states), dtype=bool))
