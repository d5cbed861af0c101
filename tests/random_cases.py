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
def random_case(flavour, seed):
    chance = random.Random(f"{flavour}{seed}")
    while True:
        case = _draw(chance, flavour, OBJECTIVES[seed % 3])
        count = 1
        for task in case.tasks:
            count *= len(outages_of(case, task))
        if find_faults(case) or not 20 <= count <= MOST_SCHEDULES:
            continue
        if flavour == "replan":
            previous = [chance.choice(outages_of(case, task)) for task in case.tasks if chance.random() < 0.85]
            case = replace(case, replan=Replan(Schedule(previous), chance.randint(1, 3)))
        # Most random cases have no schedule; one in ten of those is kept.
        if chance.random() < 0.1 or next(feasible_scores(case), None):
            return replace(case, name=f"{flavour}{seed}")


def _draw(chance, flavour, objective):
    periods, count = chance.randint(5, 8), chance.randint(3, 5)
    often = 0.35 if flavour in ("rules", "replan") else 0.12

    def sometimes(odds=often):
        return chance.random() < odds

    def megawatts(low, high):
        whole = chance.randint(low, high)
        if flavour == "decimals":
            return (
                whole
                + Fraction(chance.randint(0, 10**6), 10**6) * chance.randint(0, 1)
                + Fraction(chance.randint(0, 9), 10)
            )
        return whole * 10**9 + chance.randint(0, 3) if flavour == "huge" else Fraction(whole)

    def mode(duration):
        return Mode(
            duration,
            {name: [chance.randint(0, 3) for _ in range(duration)] for name in ("crew", "crane")[: 1 + sometimes()]},
        )

    def task(name, unit):
        duration = chance.randint(1, 3)
        modes = [mode(duration)] + [mode(shorter) for shorter in range(1, duration) if sometimes(0.2)]
        window = chance.randint(1, 2), periods - chance.randint(0, 1)
        if flavour == "parts":
            window = chance.choice(
                [(1, periods // 2), (periods // 2 + 1, periods), (periods // 2 + sometimes(0.7), periods)]
            )
        return Task(
            name,
            unit.name,
            modes,
            *window,
            sometimes(0.15),
            outage_mw=unit.capacity_mw / 2 if sometimes(often / 2) else None,
            fixed_start=window[0] if sometimes(often / 4) else None,
        )

    sizes = (5, 5) if flavour == "level" else (1, 9)
    units = [Unit(f"u{n}", megawatts(*sizes), area=chance.choice("NS")) for n in range(count)]
    tasks = [task(unit.name, unit) for unit in units]
    if flavour == "twins":
        for index in range(1, count - sometimes(0.5)):
            units[index] = replace(units[0], name=f"u{index}")
            twin = replace(tasks[0], name=f"u{index}", unit=f"u{index}")
            near = [
                replace(twin, earliest=twin.earliest + 1),
                replace(twin, modes=[mode(twin.duration)]),
                replace(twin, can_defer=True),
            ]
            tasks[index] = chance.choice([twin, twin, twin, *near])
    if sometimes():
        tasks[-1] = task("second", units[0])
    capacity = sum(unit.capacity_mw for unit in units)
    share = 0.1 if flavour == "level" else 0.5
    load = [max(0, min(capacity * 2 / 3, megawatts(0, int(5 * count * share)))) for _ in range(periods)]
    if flavour == "level":
        load = [5 * chance.randint(0, 1) for _ in range(periods)]
    names = [each.name for each in tasks]
    links = []
    while sometimes(0.35):
        gap = chance.choice([0, 0, 1, 2])
        links.append(Precedence(*chance.sample(names, 2), gap, chance.choice([None, gap, gap + 1])))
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
        resources=[Resource("crew", [chance.randint(3, 7) for _ in load]), Resource("crane", [3] * periods)],
        precedences=links,
        groups=[Group("g", members, *limits)] * sometimes(0.4),
        blackouts=[Blackout(first, first + chance.randint(0, 1), chance.choice([None, "u0", "u1"]))] * sometimes(),
        areas=[Area("N", [megawatts(0, 2) for _ in load], [megawatts(0, 1) for _ in load])] * sometimes(),
    )
