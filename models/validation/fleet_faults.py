"""Faults in the units and their tasks."""

from collections.abc import Iterator
from typing import NamedTuple

from ..case import Case
from ..fleet import Mode, Task
from ..text import Hints, counted
from .fault import Fault


class _FieldFault(NamedTuple):
    """A fault of a task, before its position is known."""

    field: str
    message: str


def name_faults(case: Case) -> Iterator[Fault]:
    """No name may appear twice in one collection."""
    for collection in ("units", "tasks", "resources", "groups", "areas"):
        noun = collection.removesuffix("s")
        seen = set()
        for index, item in enumerate(getattr(case, collection)):
            if item.name in seen:
                yield Fault(collection, index, "name", f"{noun} '{item.name}' appears twice")
            seen.add(item.name)


def unit_faults(case: Case) -> Iterator[Fault]:
    """Capacities and forced outage rates must be in range."""
    for index, unit in enumerate(case.units):
        if unit.capacity_mw < 0:
            yield Fault("units", index, "capacity_mw", f"unit {unit.name} has a negative capacity")
        if not 0 <= (unit.forced_outage_rate or 0) < 1:
            message = (
                f"the forced outage rate of unit {unit.name} must be from 0 to below 1, "
                "such as 0.05 or 5%"
            )
            yield Fault("units", index, "forced_outage_rate", message)


def task_faults(case: Case) -> Iterator[Fault]:
    """Each task needs a unit, sound modes, and a window that can hold it."""
    hints = Hints(case.unit_by_name)
    for index, task in enumerate(case.tasks):
        if task.unit not in case.unit_by_name:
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
    capacity = case.unit_by_name[task.unit].capacity_mw
    if task.outage_mw and not 0 <= task.outage_mw <= capacity:
        message = f"the outage of {task.label} must be from 0 MW to the unit's capacity"
        yield _FieldFault("outage_mw", message)
    if task.request_weight < 0:
        message = f"the request weight of {task.label} must not be negative"
        yield _FieldFault("request_weight", message)
