"""Faults in the units and their tasks."""

from collections.abc import Iterator
from typing import NamedTuple

from ..case import Case
from ..fleet import Link, Mode, Task, Unit
from ..text import Hints, counted
from .fault import Fault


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
