"""Small random cases that use every rule, and their optimum by brute force."""

import itertools
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache

from ppmso.models import (
    Area,
    Blackout,
    Case,
    Group,
    Mode,
    Outage,
    Precedence,
    Replan,
    Resource,
    Schedule,
    Task,
    Unit,
    evaluate,
)
from ppmso.models.validation import find_faults

FLAVOURS = ("rules", "twins", "parts", "level", "decimals", "huge", "replan")
OBJECTIVES = ("ssr", "lvl", "min_reserve")
MOST_SCHEDULES = 1500


def outages_of(case, task):
    """Everything the task could do inside its window, whether or not the other rules allow it."""
    window = case.window(task)
    found = [
        Outage(task.unit, start, mode.duration, task.name)
        for mode in task.modes
        for start in range(window.start, window.stop - mode.duration + 1)
    ]
    return found + [Outage(task.unit, None, 0, task.name)] * task.can_defer


def feasible_scores(case):
    for outages in itertools.product(*(outages_of(case, task) for task in case.tasks)):
        if (score := evaluate(case, Schedule(outages))).feasible:
            yield score, Schedule(outages)


@cache
def ranked(case):
    """Every feasible schedule with its score, best first."""
    return sorted(feasible_scores(case), key=lambda pair: pair[0].rank)


@cache
def random_case(flavour, seed, feasible=True):
    chance = random.Random(f"{flavour}{seed}")
    while True:
        case = _draw(chance, flavour, OBJECTIVES[seed % 3])
        count = 1
        for task in case.tasks:
            count *= len(outages_of(case, task))
        if find_faults(case) or not 20 <= count <= MOST_SCHEDULES:
            continue
        if flavour == "replan":
            previous = [
                chance.choice(outages_of(case, task))
                for task in case.tasks
                if chance.random() < 0.85
            ]
            case = replace(case, replan=Replan(Schedule(previous), chance.randint(1, 3)))
        if (next(feasible_scores(case), None) is not None) == feasible:
            return replace(case, name=f"{flavour}{seed}")


def _draw(chance, flavour, objective):
    periods, count = chance.randint(5, 8), chance.randint(3, 5)
    often = 0.35 if flavour in ("rules", "replan") else 0.12

    def sometimes(odds=often):
        return chance.random() < odds

    def megawatts(low, high):
        whole = chance.randint(low, high)
        if flavour == "decimals":
            scale = chance.choice([10, 10, 10**6])
            return whole + Fraction(chance.randrange(scale), scale)
        return Fraction(whole * 10**9 + chance.randint(0, 3) if flavour == "huge" else whole)

    def mode(duration):
        resources = ("crew", "crane")[: 1 + sometimes()]
        return Mode(
            duration, {name: [chance.randint(0, 3) for _ in range(duration)] for name in resources}
        )

    def task(name, unit):
        duration, half = chance.randint(1, 3), periods // 2
        modes = [mode(duration)] + [
            mode(shorter) for shorter in range(1, duration) if sometimes(0.2)
        ]
        window = chance.randint(1, 2), periods - chance.randint(0, 1)
        if flavour == "parts":  # two halves, which sometimes share one period
            window = chance.choice(
                [(1, half), (half + 1, periods), (half + sometimes(0.7), periods)]
            )
        partial = unit.capacity_mw / 2 if sometimes(often / 2) else None
        fixed = window[0] if sometimes(often / 4) else None
        return Task(
            name, unit.name, modes, *window, sometimes(0.15), outage_mw=partial, fixed_start=fixed
        )

    sizes = (5, 5) if flavour == "level" else (1, 9)
    units = [Unit(f"u{n}", megawatts(*sizes), area=chance.choice("NS")) for n in range(count)]
    tasks = [task(unit.name, unit) for unit in units]
    for index in range(1, count - sometimes(0.5)) if flavour == "twins" else ():
        units[index] = replace(units[0], name=f"u{index}")
        differences = [
            {"earliest": tasks[0].earliest + 1},
            {"modes": [mode(tasks[0].duration)]},
            {"can_defer": True},
        ]
        tasks[index] = replace(
            tasks[0], name=f"u{index}", unit=f"u{index}", **chance.choice([{}] * 3 + differences)
        )
    if sometimes():
        tasks[-1] = task("second", units[0])
    capacity = sum(unit.capacity_mw for unit in units)
    load = [min(capacity * 3 / 5, megawatts(0, 5 * count // 2)) for _ in range(periods)]
    if flavour == "level":  # loads that the outages can fill in exactly, for a level of 0
        load = [5 * chance.randint(0, 1) for _ in range(periods)]
    links = []
    while sometimes(0.35):
        gap, pair = chance.choice([0, 0, 1, 2]), chance.sample([each.name for each in tasks], 2)
        links.append(Precedence(*pair, gap, chance.choice([None, gap, gap + 1])))
    members = tuple(unit.name for unit in chance.sample(units, chance.randint(2, 3)))
    limits = chance.choice([(1, None), (2, None), (None, megawatts(5, 12)), (2, megawatts(5, 12))])
    first = chance.randint(1, periods)
    return Case(
        "random",
        units,
        tasks,
        load,
        objective,
        cut_policy="least" if sometimes(0.25) else "product",
        reserve_margin=Fraction(1, 5) * sometimes(),
        min_reserve_mw=[megawatts(0, 4) for _ in load] if sometimes() else (),
        resources=[
            Resource("crew", [chance.randint(3, 7) for _ in load]),
            Resource("crane", [3] * periods),
        ],
        precedences=links,
        groups=[Group("g", members, *limits)] * sometimes(0.4),
        blackouts=[Blackout(first, first + chance.randint(0, 1), chance.choice([None, "u0", "u1"]))]
        * sometimes(),
        areas=[Area("N", [megawatts(0, 2) for _ in load], [megawatts(0, 1) for _ in load])]
        * sometimes(),
    )
