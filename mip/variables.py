"""What makes a Pyomo model quick to write and to build: named families, and weighted sums."""

from collections.abc import Iterable
from typing import Any

import pyomo.core as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ..models.integer.time_indexed import JobPlacement

WeightedSum = list[tuple[float, Any]]  # each coefficient, and the Pyomo variable that it multiplies


def weighted(terms: Iterable[tuple[float, Any]]) -> Any:
    """A weighted sum as an expression, even when it is empty."""
    return LinearExpression([MonomialTermExpression(term) for term in terms if term[0]])


class PlacementVariables:
    """A Pyomo model with a whole variable for each placement.

    Attributes:
        native: The Pyomo model.
        start: For each placement, the number of the job's tasks that take it.
    """

    def __init__(self, placements: list[JobPlacement]) -> None:
        self.native = pyo.ConcreteModel("ppmso")
        self.native.start = pyo.Var(list(map(_label, placements)), domain=pyo.NonNegativeIntegers)
        self.start = dict(zip(placements, self.native.start.values(), strict=True))

    def of(self, terms: Iterable[tuple[float, JobPlacement]]) -> WeightedSum:
        """A sum of placements, with their variables in their place."""
        return [(coefficient, self.start[each]) for coefficient, each in terms]

    def total(self, terms: Iterable[tuple[float, JobPlacement]]) -> Any:
        """A sum of placements as an expression."""
        return weighted(self.of(terms))

    def count(self, placements: Iterable[JobPlacement]) -> Any:
        """The number of tasks that take one of these placements."""
        return self.total((1, each) for each in placements)

    def new_variable(self, name: str, upper: float | None = None, *, whole: bool = False) -> Any:
        """One more variable of this name, which is never negative."""
        family = self.native.component(name)
        if family is None:
            family = pyo.VarList(domain=pyo.NonNegativeIntegers if whole else pyo.NonNegativeReals)
            self.native.add_component(name, family)
        variable = family.add()
        variable.setub(upper)
        return variable

    def add(self, name: str, relation: Any) -> None:
        """Add one more constraint of this name."""
        if self.native.component(name) is None:
            self.native.add_component(name, pyo.ConstraintList())
        self.native.component(name).add(relation)


def _label(placed: JobPlacement) -> tuple[int, int, int]:
    """A placement as a model names it, counting jobs and periods from 1. Deferral starts at 0."""
    if not placed.duration:
        return placed.job + 1, 0, 0
    return placed.job + 1, placed.duration, placed.start + 1
