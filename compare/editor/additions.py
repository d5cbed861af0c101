"""Outages that a planner adds to a case that does not have them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count

from msgspec import Struct, field, structs

from ...cases.tables.files import render_delimited
from ...cases.tables.grid import Value, tidy
from ...models import Case, InputError, Mode, Task
from ...models.lattice import exact
from ...models.text import counted, near_match, number
from ...models.validation import validate


class Addition(Struct, frozen=True, omit_defaults=True):
    """A new outage, which may start whenever its unit is in service.

    Attributes:
        name: The name of its task.
        unit: The name of its unit or link.
        duration: Its length in periods.
        outage_mw: The MW that it takes. None is the whole unit.
        needs: What it needs of each resource in each period.
    """

    name: str
    unit: str
    duration: int
    outage_mw: float | None = None
    needs: dict[str, float] = field(default_factory=dict)

    def __hash__(self) -> int:  # which the needs would prevent
        return hash(self.name)

    def task(self) -> Task:
        """It as a task of a case."""
        usage = tuple((name, (exact(amount),)) for name, amount in self.needs.items())
        size = None if self.outage_mw is None else exact(self.outage_mw)
        return Task(self.name, self.unit, (Mode(self.duration, usage),), outage_mw=size)

    def checked(self, case: Case) -> "Addition":
        """It as a case can take it, with a free name if it has none.

        Raises:
            InputError: If the case cannot.
        """
        if self.unit not in case.asset_by_name:
            hint = near_match(self.unit, case.asset_by_name)
            raise InputError(f"unknown unit '{self.unit}'. {hint}")
        service = len(case.service(self.unit))
        if not 1 <= self.duration <= service:
            raise InputError(
                f"an outage of {self.unit} cannot take {counted(self.duration, case.period_noun)}: "
                f"it is in service for {service:,}"
            )
        resources = [resource.name for resource in case.resources]
        for name in self.needs:
            if name not in resources:
                raise InputError(f"unknown resource '{name}'. {near_match(name, resources)}")
        if not all(0 <= each < math.inf for each in (self.outage_mw or 0, *self.needs.values())):
            raise InputError("the MW and the needs of an outage must be numbers of 0 or more")
        names = chain(["new outage"], (f"new outage ({each})" for each in count(2)))
        name = tidy(self.name) or next(each for each in names if each not in case.task_by_name)
        if name in case.task_by_name:
            raise InputError(f"there is already a task called {name}")
        capacity = max(mw for _, mw in case.rated_stretches(self.unit))
        if exact(self.outage_mw or 0) > capacity:
            raise InputError(f"{self.unit} has only {number(capacity)} MW to take out")
        named = structs.replace(self, name=name)
        validate(with_additions(case, [named]))
        return named


def with_additions(case: Case, additions: Sequence[Addition]) -> Case:
    """The case with these outages as its last tasks."""
    if not additions:
        return case
    return replace(case, tasks=(*case.tasks, *(each.task() for each in additions)))


def tasks_table(additions: Sequence[Addition]) -> bytes:
    """The additions as the rows of a case's `tasks.csv`."""
    resources = list(dict.fromkeys(name for each in additions for name in each.needs))
    rows: list[Sequence[Value]] = [["task", "unit", "duration", "outage_mw", *resources]]
    for each in additions:
        amounts = [each.outage_mw, *map(each.needs.get, resources)]
        cells = [None if amount is None else exact(amount) for amount in amounts]
        rows.append([each.name, each.unit, each.duration, *cells])
    return render_delimited(rows)
