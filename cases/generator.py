"""Made-up cases: seeded random fleets, disturbed copies of a case, and the one to start from.

Each random fleet is built around a hidden schedule, so it always has one.
"""

import math
import random
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

from ..models import Case, Group, InputError, Mode, Resource, Task, Unit
from ..models.limits import size_faults


class _Technology(NamedTuple):
    """A kind of plant: its share of the stations, and the ranges that its units come from."""

    name: str
    share: int
    megawatts: tuple[int, int]
    days: tuple[int, int]
    crew: tuple[int, int]
    forced_outage_rate: str


_TECHNOLOGIES = (
    _Technology("nuclear", 4, (800, 1300), (28, 49), (24, 40), "0.03"),
    _Technology("coal", 18, (200, 700), (21, 42), (14, 28), "0.08"),
    _Technology("ccgt", 24, (150, 500), (14, 28), (10, 20), "0.05"),
    _Technology("peaker", 32, (20, 150), (5, 14), (4, 10), "0.07"),
    _Technology("hydro", 22, (15, 250), (7, 21), (4, 12), "0.02"),
)
_UNITS_PER_CREW = 100  # larger fleets have regional crews
_MOST_CREWS = 10
_MARGIN = Fraction("0.1")
_PERIOD_NAMES = {52: "week", 53: "week", 364: "day", 365: "day", 366: "day"}

_WEEKS = 52
_SEASONS = ((1, 52), (1, 28), (24, 52), (10, 44))  # the windows of a weekly fleet
_SEASON_SHARES = (6, 1, 1, 1)


class _Draft(NamedTuple):
    """A unit whose outage has no window yet."""

    unit: Unit
    station: str
    crew: str
    profile: list[int]  # the people needed in each period of the outage


def generate_case(
    units: int = 100, periods: int = 365, tightness: float = 0.5, seed: int = 1
) -> Case:
    """Make a fleet of stations with crews, windows and a seasonal load over one year.

    Args:
        units: The number of units, each with one task.
        periods: The periods that make up the year.
        tightness: From 0 (wide windows, spare crews and reserve) to 1 (little more than the
            hidden schedule needs).
        seed: The same seed gives the same case.

    Returns:
        A case that has a feasible schedule.

    Raises:
        InputError: If an argument is out of range.
    """
    _check_shape(units, periods, tightness)
    rng = random.Random(seed)
    drafts = _draft_fleet(rng, units, periods)
    shape = _load_shape(rng, periods)
    outages = _hide_schedule(rng, drafts, shape)

    tasks = []
    for draft, outage in zip(drafts, outages, strict=True):
        slack = round(periods * (1 - 0.85 * tightness) * rng.uniform(0.3, 1.2))
        early = rng.randint(0, slack)
        earliest = max(1, outage.start + 1 - early)
        latest = min(periods, outage.stop + slack - early)
        tasks.append(_task(draft, earliest, latest))

    spare = 1 - tightness
    peak = _highest_peak(drafts, outages, shape) * (0.999 - 0.1 * spare)
    crews = []
    for crew, busy in sorted(_crew_use(drafts, outages, periods).items()):
        people = math.ceil(max(busy) * (1 + 0.3 * spare))
        crews.append(Resource(crew, (Fraction(people),) * periods))
    details = f"{units} units, {periods} periods, tightness {tightness:g}, seed {seed}"
    return Case(
        f"fleet-{units}x{periods}-{seed}",
        tuple(draft.unit for draft in drafts),
        tuple(tasks),
        tuple(Fraction(math.floor(peak * share)) for share in shape),
        title=f"Generated fleet: {details}",
        reserve_margin=_MARGIN,
        resources=tuple(crews),
        groups=_station_groups(drafts, outages),
        period=_PERIOD_NAMES.get(periods),
    )


def generate_weekly_case(units: int = 40, objective: str = "ssr", seed: int = 1) -> Case:
    """Make a weekly year of stations of one to four units, with wide windows and one crew.

    Such fleets have little slack in the objective and much in the rules, like the classic test
    systems, but few units that are alike.

    Args:
        units: The number of units, each with one task.
        objective: The name of the objective.
        seed: The same seed gives the same fleet, whatever the objective.

    Returns:
        A case that has a feasible schedule.

    Raises:
        InputError: If the number of units is out of range.
    """
    _check_shape(units, _WEEKS)
    rng = random.Random(seed)
    drafts = _draft_weekly_fleet(rng, units)
    shape = _load_shape(rng, _WEEKS, swing=1.3)
    outages = _hide_schedule(rng, drafts, shape)

    tasks = []
    for draft, outage in zip(drafts, outages, strict=True):
        while True:
            earliest, latest = rng.choices(_SEASONS, _SEASON_SHARES)[0]
            if earliest <= outage.start + 1 and outage.stop <= latest:
                break
        tasks.append(_task(draft, earliest, latest))

    capacity = sum(draft.unit.capacity_mw for draft in drafts)
    peak = min(0.74 * float(capacity), 0.999 * _highest_peak(drafts, outages, shape))
    busy = _crew_use(drafts, outages, _WEEKS)["crew"]
    people = max(*busy, math.ceil(1.7 * sum(busy) / _WEEKS))
    return Case(
        f"weekly-{objective}{units}-{seed}",
        tuple(draft.unit for draft in drafts),
        tuple(tasks),
        tuple(Fraction(math.floor(peak * share)) for share in shape),
        objective,
        title=f"Generated weekly fleet: {units} units, seed {seed}",
        reserve_margin=_MARGIN,
        resources=(Resource("crew", (Fraction(people),) * _WEEKS),),
        groups=_station_groups(drafts, outages),
        period="week",
    )


def disturb_case(case: Case, share: float = 0.03, seed: int = 1) -> Case:
    """Copy a case with every capacity and load moved at random, so that few units are alike.

    Args:
        case: A case whose tasks take whole units out.
        share: The most by which a figure moves. It is then rounded to a whole MW.
        seed: The same seed gives the same copy.

    Returns:
        The copy. Unlike a generated fleet, it may have no feasible schedule.
    """
    rng = random.Random(seed)

    def disturbed(megawatts: Fraction) -> Fraction:
        return Fraction(round(megawatts * (1 + rng.uniform(-share, share))))

    return replace(
        case,
        name=f"{case.name}-disturbed-{seed}",
        title=f"{case.name} with capacities and loads moved by up to {share:.0%}, seed {seed}",
        units=tuple(replace(unit, capacity_mw=disturbed(unit.capacity_mw)) for unit in case.units),
        load_mw=tuple(map(disturbed, case.load_mw)),
    )


def _check_shape(units: int, periods: int, tightness: float = 0.0) -> None:
    faults = size_faults(units, units, periods)
    if units < 1 or periods < 1 or not 0 <= tightness <= 1:
        faults.append("units and periods must be at least 1, and tightness from 0 to 1")
    if faults:
        raise InputError(*faults)


def _draft_fleet(rng: random.Random, units: int, periods: int) -> list[_Draft]:
    """Stations of the usual technologies, served by regional crews."""
    drafts: list[_Draft] = []
    regions = min(_MOST_CREWS, math.ceil(units / _UNITS_PER_CREW))
    shares = [technology.share for technology in _TECHNOLOGIES]
    stations = 0
    while len(drafts) < units:
        stations += 1
        technology = rng.choices(_TECHNOLOGIES, shares)[0]
        station = f"{technology.name}{stations}"
        megawatts = Fraction(rng.randint(*technology.megawatts))
        crew = "crew"
        if regions > 1:
            crew += str(stations % regions + 1)
        for number in range(1, min(rng.randint(1, 4), units - len(drafts)) + 1):
            duration = max(1, round(rng.randint(*technology.days) * periods / 365))
            people = rng.randint(*technology.crew)
            # The full crew strips and repairs; a smaller one tests at the end.
            testing = duration // 4
            profile = [people] * (duration - testing) + [math.ceil(people / 2)] * testing
            unit = Unit(f"{station}-{number}", megawatts, Fraction(technology.forced_outage_rate))
            drafts.append(_Draft(unit, station, crew, profile))
    return drafts


def _draft_weekly_fleet(rng: random.Random, units: int) -> list[_Draft]:
    """Stations of log-normal sizes. Larger units take longer and need more people."""
    drafts: list[_Draft] = []
    stations = 0
    while len(drafts) < units:
        stations += 1
        megawatts = round(min(1100, max(40, rng.lognormvariate(math.log(190), 0.85))))
        people = 4 + megawatts // 90
        for _ in range(min(rng.randint(1, 4), units - len(drafts))):
            duration = max(2, min(7, 3 + megawatts // 220) + rng.randint(-1, 1))
            unit = Unit(f"G{len(drafts) + 1}", Fraction(megawatts))
            drafts.append(_Draft(unit, f"S{stations}", "crew", [people] * duration))
    return drafts


def _load_shape(rng: random.Random, periods: int, swing: float = 1.0) -> list[float]:
    """A winter peak, a lower summer one, weather, and quiet weekends if the periods are days."""
    shape = []
    weather = 0.0
    for period in range(periods):
        angle = 2 * math.pi * (period / periods - 0.04)
        weather = 0.7 * weather + rng.gauss(0, 0.008)
        share = 0.86 + swing * 0.03 * math.cos(angle) + swing * 0.06 * math.cos(2 * angle) + weather
        if _PERIOD_NAMES.get(periods) == "day" and period % 7 >= 5:
            share -= 0.04
        shape.append(share)
    return shape


def _hide_schedule(rng: random.Random, drafts: list[_Draft], shape: list[float]) -> list[range]:
    """A passable schedule: each outage takes the least crowded of a few random starts."""
    import numpy as np

    periods = len(shape)
    capacity = sum(float(draft.unit.capacity_mw) for draft in drafts)
    demand = np.array(shape) * 0.75
    mean_effort = dict.fromkeys((draft.crew for draft in drafts), 0.0)
    busy = {}
    for draft in drafts:
        mean_effort[draft.crew] += sum(draft.profile) / periods
        busy[draft.crew] = np.zeros(periods)
        busy[draft.station] = np.zeros(periods)

    outages = [range(0)] * len(drafts)
    for index, draft in sorted(enumerate(drafts), key=lambda pair: -pair[1].unit.capacity_mw):
        duration = len(draft.profile)
        crowding = demand + 0.05 * busy[draft.crew] + busy[draft.station]
        choices = []
        for _ in range(6):
            # Drawing past both ends keeps the first and last periods from being left empty.
            start = max(0, min(rng.randint(1 - duration, periods - 1), periods - duration))
            choices.append((crowding[start : start + duration].max(), start))
        _, start = min(choices)
        outages[index] = range(start, start + duration)
        taken = slice(start, start + duration)
        demand[taken] += float(draft.unit.capacity_mw) / capacity
        busy[draft.crew][taken] += np.array(draft.profile) / mean_effort[draft.crew]
        busy[draft.station][taken] += 1
    return outages


def _task(draft: _Draft, earliest: int, latest: int) -> Task:
    needs = (draft.crew, tuple(map(Fraction, draft.profile)))
    name = draft.unit.name
    return Task(name, name, (Mode(len(draft.profile), (needs,)),), earliest, latest)


def _highest_peak(drafts: list[_Draft], outages: list[range], shape: list[float]) -> float:
    """The greatest factor on the load's shape at which these outages keep the reserve margin."""
    available = [sum(int(draft.unit.capacity_mw) for draft in drafts)] * len(shape)
    for draft, outage in zip(drafts, outages, strict=True):
        for period in outage:
            available[period] -= int(draft.unit.capacity_mw)
    pairs = zip(available, shape, strict=True)
    return min(megawatts / float(1 + _MARGIN) / share for megawatts, share in pairs)


def _crew_use(drafts: list[_Draft], outages: list[range], periods: int) -> dict[str, list[int]]:
    """The people of each crew at work in each period."""
    use = {draft.crew: [0] * periods for draft in drafts}
    for draft, outage in zip(drafts, outages, strict=True):
        for period, people in zip(outage, draft.profile, strict=True):
            use[draft.crew][period] += people
    return use


def _station_groups(drafts: list[_Draft], outages: list[range]) -> tuple[Group, ...]:
    """A group for each station of several units, with as few out at once as these outages allow."""
    stations: dict[str, dict[str, range]] = {}
    for draft, outage in zip(drafts, outages, strict=True):
        stations.setdefault(draft.station, {})[draft.unit.name] = outage
    groups = []
    for station, members in stations.items():
        if len(members) == 1:
            continue
        at_once = 1
        for outage in members.values():
            at_once = max(at_once, sum(outage.start in other for other in members.values()))
        groups.append(Group(station, tuple(members), at_once))
    return tuple(groups)


# The small case that `compare new` writes for a planner to type over.


class _Example(NamedTuple):
    """One unit of the example, and its outage."""

    name: str
    capacity_mw: int
    forced_outage_rate: str
    crew: tuple[int, ...]  # in each week of the outage
    earliest: int = 1
    latest: int = _WEEKS


_FLEET = (
    _Example("Coal 1", 400, "0.08", crew=(12, 12, 12, 12, 6), earliest=9, latest=44),
    _Example("Coal 2", 400, "0.08", crew=(12, 12, 12, 12, 6), earliest=9, latest=44),
    _Example("Gas 1", 250, "0.05", crew=(8, 8, 8)),
    _Example("Gas 2", 250, "0.05", crew=(8, 8, 8)),
    _Example("Hydro 1", 150, "0.02", crew=(6, 6), earliest=27, latest=44),
    _Example("Peaker 1", 80, "0.07", crew=(4,)),
)


def starter_case(year: int) -> Case:
    """Six units over the 52 weeks from the year's first Monday."""
    units = []
    tasks = []
    for example in _FLEET:
        name = example.name
        rate = Fraction(example.forced_outage_rate)
        units.append(Unit(name, Fraction(example.capacity_mw), rate))
        crew = tuple(map(Fraction, example.crew))
        mode = Mode(len(crew), (("crew", crew),))
        tasks.append(Task(name, name, (mode,), example.earliest, example.latest))
    return Case(
        "starter",
        tuple(units),
        tuple(tasks),
        tuple(map(_peak_mw, range(_WEEKS))),
        title="An example fleet",
        reserve_margin=Fraction("0.1"),
        resources=(Resource("crew", (Fraction(20),) * _WEEKS),),
        period="week",
        start_date=_first_monday(year),
    )


def _peak_mw(week: int) -> Fraction:
    """A load that is highest in January, in steps of 10 MW."""
    season = math.cos(2 * math.pi * week / _WEEKS)
    return Fraction(10 * round(100 + 18 * season))


def _first_monday(year: int) -> date:
    new_year = date(year, 1, 1)
    return new_year + timedelta(days=-new_year.weekday() % 7)
