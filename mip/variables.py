"""The decisions: how many of a job's tasks take each duration and start, and the pattern of each period."""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ..models.search.subproblem import Assignment, Choice, Subproblem


class Variables:
    def __init__(self, model: Any, subproblem: Subproblem) -> None:
        self.subproblem = subproblem
        jobs = subproblem.problem.jobs
        # Eqs. 2 and 6 hold by construction: only starts inside the window, and only allowed durations, exist.
        model.start = pyo.Var(
            [label(choice) for choice in subproblem.choices],
            domain=pyo.NonNegativeIntegers,
            bounds=lambda _, job, duration, start: (0, jobs[job - 1].count),
        )
        self.start: dict[Choice, Any] = {
            choice: model.start[label(choice)] for choice in subproblem.choices
        }
        # With whole starts a mix of patterns can cost no less than the true one, so these need not be whole.
        counts = [len(patterns.out) for patterns in subproblem.patterns or ()]
        model.pattern = pyo.Var(
            [(t + 1, n) for t, count in enumerate(counts) for n in range(count)], bounds=(0, 1)
        )
        self.pattern = [
            [model.pattern[t + 1, n] for n in range(count)] for t, count in enumerate(counts)
        ]

    def total(self, terms: Iterable[tuple[float, Choice]]) -> Any:
        return weighted((amount, self.start[choice]) for amount, choice in terms)

    def assignment(self, values: Iterable[float]) -> Assignment:
        return self.subproblem.assign(dict(zip(self.start, map(round, values), strict=True)))


def label(choice: Choice) -> Choice:
    """A choice as the model names it, counting jobs and periods from 1."""
    job, duration, start = choice
    return job + 1, duration, start + 1 if duration else 0


def weighted(terms: Iterable[tuple[float, Any]]) -> Any:
    """A sum that stays an expression even when it is empty."""
    return LinearExpression(
        [MonomialTermExpression((amount, variable)) for amount, variable in terms if amount]
    )
