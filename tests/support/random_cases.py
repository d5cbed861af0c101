"""Small random cases that use every rule, and their optimum by brute force with the evaluator."""

import itertools
import math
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

# Each flavour stresses something: many rules, identical tasks, independent components, a level of
# 0, fine decimals, numbers whose squares pass a float's precision, and replans.
FLAVOURS = ("rules", "twins", "parts", "level", "decimals", "huge", "replan")
OBJECTIVES = ("ssr", "lvl", "min_reserve")
FEWEST_SCHEDULES = 20
MOST_SCHEDULES = 1500


def outages_of(case, task):
    """Everything the task could do inside its window, whether or not the other rules allow it."""
    window = case.window(task)
    outages = []
    for mode in task.modes:
        for start in range(window.start, window.stop - mode.duration + 1):
            outages.append(Outage(task.unit, start, mode.duration, task.name))
    if task.can_defer:
        outages.append(Outage(task.unit, None, 0, task.name))
    return outages


def feasible_scores(case):
    """Every feasible schedule with its score."""
    for outages in itertools.product(*(outages_of(case, task) for task in case.tasks)):
        schedule = Schedule(outages)
        score = evaluate(case, schedule)
        if score.feasible:
            yield score, schedule


@cache
def ranked(case):
    """Every feasible schedule with its score, best first."""
    return sorted(feasible_scores(case), key=lambda pair: pair[0].rank)


@cache
def random_case(flavour, seed, feasible=True):
    """A case of one of `FLAVOURS`. The seed also picks its objective from `OBJECTIVES`."""
    rng = random.Random(f"{flavour}{seed}")
    while True:
        case = CaseDrawer(rng, flavour).case(OBJECTIVES[seed % len(OBJECTIVES)])
        schedules = math.prod(len(outages_of(case, task)) for task in case.tasks)
        if find_faults(case) or not FEWEST_SCHEDULES <= schedules <= MOST_SCHEDULES:
            continue
        if flavour == "replan":
            case = replanned(rng, case)
        has_schedule = next(feasible_scores(case), None) is not None
        if has_schedule == feasible:
            return replace(case, name=f"{flavour}{seed}")


def replanned(rng, case):
    """The case as a replan of a random schedule, which lacks some of the tasks."""
    previous = [rng.choice(outages_of(case, task)) for task in case.tasks if rng.random() < 0.85]
    return replace(case, replan=Replan(Schedule(previous), rng.randint(1, 3)))


class CaseDrawer:
    """Draws one case, which may be invalid or infeasible."""

    def __init__(self, rng, flavour):
        self.rng = rng
        self.flavour = flavour
        self.periods = rng.randint(5, 8)
        self.unit_count = rng.randint(3, 5)
        self.rule_odds = 0.35 if flavour in ("rules", "replan") else 0.12

    def megawatts(self, low, high):
        """An amount of power, of the flavour's size and precision."""
        whole = self.rng.randint(low, high)
        if self.flavour == "decimals":
            scale = self.rng.choice([10, 10, 10**6])
            return whole + Fraction(self.rng.randrange(scale), scale)
        if self.flavour == "huge":
            return Fraction(whole * 10**9 + self.rng.randint(0, 3))
        return Fraction(whole)

    def case(self, objective):
        """The case."""
        rng = self.rng
        units, tasks = self._fleet()
        load = self._load(sum(unit.capacity_mw for unit in units))
        precedences = self._precedences(tasks)
        group = self._group(units)
        first_barred = rng.randint(1, self.periods)

        cut_policy = "least" if self._sometimes(0.25) else "product"
        reserve_margin = Fraction(1, 5) if self._sometimes() else 0
        min_reserve = self._series(4) if self._sometimes() else ()
        crew = Resource("crew", [rng.randint(3, 7) for _ in load])
        groups = self._maybe(group, 0.4)
        last_barred = first_barred + rng.randint(0, 1)
        blackouts = self._maybe(Blackout(first_barred, last_barred, rng.choice([None, "u0", "u1"])))
        areas = self._maybe(Area("N", self._series(2), self._series(1)))
        return Case(
            "random",
            units,
            tasks,
            load,
            objective,
            cut_policy=cut_policy,
            reserve_margin=reserve_margin,
            min_reserve_mw=min_reserve,
            resources=[crew, Resource("crane", [3] * self.periods)],
            precedences=precedences,
            groups=groups,
            blackouts=blackouts,
            areas=areas,
        )

    def _sometimes(self, odds=None):
        return self.rng.random() < (odds or self.rule_odds)

    def _maybe(self, rule, odds=None):
        return [rule] if self._sometimes(odds) else []

    def _series(self, high):
        return [self.megawatts(0, high) for _ in range(self.periods)]

    def _fleet(self):
        sizes = (5, 5) if self.flavour == "level" else (1, 9)
        units = []
        for number in range(self.unit_count):
            units.append(Unit(f"u{number}", self.megawatts(*sizes), area=self.rng.choice("NS")))
        tasks = [self._task(unit.name, unit) for unit in units]
        if self.flavour == "twins":
            for index in range(1, self.unit_count - self._sometimes(0.5)):
                units[index] = replace(units[0], name=f"u{index}")
                tasks[index] = self._twin(tasks[0], f"u{index}")
        if self._sometimes():
            tasks[-1] = self._task("second", units[0])
        return units, tasks

    def _mode(self, duration):
        resources = ["crew", "crane"] if self._sometimes() else ["crew"]
        usage = {}
        for name in resources:
            usage[name] = [self.rng.randint(0, 3) for _ in range(duration)]
        return Mode(duration, usage)

    def _task(self, name, unit):
        rng = self.rng
        duration = rng.randint(1, 3)
        modes = [self._mode(duration)]
        modes += [self._mode(shorter) for shorter in range(1, duration) if self._sometimes(0.2)]
        earliest, latest = rng.randint(1, 2), self.periods - rng.randint(0, 1)
        if self.flavour == "parts":  # two halves, which sometimes share one period
            half = self.periods // 2
            late_starts = [half + 1, half + self._sometimes(0.7)]
            windows = [(1, half), *((first, self.periods) for first in late_starts)]
            earliest, latest = rng.choice(windows)
        options = {}
        if self._sometimes(self.rule_odds / 2):
            options["outage_mw"] = unit.capacity_mw / 2
        if self._sometimes(self.rule_odds / 4):
            options["fixed_start"] = earliest
        return Task(name, unit.name, modes, earliest, latest, self._sometimes(0.15), **options)

    def _twin(self, task, name):
        """A copy of a task, which half the time differs in one respect."""
        differences = [
            {"earliest": task.earliest + 1},
            {"modes": [self._mode(task.duration)]},
            {"can_defer": True},
        ]
        return replace(task, name=name, unit=name, **self.rng.choice([{}, {}, {}, *differences]))

    def _load(self, capacity):
        load = [min(capacity * 3 / 5, mw) for mw in self._series(5 * self.unit_count // 2)]
        if self.flavour == "level":  # loads that the outages can fill in exactly
            load = [5 * self.rng.randint(0, 1) for _ in load]
        return load

    def _precedences(self, tasks):
        precedences = []
        while self._sometimes(0.35):
            gap = self.rng.choice([0, 0, 1, 2])
            pair = self.rng.sample([task.name for task in tasks], 2)
            precedences.append(Precedence(*pair, gap, self.rng.choice([None, gap, gap + 1])))
        return precedences

    def _group(self, units):
        members = [unit.name for unit in self.rng.sample(units, self.rng.randint(2, 3))]
        limits = [(1, None), (2, None), (None, self.megawatts(5, 12)), (2, self.megawatts(5, 12))]
        return Group("g", members, *self.rng.choice(limits))
