"""A case's reserves, resources, groups and units as rows of whole numbers.

Each row is counted in the common step of the amounts that tasks use of it. Every use is then whole,
so rounding a limit down, or a minimum up, admits exactly the same schedules.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ..availability import firm_mw
from ..errors import DeclinedError
from ..fleet import Mode, Task
from ..lattice import common_step, in_steps
from ..rules import Area, Group, Resource
from ..system import System
from .problem import LimitRow

MAX_ROW_TOTAL = 2**52  # sums up to here are exact in a float

# What a task uses of a row in a period in which its unit has this rating.
Use = Callable[[Task, Fraction], Fraction]
Usage = tuple[tuple[int, tuple[int, ...]], ...]


class RowBuilder:
    """Builds the rows, and then says what each mode uses of them.

    Args:
        system: The case.
        area_sets: Where linked areas have too many sets to list, those that get a row beside the
            single areas.

    Attributes:
        rows: The system's reserve first.
        counted_twice: For each period, the MW by which known outages that overlap on a unit add up
            to more than the worse of them.
    """

    def __init__(self, system: System, area_sets: Sequence[frozenset[int]] = ()) -> None:
        self.rows: list[LimitRow] = []
        self._system = system
        # For each task and row, what it uses at each rating of its unit.
        self._uses: dict[str, dict[int, dict[Fraction, int]]] = defaultdict(dict)
        self._row_of_resource: dict[str, int] = {}
        self._tasks_on: dict[str, list[Task]] = defaultdict(list)
        for task in system.tasks:
            self._tasks_on[task.unit].append(task)
        self.counted_twice = self._double_count(system.tasks, self._firm_mw)

        spare = _spare(firm_mw(system), system.load_mw, system.required_reserve_mw)
        self._add_row("reserve", "system", system.tasks, self._firm_mw, spare)
        self._add_resources()
        for group in system.groups:
            self._add_group(group)
        if system.links:
            self._add_linked_areas(area_sets)
        else:
            for area in system.areas:
                self._add_area(area)
        for unit, tasks in self._tasks_on.items():
            if len(tasks) > 1:
                self._add_row("overlap", unit, tasks, _one, [Fraction(1)])

    def usage(self, task: Task, mode: Mode, start: int = 0) -> Usage:
        """Each row that a task uses in this mode, with its amount in each period.

        Args:
            task: The task.
            mode: One of its modes.
            start: Its first period, from 0. That matters only if its unit's rating varies.
        """
        ratings = self.ratings(task, mode.duration, start)
        usage = []
        for row, by_rating in self._uses[task.name].items():
            if len(by_rating) == 1:
                profile = (*by_rating.values(),) * mode.duration
            else:
                profile = tuple(map(by_rating.__getitem__, ratings))
            if any(profile):
                usage.append((row, profile))
        for resource, amounts in mode.usage:
            row = self._row_of_resource[resource]
            usage.append((row, tuple(in_steps(amounts, self.rows[row].step))))
        return tuple(sorted(usage))

    def ratings(self, task: Task, duration: int, start: int) -> tuple[Fraction, ...]:
        """The ratings that decide what an outage uses, or none if its unit has only one."""
        ratings = self._system.varying_ratings.get(task.unit, ())
        inside = tuple(ratings[start : start + duration])
        return inside and inside + inside[-1:] * (duration - len(inside))

    def _firm_mw(self, task: Task, rating: Fraction) -> Fraction:
        unit = self._system.unit_by_name.get(task.unit)
        if unit is None:
            return Fraction(0)
        if unit.most_firm_mw is None:
            return task.takes(rating)
        return unit.firm(rating) - unit.firm(rating - task.takes(rating))

    def _tasks_of(self, units: Iterable[str]) -> list[Task]:
        return [task for unit in units for task in self._tasks_on.get(unit, ())]

    def _add_area(self, area: Area) -> None:
        inside = [unit for unit in self._system.units if unit.area == area.name]
        spare = _spare(firm_mw(self._system, inside), area.load_mw, area.min_reserve_mw)
        tasks = self._tasks_of(unit.name for unit in inside)
        self._add_row("area_reserve", area.name, tasks, self._firm_mw, spare)

    def _add_linked_areas(self, further: Sequence[frozenset[int]]) -> None:
        """Add a row for each set of areas, unless it cannot be broken while the system's holds."""
        from ..grid.reserve import reserve_rule

        system = self._system
        rule = system.derived(reserve_rule)
        network = rule.network
        supply = rule.supply(())
        systems_spare = _spare(firm_mw(system), system.load_mw, system.required_reserve_mw)
        singles = [frozenset([area]) for area in range(len(network.areas))]
        for areas in network.connected_sets or dict.fromkeys([*singles, *further]):
            if len(areas) == len(network.areas):
                continue
            ways = network.inward(areas)
            use = partial(self._reserve_lost, ways)
            spare = [rule.spare(areas, period, each) for period, each in enumerate(supply)]
            tasks = self._tasks_of(name for name, area in network.area_of.items() if area in areas)
            by_units, by_links = (self._most(each, use) for each in (tasks, self._tasks_of(ways)))
            # A replan forgives the system's row where outages under way break it.
            most = [by_units if system.replan else min(by_units, mw) for mw in systems_spare]
            if any(
                left < max(lost, Fraction(0)) + by_links
                for left, lost in zip(spare, most, strict=True)
            ):
                tasks += self._tasks_of(ways)
                self._add_row("area_reserve", network.name(areas), tasks, use, spare)

    def _reserve_lost(self, ways: Mapping[str, int], task: Task, rating: Fraction) -> Fraction:
        """What a set of areas loses by a task on one of its units, or on a link that leads in."""
        if task.unit not in ways:
            return self._firm_mw(task, rating)
        limits, way = self._system.link_by_name[task.unit].limits, ways[task.unit]
        return limits(rating)[way] - limits(rating - task.takes(rating))[way]

    def _most(self, tasks: Iterable[Task], use: Use) -> Fraction:
        """What these tasks would use if all were out at their highest ratings."""
        peaks = (max(use(task, mw) for mw in self._ratings_of(task.unit)) for task in tasks)
        return sum(peaks, Fraction(0))

    def _add_group(self, group: Group) -> None:
        tasks = self._tasks_of(group.units)
        if group.max_out is not None:
            self._add_row("group", group.name, tasks, _one, [Fraction(group.max_out)], group.season)
        if group.max_out_mw is not None:
            tasks = [task for task in tasks if task.unit in self._system.unit_by_name]
            limits = [group.max_out_mw]
            self._add_row("group_mw", group.name, tasks, Task.takes, limits, group.season)

    def _add_row(
        self,
        rule: str,
        name: str,
        tasks: Sequence[Task],
        use: Use,
        limits: Sequence[Fraction],
        season: Sequence[int] | None = None,
    ) -> None:
        """Add a row whose use follows from the ratings. A single limit stands for every period."""
        amounts = {
            task.name: {rating: use(task, rating) for rating in self._ratings_of(task.unit)}
            for task in tasks
        }
        step = common_step(amount for each in amounts.values() for amount in each.values())
        total = 0
        for task_name, by_rating in amounts.items():
            whole = in_steps(by_rating.values(), step)
            total += max(whole)
            if any(whole):
                self._uses[task_name][len(self.rows)] = dict(zip(by_rating, whole, strict=True))
        _checked_total(rule, name, total)

        allowed = in_steps(limits, step)
        if len(allowed) == 1:
            allowed *= self._system.periods
        # Of known outages that overlap on a unit only the worse counts: give back the rest.
        for period, extra in self._double_count(tasks, use).items():
            allowed[period] += extra // step
        if season is not None:
            limited = set(season)
            allowed = [limit if t in limited else total for t, limit in enumerate(allowed, 1)]
        self.rows.append(LimitRow(rule, name, step, _clamped(allowed, total)))

    def _ratings_of(self, unit: str) -> list[Fraction]:
        return [rating for _, rating in self._system.rated_stretches(unit)]

    def _double_count(self, tasks: Iterable[Task], use: Use) -> dict[int, Fraction]:
        """By period index, how far a unit's known outages add up to more than their worst."""
        system = self._system
        together: dict[tuple[str, int], list[Fraction]] = defaultdict(list)
        for task in tasks:
            known = system.known_outages.get(task.name)
            for period in known.periods if known else ():
                if 1 <= period <= system.periods:
                    amount = use(task, system.rating_mw(task.unit, period))
                    together[task.unit, period - 1].append(amount)
        extra: dict[int, Fraction] = defaultdict(Fraction)
        for (_, period), overlapping in together.items():
            if len(overlapping) > 1:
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


def _one(task: Task, rating: Fraction) -> Fraction:
    return Fraction(1)


def _spare(
    capacities: Sequence[Fraction], loads: Sequence[Fraction], required: Sequence[Fraction]
) -> list[Fraction]:
    """The MW that may be out in each period."""
    by_period = zip(capacities, loads, required, strict=True)
    return [capacity - load - reserve for capacity, load, reserve in by_period]
