"""Faults that make a case meaningless, and not merely infeasible; and what it leaves unused."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from .case import CUT_POLICIES, Case
from .chronology import Readings
from .errors import InputError, size_faults
from .fleet import Link, Mode, Task, Unit
from .money import has_work_costs
from .objectives import OBJECTIVES, SumOverPeriods
from .objectives.built_in import LossOfLoad
from .scenarios import Scenarios
from .system import PERIOD_DAYS
from .text import Hints, counted, listing

_CHOICES = {"objective": OBJECTIVES, "cut_policy": CUT_POLICIES, "period": PERIOD_DAYS}
MOST_UNCERTAINTY = Fraction(1, 3)  # three standard deviations below the load must not be negative


@dataclass(frozen=True)
class Fault:
    """A fault and where it lies, so that a reader can turn it into a file, row and column.

    Attributes:
        collection: The field of the case that holds it, or "settings".
        index: The position in that collection, if one item is at fault.
        field: The item's field, or the setting, that is at fault.
        message: What is wrong.
    """

    collection: str
    index: int | None
    field: str
    message: str


class _FieldFault(NamedTuple):
    """A fault of a task, unit or link, before its position is known."""

    field: str
    message: str


def name_faults(case: Case) -> Iterator[Fault]:
    """No name may appear twice in one collection."""
    for collection in ("units", "tasks", "resources", "groups", "areas", "links"):
        noun = collection.removesuffix("s")
        seen = set()
        for index, item in enumerate(getattr(case, collection)):
            if item.name in seen:
                yield Fault(collection, index, "name", f"{noun} '{item.name}' appears twice")
            seen.add(item.name)
    for index, link in enumerate(case.links):
        if link.name in case.unit_by_name:
            yield Fault("links", index, "name", f"link '{link.name}' has the name of a unit")


def unit_faults(case: Case) -> Iterator[Fault]:
    """The figures of each unit must be in range."""
    for index, unit in enumerate(case.units):
        for fault in (*_asset(unit, f"unit {unit.name}"), *_storage(unit)):
            yield Fault("units", index, fault.field, fault.message)
        if case.links and unit.area is None:
            message = f"unit {unit.name} needs an area, as the case has links"
            yield Fault("units", index, "area", message)


def link_faults(case: Case) -> Iterator[Fault]:
    """A link must join two of the case's areas."""
    known = [area.name for area in case.areas]
    known += [unit.area for unit in case.units if unit.area is not None]
    hints = Hints(known)
    for index, link in enumerate(case.links):
        for fault in _asset(link, f"link {link.name}"):
            yield Fault("links", index, fault.field, fault.message)
        for field, area in (("from", link.from_area), ("to", link.to_area)):
            if area not in known:
                yield Fault("links", index, field, hints.unknown("area", area))
        if link.from_area == link.to_area:
            yield Fault("links", index, "to", f"link {link.name} joins an area to itself")
        if (link.reverse_mw or 0) < 0:
            yield Fault("links", index, "reverse_mw", f"link {link.name} has a negative capacity")


def rating_faults(case: Case) -> Iterator[Fault]:
    """A rating must name a known unit or link, run forwards, and not be negative."""
    hints = Hints(case.asset_by_name)
    for index, rating in enumerate(case.ratings):
        if rating.unit not in case.asset_by_name:
            yield Fault("ratings", index, "unit", hints.unknown("unit", rating.unit))
        if rating.last < rating.first:
            yield Fault("ratings", index, "last", "a rating ends no earlier than it starts")
        if rating.capacity_mw < 0:
            yield Fault("ratings", index, "capacity_mw", "a rating must not be negative")


def _asset(asset: Unit | Link, label: str) -> Iterator[_FieldFault]:
    if asset.capacity_mw < 0:
        yield _FieldFault("capacity_mw", f"{label} has a negative capacity")
    if not 0 <= (asset.forced_outage_rate or 0) < 1:
        rule = "must be from 0 to below 1, such as 0.05 or 5%"
        yield _FieldFault("forced_outage_rate", f"the forced outage rate of {label} {rule}")
    if asset.last_in_service is not None and 1 < asset.first_in_service > asset.last_in_service:
        yield _FieldFault("last_in_service", f"{label} leaves service before it enters it")
    if asset.repair_hours <= 0:
        yield _FieldFault("repair_hours", f"the repair_hours of {label} must be above 0")


def _storage(unit: Unit) -> Iterator[_FieldFault]:
    for field in ("energy_mwh", "period_energy_mwh", "firm_mw"):
        if (getattr(unit, field) or 0) < 0:
            yield _FieldFault(field, f"the {field} of unit {unit.name} must not be negative")
    if not 0 < unit.efficiency <= 1:
        rule = "must be above 0 and at most 1, such as 0.85 or 85%"
        yield _FieldFault("efficiency", f"the efficiency of unit {unit.name} {rule}")


def task_faults(case: Case) -> Iterator[Fault]:
    """Each task needs a unit, sound modes, and a window that can hold it."""
    hints = Hints(case.asset_by_name)
    for index, task in enumerate(case.tasks):
        if task.unit not in case.asset_by_name:
            faults = [_FieldFault("unit", hints.unknown("unit", task.unit))]
        elif not task.modes or min(task.duration, *task.durations) < 1:
            faults = [_FieldFault("duration", f"{task.label} needs a duration of at least 1")]
        else:
            faults = [*_modes(case, task), *_window(case, task), *_amounts(case, task)]
        for fault in faults:
            yield Fault("tasks", index, fault.field, fault.message)


def _modes(case: Case, task: Task) -> Iterator[_FieldFault]:
    durations = [mode.duration for mode in task.modes]
    if len(set(durations)) < len(durations) or max(durations) > task.duration:
        rule = f"must differ and be below its normal {task.duration}"
        yield _FieldFault("modes", f"the shortened durations of {task.label} {rule}")
    if task.by_start and len(task.modes) > 1:
        message = f"the duration of {task.label} depends on its start, so it cannot be shortened"
        yield _FieldFault("modes", message)
    # Many starts share one mode, which need only be checked once.
    distinct = {id(mode): mode for mode in [*task.modes, *(mode for _, mode in task.by_start)]}
    faults = [fault for mode in distinct.values() for fault in _usage(case, task, mode)]
    yield from dict.fromkeys(faults)


def _usage(case: Case, task: Task, mode: Mode) -> Iterator[_FieldFault]:
    resources = [resource.name for resource in case.resources]
    for resource, profile in mode.usage:
        if resource not in resources:
            yield _FieldFault(resource, Hints(resources).unknown("resource", resource))
        elif len(profile) != mode.duration:
            amounts = f"{len(profile)} {resource} amounts for a duration of {mode.duration}"
            yield _FieldFault(resource, f"{task.label} has {amounts}")
        elif any(amount.numerator < 0 for amount in profile):
            yield _FieldFault(resource, f"{task.label} needs a negative amount of {resource}")


def _window(case: Case, task: Task) -> Iterator[_FieldFault]:
    window = case.window(task)
    shortest = min(task.durations)
    if not 1 <= task.earliest <= case.periods:
        horizon = f"{case.period_noun}s 1-{case.periods}"
        yield _FieldFault("earliest", f"the earliest start of {task.label} is outside {horizon}")
    elif not window and case.service(task.unit) != range(1, case.periods + 1):
        yield _FieldFault("unit", f"{task.label} is not in service at any time in its window")
    elif not window:
        message = f"the latest finish of {task.label} is before its earliest start"
        yield _FieldFault("latest", message)
    elif task.fixed_start is not None:
        yield from _fixed_start(case, task, task.fixed_start)
    elif shortest > len(window) and not task.can_defer:
        length = counted(shortest, case.period_noun)
        too_long = f"takes {length}, longer than its window, {case.name_periods(window)}"
        yield _FieldFault("duration", f"{task.label} {too_long}")


def _fixed_start(case: Case, task: Task, start: int) -> Iterator[_FieldFault]:
    window = case.window(task)
    last = start + task.normal_duration(start) - 1
    if not task.modes_at(start):
        yield _FieldFault("fixed_start", f"{task.label} has no duration for its fixed start")
    elif start not in window or last not in window:
        leaves = f"leaves its window, {case.name_periods(window)}"
        yield _FieldFault("fixed_start", f"the fixed outage of {task.label} {leaves}")


def _amounts(case: Case, task: Task) -> Iterator[_FieldFault]:
    ratings = (rating.capacity_mw for rating in case.ratings if rating.unit == task.unit)
    capacity = case.asset_by_name[task.unit].capacity_mw
    if task.outage_mw and task.outage_mw > capacity:
        capacity = max([capacity, *ratings])
    if task.outage_mw and not 0 <= task.outage_mw <= capacity:
        message = f"the outage of {task.label} must be from 0 MW to the unit's capacity"
        yield _FieldFault("outage_mw", message)
    if task.available_mw is not None and task.outage_mw is not None:
        yield _FieldFault("available_mw", f"{task.label} has both outage_mw and available_mw")
    elif (task.available_mw or 0) < 0:
        yield _FieldFault("available_mw", f"the available_mw of {task.label} must not be negative")
    if not 0 <= task.overrun_chance <= 1:
        message = f"the overrun_chance of {task.label} must be from 0 to 1, such as 0.2 or 20%"
        yield _FieldFault("overrun_chance", message)
    if task.overrun < 0:
        yield _FieldFault("overrun", f"the overrun of {task.label} must not be negative")
    if task.request_weight < 0:
        message = f"the request weight of {task.label} must not be negative"
        yield _FieldFault("request_weight", message)


def precedence_faults(case: Case) -> Iterator[Fault]:
    """Precedences must name tasks, have sound gaps, and form no cycle."""
    hints = Hints(case.task_by_name)
    for index, rule in enumerate(case.precedences):
        for field, name in (("before", rule.before), ("after", rule.after)):
            if name in case.task_by_name:
                continue
            if name in case.asset_by_name:
                message = f"{case.label_of(name)} has no task of that name due"
            else:
                message = hints.unknown("unit or task", name)
            yield Fault("precedences", index, field, message)
        if rule.min_gap < 0:
            yield Fault("precedences", index, "min_gap", "min_gap must not be negative")
        if rule.max_gap is not None and rule.max_gap < rule.min_gap:
            yield Fault("precedences", index, "max_gap", "max_gap is below min_gap")
    yield from _cycle(case)


def _cycle(case: Case) -> Iterator[Fault]:
    order: TopologicalSorter[str] = TopologicalSorter()
    for rule in case.precedences:
        order.add(rule.after, rule.before)
    try:
        order.prepare()
    except CycleError as error:
        cycle = error.args[1]
        pairs = [[rule.before, rule.after] for rule in case.precedences]
        message = f"the precedences form a cycle: {' before '.join(cycle)}"
        yield Fault("precedences", pairs.index(cycle[-2:]), "after", message)


def group_faults(case: Case) -> Iterator[Fault]:
    """A group must list known units, each once, and have a limit."""
    hints = Hints(case.asset_by_name)
    for index, group in enumerate(case.groups):
        for name in group.units:
            if name not in case.asset_by_name:
                yield Fault("groups", index, "units", hints.unknown("unit", name))
        if len(set(group.units)) < len(group.units):
            yield Fault("groups", index, "units", f"group {group.name} lists a unit twice")
        if group.max_out is None and group.max_out_mw is None:
            message = f"group {group.name} needs max_out or max_out_mw"
            yield Fault("groups", index, "max_out", message)
        for field in ("max_out", "max_out_mw"):
            if (getattr(group, field) or 0) < 0:
                message = f"{field} of group {group.name} must not be negative"
                yield Fault("groups", index, field, message)


def blackout_faults(case: Case) -> Iterator[Fault]:
    """A no-outage period must name a known unit, and run forwards."""
    hints = Hints(case.asset_by_name)
    for index, blackout in enumerate(case.blackouts):
        if blackout.unit is not None and blackout.unit not in case.asset_by_name:
            yield Fault("blackouts", index, "unit", hints.unknown("unit", blackout.unit))
        if not 1 <= blackout.first <= blackout.last:
            message = "a no-outage period starts in period 1 or later and ends no earlier"
            yield Fault("blackouts", index, "last", message)


def series_faults(case: Case) -> Iterator[Fault]:
    """Every series must have one value for each period, and none below 0."""

    def check(
        collection: str, index: int | None, what: str, values: Sequence[Fraction]
    ) -> Iterator[Fault]:
        if len(values) != case.periods:
            message = f"{what} has {len(values)} values for {case.periods} periods"
            yield Fault(collection, index, "", message)
        elif min(values, default=0) < 0:
            yield Fault(collection, index, "", f"{what} must not be negative")

    yield from check("load_mw", None, "load_mw", case.load_mw)
    if case.min_reserve_mw:
        yield from check("min_reserve_mw", None, "min_reserve_mw", case.min_reserve_mw)
    for index, resource in enumerate(case.resources):
        name = resource.name
        yield from check("resources", index, f"the limit of {name}", resource.limits)
        if resource.minimums:
            yield from check("resources", index, f"the minimum of {name}", resource.minimums)
        if resource.tolerance < 0:
            yield Fault("resources", index, "", f"the tolerance of {name} must not be negative")
    areas_with_units = {unit.area for unit in case.units}
    areas_with_links = {end for link in case.links for end in (link.from_area, link.to_area)}
    for index, area in enumerate(case.areas):
        if area.name not in areas_with_units | areas_with_links:
            yield Fault("areas", index, "name", f"no unit is in area '{area.name}'")
        yield from check("areas", index, f"the load of area {area.name}", area.load_mw)
        yield from check("areas", index, f"the reserve of area {area.name}", area.min_reserve_mw)


def chronology_faults(case: Case) -> Iterator[Fault]:
    """The load, renewable output, price and days must all have the same readings."""
    chronology = case.chronology
    if chronology is None:
        return
    counts = chronology.load.counts
    faults = []
    if chronology.hours <= 0 or not all(counts):
        faults.append("every period needs readings, and each reading some hours")
    for name in ("renewable_mw", "price"):
        series = getattr(chronology, name)
        if series and series.counts != counts:
            faults.append(f"{name} must have a value for each reading of the load")
    if any(count % chronology.years for count in counts):
        faults.append("each weather year must have as many readings in a period as the others")
    if any(own.load.counts != counts for _, own in chronology.areas):
        faults.append("each area must have a value for each reading of the load")
    in_days = tuple(sum(days) * chronology.years for days in chronology.days)
    if in_days and in_days != counts:
        faults.append("the days must hold all the readings of the load")
    if chronology.renewable_mw and Readings.of(chronology.renewable_mw).whole.min(initial=0) < 0:
        faults.append("renewable_mw must not be negative")
    for message in faults:
        yield Fault("load_mw", None, "", f"in the chronology, {message}")


def scenario_faults(case: Case) -> Iterator[Fault]:
    """Each risk must belong to a task, and have a value for each scenario of its outage."""
    scenarios = case.scenarios
    if scenarios is None:
        return
    if not 0 < scenarios.quantile <= 1:
        yield Fault("settings", None, "quantile", "the quantile must be above 0 and at most 1")
    if not 0 <= scenarios.mean_weight <= 1:
        yield Fault("settings", None, "mean_weight", "mean_weight must be from 0 to 1")
    if len(scenarios.counts) != case.periods or min(scenarios.counts, default=1) < 1:
        message = f"each of the {case.periods} periods needs at least one scenario"
        yield Fault("scenarios", None, "", message)
        return
    hints = Hints(case.task_by_name)
    for name in scenarios.risks:
        if name not in case.task_by_name:
            yield Fault("scenarios", None, "", f"a risk is given for {hints.unknown('task', name)}")
        elif case.task_by_name[name].modes:
            yield from _risk_faults(case, scenarios, case.task_by_name[name])


def _risk_faults(case: Case, scenarios: Scenarios, task: Task) -> Iterator[Fault]:
    import numpy as np

    risk = scenarios.risks[task.name]
    if not np.isfinite(risk.values).all():
        yield Fault("scenarios", None, "", f"a risk of {task.label} is not a finite number")
    for start, count in enumerate(np.diff(risk.edges).tolist()[: case.periods], 1):
        if not count or not task.modes_at(start):
            continue
        last = min(start + task.normal_duration(start) - 1, case.periods)
        expected = scenarios.edges[last] - scenarios.edges[start - 1]
        if count != expected:
            given = f"{task.label} has {count} risks for a start in {case.period_noun} {start}"
            yield Fault("scenarios", None, "", f"{given}, but its scenarios are {expected}")
            return


def setting_faults(case: Case) -> Iterator[Fault]:
    """The faults of the settings."""
    for key, choices in _CHOICES.items():
        value = getattr(case, key)
        if isinstance(value, str) and value not in choices:
            yield _fault(key, Hints(choices).unknown(key, value))
    for key in ("reserve_margin", "value_of_lost_load"):
        if getattr(case, key) < 0:
            yield _fault(key, f"{key} must not be negative")
    if not 0 <= case.load_uncertainty <= MOST_UNCERTAINTY:
        message = "load_uncertainty must be a share of the load from 0 to 1/3, such as 0.05 or 5%"
        yield _fault("load_uncertainty", message)
    if case.start_date and not case.period:
        yield _fault("period", 'a start date needs a period length: "day" or "week"')
    if case.objective_name in OBJECTIVES:
        for need in case.goal.lacks(case):
            yield _fault("objective", f"the objective {case.objective_name} needs {need}")
    yield from _cap_faults(case)
    if not case.units:
        yield Fault("units", None, "", "there are no units")
    if not case.periods:
        yield Fault("load_mw", None, "", "there are no periods of load")


def _cap_faults(case: Case) -> Iterator[Fault]:
    sums = {name: each for name, each in OBJECTIVES.items() if isinstance(each, SumOverPeriods)}
    for name, _ in case.caps:
        if name in sums:
            for need in sums[name].lacks(case):
                yield _fault("caps", f"a cap on {name} needs {need}")
        elif name in OBJECTIVES:
            yield _fault("caps", f"{name} cannot be capped; min_reserve_mw sets the least reserve")
        else:
            yield _fault("caps", Hints(sums).unknown("objective", name))


def _fault(key: str, message: str) -> Fault:
    return Fault("settings", None, key, message)


__all__ = ["Fault", "find_faults", "unused_data", "validate"]

_CHECKS = (
    setting_faults,
    name_faults,
    series_faults,
    chronology_faults,
    scenario_faults,
    unit_faults,
    link_faults,
    task_faults,
    precedence_faults,
    group_faults,
    blackout_faults,
)


def validate(case: Case) -> Case:
    """Return the case, or raise InputError with all of its faults."""
    faults = find_faults(case)
    if faults:
        raise InputError(*(f"case {case.name}: {fault.message}" for fault in faults))
    return case


def find_faults(case: Case) -> list[Fault]:
    """Every fault of a case. One that is too large is not looked at any further."""
    return list(case.derived(_faults))


def _faults(case: Case) -> tuple[Fault, ...]:
    oversize = size_faults(len(case.units), len(case.tasks), case.periods)
    if oversize:
        return tuple(Fault("settings", None, "", message) for message in oversize)
    # No other check can read the capacities while a rating is at fault.
    return tuple(rating_faults(case)) or tuple(fault for check in _CHECKS for fault in check(case))


def unused_data(case: Case) -> list[str]:
    """A note on each thing that neither the case's objective nor a cap of it uses.

    A user's own objective may read anything, so it gets none.
    """
    if case.objective_name not in OBJECTIVES:
        return []
    measures = {measure.name for measure in case.measures}
    by_users: dict[tuple[str, ...], list[str]] = {}
    for what, users in _stated(case):
        if measures.isdisjoint(users):
            by_users.setdefault(users, []).append(what)
    return [
        f"the objective {case.objective_name} does not use {listing(things)}; "
        f"{listing(users)} would"
        for users, things in by_users.items()
    ]


def _stated(case: Case) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each optional thing that the case states, and the objectives that use it."""
    risks = tuple(name for name, each in OBJECTIVES.items() if isinstance(each, LossOfLoad))
    dispatch = ("production_cost", "total_cost")
    costs_by_start = any(task.start_costs for task in case.tasks)
    only_costs = case.scenarios is not None and max(case.scenarios.counts, default=1) == 1

    if any(task.cost for task in case.tasks) or (has_work_costs(case) and not only_costs):
        yield "the cost of the work", ("total_cost",)
    if case.scenarios is not None and not only_costs:
        yield "the risks in each scenario", ("scenario_risk",)
    elif case.scenarios is not None:
        users = ("total_cost", "scenario_risk") if costs_by_start else ("scenario_risk",)
        yield "the cost of each start", users
    if any(task.requested_start is not None for task in case.tasks):
        yield "requested_start", ("requests",)
    if any(asset.forced_outage_rate for asset in case.asset_by_name.values()):
        yield "forced_outage_rate", risks
    if case.load_uncertainty:
        yield "load_uncertainty", risks
    if any(unit.marginal_cost is not None for unit in case.units):
        yield "marginal_cost", (*dispatch, "lost_profit")
    if case.value_of_lost_load != Case.value_of_lost_load:
        yield "value_of_lost_load", dispatch
    if any(unit.period_energy_mwh is not None for unit in case.units):
        yield "period_energy_mwh", dispatch
    if case.chronology is not None and case.chronology.price:
        yield "price", ("lost_profit",)
