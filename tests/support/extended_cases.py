"""Small random cases with the rules of a planner's year, and the data of every objective.

Each is one of `random_case` with something added. `all_schedules` lists what brute force must try.
"""

import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache

from ppmso.models import (
    Blackout,
    Chronology,
    Group,
    Mode,
    Outage,
    Precedence,
    Replan,
    Scenarios,
    Schedule,
    Task,
    TaskRisk,
    evaluate,
)
from ppmso.models.validation import find_faults
from tests.support.random_cases import random_case

MOST_SCHEDULES = 1000
RISK_OBJECTIVES = ("lole", "lole_days", "lole_hours", "eue")
COST_OBJECTIVES = ("requests", "lost_profit", "production_cost", "scenario_risk")


def all_schedules(case):
    """Every scorable schedule that keeps the known outages and the windows of the others."""
    return map(Schedule, itertools.product(*(_outages(case, task) for task in case.tasks)))


@cache
def ranked_schedules(case):
    """Every feasible schedule with its score, best first."""
    scored = [(evaluate(case, schedule), schedule) for schedule in all_schedules(case)]
    return sorted((pair for pair in scored if pair[0].feasible), key=lambda pair: pair[0].rank)


@cache
def extended_case(rule, objective, seed):
    """A feasible case with one of `RULES`, and with what the objective needs."""
    rng = random.Random(f"{rule}{objective}{seed}")
    while True:
        base = random_case(rng.choice(["rules", "decimals", "twins"]), rng.randrange(12))
        case = _with_objective(rng, RULES[rule](rng, base), objective)
        if find_faults(case):
            continue
        count = math.prod(len(_outages(case, task)) for task in case.tasks)
        if not 10 <= count <= MOST_SCHEDULES:
            continue
        rules_alone = replace(case, objective="min_reserve")
        if any(evaluate(rules_alone, schedule).feasible for schedule in all_schedules(case)):
            return replace(case, name=f"{rule}-{objective}-{seed}")


def _outages(case, task):
    if task.name in case.known_outages:
        return [case.known_outages[task.name]]
    window = case.window(task)
    outages = [
        Outage(task.unit, start, mode.duration, task.name)
        for start in window
        for mode in task.modes_at(start)
        if start + mode.duration <= window.stop
    ]
    if task.can_defer:
        outages.append(Outage(task.unit, None, 0, task.name))
    return outages


def _known_outage(rng, case, name, unit, start):
    duration = rng.randint(1, min(3, case.periods - start + 1))
    lost = unit.capacity_mw / rng.choice([1, 2, 4])
    mode = Mode(duration, {"crew": rng.randint(0, 2)})
    return Task(name, unit.name, [mode], outage_mw=lost, fixed_start=start)


def _overlapping(rng, case):
    unit, start = rng.choice(case.units), rng.randint(1, case.periods - 1)
    derate = _known_outage(rng, case, "derate", unit, start)
    trip = _known_outage(rng, case, "trip", unit, start + (derate.duration > 1))
    return replace(case, tasks=[*case.tasks, derate, trip])


def _past(rng, case):
    """A replan of any schedule at all, under rules that have tightened since, and after a trip."""
    before, after = rng.sample([task.name for task in case.tasks], 2)
    crew, *others = case.resources
    case = replace(
        case,
        precedences=[Precedence(before, after, 0, rng.choice([None, 0, 1]))],
        resources=[replace(crew, limits=[rng.randint(2, 4) for _ in crew.limits]), *others],
        blackouts=[Blackout(2, 2)],
        groups=[Group("pair", [unit.name for unit in case.units[:2]], 1)],
        min_reserve_mw=[case.capacity_mw * rng.choice([0, 0, 1]) / 2 for _ in case.load_mw],
    )
    previous = Schedule(rng.choice(_outages(case, task)) for task in case.tasks)
    now = rng.randint(2, 4)
    trip = _known_outage(rng, case, "trip", rng.choice(case.units), now - rng.randint(0, 1))
    return replace(case, tasks=[*case.tasks, trip], replan=Replan(previous, now))


def _by_start(rng, case):
    def mode():
        duration = rng.randint(1, 3)
        return Mode(duration, {"crew": [rng.randint(0, 25) / 10 for _ in range(duration)]})

    tasks = []
    for task in case.tasks:
        if rng.random() < 0.7:
            shared = mode()
            starts = [start for start in range(1, case.periods + 1) if rng.random() < 0.8]
            by_start = {start: rng.choice([shared, mode()]) for start in starts}
            task = replace(task, modes=[shared], by_start=by_start)
        tasks.append(task)
    return replace(case, tasks=tasks)


def _minimum(rng, case):
    crew, *others = case.resources
    minimums = [rng.choice([0, 0, 0, 1, "2.00001"]) for _ in crew.limits]
    crew = replace(crew, minimums=minimums, tolerance="0.00001")
    return replace(case, resources=[crew, *others])


def _season(rng, case):
    season = [period for period in range(1, case.periods + 1) if rng.random() < 0.5]
    members = [unit.name for unit in rng.sample(case.units, 3)]
    return replace(case, groups=[Group("winter", members, 1, season=season)])


RULES = {
    "plain": lambda rng, case: case,
    "overlapping": _overlapping,
    "past": _past,
    "by_start": _by_start,
    "minimum": _minimum,
    "season": _season,
}


def _with_objective(rng, case, objective):
    if objective == "requests":
        case = _with_requests(rng, case)
    elif objective == "scenario_risk":
        case = _with_scenarios(rng, case)
    elif objective == "total_cost":
        tasks = [replace(task, start_costs={2: rng.randint(0, 900)}) for task in case.tasks]
        case = _with_hours(rng, replace(case, tasks=tasks))
    elif objective in RISK_OBJECTIVES + COST_OBJECTIVES:
        case = _with_hours(rng, case)
    return replace(case, objective=objective)


def _with_requests(rng, case):
    tasks = [
        replace(
            task,
            requested_start=rng.choice([None, 2, 3, rng.randint(1, case.periods)]),
            request_weight=rng.choice([1, 1, 3, "0.25"]),
        )
        for task in case.tasks
    ]
    return replace(case, tasks=tasks)


def _with_hours(rng, case):
    """Two short days in each period, whose net load has the case's own peaks."""

    def share():
        return Fraction(rng.randint(0, 100), 100)

    net = [[peak, peak * share(), peak * share(), peak * share()] for peak in case.load_mw]
    renewable = [[2 * share() for _ in period] for period in net]
    chronology = Chronology(
        [list(map(sum, zip(*pair, strict=True))) for pair in zip(net, renewable, strict=True)],
        renewable_mw=renewable,
        price=[[90 * share() - 10 for _ in period] for period in net],
        days=[(2, 2)] * case.periods,
    )
    # Alike units keep alike figures, so that they can still be merged.
    figures = {
        unit.capacity_mw: (rng.choice([None, "0.02", "0.1", "0.35"]), 60 * share())
        for unit in case.units
    }
    units = []
    for unit in case.units:
        rate, cost = figures[unit.capacity_mw]
        units.append(replace(unit, forced_outage_rate=rate, marginal_cost=cost))
    uncertainty = rng.choice([0, 0, "0.1"])
    return replace(case, units=units, chronology=chronology, load_uncertainty=uncertainty)


def _with_scenarios(rng, case):
    counts = [rng.randint(1, 5) for _ in range(case.periods)]

    def risks(task, start):
        occupied = counts[start - 1 : start - 1 + task.normal_duration(start)]
        return [[rng.randint(-500, 90_000) / 100 for _ in range(count)] for count in occupied]

    by_task = {
        task.name: TaskRisk.from_starts({start: risks(task, start) for start in case.window(task)})
        for task in case.tasks
    }
    quantile, weight = rng.choice(["0.5", "0.8", "0.95"]), rng.choice(["0.5", "0.2", "0.9"])
    return replace(case, scenarios=Scenarios(counts, by_task, quantile, weight))
