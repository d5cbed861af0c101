"""Seeded random fleets. Each is built around a hidden schedule, so it always has one."""

import math
import random
from fractions import Fraction
from typing import NamedTuple

from ..models import Case, Group, InputError, Mode, Resource, Task, Unit
from ..models.limits import size_faults


class _Technology(NamedTuple):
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


class _Draft(NamedTuple):
    unit: Unit
    station: str
    crew: str
    profile: list[int]


def generate_case(
    units: int = 100, periods: int = 365, tightness: float = 0.5, seed: int = 1
) -> Case:
    """A fleet of stations with crews, windows and a seasonal load over one year.

    `tightness` runs from 0 (wide windows, spare crews and reserve) to 1 (little more than the hidden schedule needs).
    """
    faults = size_faults(units, units, periods)
    if units < 1 or periods < 1 or not 0 <= tightness <= 1:
        faults.append("units and periods must be at least 1, and tightness from 0 to 1")
    if faults:
        raise InputError(*faults)
    chance = random.Random(seed)
    drafts = _draft_fleet(chance, units, periods)
    shape = _load_shape(chance, periods)
    starts = _hide_schedule(chance, drafts, shape)

    out = [0] * periods
    crews = {draft.crew: [0] * periods for draft in drafts}
    stations: dict[str, list[tuple[str, range]]] = {}
    tasks = []
    for draft, start in zip(drafts, starts, strict=True):
        name, taken = draft.unit.name, range(start, start + len(draft.profile))
        for period, people in zip(taken, draft.profile, strict=True):
            out[period] += int(draft.unit.capacity_mw)
            crews[draft.crew][period] += people
        stations.setdefault(draft.station, []).append((name, taken))
        slack = round(periods * (1 - 0.85 * tightness) * chance.uniform(0.3, 1.2))
        early = chance.randint(0, slack)
        window = max(1, start + 1 - early), min(periods, taken.stop + slack - early)
        tasks.append(
            Task(
                name,
                name,
                (Mode(len(taken), ((draft.crew, tuple(map(Fraction, draft.profile))),)),),
                *window,
            )
        )

    capacity, margin = sum(int(draft.unit.capacity_mw) for draft in drafts), Fraction("0.1")
    peak = min(
        (capacity - lost) / float(1 + margin) / level
        for lost, level in zip(out, shape, strict=True)
    )
    spare = 1 - tightness
    return Case(
        f"fleet-{units}x{periods}-{seed}",
        tuple(draft.unit for draft in drafts),
        tuple(tasks),
        tuple(Fraction(math.floor(peak * (0.999 - 0.1 * spare) * level)) for level in shape),
        title=f"Generated fleet: {units} units, {periods} periods, tightness {tightness:g}, seed {seed}",
        reserve_margin=margin,
        resources=tuple(
            Resource(crew, (Fraction(math.ceil(max(used) * (1 + 0.3 * spare))),) * periods)
            for crew, used in sorted(crews.items())
        ),
        groups=tuple(
            _station_group(name, members) for name, members in stations.items() if len(members) > 1
        ),
        period={52: "week", 53: "week", 364: "day", 365: "day", 366: "day"}.get(periods),
    )


def _draft_fleet(chance: random.Random, units: int, periods: int) -> list[_Draft]:
    drafts: list[_Draft] = []
    regions = min(_MOST_CREWS, math.ceil(units / _UNITS_PER_CREW))
    stations = 0
    while len(drafts) < units:
        stations += 1
        kind = chance.choices(_TECHNOLOGIES, [each.share for each in _TECHNOLOGIES])[0]
        station, megawatts = f"{kind.name}{stations}", chance.randint(*kind.megawatts)
        crew = f"crew{stations % regions + 1}" if regions > 1 else "crew"
        for position in range(1, min(chance.randint(1, 4), units - len(drafts)) + 1):
            duration = max(1, round(chance.randint(*kind.days) * periods / 365))
            people = chance.randint(*kind.crew)
            # The full crew strips and repairs; a smaller one tests at the end.
            profile = [people] * (duration - duration // 4) + [math.ceil(people / 2)] * (
                duration // 4
            )
            unit = Unit(
                f"{station}-{position}", Fraction(megawatts), Fraction(kind.forced_outage_rate)
            )
            drafts.append(_Draft(unit, station, crew, profile))
    return drafts


def _load_shape(chance: random.Random, periods: int) -> list[float]:
    """A winter peak, a lower summer one, weather, and quiet weekends if the periods are days."""
    shape, weather = [], 0.0
    for period in range(periods):
        angle = 2 * math.pi * (period / periods - 0.04)
        weather = 0.7 * weather + chance.gauss(0, 0.008)
        weekend = 0.04 if 364 <= periods <= 366 and period % 7 >= 5 else 0
        shape.append(0.86 + 0.03 * math.cos(angle) + 0.06 * math.cos(2 * angle) + weather - weekend)
    return shape


def _hide_schedule(chance: random.Random, drafts: list[_Draft], shape: list[float]) -> list[int]:
    """A passable schedule: each outage takes the least crowded of a few random starts."""
    import numpy as np

    capacity = sum(float(draft.unit.capacity_mw) for draft in drafts)
    demand = np.array(shape) * 0.75
    effort = dict.fromkeys((draft.crew for draft in drafts), 0.0)
    for draft in drafts:
        effort[draft.crew] += sum(draft.profile) / len(shape)
    busy = {name: np.zeros(len(shape)) for draft in drafts for name in (draft.crew, draft.station)}
    starts = [0] * len(drafts)
    for index, draft in sorted(enumerate(drafts), key=lambda pair: -pair[1].unit.capacity_mw):
        duration = len(draft.profile)
        crowding = demand + 0.05 * busy[draft.crew] + busy[draft.station]
        # Drawing past both ends of the year keeps the first and last periods from being left empty.
        drawn = (
            max(0, min(chance.randint(1 - duration, len(shape) - 1), len(shape) - duration))
            for _ in range(6)
        )
        starts[index] = min((crowding[start : start + duration].max(), start) for start in drawn)[1]
        taken = slice(starts[index], starts[index] + duration)
        demand[taken] += float(draft.unit.capacity_mw) / capacity
        busy[draft.crew][taken] += np.array(draft.profile) / effort[draft.crew]
        busy[draft.station][taken] += 1
    return starts


def _station_group(name: str, members: list[tuple[str, range]]) -> Group:
    at_once = max(sum(one.start in other for _, other in members) for _, one in members)
    return Group(name, tuple(unit for unit, _ in members), at_once)
