"""Faults that make a case meaningless, as opposed to merely infeasible."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from .case import CUT_POLICIES, OBJECTIVES, PERIOD_DAYS, Case
from .errors import InputError
from .fleet import Task
from .limits import size_faults
from .text import Hints, counted


@dataclass(frozen=True)
class Fault:
    """A fault and where it lies, so that a reader can turn it into a file, row and column."""

    collection: str  # the field of Case, or "settings"
    index: int | None  # the position in that collection
    field: str
    message: str


def validate(case: Case) -> Case:
    """Return the case, or raise InputError with all of its faults."""
    if faults := find_faults(case):
        raise InputError(*(f"case {case.name}: {fault.message}" for fault in faults))
    return case


def find_faults(case: Case) -> list[Fault]:
    if oversize := size_faults(len(case.units), len(case.tasks), case.periods):
        return [Fault("settings", None, "", message) for message in oversize]
    checks = (_settings, _names, _series, _units, _tasks, _precedences, _groups, _blackouts)
    return [fault for check in checks for fault in check(case)]


def _settings(case: Case) -> Iterator[Fault]:
    choices = [
        ("objective", OBJECTIVES),
        ("cut_policy", CUT_POLICIES),
        ("period", tuple(PERIOD_DAYS)),
    ]
    for key, known in choices:
        value = getattr(case, key)
        if isinstance(value, str) and value not in known:
            yield Fault("settings", None, key, Hints(known).unknown(key, value))
    if case.reserve_margin < 0:
        yield Fault("settings", None, "reserve_margin", "reserve_margin must not be negative")
    if case.start_date and not case.period:
        yield Fault(
            "settings", None, "period", 'a start date needs a period length: "day" or "week"'
        )
    if case.objective == "lole" and all(unit.forced_outage_rate is None for unit in case.units):
        yield Fault(
            "settings",
            None,
            "objective",
            "the objective lole needs a forced_outage_rate for the units",
        )
    if not case.units:
        yield Fault("units", None, "", "there are no units")
    if not case.periods:
        yield Fault("load_mw", None, "", "there are no periods of load")


def _names(case: Case) -> Iterator[Fault]:
    for collection in ("units", "tasks", "resources", "groups", "areas"):
        seen = set()
        for index, item in enumerate(getattr(case, collection)):
            if item.name in seen:
                yield Fault(
                    collection, index, "name", f"{collection[:-1]} '{item.name}' appears twice"
                )
            seen.add(item.name)


def _series(case: Case) -> Iterator[Fault]:
    series: list[tuple[str, int | None, str, Sequence[Fraction]]] = [
        ("load_mw", None, "load_mw", case.load_mw)
    ]
    if case.min_reserve_mw:
        series.append(("min_reserve_mw", None, "min_reserve_mw", case.min_reserve_mw))
    for index, resource in enumerate(case.resources):
        series.append(("resources", index, f"the limit of {resource.name}", resource.limits))
    areas_with_units = {unit.area for unit in case.units}
    for index, area in enumerate(case.areas):
        series.append(("areas", index, f"the load of area {area.name}", area.load_mw))
        series.append(("areas", index, f"the reserve of area {area.name}", area.min_reserve_mw))
        if area.name not in areas_with_units:
            yield Fault("areas", index, "name", f"no unit is in area '{area.name}'")
    for collection, position, what, values in series:
        if len(values) != case.periods:
            yield Fault(
                collection,
                position,
                "",
                f"{what} has {len(values)} values for {case.periods} periods",
            )
        elif min(values, default=0) < 0:
            yield Fault(collection, position, "", f"{what} must not be negative")


def _units(case: Case) -> Iterator[Fault]:
    for index, unit in enumerate(case.units):
        if unit.capacity_mw < 0:
            yield Fault("units", index, "capacity_mw", f"unit {unit.name} has a negative capacity")
        if not 0 <= (unit.forced_outage_rate or 0) < 1:
            message = f"the forced outage rate of unit {unit.name} must be from 0 to below 1, such as 0.05 or 5%"
            yield Fault("units", index, "forced_outage_rate", message)


def _tasks(case: Case) -> Iterator[Fault]:
    hints = Hints(case.unit_by_name)
    for index, task in enumerate(case.tasks):
        if task.unit not in case.unit_by_name:
            faults = [("unit", hints.unknown("unit", task.unit))]
        elif not task.modes or min(mode.duration for mode in task.modes) < 1:
            faults = [("duration", f"{task.label} needs a duration of at least 1")]
        else:
            faults = [*_modes(case, task), *_window(case, task)]
            if (
                not 0 <= case.outage_mw(task) <= case.unit_by_name[task.unit].capacity_mw
                and task.outage_mw
            ):
                faults.append(
                    (
                        "outage_mw",
                        f"the outage of {task.label} must be from 0 MW to the unit's capacity",
                    )
                )
        yield from (Fault("tasks", index, field, message) for field, message in faults)


def _modes(case: Case, task: Task) -> Iterator[tuple[str, str]]:
    durations = [mode.duration for mode in task.modes]
    if len(set(durations)) < len(durations) or max(durations) > task.duration:
        yield (
            "modes",
            f"the shortened durations of {task.label} must differ and be below its normal {task.duration}",
        )
    resources = [resource.name for resource in case.resources]
    for mode in task.modes:
        for resource, profile in mode.usage:
            if resource not in resources:
                yield resource, Hints(resources).unknown("resource", resource)
            elif len(profile) != mode.duration:
                yield (
                    resource,
                    f"{task.label} has {len(profile)} {resource} amounts for a duration of {mode.duration}",
                )
            elif min(profile) < 0:
                yield resource, f"{task.label} needs a negative amount of {resource}"


def _window(case: Case, task: Task) -> Iterator[tuple[str, str]]:
    window, shortest = case.window(task), min(mode.duration for mode in task.modes)
    if not 1 <= task.earliest <= case.periods:
        yield (
            "earliest",
            f"the earliest start of {task.label} is outside {case.period_noun}s 1-{case.periods}",
        )
    elif not window:
        yield "latest", f"the latest finish of {task.label} is before its earliest start"
    elif task.fixed_start is not None:
        if task.fixed_start not in window or task.fixed_start + task.duration - 1 not in window:
            yield (
                "fixed_start",
                f"the fixed outage of {task.label} leaves its window, {case.name_periods(window)}",
            )
    elif shortest > len(window) and not task.can_defer:
        length = counted(shortest, case.period_noun)
        yield (
            "duration",
            f"{task.label} takes {length}, longer than its window, {case.name_periods(window)}",
        )


def _precedences(case: Case) -> Iterator[Fault]:
    hints = Hints(case.task_by_name)
    order: TopologicalSorter[str] = TopologicalSorter()
    for index, link in enumerate(case.precedences):
        order.add(link.after, link.before)
        for field, name in (("before", link.before), ("after", link.after)):
            if name in case.unit_by_name and name not in case.task_by_name:
                yield Fault(
                    "precedences", index, field, f"unit {name} has no task of that name due"
                )
            elif name not in case.task_by_name:
                yield Fault("precedences", index, field, hints.unknown("unit or task", name))
        if link.min_gap < 0:
            yield Fault("precedences", index, "min_gap", "min_gap must not be negative")
        if link.max_gap is not None and link.max_gap < link.min_gap:
            yield Fault("precedences", index, "max_gap", "max_gap is below min_gap")
    try:
        order.prepare()
    except CycleError as error:
        cycle = error.args[1]
        index = [[link.before, link.after] for link in case.precedences].index(cycle[-2:])
        yield Fault(
            "precedences", index, "after", f"the precedences form a cycle: {' before '.join(cycle)}"
        )


def _groups(case: Case) -> Iterator[Fault]:
    hints = Hints(case.unit_by_name)
    for index, group in enumerate(case.groups):
        for name in group.units:
            if name not in case.unit_by_name:
                yield Fault("groups", index, "units", hints.unknown("unit", name))
        if len(set(group.units)) < len(group.units):
            yield Fault("groups", index, "units", f"group {group.name} lists a unit twice")
        if group.max_out is None and group.max_out_mw is None:
            yield Fault(
                "groups", index, "max_out", f"group {group.name} needs max_out or max_out_mw"
            )
        for field in ("max_out", "max_out_mw"):
            if (getattr(group, field) or 0) < 0:
                yield Fault(
                    "groups", index, field, f"{field} of group {group.name} must not be negative"
                )


def _blackouts(case: Case) -> Iterator[Fault]:
    hints = Hints(case.unit_by_name)
    for index, blackout in enumerate(case.blackouts):
        if blackout.unit is not None and blackout.unit not in case.unit_by_name:
            yield Fault("blackouts", index, "unit", hints.unknown("unit", blackout.unit))
        if not 1 <= blackout.first <= blackout.last:
            yield Fault(
                "blackouts",
                index,
                "last",
                "a blackout starts in period 1 or later and ends no earlier",
            )
