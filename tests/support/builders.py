"""Short ways to write small cases and schedules, and to call a solver in this process."""

from ppmso.compare.registry import BUILT_IN, load_solver
from ppmso.models import Case, Mode, Monitor, Outage, Request, Schedule, Task, Unit


def task(name, duration, *window, unit=None, crew=None, shorter=(), **options):
    """A task on the unit of its own name, which needs the same crew in every mode."""
    usage = {}
    if crew is not None:
        usage["crew"] = crew
    modes = [Mode(each, usage) for each in (duration, *shorter)]
    return Task(name, unit or name, modes, *window, **options)


def small_case(capacities, tasks, load, objective="ssr", **options):
    """A case whose units are given by name, each as its MW or as a `Unit`."""
    units = []
    for name, unit in capacities.items():
        if not isinstance(unit, Unit):
            unit = Unit(name, unit)
        units.append(unit)
    return Case("small", units, tasks, load, objective, **options)


def schedule_of(case, **placements):
    """A schedule from each task's start, or its start and duration. None defers it."""
    outages = []
    for name, placement in placements.items():
        due = case.task_by_name[name]
        if placement is None:
            start, duration = None, 0
        elif isinstance(placement, tuple):
            start, duration = placement
        else:
            start, duration = placement, due.duration
        outages.append(Outage(due.unit, start, duration, name))
    return Schedule(outages)


def answer_of(solver, case, *, start=None, seed=1, threads=1, seconds=None, **parameters):
    """What a built-in solver answers, by default with no time limit."""
    request = Request(seed=seed, threads=threads, start=start, parameters=parameters)
    loaded = load_solver(BUILT_IN[solver])
    if seconds is not None:
        loaded.prepare(case)  # compiling must not use up the limit
    return loaded.solve(case, request, Monitor(seconds))
