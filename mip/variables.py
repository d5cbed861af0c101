"""The decisions: how many of a job's tasks make each choice, and the pattern of each period."""

from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ..models.search.class_rows import Flag
from ..models.search.subproblem import Assignment, Choice, Subproblem

WeightedSum = list[tuple[float, Any]]  # each coefficient, and the Pyomo variable that it multiplies


class Variables:
    """The time-indexed variables of a subproblem.

    Attributes:
        start: For each choice, the number of the job's tasks that make it.
        pattern: For each period and each of its patterns, whether that is what runs then.
    """

    def __init__(self, model: Any, subproblem: Subproblem) -> None:
        self._model = model
        self._subproblem = subproblem
        self._flags: dict[Flag, Any] = {}
        jobs = subproblem.problem.jobs

        # Eqs. 2 and 6 hold by construction: only allowed starts and durations have a variable.
        labels = [_label(choice) for choice in subproblem.choices]
        model.start = pyo.Var(labels, domain=pyo.NonNegativeIntegers)
        self.start = dict(zip(subproblem.choices, model.start.values(), strict=True))
        for choice, variable in self.start.items():
            variable.setub(jobs[choice.job].count)

        # With whole starts, no mix of patterns costs less than the true one, so they may be mixed.
        self.pattern: list[list[Any]] = []
        for patterns in subproblem.patterns or ():
            self.pattern.append([new_variable(model, "pattern", 1) for _ in patterns.out])

    def of(self, terms: Iterable[tuple[float, Choice]]) -> WeightedSum:
        """A sum of choices, with their variables in their place."""
        return [(coefficient, self.start[choice]) for coefficient, choice in terms]

    def of_flags(self, terms: Iterable[tuple[float, Flag]]) -> WeightedSum:
        """A sum of the flags of the size classes. Each gets its variable when it is first used."""
        weighted_flags = []
        for coefficient, flag in terms:
            if flag not in self._flags:
                whole = flag.kind != "rise"  # a rise is whole if the counts are
                self._flags[flag] = new_variable(self._model, flag.kind, 1, whole=whole)
            weighted_flags.append((coefficient, self._flags[flag]))
        return weighted_flags

    def total(self, terms: Iterable[tuple[float, Choice]]) -> Any:
        """A sum of choices as an expression."""
        return weighted(self.of(terms))

    def count(self, choices: Iterable[Choice]) -> Any:
        """The number of tasks that make one of these choices."""
        return self.total((1, choice) for choice in choices)

    def assignment(self, values: Iterable[float]) -> Assignment:
        """The plan that an engine's values of `start` stand for."""
        return self._subproblem.assign(dict(zip(self.start, map(round, values), strict=True)))


def _label(choice: Choice) -> tuple[int, int, int]:
    """A choice as the model names it, counting jobs and periods from 1. Deferral starts at 0."""
    if not choice.duration:
        return choice.job + 1, 0, 0
    return choice.job + 1, choice.duration, choice.start + 1


def weighted(terms: Iterable[tuple[float, Any]]) -> Any:
    """A weighted sum as an expression, even when it is empty."""
    return LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])


def new_variable(model: Any, name: str, upper: float | None = None, *, whole: bool = False) -> Any:
    """One more variable of this name, which is never negative."""
    family = model.component(name)
    if family is None:
        family = pyo.VarList(domain=pyo.NonNegativeIntegers if whole else pyo.NonNegativeReals)
        model.add_component(name, family)
    variable = family.add()
    variable.setub(upper)
    return variable


def add_constraint(model: Any, name: str, relation: Any) -> None:
    """Add one more constraint of this name."""
    if model.component(name) is None:
        model.add_component(name, pyo.ConstraintList())
    model.component(name).add(relation)
