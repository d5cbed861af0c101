"""Faults in the data that a case has for each period."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..case import Case
from ..chronology import Readings
from ..fleet import Task
from ..scenarios import Scenarios
from ..text import Hints
from .fault import Fault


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
