"""Small cases that have no schedule: two made by hand, and random ones with each kind of rule."""

import random
from dataclasses import replace
from fractions import Fraction
from functools import cache

from ppmso.models import Blackout, Group, Precedence, Resource, evaluate
from tests.support.builders import small_case, task
from tests.support.extended_cases import all_schedules, extended_case

UNITS = dict.fromkeys("ABCD", 100)
CREW = small_case(
    UNITS,
    [task("A", 2, 3, 5, crew=15), task("B", 2, 3, 5, crew=15), task("C", 1, crew=5)],
    [100] * 8,
    resources=[Resource("crew", [20] * 8)],
    period="week",
)
# No count shows this one: C must follow A at once, and so meets B or the blackout.
HIDDEN = small_case(
    UNITS,
    [task("A", 1, 1, 2), task("B", 1, 2, 2), task("C", 1), task("D", 1)],
    [100] * 6,
    precedences=[Precedence("A", "C", 0, 0)],
    groups=[Group("north", ("B", "C"), 1)],
    blackouts=[Blackout(3, 3, "C")],
)


@cache
def infeasible_case(rule, seed):
    """An extended case with one of its `RULES`, tightened until it has no schedule."""
    rng = random.Random(f"{rule}{seed}")
    case = extended_case(rule, ("ssr", "min_reserve", "requests")[seed % 3], seed)
    while any(evaluate(case, schedule).feasible for schedule in all_schedules(case)):
        for _ in range(3):
            case = _tightened(rng, case)
    return case


def _tightened(rng, case):
    """The case with more load, a wider margin, fewer crew, a higher minimum or a blackout."""
    period = rng.randrange(case.periods)
    tenths = Fraction(rng.randint(1, 30), 10)
    crew, *others = case.resources
    match rng.choice(["load", "load", "margin", "crew", "minimum", "blackout"]):
        case "load":
            load = list(case.load_mw)
            load[period] = case.capacity_mw * Fraction(rng.randint(600, 1020), 1000)
            return replace(case, load_mw=load)
        case "margin":
            return replace(case, reserve_margin=case.reserve_margin + tenths / 20)
        case "minimum" if crew.minimums:
            minimums = list(crew.minimums)
            minimums[period] = min(minimums[period] + tenths, crew.limits[period])
            return replace(case, resources=[replace(crew, minimums=minimums), *others])
        case "blackout":
            blackout = Blackout(period + 1, period + 1, rng.choice([None, case.units[0].name]))
            return replace(case, blackouts=[*case.blackouts, blackout])
    limits = [max(limit - tenths / 3, 0) for limit in crew.limits]
    return replace(case, resources=[replace(crew, limits=limits), *others])
