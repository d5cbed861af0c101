"""A case's reserves, resources, groups and units as rows of whole numbers.

Each row is counted in the common step of the amounts that tasks use of it. Every use is then whole,
so rounding a limit down, or a minimum up, admits exactly the same schedules.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from ..errors import DeclinedError
from ..fleet import Mode, Task
from ..lattice import common_step, in_steps
from ..rules import Group, Resource
from ..system import System
from .problem import LimitRow

MAX_ROW_TOTAL = 2**52  # sums up to here are exact in a float

Amounts = Mapping[str, Fraction]  # what each task, by its name, uses in every period that it is out


class RowBuilder:
    """Builds the rows, and then says what each mode uses of them.

    Attributes:
        rows: The system's reserve first.
        counted_twice: For each period, the MW by which known outages that overlap on a unit add up
            to more than the worse of them.
    """

    def __init__(self, system: System) -> None:
        self.rows: list[LimitRow] = []
        self._system = system
        self._steady: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self._row_of_resource: dict[str, int] = {}
        self._tasks_on: dict[str, list[str]] = defaultdict(list)
        for task in system.tasks:
            self._tasks_on[task.unit].append(task.name)
        self._lost = {task.name: system.outage_mw(task) for task in system.tasks}
        self.counted_twice = self._double_count(self._lost)

        spare = _spare(system.capacity_mw, system.load_mw, system.required_reserve_mw)
        self._add_steady("reserve", "system", self._lost, spare)
        self._add_resources()
        for group in system.groups:
            self._add_group(group)
        for area in system.areas:
            inside = [unit.name for unit in system.units if unit.area == area.name]
            spare = _spare(system.area_capacity_mw(area), area.load_mw, area.min_reserve_mw)
            self._add_steady("area_reserve", area.name, self._megawatts_of(inside), spare)
        for unit, names in self._tasks_on.items():
            if len(names) > 1:
                self._add_steady("overlap", unit, self._one_each([unit]), [Fraction(1)])

    def usage(self, task: Task, mode: Mode) -> tuple[tuple[int, tuple[int, ...]], ...]:
        """Each row that a task uses in this mode, with its amount in each period."""
        usage = [(row, (amount,) * mode.duration) for row, amount in self._steady[task.name]]
        for resource, profile in mode.usage:
            row = self._row_of_resource[resource]
            usage.append((row, tuple(in_steps(profile, self.rows[row].step))))
        return tuple(sorted(usage))

    def _megawatts_of(self, units: Iterable[str]) -> Amounts:
        return {name: self._lost[name] for unit in units for name in self._tasks_on.get(unit, ())}

    def _one_each(self, units: Iterable[str]) -> Amounts:
        return dict.fromkeys(self._megawatts_of(units), Fraction(1))

    def _add_group(self, group: Group) -> None:
        if group.max_out is not None:
            limits = [Fraction(group.max_out)]
            self._add_steady("group", group.name, self._one_each(group.units), limits, group.season)
        if group.max_out_mw is not None:
            amounts = self._megawatts_of(group.units)
            self._add_steady("group_mw", group.name, amounts, [group.max_out_mw], group.season)

    def _add_steady(
        self,
        rule: str,
        name: str,
        amounts: Amounts,
        limits: Sequence[Fraction],
        season: Sequence[int] | None = None,
    ) -> None:
        """Add a row of which each task uses one amount. A single limit stands for every period."""
        step = common_step(amounts.values())
        whole = dict(zip(amounts, in_steps(amounts.values(), step), strict=True))
        total = _checked_total(rule, name, sum(whole.values()))
        allowed = in_steps(limits, step)
        if len(allowed) == 1:
            allowed *= self._system.periods
        # Of known outages that overlap on a unit only the worse counts: give back the rest.
        for period, extra in self._double_count(amounts).items():
            allowed[period] += extra // step
        if season is not None:
            limited = set(season)
            allowed = [limit if t in limited else total for t, limit in enumerate(allowed, 1)]
        for task, amount in whole.items():
            if amount:
                self._steady[task].append((len(self.rows), amount))
        self.rows.append(LimitRow(rule, name, step, _clamped(allowed, total)))

    def _double_count(self, amounts: Amounts) -> dict[int, Fraction]:
        """By period index, how far a unit's known outages add up to more than their worst."""
        known = self._system.known_outages
        together: dict[tuple[str, int], list[Fraction]] = defaultdict(list)
        for name in amounts.keys() & known.keys():
            for period in known[name].periods:
                together[known[name].unit, period - 1].append(amounts[name])
        extra: dict[int, Fraction] = defaultdict(Fraction)
        for (_, period), overlapping in together.items():
            if len(overlapping) > 1 and period < self._system.periods:
                extra[period] += sum(overlapping) - max(overlapping)
        return dict(extra)

    def _add_resources(self) -> None:
        # For each resource, each task's distinct amounts, by id: hashing a Fraction is slow.
        amounts: dict[str, dict[str, dict[int, Fraction]]] = defaultdict(lambda: defaultdict(dict))
        for task in self._system.tasks:
            modes = [mode for _, mode in task.by_start] or task.modes
            for mode in {id(mode): mode for mode in modes}.values():
                for name, profile in mode.usage:
                    amounts[name][task.name].update(zip(map(id, profile), profile, strict=True))
        for resource in self._system.resources:
            by_task = [list(each.values()) for each in amounts[resource.name].values()]
            self._add_resource(resource, by_task)

    def _add_resource(self, resource: Resource, amounts: Sequence[Sequence[Fraction]]) -> None:
        step = common_step(amount for needs in amounts for amount in needs)
        peaks = [max(in_steps(needs, step)) for needs in amounts]
        total = _checked_total("resource", resource.name, sum(peaks))
        limits = resource.limits
        if resource.tolerance:
            limits = tuple(limit + resource.tolerance for limit in limits)
        row = LimitRow("resource", resource.name, step, _clamped(in_steps(limits, step), total))
        minimums = [math.ceil((least - resource.tolerance) / step) for least in resource.minimums]
        if any(least > 0 for least in minimums):
            row = replace(row, minimums=tuple(min(max(least, 0), total + 1) for least in minimums))
        self._row_of_resource[resource.name] = len(self.rows)
        self.rows.append(row)


def _checked_total(rule: str, name: str, total: int) -> int:
    if total > MAX_ROW_TOTAL:
        raise DeclinedError(
            f"the amounts in the {rule} rule '{name}' span over 15 digits; give fewer decimals"
        )
    return total


def _clamped(limits: Sequence[int], total: int) -> tuple[int, ...]:
    """The limits, no further from 0 than it takes to be always or never broken."""
    within = {limit: max(-1, min(limit, total)) for limit in set(limits)}
    return tuple(map(within.__getitem__, limits))


def _spare(
    capacity: Fraction, loads: Sequence[Fraction], required: Sequence[Fraction]
) -> list[Fraction]:
    """The MW that may be out in each period."""
    return [capacity - load - reserve for load, reserve in zip(loads, required, strict=True)]
