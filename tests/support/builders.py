"""Short ways to write small cases and schedules, and to call a solver in this process."""

from ppmso.compare.registry import BUILT_IN, load_solver
from ppmso.models import Case, Mode, Monitor, Outage, Request, Schedule, Task, Unit


def task(name, duration, *window, unit=None, crew=None, shorter=(), **options):
    usage = {} if crew is None else {"crew": crew}
    return Task(
        name, unit or name, [Mode(each, usage) for each in (duration, *shorter)], *window, **options
    )


def small_case(capacities, tasks, load, objective="ssr", **options):
    units = [
        each if isinstance(each, Unit) else Unit(name, each) for name, each in capacities.items()
    ]
    return Case("small", units, tasks, load, objective, **options)


def schedule_of(case, **placements):
    """Each task's start, or its start and duration; None defers it."""
    outages = []
    for name, placement in placements.items():
        due = case.task_by_name[name]
        start, duration = (
            placement
            if isinstance(placement, tuple)
            else (placement, due.duration if placement else 0)
        )
        outages.append(Outage(due.unit, start, duration, name))
    return Schedule(outages)


def answer_of(solver, case, *, start=None, seed=1, threads=1, **parameters):
    request = Request(seed=seed, threads=threads, start=start, parameters=parameters)
    return load_solver(BUILT_IN[solver]).solve(case, request, Monitor())
